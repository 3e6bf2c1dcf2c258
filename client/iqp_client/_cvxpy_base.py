"""What the local and the remote CVXPY solver share: the way to our problem and back.

solver/interfaces/ links to each `_cvxpy_*.py` file, so that the library and the client each install
alone. These files may import only each other and `_log.py`, which both have.
"""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

try:
    from cvxpy import __version__ as _cvxpy_version
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "This solver needs CVXPY: pip install cvxpy, or install with the extra [cvxpy].",
        name="cvxpy",
    ) from error

if tuple(map(int, _cvxpy_version.split(".")[:2])) < (1, 9):
    raise ImportError(f"This solver needs CVXPY 1.9 or newer, not {_cvxpy_version}.", name="cvxpy")

from cvxpy import settings as cp
from cvxpy.atoms import perspective
from cvxpy.constraints import NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.solver import Solver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from ._cvxpy_explain import (
    is_maximised,
    late_obstacles,
    model_being_solved,
    name_conflict,
    name_direction,
    name_moves,
    obstacles,
)
from ._cvxpy_program import CONES, KINDS, LAYOUT, Layout, program_data, same
from ._cvxpy_relax import relax_weights
from ._log import Log

_WITH_POINT = {
    "optimal": cp.OPTIMAL,
    "inaccurate": cp.OPTIMAL_INACCURATE,
    "relaxed": cp.OPTIMAL_INACCURATE,
    "iteration_limit": cp.USER_LIMIT,
    "time_limit": cp.USER_LIMIT,
}
_WITHOUT_POINT = {"primal_infeasible": cp.INFEASIBLE, "dual_infeasible": cp.UNBOUNDED}

_WEIGHTS = "relax_weights"
_NO_SETTINGS = "use_quad_obj", _WEIGHTS

_CITATION = """@article{arrizabalaga2026implicit,
  title = {Implicit Primal-Dual Interior-Point Methods for Quadratic Programming},
  author = {Arrizabalaga, J. and Manchester, Z.},
  journal = {arXiv:2604.00364},
  year = {2026}
}"""


@dataclass
class Call:
    """One call of `problem.solve`. The CVXPY problem keeps it until the next."""

    arrays: dict[str, Any]
    """The keys of our problem."""
    settings: dict[str, Any]
    warm_start: bool
    on_iteration: Callable[[Any], None] | None
    result: Any = None
    analysis: Any = None

    def changes(self, last: "Call") -> dict[str, Any]:
        """The keys that differ from an earlier call's."""
        return {key: new for key, new in self.arrays.items() if not same(new, last.arrays[key])}

    def changed_vectors(self, last: "Call") -> dict[str, Any] | None:
        """As `changes`, with only b for the cones; None if more than vectors differ."""
        changes = self.changes(last)
        if cones := changes.get(CONES):
            if not same(cones | {"b": last.arrays[CONES]["b"]}, last.arrays[CONES]):
                return None
            changes[CONES] = {"b": cones["b"]}
        return changes if changes.keys().isdisjoint(("Q", "A", "C", _WEIGHTS)) else None

    def fits(self, last: "Call") -> bool:
        """Whether the sizes are an earlier call's. A model that is not DPP can change them."""
        return _sizes(self.arrays) == _sizes(last.arrays)

    def start(self, last: "Call | None") -> Any:
        """The result to start from, or None for a cold start."""
        is_solved = last and last.result.status in ("optimal", "relaxed")
        return last.result if self.warm_start and last and is_solved else None

    def __getstate__(self) -> dict[str, Any]:
        """The analysis cannot be pickled, so a copy of a solved CVXPY problem makes its own."""
        return vars(self) | {"analysis": None, "on_iteration": None}


