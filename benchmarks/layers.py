"""Forward and backward passes, as ratios to Moreau and ProxSuite, with each one's error.

    pip install torch moreau proxsuite
    python -m benchmarks.layers

All run on one thread at their defaults, and give the gradient in all the data. They take turns, and
each one's least time counts. The error is the median, over the members, of the gradient's distance
from the exact one, relative to its size. The exact one comes from the limits that bind.
"""

import os

os.environ["RAYON_NUM_THREADS"] = "1"  # Moreau's

from collections.abc import Callable
from time import perf_counter
from typing import Any

import moreau
import moreau.torch
import numpy as np
import scipy.sparse as sp
import torch
from proxsuite.torch.qplayer import QPFunction
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_limits

from benchmarks.models import layer_batch
from benchmarks.problems import control
from solver import Problem, Solver, solve, torch_solve

ROUNDS = 5


def moreau_solver(Q: sp.csr_array, R: sp.csr_array, equalities: int, members: int) -> Any:
    """Its analysis of the pattern is not timed. R holds the equalities, then the inequalities."""
    cones = moreau.Cones(num_zero_cones=equalities, num_nonneg_cones=R.shape[0] - equalities)
    pattern = map(torch.tensor, (Q.indptr, Q.indices, R.indptr, R.indices))
    settings = moreau.Settings(device="cpu", batch_size=members, enable_grad=True)
    return moreau.torch.Solver(*R.shape[::-1], *pattern, cones, settings)


def exact_in_q(problem: Problem, in_x: np.ndarray) -> np.ndarray:
    result = solve(problem, eps_abs=1e-11, eps_rel=1e-11)
    bounds = sp.eye_array(problem.q.size, format="csr")[np.abs(result.z) > 1e-8]
    R = sp.vstack([problem.C, sp.csr_array(problem.A)[np.abs(result.y) > 1e-8], bounds])
    K = sp.block_array([[problem.Q, R.T], [R, None]], format="csc")
    return -spsolve(K, np.append(in_x, np.zeros(R.shape[0])))[: in_x.size]


def compare(title: str, passes: dict[str, Callable[[], Any]], exact: np.ndarray) -> None:
    """Each pass returns its gradient in q."""
    least, errors = dict.fromkeys(passes, np.inf), {}
    for _ in range(ROUNDS):
        for name, both_ways in passes.items():
            started = perf_counter()
            found = np.asarray(both_ways())
            least[name] = min(least[name], perf_counter() - started)
            distances, sizes = np.linalg.norm([found.reshape(exact.shape) - exact, exact], axis=-1)
            errors[name] = np.median(distances[sizes > 1e-9] / sizes[sizes > 1e-9])
    ours, *peers = least.values()
    each = ", ".join(
        f"{name} {1e3 * least[name]:.1f} ms, error {errors[name]:.0e}" for name in least
    )
    print(f"{title}: {ours / min(peers):.2f} ({each})", flush=True)


def dense(n: int) -> None:
    rng = np.random.default_rng(0)
    data = layer_batch(rng, n)
    in_x, (members, p) = rng.normal(size=data["q"].shape), data["d"].shape
    full = (sp.csr_array(np.ones((height, n))) for height in (n, p + 2 * n))
    theirs = moreau_solver(*full, p, members)
    no_floor = torch.full((members, 2 * n), -1e20).double()

    def with_moreau(Q: Any, q: Any, A: Any, u: Any, C: Any, d: Any) -> Any:
        return theirs.solve(
            Q.flatten(1), torch.cat([C, A], 1).flatten(1), q, torch.cat([d, u], 1)
        ).x

    def with_proxsuite(Q: Any, q: Any, A: Any, u: Any, C: Any, d: Any) -> Any:
        return QPFunction()(Q, q, C, d, A, no_floor, u)[0]

    def both_ways(layer: Callable[..., Any]) -> Callable[[], Any]:
        def run() -> Any:
            tensors = {key: torch.from_numpy(value).requires_grad_() for key, value in data.items()}
            layer(**tensors).backward(torch.from_numpy(in_x))
            return tensors["q"].grad

        return run

    data = {key: np.ascontiguousarray(value) for key, value in data.items()}
    layers = {
        "ours": lambda **tensors: torch_solve(**tensors, threads=1),
        "Moreau": with_moreau,
        "ProxSuite": with_proxsuite,
    }
    problems = (Problem(**{key: value[k] for key, value in data.items()}) for k in range(members))
    exact = np.array(list(map(exact_in_q, problems, in_x)))
    compare(f"{members} of {n} variables", {k: both_ways(v) for k, v in layers.items()}, exact)


def sparse_controller(variables: int = 2000) -> None:
    """Ours is timed from the start, with its analysis."""
    problem = control(variables // control(1).q.size)
    n, in_x = problem.q.size, np.random.default_rng(0).normal(size=problem.q.size)
    Q, R = sp.csr_array(problem.Q), sp.vstack([problem.C, sp.eye_array(n), -sp.eye_array(n)], "csr")
    data = Q.data, R.data, problem.q, np.concatenate([problem.d, problem.ub, -problem.lb])
    theirs = moreau_solver(Q, R, problem.d.size, 1)

    def ours() -> Any:
        solver = Solver(problem, threads=1)
        solver.solve()
        return solver.vjp(x=in_x).q

    def with_moreau() -> Any:
        tensors = [torch.tensor(part, requires_grad=True) for part in data]
        theirs.solve(*tensors).x.flatten().backward(torch.from_numpy(in_x))
        return tensors[2].grad

    passes = {"ours": ours, "Moreau": with_moreau}
    compare(f"a controller of {n} variables", passes, exact_in_q(problem, in_x)[None])


if __name__ == "__main__":
    torch.set_num_threads(1)
    with threadpool_limits(1):
        for n in 10, 30, 100:
            dense(n)
        sparse_controller()
