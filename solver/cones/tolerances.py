"""The rule that every condition of optimality is held to, and what judging a point needs.

What is left of a sum that should be zero, less `ROUNDING` of the magnitudes summed in it, must be
at most eps_abs·unit + eps_rel·size. Each condition is judged by its own terms, and its size is one
that a shift of x cannot inflate.

Huge duals, or a huge x, do inflate those magnitudes. So the objective's error is bounded as well,
by the gap's terms with no cancelling among them, and there rounding is forgiven only up to an
amount that the data and the objective's own value fix.
"""

import math

import numpy as np

from ..matrix.exact import ROUNDING, Products, lay_out_products
from ..matrix.stacked import Stacked, row_of
from ..native.jit import inner
from ..native.memory import Memory, reals
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine

UNSIGNED, FINEST = 100.0, 1e-8
"""The objective's error may be this many times the gap's tolerance, plus this share of its size."""

OF_STAKE, OF_TERMS = 1e-11, 1e-8
"""Rounding adds at most these shares of the `stake` and of the objective's terms: no dual inflates
those."""

OF_LIMITS = 1e-13
"""It also adds at most this share of Σ |dual × limit| and the objective: no x inflates those."""

FAR, LAST_DIGIT = 1e4, 2.3e-16
"""A limit whose terms are this many times what the data ask is forgiven only their last digit."""


@record
class Tolerance(Record):
    """The settings' tolerances, fitted to a problem.

    A unit is 1, or less where `relative` is set and the model's own numbers are small.
    """

    absolute: float
    relative: float
    constant: float  # of the objective, as it is minimised
    unit: Reals  # of each activity
    dual_unit: Reals  # of its multiplier
    cost_unit: float
    reach: Reals  # the size that the data give each activity, or 0 if presolve settles it
    stake: float  # the magnitudes in qᵀx at an x of that size
    curved_stake: float  # and in xᵀQx
    rounding_of_q: float  # a share of its terms, if its rounding had to be undone to solve


@record
class Verdict(Record):
    """A point's objective, less the constant, and its true residuals."""

    objective: float
    primal: float
    dual: float
    gap: float
    error: float  # the worst condition over its tolerance: at most 1 at an optimal point
    rounded: bool  # whether some condition needs its allowance for rounding
    # Far from the origin, rounding can hide that there is no solution. These two are set if a
    # condition fails, or holds only thanks to the rounding of x's own terms.
    rows_in_doubt: bool
    duals_in_doubt: bool  # the dual equations, or the gap
    unproved: bool  # whether the bound on the objective's error is all that fails


@record
class Quadratics(Record):
    """The user's quadratic rows, as `QuadraticRows` keeps them. They are the last of the cones."""

    count: int
    start: Ints
    row: Ints
    col: Ints
    data: Reals
    q_start: Ints
    q_col: Ints
    q: Reals
    u: Reals
    kappa: Reals  # see `Lowered`


@record
class Judge(Record):
    tolerance: Tolerance
    verdict: Verdict
    u: Reals
    force: Reals  # for each variable, |Qx + q| and the multipliers' terms that balance it
    products: Products
    quadratics: Quadratics
    lowered: int  # the first activity of the cones that stand for those
    gap: float
    gap_room: float  # what a rounded Q adds to its tolerance
    own_terms: float  # the objective's magnitudes in it
    dual_terms: float  # and Σ |dual × limit|
    limit_terms: float  # Σ |dual × limit|, with no part of x in it
    error: float  # a bound on the objective's
    rounding: float  # the part of that which rounding explains


@routine
def lay_out_judge(judge: Judge, size: int, memory: Memory) -> None:
    judge.tolerance.unit, judge.tolerance.dual_unit = reals(memory, size), reals(memory, size)
    judge.tolerance.reach = reals(memory, size)
    judge.u, judge.force = reals(memory, size), reals(memory, size)
    lay_out_products(judge.products, size, memory)


@inner
def _size_of(tolerance: Tolerance, objective: float) -> float:
    return min(abs(objective), abs(objective + tolerance.constant))


@inner
def gap_tolerance(tolerance: Tolerance, objective: float) -> float:
    size = _size_of(tolerance, objective)
    return floor_of(tolerance) * tolerance.cost_unit + tolerance.relative * size


