"""The softplus of a cone, which is the proximal map of its barrier: λ = −μF′(s) with λ − s = v."""

import math

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from .scaling import find_scaling, is_central
from .shape import centre, gradient, is_inside, nudged
from .surface import decompose
from .triples import THINNEST, dot, load, norm, plus, store, times, turned, turned_back

STEPS, NEAR = 100, 0.1
"""Newton's method stops at this decrement."""

WORK = 15
"""The scratch that it needs."""


@inner
def _lift(alpha: float, lam: Reals, s: Reals, mu: float) -> None:
    """Add to a complementary pair the multiple of e that makes its barrier μ."""
    e, both = centre(alpha), plus(load(lam), 1.0, load(s))
    half = dot(e, both) / 6.0
    t = max(mu / (half + math.sqrt(half * half + mu)), 4.0 * THINNEST * norm(both))
    store(lam, plus(load(lam), t, e))
    store(s, nudged(alpha, plus(load(s), t, e), False))


@routine
def cone_softplus(alpha: float, lam: Reals, s: Reals, mu: float, work: Reals) -> None:
    """Move λ and s alike, from anywhere to near the map. At μ = 0 that is the projection.

    From there, damped Newton steps minimise ½‖s + v‖²/μ + F(s), which is self-concordant.
    """
    store(s, plus(load(s), -1.0, load(lam)))
    decompose(alpha, lam, s)
    if not mu:
        return
    _lift(alpha, lam, s, mu)
    central, frame, roots = work, work + 3, work + 12
    for _ in range(STEPS):
        store(central, times(mu, gradient(alpha, load(s))))
        find_scaling(alpha, central, s, frame, roots)  # N = μF″(s)
        a, b, c = miss = turned(frame, plus(load(central), -1.0, load(lam)))
        step = a / (1.0 + roots[0] ** 2), b / (1.0 + roots[1] ** 2), c / (1.0 + roots[2] ** 2)
        decrement, step = math.sqrt(dot(step, miss) / mu), turned_back(frame, step)
        if decrement < NEAR and is_central(alpha, lam, s, 0.8 * mu):
            return
        length = 1.0 / (1.0 + decrement)
        store(lam, plus(load(lam), length, step))
        store(s, nudged(alpha, plus(load(s), length, step), False))
    if not is_inside(alpha, load(lam), True):  # rounding hides so small a μ
        store(lam, nudged(alpha, load(central), True))
