"""How far a point and its multipliers are from the cones: the multiple of I that would mend it."""

from ...linalg.symmetric import depth, is_definite, on_diagonal
from ...matrix.exact import ROUNDING
from ...matrix.stacked import Answer, Stacked
from ...native.memory import larger, largest
from ...native.records import Reals
from ...native.routines import exact_routine, routine
from ..block import Totals, add_products
from ..tolerances import (
    LAST_DIGIT,
    Judge,
    add_error,
    countable,
    decide,
    far_out,
    floor_of,
    hold,
    hold_limit,
)
from .block import Semidefinite, cone


@routine
def measure(block: Semidefinite, K: Stacked, point: Answer, unit: Reals, totals: Totals) -> None:
    """The iterate's λ and s are inside, so the distance from them stands in for a violation."""
    for c in range(block.count):
        top, size, k = cone(block, c)
        j, lam, s = K.linear + top, block.lam + top, block.s + top
        a, w, lo = point.x + j, point.w + j, K.lo + j
        primal = recession = product = differs = 0.0
        for p in range(size):
            primal, recession = (
                larger(primal, abs(a[p] - lo[p] - s[p])),
                larger(recession, abs(a[p] - s[p])),
            )
            product, differs = product + lam[p] * s[p], differs + abs(w[p] - lam[p])
        totals.primal = larger(totals.primal, primal * unit[j])
        totals.recession, totals.barrier = (
            larger(totals.recession, recession),
            totals.barrier + abs(product),
        )
        if differs != 0.0:
            totals.dual = larger(totals.dual, depth(w, block.work, k) / unit[j])
    add_products(totals, K, point, block.start[0], block.start[block.count])


@exact_routine
def judge_limits(block: Semidefinite, K: Stacked, point: Answer, judge: Judge) -> None:
    """s = Mx + b and its dual must both be semidefinite. Spoils `judge.u`."""
    tolerance, verdict, by_x = judge.tolerance, judge.verdict, judge.products.by_x
    for c in range(block.count):
        top, size, k = cone(block, c)
        j = K.linear + top
        s, w, lo, terms = judge.u + j, point.w + j, K.lo + j, by_x.terms + j
        product = summed = limit_terms = pressure = length = 0.0
        for p in range(size):
            s[p] = (by_x.high[j + p] - lo[p]) + by_x.low[j + p]
            product, limit_terms = product + w[p] * s[p], limit_terms + abs(w[p] * lo[p])
            summed += abs(w[p]) * (abs(lo[p]) + terms[p])
            judge.dual_terms += abs(w[p]) * (abs(lo[p]) + abs(s[p]))
        for i in range(k):
            pressure, length = pressure + abs(w[on_diagonal(i)]), length + abs(s[on_diagonal(i)])
        outside, misplaced = _hold_slack(block, K, judge, c), depth(w, block.work, k)
        room = (floor_of(tolerance) + tolerance.relative) * tolerance.dual_unit[j]
        hold(verdict, misplaced, largest(w, size), room)
        verdict.dual = max(verdict.dual, misplaced)
        distance = max(tolerance.reach[j], largest(terms, size))
        add_error(judge, j, max(misplaced - room, 0.0) * distance, pressure * distance)
        # In wᵀs a violation can cancel a slack, and the sum's own rounding can hide either.
        unseen = pressure * outside + length * misplaced + LAST_DIGIT * summed
        judge.gap, judge.limit_terms = judge.gap + product, judge.limit_terms + limit_terms
        add_error(judge, j, abs(product) + unseen, summed)
        if product > ROUNDING * summed and pressure:  # s has at most product/pressure of room
            for i in range(k):
                p = on_diagonal(i)
                decide(judge, K, j + p, abs(w[p]), (product - ROUNDING * summed) / pressure)


@exact_routine
def _hold_slack(block: Semidefinite, K: Stacked, judge: Judge, c: int) -> float:
    """Returns its violation. Rounding excuses one only in the rows and columns that have it."""
    (top, size, k), tolerance = cone(block, c), judge.tolerance
    j = K.linear + top
    s, lo, terms, unit = judge.u + j, K.lo + j, judge.products.by_x.terms + j, tolerance.unit[j]
    outside, limit, unseen = (
        depth(s, block.work, k),
        largest(lo, size),
        LAST_DIGIT * largest(s, size),
    )
    most = far_out(tolerance, j, limit)
    counted = countable(judge, largest(terms, size), most)
    if outside:
        for i in range(k):
            p = on_diagonal(i)
            s[p] += floor_of(tolerance) * unit + ROUNDING * (
                countable(judge, terms[p], most) + abs(lo[p])
            )
        if not is_definite(s, block.work, k):
            counted, limit = min(counted, unit), min(limit, unit)
    hold_limit(judge, outside, counted, limit, unit, unseen)
    return outside
