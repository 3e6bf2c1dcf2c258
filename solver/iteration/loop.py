"""The main loop, and the ways into it. Each returns why it stopped."""

from ..cones import product as cones
from ..native.memory import copy
from ..native.routines import routine
from ..newton.system import factor, has_failed, is_outgrown, restart_system
from ..prepare.form import from_user
from ..steps.active_set import guess_from
from ..steps.fixed_sigma import begin_fixed_sigma, fixed_sigma_step
from ..steps.point import evaluate
from ..steps.predictor_corrector import correct, predict
from ..steps.retraction import retract
from ..steps.start import cold_start, start_from
from .incumbent import examine, keep
from .monitor import SUSPICIOUS, begin_watch, diverges, has_stalled, is_past_its_best, screen
from .outcome import pack_certificate
from .polish import MISSES, finish, may_guess, ration_guesses, short_cut
from .refute import refute
from .run import Run, add_row
from .trace import DIVERGING, GOING, OUTGROWN, PAUSED, REFUTED, SOLVED, STALLED, describe

COLD_PATIENCE, WARM_PATIENCE = 30, 6
"""This many iterations without progress are a stall."""

HINT, REFUTALS = 3.0, 4
"""From this Farkas ratio on, each iterate is tried as a certificate; once it is suspicious, only so
many more are."""


@routine
def iterate(run: Run) -> int:
    """Step from an evaluated point until there is a reason to stop."""
    paper = run.fixed.sigma and run.form.slacks.count
    return _iterate_with_fixed_sigma(run) if paper else _iterate_by_prediction(run)


@routine
def _iterate_by_prediction(run: Run) -> int:
    form, point, system, rule = run.form, run.point, run.system, run.rule
    stop = GOING
    while stop == GOING:
        cones.update_scaling(form.cones)  # each cone's frame, and its slopes B₊ and B₋ there
        factor(system, form)  # H, from those slopes
        predict(rule, point, system, form)  # the step to μ = 0
        correct(rule, point, system, form, run.monitor.least_mu)  # the step to σμ
        if is_outgrown(system):
            return OUTGROWN
        alpha = retract(rule, point, form)  # (λ, s) = b_μ(±v)
        evaluate(point, form)
        stop = _observe(run, alpha)
    return stop


@routine
def _iterate_with_fixed_sigma(run: Run) -> int:
    form, point, system, stop = run.form, run.point, run.system, GOING
    while stop == GOING:
        alpha = fixed_sigma_step(run.fixed, run.rule, point, system, form, run.monitor.least_mu)
        if is_outgrown(system):
            return OUTGROWN
        stop = _observe(run, alpha)
    return stop


@routine
def _observe(run: Run, alpha: float) -> int:
    """Judge the evaluated point if it may be optimal, write its row, and say how to go on."""
    monitor, trace = run.monitor, run.trace
    measure, verdict = run.point.measure, run.judge.verdict
    optimal = unproved = False
    describe(trace.row, measure)
    if screen(monitor, run.point, run.form, run.judge.tolerance):
        submit_point(run)
        describe(trace.row, verdict)
        optimal, unproved = verdict.error <= 1.0, verdict.unproved != 0
        monitor.primal_error = monitor.dual_error = verdict.error
    stop = add_row(run, measure.mu / run.form.scaling.cost, alpha)
    if stop != GOING and stop != PAUSED:
        return SOLVED if run.best.verdict.error <= 1.0 else stop
    if (optimal or run.best.verdict.error <= 1.0) and finish(run, optimal):
        return SOLVED
    if (monitor.clear or unproved) and not optimal and short_cut(run):
        return SOLVED
    if not run.solvable and measure.farkas > HINT and run.refutals:
        run.refutals -= measure.farkas > SUSPICIOUS
        if refute(run, measure.farkas > SUSPICIOUS):
            pack_certificate(run.outcome, run)
            return REFUTED
    elif diverges(monitor, measure):
        return DIVERGING
    stalled = has_stalled(monitor, measure, run.rule.blocked, has_failed(run.system))
    spent = run.rule.wary and is_past_its_best(monitor, run.judge.tolerance)
    return STALLED if stalled or spent else stop


@routine
def submit_point(run: Run) -> None:
    """Judge the evaluated point on the user's data, and keep it if it is the best."""
    run.here.x, run.here.w = run.point.u, run.point.w
    examine(run.best, run.judge, run.form, run.whole, run.here)
    keep(run.best, run.judge, False)


@routine
def _begin(run: Run, patience: int, suspicious: bool) -> None:
    run.rule.short_steps, run.rule.blocked, run.rule.cut = 0, False, 0.0
    run.refutals = REFUTALS if run.as_written else 0
    ration_guesses(run)
    begin_fixed_sigma(run.fixed, run.rule, run.form)
    begin_watch(run.monitor, run.point, run.form.slacks.count, patience, suspicious)


@routine
def begin_cold(run: Run) -> int:
    """Make a starting point, with a first row."""
    restart_system(run.system, False)
    cold_start(run.rule, run.point, run.system, run.form)
    if is_outgrown(run.system):
        return OUTGROWN
    _begin(run, COLD_PATIENCE, not run.solvable)
    return _observe(run, 0.0)


@routine
def begin_warm(run: Run) -> int:
    """Start from the incumbent's `trial`, with a first row, and a guess for `guess_again`."""
    trace, point, form = run.trace, run.point, run.form
    restart_system(run.system, True)
    from_user(form, run.whole, run.best.trial, run.start)
    start_from(point, form, run.start, 0.0)
    _begin(run, WARM_PATIENCE, False)
    guess_from(run.guess, point, form, run.monitor.earlier)
    run.misses = MISSES if may_guess(run) else 0
    run.least_wrong = max(point.measure.primal_norm, point.measure.dual_norm)
    describe(trace.row, point.measure)
    solved = False
    if screen(run.monitor, point, form, run.judge.tolerance) and not run.judge.tolerance.relative:
        submit_point(run)
        describe(trace.row, run.judge.verdict)
        solved = run.judge.verdict.error <= 1.0
    stop = add_row(run, 0.0, 0.0)
    return SOLVED if solved else stop


@routine
def go_inside(run: Run) -> None:
    """Raise a warm start's μ to suit its residuals, which makes it interior and centred."""
    mu = max(0.3 * run.least_wrong * run.least_wrong, run.monitor.least_mu)
    restart_system(run.system, False)
    start_from(run.point, run.form, run.start, mu)
    _begin(run, WARM_PATIENCE, False)
    screen(run.monitor, run.point, run.form, run.judge.tolerance)


@routine
def return_to_best(run: Run) -> None:
    """Put the point back where this attempt was nearest to optimal, and judge it there."""
    copy(run.monitor.best, run.point.u, run.point.unknowns)
    evaluate(run.point, run.form)
    submit_point(run)
