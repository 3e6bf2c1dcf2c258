"""This solver and its peers behind one call.

Each function puts the data in the form that its solver takes, and returns the part to be timed:
from those arrays to a result, set-up and validation included.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import clarabel
import daqp
import ecos
import numpy as np
import osqp
import piqp
import scipy.sparse as sp
import scs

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
    y_cones: Any = None
    y_quadratic: Any = None


class Call(NamedTuple):
    timed: Callable[[], Any]
    answer: Callable[[Any], Answer]


def ours(
    problem: Problem, eps: float | None, dense: bool = False, relative: bool = False, **options: Any
) -> Call:
    keys = ("Q", "q", "constant", "maximize", "A", "l", "u", "C", "d", "lb", "ub")
    data = {key: getattr(problem, key) for key in keys}
    data |= {} if problem.d.size else {"C": None, "d": None}
    data |= {} if problem.l.size else {"A": None, "l": None, "u": None}
    data |= {"cones": dict(problem.cones)} if problem.cones else {}
    data |= {"quadratic_rows": problem.quadratic_rows} if problem.quadratic_rows else {}
    if dense:
        data |= {key: value.toarray() for key, value in data.items() if sp.issparse(value)}
    settings = Settings(**options, **({"eps_abs": eps, "eps_rel": eps * relative} if eps else {}))
    return Call(
        lambda: solve(Problem(**data), settings),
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


def piqp_data(problem: Problem, dense: bool) -> list[Any]:
    """The arguments of PIQP's `setup`."""
    parts = [
        part.toarray(order="F") if dense and sp.issparse(part) else part
        for part in _split(problem)[:-1]
    ]
    return [*parts, problem.lb, problem.ub]


def new_piqp(kkt: str, eps: float | None, relative: bool = False) -> Any:
    solver = piqp.DenseSolver() if kkt == "dense_cholesky" else piqp.SparseSolver()
    settings = solver.settings
    settings.kkt_solver = getattr(piqp.KKTSolver, kkt)
    if eps:
        settings.eps_abs = settings.eps_duality_gap_abs = eps
        settings.eps_rel = settings.eps_duality_gap_rel = eps if relative else 0
    return solver


def piqp_solver(
    problem: Problem, eps: float | None, kkt: str = "sparse_ldlt", relative: bool = False
) -> Call:
    split, data = _split(problem), piqp_data(problem, kkt == "dense_cholesky")

    def timed() -> Any:
        solver = new_piqp(kkt, eps, relative)
        solver.setup(*data)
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


class _Conic(NamedTuple):
    """Ax + s = b with s zero in the first p rows and in cones of these `sizes` in the last, and
    otherwise not negative."""

    P: Any
    q: np.ndarray
    A: Any
    b: np.ndarray
    p: int
    sizes: list[int]
    duals: Callable[[np.ndarray], dict[str, np.ndarray]]


def _conic(problem: Problem) -> _Conic:
    split, n = _split(problem), problem.q.size
    M = sp.vstack((split.rows, sp.eye_array(n)), format="csr")
    lo, hi = np.append(split.lower, problem.lb), np.append(split.upper, problem.ub)
    above, below, p = np.isfinite(hi), np.isfinite(lo), split.values.size

    cones = problem.cones or {"M": sp.csc_array((0, n)), "b": [], "sizes": []}

    def duals(z: np.ndarray) -> dict[str, np.ndarray]:
        ends = np.cumsum([p, np.count_nonzero(above), np.count_nonzero(below)])
        equal, upper, lower, conic = np.split(np.array(z), ends)
        w = np.zeros(lo.size)
        w[above] -= upper
        w[below] += lower
        linear = zip(("y", "y_eq", "z"), split.duals(-equal, w[:-n], w[-n:]), strict=True)
        return dict(linear, y_cones=-conic if problem.maximize else conic)

    A = sp.csc_matrix(sp.vstack((split.equalities, M[above], -M[below], -cones["M"])))
    b = np.concatenate((split.values, hi[above], -lo[below], cones["b"]))
    return _Conic(
        sp.triu(split.Q, format="csc"), split.q, A, b, p, list(map(int, cones["sizes"])), duals
    )


def clarabel_cones(cones: Any) -> list[Any]:
    powers = iter(() if cones.powers is None else cones.powers)
    make = {
        "second_order": clarabel.SecondOrderConeT,
        "semidefinite": lambda size: clarabel.PSDTriangleConeT(int((2 * size) ** 0.5)),
        "exponential": lambda _: clarabel.ExponentialConeT(),
        "power": lambda _: clarabel.PowerConeT(next(powers)),
    }
    kinds = cones.kinds or ["second_order"] * cones.sizes.size
    return [make[kind](size) for kind, size in zip(kinds, cones.sizes.tolist(), strict=True)]


def clarabel_solver(problem: Problem, eps: float | None, relative: bool = False) -> Call:
    P, q, A, b, p, sizes, duals = _conic(problem)
    curved = clarabel_cones(problem.cones) if problem.cones else []

    def timed() -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        if eps:
            settings.tol_feas = settings.tol_gap_abs = eps
            settings.tol_gap_rel = eps if relative else 0
        cones = [clarabel.ZeroConeT(p), clarabel.NonnegativeConeT(b.size - p - sum(sizes))]
        cones += curved
        return clarabel.DefaultSolver(P, q, A, b, cones, settings).solve()

    names = {
        "Solved": "optimal",
        "PrimalInfeasible": "primal_infeasible",
        "DualInfeasible": "dual_infeasible",
    }
    return Call(
        timed, lambda r: Answer(_claim(r.status, names), r.iterations, np.array(r.x), **duals(r.z))
    )


