"""The attempts that one solve makes, each when the one before has stalled.

An attempt runs in compiled code. Python is needed between attempts, and in one only for a callback,
a change of backend or a certificate.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from ..iteration import course, loop
from ..iteration.monitor import NEARLY
from ..iteration.polish import polish, pull_in
from ..iteration.trace import (
    DIVERGING,
    EVENTS,
    GOING,
    ITERATION_LIMIT,
    OUTGROWN,
    PAUSED,
    POLISH,
    REFUTED,
    SOLVED,
    STALLED,
)
from ..model.result import TraceRow
from ..model.settings import Settings
from ..trace import ROW_BYTES, Table
from .backend_choice import Backends
from .restarts import Restarts
from .workspace import Workspace

CALLED_OFF, RUNAWAY = -1, -2
"""The stops when the user's callback asked for it, and when x outgrows every boost of a cone."""

LAST_GUESSES = 4
"""A polish after a stall makes up to this many."""

_RESUMABLE = (GOING, PAUSED, OUTGROWN)


class Attempts:
    """Looks for an optimal point, which ends up in the run's incumbent.

    `refute()` is asked when an iterate diverges or an attempt stalls. If it says that there is no
    solution, the search ends as DIVERGING. Without it the problem is taken to be solvable and well
    scaled, so no other form of it is tried. `watch(row)` gets each row as it is made, and ends the
    search by returning True.
    """

    def __init__(
        self,
        workspace: Workspace,
        backends: Backends | None,
        settings: Settings,
        refute: Callable[[], bool] | None = None,
        watch: Callable[[TraceRow], Any] | None = None,
    ) -> None:
        self._workspace, self._run, self._backends = workspace, workspace.run, backends
        self._settings, self._refute, self._watch = settings, refute, watch
        self._trace, self._best = workspace.trace, workspace.best
        self.events: tuple[str, ...] = EVENTS
        self._last_w = np.zeros(0)
        self.watched_rows: list[TraceRow] = []

    def find(self, stop: int, lift: float = 0.0) -> int:
        """Go on from where `course.begin` stopped, and return the last stop.

        `lift` is the share of its diagonal that a rounded Q lacks to be convex.
        """
        if (stop := self._finish(stop)) != STALLED or self.is_good_enough:
            return stop
        restarts = Restarts(self._workspace, self._backends, lift)
        while event := restarts.next(self._last_w, self._refute is not None):
            if self._trace.rows > self._settings.max_iterations or self.is_good_enough:
                return STALLED
            self._note(event)
            if (stop := self._finish(course.begin(self._run, course.FROM_SCRATCH))) != STALLED:
                return STALLED if stop == ITERATION_LIMIT else stop  # the stall came first
        return RUNAWAY if restarts.runs_away else STALLED

    @property
    def is_good_enough(self) -> bool:
        """Whether a stall with semidefinite cones is so near the optimum that no more is tried."""
        eps, screened = (
            self._settings.eps_abs + self._settings.eps_rel,
            self._run.monitor.best_error,
        )
        error = screened if screened > 1.0 else self._best.verdict.error
        return bool(self._run.rule.wary and error * eps < NEARLY)

    def _finish(self, stop: int) -> int:
        """Iterate to the end; after a stall, polish, and then ask whether a solution exists."""
        run, best, refute = self._run, self._best.verdict, self._refute
        stop = self._go_on(stop)
        if stop == DIVERGING:
            if refute and refute():
                return stop
            run.monitor.suspicious = False
            stop = self._go_on(GOING)
        if stop == REFUTED:
            return stop
        if stop == STALLED:  # the best point is often from before its duals grew
            self._last_w = self._workspace.reals(run.point.w, run.form.data.size).copy()
        if stop != SOLVED:
            loop.return_to_best(run)
        if stop == STALLED and (polish(run, LAST_GUESSES, False) or best.error <= 1.0):
            stop = self._show(SOLVED)
        unclear = stop == STALLED or (stop == SOLVED and best.rows_in_doubt)
        if unclear and refute and pull_in(run, LAST_GUESSES):
            stop = self._show(SOLVED)
        doubtful = (stop == STALLED and not self.is_good_enough) or (
            stop == SOLVED and (best.rows_in_doubt or best.duals_in_doubt)
        )
        return DIVERGING if doubtful and refute and refute() else stop

    def _go_on(self, stop: int) -> int:
        """Resume the run until it has a reason to stop that Python cannot deal with."""
        while (stop := self._show(stop)) in _RESUMABLE:
            if stop == OUTGROWN:
                self._strengthen()
            stop = course.advance(self._run)
        return stop

    def _strengthen(self) -> None:
        if self._backends and (event := self._backends.strengthen()):
            self._note(event)

    def _show(self, stop: int) -> int:
        """Hand over the new rows."""
        if self._watch is None:
            return stop
        shown = len(self.watched_rows)
        for row in self._table(max(shown - 1, 0)).read()[bool(shown) :]:
            self.watched_rows.append(row)
            if self._watch(row) is True and stop not in (SOLVED, REFUTED):
                return CALLED_OFF
        return stop

    def _table(self, first: int) -> Table:
        trace, terms = self._trace, self._workspace.terms
        rows = ctypes.string_at(trace.table + first * ROW_BYTES, (trace.rows - first) * ROW_BYTES)
        return Table(rows, first, terms.sense, terms.constant, self.events, terms.factorizing)

    def _note(self, event: str) -> None:
        """Name an event in the next row."""
        self._trace.row.event = POLISH + 1 + len(self.events)
        self.events += (event,)
