"""Semidefinite problems beside CSDP and Clarabel, each at its default settings.

    python -m benchmarks.semidefinite FOLDER
    python -m benchmarks.semidefinite FOLDER --solvers iqp explicit csdp --time-limit 10

FOLDER holds SDPA files. An error is that of `benchmarks.cones`. CSDP is the program `csdp`, and
its time includes reading the file. `explicit` is this solver with method=explicit.
"""

import argparse
import gzip
import subprocess
import time
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.cone_yardstick import proves_infeasible, proves_unbounded, relative_error
from benchmarks.cones import FALSE, SLOW
from benchmarks.measure import measure, row
from solver import Problem, Result, read_problem, solve
from solver.interfaces.cvxpy import CvxpySolver
from solver.warmup import warm_up

_CSDP_STATUS = {0: "optimal", 1: "dual_infeasible", 2: "primal_infeasible"}


def _csdp(path: Path, problem: Problem, limit: float) -> tuple[Any, float]:
    """Its y is our x, and its X holds our duals."""
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    with TemporaryDirectory() as folder:
        Path(folder, "in").write_bytes(text)
        began = time.perf_counter()
        try:
            done = subprocess.run(
                ["csdp", "in", "out"], cwd=folder, capture_output=True, timeout=limit, check=False
            )
        except subprocess.TimeoutExpired:
            return SimpleNamespace(status="time_limit", x=None, iterations=0), limit
        seconds = time.perf_counter() - began
        first, *lines = Path(folder, "out").read_text().splitlines()
    head = [line for line in text.decode().splitlines() if line[:1] not in '"*'][:3]
    orders = head[2].translate(str.maketrans(",(){}", "     ")).split()
    sizes = np.array(orders[: int(head[1].split()[0])], int)
    lengths = np.where(sizes < 0, -sizes, sizes * (sizes + 1) // 2)
    table = np.array([line.split() for line in lines if line.startswith("2")], float)
    block, i, j = table[:, 1:4].T.astype(int) - 1
    duals, place = np.zeros(lengths.sum()), np.where(sizes[block] < 0, i, j * (j + 1) // 2 + i)
    duals[(lengths.cumsum() - lengths)[block] + place] = table[:, 4] * np.where(i == j, 1, 2**0.5)
    linear = (sizes < 0).repeat(lengths)
    answer = SimpleNamespace(
        status=_CSDP_STATUS.get(done.returncode, "inaccurate"),
        iterations=done.stdout.count(b"Iter:") - 1,
        x=np.array(first.split(), float),
        y=duals[linear],
        y_eq=np.zeros(0),
        z=np.zeros(problem.q.size),
        y_cones=duals[~linear],
    )
    return answer, seconds


def _run(name: str, path: Path, problem: Problem, limit: float) -> tuple[Any, float]:
    if name == "csdp":
        return _csdp(path, problem, limit)
    if name == "clarabel":
        return measure(name, problem, None, limit)[:2]
    began = time.perf_counter()
    result = solve(problem, time_limit=limit, method="implicit" if name == "iqp" else name)
    return result, time.perf_counter() - began


def _error(problem: Problem, answer: Any) -> float:
    """A peer's verdict that there is no solution is taken on trust. Ours must be proved."""
    if "infeasible" not in answer.status:
        return relative_error(problem, answer)
    if not isinstance(answer, Result):
        return 0.0
    proves = proves_infeasible if answer.status == "primal_infeasible" else proves_unbounded
    return 0.0 if answer.certificate and proves(problem, answer.certificate) else np.inf


def files(paths: list[Path], solvers: list[str], limit: float) -> None:
    row("Problem", *(f"{name}: ms, iterations, error, status" for name in solvers))
    seconds, errors, false = ({name: [] for name in solvers} for _ in range(3))
    for path in paths:
        problem, title, cells = read_problem(path), path.name.split(".")[0], []
        for name in solvers:
            answer, taken = _run(name, path, problem, limit)
            seconds[name].append(taken)
            errors[name].append(error := _error(problem, answer))
            claims = "infeasible" in answer.status or answer.status == "optimal"
            false[name] += [title] * (claims and error > FALSE)
            cells.append(f"{1e3 * taken:.0f}, {answer.iterations}, {error:.0e}, {answer.status}")
        row(title, *cells)
    for name in solvers:
        reached = (sum(error <= eps for error in errors[name]) for eps in (1e-6, 1e-8))
        slow = [a / b for a, b in zip(seconds[solvers[0]], seconds[name], strict=True) if b > SLOW]
        times = f"ours over it {geometric_mean(slow or [1]):.2f} on its {len(slow)} slow ones"
        print(name, "at 1e-6 and 1e-8:", *reached, f"; {times}; false:", *false[name])


def models() -> dict[str, Any]:
    import cvxpy as cp

    rng = np.random.default_rng(0)
    X, near = cp.Variable((100, 100), PSD=True), rng.uniform(-1, 1, (100, 100))
    correlation, by_norm = (
        cp.Problem(cp.Minimize(distance(X - (near + near.T) / 2)), [cp.diag(X) == 1])
        for distance in (cp.sum_squares, lambda change: cp.norm(change, "fro"))
    )
    X, edges = cp.Variable((150, 150), PSD=True), np.triu(rng.random((150, 150)) < 0.1, 1)
    laplacian = np.diag((edges | edges.T).sum(axis=0)) - (edges | edges.T)
    cut = cp.Problem(cp.Maximize(cp.sum(cp.multiply(laplacian, X)) / 4), [cp.diag(X) == 1])
    P, A = cp.Variable((40, 40), symmetric=True), rng.normal(size=(40, 40)) - 8 * np.eye(40)
    stable = cp.Problem(cp.Minimize(cp.trace(P)), [P >> np.eye(40), A.T @ P + P @ A << -np.eye(40)])
    return {
        "nearest correlation, 100": correlation,
        "the same by its norm": by_norm,
        "max-cut, 150": cut,
        "Lyapunov, 40": stable,
    }


def from_cvxpy(solvers: list[str], limit: float) -> None:
    """Each time includes CVXPY's own."""
    names = [name for name in solvers if name in ("iqp", "clarabel")]
    row("Model", *(f"{name}: s, status, objective" for name in names))
    for title in models():
        cells = []
        for name in names:
            model, began = models()[title], time.perf_counter()
            try:
                model.solve(CvxpySolver() if name == "iqp" else "CLARABEL", time_limit=limit)
                outcome = f"{model.status}, {model.value:.9g}"
            except Exception as error:
                outcome = type(error).__name__
            cells.append(f"{time.perf_counter() - began:.2f}, {outcome}")
        row(title, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=20.0)
    parser.add_argument("--names", nargs="+", default=["*"], help="patterns of the files' names")
    every = ("iqp", "csdp", "clarabel", "explicit")
    parser.add_argument("--solvers", nargs="+", choices=every, default=every[:3])
    parser.add_argument("--parts", nargs="+", choices=("files", "models"), default=["files"])
    args = parser.parse_args()
    warm_up()
    if "files" in args.parts:
        paths = {path for name in args.names for path in args.folder.glob(f"{name}.dat-s*")}
        files(sorted(paths), args.solvers, args.time_limit)
    if "models" in args.parts:
        from_cvxpy(args.solvers, args.time_limit)


if __name__ == "__main__":
    main()
