"""The conditions of optimality that quadratic rows add.

A quadratic row is judged by the user's Q and q. Of the cone that stood for it only y is taken.
"""

import math

from ..cones.tolerances import Judge, add_error, decide, hold_limit
from ..matrix.exact import ROUNDING, add_product
from ..matrix.stacked import Answer, Stacked, span
from ..native.jit import inner
from ..native.records import Reals
from ..native.routines import exact_routine

ADRIFT = 30.0
"""In a row's squares, a variable counts for at most this many times the size that the data ask."""


@inner
def _pressure(judge: Judge, K: Stacked, point: Answer, row: int) -> tuple[float, int]:
    """−y of a quadratic row, as `Lowered.duals` has it, and the first row of its cone."""
    j = K.linear + K.partition.start[K.partition.count - judge.quadratics.count + row]
    return math.sqrt(0.5) * max(point.w[j] + point.w[j + 1], 0.0) / judge.quadratics.kappa[row], j


@inner
def _needed(judge: Judge, x: Reals, j: int) -> float:
    reach = judge.tolerance.reach[j]
    return min(abs(x[j]), ADRIFT * reach) if reach else abs(x[j])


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
        high = low = terms = roots = 0.0
        for p in range(rows.start[row], rows.start[row + 1]):
            left, right = x[rows.row[p]], x[rows.col[p]]
            half, rest, _ = add_product(0.0, 0.0, 0.0, 0.5 * rows.data[p], left)
            high, low, terms = add_product(high, low + rest * right, terms, half, right)
            if rows.row[p] == rows.col[p]:
                roots += _needed(judge, x, rows.row[p]) * math.sqrt(abs(rows.data[p]))
        # Rounding x moves ½xᵀQx by its slope, so a part of x that Q does not see excuses nothing.
        terms = min(terms, roots * math.sqrt(abs(high + low)))
        for p in range(rows.q_start[row], rows.q_start[row + 1]):
            high, low, _ = add_product(high, low, 0.0, rows.q[p], x[rows.q_col[p]])
            terms += abs(rows.q[p]) * _needed(judge, x, rows.q_col[p])
        (y, j), limit, kappa = _pressure(judge, K, point, row), abs(rows.u[row]), rows.kappa[row]
        slack, size = (rows.u[row] - high) - low, max(kappa * kappa, terms + limit)
        unit = min(size, 1.0) if judge.tolerance.relative else 1.0
        hold_limit(judge, -slack, terms, limit, unit, 0.0)
        judge.gap, judge.dual_terms = judge.gap + y * slack, judge.dual_terms + y * (terms + limit)
        judge.limit_terms += y * limit
        add_error(judge, j, y * abs(slack), y * (terms + limit))
        slack -= ROUNDING * (terms + limit)
        for i in range(j, j + span(K.partition, K.partition.count - rows.count + row)[1]):
            decide(judge, K, i, y * kappa, slack / kappa)
