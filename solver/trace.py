"""The trace as the user sees it: a `TraceRow` for each iteration.

A pickled `Result` names `Table` by this path and holds its rows, so neither may change.
"""

import ctypes
from typing import Any, NamedTuple

from .backends.backend import KRYLOV
from .iteration.trace import Row
from .model.result import TraceRow

ROW_BYTES = ctypes.sizeof(Row)


class Table(NamedTuple):
    """A copy of some rows, and what it takes to read them."""

    rows: bytes
    first: int
    """The first one's iteration. Unless that is 0, its counts of work start from the solve's."""
    sense: float
    constant: float
    events: tuple[str, ...]
    """The words of the events after `POLISH`."""
    factorizing: Any
    """The backend's name in a row that is not MINRES's."""

    def read(self) -> list[TraceRow]:
        events = (None, "polish", *self.events)
        trace, before = [], Row()
        for iteration, offset in enumerate(range(0, len(self.rows), ROW_BYTES), self.first):
            row = Row.from_buffer_copy(self.rows, offset)
            trace.append(
                TraceRow(
                    iteration=iteration,
                    objective=self.sense * row.objective + self.constant,
                    primal_residual=row.primal,
                    dual_residual=row.dual,
                    gap=row.gap,
                    mu=row.mu,
                    step=row.step,
                    factorized=row.factorizations > before.factorizations,
                    krylov_iterations=row.krylov_iterations - before.krylov_iterations,
                    seconds=row.seconds,
                    precision="float32" if row.single else "float64",
                    event=events[row.event],
                    backend="minres" if row.backend == KRYLOV else self.factorizing,
                )
            )
            before = row
        return trace
