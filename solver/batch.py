"""`solve_batch`: many problems at once."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, overload

import numpy as np

from .driver import checked_problem, checked_settings, load_core, new_engine
from .engine.conflict import Conflict
from .engine.crew import Crew
from .engine.engine import in_own_terms, solve_alone
from .engine.members import StackedData
from .engine.outcome import Outcome
from .iteration.batch import Batch, solve_members
from .iteration.outcome import OBJECTIVE
from .iteration.trace import FIGURES, UNPREPARED
from .model.errors import InputError
from .model.problem import Problem
from .model.result import SOLVED, Result, Status
from .model.settings import Settings
from .model.start import WarmStart
from .native.records import address
from .verdict import report


def solve_batch(
    problem: Problem | Iterable[Problem],
    updates: Mapping[str, Any] | None = None,
    settings: Settings | None = None,
    **overrides: Any,
) -> Sequence[Result]:
    """Solve one problem for each row of `updates`, or each problem of a list.

    `updates` maps any of q, l, u, d, lb and ub to an array with one row for each member. It maps Q,
    A or C to a 3-d array, or to one row of stored values for each member, in the order of
    `problem.A.data`. Each member starts cold, and gets the result that `solve` would give it,
    without a trace. `threads` solve members side by side, and a limit holds for each member.
    """
    if isinstance(updates, Settings) and settings is None:
        updates, settings = None, updates
    settings = checked_settings(settings, overrides)
    load_core()
    crew = Crew(settings, new_engine)
    if isinstance(problem, Problem):
        return StackedResults(StackedData(checked_problem(problem), updates, crew), crew)
    if updates:
        raise InputError("updates change one problem, so they cannot go with a list of problems.")
    problems = map(checked_problem, problem)  # each as it is when it is yielded
    return crew.map(lambda member: _without_trace(crew.new_engine(member).solve()), problems)


def _without_trace(result: Result) -> Result:
    result.trace = []
    return result


class StackedResults(Sequence[Result]):
    """The results of a stacked batch. Each is made when it is first asked for."""

    def __init__(self, data: StackedData, crew: Crew) -> None:
        self._terms, self._lowered = data.terms, data.lowered
        self.outcomes = np.zeros((data.count, FIGURES + data.terms.n + data.terms.size))
        self.made: dict[int, Result] = {}
        """Those that have been asked for, and those that needed Python."""
        crew.map(lambda piece: self._solve(piece, data, crew), data.pieces(crew.threads))
        self._note_infeasible(data, crew.settings)

    def _solve(self, piece: range, data: StackedData, crew: Crew) -> None:
        engine, batch = crew.engine(data.template), Batch(len(piece))
        kept, run = data.point_at(piece, batch, engine.workspace), engine.workspace.run
        batch.outcomes, done = address(self.outcomes[piece.start :]), 0
        batch.relaxes = bool(engine.settings.relax)
        while done < len(piece) and not crew.is_stopped:
            if self._lowered and self._lowered.needs_python:
                done, is_new = done + 1, data.has_matrices
            else:
                done = solve_members(run, batch, done)
                if batch.stop != UNPREPARED:
                    continue
                is_new = data.has_matrices or bool(run.rebuilt)  # and Python has not seen that form
            engine.workspace.take(data.member(piece[done - 1]), is_new)
            self.made[piece[done - 1]] = _without_trace(engine.solve())
            engine.workspace.take(data.template, data.has_matrices)
        del kept

    def _note_infeasible(self, data: StackedData, settings: Settings) -> None:
        """Keep the data of the members with a certificate, whose conflicts may be read later."""
        members = np.flatnonzero(self.outcomes[:, OBJECTIVE] == np.inf)
        self._infeasible = dict(zip(members.tolist(), data.kept(members), strict=True))
        self._solve_lp = partial(solve_alone, settings, settings.time_limit or np.inf)

    def __len__(self) -> int:
        return len(self.outcomes)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        chosen = range(len(self.outcomes))[index]
        if isinstance(chosen, range):
            return [self[member] for member in chosen]
        if chosen not in self.made:
            self.made[chosen] = self._result(chosen)
        return self.made[chosen]

    def _result(self, member: int) -> Result:
        outcome = Outcome(self.outcomes[member], self._terms)
        if problem := self._infeasible.get(member):
            conflict = Conflict(problem, self._lowered, outcome.w, self._solve_lp)
            return outcome.without_point(conflict.result())
        result = outcome.result()
        if self._lowered:
            report.add_conic_duals(result, self._lowered, self._terms.sense)
        return result


class SolvedBatch(StackedResults):
    """A stacked batch that keeps its data, for gradients. The updates must not change meanwhile."""

    def __init__(self, problem: Problem, updates: Mapping[str, Any], settings: Settings) -> None:
        load_core()
        crew, self._settings = Crew(settings, new_engine), settings
        self._data = StackedData(checked_problem(problem), updates, crew)
        super().__init__(self._data, crew)
        self.x = self.outcomes[:, FIGURES : FIGURES + self._terms.n].copy()
        self._statuses = {member: result.status for member, result in self.made.items()}
        for member, result in self.made.items():
            self.x[member] = 0.0 if result.x is None else result.x
        ended = (member for member, status in self._statuses.items() if status not in SOLVED)
        self.unsolved = sorted((*ended, *self._infeasible))
        """The members that ended neither optimal nor relaxed. Their gradients are zero."""

    def vjp(
        self, wanted: Iterable[str], smoothing: float = 0.0, **seeds: np.ndarray | None
    ) -> tuple[dict[str, np.ndarray], list[str]]:
        """A loss's gradient in the `wanted` keys, from that in x and the duals; and warnings.

        A key of the updates gets their shape. The others are summed over the members, as a dense
        matrix if one was given, and else as stored values.
        """
        from .derivatives.stacked import gradients

        points, relaxed = self.outcomes[:, FIGURES:].copy(), []
        plain = np.ones(len(self), bool)
        plain[self.unsolved] = False
        for member, status in self._statuses.items():
            if status is Status.OPTIMAL:
                start = WarmStart.fit(self.made[member], self._data.template)
                points[member] = np.concatenate(
                    in_own_terms(start, self._lowered, self._terms.sense)
                )
            elif status is Status.RELAXED:
                plain[member] = False
                relaxed.append(member)
        given = {key: seed for key, seed in seeds.items() if seed is not None}
        return gradients(
            self._data, points, plain, relaxed, given, wanted, smoothing, self._settings
        )
