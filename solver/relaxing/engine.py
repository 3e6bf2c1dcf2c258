"""The engine of the setting `relax`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.engine import Engine
from ..model.problem import Problem
from ..model.result import Result, Status, TraceRow
from ..model.settings import Settings
from ..model.start import WarmStart
from ..verdict import report
from .account import Account
from .elastic import Elastic
from .stages import Duals, Stages

CLEAR = 1e3
"""A least move of this many tolerances shows by itself that the problem is infeasible."""

DEARER = 1e-7
"""The answer's moves may cost this share more than the least."""

_MAY_BE_INFEASIBLE = Status.PRIMAL_INFEASIBLE, Status.INACCURATE, Status.NUMERICAL_ERROR


class RelaxingEngine(Engine):
    """A problem that may be infeasible goes on to the two stages.

    A warm start after a relaxed solve begins with those, since it will probably need them again.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self.stages: Stages | None = None
        self.solved: tuple[Result, Result] | None = None
        """The stages' own results, if the last solve was relaxed."""
        self._revision = -1

    def solve(
        self,
        start: WarmStart | bool | None = None,
        on_iteration: Callable[[TraceRow], Any] | None = None,
        on_phase: Callable[[str], Any] | None = None,
    ) -> Result:
        again, self.solved = start is True and self.solved is not None, None
        account = Account(self, on_iteration, on_phase)
        first = self._least_move(account, again) if again else None
        if first is None or not self._is_clear(first):
            plain = account.solve(self, start, None)
            if plain.status not in _MAY_BE_INFEASIBLE:
                return account.close(plain)
            first = first or self._least_move(account, False)
            if not (plain.status is Status.PRIMAL_INFEASIBLE or self._is_clear(first)):
                return account.close(plain)
            if first.status is not Status.OPTIMAL:
                return account.close(self._unrelaxed(account, plain, first))
        return account.close(self._best_within(account, first, again))

    def _least_move(self, account: Account, warm: bool) -> Result:
        workspace, problem = self.workspace, self.workspace.problem
        is_stale = self._revision != workspace.revision
        if is_stale or not (self.stages and self.stages.elastic.suits(problem)):
            elastic = Elastic(problem, workspace.as_written, self.settings.relax == "squares")
            self.stages, self._revision = (
                Stages(elastic, problem, self.settings),
                workspace.revision,
            )
        return account.solve(self.stages.first(problem), warm, "the least move")

    def _is_clear(self, first: Result) -> bool:
        if first.status is not Status.OPTIMAL or first.x is None:
            return False
        most = np.abs(first.x[self.workspace.n :]).max(initial=0.0)
        return bool(
            most > CLEAR * (self.settings.eps_abs + self.settings.eps_rel * np.abs(first.x).max())
        )

    def _unrelaxed(self, account: Account, plain: Result, first: Result) -> Result:
        """The limits that may not move conflict, or else the least move was not found."""
        assert self.stages
        if first.status is Status.PRIMAL_INFEASIBLE:
            rigid = self.stages.elastic.rigid_part(self.workspace.problem)
            result = account.solve(
                Engine(rigid, self.settings), None, "the limits that may not move"
            )
            if result.status is Status.PRIMAL_INFEASIBLE:
                result.warnings.append(report.RIGID)
                return result
        status = Status.INACCURATE if first.status is Status.PRIMAL_INFEASIBLE else first.status
        result = Result(status, f"{plain.message} {report.NO_LEAST_MOVE}")
        result.conflict, result.conflict_minimal = plain.conflict, plain.conflict_minimal
        return self._named(result, [])

    def _best_within(self, account: Account, first: Result, warm: bool) -> Result:
        assert self.stages
        stages, problem, n = self.stages, self.workspace.problem, self.workspace.n
        second = account.solve(stages.second(problem, first), warm, "the best objective")
        if second.status is Status.DUAL_INFEASIBLE and second.certificate:
            result = report.unbounded(problem, second.certificate["x"][:n])
            return self._named(result, [report.ONCE_MOVED])
        if second.x is None:
            status = (
                Status.INACCURATE if second.status is Status.PRIMAL_INFEASIBLE else second.status
            )
            message = second.message if status is Status.NOT_CONVEX else report.NO_BEST_OBJECTIVE
            return self._named(Result(status, message), [])
        duals, proof = stages.duals(problem, first, second)
        residuals, error = second.residuals, 0.0
        if stages.faces:
            duals, residuals, error = stages.nearly_optimal(problem, second.x, duals, proof)
        result = self._with_duals(
            Result(second.status, second.message, second.objective), second, duals
        )
        result.residuals, t = residuals, second.x[n:][: stages.elastic.weights.size]
        result.moves = stages.elastic.moves(problem, t)
        assert first.objective is not None
        if stages.elastic.cost(t) > (1.0 + DEARER) * first.objective + self.settings.eps_abs:
            result.status, result.message = Status.INACCURATE, report.NO_BEST_OBJECTIVE
        elif second.status is Status.OPTIMAL:
            result.status, result.message = Status.RELAXED, report.relaxed(result.moves)
            self.solved = first, second
        return self._named(result, second.warnings + [report.NO_MULTIPLIERS] * (error > 1.0))

    def _with_duals(self, result: Result, second: Result, duals: Duals) -> Result:
        assert second.x is not None
        point = duals.at(second.x[: self.workspace.n].copy(), self.workspace.terms.rows)
        result.x, result.y, result.y_eq, result.z, result.y_cones, result.y_quadratic = point
        return result

    def _named(self, result: Result, warnings: list[str]) -> Result:
        terms = self.workspace.terms
        result.variable_names = terms.variable_names and terms.variable_names[:]
        result.row_names = terms.row_names and terms.row_names[:]
        result.warnings = terms.warnings + warnings
        return result
