"""The paper's step rule: a barrier that falls by a fixed σ, and a line search in float64.

It is Newton's method on the optimality conditions at μ = σ·mean|λs|, with complementarity imposed
in one of three ways.

    explicit      λ⊙s = μ is one more equation, and λ and s must stay positive.
    softplus      λ = b_μ(v) and s = b_μ(−v) with v = λ − s. On the way λ and s may go negative.
    exponential   λ = √μ·eᵛ and s = √μ·e⁻ᵛ, the map of earlier work; v is an unknown of its own.
"""

import math

from ..cones.implicit import aim_at_map, find_slopes, mend_frozen_step, misfit
from ..cones.nesterov_todd import aim_pairs, off_centre, scale_pairs
from ..jit import inner
from ..native.memory import Memory, add, copy, reals
from ..native.records import Reals, Record, record
from ..native.routines import exact_routine, routine
from ..newton.system import NewtonSystem, direction, factor, is_outgrown
from ..prepare.form import Form
from ..softplus import softplus
from .point import Point, evaluate, residual_norm
from .retraction import SHORT_OF_BOUNDARY, to_boundary
from .rule import Rule, allow

ARMIJO, BACKTRACKS = 1e-4, 30
FROZEN_ARMIJO, FROZEN_BACKTRACKS = 0.1, 8
"""A step from frozen factors that gains less or needs more has failed, and is taken afresh."""

CLOSER = 1e-4
"""An inexact step may not lower the residual norm. It is then allowed this share of its error."""


@record
class FixedSigma(Record):
    theta: float  # the forcing term, if factors are to be frozen
    lam: Reals  # where the map puts λ and s, which are the weights of the linearisation
    s: Reals
    v: Reals  # of the exponential map; scratch in a problem with cones, which never has that
    dv: Reals


@routine
def lay_out_fixed_sigma(fixed: FixedSigma, size: int, memory: Memory) -> None:
    fixed.lam, fixed.s = reals(memory, 2 * size), reals(memory, 2 * size)
    fixed.v, fixed.dv = reals(memory, 2 * size), reals(memory, 2 * size)


@routine
def begin_exponential(fixed: FixedSigma, point: Point, sides: int) -> None:
    for k in range(sides):
        fixed.v[k], fixed.dv[k] = 0.5 * math.log(point.lam[k] / point.s[k]), 0.0


@inner
def _image(
    fixed: FixedSigma, rule: Rule, point: Point, k: int, alpha: float
) -> tuple[float, float]:
    """Where the map puts pair k, which is α along the step."""
    if rule.exponential:
        v = fixed.v[k] + alpha * fixed.dv[k] if alpha else fixed.v[k]
        return math.sqrt(rule.target) * math.exp(v), math.sqrt(rule.target) * math.exp(-v)
    return softplus(point.lam[k] - point.s[k], rule.target)


@inner
def _misfits(rule: Rule, point: Point, k: int, lam: float, s: float) -> tuple[float, float]:
    """(r_λ, r_s). The softplus's are equal, so the smaller numbers' difference serves for both."""
    r_lam, r_s = point.lam[k] - lam, point.s[k] - s
    if rule.exponential:
        return r_lam, r_s
    return (r_lam, r_lam) if lam < s else (r_s, r_s)


@exact_routine
def linearize(fixed: FixedSigma, rule: Rule, point: Point, sides: int) -> None:
    """Set the weights and the right side of s̄·Δλ + λ̄·Δs = c, for the barrier `rule.target`."""
    for k in range(sides):
        if rule.implicit:
            # Eliminate Δv from Δλ = B₊Δv − r_λ and Δs = −B₋Δv − r_s, where B₊ : B₋ = λ̄ : s̄.
            lam, s = _image(fixed, rule, point, k, 0.0)
            r_lam, r_s = _misfits(rule, point, k, lam, s)
            fixed.lam[k], fixed.s[k], rule.aim.c[k] = lam, s, -(s * r_lam + lam * r_s)
        else:
            fixed.lam[k], fixed.s[k] = point.lam[k], point.s[k]
            rule.aim.c[k] = rule.target - point.lam[k] * point.s[k]


@routine
def linearize_cones(rule: Rule) -> None:
    """Likewise, straight into Newton's system."""
    pairs = rule.pairs
    if rule.implicit:
        find_slopes(pairs, rule.target, pairs.frames, pairs.lam_weight, pairs.s_weight)
        aim_at_map(pairs, rule.target)
    else:
        scale_pairs(pairs)
        aim_pairs(pairs, rule.target)


