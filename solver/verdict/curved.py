"""The conditions of optimality that cones and quadratic rows add.

A quadratic row is judged by the user's Q and q. Of the cone that stood for it only y is taken.
"""

import math

from ..cones.algebra import eigenvalues, tail_dot
from ..jit import inner
from ..native.records import Reals
from ..native.routines import exact_routine, routine
from ..prepare.exact import ROUNDING, add_product
from ..prepare.form import Answer
from ..prepare.stacked import Stacked, span
from .rule import Judge, decide, floor_of, hold, hold_limit


@routine
def judge_cones(judge: Judge, K: Stacked, point: Answer) -> None:
    """s = Mx + b and its dual must both lie in each cone. Spoils `judge.u`."""
    tolerance, by_x = judge.tolerance, judge.products.by_x
    for c in range(K.cones.count - judge.quadratics.count):
        top, k = span(K.cones, c)
        j = K.linear + top
        s, w, lo, terms = judge.u + j, point.w + j, K.lo + j, by_x.terms + j
        _slacks(by_x.high + j, by_x.low + j, lo, s, k)
        for i in range(k):
            judge.gap += w[i] * s[i]
            judge.gap_terms += abs(w[i]) * (abs(lo[i]) + abs(s[i]))
        (s_2, s_1), (w_1, w_2) = eigenvalues(s, k), eigenvalues(w, k)
        size = terms[0] + math.sqrt(tail_dot(terms, terms, k))
        limit = abs(lo[0]) + math.sqrt(tail_dot(lo, lo, k))
        hold_limit(judge, -s_1, size, limit, tolerance.unit[j])
        room = (floor_of(tolerance) + tolerance.relative) * tolerance.dual_unit[j]
        hold(judge.verdict, -w_2, abs(w_1), room)
        judge.verdict.dual = max(judge.verdict.dual, -w_2)
        for i in range(j, j + k):
            decide(judge, K, i, w_1, s_1 - ROUNDING * (size + limit))
            decide(judge, K, i, max(w_2 - ROUNDING * w_1, 0.0), s_2 - ROUNDING * (size + limit))


@exact_routine
def _slacks(high: Reals, low: Reals, lo: Reals, out: Reals, k: int) -> None:
    for i in range(k):
        out[i] = (high[i] - lo[i]) + low[i]


@inner
def _pressure(judge: Judge, K: Stacked, point: Answer, row: int) -> tuple[float, int]:
    """−y of a quadratic row, as `Lowered.duals` has it, and the first row of its cone."""
    j = K.linear + K.cones.start[K.cones.count - judge.quadratics.count + row]
    return math.sqrt(0.5) * max(point.w[j] + point.w[j + 1], 0.0) / judge.quadratics.kappa[row], j


@exact_routine
def add_quadratic_forces(judge: Judge, K: Stacked, point: Answer) -> None:
    """Add −Σ y·(Qx + q) to the rows' part of the dual equations."""
    rows, sums = judge.quadratics, judge.products.by_rows
    for row in range(rows.count):
        y = _pressure(judge, K, point, row)[0]
        for p in range(rows.start[row], rows.start[row + 1]):
            j = rows.row[p]
            sums.high[j], sums.low[j], sums.terms[j] = add_product(
                sums.high[j], sums.low[j], sums.terms[j], y * rows.data[p], point.x[rows.col[p]]
            )
        for p in range(rows.q_start[row], rows.q_start[row + 1]):
            j = rows.q_col[p]
            sums.high[j], sums.low[j], sums.terms[j] = add_product(
                sums.high[j], sums.low[j], sums.terms[j], y, rows.q[p]
            )


@exact_routine
def judge_quadratic_rows(judge: Judge, K: Stacked, point: Answer) -> None:
    rows, x = judge.quadratics, point.x
    for row in range(rows.count):
        high = low = terms = 0.0
        for p in range(rows.start[row], rows.start[row + 1]):
            half = 0.5 * rows.data[p] * x[rows.row[p]]
            high, low, terms = add_product(high, low, terms, half, x[rows.col[p]])
        for p in range(rows.q_start[row], rows.q_start[row + 1]):
            high, low, terms = add_product(high, low, terms, rows.q[p], x[rows.q_col[p]])
        (y, j), limit, kappa = _pressure(judge, K, point, row), abs(rows.u[row]), rows.kappa[row]
        slack, size = (rows.u[row] - high) - low, max(kappa * kappa, terms + limit)
        hold_limit(judge, -slack, terms, limit, min(size, 1.0) if judge.tolerance.relative else 1.0)
        judge.gap, judge.gap_terms = judge.gap + y * slack, judge.gap_terms + y * (terms + limit)
        slack -= ROUNDING * (terms + limit)
        for i in range(j, j + span(K.cones, K.cones.count - rows.count + row)[1]):
            decide(judge, K, i, y * kappa, slack / kappa)
