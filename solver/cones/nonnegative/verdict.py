"""How far a point and its multipliers are from the limits on the variables and the rows."""

import numpy as np

from ...matrix.exact import ROUNDING
from ...matrix.stacked import Answer, Stacked
from ...native.memory import larger
from ...native.records import Reals
from ...native.routines import exact_routine, routine
from ..block import Totals
from ..tolerances import Judge, add_error, countable, decide, far_out, floor_of, hold, hold_limit
from .block import Nonnegative


@routine
def measure(block: Nonnegative, K: Stacked, point: Answer, unit: Reals, totals: Totals) -> None:
    """This kind comes first, so it starts the totals."""
    primal = dual = recession = gap = support = support_terms = w_sum = w_most = barrier = 0.0
    for j in range(K.linear):
        value, w, low, high = point.x[j], point.w[j], K.lo[j], K.hi[j]
        primal = larger(primal, larger(low - value, value - high) * unit[j])
        stopped = (low if value < 0.0 else -high) > -np.inf
        recession = larger(recession, abs(value) if stopped else 0.0)
        limit = low if w > 0.0 else high
        bounded = abs(limit) < np.inf
        dual = larger(dual, 0.0 if bounded else abs(w) / unit[j])
        limit = limit if bounded else 0.0
        gap, support = gap + w * (value - limit), support + w * limit
        support_terms, w_sum = support_terms + abs(w * limit), w_sum + abs(w)
        w_most = larger(w_most, abs(w))
    for k in range(block.count):
        barrier += abs(block.lam[k] * block.s[k])
    totals.primal, totals.dual, totals.recession = primal, dual, recession
    totals.gap, totals.support, totals.support_terms = gap, support, support_terms
    totals.w_sum, totals.w_most, totals.barrier = w_sum, w_most, barrier


@exact_routine
def judge_limits(block: Nonnegative, K: Stacked, point: Answer, judge: Judge) -> None:
    tolerance, verdict, w, by_x = judge.tolerance, judge.verdict, point.w, judge.products.by_x
    for j in range(K.linear):
        if j < K.n:
            high, low, terms = point.x[j], 0.0, abs(point.x[j])
        else:
            high, low, terms = by_x.high[j], by_x.low[j], by_x.terms[j]
        above, below = (high - K.lo[j]) + low, (high - K.hi[j]) + low
        if above < 0.0 or below > 0.0:
            violation, limit = max(-above, below), abs(K.lo[j] if above < 0.0 else K.hi[j])
            counted = countable(judge, terms, far_out(tolerance, j, limit))
            hold_limit(judge, violation, counted, limit, tolerance.unit[j], 0.0)
        if w[j] == 0.0:
            continue
        limit, slack = (abs(K.lo[j]), above) if w[j] > 0.0 else (abs(K.hi[j]), below)
        if limit < np.inf:
            decide(judge, K, j, abs(w[j]), abs(slack) - ROUNDING * (terms + limit))
        else:
            limit, slack, verdict.dual = 0.0, high, max(verdict.dual, abs(w[j]))
            eps = floor_of(tolerance) + tolerance.relative
            hold(verdict, abs(w[j]), 0.0, eps * tolerance.dual_unit[j])
        judge.gap, judge.dual_terms = judge.gap + w[j] * slack, judge.dual_terms + abs(w[j]) * limit
        judge.limit_terms += abs(w[j]) * limit
        add_error(judge, j, abs(w[j] * slack), abs(w[j]) * (terms + limit))
