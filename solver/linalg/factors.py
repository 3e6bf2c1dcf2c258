"""Where a sparse factorization lives, as compiled code sees it. `ldl.Factor` owns the memory."""

from ..native.jit import inner
from ..native.records import Ints, Reals, Record, Singles, record
from .machine import increment


@record
class Factors(Record):
    plan: Ints
    values: Reals  # of K₀, in its own order
    single: bool  # whether the numbers are float32
    numbers64: Reals  # pivots, their inverses and masses, L, then room for a solve
    numbers32: Singles  # the same memory
    floor: float  # the least size of a replaced pivot

    threads: int
    schedule: Ints
    tasks: int
    progress: Ints  # a flag for each finished panel, the next task's number, the next thread's
    replaced: Reals  # pivots, by each thread
    positions: Ints  # this and the scratch hold one stretch for each thread
    positions_each: int
    scratch64: Reals
    scratch32: Singles
    scratch_each: int
    share_solves: bool  # then the scratch ends with what each panel sends on, going forward
    forward: bool  # which substitution the threads are at


@inner
def begin_tasks(factors: Factors, panels: int) -> None:
    for k in range(panels + 2):
        factors.progress[k] = 0


@inner
def join_in(factors: Factors, panels: int) -> int:
    """A number for the calling thread, from 0."""
    return increment(factors.progress + (panels + 1))


@inner
def next_task(factors: Factors, panels: int, forward: bool) -> tuple[int, int, int]:
    """The places in the schedule that this thread is to work on, as a range; empty at the end."""
    taken, starts = increment(factors.progress + panels), factors.schedule + panels
    if taken >= factors.tasks:
        return 0, 0, 1
    if forward:
        return starts[taken], starts[taken + 1], 1
    return starts[factors.tasks - taken] - 1, starts[factors.tasks - taken - 1] - 1, -1
