"""The cone |z| ≤ g, where g = x^α·y^β and β = 1 − α, with Chares's barrier.

That is F = −log(g − z) − log(g + z) − β·log x − α·log y. The surface is made of the rays
(exp(−βρ), exp(αρ), ±1), on which ρ = log(y/x). `shape.py` says what each function is for.
"""

import math

from ...native.jit import inner
from .logarithms import safe_log, third_of_log
from .triples import THINNEST, Triple, dot, mix, plus, times

FARTHEST = 200.0
"""Once αρ and βρ are both this large, a ray and its normal are those of an edge."""

DEEP = 40.0
"""With log(g/|z|) above this, z is nothing."""


@inner
def centre(alpha: float) -> Triple:
    return math.sqrt(1.0 + alpha), math.sqrt(2.0 - alpha), 0.0


@inner
def from_dual(alpha: float, lam: Triple) -> Triple:
    return lam[0] / alpha, lam[1] / (1.0 - alpha), lam[2]


@inner
def _mean(alpha: float, s: Triple) -> float:
    """g, by the smaller exponent, which keeps more digits."""
    x, y, _ = s
    return y * (x / y) ** alpha if alpha < 0.5 else x * (y / x) ** (1.0 - alpha)


@inner
def is_inside(alpha: float, s: Triple) -> bool:
    return s[0] > 0.0 and s[1] > 0.0 and _mean(alpha, s) > abs(s[2])


@inner
def _parts(alpha: float, s: Triple) -> tuple[float, float, float]:
    """g; r = z/g, which is kept from ±1 by its own rounding; and 1/(1 − r²)."""
    g = _mean(alpha, s)
    r = min(max(s[2] / g, THINNEST - 1.0), 1.0 - THINNEST)
    return g, r, 1.0 / ((1.0 - r) * (1.0 + r))


@inner
def nudged(alpha: float, v: Triple, dual: bool) -> Triple:
    most = (1.0 - 2.0 * THINNEST) * _mean(alpha, from_dual(alpha, v) if dual else v)
    return v[0], v[1], min(max(v[2], -most), most)


@inner
def gradient(alpha: float, s: Triple) -> Triple:
    (g, r, steep), beta = _parts(alpha, s), 1.0 - alpha
    twice = 2.0 * steep
    return (alpha * twice + beta) / s[0], (beta * twice + alpha) / s[1], -r * twice / g


@inner
def _direction(alpha: float, s: Triple, r: float, width: float, h: float, e: float) -> Triple:
    """The d with F′ᵀd = 0 that has these h and e."""
    m = (2.0 * r * h - (1.0 - 2.0 * alpha) * e) / 3.0
    return s[0] * (m + (1.0 - alpha) * e), s[1] * (m - alpha * e), s[2] * m + h * width


@inner
def axes(alpha: float, s: Triple) -> tuple[Triple, Triple, Triple, Triple]:
    """With h the change of artanh r, and e that of log(x/y), this is Cholesky's factor of

    2h² + ⅔(rh + (β − α)e)² + αβ(1 + 2/(1 − r²))e².
    """
    (g, r, steep), beta = _parts(alpha, s), 1.0 - alpha
    E = 1.0 / s[0], -1.0 / s[1], 0.0
    H = times(steep, (-r * alpha * E[0], r * beta * E[1], 1.0 / g))
    hh, he = 2.0 + r * r / 1.5, r * (beta - alpha) / 1.5
    ee = alpha * beta * (1.0 + 2.0 * steep) + (beta - alpha) ** 2 / 1.5
    first, second = math.sqrt(hh), math.sqrt(ee - he * he / hh)
    return (
        mix(first, H, he / first, E),
        times(second, E),
        _direction(alpha, s, r, g / steep, 1.0 / first, 0.0),
        _direction(alpha, s, r, g / steep, -he / (hh * second), 1.0 / second),
    )


