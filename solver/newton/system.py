"""The Newton matrix, its right side, and the step that its solution stands for.

Each slack's linearised complementarity reads s̄·Δλ + λ̄·Δs = c, with weights (λ̄, s̄) that the step
rule supplies. Eliminating Δs and Δλ leaves one stiffness D = Σ λ̄/s̄ per activity, and the
*explicit* matrix E = [Q + D, Aᵀ; A, −1/D], whose diagonal diverges. The *implicit* method solves
with H = T·E·T instead. With B₊ = D/(1 + D) and B₋ = 1/(1 + D), T is √B₊ for a row and √B₋ for a
bounded variable, so a row's diagonal is −B₋, a variable's B₋Q + B₊, and H stays bounded.

In its frame, each row of a cone has such an equation of its own.
"""

import math
from typing import Protocol

from ..backends.backend import Backend
from ..cones import product as cones
from ..cones.block import Framed
from ..cones.congruences import is_congruent
from ..matrix.stacked import Given, has_cones
from ..native.jit import inner
from ..native.memory import Memory, copy, fill, ints, reals
from ..native.records import Ints, Reals, Record, assign, record
from ..native.routines import routine
from ..prepare.form import Form
from .framed import gather, lay_out_framed, reframe, spread
from .kkt import (
    RETRIES,
    KktSolver,
    estimate,
    has_factors,
    lay_out_kkt,
    prepare_cheaply,
    restart_kkt,
    solve,
)

NO_SLACK = -1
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
class Rhs(Record):
    """What a step should do: cancel `r` and `r_slack`, as a `Point` has them, and meet `c`.

    It may be wrong by the tolerances `dual` in a dual equation, `primal` in a row with slacks,
    `equality` in one without, and `complementarity` in any λᵢsᵢ.
    """

    r: Reals
    r_slack: Reals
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
    lead: Ints  # each activity's stiffest slack
    predicted: bool  # whether the last step was a predictor
    framed: Framed
    kkt: KktSolver
    rhs: Rhs  # with cones, these two are the caller's in the framed matrix's terms
    step: Step
    r: Reals
    r_slack: Reals


@inner
def lay_out_step(step: Unknowns, size: int, memory: Memory) -> None:
    step.u = reals(memory, 5 * size)


@inner
def fit_step(step: Unknowns, form: Form) -> int:
    """Place λ and s for this form, and count all the unknowns."""
    step.lam, step.s = step.u + form.data.size, step.u + (form.data.size + form.slacks.count)
    return form.data.size + 2 * form.slacks.count


@routine
def lay_out_system(system: NewtonSystem, form: Form, given: Given, memory: Memory) -> None:
    lay_out_framed(system.framed, form, given, memory)
    size = system.framed.most_size
    if given.M.rows:
        system.r, system.r_slack = reals(memory, size), reals(memory, 2 * size)
        system.step.u = reals(memory, size)
    system.lam, system.s = reals(memory, 2 * size), reals(memory, 2 * size)
    system.per_s = reals(memory, 2 * size)
    system.stiffness, system.lead = reals(memory, size), ints(memory, size)
    lay_out_kkt(system.kkt, given, size, memory)


@routine
def factor(system: NewtonSystem, form: Form) -> None:
    """Prepare to solve with the matrix of the frames and the weights (λ̄, s̄) that the cones set."""
    K, slacks, kkt, D = system.framed.K, system.framed.slacks, system.kkt, system.stiffness
    if has_cones(form.data):
        reframe(system.framed, form)
        kkt.reframed = True
    for k in range(slacks.count):
        system.per_s[k] = 1.0 / system.s[k]
    for j in range(K.size):
        D[j], system.lead[j] = 0.0, NO_SLACK
    for k in range(slacks.count):
        j, stiffness = slacks.at[k], system.lam[k] * system.per_s[k]
        system.lead[j] = k if stiffness >= D[j] else system.lead[j]
        D[j] += stiffness
    for j in range(K.n):
        square = 1.0 / (1.0 + D[j]) if system.bounded else 1.0
        kkt.scale[j], kkt.diagonal[j] = math.sqrt(square), square * (K.diagonal[j] + D[j])
    for i in range(K.n, K.size):
        B_minus = 1.0 / (1.0 + D[i] if system.bounded else D[i])
        inequality = system.lead[i] != NO_SLACK
        kkt.scale[i] = math.sqrt(D[i] * B_minus) if inequality & (system.bounded != 0) else 1.0
        kkt.diagonal[i] = -B_minus if inequality else 0.0

    if system.theta and kkt.prepared and slacks.count:
        # Each slope that has moved far is an outlying eigenvalue, which costs a refinement step.
        far = 0
        for j in range(K.size):
            far += abs(kkt.scale[j] ** 2 - kkt.held_scale[j] ** 2) > FAR
        if far <= kkt.stale_steps:
            kkt.stale = True
            return
    prepare_cheaply(kkt, K)


@inner
def restart_system(system: NewtonSystem, keep_factors: bool) -> None:
    restart_kkt(system.kkt)
    system.kkt.prepared &= keep_factors


@inner
def is_outgrown(system: NewtonSystem) -> bool:
    """Whether a solve has failed on a backend that a stronger one can replace."""
    return system.kkt.failed != 0 and system.kkt.provisional != 0


@inner
def has_failed(system: NewtonSystem) -> bool:
    """Whether the last checked solve stayed far from its tolerance."""
    return system.kkt.failed != 0


@inner
def is_prepared(system: NewtonSystem) -> bool:
    return system.kkt.prepared != 0


@inner
def solves_per_factorization(system: NewtonSystem) -> float:
    """What another matrix costs; 0 if solves are dear, since they have no factors of their own."""
    backend = backend_of(system)
    if system.kkt.pinned.count:
        return 1.0
    if system.kkt.stale or not has_factors(system.kkt):
        return 0.0
    return backend.solves_per_preparation / (4.0 if backend.single else 1.0)  # each needs refining


