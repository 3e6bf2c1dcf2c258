"""Dense problems, precisions, threads, growth with the horizon, and peak memory.

    python -m benchmarks.speed FOLDER

FOLDER holds the Maros–Mészáros files. Every solve is to 1e-6, checked by the yardstick, and the
least of three times counts.
"""

import argparse
import tracemalloc
from pathlib import Path
from typing import Any

from benchmarks import yardstick
from benchmarks.measure import Measured, measure
from benchmarks.problems import control, portfolio
from solver import Problem, Settings, read_problem, solve
from solver.warmup import warm_up

EPS = 1e-6


def fastest(problem: Problem, *runs: dict[str, Any]) -> list[Measured]:
    """The runs take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [
        [measure(problem=problem, eps=EPS, limit=20, **{"name": "iqp"} | run) for run in runs]
        for _ in range(3)
    ]
    best = [min(column, key=lambda run: run.seconds) for column in zip(*rounds, strict=True)]
    for run, options in zip(best, runs, strict=True):
        if run.answer.x is None or max(yardstick.residuals(problem, run.answer)) > EPS:
            print(f"  NOT SOLVED with {options}: {run.answer.status}")
    return best


def dense() -> None:
    ours, theirs = fastest(portfolio(2000), {"dense": True}, {"name": "piqp", "dense": True})
    print(
        f"portfolio of 2,000 assets: {ours.seconds:.3f} s in {ours.answer.iterations} iterations, "
        f"PIQP dense {theirs.seconds:.3f} s in {theirs.answer.iterations}: "
        f"ratio {ours.seconds / theirs.seconds:.2f}"
    )


def variants(name: str, problem: Problem) -> None:
    options = {
        "mixed": {"precision": "mixed"},
        "reuse": {"backend": "reuse"},
        "two threads": {"threads": 2},
    }
    if not name.startswith("CONT"):  # float32 alone does not solve the two large ones
        options["float32"] = {"precision": "float32"}
    base, *others = fastest(problem, {}, *options.values())
    gains = (
        f"{label} {base.seconds / run.seconds:.2f}"
        for label, run in zip(options, others, strict=True)
    )
    print(
        f"{name}: {base.seconds:.2f} s, peak memory {base.peak_bytes / 1e6:.0f} MB; speed-up with",
        ", ".join(gains),
        flush=True,
    )


def horizon(steps: int) -> None:
    costs = []
    for problem in (control(steps), control(10 * steps)):
        (run,) = fastest(problem, {})
        tracemalloc.start()  # every array of a solve is NumPy's, which reports to it
        solve(problem, Settings(eps_abs=EPS, eps_rel=0))
        costs.append((run.seconds / run.answer.iterations, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    (time, memory), (more_time, more_memory) = costs
    print(
        f"horizon {steps} to {10 * steps}: "
        f"time per iteration × {more_time / time:.1f}, memory × {more_memory / memory:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warm_up()
    for name in ("CVXQP1_L", "CVXQP2_L", "CVXQP3_L", "CONT-201", "CONT-300"):
        variants(name, read_problem(next(folder.glob(f"{name}.*"))))
    for steps in (100, 1000):
        horizon(steps)
    dense()


if __name__ == "__main__":
    main()