def scs_solver(problem: Problem, eps: float, relative: bool = False) -> Call:
    P, q, A, b, p, sizes, duals = _conic(problem)
    options = {"eps_abs": eps, "eps_rel": eps if relative else 0, "verbose": False}

    def answer(r: Any) -> Answer:
        status = _claim(r["info"]["status"], {"solved": "optimal"})
        return Answer(status, r["info"]["iter"], r["x"], **duals(r["y"]))

    data = {"P": P, "A": A, "b": b, "c": q}
    cone = {"z": p, "l": b.size - p - sum(sizes), "q": sizes}
    return Call(lambda: scs.SCS(data, cone, **options).solve(), answer)


def ecos_solver(problem: Problem, eps: float | None) -> Call:
    """It takes no Q."""
    _, q, A, b, p, sizes, duals = _conic(problem)
    equalities = (A[:p], b[:p]) if p else ()
    data = q, A[p:], b[p:], {"l": b.size - p - sum(sizes), "q": sizes}, *equalities
    options = dict.fromkeys(("feastol", "abstol", "reltol"), eps) if eps else {}

    def answer(r: Any) -> Answer:
        names = {"0": "optimal", "1": "primal_infeasible", "2": "dual_infeasible"}
        status = names.get(str(r["info"]["exitFlag"]), "failed")
        return Answer(status, r["info"]["iter"], r["x"], **duals(np.append(r["y"], r["z"])))

    return Call(lambda: ecos.solve(*data, verbose=False, **options), answer)


def osqp_data(problem: Problem) -> tuple[Any, ...]:
    """The arguments of OSQP's `setup`: the rows of A, of C, and then the bounds."""
    sense = -1 if problem.maximize else 1
    return (
        sp.csc_matrix(sp.triu(sense * problem.Q)),
        sense * problem.q,
        sp.csc_matrix(sp.vstack((problem.A, problem.C, sp.eye_array(problem.q.size)))),
        np.concatenate((problem.l, problem.d, problem.lb)),
        np.concatenate((problem.u, problem.d, problem.ub)),
    )


def new_osqp(data: tuple[Any, ...], eps: float, relative: bool = False) -> Any:
    solver = osqp.OSQP()
    solver.setup(*data, eps_abs=eps, eps_rel=eps if relative else 0, max_iter=10**6, verbose=False)
    return solver


def _three_duals(problem: Problem, w: np.ndarray) -> list[np.ndarray]:
    """(y, y_eq, z) from a peer's multipliers of the rows of A, of C and the bounds."""
    ends = np.cumsum([problem.l.size, problem.d.size])
    return np.split(w if problem.maximize else -w, ends)


def osqp_solver(problem: Problem, eps: float, relative: bool = False) -> Call:
    data = osqp_data(problem)

    def answer(r: Any) -> Answer:
        status = _claim(r.info.status, {"solved": "optimal"})
        return Answer(status, r.info.iter, r.x, *_three_duals(problem, r.y))

    return Call(lambda: new_osqp(data, eps, relative).solve(raise_error=False), answer)


def daqp_solver(problem: Problem, eps: float) -> Call:
    sense, n = -1 if problem.maximize else 1, problem.q.size
    H = sense * problem.Q.toarray(order="C")
    A = sp.vstack((problem.A, problem.C)).toarray(order="C")
    lo = np.concatenate((problem.lb, problem.l, problem.d))
    hi = np.concatenate((problem.ub, problem.u, problem.d))
    kinds, q = np.where(lo == hi, 5, 0).astype(np.intc), sense * problem.q  # 5 marks an equality
    lo, hi = np.maximum(lo, -1e30), np.minimum(hi, 1e30)

    def answer(r: Any) -> Answer:
        x, _, flag, info = r
        duals = _three_duals(problem, np.roll(info["lam"], -n))
        return Answer("optimal" if flag == 1 else "failed", info["iterations"], x, *duals)

    return Call(lambda: daqp.solve(H, q, A, hi, lo, kinds, primal_tol=eps), answer)


SOLVERS: dict[str, Callable[..., Call]] = {
    "iqp": ours,
    "piqp": piqp_solver,
    "clarabel": clarabel_solver,
    "ecos": ecos_solver,
    "osqp": osqp_solver,
    "scs": scs_solver,
    "daqp": daqp_solver,
}


def piqp_backends(problem: Problem) -> list[str]:
    """Those that could be its fastest: a dense one only if its matrix is small or mostly full."""
    size = problem.size
    order = size["variables"] + size["rows"] + size["equalities"]
    could_be_dense = order <= 1000 or 10 * size["nonzeros"] >= size["variables"] * order
    sparse = ["sparse_ldlt", "sparse_ldlt_cond", "sparse_multistage"]
    return sparse + ["dense_cholesky"] * could_be_dense
