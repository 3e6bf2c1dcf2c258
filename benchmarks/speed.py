"""Dense problems, precisions, threads, growth with the horizon, and peak memory.

    python -m benchmarks.speed FOLDER

FOLDER holds the Maros–Mészáros files. Every solve is to 1e-6, checked by the yardstick, and the
least of several times counts.
"""

import argparse
import tracemalloc
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import yardstick
from benchmarks.measure import Measured, measure
from benchmarks.problems import control, portfolio
from solver import Problem, Settings, read_problem, solve
from solver.warmup import warm_up

EPS = 1e-6

DIRECT: dict[str, Any] = {"backend": "direct", "precision": "float64"}


def fastest(problem: Problem, *runs: dict[str, Any]) -> list[Measured]:
    """The runs take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [
        [measure(problem=problem, eps=EPS, limit=20, **{"name": "iqp"} | run) for run in runs]
        for _ in range(3)
    ]
    best = [min(column, key=lambda run: run.seconds) for column in zip(*rounds, strict=True)]
    for run, options in zip(best, runs, strict=True):
        if run.answer.x is None or not yardstick.solved(problem, run.answer, EPS):
            print(f"  the yardstick fails {options or 'the defaults'}: {run.answer.status}")
    return best


def dense() -> None:
    ours, theirs = fastest(
        portfolio(2000), {"dense": True}, {"name": "piqp", "kkt": "dense_cholesky"}
    )
    print(
        f"portfolio of 2,000 assets: {ours.seconds:.3f} s in {ours.answer.iterations} iterations, "
        f"PIQP dense {theirs.seconds:.3f} s in {theirs.answer.iterations}: "
        f"ratio {ours.seconds / theirs.seconds:.2f}"
    )


def variants(name: str, problem: Problem) -> None:
    options = {
        "mixed": DIRECT | {"precision": "mixed"},
        "reuse": DIRECT | {"backend": "reuse"},
        "two threads": DIRECT | {"threads": 2},
    }
    if not name.startswith("CONT"):  # float32 alone does not solve the two large ones
        options["float32"] = DIRECT | {"precision": "float32"}
    base, *others = fastest(problem, DIRECT, *options.values())
    shares = (
        f"{label} {run.seconds / base.seconds:.2f}"
        for label, run in zip(options, others, strict=True)
    )
    print(
        f"{name}: {base.seconds:.2f} s, peak memory {base.peak_bytes / 1e6:.0f} MB; ratio with",
        ", ".join(shares),
        flush=True,
    )


def horizons(*lengths: int) -> None:
    problems = [control(steps) for steps in lengths]
    rounds = [[measure("iqp", problem, EPS, 20) for problem in problems] for _ in range(7)]
    costs = []
    for problem, runs in zip(problems, zip(*rounds, strict=True), strict=True):
        tracemalloc.start()  # every array of a solve is NumPy's, which reports to it
        iterations = solve(problem, Settings(eps_abs=EPS, eps_rel=0)).iterations
        seconds = min(run.seconds for run in runs)
        costs.append(np.array([seconds / iterations, tracemalloc.get_traced_memory()[1]]))
        tracemalloc.stop()
    for (steps, more), (before, after) in zip(pairwise(lengths), pairwise(costs), strict=True):
        time, memory = after / before
        print(f"horizon {steps} to {more}: time per iteration × {time:.1f}, memory × {memory:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warm_up()
    for name in ("CVXQP1_L", "CVXQP2_L", "CVXQP3_L", "CONT-201", "CONT-300"):
        variants(name, read_problem(next(folder.glob(f"{name}.*"))))
    horizons(10, 100, 1000, 10_000)
    dense()


if __name__ == "__main__":
    main()
