"""The default rule's two directions, which are Mehrotra's.

Each cone keeps its own barrier μᵢ = λᵢsᵢ, so the point is exactly b_μᵢ(±vᵢ).
"""

from ..cones import product as cones
from ..cones.softplus import TINY
from ..native.memory import copy
from ..native.routines import routine
from ..newton.system import NewtonSystem, direction, solves_per_factorization
from ..prepare.form import Form
from .point import Point
from .retraction import BLOCKED
from .rule import Rule, set_tolerances, to_boundary

CORRECTOR_PAYS = 15.0
"""Solves per factorization from which an extra corrector saves more than it costs."""

LONG, MIDDLING = 0.9, 0.5
"""No corrector is tried on a step of the first length; of the second, only where it pays so."""

CONFINED = 0.8
"""In place of the second, after a step that the central path's neighbourhood has cut."""

STRAYED, CENTRING = 0.7, 0.5
"""If it cut off more than the first share, the next step is Newton's own, with σ at least this."""

MOST_CORRECTORS = 3


@routine
def predict(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Aim every barrier at zero: Δμᵢ = −μᵢ."""
    if form.slacks.count:  # with no inequality Newton's step is exact, and the corrector takes it
        cones.aim_at(form.cones, 0.0)
        set_tolerances(rule.rhs, point.measure, form.slacks.degree, point.measure.mu, True)
        direction(system, form, rule.rhs, rule.step)


@routine
def correct(rule: Rule, point: Point, system: NewtonSystem, form: Form, least_mu: float) -> None:
    """Aim at σμ and cancel the predictor's curvature: Δμᵢ = σμ − μᵢ − ΔλᵢΔsᵢ.

    σ = (μ_predicted/μ)³, but the target is never below `least_mu`.
    """
    step, slacks, mu = rule.step, form.slacks, max(point.measure.mu, TINY)
    dual, primal = to_boundary(rule, step, form)
    dual, primal, predicted = min(dual, 1.0), min(primal, 1.0), 0.0
    for k in range(slacks.count):
        predicted += (point.lam[k] + dual * step.lam[k]) * (point.s[k] + primal * step.s[k])
    sigma = min(predicted / (max(slacks.degree, 1) * mu), 1.0) ** 3
    rule.target = max(sigma * mu, min(least_mu, mu)) if slacks.count else least_mu

    reach = min(dual, primal)
    if rule.wary:
        rule.target = _wary_target(rule.target, mu, reach)
    rule.blocked = rule.short_steps >= 2 and reach < BLOCKED
    if rule.blocked:
        # The duals or slacks are far too small for this problem. Aim so high that even a step as
        # short as the predictor's multiplies μ by about four.
        cones.aim_at(form.cones, 3.0 * mu / max(reach, 1e-8))
    elif rule.cut > STRAYED:
        rule.target = max(rule.target, CENTRING * mu)
        cones.aim_at(form.cones, rule.target)
    else:
        cones.aim_at(form.cones, rule.target)
        cones.cancel_curvature(form.cones)
    set_tolerances(rule.rhs, point.measure, slacks.degree, rule.target, False)
    direction(system, form, rule.rhs, step)
    price = solves_per_factorization(system)
    if price and slacks.count and not rule.blocked:
        _recentre(rule, point, system, form, price)


@routine
def _wary_target(target: float, mu: float, reach: float) -> float:
    """After a short predictor, σ's power falls from 3 towards 1, as in SDPT3."""
    return mu * (target / mu) ** max(1.0 / 3.0, reach * reach)


@routine
def _recentre(rule: Rule, point: Point, system: NewtonSystem, form: Form, price: float) -> None:
    """Gondzio's correctors: push the barriers that would block a longer step towards the target."""
    reach = min(to_boundary(rule, rule.step, form))
    enough = CONFINED if rule.cut else MIDDLING
    for turn in range(1, MOST_CORRECTORS + 1):
        if reach >= (LONG if price >= turn * CORRECTOR_PAYS else enough):
            break
        cones.recentre(form.cones, min(1.0, 1.5 * reach + 0.1), rule.target)
        direction(system, form, rule.rhs, rule.other)
        before, reach = reach, min(to_boundary(rule, rule.other, form))
        if reach < 1.01 * before:
            break
        copy(rule.other.u, rule.step.u, point.unknowns)
