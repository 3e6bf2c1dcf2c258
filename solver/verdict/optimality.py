"""Whether a point is optimal, recomputed from the user's data and held to the tolerances."""

import math

import numpy as np

from ..cones.kinds import Cones
from ..cones.product import judge_limits
from ..cones.tolerances import Judge, add_error, floor_of, gap_tolerance, hold, hold_objective
from ..matrix.exact import NEAR_ZERO, ROUNDING, add_product, gradient_less, multiply_exactly
from ..matrix.stacked import Answer, Stacked, has_cones, row_of
from ..native.jit import inner
from ..native.routines import exact_routine, routine
from .quadratic_rows import add_quadratic_forces, judge_quadratic_rows

OBJECTIVE_DIGITS = 1e-12
"""A gap within this share of the objective raises no doubt."""

SMALLEST = 1e-5
"""A dual equation with small terms has a smaller unit, down to this share: they may tend to 0."""

LOST = 0.1
"""A linear cost is lost in a residual of this share of it, however large the duals beside it."""

MOST_DUAL_TERMS = 1e6
"""With no `eps_rel`, the duals' terms in the gap count for at most this many of the objective's."""


@exact_routine
def judge_point(judge: Judge, K: Stacked, cones: Cones, point: Answer) -> None:
    """Fill `judge.verdict`. The gap is summed as xᵀr + Σ w·(a − limit), which does not cancel."""
    tolerance, verdict = judge.tolerance, judge.verdict
    judge.lowered = K.size
    if judge.quadratics.count:
        judge.lowered = K.linear + K.partition.start[K.partition.count - judge.quadratics.count]
    for j in range(K.size):
        judge.u[j] = point.x[j] if j < K.n else -point.w[j] if j < judge.lowered else 0.0
    multiply_exactly(K, judge.u, judge.products)
    add_quadratic_forces(judge, K, point)
    verdict.primal = verdict.dual = verdict.error = 0.0
    verdict.rounded = verdict.rows_in_doubt = verdict.duals_in_doubt = False
    judge.gap = judge.gap_room = judge.own_terms = judge.dual_terms = 0.0
    judge.error = judge.rounding = judge.limit_terms = 0.0

    _judge_dual_equations(judge, K, point)
    judge_limits(cones, K, point, judge)
    judge_quadratic_rows(judge, K, point)

    verdict.gap, dual_terms = abs(judge.gap), judge.dual_terms
    if not tolerance.relative:
        dual_terms = min(dual_terms, MOST_DUAL_TERMS * (1.0 + judge.own_terms))
    room = judge.gap_room + gap_tolerance(tolerance, verdict.objective)
    hold(verdict, verdict.gap, judge.own_terms + dual_terms, room)
    hold_objective(judge)
    verdict.duals_in_doubt |= verdict.gap > room + OBJECTIVE_DIGITS * abs(verdict.objective)
    residuals = verdict.primal + verdict.dual + verdict.gap
    if not math.isfinite(verdict.objective + residuals + judge.error + verdict.error):
        verdict.error = np.inf


@exact_routine
def _judge_dual_equations(judge: Judge, K: Stacked, point: Answer) -> None:
    """r = Qx + q − Aᵀy − z = 0. Also sums the objective."""
    tolerance, verdict, x, w = judge.tolerance, judge.verdict, point.x, point.w
    floor, relative, by_x = floor_of(tolerance), tolerance.relative, judge.products.by_x
    high = low = along = along_terms = 0.0
    for j in range(K.n):
        for slope in (0.5 * by_x.high[j], 0.5 * by_x.low[j], K.q[j]):
            high, low, _ = add_product(high, low, 0.0, slope, x[j])
        Qx, r = by_x.high[j] + by_x.low[j], gradient_less(judge.products, j, K.q[j], w[j])
        multipliers, cost = judge.products.by_rows.terms[j] + abs(w[j]), by_x.terms[j] + abs(K.q[j])
        judge.force[j] = abs(Qx + K.q[j]) + multipliers
        unknown = tolerance.rounding_of_q * by_x.terms[j]
        unit = tolerance.dual_unit[j]
        # A penalty elsewhere must not make this equation's costs negligible. Among cones, where
        # idle duals may never be polished away, an equation with no cost has nothing to protect.
        if relative and (cost or not has_cones(K)):
            unit = max(SMALLEST * unit, min(cost + multipliers, unit))
        own_room = floor * unit + relative * abs(Qx + K.q[j]) + unknown
        room = own_room + relative * multipliers
        hold(verdict, abs(r), cost + multipliers, room)
        verdict.duals_in_doubt |= abs(r) > room + ROUNDING * (abs(K.q[j]) + multipliers)
        verdict.dual = max(verdict.dual, abs(r))
        judge.gap, judge.own_terms = judge.gap + x[j] * r, judge.own_terms + abs(x[j]) * cost
        judge.gap_room += abs(x[j]) * unknown

        # What rounding x leaves in Qx costs the objective only to second order.
        curved = min(abs(r), ROUNDING * by_x.terms[j] + unknown)
        add_error(judge, j, abs(x[j]) * (abs(r) - curved), abs(x[j]) * (abs(K.q[j]) + multipliers))
        if K.diagonal[j] > 0.0 and not unknown:
            judge.error += 0.5 * curved * curved / K.diagonal[j]
        along += 0.0 if unknown else x[j] * math.copysign(curved, r)
        along_terms += abs(x[j]) * (abs(Qx) + abs(K.q[j]) + multipliers)

        # A residual that only the duals' size excuses may hide a gain far from this x.
        excused = abs(r) - own_room - ROUNDING * cost
        if excused > 0.0:
            distance = _range_of(judge, K, j)
            add_error(judge, j, excused * distance, multipliers * distance)
            if K.q[j] and not K.diagonal[j]:
                verdict.error = max(verdict.error, excused / (LOST * (abs(K.q[j]) + abs(w[j]))))
    verdict.objective = high + low
    judge.error += abs(along)
    judge.rounding += min(abs(along), ROUNDING * along_terms)


@inner
def _range_of(judge: Judge, K: Stacked, j: int) -> float:
    """How far variable j may have to move: until it matters in each of its rows."""
    distance = judge.tolerance.reach[j]
    for p in range(K.split[j], K.indptr[j + 1]):
        if K.values[p] != 0.0:
            distance = max(distance, judge.products.by_x.terms[row_of(K, j, p)] / abs(K.values[p]))
    return min(distance, max(K.hi[j] - K.lo[j], 0.0))


@routine
def first_crossed(K: Stacked) -> int:
    """The first activity whose limits cross by more than rounding; or −1, or −2 if some do less."""
    found = -1
    for j in range(K.size):
        lo, hi = K.lo[j], K.hi[j]
        if lo > hi:
            if lo - hi > (ROUNDING * (abs(lo) + abs(hi)) if lo and hi else NEAR_ZERO):
                return j
            found = -2
    return found
