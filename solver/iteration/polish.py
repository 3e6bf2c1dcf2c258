"""Guesses at the active set: they make an optimal point clean, and begin a warm start."""

import numpy as np

from ..cones import product as cones
from ..native.jit import inner
from ..native.memory import copy
from ..native.records import assign
from ..native.routines import routine
from ..newton.kkt import has_factors, is_reduced
from ..newton.outright import factor_guess, step_to_guess
from ..newton.system import backend_of
from ..steps.active_set import (
    guess_from,
    measure_exactly,
    measure_plainly,
    noise_in,
    revise,
    take_least_x,
)
from .incumbent import examine, keep
from .run import Run, add_row
from .trace import GOING, POLISH, SOLVED, STALLED, describe

ACCEPTED, REVISED, STUCK = range(3)

GUESSES = 3
"""The most that one polish makes."""

SPARE_WORK, MOST_SPARE = 4e6, 32
"""An attempt may make as many guesses as take this work, up to this number."""

FEWEST_SPARE, FEWEST_IF_TIGHT, TIGHT = 2, 7, 1e-8
"""A large problem still gets some; more at a tight `eps_rel`, where a clean answer is expected."""

FLOOR_FALLS = 0.01
"""When a polish fails, the barrier's floor falls by this factor, to make the active set clearer."""

ROUNDS = 8
"""The most steps from one factorization."""

EXACT = 1e-3
"""A point within this share of its tolerances needs no more steps."""

DOUBTFUL = 1e-9
"""A guess that is wrong by less, in scaled units, may still pass, so the judge is asked."""

RUNAWAY = 1e3
"""A polish that makes the point this many times larger has met equations with no solution."""

MISSES = 3
"""A warm start gives up guessing after this many guesses that gain nothing."""


@inner
def may_guess(run: Run) -> bool:
    """Steps at μ = 0 need a factorization each."""
    return run.polishes != 0 and has_factors(run.system.kkt) and not is_reduced(run.system.kkt)


@inner
def ration_guesses(run: Run) -> None:
    """Half of an attempt's guesses are kept for cleaning its optimal point."""
    K, price = run.form.data, backend_of(run.system).solves_per_preparation
    work = (K.indptr[K.size] + 10 * K.size) * (4.0 + price)
    fewest = FEWEST_IF_TIGHT if 0.0 < run.judge.tolerance.relative <= TIGHT else FEWEST_SPARE
    run.spare_guesses = int(max(fewest, min(SPARE_WORK / (1.0 + work), MOST_SPARE)))
    run.kept_guesses = (run.spare_guesses + 1) // 2


@inner
def _polish_within(run: Run, guesses: int) -> bool:
    return guesses > 0 and may_guess(run) and polish(run, min(guesses, GUESSES), False) != 0


@inner
def short_cut(run: Run) -> bool:
    """Try to jump to the optimum, unless the factors are to be reused or are in float32."""
    plain = not (run.system.theta or backend_of(run.system).single)
    return plain and _polish_within(run, run.spare_guesses - run.kept_guesses)


@inner
def finish(run: Run, optimal: bool) -> bool:
    """Clean an optimal point, or say that another iteration may make its active set clear."""
    if not run.polishes or not (run.judge.tolerance.relative or run.best.verdict.duals_in_doubt):
        return True
    if _polish_within(run, run.spare_guesses):
        return True
    if may_guess(run) and run.spare_guesses > 1 and not run.monitor.at_bottom:
        run.monitor.share *= FLOOR_FALLS
        run.monitor.least_mu *= FLOOR_FALLS
        return False
    if optimal:
        _snap(run)
    return True


@inner
def _submit(run: Run) -> float:
    examine(run.best, run.judge, run.form, run.whole, run.guess.answer)
    keep(run.best, run.judge, True)
    return run.judge.verdict.error


@routine
def _try_guess(run: Run, enough: float, farthest: float, smallest: bool) -> int:
    """Step to the guess's point, for as long as steps gain. Its error must be at most `enough`."""
    guess, form, system, verdict = run.guess, run.form, run.system, run.judge.verdict
    factor_guess(system, form, guess)
    if smallest:
        take_least_x(guess, system, form)
    measure_plainly(guess, form)
    error = moved = np.inf
    for turn in range(ROUNDS):
        if turn == 1:  # the plain residual may be mostly rounding
            measure_exactly(guess, form, run.judge.products)
        residual, moved_before = guess.residual, moved if turn > 1 else np.inf
        moved = step_to_guess(system, form, guess)
        if turn == 0:
            measure_plainly(guess, form)
        else:
            measure_exactly(guess, form, run.judge.products)
        if not guess.size <= farthest:
            return STUCK
        noise = noise_in(guess)
        if not guess.wrong <= DOUBTFUL + noise:
            break
        if turn == 0 and guess.residual > 10.0 * noise:
            continue
        error = min(error, _submit(run))
        # Where rounding hides the residual, only the steps show whether x has its digits.
        unsure = verdict.duals_in_doubt != 0 and 0.1 * noise < moved < 0.5 * moved_before
        gaining = verdict.error > EXACT and (turn == 0 or guess.residual < 0.5 * residual)
        if not (unsure or gaining):
            break
    if error <= enough:
        return ACCEPTED
    return REVISED if revise(guess, form) else STUCK


