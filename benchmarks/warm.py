"""Factorizations from a warm start over those from a cold one.

    python -m benchmarks.warm FOLDER

Each problem of a sequence starts from the solution of the one before, unshifted. Each file in
FOLDER has every entry of q changed by 1% (one standard deviation) and starts from its solution.
"""

import argparse
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.problems import frontier, receding_horizon
from solver import Problem, Settings, read_problem, solve

Pair = tuple[Problem, Problem]


def perturbed(folder: Path) -> Iterator[Pair]:
    for path in sorted(folder.iterdir()):
        problem = read_problem(path)
        if problem.q.any():
            factors = 1 + 0.01 * np.random.default_rng(0).standard_normal(problem.q.size)
            yield problem, problem.replace(q=problem.q * factors)


def compare(label: str, pairs: Iterable[Pair], settings: Settings) -> None:
    ratios, cold_failures, warm_failures = [], 0, 0
    for before, after in pairs:
        cold = solve(after, settings)
        warm = solve(after, settings, warm_start=solve(before, settings))
        cold_failures += cold.status != "optimal"
        warm_failures += warm.status != "optimal"
        if cold.status == warm.status == "optimal":
            ratios.append(max(warm.factorizations, 1) / max(cold.factorizations, 1))
    print(
        f"{label}: {geometric_mean(ratios):.2f} over {len(ratios)} problems; "
        f"failures {warm_failures} warm, {cold_failures} cold",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder, settings = parser.parse_args().folder, Settings()
    compare("efficient frontier", pairwise(frontier(assets=200, points=25)), settings)
    compare("receding horizon", pairwise(receding_horizon(horizon=20, steps=60)), settings)
    compare("q perturbed by 1%", perturbed(folder), settings)


if __name__ == "__main__":
    main()
