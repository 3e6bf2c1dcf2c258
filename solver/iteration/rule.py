"""What the step rules share."""

from ..cones.pairs import Pairs, lay_out_pairs
from ..jit import inner
from ..native.memory import Memory, reals
from ..native.records import Reals, Record, assign, record
from ..native.routines import routine
from ..newton.system import Aim, NewtonSystem, Step, fit_step, lay_out_step
from ..prepare.form import Form
from .point import Measure, Point


@record
class Move(Record):
    """How far to go along a step."""

    primal: float  # for x and s
    dual: float  # for the multipliers
    floor: float  # a pair that ends below this barrier is retracted to it
    barrier: float  # the mean that it leads to


@record
class Rule(Record):
    """How the point moves, and the step that is being worked out."""

    sigma: float  # the paper's fixed reduction of the barrier, or 0 for the predictor-corrector
    implicit: bool
    exponential: bool  # the map of earlier work in place of the softplus
    retract: bool  # whether a step may cross the boundary

    aim: Aim
    step: Step
    other: Step
    pairs: Pairs  # the cones' part of the point, the aim and the step
    centring: bool  # whether the step only returns to the path, at the barrier that it has
    target: float  # the barrier that the step aims at
    jammed: bool  # whether it gives up progress on purpose, to raise the barrier
    jams: int  # very short steps in a row
    residual_per_mu: float  # the ratio that a retraction may always keep
    move: Move
    trial: Move
    Q_dx: Reals
    scratch: Reals


@routine
def lay_out_rule(rule: Rule, size: int, cone_rows: int, memory: Memory) -> None:
    lay_out_pairs(rule.pairs, cone_rows, memory)
    lay_out_step(rule.step, size, memory)
    lay_out_step(rule.other, size, memory)
    rule.aim.c, rule.scratch = reals(memory, 2 * size), reals(memory, 3 * size)
    rule.Q_dx = reals(memory, size)


@routine
def fit_rule(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Place the steps' λ and s for this form, and point out the cones' part of each vector."""
    pairs, first = rule.pairs, form.scalars
    fit_step(rule.step, form)
    fit_step(rule.other, form)
    assign(pairs.cones, form.data.cones)
    pairs.lam, pairs.s = point.lam + first, point.s + first
    pairs.d_lam, pairs.d_s = rule.step.lam + first, rule.step.s + first
    pairs.lam_weight, pairs.s_weight = system.lam + first, system.s + first
    pairs.frames, pairs.c = system.refiner.turned.frames, rule.aim.c + first


@inner
def allow(aim: Aim, measure: Measure, degree: int, target: float, share: float) -> None:
    """Say how wrong a step that aims at the barrier `target` may be.

    An error in the equations is harmless while it is a small `share` of the residual it replaces,
    or adds little to the duality gap once multiplied by x or y. Equalities go by their own
    residual: behind the sides' larger one, an error that δ causes could last until μ is too low.
    """
    target = max(target, 1e-3 * measure.mu)
    gap = 0.1 * target * max(degree, 1)
    aim.dual = max(share * measure.dual_norm, gap / (1.0 + measure.x_sum))
    aim.primal = max(share * measure.primal_norm, gap / (1.0 + measure.y_sum))
    aim.equality = max(share * measure.equality_norm, gap / (1.0 + measure.y_sum))
    aim.complementarity = 0.1 * target
