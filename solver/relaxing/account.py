"""The account of several solves that the user sees as one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..engine.engine import Engine
from ..model.result import Result, Status, TraceRow
from ..model.start import WarmStart
from ..native.system import seconds


class Account:
    """The solves share the limits on time and iterations, and their rows form one trace."""

    def __init__(
        self,
        owner: Engine,
        on_iteration: Callable[[TraceRow], Any] | None,
        on_phase: Callable[[str], Any] | None,
    ) -> None:
        self._owner, self._on_iteration, self._on_phase = owner, on_iteration, on_phase
        self._started, self._rows, self._is_called_off = seconds(), 0, False
        self._parts: list[tuple[Result, str | None, int, float]] = []

    def solve(self, engine: Engine, start: WarmStart | bool | None, stage: str | None) -> Result:
        owner, run, elapsed = self._owner, engine.workspace.run, seconds() - self._started
        place = stage and f"relax: {stage}", self._rows, elapsed
        if self._is_called_off:
            return Result(Status.ITERATION_LIMIT, "on_iteration stopped the solve.")
        if self._rows > owner.settings.max_iterations:
            return Result(Status.ITERATION_LIMIT, "The iteration limit was reached.")
        if stage:
            run.time_limit, owner.inner = owner.workspace.run.time_limit - elapsed, engine
            run.trace.max_iterations = owner.settings.max_iterations - self._rows
            if self._on_phase:
                self._on_phase(f"finding {stage}")

        def watch(row: TraceRow) -> Any:
            answer = self._on_iteration and self._on_iteration(_placed(row, *place))
            self._is_called_off |= answer is True
            return answer

        result = Engine.solve(
            engine, start, self._on_iteration and watch, None if stage else self._on_phase
        )
        owner.inner, self._rows = None, self._rows + engine.workspace.trace.rows
        self._parts.append((result, *place))
        return result

    def close(self, result: Result) -> Result:
        """Give it the work of all the solves."""
        if len(parts := self._parts) > 1 or parts[0][0] is not result:
            traces = [(part.trace if part is result else part, place) for part, *place in parts]
            result.iterations, result.solve_seconds = (
                max(self._rows - 1, 0),
                seconds() - self._started,
            )
            result.factorizations = sum(part.factorizations for part, *_ in parts)
            result.krylov_iterations = sum(part.krylov_iterations for part, *_ in parts)
            result._defer(("trace",), _Trace(traces))
        return result


class _Trace:
    def __init__(self, parts: list[tuple[Any, list[Any]]]) -> None:
        self._parts = parts

    @property
    def trace(self) -> list[TraceRow]:
        return [
            _placed(row, *place)
            for part, place in self._parts
            for row in getattr(part, "trace", part)
        ]


def _placed(row: TraceRow, event: str | None, rows: int, elapsed: float) -> TraceRow:
    event = row.event if row.iteration else event or row.event
    return replace(row, iteration=rows + row.iteration, seconds=elapsed + row.seconds, event=event)
