"""The optimality conditions, linearised at a solution or at a point of the central path.

With G = (I, A) and each activity's stiffness D, a change g of the dual equations and a shift h of
the limits move the point by

    Q·Δx − Gᵀ·Δw = −g        G·Δx + D⁻¹·Δw = h

At μ = 0, D is infinite where a limit is held and 0 where it is idle. This is the Newton matrix, and
it is symmetric, so the same solve gives a loss's gradient.
"""

import numpy as np

from ..cones import product as cones
from ..iteration.batch import Members, take_member
from ..iteration.run import Run, take_problem
from ..matrix.products import multiply, times_a
from ..matrix.stacked import Answer
from ..native.jit import inner
from ..native.memory import copy, fill, largest
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..newton.outright import factor_guess, step_to_guess
from ..newton.system import direction, factor, restart_system
from ..prepare.form import from_user, to_user
from ..steps.active_set import guess_from, measure_exactly, measure_plainly, noise_in, revise
from ..steps.point import evaluate
from ..steps.retraction import retract
from ..steps.rule import set_tolerances
from ..steps.start import start_from
from .singular import find_singular, solve_closely

KINK, OFF_PATH, APPROXIMATE = 4, 8, 16
"""Flags beside those of `find_singular`."""

NEXT_TO_ZERO, UNDECIDED = 1e-18, 1e3
"""At the first barrier, a limit whose indicator is within the second factor of 1 is at a kink."""

NEAR_THE_END = 1e-7
"""Semidefinite cones have no matrix at μ = 0, so this barrier stands in for that."""

GUESSES, CENTRING_STEPS = 5, 60


@record
class Linear(Record):
    """Each vector but `lower` is an x and then the multipliers, or is laid out like them."""

    smoothing: float
    point: Reals  # a solution, which becomes the point that was linearised at
    lower: Reals  # the share of each activity's shift h that is its lower limit's
    change: Reals  # (g, h), which becomes (Δx, Δw)
    flags: int


@routine
def linearise(run: Run, linear: Linear) -> None:
    """The form must hold every limit that can bind as the user wrote it."""
    whole, form, trial = run.whole, run.form, run.best.trial
    copy(linear.point, trial.x, whole.n)
    copy(linear.point + whole.n, trial.w, whole.size)
    from_user(form, whole, trial, run.start)
    restart_system(run.system, True)
    if (linear.smoothing or run.rule.wary) and form.slacks.count:
        mu = linear.smoothing * form.scaling.cost if linear.smoothing else NEAR_THE_END
        linear.flags = _centre(run, mu) | (0 if linear.smoothing else APPROXIMATE)
        run.here.x, run.here.w = run.point.u, run.point.w
        _take_point(run, linear, run.here)
    else:
        linear.flags = _hold(run, linear)
    linear.flags |= find_singular(run.system, form, run.guess.r)
    _share_limits(run, linear)


@inner
def _take_point(run: Run, linear: Linear, point: Answer) -> None:
    to_user(run.form, run.whole, point, run.best.trial, 1.0)
    copy(run.best.trial.x, linear.point, run.whole.n)
    copy(run.best.trial.w, linear.point + run.whole.n, run.whole.size)


@routine
def _hold(run: Run, linear: Linear) -> int:
    """Factor the matrix of the active set, and give the point its last digits from that."""
    form, guess, system, indicators = run.form, run.guess, run.system, run.monitor.noted
    start_from(run.point, form, run.start, NEXT_TO_ZERO)
    cones.find_indicators(form.cones, indicators)
    flags = 0
    for k in range(form.slacks.count):
        flags |= KINK if 1.0 / UNDECIDED < indicators[k] < UNDECIDED else 0
        indicators[k] = UNDECIDED
    guess_from(guess, run.point, form, indicators)
    for _ in range(GUESSES):
        factor_guess(system, form, guess)
        measure_plainly(guess, form)
        if guess.residual > noise_in(guess):
            step_to_guess(system, form, guess)
            measure_exactly(guess, form, run.judge.products)
            step_to_guess(system, form, guess)
            measure_plainly(guess, form)
        if max(guess.wrong, guess.residual) <= 1e3 * noise_in(guess):
            _take_point(run, linear, guess.answer)
            factor_guess(system, form, guess)
            return flags
        revise(guess, form)
    guess_from(guess, run.point, form, indicators)
    factor_guess(system, form, guess)
    return KINK


