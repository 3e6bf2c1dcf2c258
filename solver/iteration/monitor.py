"""Watches the iterate: whether to judge it, how low μ should go, and whether it is stuck."""

import math

import numpy as np

from ..cones.product import find_indicators
from ..cones.tolerances import Tolerance, gap_tolerance
from ..matrix.exact import ROUNDING
from ..native.jit import inner
from ..native.memory import Memory, copy, reals
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..prepare.form import Form
from ..steps.point import Measure, Point

SUSPICIOUS = 1e4
"""A Farkas or ray ratio above this, or μ raised by its square, hints at no solution."""

UNSEEN_TERMS = 30.0
"""The screen knows the largest term of a sum, and supposes that all may be this many times that."""

FIRST_SHARE = 0.05
"""The barrier first stops where the gap is this share of its tolerance; lower costs accuracy."""

LOWEST_SHARE = 1e-10
"""Each time that was not enough it goes ten times lower, down to this share."""

PROGRESS = 0.9
"""A residual has improved when it falls below this share of its record."""

FAILED_STEP = 6
"""A step whose solve failed counts as this many without progress: more of it will not help."""

LAST_STEPS = 3
"""Once the barrier can go no lower, this many steps without progress are a stall."""

RAISED, LEFT_BEHIND = 1.2, 1e-3
"""A blocked step is a new start if it takes μ the first factor above where the last one left it, or
if μ has since fallen to the second share of that."""

NEARLY, PAST_BEST = 1e-4, 5
"""A point that would pass at the first tolerance is nearly optimal. See `is_past_its_best`."""

EARLIER = 10.0
"""The indicators are noted each time that μ has fallen by this factor."""

FEW_UNDECIDED = 2
"""With so few limits undecided, guessing them costs less than iterating until they show."""


@record
class Monitor(Record):
    suspicious: bool  # whether to stop when the iterate looks like a certificate
    slowest: float  # the share of a residual that even a full step leaves
    patience: int  # this many iterations without progress are a stall

    primal_error: float  # the point's residuals over their tolerances, by a cheap and lax estimate
    dual_error: float
    best_error: float
    since_best: int  # iterations
    best: Reals  # the unknowns where that was

    least_mu: float  # no step aims lower
    share: float
    at_bottom: bool  # whether μ has reached a floor that can go no lower

    primal_record: float
    dual_record: float
    mu_record: float
    idle: int
    raised_mu: float

    noted_mu: float
    noted: Reals  # the indicators at that barrier
    earlier: Reals  # and when it was noted before
    clear: bool  # whether it has just been noted, and nearly every limit showed its way


@routine
def lay_out_monitor(monitor: Monitor, size: int, memory: Memory) -> None:
    monitor.best = reals(memory, 5 * size)
    monitor.noted, monitor.earlier = reals(memory, 2 * size), reals(memory, 2 * size)


@routine
def begin_watch(
    monitor: Monitor, point: Point, slacks: int, patience: int, suspicious: bool
) -> None:
    monitor.suspicious, monitor.patience, monitor.idle = suspicious, patience, 0
    monitor.since_best = 0
    monitor.least_mu, monitor.share, monitor.best_error = 0.0, FIRST_SHARE, np.inf
    monitor.primal_record = monitor.dual_record = monitor.mu_record = np.inf
    monitor.noted_mu, monitor.raised_mu = point.measure.mu, 0.0
    copy(point.u, monitor.best, point.unknowns)
    for k in range(slacks):
        monitor.noted[k] = monitor.earlier[k] = 1.0


@inner
def _is_finite(m: Measure) -> bool:
    """Not by `math.isfinite`, whose x − x is folded to 0 where sums may be reordered."""
    return abs(m.objective + m.mu + m.gap) < np.inf


