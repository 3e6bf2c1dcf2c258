"""The LDLᵀ by itself: its share of the GEMM rate, float32 against float64, and a second thread.

    python -m benchmarks.factorization [--dense N] [PATH ...]

Each file is a QP, whose KKT matrix is factored. A folder of the Maros–Mészáros files stands for
seven of them. Times are the best of several, by the wall clock.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_blas_funcs

from solver import read_problem
from solver.linalg.blas_threads import blas_threads
from solver.linalg.ldl import Factor, analyze
from solver.warmup import warm_up

DEFAULT = ("CVXQP1_M", "CONT-100", "CVXQP1_L", "CVXQP2_L", "CVXQP3_L", "CONT-201", "CONT-300")
HEADER = (
    "| Matrix | Entries of L | GFLOP | Analysis ms | Factor ms | Solve ms | Share of GEMM "
    "| float32's time | float32's memory | Two threads' time |"
)


def best_seconds(action: Callable[[], object], budget: float = 0.5) -> float:
    times: list[float] = []
    while len(times) < 2 or (sum(times) < budget and len(times) < 1000):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def gemm_rate(dtype: type, n: int = 1500) -> float:
    a: np.ndarray = np.ones((n, n), dtype, order="F")
    c = np.empty_like(a)
    gemm = get_blas_funcs("gemm", (a,))
    return 2 * n**3 / best_seconds(lambda: gemm(1.0, a, a, c=c, overwrite_c=True))


def matrices(paths: list[Path], assets: int) -> Iterator[tuple[str, sp.sparray, sp.sparray]]:
    """Name, Q and the stacked constraint rows."""
    for path in paths:
        problem = read_problem(path)
        yield path.name.split(".")[0], problem.Q, sp.vstack([problem.A, problem.C])
    exposures = np.random.default_rng(0).standard_normal((assets, 50))
    covariance = sp.csc_array(exposures @ exposures.T)
    yield f"dense {assets}", covariance, sp.csc_array(np.ones((1, assets)))


def measure(name: str, q: sp.sparray, rows: sp.sparray, rate: float) -> str:
    m, n = rows.shape
    k = sp.csc_array(sp.block_array([[q - sp.diags_array(q.diagonal()), rows.T], [rows, None]]))
    k.eliminate_zeros()
    k.sort_indices()
    arrays = k.indptr.astype(np.int32), k.indices.astype(np.int32)
    ones, out = np.ones(n + m), np.empty(n + m)
    diagonal = np.r_[1.1 * q.diagonal() + 1, -np.ones(m)]
    analysis = analyze(*arrays, n)

    def timed(dtype: type, threads: int) -> tuple[Factor, float]:
        factor = Factor(analysis, k.data, dtype, threads)
        return factor, best_seconds(lambda: factor.factorize(ones, diagonal, 1e-9))

    double, seconds = timed(np.float64, 1)
    single, single_seconds = timed(np.float32, 1)
    cells = (
        name,
        f"{analysis.factor_nonzeros:,}",
        f"{analysis.flops / 1e9:.2f}",
        f"{1e3 * best_seconds(lambda: analyze(*arrays, n)):.1f}",
        f"{1e3 * seconds:.2f}",
        f"{1e3 * best_seconds(lambda: double.solve(ones, out)):.2f}",
        f"{analysis.flops / seconds / rate:.0%}",
        f"{single_seconds / seconds:.2f}",
        f"{single.nbytes / double.nbytes:.2f}",
        f"{timed(np.float64, 2)[1] / seconds:.2f}",
    )
    return f"| {' | '.join(cells)} |"


def files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for name in DEFAULT for file in path.glob(f"{name}.*")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", type=Path, help="files, or the Maros–Mészáros folder")
    parser.add_argument("--dense", type=int, default=2000, help="size of the dense covariance")
    options = parser.parse_args()
    paths = [file for path in options.paths for file in files_at(path)]
    warm_up()
    with blas_threads(1):
        rate, single_rate = gemm_rate(np.float64), gemm_rate(np.float32)
        print(
            f"GEMM GFLOP/s on one thread: float64 {rate / 1e9:.1f}, float32 {single_rate / 1e9:.1f}"
        )
        print(f"\n{HEADER}\n{'|---' * (HEADER.count('|') - 1)}|")
        for name, q, rows in matrices(paths, options.dense):
            print(measure(name, q, rows, rate), flush=True)


if __name__ == "__main__":
    main()