@inner
def backend_of(system: NewtonSystem) -> Backend:
    return system.kkt.backend


@routine
def direction(system: NewtonSystem, form: Form, rhs: Rhs, step: Step) -> None:
    """Fill `step`. `rhs.c` is in the cones' frames, and all else is not."""
    framed, own = system.framed, system.rhs
    if not has_cones(form.data):
        _direction(system, framed, rhs, step)
        return
    assign(own, rhs)
    own.r, own.r_slack = system.r, system.r_slack
    system.step.lam, system.step.s = step.lam, step.s
    copy(rhs.r, own.r, form.data.size)
    spread(framed, form, own.r, 0.0)
    copy(rhs.r_slack, own.r_slack, form.slacks.count)
    cones.reduce_rhs(form.cones, framed, own.r, own.r_slack)
    _direction(system, framed, own, system.step)
    cones.expand_step(form.cones, framed, system.step.u, step.lam, step.s)
    gather(framed, form, system.step.u, step.u)


@routine
def _direction(system: NewtonSystem, framed: Framed, rhs: Rhs, step: Step) -> None:
    kkt = system.kkt
    _right_side(system, framed, rhs)
    checked = kkt.stale or not (rhs.predictor and kkt.trusted)
    if checked:
        _weigh(system, framed, rhs)
        solve(kkt, framed.K, system.predicted and not rhs.predictor, RETRIES)
    else:
        estimate(kkt, framed.K)
        for j in range(framed.K.size):  # what the system implies of K·Δu
            own = kkt.diagonal[j] * kkt.solution[j]
            kkt.product[j] = (kkt.rhs[j] - own) / kkt.scale[j]
    system.predicted = rhs.predictor
    _recover(system, framed, rhs, step)


@inner
def _right_side(system: NewtonSystem, framed: Framed, rhs: Rhs) -> None:
    """With g = Σ sign·(c − λ̄·r_slack)/s̄: T times g − r for a variable, g/D for a row, or −r."""
    K, D, scale, out = framed.K, system.stiffness, system.kkt.scale, system.kkt.rhs
    fill(out, 0.0, K.size)
    for k in range(framed.slacks.count):
        pull = (rhs.c[k] - system.lam[k] * rhs.r_slack[k]) * system.per_s[k]
        out[framed.slacks.at[k]] += framed.slacks.sign[k] * pull
    for j in range(K.n):
        out[j] = scale[j] * (out[j] - rhs.r[j])
    for i in range(K.n, K.size):
        out[i] = scale[i] * out[i] / D[i] if D[i] > 0.0 else -rhs.r[i]


@inner
def _leeway(system: NewtonSystem, rhs: Rhs, k: int) -> float:
    """The error that λₖsₖ can bear. Earlier factors may miss it by θ times half of itself, too."""
    share = 0.5 * system.theta if system.kkt.stale else 0.0
    return rhs.complementarity + share * system.lam[k] * system.s[k]


@inner
def _weigh(system: NewtonSystem, framed: Framed, rhs: Rhs) -> None:
    """Weights under which a residual of 1 is what the tolerances permit.

    An equation can pass error on to its leading slack's complementarity, as far as that has leeway.
    """
    K, weight = framed.K, system.kkt.weight
    for j in range(K.size):
        k, room, partner = system.lead[j], rhs.dual if j < K.n else rhs.equality, 1.0
        if k != NO_SLACK:
            room, partner = (rhs.dual, system.s[k]) if j < K.n else (rhs.primal, system.lam[k])
            room = 0.0 if is_congruent(framed.congruences, j) else room
            room = room * partner + _leeway(system, rhs, k)
        weight[j] = partner / (system.kkt.scale[j] * room)


@routine
def _recover(system: NewtonSystem, framed: Framed, rhs: Rhs, step: Step) -> None:
    """The step from the solution.

    Δs comes from the primal equation and the leading slack's Δλ from the dual one, so neither
    cancels and the solve's error lands in complementarity. What exceeds the leeway there is moved
    back into the equation that it came from, unless a congruence would magnify it there.
    """
    K, kkt, at, sign = framed.K, system.kkt, framed.slacks.at, framed.slacks.sign
    n, lam, s, c, product = K.n, system.lam, system.s, rhs.c, kkt.product
    da, dw = kkt.residual, kkt.scratch  # the changes of each activity and its multiplier
    for j in range(n):
        step.u[j] = da[j] = kkt.scale[j] * kkt.solution[j]
        dw[j] = rhs.r[j] + K.diagonal[j] * da[j] + product[j]
    for i in range(n, K.size):
        step.u[i] = du = kkt.scale[i] * kkt.solution[i]
        da[i], dw[i] = product[i], -du
    for k in range(framed.slacks.count):
        j = at[k]
        step.s[k] = ds = sign[k] * da[j] + rhs.r_slack[k]
        step.lam[k] = dlam = (c[k] - lam[k] * ds) * system.per_s[k]
        dw[j] -= sign[k] * (dlam if system.lead[j] != k else 0.0)
    for j in range(K.size):
        k = system.lead[j]
        if k == NO_SLACK:
            continue
        step.lam[k] = dlam = sign[k] * dw[j]
        error, leeway = s[k] * dlam + lam[k] * step.s[k] - c[k], _leeway(system, rhs, k)
        if abs(error) > leeway and not is_congruent(framed.congruences, j):
            met = c[k] + math.copysign(leeway, error)
            if j < n:
                step.lam[k] = (met - lam[k] * step.s[k]) * system.per_s[k]
            else:
                step.s[k] = (met - s[k] * dlam) / lam[k]