class BaseSolver(Solver):
    """A CVXPY solver that lacks only `_solve`.

    It is no `QpSolver`, for which CVXPY looks for squares even in an objective that has none, and
    fails on some. So it is given the very program that a conic solver is given.
    """

    BOUNDED_VARIABLES = False  # _cvxpy_program.py says why
    MIP_CAPABLE = True  # or CVXPY refuses integers itself, before `can_solve` can name them
    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, *KINDS)

    @abstractmethod
    def _solve(self, call: Call, last: Call | None) -> Any:
        """Our result. `last` is the call before, if it had the same sizes."""

    def name(self) -> str:
        return "IMPLICIT_QP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def supports_quad_obj(self) -> bool:
        return True

    def accepts(self, problem: Any) -> bool:
        """`apply` refuses what it must, with the cause."""
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """Raises where it would return False, because CVXPY's own refusal names no cause."""
        if problem_form.is_mixed_integer() or not super().can_solve(problem_form):
            raise self._refusal(obstacles(problem_form))
        if (
            self.name() not in defines.SOLVER_MAP_QP
            and perspective in problem_form._problem.atoms()
        ):
            raise self._refusal(
                "perspective needs a solver that CVXPY knows by name, so call "
                "implicit_qp.register_with_cvxpy() first"
            )
        return True

    def apply(self, problem: Any) -> Any:
        """CVXPY hands over integers that it made itself, and cones inside an indicator."""
        if problem.is_mixed_integer():
            raise self._refusal("a constraint such as FiniteSet needs integer variables")
        kinds = {type(constraint) for constraint in problem.constraints}
        if others := kinds.difference(self.SUPPORTED_CONSTRAINTS):
            raise self._refusal(late_obstacles(others))
        data = program_data(problem)
        return data, {self.VAR_ID: problem.x.id, cp.OFFSET: data[cp.OFFSET], LAYOUT: data[LAYOUT]}

    def _refusal(self, cause: str) -> SolverError:
        return SolverError(
            f"The solver {self.name()} cannot solve this problem: {cause}. "
            "It takes continuous models with linear and quadratic terms, and with second-order, "
            "exponential and power cones."
        )

    def solve_via_data(
        self,
        data: Mapping[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Any:
        """Solve CVXPY's form: minimise ½xᵀPx + qᵀx with Ax = b, Fx ≤ g, bounds and cones."""
        settings = {key: value for key, value in solver_opts.items() if key not in _NO_SETTINGS}
        arrays = _arrays(data)
        if settings.get("relax") is not None:
            arrays[_WEIGHTS] = relax_weights(
                solver_opts.get(_WEIGHTS), model_being_solved(), data[LAYOUT]
            )
        log = _log(arrays, settings, data) if verbose else None
        call = Call(arrays, settings, warm_start, log.row if log else None)
        cache = {} if solver_cache is None else solver_cache
        # Taken out, since a solve that fails halfway may leave the analysis half updated.
        last = cache.pop(self.name(), None)
        result = call.result = self._solve(call, last if last and call.fits(last) else None)
        cache[self.name()] = call

        if result.conflict:
            name_conflict(result, data[cp.PARAM_PROB], data[LAYOUT], call.arrays)
        elif result.status == "dual_infeasible":
            name_direction(result, data[cp.PARAM_PROB], data[LAYOUT])
        elif result.status == "relaxed":
            name_moves(result, data[cp.PARAM_PROB], data[LAYOUT], call.arrays)
            warnings.warn(result.message, stacklevel=2)
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=2)
        if log:
            log.finish(result)
        return result

    def invert(self, solution: Any, inverse_data: Any) -> Solution:
        """Our result in CVXPY's terms."""
        stats = {
            cp.SOLVE_TIME: solution.solve_seconds,
            cp.NUM_ITERS: solution.iterations,
            cp.EXTRA_STATS: solution,
        }
        if solution.status in _WITHOUT_POINT:
            proof = solution.certificate or {}
            duals = _duals(proof, inverse_data[LAYOUT]) if "y" in proof else {}
            return failure_solution(_WITHOUT_POINT[solution.status], stats, duals)
        if solution.status not in _WITH_POINT or solution.objective is None:
            raise SolverError(f"{solution.status}: {solution.message}")
        return Solution(
            _WITH_POINT[solution.status],
            solution.objective + inverse_data[cp.OFFSET],
            # A copy, because the user may change a variable's value and x is the next start.
            {inverse_data[self.VAR_ID]: solution.x.copy()},
            _duals(solution, inverse_data[LAYOUT]),
            stats,
        )


def _duals(vectors: Any, layout: Layout) -> dict[int, Any]:
    """CVXPY's multipliers are the negatives of our shadow prices, but the same on a cone."""
    duals = get_dual_values(-vectors["y_eq"], extract_dual_value, layout.equalities)
    duals |= get_dual_values(-vectors["y"], extract_dual_value, layout.rows)
    if layout.cones:
        duals |= get_dual_values(vectors["y_cones"].copy(), extract_dual_value, layout.cones)
    return duals


def _arrays(data: Mapping[str, Any]) -> dict[str, Any]:
    """CVXPY's data under our keys."""
    keys = {"Q": cp.P, "q": cp.Q, "A": cp.F, "u": cp.G, "C": cp.A, "d": cp.B}
    arrays = {ours: data[theirs] for ours, theirs in keys.items()}
    for key, side, absent in ("lb", cp.LOWER_BOUNDS, -np.inf), ("ub", cp.UPPER_BOUNDS, np.inf):
        arrays[key] = np.full(arrays["q"].size, absent) if data.get(side) is None else data[side]
    return arrays | ({CONES: data[CONES]} if CONES in data else {})


def _sizes(arrays: Mapping[str, Any]) -> dict[str, Any]:
    sizes = {key: getattr(value, "shape", None) for key, value in arrays.items()}
    if cones := arrays.get(CONES):
        sizes[CONES] = cones["sizes"].tolist(), cones.get("kinds")
    return sizes


def _log(arrays: Mapping[str, Any], settings: Mapping[str, Any], data: Mapping[str, Any]) -> Log:
    """CVXPY keeps the objective's constant to itself, and negates one that is maximised."""
    size = {"variables": arrays["q"].size, "rows": arrays["u"].size, "equalities": arrays["d"].size}
    size["nonzeros"] = sum(arrays[key].nnz for key in "QAC")
    if cones := arrays.get(CONES):
        size |= {"nonzeros": size["nonzeros"] + cones["M"].nnz, "cones": cones["sizes"].size}
    sense, offset = -1 if is_maximised() else 1, float(data[cp.OFFSET])
    undo = np.exp if data[LAYOUT].in_logarithms else float
    return Log(size, settings, in_users_terms=lambda objective: undo(sense * (objective + offset)))