@inner
def floor_of(tolerance: Tolerance) -> float:
    """Some absolute tolerance is needed, since every term of a sum may tend to zero."""
    return tolerance.absolute if tolerance.absolute else max(tolerance.relative**2, 1e-30)


@inner
def hold(verdict: Verdict, left: float, terms: float, tolerance: float) -> None:
    """The rule."""
    if left > tolerance:
        verdict.rounded = True
    verdict.error = max(verdict.error, (left - ROUNDING * terms) / tolerance)


@inner
def far_out(tolerance: Tolerance, j: int, limit: float) -> float:
    """Terms beyond this are more than the data ask of activity j."""
    return FAR * (tolerance.reach[j] + limit) if tolerance.reach[j] else np.inf


@inner
def countable(judge: Judge, terms: float, most: float) -> float:
    """Of terms above `most`, only the last digit is forgiven.

    Even that ends `FAR` times further out, unless the objective has grown as much as they have.
    """
    stake = judge.tolerance.stake + judge.tolerance.curved_stake
    growth = max(abs(judge.verdict.objective) / stake, 1.0) if 0.0 < stake < np.inf else np.inf
    return max(min(terms, most), LAST_DIGIT / ROUNDING * min(terms, FAR * most * growth))


@inner
def hold_limit(
    judge: Judge, violation: float, terms: float, limit: float, unit: float, unseen: float
) -> None:
    """The rule for a limit of this magnitude, on a sum of these `terms`.

    `unseen` is what the violation's own rounding may hide.
    """
    tolerance, verdict = judge.tolerance, judge.verdict
    room = floor_of(tolerance) * unit + tolerance.relative * min(unit, terms + limit)
    hold(verdict, violation, terms + limit, room)
    verdict.rows_in_doubt |= violation + unseen > room + 2.0 * ROUNDING * limit
    verdict.primal = max(verdict.primal, violation)


@inner
def add_error(judge: Judge, j: int, error: float, magnitudes: float) -> None:
    """Activity j may move the objective by `error`, which was summed from these magnitudes.

    What presolve settles is not the iteration's choice, so its rounding is always forgiven.
    """
    rounding = min(error, ROUNDING * magnitudes)
    if judge.tolerance.reach[j]:
        judge.error, judge.rounding = judge.error + error, judge.rounding + rounding
    else:
        judge.error += error - rounding


@inner
def hold_objective(judge: Judge) -> None:
    """The rule for the objective's error."""
    tolerance, verdict = judge.tolerance, judge.verdict
    curved = tolerance.curved_stake  # which counts by Q's slope here, if that is less
    stake = tolerance.stake + min(curved, math.sqrt(curved * judge.own_terms))
    most = OF_STAKE * stake + OF_TERMS * min(judge.own_terms, stake + abs(verdict.objective))
    most = min(most, OF_LIMITS * (judge.limit_terms + abs(verdict.objective)))
    room = UNSIGNED * gap_tolerance(tolerance, verdict.objective)
    room += FINEST * _size_of(tolerance, verdict.objective)
    error = (judge.error - min(judge.rounding, most)) / room
    verdict.unproved, verdict.error = verdict.error <= 1.0 < error, max(verdict.error, error)


@inner
def decide(judge: Judge, K: Stacked, j: int, dual: float, slack: float) -> None:
    """A limit must bind, or else have a dual that is nothing beside the forces on its variables.

    The gap cannot ensure that where a penalty or an offset dominates the objective. Both are held
    to the root of the tolerance, since their product is what the iteration drives to zero.
    """
    tolerance = judge.tolerance
    eps = floor_of(tolerance) + tolerance.relative
    loose, pressed = slack / tolerance.unit[j], dual / tolerance.dual_unit[j]
    if slack > 0.0 and min(loose, pressed) ** 2 > eps * judge.verdict.error:
        share = dual / judge.force[j] if j < K.n else 0.0
        for p in range(K.indptr[j], K.indptr[j] if j < K.n else K.indptr[j + 1]):
            if K.values[p] != 0.0:
                share = max(share, dual * abs(K.values[p]) / judge.force[row_of(K, j, p)])
        judge.verdict.error = max(judge.verdict.error, min(loose, pressed, share) ** 2 / eps)
