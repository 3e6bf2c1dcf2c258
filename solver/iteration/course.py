"""The course of a solve that goes well: a warm start, a cold one if that fails, and the outcome."""

import numpy as np

from ..native.jit import inner
from ..native.routines import routine
from .loop import begin_cold, begin_warm, go_inside, iterate
from .outcome import pack
from .polish import guess_again
from .run import Run, take_problem
from .trace import (
    GOING,
    ITERATION_LIMIT,
    OUTGROWN,
    PACKED,
    PAUSED,
    RESTART_COLD,
    SOLVED,
    STALLED,
    UNPREPARED,
    WARM_START,
)

FROM_SCRATCH, FROM_LAST, FROM_TRIAL = range(3)
"""Where a solve starts: nowhere, at the last solve's answer, or at the incumbent's `trial`."""

WARM_BEGINS, GUESSING, WARM, COLD_BEGINS, COLD = range(5)
"""What `advance` does next."""


@routine
def solve_plainly(run: Run, start: int) -> int:
    """Take the data and solve. Any stop but PACKED leaves the rest to Python."""
    take_problem(run)
    if run.crossed != -1 or not (run.ready and run.convex):
        return UNPREPARED
    return conclude(run, begin(run, start))


@inner
def conclude(run: Run, stop: int) -> int:
    if stop != SOLVED or _in_doubt(run):
        return stop
    pack(run.outcome, run)
    return PACKED


@routine
def begin(run: Run, start: int) -> int:
    if start == FROM_LAST:
        trial, last = run.best.trial, run.best.answer
        trial.x, trial.w, last.x, last.w = last.x, last.w, trial.x, trial.w
    run.stage = COLD_BEGINS if start == FROM_SCRATCH else WARM_BEGINS
    run.trace.row.event = run.trace.row.event if start == FROM_SCRATCH else WARM_START
    return advance(run)


@routine
def advance(run: Run) -> int:
    """Go on until there is a reason to stop.

    A warm start that does not lead straight to the optimum is given up, and proves nothing: far
    out, rounding can hide what a cold start would find.
    """
    stop = GOING
    while stop == GOING:
        stop = _take_stage(run)
        if run.stage == GUESSING and stop == STALLED:
            go_inside(run)
            run.stage, stop = WARM, GOING
        elif run.stage <= WARM and (stop == STALLED or (stop == SOLVED and _in_doubt(run))):
            run.best.verdict.error, run.trace.row.event = np.nan, RESTART_COLD
            run.stage, stop = COLD_BEGINS, GOING
        if stop == GOING and run.trace.rows > run.trace.max_iterations:
            return ITERATION_LIMIT
        if stop == GOING and run.trace.watched:
            return PAUSED
    return stop


@inner
def _take_stage(run: Run) -> int:
    if run.stage == WARM_BEGINS:
        run.stage = GUESSING
        return begin_warm(run)
    if run.stage == COLD_BEGINS:
        stop = begin_cold(run)
        run.stage = COLD_BEGINS if stop == OUTGROWN else COLD
        return stop
    return guess_again(run) if run.stage == GUESSING else iterate(run)


@inner
def _in_doubt(run: Run) -> bool:
    return run.best.verdict.rows_in_doubt != 0 or run.best.verdict.duals_in_doubt != 0
