"""Starting points."""

from ..cones import product as cones
from ..cones.block import Depths
from ..matrix.stacked import Answer
from ..native.jit import exact_inner
from ..native.memory import copy, fill
from ..native.records import Reals
from ..native.routines import exact_routine
from ..newton.outright import least_squares
from ..newton.system import NewtonSystem
from ..prepare.form import Form
from .point import Point, evaluate
from .rule import Rule

IDLE = 1e5
"""A limit this many times further from zero than any that zero violates is taken to be idle."""

DEEPER = 30.0
"""A wary rule starts this many times further inside, and at least this far."""

LEAST_SHIFT = 1e-2
"""Every λ and s starts at least this far inside."""


@exact_routine
def cold_start(rule: Rule, point: Point, system: NewtonSystem, form: Form) -> None:
    """Mehrotra's start: one least-squares solve, shifted into the interior.

    The solve pulls each activity towards its feasible value nearest zero, and that pull is the
    first λ. An idle limit has no say in the solve or the shift; it only gets the mean barrier.
    """
    slacks, nearest, a = form.slacks, point.w, point.a
    far = IDLE * max(form.scaling.violation, 1.0)
    cones.weigh_start(form.cones, form.data, far, nearest)
    least_squares(system, form, nearest, point.u, a)
    for k in range(slacks.count):
        j, sign = slacks.at[k], slacks.sign[k]
        point.lam[k], point.s[k] = sign * (nearest[j] - a[j]), sign * a[j] - slacks.bound[k]
    _shift_inside(point, form, rule.depths, rule.vectors.new_lam, rule.wary != 0)
    evaluate(point, form)


@exact_inner
def _shift_inside(point: Point, form: Form, depths: Depths, e: Reals, wary: bool) -> None:
    """Shift λ and s along e until they are inside, and then further, to balance their products."""
    depths.lam, depths.s, depths.degree = 0.0, 0.0, 0
    cones.find_depths(form.cones, depths)
    lam_shift, s_shift, lam_sum, s_sum, products = 1.5 * depths.lam, 1.5 * depths.s, 0.0, 0.0, 0.0
    for k in range(form.slacks.count):
        lam, s = point.lam[k] + lam_shift * e[k], point.s[k] + s_shift * e[k]
        products, lam_sum, s_sum = products + lam * s, lam_sum + lam * e[k], s_sum + s * e[k]
    more_lam = max(0.5 * products / max(s_sum, 1e-300), LEAST_SHIFT)
    more_s = max(0.5 * products / max(lam_sum, 1e-300), LEAST_SHIFT)
    if wary:
        more_lam = DEEPER * max(lam_shift + more_lam, 1.0) - lam_shift
        more_s = DEEPER * max(s_shift + more_s, 1.0) - s_shift
    mu = (products + more_lam * s_sum + more_s * lam_sum) / max(
        depths.degree, 1
    ) + more_lam * more_s
    for k in range(form.slacks.count):
        point.lam[k] = point.lam[k] + lam_shift * e[k] + more_lam * e[k]
        point.s[k] += (s_shift + more_s) * e[k]
    cones.centre_idle(form.cones, s_shift + more_s, mu)


@exact_routine
def start_from(point: Point, form: Form, start: Answer, mu: float) -> None:
    """Keep a solution's v = λ − s, and put it on the softplus at the barrier `mu`."""
    K = form.data
    for j in range(K.size):
        point.u[j] = start.x[j] if j < K.n else -start.w[j]
    fill(point.lam, 0.0, 2 * form.slacks.count)
    evaluate(point, form)  # with s = 0, its residual is the slack
    copy(point.r_slack, point.s, form.slacks.count)
    cones.start_warm(form.cones, K, start.w, mu)
    evaluate(point, form)