@routine
def fixed_sigma_step(
    fixed: FixedSigma, rule: Rule, point: Point, system: NewtonSystem, form: Form, least_mu: float
) -> float:
    """One iteration from an evaluated point. Returns α."""
    rule.target, rule.aim.predictor = max(rule.sigma * point.measure.mu, least_mu), False
    allow(rule.aim, point.measure, form.degree, rule.target, 0.01)
    if fixed.theta and system.refiner.prepared:
        linearize(fixed, rule, point, form.scalars)
        if _frozen_direction(fixed, rule, system, form):
            alpha = _line_search(fixed, rule, point, form, FROZEN_ARMIJO, FROZEN_BACKTRACKS)
            if alpha:
                return alpha
    linearize(fixed, rule, point, form.scalars)
    if form.data.cones.count:
        linearize_cones(rule)
    factor(system, form, fixed.lam, fixed.s)
    for _ in range(2):
        direction(system, form, rule.aim, rule.step)
        if is_outgrown(system):
            return 0.0
        alpha = _line_search(fixed, rule, point, form, ARMIJO, BACKTRACKS)
        if alpha or system.refiner.failed:
            break
        rule.aim.dual *= CLOSER
        rule.aim.primal *= CLOSER
        rule.aim.equality *= CLOSER
        rule.aim.complementarity *= CLOSER
    return alpha


@exact_routine
def _frozen_direction(fixed: FixedSigma, rule: Rule, system: NewtonSystem, form: Form) -> bool:
    """The paper's inexact Newton step, from the factors of an earlier matrix, if it is good enough.

    Only the slopes B₋ = s̄/(λ̄ + s̄) change between Newton matrices. A step from factors frozen at
    B₋* meets every linear equation exactly, and misses complementarity by e = (B₋* − B₋)·Δv alone.
    It is kept if ‖e‖ ≤ θ‖r_side + φ‖, with φ the misfit of the map.
    """
    aim, step, right, missed = rule.aim, rule.step, 0.0, 0.0
    for k in range(form.scalars):
        phi = -aim.c[k] / (fixed.lam[k] + fixed.s[k])
        aim.c[k] = -(system.lam[k] + system.s[k]) * phi
        right += (aim.r_side[k] + phi) ** 2
    if form.data.cones.count:
        aim_at_map(rule.pairs, rule.target)
        for k in range(form.scalars, form.sides):
            right += (aim.r_side[k] + rule.pairs.scaled[k - form.scalars]) ** 2
    direction(system, form, aim, step)
    if form.data.cones.count:
        missed = mend_frozen_step(rule.pairs, rule.target, fixed.v, fixed.dv)
    for k in range(form.scalars):
        lam, s, old_lam, old_s = fixed.lam[k], fixed.s[k], system.lam[k], system.s[k]
        drift = (old_s * lam - old_lam * s) / ((old_lam + old_s) * (lam + s))  # does not cancel
        e = drift * (step.lam[k] - step.s[k])
        step.lam[k] += e  # Δλ = B₊Δv − φ and Δs = −B₋Δv − φ, with the current slopes
        step.s[k] += e
        missed += e * e
    return missed <= fixed.theta**2 * right


@exact_routine
def _merit(fixed: FixedSigma, rule: Rule, point: Point, form: Form, alpha: float) -> float:
    """The norm of every residual at the evaluated point, which is α along the step."""
    total = residual_norm(point, form) ** 2
    if form.data.cones.count:
        pairs, mu = rule.pairs, rule.target
        total += 2.0 * misfit(pairs, mu) if rule.implicit else off_centre(pairs, mu)
    for k in range(form.scalars):
        if rule.implicit:
            lam, s = _image(fixed, rule, point, k, alpha)
            r_lam, r_s = _misfits(rule, point, k, lam, s)
            total += r_lam * r_lam + r_s * r_s
        else:
            total += (point.lam[k] * point.s[k] - rule.target) ** 2
    return math.sqrt(total)


@routine
def _line_search(
    fixed: FixedSigma, rule: Rule, point: Point, form: Form, share: float, tries: int
) -> float:
    """Halve the step until the residual norm falls; if it never does, stay and return 0."""
    step, origin, alpha = rule.step, rule.other.u, 1.0
    if not rule.implicit:
        dual, primal = to_boundary(point, step, form)
        alpha = min(1.0, SHORT_OF_BOUNDARY * min(dual, primal))
    for k in range(form.sides if rule.exponential else 0):
        from_lam = (point.lam[k] + step.lam[k]) / fixed.lam[k] - 1.0
        from_s = 1.0 - (point.s[k] + step.s[k]) / fixed.s[k]
        fixed.dv[k] = from_lam if fixed.lam[k] >= fixed.s[k] else from_s
    copy(point.u, origin, point.unknowns)
    before = _merit(fixed, rule, point, form, 0.0)
    for _ in range(tries):
        add(point.u, alpha, step.u, point.unknowns)
        evaluate(point, form)
        if _merit(fixed, rule, point, form, alpha) <= (1.0 - share * alpha) * before:
            add(fixed.v, alpha, fixed.dv, form.sides if rule.exponential else 0)
            return alpha
        copy(origin, point.u, point.unknowns)
        alpha *= 0.5
    evaluate(point, form)
    return 0.0
