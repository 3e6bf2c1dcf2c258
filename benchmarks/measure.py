"""Time one solver on one problem, in a process of its own that is ended at the time limit."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from benchmarks.solvers import SOLVERS, Answer, Call
from solver import Problem

REPEAT_SECONDS = 0.1
"""A quick solve is repeated for this long, but at most twenty times, and the least time counts."""

AGAIN_SECONDS = 3.0
"""A slower one is repeated for this long, but at most three times: new memory slows the first."""


class Measured(NamedTuple):
    answer: Answer
    seconds: float
    peak_bytes: int
    """Of the whole process: the interpreter, the kernels and the problem's data included."""


def measure(
    name: str,
    problem: Problem,
    eps: float | None,
    limit: float,
    clock: Callable[[], float] = perf_counter,
    **options: Any,
) -> Measured:
    """Call `solver.warmup.warm_up` first: the child inherits the loaded kernels."""
    if name == "iqp":
        options["time_limit"] = limit
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(
        target=lambda: _run(SOLVERS[name](problem, eps, **options), clock, sender.send)
    )
    best: Measured | None = None
    child.start()
    sender.close()
    try:
        while receiver.poll(1.05 * limit + (2 if name == "iqp" or limit > 1 else 0.3)):
            best = receiver.recv()
        return best or Measured(Answer("time_limit", 0), limit, 0)
    except EOFError:
        return best or Measured(Answer("crashed", 0), limit, 0)
    finally:
        child.kill()
        child.join()


def row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(cells), "|", flush=True)


def _run(call: Call, clock: Callable[[], float], send: Callable[[Measured], None]) -> None:
    """Sends the first run at once, so that the limit is on one run, and the best at the end."""
    times: list[float] = []
    with threadpool_limits(1):
        while len(times) < 20 and sum(times) < (REPEAT_SECONDS if times[2:] else AGAIN_SECONDS):
            started = clock()
            outcome = call.timed()
            times.append(clock() - started)
            if len(times) == 1:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                peak *= 1 if sys.platform == "darwin" else 1024
                send(first := Measured(call.answer(outcome), times[0], peak))
            del outcome
    send(first._replace(seconds=min(times)))
