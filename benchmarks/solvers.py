"""This solver and its peers behind one call.

Each function puts the data in the form that its solver takes, and returns the part to be timed:
from those arrays to a result, set-up and validation included.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import clarabel
import numpy as np
import piqp
import scipy.sparse as sp

from solver import Problem, Settings, solve


class Answer(NamedTuple):
    """In this project's terms and signs. A peer's status is translated if it is a claim."""

    status: str
    iterations: int
    x: Any = None
    y: Any = None
    y_eq: Any = None
    z: Any = None
    certificate: Any = None
    factorizations: int | None = None
    krylov_iterations: int | None = None


class Call(NamedTuple):
    timed: Callable[[], Any]
    answer: Callable[[Any], Answer]


def ours(problem: Problem, eps: float | None, dense: bool = False, **options: Any) -> Call:
    keys = ("Q", "q", "constant", "maximize", "A", "l", "u", "C", "d", "lb", "ub")
    data = {key: getattr(problem, key) for key in keys}
    data |= {} if problem.d.size else {"C": None, "d": None}
    if dense:
        data |= {key: value.toarray() for key, value in data.items() if sp.issparse(value)}
    options |= {"eps_abs": eps, "eps_rel": 0} if eps else {}
    return Call(
        lambda: solve(Problem(**data), Settings(**options)),
        lambda result: Answer(*(getattr(result, key) for key in Answer._fields)),
    )


class _Split(NamedTuple):
    """A minimisation with its equalities, including rows of A with l = u, apart."""

    Q: Any
    q: np.ndarray
    equalities: Any
    values: np.ndarray
    rows: Any
    lower: np.ndarray
    upper: np.ndarray
    duals: Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, ...]]
    """(y, y_eq, z) from the multipliers of the equalities, the other rows and the bounds."""


def _split(problem: Problem) -> _Split:
    sense, equal = -1 if problem.maximize else 1, problem.l == problem.u
    other = ~equal & (np.isfinite(problem.l) | np.isfinite(problem.u))
    A, count = problem.A.tocsr(), np.count_nonzero(equal)

    def duals(of_equalities: np.ndarray, of_rows: np.ndarray, z: np.ndarray) -> tuple:
        y = np.zeros(equal.size)
        y[equal], y[other] = of_equalities[:count], of_rows
        return sense * y, sense * of_equalities[count:], sense * z

    return _Split(
        sp.csc_matrix(sense * problem.Q),
        sense * problem.q,
        sp.csc_matrix(sp.vstack((A[equal], problem.C))),
        np.append(problem.l[equal], problem.d),
        sp.csc_matrix(A[other]),
        problem.l[other],
        problem.u[other],
        duals,
    )


def _claim(status: Any, names: dict[str, str]) -> str:
    name = str(status).rpartition(".")[2]
    return names.get(name, name.lower())


def piqp_solver(problem: Problem, eps: float | None, dense: bool = False, **_: Any) -> Call:
    split = _split(problem)
    data = [part.toarray(order="F") if dense and sp.issparse(part) else part for part in split[:-1]]

    def timed() -> Any:
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        if eps:
            solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = eps
            solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0
        solver.setup(*data, problem.lb, problem.ub)
        return solver.solve(), solver

    def answer(outcome: Any) -> Answer:
        r = outcome[1].result
        names = {
            "PIQP_SOLVED": "optimal",
            "PIQP_PRIMAL_INFEASIBLE": "primal_infeasible",
            "PIQP_DUAL_INFEASIBLE": "dual_infeasible",
        }
        duals = split.duals(-r.y, r.z_l - r.z_u, r.z_bl - r.z_bu)
        return Answer(_claim(outcome[0], names), r.info.iter, r.x.copy(), *duals)

    return Call(timed, answer)


def clarabel_solver(problem: Problem, eps: float | None, **_: Any) -> Call:
    split, n = _split(problem), problem.q.size
    M = sp.vstack((split.rows, sp.eye_array(n)), format="csr")
    lo, hi = np.append(split.lower, problem.lb), np.append(split.upper, problem.ub)
    above, below, p = np.isfinite(hi), np.isfinite(lo), split.values.size
    A = sp.csc_matrix(sp.vstack((split.equalities, M[above], -M[below])))
    b, P = np.concatenate((split.values, hi[above], -lo[below])), sp.triu(split.Q, format="csc")

    def timed() -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        if eps:
            settings.tol_feas, settings.tol_gap_abs, settings.tol_gap_rel = eps, eps, 0
        cones = [clarabel.ZeroConeT(p), clarabel.NonnegativeConeT(b.size - p)]
        return clarabel.DefaultSolver(P, split.q, A, b, cones, settings).solve()

    def answer(r: Any) -> Answer:
        equal, upper, lower = np.split(np.array(r.z), [p, p + np.count_nonzero(above)])
        w = np.zeros(lo.size)
        w[above] -= upper
        w[below] += lower
        names = {
            "Solved": "optimal",
            "PrimalInfeasible": "primal_infeasible",
            "DualInfeasible": "dual_infeasible",
        }
        duals = split.duals(-equal, w[:-n], w[-n:])
        return Answer(_claim(r.status, names), r.iterations, np.array(r.x), *duals)

    return Call(timed, answer)


SOLVERS: dict[str, Callable[..., Call]] = {
    "iqp": ours,
    "piqp": piqp_solver,
    "clarabel": clarabel_solver,
}
