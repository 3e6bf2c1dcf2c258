"""The scaling N of Dahl and Andersen, with Ns = λ and Ns̃ = λ̃, and the frame that diagonalises it.

N is λλᵀ/λᵀs plus a form on the two axes of F″(s). That form is μI on the central path, and
elsewhere the BFGS update of μI that meets the second equation. N is never summed: its frame and
eigenvalues come from Jacobi's rotations of a factor, which keep the digits of the small ones.
"""

import math

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from .shape import axes, conjugate, gradient, is_inside
from .triples import THINNEST, Triple, dot, load, magnitudes, mix, norm, plus, store, times

CENTRAL = 1e-8
"""Nearer to the central path than this, or than rounding can tell, the update is 0/0."""

UNCLEAR = 0.01
"""With this share of rounding in λᵀs, nothing can be said of how central a cone is."""

SWEEPS, ORTHOGONAL = 10, 1e-15


@inner
def barrier_of(lam: Triple, s: Triple) -> tuple[float, float]:
    """μ = λᵀs/3, and the share of it that is rounding."""
    noise = THINNEST * dot(magnitudes(lam), magnitudes(s))
    product = max(dot(lam, s), noise)
    return product / 3.0, noise / product


@routine
def is_central(alpha: float, lam_at: Reals, s_at: Reals, least: float) -> bool:
    """Whether both are inside, and the cone's *own barrier* 3/λ̃ᵀs̃ is at least `least`.

    That is λᵀs/3 on the central path, and falls to 0 at either boundary. If λ/μ is a distance
    w < 1 from λ̃, as F″(s) measures it, then μλ̃ᵀs̃ ≤ 3 + w²/(1 − w), which often spares finding s̃.
    """
    lam, s = load(lam_at), load(s_at)
    if not is_inside(alpha, s, False):
        return False
    (mu, noise), (_, _, v1, v2) = barrier_of(lam, s), axes(alpha, s)
    w = math.sqrt(dot(v1, lam) ** 2 + dot(v2, lam) ** 2) / mu
    if noise < UNCLEAR and w < 0.95 and least * w * w <= 3.0 * (1.0 - w) * (mu - least):
        return True
    if mu < least or not is_inside(alpha, lam, True):
        return False
    return noise >= UNCLEAR or least * dot(gradient(alpha, s), conjugate(alpha, lam)) <= 3.0


@inner
def _rotated(p: Triple, q: Triple) -> tuple[Triple, Triple, bool]:
    """Two orthogonal vectors with the same ppᵀ + qqᵀ, and whether they were far from that."""
    a, b, c = dot(p, p), dot(q, q), dot(p, q)
    half, far = 0.5 * (b - a), c * c > ORTHOGONAL * a * b
    if abs(c) < 1e-8 * abs(half):
        t = 0.5 * c / half
        return plus(p, -t, q), plus(q, t, p), far
    if not c * c > ORTHOGONAL**2 * a * b:
        return p, q, False
    hypotenuse = math.sqrt(half * half + c * c)
    side = abs(half) + hypotenuse
    factor = 1.0 / math.sqrt(2.0 * hypotenuse * side)
    cos, sin = factor * side, math.copysign(factor, half) * c
    return mix(cos, p, -sin, q), mix(cos, q, sin, p), far


@routine
def find_scaling(alpha: float, lam_at: Reals, s_at: Reals, frame: Reals, roots: Reals) -> float:
    """Set the frame, and the roots of N's eigenvalues. Returns the own barrier."""
    lam, s = load(lam_at), load(s_at)
    (mu, noise), (p1, p2, v1, v2) = barrier_of(lam, s), axes(alpha, s)
    shadow, root = conjugate(alpha, lam), math.sqrt(mu)
    u1, u2 = -mu * dot(p1, shadow), -mu * dot(p2, shadow)  # s − μs̃ on the axes
    w1, w2 = dot(v1, lam) / mu, dot(v2, lam) / mu  # and λ/μ − λ̃
    uu, uw = u1 * u1 + u2 * u2, u1 * w1 + u2 * w2
    first, beside, second = 1.0, 0.0, 1.0  # the form's Cholesky factor
    if uw > max(CENTRAL, (100.0 * noise) ** 2) and uu > 0.0:
        first = math.sqrt(w1 * w1 / uw + u2 * u2 / uu)
        beside, second = (w1 * w2 / uw - u1 * u2 / uu) / first, math.sqrt(uw / uu) / first
    a, b = mix(root * first, p1, root * beside, p2), times(root * second, p2)
    c = times(1.0 / (math.sqrt(3.0) * root), lam)
    for _ in range(SWEEPS):
        a, c, ac = _rotated(a, c)
        a, b, ab = _rotated(a, b)
        b, c, bc = _rotated(b, c)
        if not (ac or ab or bc):  # what a sweep leaves is about the square of what it met
            break
    for i, column in enumerate((a, b, c)):
        roots[i] = norm(column)
        store(frame + 3 * i, times(1.0 / roots[i], column))
    return mu / (1.0 + max(uw, 0.0) / 3.0) if noise < UNCLEAR else mu
