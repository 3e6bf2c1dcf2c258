"""The trace of one solve, over all of its attempts, and the limits on its length."""

from ..backends.backend import Backend
from ..cones.block import Guess
from ..cones.tolerances import Verdict
from ..native.jit import inner
from ..native.records import Reals, Record, assign, record
from ..native.routines import routine
from ..native.system import now
from ..steps.point import Measure

GOING, SOLVED, STALLED, DIVERGING, ITERATION_LIMIT, TIME_LIMIT, PAUSED, OUTGROWN = range(8)
"""Why compiled code returned. After PAUSED, or OUTGROWN and a stronger backend, it can go on."""

UNPREPARED, PACKED, REFUTED = range(8, 11)
"""Or the data need Python first; or the outcome is written, with a solution or a certificate."""

NO_EVENT, POLISH, WARM_START, RESTART_COLD = range(4)
EVENTS = "warm start", "restart cold"
"""The words of the events after POLISH. Python adds its own to them."""

FIGURES = 9
"""The numbers that begin an outcome."""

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
class Trace(Record):
    max_iterations: int
    watched: bool  # whether to pause after every row
    next_pause: float
    row: Row  # the next one
    rows: int
    table: Reals


@inner
def open_trace(trace: Trace, backend: Backend, time_limit: float) -> None:
    work = backend.work
    work.started, work.factorizations, work.krylov_iterations = now(), 0, 0
    work.deadline, trace.next_pause = work.started + time_limit, work.started + PAUSE_SECONDS
    trace.rows, trace.row.event = 0, NO_EVENT


@inner
def describe(row: Row, point: Measure | Verdict | Guess) -> None:
    row.objective = point.objective
    row.primal = point.primal
    row.dual = point.dual
    row.gap = point.gap


@routine
def write_row(trace: Trace, backend: Backend, mu: float, step: float) -> int:
    """Add the row that was described, and say if a limit ends the solve or Python wants a turn."""
    row, work, time = trace.row, backend.work, now()
    row.mu, row.step, row.seconds = mu, step, time - work.started
    row.factorizations, row.krylov_iterations = work.factorizations, work.krylov_iterations
    row.backend, row.single = backend.kind, backend.single
    assign(trace.table + ROW_WORDS * trace.rows, row)
    trace.rows, row.event = trace.rows + 1, NO_EVENT
    if time > work.deadline:
        return TIME_LIMIT
    if trace.rows > trace.max_iterations:
        return ITERATION_LIMIT
    if trace.watched or time > trace.next_pause:
        trace.next_pause = time + PAUSE_SECONDS
        return PAUSED
    return GOING
