"""Compile every kernel before the first real solve. `python -m solver.warmup` does it by hand."""

from collections.abc import Callable

import numpy as np

from solver.driver import solve
from solver.linalg.warmup import JOBS as LINALG_JOBS
from solver.model.problem import Problem
from solver.model.settings import Settings
from solver.readers.warmup import JOBS as READER_JOBS

Report = Callable[[str], None]


def _iteration() -> None:
    """Small solves that between them call every kernel of the iteration, without a factorization."""
    problem = Problem(
        Q=[[1.0, 2.0, 0.0], [2.0, 5.0, 0.0], [0.0, 0.0, 1.0]], q=[1.0, -1.0, 0.0],
        A=[[1.0, 1.0, 1.0]], l=[1.0], lb=[0.0, 0.0, 1.0], ub=[2.0, 2.0, 1.0],
    ).replace(l=[1.5])  # fmt: skip
    first = solve(
        problem, Settings(backend="minres", precision="float32", eps_abs=1e-14, eps_rel=0)
    )
    solve(problem, Settings(backend="minres", sigma=0.5, method="explicit", max_iterations=2))
    solve(problem.replace(q=np.ones(3)), Settings(backend="minres"), warm_start=first)


JOBS: dict[str, Callable[[], None]] = {"iteration": _iteration, **LINALG_JOBS, **READER_JOBS}


def warm_up(report: Report | None = None) -> None:
    """Load every kernel into this process, compiling those that the disk cache lacks."""
    for name, job in JOBS.items():
        if report:
            report(f"Preparing kernels: {name}")
        job()
    solve(Problem(Q=[[1.0, 2.0], [2.0, 5.0]], q=[1.0, 1.0], lb=0.0))


if __name__ == "__main__":
    warm_up(print)