@inner
def _write_polish(run: Run) -> None:
    run.trace.row.event = POLISH
    describe(run.trace.row, run.best.verdict)
    add_row(run, 0.0, 1.0)


@routine
def polish(run: Run, guesses: int, smallest: bool) -> bool:
    """Guess from the evaluated point, for as long as each guess improves on the last.

    A polish that succeeds is one more row of the trace; one that fails leaves none, and leaves the
    point as it was. With `smallest`, each guess takes the least x that it allows.
    """
    guess, kkt, measure = run.guess, run.system.kkt, run.point.measure
    if is_reduced(kkt):
        return False
    assign(run.learnt, kkt.regularisation)
    failed, outcome, wrong = kkt.failed, STUCK, np.inf
    guess_from(guess, run.point, run.form, run.monitor.earlier)
    for _ in range(guesses):
        outcome = _try_guess(run, 1.0, RUNAWAY * (1.0 + measure.x_sum + measure.y_sum), smallest)
        run.spare_guesses -= 1
        if outcome != REVISED or not guess.wrong + guess.off_surface < wrong:
            break
        wrong = guess.wrong + guess.off_surface
    if outcome == ACCEPTED:
        _write_polish(run)
        return True
    assign(kkt.regularisation, run.learnt)
    kkt.failed, kkt.prepared = failed, False
    return False


@routine
def pull_in(run: Run, guesses: int) -> bool:
    """Look for an optimal point nearer to zero: an x that has drifted far out loses digits."""
    if not may_guess(run) or run.trace.rows > run.trace.max_iterations:
        return False
    best = run.best.verdict
    best.error = max(best.error, 1.0)  # so that any optimal point replaces it
    return polish(run, guesses, True) != 0


@routine
def _snap(run: Run) -> None:
    """Clean an optimal point without a solve: zero each slack or dual that is too small to miss.

    Thousands of them can add up in one equation, and cost it digits. Then the point stays as it is.
    """
    point, form, guess, answer = run.point, run.form, run.guess, run.guess.answer
    eps = run.judge.tolerance.absolute + run.judge.tolerance.relative
    K, small, best, verdict = form.data, 0.3 * eps, run.best.verdict, run.judge.verdict
    guess_from(guess, point, form, run.monitor.earlier)
    copy(point.w, answer.w, K.size)
    for j in range(K.n):
        answer.x[j] = max(K.lo[j], min(point.u[j], K.hi[j]))
    cones.snap(form.cones, K, point.u, small, answer)
    examine(run.best, run.judge, form, run.whole, answer)
    harmless = verdict.primal <= eps + 2.0 * best.primal and verdict.dual <= eps + 2.0 * best.dual
    if harmless and verdict.error <= 1.0:
        keep(run.best, run.judge, True)
        _write_polish(run)


@routine
def guess_again(run: Run) -> int:
    """From an old solution: a row of the trace for each guess, while they gain.

    While the active set is nearly right a few finish. If they do not, this returns STALLED, with
    the best of them in `run.start`.
    """
    guess, trace, K = run.guess, run.trace, run.form.data
    stop = GOING
    while stop == GOING and run.misses > 0:
        # A point that only just passes is left to the iteration, which can tell if it runs away.
        outcome = _try_guess(run, EXACT if run.judge.tolerance.relative else 1.0, np.inf, False)
        if outcome == ACCEPTED:
            describe(trace.row, run.best.verdict)
            add_row(run, 0.0, 1.0)
            return SOLVED
        wrong = max(guess.wrong, guess.residual)
        if outcome == STUCK:
            run.misses = 0
        elif not wrong < 0.9 * run.least_wrong:
            run.misses -= 1
        if wrong < run.least_wrong:
            run.least_wrong = wrong
            copy(guess.u, run.start.x, K.n)
            copy(guess.answer.w, run.start.w, K.size)
        describe(trace.row, guess)
        stop = add_row(run, 0.0, 1.0)
    return STALLED if stop == GOING else stop
