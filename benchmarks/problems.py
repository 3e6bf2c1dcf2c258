"""Seeded problem families for the benchmarks."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm

from solver import Problem, solve


def toy() -> Problem:
    """The paper's two-variable example."""
    return Problem(
        Q=np.eye(2), q=[0, 0], A=[[1, 1], [0, 1], [-1, 0], [0, -1]], l=[0.65, -0.1, -0.85, -0.8]
    )


def portfolio(assets: int, seed: int = 0) -> Problem:
    """Long-only mean-variance with a dense covariance and at most 10% in an asset."""
    rng = np.random.default_rng(seed)
    exposures = rng.standard_normal((assets, max(assets // 20, 3)))
    covariance = 0.04 * exposures @ exposures.T / exposures.shape[1]
    covariance += np.diag(rng.uniform(0.01, 0.05, assets))
    returns = rng.normal(0.06, 0.04, assets)
    return Problem(Q=covariance, q=-0.2 * returns, C=np.ones((1, assets)), d=[1], lb=0, ub=0.1)


def frontier(assets: int, points: int, seed: int = 0) -> list[Problem]:
    """One portfolio under a rising appetite for return."""
    base = portfolio(assets, seed)
    return [base.replace(q=base.q * appetite) for appetite in np.geomspace(0.05, 5, points)]


def varied_costs(problem: Problem, members: int) -> np.ndarray:
    """A q for each member of a batch. Each entry varies by its own size."""
    return problem.q * (1 + np.random.default_rng(0).standard_normal((members, problem.q.size)))


MASSES = 6


def _springs() -> tuple[np.ndarray, np.ndarray]:
    """Masses in a row joined by springs, every other one pushed, sampled each half second."""
    n, inputs = MASSES, MASSES // 2
    system = np.zeros((2 * n + inputs, 2 * n + inputs))
    system[:n, n : 2 * n] = np.eye(n)
    system[n : 2 * n, :n] = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    system[n : 2 * n, 2 * n :] = np.eye(n)[:, ::2]
    step = expm(0.5 * system)[: 2 * n]
    return step[:, : 2 * n], step[:, 2 * n :]


def control(horizon: int, state: np.ndarray | None = None) -> Problem:
    """Bring the masses to rest by bounded forces. Each step has an input and a next state."""
    A, B = _springs()
    states, inputs = B.shape
    if state is None:
        state = np.random.default_rng(0).uniform(-1.5, 1.5, states)
    C = sp.kron(sp.eye_array(horizon), np.hstack((-B, np.eye(states))))
    C += sp.kron(sp.eye_array(horizon, k=-1), np.hstack((0 * B, -A)))
    limit = np.tile(np.repeat([0.5, 4.0], [inputs, states]), horizon)
    return Problem(
        Q=sp.eye_array(limit.size),
        q=np.zeros(limit.size),
        C=C,
        d=np.append(A @ state, np.zeros((horizon - 1) * states)),
        lb=-limit,
        ub=limit,
    )


def receding_horizon(horizon: int, steps: int, seed: int = 0) -> Iterator[Problem]:
    """The problems that a controller meets in closed loop, its masses jostled at each step."""
    rng, (states, inputs) = np.random.default_rng(seed), _springs()[1].shape
    state = rng.uniform(-1.5, 1.5, states)
    for _ in range(steps):
        yield (problem := control(horizon, state))
        state = solve(problem).x[inputs : inputs + states]
        state[MASSES:] += rng.uniform(-0.3, 0.3, MASSES)


def random_sparse(n: int, seed: int = 0) -> Problem:
    """About 10·n nonzeros in a pattern with no structure, so any factorization fills in.

    There are n/4 inequalities, n/10 equalities and a box, all of which a random point satisfies.
    """
    rng = np.random.default_rng(seed)

    def scattered(rows: int, per_row: int) -> sp.csr_array:
        at = np.repeat(np.arange(rows), per_row), rng.integers(0, n, rows * per_row)
        return sp.csr_array((rng.standard_normal(rows * per_row), at), shape=(rows, n))

    F, A, C = scattered(n, 3), scattered(n // 4, 9), scattered(n // 10, 8)
    x = rng.uniform(-0.5, 0.5, n)
    return Problem(
        Q=F.T @ F + sp.eye_array(n),
        q=2 * rng.standard_normal(n),
        A=A,
        l=A @ x - rng.uniform(0, 1, n // 4),
        C=C,
        d=C @ x,
        lb=-1,
        ub=1,
    )
