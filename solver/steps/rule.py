"""What the step rules share."""

from ..cones import product as cones
from ..cones.block import Depths, Move, Vectors
from ..native.jit import inner
from ..native.memory import Memory, reals
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..newton.system import NewtonSystem, Rhs, Step, fit_step, lay_out_step
from ..prepare.form import Form
from .point import Measure, Point

SHORT_OF_BOUNDARY = 0.99


@record
class Rule(Record):
    """The step that is being worked out."""

    implicit: bool
    wary: bool  # with semidefinite cones, whose scaling is only good near the central path
    vectors: Vectors  # as the cones see the point, the step and Newton's system
    depths: Depths
    rhs: Rhs
    step: Step
    other: Step
    target: float  # the barrier that the step aims at
    longest: Move

    # The rest is the default rule's.
    blocked: bool  # whether it gives up progress on purpose, to raise the barrier
    cut: float  # the share of the last that was given up, to keep a cone near the central path
    short_steps: int  # in a row
    move: Move
    trial: Move
    Q_dx: Reals
    residual: Reals


@routine
def lay_out_rule(rule: Rule, point: Point, size: int, memory: Memory) -> None:
    at, rhs = rule.vectors, rule.rhs
    lay_out_step(rule.step, size, memory)
    lay_out_step(rule.other, size, memory)
    at.new_lam, at.new_s = reals(memory, 2 * size), reals(memory, 2 * size)
    at.c, at.misfit = reals(memory, 2 * size), reals(memory, 2 * size)
    rule.Q_dx, rule.residual = reals(memory, size), reals(memory, size)
    rhs.r, rhs.r_slack, rhs.c = point.r, point.r_slack, at.c


@routine
def fit_rule(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Place the steps' λ and s for this form, and show the cones their part of each vector."""
    at, rule.wary = rule.vectors, system.framed.congruences.count > 0
    fit_step(rule.step, form)
    fit_step(rule.other, form)
    at.lam, at.s, at.d_lam, at.d_s = point.lam, point.s, rule.step.lam, rule.step.s
    at.lam_weight, at.s_weight = system.lam, system.s
    cones.attach(form.cones, at)


@inner
def to_boundary(rule: Rule, step: Step, form: Form) -> tuple[float, float]:
    """The longest steps that keep λ and s inside, each capped at 2."""
    rule.longest.dual = rule.longest.primal = 2.0
    cones.limit_step(form.cones, step.lam, step.s, rule.longest)
    return rule.longest.dual, rule.longest.primal


@inner
def set_tolerances(rhs: Rhs, measure: Measure, degree: int, target: float, predictor: bool) -> None:
    """Say how wrong a step that aims at the barrier `target` may be.

    An error in the equations is harmless while it is a small share of the residual it replaces, or
    adds little to the duality gap once multiplied by x or y. Equalities go by their own residual:
    behind the inequalities' larger one, an error that δ causes could last until μ is too low.
    """
    target, share = max(target, 1e-3 * measure.mu), 0.1 if predictor else 0.01
    gap = 0.1 * target * max(degree, 1)
    rhs.dual = max(share * measure.dual_norm, gap / (1.0 + measure.x_sum))
    rhs.primal = max(share * measure.primal_norm, gap / (1.0 + measure.y_sum))
    rhs.equality = max(share * measure.equality_norm, gap / (1.0 + measure.y_sum))
    rhs.complementarity, rhs.predictor = 0.1 * target, predictor
