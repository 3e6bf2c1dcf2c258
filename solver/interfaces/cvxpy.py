"""A CVXPY solver that runs in this process: `problem.solve(solver=CvxpySolver())`."""

import sys
from typing import Any

import numpy as np

from .. import InputError, Problem, Result, Settings, Solver
from ..readers.settings import settings_from
from ._cvxpy_base import BaseSolver, Call, SolverError


class CvxpySolver(BaseSolver):
    """Solves CVXPY's models in this process, except those with integers.

    Keywords of `problem.solve` are settings, and our own result is
    `problem.solver_stats.extra_stats`. Solving a problem again with new values of its parameters
    keeps the analysis, and starts from the last solution.
    """

    def _solve(self, call: Call, last: Call | None) -> Result:
        start = call.start(last)
        try:
            if last and last.analysis and call.settings == last.settings:
                call.analysis = last.analysis
                call.analysis.update(**call.changes(last))
            else:
                call.analysis = Solver(Problem(**call.arrays), _settings(call))
            return call.analysis.solve(start is not None, on_iteration=call.on_iteration)
        except InputError as error:
            raise SolverError(str(error)) from error

    def __eq__(self, other: object) -> bool:
        """All are alike, so a new one for each solve does not make CVXPY compile the model anew."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return "CvxpySolver()"


class _RegisteredName(str):
    """The solver's name. A process that unpickles it, as joblib's workers do, registers it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return register_with_cvxpy, ()


def register_with_cvxpy() -> str:
    """Make `solver="IMPLICIT_QP"` work in this process. CVXPY's default solvers stay the same.

    Returns that name, in a form that also registers itself in any worker process it is sent to.
    """
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_QP

    solver = CvxpySolver()
    SOLVER_MAP_QP[solver.name()] = solver  # type: ignore[assignment]
    # skfolio checks a name against its own list, which it made when it was imported.
    known = getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", None)
    if known is not None and solver.name() not in known:
        known.append(solver.name())
    return _RegisteredName(solver.name())


def _settings(call: Call) -> Settings:
    """Read and refused by the server's rules."""
    items = call.settings.items()
    return settings_from({k: v.item() if isinstance(v, np.generic) else v for k, v in items})