@routine
def _centre(run: Run, mu: float) -> int:
    """Newton's method for the point of the central path at `mu`, and the matrix there."""
    form, point, system, rule = run.form, run.point, run.system, run.rule
    start_from(point, form, run.start, mu)
    rule.target, rule.blocked, flags, alpha = mu, False, OFF_PATH, 0.0
    for _ in range(CENTRING_STEPS):
        cones.update_scaling(form.cones)
        factor(system, form)
        cones.aim_at(form.cones, mu)
        set_tolerances(rule.rhs, point.measure, 1, 1e-9 * mu, False)
        rule.rhs.complementarity = 1e-10 * mu
        direction(system, form, rule.rhs, rule.step)
        is_near = alpha == 1.0 and largest(rule.rhs.c, form.slacks.count) < 1e-6 * mu
        alpha = retract(rule, point, form)
        evaluate(point, form)
        if is_near:
            flags = 0
            break
    cones.update_scaling(form.cones)
    factor(system, form)
    return flags


@routine
def _share_limits(run: Run, linear: Linear) -> None:
    """On the central path each side's stiffness is μ over its slack squared."""
    K, a, w = run.whole, run.judge.u, linear.point + run.whole.n
    if linear.smoothing:
        copy(linear.point, a, K.n)
        times_a(K, linear.point, a)
    for j in range(K.size):
        if j >= K.linear or K.hi[j] == np.inf:
            linear.lower[j] = 1.0
        elif K.lo[j] >= K.hi[j]:
            linear.lower[j] = 0.5
        elif linear.smoothing:
            linear.lower[j] = 1.0 / (1.0 + ((a[j] - K.lo[j]) / (K.hi[j] - a[j])) ** 2)
        else:
            linear.lower[j] = w[j] > 0.0


@routine
def respond(run: Run, linear: Linear) -> None:
    """A variable that a bound holds first moves with that bound. The solve gives the rest."""
    K, pre, unit, cost = run.whole, run.form.presolve, run.form.scaling.unit, run.form.scaling.cost
    g, h, u, product, r = (
        linear.change,
        linear.change + K.n,
        run.judge.u,
        run.best.trial.w,
        run.guess.r,
    )
    is_held = run.best.trial.x
    fill(is_held, 1.0, K.n)
    for j in range(pre.n):
        is_held[pre.kept[j]] = run.system.kkt.scale[j] != 1.0
    for j in range(K.size):
        u[j] = h[j] if j < K.n and is_held[j] else 0.0
    multiply(K, u, product)
    for new in range(pre.size):
        j = pre.kept[new]
        if j < K.n:
            r[new] = -(g[j] + product[j] + K.diagonal[j] * u[j]) * cost * unit[new]
        else:
            r[new] = (h[j] - product[j]) / unit[new]
    linear.flags |= solve_closely(run.system, run.form, r)
    for new in range(pre.size):
        u[pre.kept[new]] += r[new] * unit[new] if new < pre.n else r[new] / (cost * unit[new])
    multiply(K, u, product)
    for j in range(K.n):
        g[j], h[j] = u[j], g[j] + product[j] + K.diagonal[j] * u[j] if is_held[j] else 0.0
    for i in range(K.n, K.size):
        h[i] = -u[i]


@record
class LinearBatch(Members):
    first: Linear  # the other members' vectors follow the first one's
    own: Linear
    is_fitted: bool  # whether the backend was chosen for the next member
    flags: Reals


@routine
def respond_for_members(run: Run, batch: LinearBatch, first: int, end: int) -> int:
    """Returns the member whose matrix needs Python to choose a backend, or else `end`."""
    linear, size = batch.own, run.whole.size
    linear.smoothing, width = batch.first.smoothing, run.whole.n + size
    for member in range(first, end):
        run.new_matrices |= take_member(run.given, batch, member)
        take_problem(run)
        if not run.ready or (run.rule.wary and not batch.is_fitted):
            return member
        batch.is_fitted = False
        linear.point, linear.lower = (
            batch.first.point + member * width,
            batch.first.lower + member * size,
        )
        linear.change = batch.first.change + member * width
        linearise(run, linear)
        respond(run, linear)
        batch.flags[member] = linear.flags
    return end
