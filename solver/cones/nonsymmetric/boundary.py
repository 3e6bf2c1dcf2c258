"""Where a line leaves a cone. Each tangent plane gives a bound, and the best is Newton's step."""

import math

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from .shape import as_primal, centre, is_inside, nearby, normal, signed
from .triples import Triple, dot, load, plus, store

CUTS, SETTLED = 60, 1e-9
"""The search ends after so many planes, or when one changes the length by less than this share."""

SHALLOWEST = 1e-100
"""A point that is outside by less is inside."""


@routine
def _cut(alpha: float, line: Reals, longest: float) -> float:
    """`line` holds a point inside and a direction. The point is replaced by the last normal."""
    v, d = load(line), load(line + 3)
    for i in range(2):
        own, change = signed(alpha, v)[i], signed(alpha, d)[i]
        if own + longest * change < 0.0:
            longest, place = -own / change, i + (not alpha)
            store(line, (1.0 * (place == 0), 1.0 * (place == 1), 1.0 * (place == 2)))
    for _ in range(CUTS):
        end, before = plus(v, longest, d), longest
        rhos = nearby(alpha, end)
        for i in range(3 if alpha else 2):
            n = normal(alpha, rhos[i], math.copysign(1.0, end[2]))[0]
            room, change = max(dot(n, v), 0.0), dot(n, d)
            if room + longest * change < 0.0:
                longest = -room / change
                store(line, n)
        if not longest < (1.0 - SETTLED) * before:
            break
    return longest


@inner
def reach(alpha: float, v: Triple, d: Triple, dual: bool, longest: float, work: Reals) -> float:
    """The longest step from v along d that stays in the cone or its dual, up to `longest`.

    If that is shorter, `work` begins with the normal there, in the terms of `as_primal`.
    """
    if is_inside(alpha, plus(v, longest, d), dual):
        return longest
    store(work, as_primal(alpha, v, dual))
    store(work + 3, as_primal(alpha, d, dual))
    return _cut(alpha, work, longest)


@inner
def depth(alpha: float, v: Triple, dual: bool, least: float, work: Reals) -> float:
    """The least t ≥ `least` that puts v + t·e in the cone or its dual. This is v's violation."""
    longest = 1.0 / max(least, SHALLOWEST)
    found = reach(alpha, centre(alpha), v, dual, longest, work)
    return 1.0 / found if found < longest else least
