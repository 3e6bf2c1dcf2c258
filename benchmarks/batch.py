"""A batch of small problems through HTTP, against the same problems in a local loop.

    python -m benchmarks.batch [--problems 1000] [--workers 2] [--rounds 5]

Both sides are timed from NumPy arrays in to results out, with warm kernels, in alternating rounds.
The server is a new `iqp serve` with its default durability.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import solver
from iqp_client import Client
from tests.stack import serve

Arrays = dict[str, Any]


def small_problem(variables: int, rng: np.random.Generator) -> Arrays:
    """Dense and feasible, with bounds, half as many rows as variables and one equality."""
    root = rng.normal(size=(variables, variables))
    A, x = rng.normal(size=(variables // 2, variables)), rng.uniform(-0.5, 0.5, variables)
    return {
        "Q": root @ root.T / variables + 0.1 * np.eye(variables),
        "q": rng.normal(size=variables),
        "A": A,
        "u": A @ x + rng.uniform(0, 1, len(A)),
        "C": np.ones((1, variables)),
        "d": np.array([x.sum()]),
        "lb": -np.ones(variables),
        "ub": np.ones(variables),
    }


def local_loop(problems: list[Arrays]) -> list[solver.Result]:
    return [solver.solve(solver.Problem(**problem)) for problem in problems]


def timed(
    solve: Callable[[list[Arrays]], Sequence[Any]], problems: list[Arrays]
) -> tuple[float, list[float]]:
    """Seconds, and the objectives. A time counts only if every problem was solved."""
    start = time.perf_counter()
    results = solve(problems)
    seconds = time.perf_counter() - start
    if failures := sum(result.status != "optimal" for result in results):
        raise SystemExit(f"{failures} of {len(problems)} problems were not solved.")
    return seconds, [result.objective for result in results]


def compare(client: Client, problems: list[Arrays], rounds: int) -> tuple[float, float]:
    """Median seconds of the local loop and of the batch, after one round that is not counted."""
    times = []
    for _ in range(1 + rounds):
        local, expected = timed(local_loop, problems)
        remote, found = timed(client.solve_batch, problems)
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)
        times.append((local, remote))
    local, remote = map(statistics.median, zip(*times[1:], strict=True))
    return local, remote


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=1000)
    parser.add_argument("--variables", type=int, nargs="+", default=[2, 10, 20, 50])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(folder, workers=options.workers) as server,
        Client(server.url) as client,
    ):
        print(f"{options.problems} problems, {options.workers} workers, median of {options.rounds}")
        print("variables  local loop (s)  batch (s)  ratio")
        for variables in options.variables:
            problems = [small_problem(variables, rng) for _ in range(options.problems)]
            local, remote = compare(client, problems, options.rounds)
            print(f"{variables:9} {local:15.3f} {remote:10.3f} {remote / local:6.2f}", flush=True)


if __name__ == "__main__":
    main()
