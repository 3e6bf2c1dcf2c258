"""The default rule's two directions, which are Mehrotra's.

Each side keeps its own barrier μᵢ = λᵢsᵢ, so the point is exactly b_μᵢ(±vᵢ).
"""

from ..cones.nesterov_todd import aim_pairs, cancel_curvature, push, recentre_pairs
from ..native.memory import copy
from ..native.routines import routine
from ..newton.refinement import has_factors
from ..newton.system import NewtonSystem, direction
from ..prepare.form import Form
from ..softplus import TINY
from .point import Point
from .retraction import JAMMED, to_boundary
from .rule import Rule, allow

CORRECTOR_PAYS = 15.0
"""Solves per factorization from which an extra corrector saves more than it costs."""

LONG, MIDDLING = 0.9, 0.5
"""No corrector is tried on a step of the first length; of the second, only where it pays so."""

MOST_CORRECTORS = 3

CENTRED = 1e-3
"""A step to the path is allowed this share of the usual error."""


@routine
def _aim_at(rule: Rule, point: Point, form: Form, target: float) -> None:
    """Δμᵢ = target − μᵢ"""
    for k in range(form.scalars):
        rule.aim.c[k] = target - point.lam[k] * point.s[k]
    if form.data.cones.count:
        aim_pairs(rule.pairs, target)


@routine
def predict(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Aim every barrier at zero: Δμᵢ = −μᵢ."""
    aim = rule.aim
    _aim_at(rule, point, form, 0.0)
    if form.sides:  # with no inequality Newton's step is exact, and the corrector takes it
        aim.predictor = True
        allow(aim, point.measure, form.degree, point.measure.mu, 0.1)
        direction(system, form, aim, rule.step)


@routine
def correct(rule: Rule, point: Point, system: NewtonSystem, form: Form, least_mu: float) -> None:
    """Aim at σμ and cancel the predictor's curvature: Δμᵢ = σμ − μᵢ − ΔλᵢΔsᵢ.

    σ = (μ_predicted/μ)³, but the target is never below `least_mu`.
    """
    aim, step, sides, lam, s = rule.aim, rule.step, form.sides, point.lam, point.s
    mu = max(point.measure.mu, TINY)
    dual, primal = to_boundary(point, step, form)
    dual, primal, predicted = min(dual, 1.0), min(primal, 1.0), 0.0
    for k in range(sides):
        predicted += (lam[k] + dual * step.lam[k]) * (s[k] + primal * step.s[k])
    sigma = min(predicted / (max(form.degree, 1) * mu), 1.0) ** 3
    rule.target = target = max(sigma * mu, min(least_mu, mu)) if sides else least_mu

    reach = min(dual, primal)
    rule.jammed = rule.jams >= 2 and reach < JAMMED
    if rule.jammed:
        # The duals or slacks are far too small for this problem. Aim so high that even a step as
        # short as the predictor's multiplies μ by about four.
        _aim_at(rule, point, form, 3.0 * mu / max(reach, 1e-8))
    else:
        for k in range(form.scalars):
            aim.c[k] = target - lam[k] * s[k] - step.lam[k] * step.s[k]
        if form.data.cones.count:
            aim_pairs(rule.pairs, target)
            cancel_curvature(rule.pairs)
    aim.predictor = False
    allow(aim, point.measure, form.degree, target, 0.01)
    direction(system, form, aim, step)

    refiner, backend = system.refiner, system.refiner.backend
    price = backend.solves_per_preparation / (4.0 if backend.single else 1.0)  # each needs refining
    if sides and has_factors(refiner) and not (rule.jammed or refiner.stale):
        _recentre(rule, point, system, form, price)


@routine
def _recentre(rule: Rule, point: Point, system: NewtonSystem, form: Form, price: float) -> None:
    """Gondzio's correctors: push the barriers that would block a longer step towards the target."""
    step, target = rule.step, rule.target
    dual, primal = to_boundary(point, step, form)
    for turn in range(1, MOST_CORRECTORS + 1):
        reach = min(dual, primal)
        if reach >= (LONG if price >= turn * CORRECTOR_PAYS else MIDDLING):
            break
        wanted = min(1.0, 1.5 * reach + 0.1)
        for k in range(form.scalars):
            barrier = (point.lam[k] + wanted * step.lam[k]) * (point.s[k] + wanted * step.s[k])
            rule.aim.c[k] += push(barrier, target)
        recentre_pairs(rule.pairs, wanted, target)
        direction(system, form, rule.aim, rule.other)
        dual, primal = to_boundary(point, rule.other, form)
        if min(dual, primal) < 1.01 * reach:
            break
        copy(rule.other.u, step.u, point.unknowns)


@routine
def centre(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Newton's step to the path at the present barrier, where each cone's λ and s share an axis."""
    rule.target, rule.jammed, rule.aim.predictor = point.measure.mu, False, False
    _aim_at(rule, point, form, rule.target)
    allow(rule.aim, point.measure, form.degree, CENTRED * rule.target, 0.01)
    direction(system, form, rule.aim, rule.step)
