"""The step that lands on the softplus map."""

import math

from ..cones import product as cones
from ..cones.block import Move
from ..matrix.products import times_q
from ..matrix.stacked import row_of
from ..native.memory import add, copy, dot
from ..native.records import assign
from ..native.routines import routine
from ..prepare.form import Form
from .point import Point, residual_norm
from .rule import SHORT_OF_BOUNDARY, Rule, to_boundary

TRIALS = (1.0, 0.7, 0.45, 0.25, 0.1)
"""How far past the boundary to try, as shares of the way from there to a full step."""

BLOW_UP = 10.0
"""A step that would multiply the barrier by more than this is not to be trusted, and is cut."""

CUT = 0.85
"""A step that leaves a cone too far from the central path is cut to this share, until none is."""

FLOOR = 0.3
"""A retracted cone gets at least this share of the barrier that the step aims at."""

SHORT, APART = 0.7, 0.02
"""In a step below the first, x or the duals go on alone if they can add the second."""

WARY = 0.14
"""A wary rule stops a short step this much further from the boundary."""

BLOCKED = 0.05
"""A step shorter than this is blocked."""


@routine
def _barrier_after(form: Form, move: Move) -> float:
    return cones.try_move(form.cones, move) / form.slacks.degree


@routine
def _residual_after(rule: Rule, point: Point, form: Form, move: Move) -> float:
    """A step of α leaves 1 − α of each residual, and unequal lengths add their difference of QΔx.

    Retracting then lifts a λ and its s alike. `_barrier_after` must have seen the move last.
    """
    K, step, total, apart = form.data, rule.step, 0.0, move.primal - move.dual
    r, slacks, lift = rule.residual, form.slacks, rule.vectors.misfit
    for j in range(K.n):
        r[j] = (1.0 - move.dual) * point.r[j] + (apart * rule.Q_dx[j] if apart else 0.0)
    for i in range(K.n, K.size):
        r[i] = (1.0 - move.primal) * point.r[i]
    cones.keep_trial(form.cones, move)
    for k in range(slacks.count):
        lift[k] = rule.vectors.new_lam[k] - (point.lam[k] + move.dual * step.lam[k])
        total += ((1.0 - move.primal) * point.r_slack[k] - lift[k]) ** 2
    for k in range(slacks.count):
        if abs(lift[k]) > 4e-16 * (abs(point.lam[k]) + abs(step.lam[k])):
            j, push = slacks.at[k], slacks.sign[k] * lift[k]
            if j < K.n:
                r[j] -= push
            else:
                for p in range(K.indptr[j], K.indptr[j + 1]):
                    r[row_of(K, j, p)] -= K.values[p] * push
    return math.sqrt(total + dot(r, r, K.size))


@routine
def _stay_inside(rule: Rule, point: Point, form: Form) -> bool:
    """Set `rule.move` to stop short of the boundary. False if even that had to be cut."""
    K, step, move, trial = form.data, rule.step, rule.move, rule.trial
    dual, primal = to_boundary(rule, step, form)
    share = SHORT_OF_BOUNDARY - (WARY * (1.0 - min(dual, primal, 1.0)) if rule.wary else 0.0)
    trial.primal, trial.dual = min(1.0, share * primal), min(1.0, share * dual)
    move.primal = move.dual = safe = min(trial.primal, trial.dual)
    move.floor = trial.floor = rule.cut = 0.0
    move.barrier = _barrier_after(form, move)
    while move.barrier > BLOW_UP * max(point.measure.mu, rule.target) and move.primal > 1e-3:
        move.primal = move.dual = 0.5 * move.primal
        move.barrier = _barrier_after(form, move)
    if move.primal < safe:
        return False
    while cones.strays(form.cones, move) and move.primal > 1e-3:
        move.primal = move.dual = CUT * move.primal
        move.barrier = _barrier_after(form, move)
    if move.primal < safe:
        rule.cut = 1.0 - move.primal / safe
        return True
    if safe < SHORT and max(trial.primal, trial.dual) > safe + APART and not rule.blocked:
        times_q(K, step.u, rule.Q_dx)
        for j in range(K.n):
            rule.Q_dx[j] += K.diagonal[j] * step.u[j]
        trial.barrier = _barrier_after(form, trial)
        allowed = (1.0 - safe) * residual_norm(point, form)
        central = trial.barrier <= move.barrier and not cones.strays(form.cones, trial)
        if central and _residual_after(rule, point, form, trial) <= allowed:
            assign(move, trial)
    return True


@routine
def _cross(rule: Rule, point: Point, form: Form) -> bool:
    """Lengthen `rule.move` to the longest trial that beats it. Returns whether one did.

    A trial must not leave a higher barrier, and its residual must fall in line with its length.
    """
    move, trial, residual = rule.move, rule.trial, residual_norm(point, form)
    safe, highest = min(move.primal, move.dual), max(move.barrier, rule.target)
    for share in TRIALS:
        trial.primal = move.primal + share * (1.0 - move.primal)
        trial.dual = move.dual + share * (1.0 - move.dual)
        alpha = min(trial.primal, trial.dual)
        trial.floor = FLOOR * ((1.0 - alpha) * point.measure.mu + alpha * rule.target)
        barrier = _barrier_after(form, trial)
        allowed = (1.0 - 0.5 * (safe + alpha)) * residual
        if barrier <= highest and _residual_after(rule, point, form, trial) <= allowed:
            assign(move, trial)
            return True
        if safe == 1.0:
            break
    return False


@routine
def retract(rule: Rule, point: Point, form: Form) -> float:
    """Move along the step, past the boundary if that pays, and back. Returns the shorter length."""
    K, step, move = form.data, rule.step, rule.move
    trusted = _stay_inside(rule, point, form)
    may_cross = rule.implicit and trusted and form.slacks.count and not rule.blocked
    if not (may_cross and _cross(rule, point, form)):
        _barrier_after(form, move)
        cones.keep_trial(form.cones, move)
    add(point.u, move.primal, step.u, K.n)
    add(point.u + K.n, move.dual, step.u + K.n, K.size - K.n)
    copy(rule.vectors.new_lam, point.lam, form.slacks.count)
    copy(rule.vectors.new_s, point.s, form.slacks.count)
    alpha = min(move.primal, move.dual)
    rule.short_steps = rule.short_steps + 1 if alpha < BLOCKED else 0
    return alpha
