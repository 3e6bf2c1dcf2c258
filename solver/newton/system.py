"""The Newton matrix, its right side, and the step that its solution stands for.

Each side's linearised complementarity reads s̄·Δλ + λ̄·Δs = c, with weights (λ̄, s̄) that the step
rule supplies. Eliminating Δs and Δλ leaves one stiffness D = Σ λ̄/s̄ per activity, and the
*explicit* matrix E = [Q + D, Aᵀ; A, −1/D], whose diagonal diverges. The *implicit* method solves
with H = T·E·T instead. With B₊ = D/(1 + D) and B₋ = 1/(1 + D), T is √B₊ for a row and √B₋ for a
bounded variable, so a row's diagonal is −B₋, a variable's B₋Q + B₊, and H stays bounded.

A cone's rows are sides like any other once they are turned into its frame.
"""

import math
from typing import Protocol

from ..cones.frames import turn_all, turn_all_back
from ..cones.turned import lay_out_turned, narrow, turn_matrix, widen
from ..jit import inner
from ..native.memory import Memory, copy, fill, ints, reals
from ..native.records import Ints, Reals, Record, assign, record
from ..native.routines import routine
from ..prepare.form import Form
from ..prepare.stacked import Given
from .refinement import RETRIES, Refiner, estimate, lay_out_refiner, prepare_cheaply, solve

NO_SIDE = -1
"""In `lead`, for a free variable or an equality."""

FAR = 0.25
"""A slope that has moved by this much makes earlier factors a poor match in its row."""


class Unknowns(Protocol):
    """A `Step`, or a point that is laid out like one."""

    u: Reals
    lam: Reals
    s: Reals


@record
class Step(Record):
    """u = (x, −y), λ and s, or a change of them, laid end to end."""

    u: Reals
    lam: Reals
    s: Reals


@record
class Aim(Record):
    """What a step should do: cancel `r` and `r_side`, as a `Point` has them, and meet `c`.

    It may be wrong by the *allowances* `dual` in a dual equation, `primal` in a row with sides,
    `equality` in one without, and `complementarity` in any λᵢsᵢ.
    """

    r: Reals
    r_side: Reals
    c: Reals
    dual: float
    primal: float
    equality: float
    complementarity: float
    predictor: bool  # a predictor only steers, so it goes unchecked while solves prove good


@record
class NewtonSystem(Record):
    bounded: bool  # H, or else E
    theta: float  # if positive, earlier factors are tried first, with this share of leeway
    lam: Reals  # the weights
    s: Reals
    per_s: Reals
    stiffness: Reals
    lead: Ints  # each activity's stiffest side
    predicted: bool  # whether the last step was a predictor
    refiner: Refiner
    aim: Aim  # with cones, these two are the caller's in the turned form's terms
    step: Step
    r: Reals
    r_side: Reals


@inner
def lay_out_step(step: Unknowns, size: int, memory: Memory) -> None:
    step.u = reals(memory, 5 * size)


@inner
def fit_step(step: Unknowns, form: Form) -> int:
    """Place λ and s for this form, and count all the unknowns."""
    step.lam, step.s = step.u + form.data.size, step.u + (form.data.size + form.sides)
    return form.data.size + 2 * form.sides


@routine
def lay_out_system(system: NewtonSystem, given: Given, size: int, memory: Memory) -> None:
    size = lay_out_turned(system.refiner.turned, given, size, memory)
    if given.M.rows:
        system.r, system.r_side = reals(memory, size), reals(memory, 2 * size)
        system.step.u = reals(memory, size)
    system.lam, system.s = reals(memory, 2 * size), reals(memory, 2 * size)
    system.per_s = reals(memory, 2 * size)
    system.stiffness, system.lead = reals(memory, size), ints(memory, size)
    lay_out_refiner(system.refiner, size, memory)


@routine
def factor(system: NewtonSystem, plain: Form, lam: Reals, s: Reals) -> None:
    """Take the weights (λ̄, s̄) for the steps that follow, and prepare to solve with their matrix.

    The cones' frames and weights must be in place already.
    """
    form, refiner = system.refiner.turned.form, system.refiner
    K, D = form.data, system.stiffness
    copy(lam, system.lam, form.scalars)
    copy(s, system.s, form.scalars)
    if plain.data.cones.count:
        turn_matrix(refiner.turned, plain.data)
    for k in range(form.sides):
        system.per_s[k] = 1.0 / system.s[k]
    for j in range(K.size):
        D[j], system.lead[j] = 0.0, NO_SIDE
    for k in range(form.sides):
        j, stiffness = form.at[k], system.lam[k] * system.per_s[k]
        system.lead[j] = k if stiffness >= D[j] else system.lead[j]
        D[j] += stiffness
    for j in range(K.n):
        square = 1.0 / (1.0 + D[j]) if system.bounded else 1.0
        refiner.scale[j], refiner.diagonal[j] = math.sqrt(square), square * (K.diagonal[j] + D[j])
    for i in range(K.n, K.size):
        B_minus = 1.0 / (1.0 + D[i] if system.bounded else D[i])
        inequality = system.lead[i] != NO_SIDE
        refiner.scale[i] = math.sqrt(D[i] * B_minus) if inequality & (system.bounded != 0) else 1.0
        refiner.diagonal[i] = -B_minus if inequality else 0.0

    if system.theta and refiner.prepared and form.sides:
        # Each slope that has moved far is an outlying eigenvalue, which costs a refinement step.
        far = 0
        for j in range(K.size):
            far += abs(refiner.scale[j] ** 2 - refiner.held_scale[j] ** 2) > FAR
        if far <= refiner.stale_steps:
            refiner.stale = True
            return
    prepare_cheaply(refiner, K)


