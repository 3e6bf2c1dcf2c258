"""Small problems, re-solves and batches, as plain ratios to each peer at its best.

    python -m benchmarks.small

Every solve is to an absolute 1e-6 and is checked by the yardstick.
The solvers take turns, and each one's least time counts.
"""

from collections.abc import Callable
from statistics import geometric_mean
from time import perf_counter
from typing import Any

import daqp
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import solvers, yardstick
from benchmarks.models import layer_batch, small_dense
from benchmarks.problems import portfolio, receding_horizon, varied_costs
from solver import Problem, Settings, Solver, solve, solve_batch, warm_up

EPS = 1e-6
SETTINGS = Settings(eps_abs=EPS, eps_rel=0)
SEEDS = range(5)


def least_times(tasks: dict[str, Callable[[], Any]], seconds: float) -> dict[str, float]:
    best, end = dict.fromkeys(tasks, np.inf), perf_counter() + seconds
    for turn in range(10**6):
        for name, task in tasks.items():
            for _ in range(3):
                started = perf_counter()
                task()
                best[name] = min(best[name], perf_counter() - started)
        if turn and perf_counter() > end:
            break
    return best


def best_of(times: dict[str, float], peer: str) -> float:
    return min(seconds for name, seconds in times.items() if name.startswith(peer))


def dense(n: int) -> None:
    rows = []
    for seed in SEEDS:
        problem = small_dense(np.random.default_rng(seed), n)
        calls = {
            "iqp": solvers.ours(problem, EPS, dense=True),
            "default": solvers.ours(problem, None, dense=True),
            "daqp": solvers.daqp_solver(problem, EPS),
            "piqp": solvers.piqp_solver(problem, EPS, "dense_cholesky"),
            "piqp sparse": solvers.piqp_solver(problem, EPS),
        }
        for name, call in calls.items():
            if not yardstick.solved(problem, call.answer(call.timed()), EPS):
                print(f"  the yardstick fails {name} on seed {seed}")
        times = least_times({name: call.timed for name, call in calls.items()}, 0.2)
        rows.append((times["iqp"], times["default"], best_of(times, "piqp"), times["daqp"]))
    ours, default, piqp, active = (geometric_mean(column) for column in zip(*rows, strict=True))
    print(
        f"{n:3} variables: {1e6 * ours:.0f} µs, {ours / piqp:.2f} of PIQP's time and "
        f"{ours / active:.1f} of DAQP's; at default settings {1e6 * default:.0f} µs",
        flush=True,
    )


