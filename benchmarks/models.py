"""Seeded models as users build them, at the sizes where they start to wait. `size` scales each."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from solver import Problem

INF = np.inf
eye = sp.identity


def qp(
    name: str,
    Q: Any,
    q: np.ndarray,
    A: Any = None,
    l: Any = (),
    u: Any = (),
    lb: Any = -INF,
    ub: Any = INF,
) -> Problem:
    n = len(q)
    A = sp.csr_matrix((0, n) if A is None else A)
    l, u = (np.broadcast_to(np.asarray(v, float), A.shape[0]).copy() for v in (l, u))
    lb, ub = (np.broadcast_to(np.asarray(v, float), n).copy() for v in (lb, ub))
    return Problem(Q=Q, q=q, A=A, l=l, u=u, lb=lb, ub=ub, name=name)


def scattered(rng: np.random.Generator, rows: int, columns: int, per_row: int) -> Any:
    at = np.repeat(np.arange(rows), per_row), rng.integers(0, columns, rows * per_row)
    return sp.csr_matrix((rng.standard_normal(rows * per_row), at), shape=(rows, columns))


def blocks(*parts: tuple[int, Any]) -> np.ndarray:
    """A vector of (length, value) runs."""
    return np.concatenate([np.broadcast_to(np.asarray(v, float), k) for k, v in parts])


def differences(*sides: int) -> Any:
    """One row for each edge of a grid."""
    rows = []
    for axis, side in enumerate(sides):
        before, after = int(np.prod(sides[:axis])), int(np.prod(sides[axis + 1 :]))
        rows.append(
            sp.kron(
                sp.kron(eye(before), sp.diags([-1.0, 1.0], [0, 1], (side - 1, side))), eye(after)
            )
        )
    return sp.vstack(rows).tocsr()


def factor_portfolio(rng: np.random.Generator, size: float = 1.0) -> Problem:
    """Long-short with turnover costs, a factor risk model and sector limits."""
    n, k, s = int(8000 * size), 80, 20
    F = rng.standard_normal((n, k)) * (rng.random((n, k)) < 0.5) * 0.03
    held = rng.dirichlet(np.ones(n))
    sectors = sp.csr_matrix((np.ones(n), (rng.integers(0, s, n), np.arange(n))), shape=(s, n))
    A = sp.bmat(
        [
            [F.T, -eye(k), None],
            [np.ones((1, n)), None, None],
            [sectors, None, None],
            [eye(n), None, -eye(n)],
            [eye(n), None, eye(n)],
        ]
    )
    l = blocks((k, 0), (1, 1), (s, 0.03), (n, -INF), (n, held))
    u = blocks((k, 0), (1, 1), (s, 0.07), (n, held), (n, INF))
    Q = sp.diags(blocks((n, rng.uniform(0.02, 0.2, n)), (k, 1), (n, 0))) * 10
    return qp(
        "factor_portfolio",
        Q,
        blocks((n, -rng.normal(0, 0.01, n)), (k, 0), (n, 2e-3)),
        A,
        l,
        u,
        blocks((n, -0.005), (k + n, -INF)),
        blocks((n, 0.01), (k + n, INF)),
    )


def linear_svm(rng: np.random.Generator, size: float = 1.0) -> Problem:
    """Many dense samples of few features."""
    m, n = int(20000 * size), 100
    label = rng.choice([-1.0, 1.0], m)
    X = rng.standard_normal((m, n)) + 0.1 * label[:, None]
    A = sp.hstack([sp.csr_matrix(label[:, None] * X), eye(m)])
    return qp(
        "linear_svm",
        sp.diags(blocks((n, 1), (m, 0))),
        blocks((n, 0), (m, 1)),
        A,
        1,
        INF,
        blocks((n, -INF), (m, 0)),
    )


def kernel_svm(rng: np.random.Generator, size: float = 1.0) -> Problem:
    n = int(2000 * size)
    label = rng.choice([-1.0, 1.0], n)
    X = rng.standard_normal((n, 8)) + 0.4 * label[:, None]
    K = np.exp(-0.1 * ((X**2).sum(1)[:, None] + (X**2).sum(1) - 2 * X @ X.T))
    return qp(
        "kernel_svm", np.outer(label, label) * (K + K.T) / 2, -np.ones(n), label[None], 0, 0, 0, 10
    )


def denoising(rng: np.random.Generator, size: float = 1.0) -> Problem:
    """Total variation on an image."""
    side = int(200 * size**0.5)
    patches = np.kron(rng.random((8, 8)), np.ones((side // 8 + 1,) * 2))
    image = patches[:side, :side].ravel() + 0.1 * rng.standard_normal(side**2)
    D = differences(side, side)
    m, n = D.shape
    A = sp.bmat([[D, -eye(m)], [D, eye(m)]])
    return qp(
        "denoising",
        sp.diags(blocks((n, 1), (m, 0))),
        blocks((n, -image), (m, 0.1)),
        A,
        blocks((m, -INF), (m, 0)),
        blocks((m, 0), (m, INF)),
    )


def obstacle(rng: np.random.Generator, size: float = 1.0) -> Problem:
    """A membrane in three dimensions, above an obstacle."""
    side = int(36 * size ** (1 / 3))
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    wave = np.sin(np.linspace(0, 3 * np.pi, side))
    floor = np.einsum("i,j,k->ijk", wave, wave, wave).ravel() - 0.2
    return qp(
        "obstacle", sp.kronsum(sp.kronsum(line, line), line), np.full(side**3, 0.005), lb=floor
    )


def control(
    rng: np.random.Generator, size: float = 1.0, states: int = 60, inputs: int = 20
) -> Problem:
    """A long horizon over dense dynamics."""
    horizon = max(int(100 * size), 2)
    dynamics = np.linalg.qr(np.eye(states) + 0.1 * rng.standard_normal((states, states)))[0] * 0.999
    C = sp.kron(
        eye(horizon), np.hstack([-0.1 * rng.standard_normal((states, inputs)), np.eye(states)])
    )
    C = C + sp.kron(sp.eye(horizon, k=-1), np.hstack([np.zeros((states, inputs)), -dynamics]))
    d = np.r_[dynamics @ rng.uniform(-1, 1, states), np.zeros(states * (horizon - 1))]
    limit = np.tile(blocks((inputs, 0.1), (states, 4)), horizon)
    weight = np.tile(blocks((inputs, 0.1), (states, 1)), horizon)
    return qp("control", sp.diags(weight), np.zeros(limit.size), C, d, d, -limit, limit)


def unstructured(rng: np.random.Generator, size: float = 1.0) -> Problem:
    """A random pattern, so that every factorization fills in, and a singular Q."""
    n = int(20000 * size)
    F, A, x = scattered(rng, n // 2, n, 4), scattered(rng, n // 2, n, 8), rng.uniform(-0.5, 0.5, n)
    return qp(
        "unstructured", F.T @ F, rng.standard_normal(n), A, A @ x - rng.random(n // 2), INF, -1, 1
    )


def small_dense(rng: np.random.Generator, n: int) -> Problem:
    """Inverse kinematics, or a condensed controller: a dense Q, 2n dense rows and a box."""
    J, A = rng.standard_normal((n + 6, n)), rng.standard_normal((2 * n, n))
    return qp(
        f"dense_{n}",
        J.T @ J + 1e-3 * np.eye(n),
        3 * J.T @ rng.standard_normal(n + 6),
        A,
        -INF,
        rng.uniform(0.5, 3, 2 * n) * n**0.5 / 2,
        -1,
        1,
    )


MODELS = [factor_portfolio, linear_svm, kernel_svm, denoising, obstacle, control, unstructured]


def layer_batch(rng: np.random.Generator, n: int, members: int = 128) -> dict[str, Any]:
    """Keywords of `Problem`, each with a leading batch axis: dense, strictly convex, feasible."""
    p = n // 5
    F = rng.normal(size=(members, n, n)) / n**0.5
    M = rng.normal(size=(members, p + 2 * n, n)) / n**0.5
    r = np.einsum("bij,bj->bi", M, rng.normal(size=(members, n)))
    u = r[:, p:] + rng.uniform(0.5, 1.5, (members, 2 * n))
    return {
        "Q": F @ F.mT + 0.1 * np.eye(n),
        "q": rng.normal(size=(members, n)),
        "A": M[:, p:],
        "u": u,
        "C": M[:, :p],
        "d": r[:, :p],
    }
