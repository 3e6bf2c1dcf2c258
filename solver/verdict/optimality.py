"""Whether a point is optimal, recomputed from the user's data and held to `rule.py`."""

import math

import numpy as np

from ..native.routines import exact_routine, routine
from ..prepare.exact import ROUNDING, gradient_less, multiply_exactly
from ..prepare.form import Answer
from ..prepare.stacked import Stacked
from .curved import add_quadratic_forces, judge_cones, judge_quadratic_rows
from .rule import Judge, decide, floor_of, gap_tolerance, hold, hold_limit

OBJECTIVE_DIGITS = 1e-12
"""A gap within this share of the objective raises no doubt."""

SMALLEST = 1e-5
"""A dual equation with small terms has a smaller unit, down to this share: they may tend to 0."""


@exact_routine
def judge_point(judge: Judge, K: Stacked, point: Answer) -> None:
    """Fill `judge.verdict`. The gap is summed as xᵀr + Σ w·(a − limit), which does not cancel."""
    tolerance, verdict, n, x, w = judge.tolerance, judge.verdict, K.n, point.x, point.w
    floor, relative = floor_of(tolerance), tolerance.relative
    by_x, by_rows = judge.products.by_x, judge.products.by_rows
    lowered = K.size  # from here on are the cones that stand for quadratic rows
    if judge.quadratics.count:
        lowered = K.linear + K.cones.start[K.cones.count - judge.quadratics.count]
    for j in range(K.size):
        judge.u[j] = x[j] if j < n else -w[j] if j < lowered else 0.0
    multiply_exactly(K, judge.u, judge.products)
    add_quadratic_forces(judge, K, point)
    verdict.objective = verdict.primal = verdict.dual = verdict.error = 0.0
    verdict.rounded = verdict.rows_in_doubt = verdict.duals_in_doubt = False
    gap = gap_terms = gap_room = 0.0

    for j in range(n):  # the dual equations, Qx + q − Aᵀy − z = 0
        Qx, r = by_x.high[j] + by_x.low[j], gradient_less(judge.products, j, K.q[j], w[j])
        multipliers, cost = by_rows.terms[j] + abs(w[j]), by_x.terms[j] + abs(K.q[j])
        judge.force[j] = abs(Qx + K.q[j]) + multipliers
        unknown = tolerance.rounding_of_q * by_x.terms[j]
        unit = tolerance.dual_unit[j]
        # A penalty elsewhere must not make this equation's costs negligible. Among cones, where
        # idle duals may never be polished away, an equation with no cost has nothing to protect.
        if relative and (cost or not K.cones.count):
            unit = max(SMALLEST * unit, min(cost + multipliers, unit))
        room = floor * unit + relative * judge.force[j] + unknown
        gap_room += abs(x[j]) * unknown
        hold(verdict, abs(r), cost + multipliers, room)
        verdict.duals_in_doubt |= abs(r) > room + ROUNDING * (abs(K.q[j]) + multipliers)
        verdict.dual = max(verdict.dual, abs(r))
        verdict.objective += x[j] * (0.5 * Qx + K.q[j])
        gap, gap_terms = gap + x[j] * r, gap_terms + abs(x[j]) * cost

    verdict.askew = lowered < K.size and verdict.error > 1.0
    for j in range(K.linear):  # the limits, and their duals
        high, low, terms = x[j], 0.0, abs(x[j])
        if j >= n:
            high, low, terms = by_x.high[j], by_x.low[j], by_x.terms[j]
        above, below = (high - K.lo[j]) + low, (high - K.hi[j]) + low
        if above < 0.0 or below > 0.0:
            violation, limit = max(-above, below), abs(K.lo[j] if above < 0.0 else K.hi[j])
            hold_limit(judge, violation, terms, limit, tolerance.unit[j])
        if w[j] != 0.0:
            limit, slack = (K.lo[j], above) if w[j] > 0.0 else (K.hi[j], below)
            if abs(limit) < np.inf:
                gap, gap_terms = gap + w[j] * slack, gap_terms + abs(w[j] * limit)
                decide(judge, K, j, abs(w[j]), abs(slack) - ROUNDING * (terms + abs(limit)))
            else:
                gap, verdict.dual = gap + w[j] * high, max(verdict.dual, abs(w[j]))
                hold(verdict, abs(w[j]), 0.0, (floor + relative) * tolerance.dual_unit[j])

    if K.cones.count:
        judge.gap = judge.gap_terms = 0.0
        judge_cones(judge, K, point)
        judge_quadratic_rows(judge, K, point)
        gap, gap_terms = gap + judge.gap, gap_terms + judge.gap_terms

    verdict.gap = abs(gap)
    gap_room += gap_tolerance(tolerance, verdict.objective)
    hold(verdict, verdict.gap, gap_terms, gap_room)
    verdict.duals_in_doubt |= verdict.gap > gap_room + OBJECTIVE_DIGITS * abs(verdict.objective)
    if not math.isfinite(verdict.objective + verdict.primal + verdict.dual + gap + verdict.error):
        verdict.error = np.inf


@routine
def first_crossed(K: Stacked) -> int:
    """The first activity whose limits cross by more than rounding; or −1, or −2 if some cross less.

    Beside a limit of zero, the other is taken to be what is left of numbers near 1.
    """
    found = -1
    for j in range(K.size):
        lo, hi = K.lo[j], K.hi[j]
        if lo > hi:
            if lo - hi > ROUNDING * (abs(lo) + abs(hi) if lo and hi else 0.1):
                return j
            found = -2
    return found