def resolves(n: int, steps: int = 200) -> None:
    """q drifts by 0.05 a step, and then drifts back. Each solver is kept."""
    problem, rng = small_dense(np.random.default_rng(0), n), np.random.default_rng(1)
    costs = list(problem.q + 0.05 * rng.standard_normal((steps // 2, n)).cumsum(axis=0))
    costs += costs[::-1]
    Q, A = problem.Q.toarray(), problem.A.toarray()
    mine = Solver(problem.replace(Q=Q, A=A), SETTINGS)
    piqp, model = solvers.new_piqp("dense_cholesky", EPS), daqp.Model()
    piqp.setup(*solvers.piqp_data(problem, dense=True))
    model.setup(Q, problem.q, A, np.append(problem.ub, problem.u), np.append(problem.lb, problem.l))
    tasks = {
        "iqp": lambda: [mine.update(q=q) or mine.solve().x for q in costs],
        "piqp": lambda: [(piqp.update(c=q), piqp.solve(), piqp.result.x.copy())[2] for q in costs],
        "daqp": lambda: [(model.update(f=q), model.solve()[0])[1] for q in costs],
    }
    assert all(np.allclose(tasks["iqp"](), task(), atol=1e-3) for task in tasks.values())
    times = least_times(tasks, 0.5)
    print(
        f"{n:3} variables again: {1e6 * times['iqp'] / steps:.0f} µs, "
        f"{times['iqp'] / times['piqp']:.2f} of PIQP's time and "
        f"{times['iqp'] / times['daqp']:.1f} of DAQP's",
        flush=True,
    )


def stacked(n: int) -> None:
    """Every member has its own matrices."""
    data = layer_batch(np.random.default_rng(0), n)
    members = [dict(zip(data, parts, strict=True)) for parts in zip(*data.values(), strict=True)]
    tasks = {
        "stacked": lambda: [result.x for result in solve_batch(Problem(**members[0]), data)],
        "list": lambda: [result.x for result in solve_batch(Problem(**keys) for keys in members)],
    }
    assert np.array_equal(tasks["stacked"](), tasks["list"]())
    times = least_times(tasks, 0.5)
    print(
        f"{len(members)} problems of {n} variables: {1e3 * times['stacked']:.1f} ms stacked, "
        f"and {1e3 * times['list']:.1f} ms as a list"
    )


def variance_cap(assets: int = 1200) -> None:
    """The cap is the variance at the optimum with that Q in the objective, so both have one x."""
    base = portfolio(assets)
    Q, rest = base.Q.toarray(), {key: getattr(base, key) for key in ("q", "C", "d", "lb", "ub")}
    x = solve(base).x
    cap = [{"Q": Q, "u": 0.5 * x @ Q @ x}]
    tasks = {
        "objective": lambda: solve(Problem(Q, **rest)),
        "cap": lambda: solve(Problem(quadratic_rows=cap, **rest)),
    }
    assert np.allclose(tasks["cap"]().x, x, atol=1e-6)
    times = least_times(tasks, 0.0)
    print(
        f"a variance cap on {assets:,} assets: {times['cap']:.2f} s, "
        f"{times['cap'] / times['objective']:.1f} times that Q in the objective"
    )


def controller(horizon: int = 14, steps: int = 100) -> None:
    """Each solver is given the same states, and goes from one step's solution to the next."""
    first, *later = receding_horizon(horizon, steps)
    limits = [solvers.osqp_data(problem)[3:] for problem in later]
    mine, osqp = Solver(first, SETTINGS), solvers.new_osqp(solvers.osqp_data(first), EPS)

    def ours() -> list[Any]:
        return [mine.update(d=problem.d) or mine.solve() for problem in later]

    def theirs() -> list[Any]:
        return [osqp.update(l=l, u=u) or osqp.solve(raise_error=True) for l, u in limits]

    assert all(yardstick.solved(*pair, EPS) for pair in zip(later, ours(), strict=True))
    cold = [solvers.daqp_solver(problem, EPS).timed for problem in later[:10]]
    times = least_times({"iqp": ours, "osqp": theirs, "daqp": lambda: [run() for run in cold]}, 1.0)
    each = times["iqp"] / len(later)
    print(
        f"controller of {first.q.size} variables: {1e6 * each:.0f} µs a step, "
        f"{times['iqp'] / times['osqp']:.2f} of OSQP's warm update and "
        f"{each * len(cold) / times['daqp']:.2f} of DAQP's cold solve",
        flush=True,
    )


def batch(problem: Problem, members: int = 2000) -> None:
    costs = varied_costs(problem, members)
    piqp = solvers.new_piqp("dense_cholesky", EPS)
    piqp.setup(*solvers.piqp_data(problem, dense=True))
    cold = [solvers.daqp_solver(problem.replace(q=q), EPS).timed for q in costs]

    def ours(threads: int = 1) -> list[Any]:
        return list(solve_batch(problem, {"q": costs}, SETTINGS, threads=threads))

    def theirs() -> list[Any]:
        return [(piqp.update(c=q), piqp.solve(), piqp.result.x.copy()) for q in costs]

    results = zip(costs[::20], ours()[::20], strict=True)
    assert all(yardstick.solved(problem.replace(q=q), result, EPS) for q, result in results)
    tasks = {"iqp": ours, "two": lambda: ours(2), "piqp": theirs}
    times = least_times(tasks | {"daqp": lambda: [run() for run in cold]}, 2.0)
    print(
        f"{members:,} costs for {problem.q.size} variables: {1e6 * times['iqp'] / members:.0f} µs "
        f"each, {times['iqp'] / times['piqp']:.2f} of a loop of PIQP updates and "
        f"{times['iqp'] / times['daqp']:.1f} of DAQP's; two threads take "
        f"{times['two'] / times['iqp']:.2f} of the time of one"
    )


def main() -> None:
    warm_up()
    with threadpool_limits(1):
        for n in (7, 20, 50, 100, 200):
            dense(n)
        for n in (7, 20, 50):
            resolves(n)
        controller()
        batch(small_dense(np.random.default_rng(1), 20))
        for n in (10, 30, 100):
            stacked(n)
        variance_cap()


if __name__ == "__main__":
    main()
