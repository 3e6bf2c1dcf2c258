"""The cone y·exp(x/y) ≤ z, with the barrier F = −log ψ − log y − log z and ψ = y·log(z/y) − x.

Its surface is made of the rays (ρ, 1, exp ρ), and of the flat piece y = 0, x ≤ 0, z ≥ 0.
`shape.py` says what each function is for.
"""

import math

from ...native.jit import inner
from ..softplus import TINY
from .logarithms import safe_log, third_of_log
from .triples import THINNEST, Triple, dot, mix, plus, times

CENTRE = -0.8278383990656786, 0.8051020015847954, 1.290927709856958

FARTHEST = 1e17
"""At this ρ a ray and its normal are those of the flat piece's edges."""


@inner
def from_dual(lam: Triple) -> Triple:
    return lam[0] - lam[1], -lam[0], lam[2]


@inner
def is_inside(s: Triple) -> bool:
    x, y, z = s
    return y > 0.0 and z > 0.0 and y * math.log(z / y) > x


@inner
def _parts(s: Triple) -> tuple[float, float]:
    """log(z/y), and ψ, which is at least its own rounding."""
    x, y, z = s
    rho = math.log(z / y)
    return rho, max(y * rho - x, THINNEST * (abs(x) + y))


@inner
def nudged(v: Triple, dual: bool) -> Triple:
    x, y, z = from_dual(v) if dual else v
    lack = max(x + 2.0 * THINNEST * (abs(x) + y) - y * math.log(z / y), 0.0)
    return (v[0], v[1] + lack, v[2]) if dual else (x - lack, y, z)


@inner
def gradient(s: Triple) -> Triple:
    (_, y, z), (rho, psi) = s, _parts(s)
    per_psi = 1.0 / psi
    return -per_psi, (rho - 1.0) * per_psi + 1.0 / y, (y * per_psi + 1.0) / z


@inner
def axes(s: Triple) -> tuple[Triple, Triple, Triple, Triple]:
    (_, y, z), (rho, psi) = s, _parts(s)
    per_psi, per_y, per_z, sixth = 1.0 / psi, 1.0 / y, 1.0 / z, math.sqrt(1.0 / 6.0)
    root = math.sqrt(0.5 + y * per_psi)
    across = -per_psi, (rho - 1.0) * per_psi - 0.5 * per_y, (y * per_psi - 0.5) * per_z
    return (
        times(2.0 * sixth, across),
        (0.0, root * per_y, -root * per_z),
        times(-sixth, (rho * y + 2.0 * psi, y, z)),
        times(0.5 / root, ((rho - 2.0) * y, y, -z)),
    )


@inner
def third(s: Triple, u: Triple, v: Triple) -> Triple:
    (_, y, z), (rho, psi) = s, _parts(s)
    B, C = (0.0, 1.0 / y, 0.0), (0.0, 0.0, 1.0 / z)
    A = times(1.0 / psi, (-1.0, rho - 1.0, y * C[2]))
    logs = mix(dot(B, u) * dot(B, v), B, dot(C, u) * dot(C, v), C)
    return plus(logs, 1.0, third_of_log(A, y / psi, B, B, C, u, v))


@inner
def conjugate(lam: Triple) -> Triple:
    """With λ = (−ℓ, v, w) and t = 1/(ℓy), t + log(1 + t) is λ's own ψ over ℓ. Halley solves it."""
    rho, psi = _parts(from_dual(lam))
    per_l = -1.0 / lam[0]
    d = psi * per_l
    t = d * (0.5 + d * (1.0 / 16.0 - d / 192.0)) if d < 4.0 else d - math.log(d - 0.5)
    for _ in range(0 if d < 2e-3 else 1 if d < 0.5 else 2):
        miss = t + math.log1p(t) - d
        t -= miss * (1.0 + t) / (2.0 + t + 0.5 * miss / (2.0 + t))
    y = per_l / t
    return y * (math.log1p(t) - rho) - per_l, y, (1.0 + 1.0 / t) / lam[2]


@inner
def nearby(s: Triple) -> Triple:
    x, y, z = s
    by_z = safe_log(z) - safe_log(y)
    return by_z, min(max(x / max(y, TINY), -FARTHEST), FARTHEST), by_z


@inner
def normal(rho: float) -> tuple[Triple, Triple]:
    small = math.exp(-abs(rho))
    first, last = (1.0, small) if rho > 0.0 else (small, 1.0)
    return (-first, (rho - 1.0) * first, last), (0.0, first, -last)


@inner
def ray(rho: float) -> tuple[Triple, Triple]:
    small = math.exp(-abs(rho))
    first, last = (small, 1.0) if rho > 0.0 else (1.0, small)
    return (rho * first, first, last), (first, 0.0, last)


@inner
def bracket(p: Triple) -> tuple[float, float]:
    """The first two entries of p = m·ray − ℓ·normal give m and ℓ, which must be positive."""
    x, y, _ = p
    low = max(1.0 - y / x if x > 0.0 else -FARTHEST, x / y if y < 0.0 else -FARTHEST)
    high = min(1.0 - y / x if x < 0.0 else FARTHEST, x / y if y > 0.0 else FARTHEST)
    return min(max(low, -FARTHEST), FARTHEST), min(max(high, -FARTHEST), FARTHEST)
