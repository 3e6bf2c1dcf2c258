"""The presolved, scaled problem that the iteration works on, and the ways to and from it."""

import numpy as np

from ..native.memory import Memory, copy, fill, ints, largest, reals
from ..native.records import Ints, Reals, Record, record
from ..native.routines import exact_routine, routine
from .presolve import Presolve, hand_over_duals, lay_out_presolve, reduce, restore_duals, restrict
from .scaling import Scaling, balance, balance_from, lay_out_scaling, limit_sizes, scale_vectors
from .stacked import Given, Stacked, lay_out_stacked

STIFFEST = 1e8
"""Beside A, Q is balanced as if its largest entry lay between 1 and this."""


@record
class Recipe(Record):
    """Departures from the usual form, for an attempt after one has stalled."""

    reweigh: bool  # balance from these `factors`
    factors: Reals
    rebalance: bool  # make the objective as large as the largest limit
    margin: float  # move the rows' limits out by this
    lift: float  # raise Q's diagonal by this share of itself


@record
class Form(Record):
    """Scaled data with its inequalities listed by *side*.

    Side k says s_k = sign_k · a[at_k] − bound_k ≥ 0 of the activities a = (x, Ax), and has a dual
    λ_k ≥ 0. A row with lo = hi is an equality and has no side. After the `scalars` come the
    cones' rows, a side each: there it is each cone's s and λ that must lie in it.
    """

    data: Stacked
    sides: int
    scalars: int
    degree: int  # the number of barriers: one for each scalar side, and one for each cone
    at: Ints
    sign: Reals
    bound: Reals
    presolve: Presolve
    scaling: Scaling


@routine
def lay_out_form(form: Form, given: Given, memory: Memory) -> None:
    lay_out_stacked(form.data, given, memory)
    size = form.data.size
    form.at = ints(memory, 2 * size)
    form.sign, form.bound = reals(memory, 2 * size), reals(memory, 2 * size)
    lay_out_presolve(form.presolve, form.data, given.M.rows > 0, memory)
    lay_out_scaling(form.scaling, size, memory)


@exact_routine
def make_form(form: Form, whole: Stacked, recipe: Recipe, new_matrices: bool) -> bool:
    """Presolve and scale. Returns False if the form's matrix is the one that it had before."""
    K, pre = form.data, form.presolve
    reduce(pre, whole, recipe.margin)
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
            K.diagonal[j] *= 1.0 + recipe.lift
        cost = _balance(form.scaling, K, recipe)
    scale_vectors(form.scaling, K, cost)

    k = 0
    for j in range(K.size):
        for sign, bound in ((1.0, K.lo[j]), (-1.0, -K.hi[j])):
            if bound > -np.inf and K.lo[j] != K.hi[j]:
                form.at[k], form.sign[k], form.bound[k] = j, sign, bound
                k += 1
    form.sides, form.scalars = k, k - (K.size - K.linear)
    form.degree = form.scalars + K.cones.count
    return rebuilt


@exact_routine
def _balance(scaling: Scaling, K: Stacked, recipe: Recipe) -> float:
    """Returns the unit of cost that the recipe insists on, or 0."""
    if recipe.reweigh:
        return balance_from(scaling, K, recipe.factors)
    curvature = largest(K.diagonal, K.n)
    size = max(curvature, largest(K.q, K.n))
    cost = max(limit_sizes(K)[1], 1.0) / size if recipe.rebalance and size > 0.0 else 0.0
    usual = max(1.0, min(curvature, STIFFEST)) / curvature if curvature > 0.0 else 1.0
    balance(scaling, K, cost if cost else usual)
    return cost


@record
class Answer(Record):
    """A point of some problem: the variables x, and every activity's multiplier w = (z, y)."""

    x: Reals
    w: Reals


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
