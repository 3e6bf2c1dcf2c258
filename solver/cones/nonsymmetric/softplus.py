"""The softplus of a cone, which is the proximal map of its barrier: λ = −μF′(s) with λ − s = v."""

import math

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from .boundary import reach
from .scaling import barrier_of, find_scaling
from .shape import centre, gradient, nudged
from .surface import decompose
from .triples import THINNEST, dot, load, norm, plus, store, turned, turned_back

STEPS, NEAR = 20, 1.5
"""Newton's method stops once both of the cone's barriers are within this factor of μ."""

WORK = 18
"""The scratch that it needs."""


@inner
def _lift(alpha: float, lam: Reals, s: Reals, mu: float) -> None:
    """Add to a complementary pair the multiple of e that makes its barrier μ."""
    e, both = centre(alpha), plus(load(lam), 1.0, load(s))
    half = dot(e, both) / 6.0
    t = max(mu / (half + math.sqrt(half * half + mu)), 4.0 * THINNEST * norm(both))
    store(lam, nudged(alpha, plus(load(lam), t, e), True))
    store(s, nudged(alpha, plus(load(s), t, e), False))


@routine
def cone_softplus(alpha: float, lam: Reals, s: Reals, mu: float, work: Reals) -> None:
    """Move λ and s alike, from anywhere to near the map. At μ = 0 that is the projection."""
    store(s, plus(load(s), -1.0, load(lam)))
    decompose(alpha, lam, s)
    if not mu:
        return
    _lift(alpha, lam, s, mu)
    frame, roots = work + 6, work + 15
    for _ in range(STEPS):
        own = find_scaling(alpha, lam, s, frame, roots)
        if barrier_of(load(lam), load(s))[0] < NEAR * mu < NEAR**2 * own:
            break
        a, b, c = turned(frame, plus(load(lam), -mu, gradient(alpha, load(s))))
        a, b, c = a / (1.0 + roots[0] ** 2), b / (1.0 + roots[1] ** 2), c / (1.0 + roots[2] ** 2)
        step = turned_back(frame, (-a, -b, -c))  # (I + N)·step = μλ̃ − λ
        length = reach(alpha, load(s), step, False, 1.0 / 0.9, work)
        length = 0.9 * reach(alpha, load(lam), step, True, length, work)
        store(lam, nudged(alpha, plus(load(lam), length, step), True))
        store(s, nudged(alpha, plus(load(s), length, step), False))
