"""What one solve has done so far, over all of its attempts: the trace, and the best point."""

import numpy as np

from ..backends.backend import Backend
from ..jit import inner
from ..native.memory import Memory, reals
from ..native.records import Reals, Record, assign, record
from ..native.routines import routine
from ..native.system import now
from ..prepare.form import Answer, Form, to_user
from ..prepare.stacked import Stacked
from ..verdict.optimality import judge_point
from ..verdict.rule import Judge, Verdict
from .active_set import ActiveSet
from .point import Measure

GOING, SOLVED, STALLED, DIVERGING, ITERATION_LIMIT, TIME_LIMIT, PAUSED, OUTGROWN = range(8)
"""Why compiled code returned. After PAUSED, or OUTGROWN and a stronger backend, it can go on."""

NO_EVENT, POLISH, FIRST_NAMED_EVENT = range(3)
"""Python numbers the other events, and keeps their words."""

PAUSE_SECONDS = 0.1
"""Python gets a turn at least this often between iterations, to see a signal such as Ctrl-C."""


@record
class Row(Record):
    """A row of the trace, for the objective as it is minimised and without its constant."""

    objective: float
    primal: float
    dual: float
    gap: float
    mu: float
    step: float
    seconds: float
    factorizations: int  # in the solve so far
    krylov_iterations: int
    backend: int
    single: bool
    event: int


ROW_WORDS = len(Row._fields_)


@record
class Journal(Record):
    max_iterations: int
    watched: bool  # whether to pause after every row
    next_pause: float
    row: Row  # the next one
    rows: int
    table: Reals

    best: Verdict
    answer: Answer  # the best point, in the user's terms
    clean: bool  # whether its complementarity is exact
    trial: Answer


@routine
def lay_out_journal(journal: Journal, size: int, memory: Memory) -> None:
    journal.table = reals(memory, ROW_WORDS * (journal.max_iterations + 2))
    for answer in (journal.answer, journal.trial):
        answer.x, answer.w = reals(memory, size), reals(memory, size)


@inner
def open_journal(journal: Journal, backend: Backend, time_limit: float) -> None:
    work = backend.work
    work.started, work.factorizations, work.krylov_iterations = now(), 0, 0
    work.deadline, journal.next_pause = work.started + time_limit, work.started + PAUSE_SECONDS
    journal.rows, journal.row.event, journal.best.error = 0, NO_EVENT, np.nan


@routine
def examine(journal: Journal, judge: Judge, form: Form, whole: Stacked, point: Answer) -> None:
    """Judge a point of the form on the user's data."""
    to_user(form, whole, point, journal.trial, 1.0)
    judge_point(judge, whole, journal.trial)


@routine
def keep(journal: Journal, judge: Judge, clean: bool) -> None:
    """Keep the examined point if it is the best so far. Of two optimal ones, a clean one is."""
    error, best = judge.verdict.error, journal.best.error
    if error <= 1.0 and best <= 1.0 and clean != journal.clean:
        better = clean != 0
    else:
        better = not error > best
    if better:
        assign(journal.best, judge.verdict)
        journal.clean, kept, trial = clean, journal.answer, journal.trial
        kept.x, kept.w, trial.x, trial.w = trial.x, trial.w, kept.x, kept.w


@inner
def describe(row: Row, point: Measure | Verdict | ActiveSet) -> None:
    row.objective = point.objective
    row.primal = point.primal
    row.dual = point.dual
    row.gap = point.gap


@routine
def write_row(journal: Journal, backend: Backend, mu: float, step: float) -> int:
    """Add the row that was described, and say if a limit ends the solve or Python wants a turn."""
    row, work, time = journal.row, backend.work, now()
    row.mu, row.step, row.seconds = mu, step, time - work.started
    row.factorizations, row.krylov_iterations = work.factorizations, work.krylov_iterations
    row.backend, row.single = backend.kind, backend.single
    assign(journal.table + ROW_WORDS * journal.rows, row)
    journal.rows, row.event = journal.rows + 1, NO_EVENT
    if time > work.deadline:
        return TIME_LIMIT
    if journal.rows > journal.max_iterations:
        return ITERATION_LIMIT
    if journal.watched or time > journal.next_pause:
        journal.next_pause = time + PAUSE_SECONDS
        return PAUSED
    return GOING