@inner
def third(alpha: float, s: Triple, u: Triple, v: Triple) -> Triple:
    (g, r, _), beta = _parts(alpha, s), 1.0 - alpha
    B, C = (1.0 / s[0], 0.0, 0.0), (0.0, 1.0 / s[1], 0.0)
    total = mix(beta * dot(B, u) * dot(B, v), B, alpha * dot(C, u) * dot(C, v), C)
    growth = mix(alpha, B, beta, C)
    for sign in (1.0, -1.0):
        near = 1.0 / (1.0 + sign * r)
        A = times(near, (growth[0], growth[1], sign / g))
        total = plus(total, 1.0, third_of_log(A, alpha * beta * near, growth, B, C, u, v))
    return total


@inner
def conjugate(alpha: float, lam: Triple) -> Triple:
    """With λ = (u, v, w) and t = −1/(wz), a concave function of t equals λ's own log(g/|z|).

    Newton's method climbs to the root from a lower bound.
    """
    beta, r = 1.0 - alpha, _parts(alpha, from_dual(alpha, lam))[1]
    d, a, b = -safe_log(abs(r)), 1.0 + 1.0 / alpha, 1.0 + 1.0 / beta
    if d > DEEP:
        return (1.0 + alpha) / lam[0], (1.0 + beta) / lam[1], 0.0
    t = max(0.5 * d, 0.5 / (1.5 * r) ** 2 - 0.5)
    for _ in range(30):
        value = alpha * math.log1p(a * t) + beta * math.log1p(b * t) - 0.5 * math.log1p(2.0 * t)
        slope = (1.0 + alpha) / (1.0 + a * t) + (1.0 + beta) / (1.0 + b * t) - 1.0 / (1.0 + 2.0 * t)
        step = (d - value) / slope
        t += step
        if not step > 1e-5 * t:
            break
    p = 1.0 / t
    return alpha * (p + a) / lam[0], beta * (p + b) / lam[1], -p / lam[2]


@inner
def nearby(alpha: float, s: Triple) -> Triple:
    x, y, z = safe_log(s[0]), safe_log(s[1]), safe_log(abs(s[2]))
    return y - x, (z - x) / (1.0 - alpha), (y - z) / alpha


@inner
def _exponentials(x: float, y: float) -> Triple:
    """Of (x, y, 0), over the largest."""
    most = max(x, y, 0.0)
    return math.exp(x - most), math.exp(y - most), math.exp(-most)


@inner
def normal(alpha: float, rho: float, side: float) -> tuple[Triple, Triple]:
    beta = 1.0 - alpha
    x, y, z = _exponentials(beta * rho, -alpha * rho)
    return (alpha * x, beta * y, -side * z), (alpha * beta * x, -alpha * beta * y, 0.0)


@inner
def ray(alpha: float, rho: float, side: float) -> tuple[Triple, Triple]:
    beta = 1.0 - alpha
    x, y, z = _exponentials(-beta * rho, alpha * rho)
    return (x, y, side * z), (-beta * x, alpha * y, 0.0)


@inner
def bracket(alpha: float, p: Triple) -> tuple[float, float]:
    """In p = m·ray − ℓ·normal, m + ℓ = |z|. With that, x and y each say where both are positive."""
    (x, y, z), beta = p, 1.0 - alpha
    log_z = safe_log(max(abs(z), 1e-30 * (abs(x) + abs(y))))
    far = FARTHEST / min(alpha, beta)
    by_x = (log_z - safe_log(x) if x >= 0.0 else safe_log(-x / alpha) - log_z) / beta
    by_y = (safe_log(y) - log_z if y >= 0.0 else log_z - safe_log(-y / beta)) / alpha
    by_x, by_y = by_x if x else far, by_y if y else -far
    low = max(by_x if x < 0.0 else -far, by_y if y >= 0.0 else -far)
    high = min(by_x if x >= 0.0 else far, by_y if y < 0.0 else far)
    return min(max(low, -far), far), min(max(high, -far), far)
