"""How far a point and its multipliers are from the cones.

A violation is the multiple of e that would mend it. A cone's entries may differ by many
magnitudes, so each one's rounding excuses only what it adds to the tangent plane that is violated.
"""

from ...matrix.exact import ROUNDING
from ...matrix.stacked import Answer, Stacked
from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import exact_routine, routine
from ..block import Totals, add_products
from ..softplus import TINY
from ..tolerances import Judge, add_error, countable, decide, far_out, floor_of, hold, hold_limit
from .block import Nonsymmetric, cone
from .boundary import depth
from .shape import as_primal, centre, contains
from .triples import THINNEST, Triple, dot, load, magnitudes, plus, times


@routine
def measure(block: Nonsymmetric, K: Stacked, point: Answer, unit: Reals, totals: Totals) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        j, work = K.linear + top, block.work
        a, w, lo = load(point.x + j), load(point.w + j), load(K.lo + j)
        worst = depth(alpha, plus(a, -1.0, lo), False, totals.primal / unit[j], work)
        totals.primal = worst * unit[j]
        totals.recession = depth(alpha, a, False, totals.recession, work)
        if not contains(alpha, w, True):
            totals.dual = max(totals.dual, depth(alpha, w, True, TINY, work) / unit[j])
        totals.barrier += abs(dot(load(block.lam + top), load(block.s + top)))
    add_products(totals, K, point, block.start[0], block.start[block.count])


@inner
def _violation(alpha: float, v: Triple, dual: bool, work: Reals) -> tuple[float, Triple]:
    """v's violation, and what a change of each entry would add to it."""
    violation = depth(alpha, v, dual, 0.0, work)
    if not violation:
        return 0.0, (0.0, 0.0, 0.0)
    plane = load(work)
    slopes = (
        dot(plane, as_primal(alpha, (1.0, 0.0, 0.0), dual)),
        dot(plane, as_primal(alpha, (0.0, 1.0, 0.0), dual)),
        dot(plane, as_primal(alpha, (0.0, 0.0, 1.0), dual)),
    )
    return violation, magnitudes(times(1.0 / dot(slopes, centre(alpha)), slopes))


@exact_routine
def judge_limits(block: Nonsymmetric, K: Stacked, point: Answer, judge: Judge) -> None:
    """s = Mx + b must lie in each cone, and its dual in the dual cone."""
    tolerance, verdict, by_x = judge.tolerance, judge.verdict, judge.products.by_x
    for c in range(block.count):
        top, alpha = cone(block, c)
        j, e = K.linear + top, centre(alpha)
        w, lo, terms = load(point.w + j), load(K.lo + j), load(by_x.terms + j)
        s = plus(plus(load(by_x.high + j), -1.0, lo), 1.0, load(by_x.low + j))
        sizes, limits, forces = magnitudes(s), magnitudes(lo), magnitudes(w)

        outside, slopes = _violation(alpha, s, False, block.work)
        limit = dot(slopes, limits)
        counted = countable(judge, dot(slopes, terms), far_out(tolerance, j, limit))
        hold_limit(judge, outside, counted, limit, tolerance.unit[j], THINNEST * dot(slopes, sizes))

        misplaced, slopes = _violation(alpha, w, True, block.work)
        room = (floor_of(tolerance) + tolerance.relative) * tolerance.dual_unit[j]
        hold(verdict, misplaced, dot(slopes, forces), room)
        verdict.dual = max(verdict.dual, misplaced)
        distance = max(tolerance.reach[j], dot(magnitudes(e), terms))
        add_error(judge, j, max(misplaced - room, 0.0) * distance, dot(slopes, forces) * distance)

        # In wᵀs a violation can cancel a slack, and the sum's own rounding can hide either.
        product, limit_terms = dot(w, s), dot(forces, limits)
        summed, pressure, length = limit_terms + dot(forces, terms), abs(dot(w, e)), abs(dot(s, e))
        unseen = pressure * outside + length * misplaced + THINNEST * summed
        judge.gap, judge.limit_terms = judge.gap + product, judge.limit_terms + limit_terms
        judge.dual_terms += limit_terms + dot(forces, sizes)
        add_error(judge, j, abs(product) + unseen, summed)
        if product > ROUNDING * summed and pressure:  # s has at most product/pressure of room
            for i in range(3):
                decide(judge, K, j + i, forces[i], (product - ROUNDING * summed) / pressure)
