"""How soon an infeasible problem is called so, and what its nearest answer costs.

    python -m benchmarks.infeasible [FOLDER]

FOLDER holds infeasible linear programs, which are timed beside Clarabel and relaxed beside HiGHS.
A verdict's time includes reading its certificate, but not its minimal conflict.
"""

import argparse
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from benchmarks import solvers
from benchmarks.measure import row
from benchmarks.models import small_dense
from benchmarks.problems import receding_horizon
from benchmarks.small import least_times
from solver import Problem, Solver, read_problem, solve, warm_up


def contradicted(problem: Problem) -> Problem:
    """With its last row turned against the sum of its first three."""
    A, u = problem.A.toarray(), problem.u.copy()
    A[-1], u[-1] = -A[:3].sum(axis=0), -u[:3].sum() - 1.0
    return problem.replace(A=A, u=u)


def least_sum_by_highs(problem: Problem) -> float | None:
    """With the default weights. None if HiGHS does not finish."""
    highs, lp = highspy.Highs(), highspy.HighsLp()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", 20.0)
    A = sp.csc_array(sp.vstack((problem.A, problem.C)))
    lower, upper = np.append(problem.l, problem.d), np.append(problem.u, problem.d)
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.q, problem.lb, problem.ub
    lp.row_lower_, lp.row_upper_, matrix = lower, upper, lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = A.indptr, A.indices, A.data
    highs.passModel(lp)
    if highs.feasibilityRelaxation(-1, -1, 1) != highspy.HighsStatus.kOk:
        return None
    values = A @ np.array(highs.getSolution().col_value)
    return float(np.maximum(np.maximum(lower - values, values - upper), 0.0).sum())


def _verdict(call: solvers.Call) -> Any:
    result = call.timed()
    return result.x, result.certificate


def dense(n: int) -> None:
    ratios = []
    for seed in range(5):
        twins = (problem := small_dense(np.random.default_rng(seed), n)), contradicted(problem)
        calls = [solvers.ours(twin, None, dense=True) for twin in twins]
        assert [call.timed().status for call in calls] == ["optimal", "primal_infeasible"]
        times = least_times({str(k): partial(_verdict, calls[k]) for k in (0, 1)}, 0.1)
        ratios.append(times["1"] / times["0"])
    print(f"{n:3} variables: {geometric_mean(ratios):.2f} of the feasible twin's time")


def controller(relax: str, horizon: int = 14, steps: int = 40) -> None:
    """A gust takes the first mass beyond its limit, further than one step can bring it back."""
    first, *later = receding_horizon(horizon, steps)
    gust = np.eye(first.d.size)[0] * 8.0
    solver = {push: Solver(first, relax=relax) for push in (0.0, 1.0)}

    def run(push: float) -> set[str]:
        own = solver[push]
        return {own.update(d=step.d + push * gust) or own.solve().status for step in later}

    assert (run(0.0), run(1.0)) == ({"optimal"}, {"relaxed"})
    times = least_times({str(push): partial(run, push) for push in solver}, 1.0)
    cold = least_times(
        {str(k): partial(solve, first.replace(d=first.d + k * gust), relax=relax) for k in (0, 1)},
        0.3,
    )
    print(
        f"a controller's step under {relax}: {1e6 * times['1.0'] / len(later):.0f} µs, "
        f"{times['1.0'] / times['0.0']:.1f} times a feasible one; "
        f"from scratch {cold['1'] / cold['0']:.1f} times"
    )


def collection(folder: Path) -> None:
    ratios = []
    row("Problem", "Over Clarabel", "relax", "Least sum", "HiGHS")
    for path in sorted(folder.glob("*.[qm]ps*")):
        problem = read_problem(path)
        ours, theirs = solvers.ours(problem, None), solvers.SOLVERS["clarabel"](problem, None)
        times = least_times({"iqp": partial(_verdict, ours), "clarabel": theirs.timed}, 0.0)
        ratios.append(times["iqp"] / times["clarabel"])
        result, peer = solve(problem, relax="sum"), least_sum_by_highs(problem)
        least = sum(move.amount for move in result.moves or ())
        sums = f"{least:.9g}", "-" if peer is None else f"{peer:.9g}"
        row(path.name.split(".")[0], f"{ratios[-1]:.2f}", result.status, *sums)
    print(f"The geometric mean over Clarabel is {geometric_mean(ratios):.2f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    warm_up()
    with threadpool_limits(1):
        for n in (7, 20, 100):
            dense(n)
        for relax in ("sum", "squares"):
            controller(relax)
        if folder:
            collection(folder)


if __name__ == "__main__":
    main()
