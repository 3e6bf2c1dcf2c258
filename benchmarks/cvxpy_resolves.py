"""A thousand small re-solves from CVXPY, as a ratio to the faster of OSQP and Clarabel.

    python -m benchmarks.cvxpy_resolves

The time is all of `problem.solve`, at each solver's defaults in CVXPY, which for OSQP are looser
than ours. The solvers take turns on each stretch of 50 solves, and each one's least time counts.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

from solver import CvxpySolver

SOLVES, STRETCH, ROUNDS = 1000, 50, 3


def drifting(value: Any) -> cp.Parameter:
    return cp.Parameter(np.shape(value), value=value, nonneg=bool(np.all(value > 0)))


def least_squares(rng: np.random.Generator, in_matrix: bool = False) -> cp.Problem:
    x, A = cp.Variable(7), rng.normal(size=(10, 7))
    cost = cp.sum_squares((drifting(A) if in_matrix else A) @ x - drifting(rng.normal(size=10)))
    return cp.Problem(cp.Minimize(cost), [x >= 0, cp.sum(x) == 1])


def controller(rng: np.random.Generator) -> cp.Problem:
    A, B = np.eye(4) + 0.1 * rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    x, u = cp.Variable((4, 11)), cp.Variable((2, 10), bounds=[-0.5, 0.5])
    motion = [x[:, 0] == drifting(rng.normal(size=4)), x[:, 1:] == A @ x[:, :-1] + B @ u]
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), motion)


def portfolio(rng: np.random.Generator, as_cone: bool = False) -> cp.Problem:
    w, loadings = cp.Variable(20, nonneg=True), rng.normal(size=(20, 20)) / 5
    gain, budget = rng.uniform(0, 1, 20) @ w, cp.sum(w) == 1
    if as_cone:
        return cp.Problem(cp.Maximize(gain), [budget, cp.norm(loadings @ w) <= drifting(0.4)])
    risk = drifting(2.0) * cp.quad_form(w, loadings.T @ loadings)
    return cp.Problem(cp.Maximize(gain - risk), [budget])


def ball(rng: np.random.Generator) -> cp.Problem:
    x = cp.Variable(7)
    near = cp.SOC(drifting(1.0), x - drifting(rng.normal(size=7)))
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), [near, x <= 2])


MODELS: dict[str, Callable[[np.random.Generator], cp.Problem]] = {
    "least squares, a parameter in a vector": least_squares,
    "controller, a parameter in a vector": controller,
    "least squares, a parameter in a matrix": lambda rng: least_squares(rng, in_matrix=True),
    "portfolio, a parameter in Q": portfolio,
    "portfolio, a parameter in a norm's limit": lambda rng: portfolio(rng, as_cone=True),
    "projection, parameters in a cone's b": ball,
}


def compare(title: str, model: Callable[[np.random.Generator], cp.Problem]) -> None:
    solvers = {"ours": CvxpySolver(), "Clarabel": cp.CLARABEL, "OSQP": cp.OSQP}
    problems = {name: model(np.random.default_rng(0)) for name in solvers}
    if not problems["OSQP"].is_qp():
        del problems["OSQP"]
    rng = np.random.default_rng(1)
    paths = [
        [parameter.value * rng.uniform(0.9, 1.1, parameter.shape) for _ in range(SOLVES)]
        for parameter in problems["ours"].parameters()
    ]
    least = {name: np.full(SOLVES // STRETCH, np.inf) for name in problems}
    values = {name: np.zeros(SOLVES) for name in problems}
    for stretch in ROUNDS * list(range(SOLVES // STRETCH)):
        for name, problem in problems.items():
            seconds = 0.0
            for step in range(stretch * STRETCH, (stretch + 1) * STRETCH):
                for parameter, path in zip(problem.parameters(), paths, strict=True):
                    parameter.value = path[step]
                started = perf_counter()
                values[name][step] = problem.solve(solver=solvers[name])
                seconds += perf_counter() - started
            least[name][stretch] = min(least[name][stretch], seconds)
    np.testing.assert_allclose(values["ours"], values["Clarabel"], rtol=1e-5, atol=1e-6)
    ours, *peers = (times.sum() for times in least.values())
    each = ", ".join(f"{name} {times.sum():.3f} s" for name, times in least.items())
    print(f"{title}: {ours / min(peers):.2f} ({each})", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        for title, model in MODELS.items():
            compare(title, model)
