"""A CVXPY solver that runs on the server: `problem.solve(solver=RemoteSolver(url))`."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

try:
    from cvxpy import __version__ as _cvxpy_version
    from cvxpy import settings as cp
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "RemoteSolver needs CVXPY: pip install cvxpy, or this client's extra [cvxpy].", name="cvxpy"
    ) from error

from ._client import Client
from ._errors import IqpError, NotFoundError
from ._records import Result, TraceRow

__all__ = ["RemoteSolver"]

if tuple(map(int, _cvxpy_version.split(".")[:2])) < (1, 9):
    raise ImportError(f"RemoteSolver needs CVXPY 1.9 or newer, not {_cvxpy_version}.")

_WITH_POINT = {
    "optimal": cp.OPTIMAL,
    "inaccurate": cp.OPTIMAL_INACCURATE,
    "iteration_limit": cp.USER_LIMIT,
    "time_limit": cp.USER_LIMIT,
}
_WITHOUT_POINT = {"primal_infeasible": cp.INFEASIBLE, "dual_infeasible": cp.UNBOUNDED}

_CITATION = """@article{arrizabalaga2026implicit,
  title = {Implicit Primal-Dual Interior-Point Methods for Quadratic Programming},
  author = {Arrizabalaga, J. and Manchester, Z.},
  journal = {arXiv:2604.00364},
  year = {2026}
}"""


class RemoteSolver(QpSolver):
    """Solves CVXPY's linear and quadratic programs on the server at `url`, or through a `Client`.

    Keywords of `problem.solve` are the server's settings, and the server's own result is
    `problem.solver_stats.extra_stats`. Solving a problem again with the same `RemoteSolver` starts
    from the last solution, and sends only the vectors if no parameter changed a matrix.
    """

    BOUNDED_VARIABLES = True

    def __init__(self, url: str | Client, api_key: str | None = None) -> None:
        super().__init__()
        self._client = url if isinstance(url, Client) else Client(url, api_key)

    def name(self) -> str:
        return "IMPLICIT_QP"

    def import_solver(self) -> None:
        """There is nothing to import: the solver runs on the server."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def solve_via_data(
        self,
        data: Mapping[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        """Solve CVXPY's form: minimise ½xᵀPx + qᵀx with Ax = b, Fx ≤ g and bounds."""
        P = data[cp.P]
        matrices = {"Q": (P + P.T) / 2, "C": data[cp.A], "A": data[cp.F]}
        vectors = {"q": data[cp.Q], "d": data[cp.B], "u": data[cp.G]}
        for key, side, absent in ("lb", cp.LOWER_BOUNDS, -np.inf), ("ub", cp.UPPER_BOUNDS, np.inf):
            vectors[key] = np.full(P.shape[0], absent) if data.get(side) is None else data[side]
        settings = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        cache = {} if solver_cache is None else solver_cache
        try:
            last = cache.get(self.name()) if warm_start else None
            result = self._solve(matrices, vectors, settings, verbose, last)
        except IqpError as error:
            raise SolverError(str(error)) from error
        cache[self.name()] = (matrices, settings, result)
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=2)
        if verbose:
            print(result.message)
        return result

    def _solve(
        self,
        matrices: dict[str, Any],
        vectors: dict[str, Any],
        settings: dict[str, Any],
        verbose: bool,
        last: tuple[dict[str, Any], dict[str, Any], Result] | None,
    ) -> Result:
        request = {**vectors, "settings": settings, "on_iteration": _print if verbose else None}
        if last is None or last[2].status != "optimal":
            return self._client.solve(matrices, **request)
        old_matrices, old_settings, old = last
        # A re-solve inherits its parent's settings, and these must not outlive their call.
        if settings == old_settings and all(_same(matrices[k], old_matrices[k]) for k in matrices):
            with suppress(NotFoundError):  # the old job has expired
                return self._client.resolve(old, **request)
        return self._client.solve(matrices, warm_start=old, **request)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        """The server's result in CVXPY's terms."""
        stats = {
            cp.SOLVE_TIME: solution.solve_seconds,
            cp.NUM_ITERS: solution.iterations,
            cp.EXTRA_STATS: solution,
        }
        if solution.status in _WITHOUT_POINT:
            proof = solution.certificate or {}
            duals = self._duals(proof, inverse_data) if "y" in proof else {}
            return failure_solution(_WITHOUT_POINT[solution.status], stats, duals)
        if solution.status not in _WITH_POINT or solution.objective is None:
            raise SolverError(f"{solution.status}: {solution.message}")
        return Solution(
            _WITH_POINT[solution.status],
            solution.objective + inverse_data[cp.OFFSET],
            {inverse_data[self.VAR_ID]: solution.x},
            self._duals(solution, inverse_data),
            stats,
        )

    def _duals(self, vectors: Mapping[str, Any], inverse_data: Any) -> dict[int, Any]:
        """CVXPY's multipliers are the negatives of the server's shadow prices."""
        duals: dict[int, Any] = {}
        for key, kind in ("y_eq", self.EQ_CONSTR), ("y", self.NEQ_CONSTR):
            duals |= get_dual_values(-vectors[key], extract_dual_value, inverse_data[kind])
        return duals


def _same(new: Any, old: Any) -> bool:
    return new.shape == old.shape and (new != old).nnz == 0


def _print(row: TraceRow) -> None:
    keys = ("objective", "primal_residual", "dual_residual", "gap")
    cells = (f"{key} {np.nan if row[key] is None else row[key]:10.3e}" for key in keys)
    print(f"{row.iteration:4}", *cells, sep="  ")
