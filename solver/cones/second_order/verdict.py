"""How far a point and its multipliers are from the cones."""

import math

from ...matrix.exact import ROUNDING
from ...matrix.stacked import Answer, Stacked, row_of, span
from ...native.jit import inner
from ...native.memory import larger
from ...native.records import Reals
from ...native.routines import exact_routine, routine
from ..block import Totals, add_products
from ..tolerances import Judge, add_error, countable, decide, far_out, floor_of, hold, hold_limit
from .algebra import THINNEST, eigenvalues, excess, tail_dot
from .block import SecondOrder

NEAR_SURFACE = 1e-6
"""Only a cone whose eigenvalues are this far apart can be lopsided enough to matter."""


@routine
def measure(block: SecondOrder, K: Stacked, point: Answer, unit: Reals, totals: Totals) -> None:
    for c in range(block.count):
        top, k = span(block, c)
        j, lam, s = K.linear + top, block.lam + top, block.s + top
        a, w, lo = point.x + j, point.w + j, K.lo + j
        totals.primal = larger(totals.primal, excess(a, lo, 1.0, k) * unit[j])
        totals.recession = larger(totals.recession, excess(a, lo, 0.0, k))
        totals.dual = larger(totals.dual, excess(w, lo, 0.0, k) / unit[j])
        totals.barrier += abs(lam[0] * s[0] + tail_dot(lam, s, k))
    add_products(totals, K, point, block.start[0], block.start[block.count])


@routine
def judge_limits(block: SecondOrder, K: Stacked, point: Answer, judge: Judge) -> None:
    """s = Mx + b and its dual must both lie in each cone. Spoils `judge.u`."""
    tolerance, by_x = judge.tolerance, judge.products.by_x
    for c in range(block.count):
        top, k = span(block, c)
        j = K.linear + top
        if j >= judge.lowered:
            break
        s, w, lo, terms = judge.u + j, point.w + j, K.lo + j, by_x.terms + j
        _slacks(by_x.high + j, by_x.low + j, lo, s, k)
        product = magnitudes = limit_terms = 0.0
        for i in range(k):
            product += w[i] * s[i]
            magnitudes += abs(w[i]) * (abs(lo[i]) + terms[i])
            limit_terms += abs(w[i] * lo[i])
            judge.dual_terms += abs(w[i]) * (abs(lo[i]) + abs(s[i]))
        (s_2, s_1), (w_1, w_2) = eigenvalues(s, k), eigenvalues(w, k)
        size = terms[0] + math.sqrt(tail_dot(terms, terms, k))
        limit = abs(lo[0]) + math.sqrt(tail_dot(lo, lo, k))
        counted = countable(judge, size, far_out(tolerance, j, limit))
        hold_limit(judge, -s_1, counted, limit, tolerance.unit[j], THINNEST * abs(s_2))
        room = (floor_of(tolerance) + tolerance.relative) * tolerance.dual_unit[j]
        hold(judge.verdict, -w_2, abs(w_1), room)
        judge.verdict.dual = max(judge.verdict.dual, -w_2)
        distance = max(tolerance.reach[j], size)  # as for a dual equation that is only excused
        add_error(judge, j, max(-w_2 - room, 0.0) * distance, abs(w_1) * distance)
        for i in range(j, j + k):
            decide(judge, K, i, w_1, s_1 - ROUNDING * (size + limit))
            decide(judge, K, i, max(w_2 - ROUNDING * w_1, 0.0), s_2 - ROUNDING * (size + limit))

        # In wᵀs a violation can cancel a slack, and the sum's own rounding can hide either.
        unseen = abs(w_1) * max(-s_1, 0.0) + abs(s_2) * max(-w_2, 0.0) + THINNEST * magnitudes
        if s_1 < NEAR_SURFACE * s_2:
            magnitudes = _judge_as_rotated(judge, K, point, j, k)
        else:
            judge.limit_terms += limit_terms
        judge.gap += product
        add_error(judge, j, abs(product) + unseen, magnitudes)


