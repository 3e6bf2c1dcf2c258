"""The presolved, scaled problem that the iteration works on, and the ways to and from it."""

from ..cones import product as cones
from ..cones.block import Slacks, lay_out_slacks
from ..cones.kinds import Cones
from ..matrix.stacked import Answer, Given, Stacked, lay_out_stacked
from ..native.memory import Memory, copy, fill, largest
from ..native.records import Reals, Record, record
from ..native.routines import exact_routine, routine
from .presolve import Presolve, hand_over_duals, lay_out_presolve, reduce, restore_duals, restrict
from .scaling import (
    UNIT_OBJECTIVE,
    Scaling,
    balance,
    balance_from,
    lay_out_scaling,
    scale_vectors,
    widest_limit,
)

STIFFEST = 1e8
"""Beside A, Q is balanced as if its largest entry lay between 1 and this."""


USUAL, FROM_FACTORS, LARGE_OBJECTIVE = range(3)
"""How to balance: as ever, from given factors, or with the objective as large as any limit."""


@record
class Adjustments(Record):
    """Departures from the usual form, for an attempt after one has stalled."""

    balancing: int
    factors: Reals
    lift: float  # raise Q's diagonal by this share of itself


@record
class Form(Record):
    """Scaled data, with slacks that must lie in the cones. A row with lo = hi has none."""

    data: Stacked
    slacks: Slacks
    cones: Cones
    presolve: Presolve
    scaling: Scaling


@routine
def lay_out_form(form: Form, given: Given, memory: Memory) -> None:
    lay_out_stacked(form.data, given, memory)
    size = form.data.size
    lay_out_slacks(form.slacks, size, memory)
    lay_out_presolve(form.presolve, form.data, given, memory)
    lay_out_scaling(form.scaling, size, memory)


@exact_routine
def make_form(form: Form, whole: Stacked, changes: Adjustments, new_matrices: bool) -> bool:
    """Presolve and scale. Returns False if the form's matrix is the one that it had before."""
    K, pre = form.data, form.presolve
    cones.claim(form.cones, whole.partition)
    reduce(pre, whole)
    rebuilt = new_matrices or not pre.same
    if rebuilt:
        restrict(pre, whole, K)
    for j in range(K.size):
        K.lo[j], K.hi[j] = pre.lo[pre.kept[j]], pre.hi[pre.kept[j]]
    for j in range(K.n):
        K.q[j] = pre.q[pre.kept[j]]

    cost = 0.0
    if rebuilt:
        for j in range(K.n):
            K.diagonal[j] *= 1.0 + changes.lift
        cost = _balance(form.scaling, K, changes)
    scale_vectors(form.scaling, K, form.cones, cost)
    form.slacks.count = 0
    cones.add_slacks(form.cones, K, form.slacks)
    return rebuilt


@exact_routine
def _balance(scaling: Scaling, K: Stacked, changes: Adjustments) -> float:
    """Returns the unit of cost that the adjustments insist on, or 0."""
    if changes.balancing == FROM_FACTORS:
        balance_from(scaling, K, changes.factors)
        return UNIT_OBJECTIVE
    curvature = largest(K.diagonal, K.n)
    size = max(curvature, largest(K.q, K.n))
    is_rescaled = changes.balancing == LARGE_OBJECTIVE and size > 0.0
    cost = max(widest_limit(K), 1.0) / size if is_rescaled else 0.0
    usual = max(1.0, min(curvature, STIFFEST)) / curvature if curvature > 0.0 else 1.0
    balance(scaling, K, cost if cost else usual)
    return cost


@exact_routine
def to_user(form: Form, whole: Stacked, scaled: Answer, answer: Answer, cost: float) -> None:
    """The whole problem's point from the form's. For `cost` see `restore_duals`."""
    pre, unit = form.presolve, form.scaling.unit
    copy(pre.lo, answer.x, whole.n)
    fill(answer.w, 0.0, whole.size)
    for j in range(pre.n):
        answer.x[pre.kept[j]] = scaled.x[j] * unit[j]
    for j in range(pre.size):
        answer.w[pre.kept[j]] = scaled.w[j] / (form.scaling.cost * unit[j])
    if pre.size < whole.size:
        restore_duals(pre, whole, cost, answer.x, answer.w)


@exact_routine
def from_user(form: Form, whole: Stacked, answer: Answer, scaled: Answer) -> None:
    """The inverse of `to_user`, as far as presolve has one. Spoils `answer.w`."""
    pre, unit = form.presolve, form.scaling.unit
    hand_over_duals(pre, whole, answer.w)
    for j in range(pre.n):
        scaled.x[j] = answer.x[pre.kept[j]] / unit[j]
    for j in range(pre.size):
        scaled.w[j] = answer.w[pre.kept[j]] * form.scaling.cost * unit[j]
