"""Many problems of one shape, solved without a return to Python."""

from ..matrix.stacked import Given, Source
from ..native.jit import inner
from ..native.memory import copy
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..native.system import now
from .course import FROM_SCRATCH, advance, conclude, solve_plainly
from .run import Run
from .trace import FIGURES, PACKED, PAUSE_SECONDS, PAUSED, REFUTED, UNPREPARED


@record
class Stack(Record):
    """A part of the data, member after member. With a width of 0 the members share it."""

    values: Reals
    width: int


@record
class Members(Record):
    count: int
    vectors: Stack  # what `Given.vectors` holds
    Q: Stack  # the stored values
    A: Stack
    C: Stack


@record
class Batch(Members):
    outcomes: Reals  # see `pack`
    relaxes: bool  # so that a certificate is not the end
    stop: int  # UNPREPARED if the last member that was tried needs Python


@inner
def _point_at(source: Source, stack: Stack, member: int) -> int:
    if stack.width:
        source.values = stack.values + member * stack.width
    return stack.width


@inner
def take_member(given: Given, members: Members, member: int) -> bool:
    """Returns whether its matrices are its own."""
    given.vectors = members.vectors.values + member * members.vectors.width
    own = _point_at(given.Q, members.Q, member) + _point_at(given.A, members.A, member)
    return own + _point_at(given.C, members.C, member) > 0


@routine
def solve_members(run: Run, batch: Batch, first: int) -> int:
    """Solve from member `first` on, and return the next that is to be solved.

    This stops after one that needs Python, and now and then to give Python a turn.
    """
    width, pause = FIGURES + run.whole.n + run.whole.size, now() + PAUSE_SECONDS
    for member in range(first, batch.count):
        run.new_matrices |= take_member(run.given, batch, member)
        batch.stop = solve_plainly(run, FROM_SCRATCH)
        while batch.stop == PAUSED:
            batch.stop = conclude(run, advance(run))
        if batch.stop != PACKED and (batch.stop != REFUTED or batch.relaxes):
            batch.stop = UNPREPARED
            return member + 1
        copy(run.outcome, batch.outcomes + member * width, width)
        if now() > pause:
            return member + 1
    return batch.count