@routine
def screen(monitor: Monitor, point: Point, form: Form, tolerance: Tolerance) -> bool:
    """Take note of an evaluated point, and say whether the judge might pass it."""
    m = point.measure
    eps = tolerance.absolute + tolerance.relative
    rounding = UNSEEN_TERMS * ROUNDING
    wanted = gap_tolerance(tolerance, m.objective)
    dual_room = tolerance.absolute + tolerance.relative * m.force + 1e-300
    monitor.primal_error = min(m.primal / eps, m.primal_norm / (rounding * m.primal_terms + 1e-300))
    monitor.dual_error = min(m.dual / dual_room, m.dual_norm / (rounding * m.dual_terms + 1e-300))
    gap_error = m.gap / (wanted + rounding * m.gap_terms)
    error = max(monitor.primal_error, monitor.dual_error, gap_error)
    monitor.since_best += 1
    if error <= max(monitor.best_error, 1.0) and _is_finite(m):
        monitor.best_error, monitor.since_best = error, 0
        copy(point.u, monitor.best, point.unknowns)

    monitor.clear = False
    if EARLIER * m.mu < monitor.noted_mu:
        _note_indicators(monitor, point, form)

    # A loose gap must not keep the barrier too high for each limit to be decided.
    decisive = 100.0 * eps * tolerance.cost_unit * max(form.slacks.degree, 1)
    _set_floor(monitor, m, form, min(wanted, decisive))
    return error <= 1.0


@inner
def _note_indicators(monitor: Monitor, point: Point, form: Form) -> None:
    """As μ falls by a factor, an active limit's indicator rises by it and an idle one's falls."""
    least = math.sqrt(math.sqrt(monitor.noted_mu / point.measure.mu))
    monitor.noted_mu = point.measure.mu
    monitor.noted, monitor.earlier = monitor.earlier, monitor.noted
    find_indicators(form.cones, monitor.noted)
    undecided = 0
    for k in range(form.slacks.count):
        now = monitor.noted[k]
        undecided += (now < least * monitor.earlier[k]) & (monitor.earlier[k] < least * now)
    monitor.clear = undecided <= FEW_UNDECIDED


@inner
def _set_floor(monitor: Monitor, m: Measure, form: Form, wanted: float) -> None:
    if 0.0 < m.mu <= 2.0 * monitor.least_mu:
        monitor.share *= 0.1
    lowest = LOWEST_SHARE * wanted
    floor = max(monitor.share * wanted, lowest)
    monitor.least_mu = floor * form.scaling.cost / max(form.slacks.degree, 1)
    monitor.at_bottom = floor == lowest and m.mu <= 2.0 * monitor.least_mu


@inner
def is_past_its_best(monitor: Monitor, tolerance: Tolerance) -> bool:
    """Near the optimum, the reduced matrix of semidefinite cones runs out of digits for good."""
    eps = tolerance.absolute + tolerance.relative
    return monitor.best_error * eps < NEARLY and monitor.since_best >= PAST_BEST


@inner
def diverges(monitor: Monitor, m: Measure) -> bool:
    risen = math.sqrt(m.mu / monitor.noted_mu) if monitor.raised_mu else 0.0
    return monitor.suspicious != 0 and max(m.farkas, m.ray, risen) > SUSPICIOUS


@routine
def has_stalled(monitor: Monitor, m: Measure, blocked: bool, failed: bool) -> bool:
    """Progress is a new record for a residual that is still too large, or for the barrier."""
    if not _is_finite(m):
        return True
    if m.mu < LEFT_BEHIND * monitor.raised_mu:
        monitor.raised_mu = 0.0
    if blocked and m.mu > RAISED * monitor.raised_mu:
        monitor.primal_record = monitor.dual_record = monitor.mu_record = np.inf
        monitor.raised_mu = m.mu
    monitor.idle += FAILED_STEP if failed else 1
    progress = max(PROGRESS, monitor.slowest)
    if monitor.primal_error > 1.0 and m.primal_norm < progress * monitor.primal_record:
        monitor.primal_record, monitor.idle = m.primal_norm, 0
    if monitor.dual_error > 1.0 and m.dual_norm < progress * monitor.dual_record:
        monitor.dual_record, monitor.idle = m.dual_norm, 0
    if 0.5 * monitor.least_mu < m.mu < progress * monitor.mu_record:
        monitor.mu_record, monitor.idle = m.mu, 0
    return monitor.idle >= (LAST_STEPS if monitor.at_bottom else monitor.patience)
