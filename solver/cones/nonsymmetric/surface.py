"""The projection onto a cone: p = s − λ, with s in the cone, λ in its dual and λᵀs = 0."""

import math

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from .shape import bracket, faces_flat, is_inside, normal, ray
from .triples import Triple, cross, dot, load, norm, store, times

STEPS = 200


@inner
def basis(alpha: float, rho: float, side: float) -> tuple[Triple, Triple, Triple, float, float]:
    """The unit normal, ray and tangent at ρ, and how fast the first two turn along the third."""
    (n, dn), (r, dr) = normal(alpha, rho, side), ray(alpha, rho, side)
    per_n, per_r = 1.0 / norm(n), 1.0 / norm(r)
    n, r = times(per_n, n), times(per_r, r)
    t = times(side if alpha else 1.0, cross(r, n))
    return n, r, t, -per_n * dot(t, dn), per_r * dot(t, dr)


@inner
def side_of(p: Triple) -> float:
    return math.copysign(1.0, p[2])


@inner
def is_beside(alpha: float, p: Triple) -> bool:
    """Whether p projects onto the surface: it is neither inside nor behind the tip."""
    return not (is_inside(alpha, p, False) or is_inside(alpha, times(-1.0, p), True))


@routine
def find_ray(alpha: float, p_at: Reals, rho: float) -> float:
    """The ρ at which p has no part along the tangent, by Newton's method from `rho`.

    Where that is slow, the bracket is halved in arsinh ρ, since it may span many magnitudes.
    """
    p = load(p_at)
    low, high = bracket(alpha, p)
    rho, moved = min(max(rho, low), high), math.inf
    for _ in range(STEPS):
        n, r, t, n_turns, r_turns = basis(alpha, rho, side_of(p))
        miss = dot(p, t)
        low, high = (rho, high) if miss > 0.0 else (low, rho)
        step = miss / (r_turns * dot(p, r) - n_turns * dot(p, n))
        if not miss or not high - low > 4e-16 * (1.0 + abs(rho)):
            break
        if abs(step) < 1e-9:
            return rho + step
        if not (low < rho + step < high and abs(step) < 0.5 * moved):
            step = math.sinh(0.5 * (math.asinh(low) + math.asinh(high))) - rho
            step = step if low < rho + step < high else 0.5 * (low + high) - rho
        rho, moved = rho + step, abs(step)
    return rho


@routine
def decompose(alpha: float, lam: Reals, s: Reals) -> None:
    """Replace s by its projection, and set λ to the difference."""
    p, zero = load(s), (0.0, 0.0, 0.0)
    if faces_flat(alpha, p):
        store(s, (p[0], 0.0, max(p[2], 0.0)))
        store(lam, (0.0, -p[1], max(-p[2], 0.0)))
    elif is_beside(alpha, p):
        n, r, _, _, _ = basis(alpha, find_ray(alpha, s, 0.0), side_of(p))
        store(s, times(max(dot(p, r), 0.0), r))
        store(lam, times(max(-dot(p, n), 0.0), n))
    elif is_inside(alpha, p, False):
        store(lam, zero)
    else:
        store(s, zero)
        store(lam, times(-1.0, p))