@inner
def is_outgrown(system: NewtonSystem) -> bool:
    """Whether a solve has failed on a backend that a stronger one can replace."""
    return system.refiner.failed != 0 and system.refiner.provisional != 0


@routine
def direction(system: NewtonSystem, form: Form, aim: Aim, step: Step) -> None:
    """Fill `step`. For the cones `aim.c` is in their frames, and all else is not."""
    turned, own = system.refiner.turned, system.aim
    if not turned.cones.count:
        _direction(system, form, aim, step)
        return
    assign(own, aim)
    own.r, own.r_side, system.step.lam, system.step.s = system.r, system.r_side, step.lam, step.s
    copy(aim.r, own.r, form.data.size)
    widen(turned, own.r, 0.0)
    copy(aim.r_side, own.r_side, form.sides)
    turn_all(turned.cones, turned.frames, own.r_side + form.scalars)
    _direction(system, turned.form, own, system.step)
    narrow(turned, system.step.u, step.u)
    turn_all_back(turned.cones, turned.frames, step.lam + form.scalars)
    turn_all_back(turned.cones, turned.frames, step.s + form.scalars)


@routine
def _direction(system: NewtonSystem, form: Form, aim: Aim, step: Step) -> None:
    refiner = system.refiner
    _right_side(system, form, aim)
    checked = refiner.stale or not (aim.predictor and refiner.trusted)
    if checked:
        _weigh(system, form, aim)
        solve(refiner, form.data, system.predicted and not aim.predictor, RETRIES)
    else:
        estimate(refiner, form.data)
        for j in range(form.data.size):  # what the system implies of K·Δu
            own = refiner.diagonal[j] * refiner.solution[j]
            refiner.product[j] = (refiner.rhs[j] - own) / refiner.scale[j]
    system.predicted = aim.predictor
    _recover(system, form, aim, step)


@inner
def _right_side(system: NewtonSystem, form: Form, aim: Aim) -> None:
    """With g = Σ sign·(c − λ̄·r_side)/s̄: T times g − r for a variable, g/D for a row, or −r."""
    K, D, scale, rhs = form.data, system.stiffness, system.refiner.scale, system.refiner.rhs
    fill(rhs, 0.0, K.size)
    for k in range(form.sides):
        pull = (aim.c[k] - system.lam[k] * aim.r_side[k]) * system.per_s[k]
        rhs[form.at[k]] += form.sign[k] * pull
    for j in range(K.n):
        rhs[j] = scale[j] * (rhs[j] - aim.r[j])
    for i in range(K.n, K.size):
        rhs[i] = scale[i] * rhs[i] / D[i] if D[i] > 0.0 else -aim.r[i]


@inner
def _leeway(system: NewtonSystem, aim: Aim, k: int) -> float:
    """The error that λₖsₖ can bear. Earlier factors may miss it by θ times half of itself, too."""
    share = 0.5 * system.theta if system.refiner.stale else 0.0
    return aim.complementarity + share * system.lam[k] * system.s[k]


@inner
def _weigh(system: NewtonSystem, form: Form, aim: Aim) -> None:
    """Weights under which a residual of 1 is what the allowances permit.

    An equation can pass error on to its leading side's complementarity, as far as that has leeway.
    """
    K, weight = form.data, system.refiner.weight
    for j in range(K.size):
        k, room, partner = system.lead[j], aim.dual if j < K.n else aim.equality, 1.0
        if k != NO_SIDE:
            room, partner = (aim.dual, system.s[k]) if j < K.n else (aim.primal, system.lam[k])
            room = room * partner + _leeway(system, aim, k)
        weight[j] = partner / (system.refiner.scale[j] * room)


@routine
def _recover(system: NewtonSystem, form: Form, aim: Aim, step: Step) -> None:
    """The step from the solution.

    Δs comes from the primal equation and the leading side's Δλ from the dual one, so neither
    cancels and the solve's error lands in complementarity. What exceeds the leeway there is moved
    back into the equation that it came from.
    """
    K, refiner, at, sign = form.data, system.refiner, form.at, form.sign
    n, lam, s, c, product = K.n, system.lam, system.s, aim.c, refiner.product
    da, dw = refiner.residual, refiner.scratch  # the changes of each activity and its multiplier
    for j in range(n):
        step.u[j] = da[j] = refiner.scale[j] * refiner.solution[j]
        dw[j] = aim.r[j] + K.diagonal[j] * da[j] + product[j]
    for i in range(n, K.size):
        step.u[i] = du = refiner.scale[i] * refiner.solution[i]
        da[i], dw[i] = product[i], -du
    for k in range(form.sides):
        j = at[k]
        step.s[k] = ds = sign[k] * da[j] + aim.r_side[k]
        step.lam[k] = dlam = (c[k] - lam[k] * ds) * system.per_s[k]
        dw[j] -= sign[k] * (dlam if system.lead[j] != k else 0.0)
    for j in range(K.size):
        k = system.lead[j]
        if k == NO_SIDE:
            continue
        step.lam[k] = dlam = sign[k] * dw[j]
        error, leeway = s[k] * dlam + lam[k] * step.s[k] - c[k], _leeway(system, aim, k)
        if abs(error) > leeway:
            met = c[k] + math.copysign(leeway, error)
            if j < n:
                step.lam[k] = (met - lam[k] * step.s[k]) * system.per_s[k]
            else:
                step.s[k] = (met - s[k] * dlam) / lam[k]
