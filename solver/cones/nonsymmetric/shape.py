"""All that tells the two cones apart. A power cone has its `alpha`, and an exponential cone has 0.

F is the cone's barrier, of degree 3. A number ρ names a ray of the curved surface; on a power cone
the `side`, which is the sign of z, is needed as well.
"""

from ...native.jit import inner
from . import exponential, power
from .triples import Triple


@inner
def centre(alpha: float) -> Triple:
    """e = −F′(e), which is deep inside both the cone and its dual. Its square is 3."""
    return power.centre(alpha) if alpha else exponential.CENTRE


@inner
def as_primal(alpha: float, v: Triple, dual: bool) -> Triple:
    """v, or if it is `dual`, its image under a linear map of the dual cone onto the cone."""
    if not dual:
        return v
    return power.from_dual(alpha, v) if alpha else exponential.from_dual(v)


@inner
def is_inside(alpha: float, v: Triple, dual: bool) -> bool:
    s = as_primal(alpha, v, dual)
    return power.is_inside(alpha, s) if alpha else exponential.is_inside(s)


@inner
def signed(alpha: float, s: Triple) -> tuple[float, float]:
    """The two entries that must not be negative."""
    return (s[0], s[1]) if alpha else (s[1], s[2])


@inner
def contains(alpha: float, v: Triple, dual: bool) -> bool:
    """Whether v is inside, or on one of the straight parts of the boundary."""
    s = as_primal(alpha, v, dual)
    straight = s[2] == 0.0 if alpha else s[1] == 0.0 and s[0] <= 0.0
    return (straight and min(signed(alpha, s)) >= 0.0) or is_inside(alpha, v, dual)


@inner
def nudged(alpha: float, v: Triple, dual: bool) -> Triple:
    """A v whose signed entries are positive, moved inside by as much as rounding can hide."""
    return power.nudged(alpha, v, dual) if alpha else exponential.nudged(v, dual)


@inner
def gradient(alpha: float, s: Triple) -> Triple:
    """λ̃ = −F′(s)"""
    return power.gradient(alpha, s) if alpha else exponential.gradient(s)


@inner
def conjugate(alpha: float, lam: Triple) -> Triple:
    """The s̃ with −F′(s̃) = λ."""
    return power.conjugate(alpha, lam) if alpha else exponential.conjugate(lam)


@inner
def axes(alpha: float, s: Triple) -> tuple[Triple, Triple, Triple, Triple]:
    """(p₁, p₂, v₁, v₂), with F″(s) = λ̃λ̃ᵀ/3 + Σ ppᵀ and its inverse ssᵀ/3 + Σ vvᵀ.

    p₁ is the one that crosses the surface. Summed, F″ would lose its small eigenvalue.
    """
    return power.axes(alpha, s) if alpha else exponential.axes(s)


@inner
def third(alpha: float, s: Triple, u: Triple, v: Triple) -> Triple:
    """−½F‴(s)[u, v]"""
    return power.third(alpha, s, u, v) if alpha else exponential.third(s, u, v)


@inner
def nearby(alpha: float, s: Triple) -> Triple:
    """The ρ of the rays that s meets if one entry alone is changed."""
    return power.nearby(alpha, s) if alpha else exponential.nearby(s)


@inner
def ray(alpha: float, rho: float, side: float) -> tuple[Triple, Triple]:
    """The ray and its derivative in ρ, over one factor that keeps them finite."""
    return power.ray(alpha, rho, side) if alpha else exponential.ray(rho)


@inner
def normal(alpha: float, rho: float, side: float) -> tuple[Triple, Triple]:
    """Likewise the inward normal along that ray, which is a ray of the dual cone's surface."""
    return power.normal(alpha, rho, side) if alpha else exponential.normal(rho)


@inner
def bracket(alpha: float, p: Triple) -> tuple[float, float]:
    """Limits on the ρ of p's projection, if that is on the curved surface."""
    return power.bracket(alpha, p) if alpha else exponential.bracket(p)


@inner
def faces_flat(alpha: float, p: Triple) -> bool:
    """Whether p's projection is on the exponential cone's flat piece."""
    return not alpha and p[0] <= 0.0 and p[1] <= 0.0