@exact_routine
def _judge_as_rotated(judge: Judge, K: Stacked, point: Answer, j: int, k: int) -> float:
    """With a the largest entry of its tail, the cone at row j says (t + a)(t − a) ≥ ‖the rest‖².

    Where the rows of t and a cancel, t − a is known far better than t is, and no tolerance on t
    may stand in for it. A violation that is tiny beside t can also let x go far, and leave the cone
    with no dual. So it adds to the objective's error at the price that the cone might have.

    Returns the magnitudes in wᵀs, once those rows have cancelled.
    """
    tolerance, s, w, axis = judge.tolerance, judge.u + j, point.w + j, 1
    for i in range(2, k):
        axis = i if abs(s[i]) > abs(s[axis]) else axis
    squares = rest_terms = magnitudes = price = 0.0
    for i in range(1, k):
        if i != axis:
            terms = judge.products.by_x.terms[j + i] + abs(K.lo[j + i])
            squares, rest_terms = squares + s[i] * s[i], rest_terms + terms
            magnitudes += abs(w[i]) * terms
            price += (s[i] * _price_of(judge, K, j + i)) ** 2
            judge.limit_terms += abs(w[i] * K.lo[j + i])
    sign, eps = math.copysign(1.0, s[axis]), floor_of(tolerance) + tolerance.relative
    wide, wide_terms = _difference(K, point.x, j, j + axis, -sign)
    narrow, narrow_terms = _difference(K, point.x, j, j + axis, sign)
    allowed = max(wide, 0.0) * max(narrow + (eps + ROUNDING) * narrow_terms, 0.0)
    excess = max(math.sqrt(squares) - math.sqrt(allowed) - ROUNDING * rest_terms, 0.0)
    judge.verdict.error = max(judge.verdict.error, (excess / tolerance.unit[j]) ** 2 / eps)
    if squares and narrow_terms:
        outside = _evened_excess(wide, narrow, math.sqrt(wide_terms / narrow_terms), squares)
        outside -= ROUNDING * (math.sqrt(wide_terms * narrow_terms) + rest_terms)
        add_error(judge, j, max(outside, 0.0) * math.sqrt(price / squares), 0.0)
    on_wide, on_narrow = 0.5 * abs(w[0] + sign * w[axis]), 0.5 * abs(w[0] - sign * w[axis])
    t, a = K.lo[j], sign * K.lo[j + axis]
    judge.limit_terms += on_wide * abs(t + a) + on_narrow * abs(t - a)
    return magnitudes + on_wide * wide_terms + on_narrow * narrow_terms


@inner
def _evened_excess(wide: float, narrow: float, rho: float, squares: float) -> float:
    """‖u‖ − t after the boost by ρ."""
    head, along = 0.5 * (wide / rho + narrow * rho), 0.5 * (wide / rho - narrow * rho)
    return math.sqrt(along * along + squares) - head


@inner
def _price_of(judge: Judge, K: Stacked, i: int) -> float:
    """The least dual with which row i would bear the forces on one of its variables."""
    least = math.inf
    for p in range(K.indptr[i], K.indptr[i + 1]):
        if K.values[p] != 0.0:
            least = min(least, judge.force[row_of(K, i, p)] / abs(K.values[p]))
    return least if least < math.inf else 0.0


@inner
def _difference(K: Stacked, x: Reals, a: int, b: int, sign: float) -> tuple[float, float]:
    """Row a less `sign` times row b at x, and its magnitudes, once like terms have cancelled."""
    total = sign * K.lo[b] - K.lo[a]
    terms, p, e = abs(total), K.indptr[a] + 0, K.indptr[b] + 0
    while p < K.indptr[a + 1] or e < K.indptr[b + 1]:
        in_a = row_of(K, a, p) if p < K.indptr[a + 1] else K.n
        in_b = row_of(K, b, e) if e < K.indptr[b + 1] else K.n
        j = min(in_a, in_b)
        entry = (K.values[p] if in_a == j else 0.0) - (sign * K.values[e] if in_b == j else 0.0)
        total, terms = total + entry * x[j], terms + abs(entry * x[j])
        p, e = p + (in_a == j), e + (in_b == j)
    return total, terms


@exact_routine
def _slacks(high: Reals, low: Reals, lo: Reals, out: Reals, k: int) -> None:
    for i in range(k):
        out[i] = (high[i] - lo[i]) + low[i]
