"""`Solver`: one problem, updated and solved again."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from .driver import engine_for, logged_solve, new_engine
from .engine.engine import Engine
from .model.derivatives import Change, Gradient
from .model.problem import MATRICES, Problem
from .model.result import SOLVED, Result, Status, TraceRow
from .model.settings import Settings, refuse_unfit

if TYPE_CHECKING:
    from .derivatives.products import Jacobian

T = TypeVar("T")

_MATRIX_KEYS = frozenset((*MATRICES, "maximize", "cones", "quadratic_rows"))

_BUSY = (
    "This Solver is busy: another thread is using it, or this call comes from its own callback. "
    "Give each thread its own Solver, such as a copy.copy made beforehand."
)


class Solver:
    """Keeps a problem's analysis and memory from one solve to the next.

    Settings may be given as keywords too. Using a `Solver` that is busy raises `RuntimeError`.
    """

    # The problem and the settings are the whole truth, and the engine is only work saved. A call
    # takes the engine out, and puts it back as its last step. So any exception discards it.

    def __init__(
        self, problem: Problem, settings: Settings | None = None, **overrides: Any
    ) -> None:
        engine = engine_for(problem, settings, overrides)
        self._problem, self._settings = engine.workspace.problem, engine.settings
        self._engine: Engine | None = engine
        self._shown: Problem | None = None
        self._status: Status | None = None
        """Of the last solve, if the problem is still that solve's."""
        self._jacobian: Jacobian | None = None
        self._lock = threading.Lock()

    @property
    def problem(self) -> Problem:
        """A copy of the problem as it now stands. Only `update` changes the solver's own."""
        problem, shown = self._problem, self._shown
        if shown is None:
            shown = self._shown = problem.for_user()
        return shown

    @property
    def settings(self) -> Settings:
        return self._settings

    def _turn(self) -> threading.Lock:
        """For `with`, which Ctrl-C cannot part from its release as it could `acquire`.

        Of two threads that pass here at the same moment, one waits for the other.
        """
        if self._lock.locked():
            raise RuntimeError(_BUSY)
        return self._lock

    def update(self, **keys: Any) -> None:
        """Change any of `Problem`'s keys. Bad data raises `InputError`, and changes nothing.

        New values on the same pattern keep the analysis. A new pattern or size is analysed afresh.
        """
        with self._turn():
            plain = self._problem.with_plain_vectors(keys)
            problem = plain or self._problem.replace(**keys)
            if not plain:
                refuse_unfit(self._settings, problem)
            engine, self._engine, self._status, self._jacobian = self._engine, None, None, None
            if engine is None:
                engine = new_engine(problem, self._settings)
            elif plain:
                engine.workspace.take_vectors(problem, keys)
            else:
                resized = problem.q.size != self._problem.q.size
                engine.workspace.take(problem, resized or not _MATRIX_KEYS.isdisjoint(keys))
            self._problem, self._shown, self._engine = problem, None, engine

    def solve(
        self,
        warm_start: bool = True,
        *,
        on_iteration: Callable[[TraceRow], Any] | None = None,
        verbose: bool = False,
    ) -> Result:
        """Solve, starting from the last solve's solution if it had one and `warm_start` is set.

        `on_iteration` and `verbose` are those of `solve`.
        """
        if warm_start not in (True, False):
            raise TypeError("warm_start is True or False here; solve(problem, …) takes a point.")
        with self._turn():
            engine, self._engine, self._status, self._jacobian = self._engine, None, None, None
            engine = engine or new_engine(self._problem, self._settings)
            if verbose:
                result = logged_solve(engine, bool(warm_start), on_iteration)
            else:
                result = engine.solve(bool(warm_start), on_iteration)
            self._shown, self._engine, self._status = None, engine, result.status
        return result

    def vjp(
        self,
        x: Any = None,
        y: Any = None,
        y_eq: Any = None,
        z: Any = None,
        y_cones: Any = None,
        y_quadratic: Any = None,
        objective: float | None = None,
        smoothing: float = 0.0,
    ) -> Gradient:
        """A loss's gradient in the data, from its gradient in these fields of the last result.

        With `smoothing`, it is taken on the central path, where each dual times its slack is that.
        """
        seeds = {"x": x, "y": y, "y_eq": y_eq, "z": z, "y_cones": y_cones}
        seeds |= {"y_quadratic": y_quadratic, "objective": objective}
        return self._differentiate(smoothing, lambda jacobian: jacobian.vjp(seeds))

    def jvp(self, *, smoothing: float = 0.0, **changes: Any) -> Change:
        """How the last result moves with this change of the data, given by `Problem`'s keys."""
        return self._differentiate(smoothing, lambda jacobian: jacobian.jvp(changes))

    def _differentiate(self, smoothing: float, product: Callable[["Jacobian"], T]) -> T:
        """A product changes nothing that the next one needs, so bad arguments lose no work."""
        from .derivatives.products import Jacobian, checked_smoothing

        smoothing = checked_smoothing(smoothing)
        with self._turn():
            if not (self._engine and self._status in SOLVED):
                why = f"it ended {self._status}" if self._status else "solve this problem first"
                raise RuntimeError(f"A derivative needs an optimal or relaxed last solve: {why}.")
            if self._jacobian is None or self._jacobian.smoothing != smoothing:
                self._jacobian = None
                self._jacobian = Jacobian(self._engine, self._status, smoothing)
            return product(self._jacobian)

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the problem, the settings and the last solution, and its own analysis."""
        with self._turn():
            state = self.__dict__ | {"_problem": self._problem.for_user(), "_solution": None}
            if self._engine and (workspace := self._engine.workspace).has_solution:
                point = workspace.point(workspace.best.answer)
                state["_solution"] = [part.copy() for part in point]
        del state["_status"], state["_jacobian"], state["_engine"], state["_shown"], state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        solution = self.__dict__.pop("_solution")
        Solver.__init__(self, self._problem, self._settings)
        if solution and self._engine:
            workspace = self._engine.workspace
            x, w = workspace.point(workspace.best.answer)
            if workspace.n + workspace.rows == solution[1].size:  # ranks may differ by machine
                x[:], w[:] = solution
                workspace.has_solution = True
