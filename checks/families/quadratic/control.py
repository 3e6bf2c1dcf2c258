"""Control and robotics."""

import numpy as np
from scipy.optimize import lsq_linear

from ...exact import INF, Array, Rng, integer
from ..common import Case, family, log_uniform
from .parts import optimal, symmetric


def _plant(rng: Rng, nx: int, nu: int, radius: float) -> tuple[Array, Array]:
    A = np.eye(nx) + 0.3 * rng.normal(size=(nx, nx))
    return A * radius / np.abs(np.linalg.eigvals(A)).max(), rng.normal(size=(nx, nu))


def _dynamics(A: Array, B: Array, x0: Array, steps: int) -> tuple[Array, Array]:
    """Equalities on (x₁..x_T, u₀..u_{T−1})."""
    nx = len(A)
    C = np.c_[np.eye(steps * nx) - np.kron(np.eye(steps, k=-1), A), -np.kron(np.eye(steps), B)]
    return C, np.r_[A @ x0, np.zeros((steps - 1) * nx)]


def _unstable(rng: Rng, fewest_steps: int, low: float, high: float) -> Case:
    nx, steps = integer(rng, 1, 3), integer(rng, fewest_steps, 25)
    A, B = _plant(rng, nx, 1, log_uniform(rng, low, high) ** (1 / steps))
    C, d = _dynamics(A, B, 5 * rng.normal(size=nx), steps)
    ub = np.r_[np.full(steps * nx, INF), np.ones(steps)]
    return {
        "Q": 2 * np.eye(ub.size),
        "q": np.zeros(ub.size),
        "C": C,
        "d": d,
        "lb": -ub,
        "ub": ub,
    }, optimal()


@family
def mpc_unstable_sparse(rng: Rng) -> Case:
    """Only the inputs are limited, so it is feasible; the states may grow by 1e2..1e8."""
    return _unstable(rng, 10, 2, 8)


@family
def mpc_unstable_condensed(rng: Rng) -> Case:
    """States eliminated: the Hessian's condition is about 1e6..1e13."""
    nx, steps = integer(rng, 2, 4), integer(rng, 10, 25)
    A, B = _plant(rng, nx, 1, log_uniform(rng, 2.5, 5.5) ** (1 / steps))
    C, d = _dynamics(A, B, log_uniform(rng, -1, 0.7) * rng.normal(size=nx), steps)
    k = steps * nx
    G, free = np.linalg.solve(C[:, :k], -C[:, k:]), np.linalg.solve(C[:, :k], d)
    Q = symmetric(G.T @ G) + 0.1 * np.eye(steps)
    return {
        "Q": Q,
        "q": G.T @ free,
        "constant": float(free @ free / 2),
        "lb": -1.0,
        "ub": 1.0,
    }, optimal()


@family
def mpc_soft(rng: Rng) -> Case:
    """State limits softened by slacks with linear or quadratic penalties of 1e6..1e9."""
    nx, steps = 2, integer(rng, 4, 10)
    A, B = _plant(rng, nx, 1, rng.uniform(0.9, 1.1))
    C, d = _dynamics(A, B, rng.normal(size=nx) * rng.choice([0.3, 2]), steps)
    k, penalty = steps * nx, log_uniform(rng, 6, 9)
    linear, square = [(1, 0), (0, 1), (1, 1)][integer(rng, 0, 2)]
    pick, slack = np.eye(k, k + steps), np.kron(np.eye(steps), np.ones((nx, 1)))
    return {
        "Q": np.diag(
            np.r_[
                np.ones(k),
                np.full(steps, log_uniform(rng, -3, 0)),
                np.full(steps, square * penalty),
            ]
        ),
        "q": np.r_[np.zeros(k + steps), np.full(steps, linear * penalty)],
        "A": np.block([[pick, -slack], [-pick, -slack]]),
        "u": 1.0,
        "C": np.c_[C, np.zeros((k, steps))],
        "d": d,
        "lb": np.r_[np.full(k, -INF), -np.ones(steps), np.zeros(steps)],
        "ub": np.r_[np.full(k, INF), np.ones(steps), np.full(steps, INF)],
    }, optimal()


@family
def path_in_map_coordinates(rng: Rng) -> Case:
    """Path smoothing in boxes around points whose coordinates are 1e5..1e7 metres."""
    n = integer(rng, 5, 25)
    ref = log_uniform(rng, 5, 7) + np.cumsum(rng.normal(1, 0.3, n))
    D = np.diff(np.eye(n), 2, axis=0)
    weight = 10.0 ** integer(rng, 1, 5)
    room = rng.uniform(0.05, 0.5)
    M, root = np.r_[weight**0.5 * D, np.eye(n)], weight**0.5
    move = lsq_linear(
        M,
        np.r_[-root * D @ ref, np.zeros(n)],
        (-room, room),
        method="bvls",
        tol=1e-14,
        max_iter=1000,
    ).x
    problem = {
        "Q": 2 * (weight * D.T @ D + np.eye(n)),
        "q": -2 * ref,
        "lb": ref - room,
        "ub": ref + room,
    }
    return problem, optimal() | {"x": ref + move, "x_tolerance": 0.01}


@family
def mpc_very_unstable(rng: Rng) -> Case:
    """As mpc_unstable_sparse, with growth of 1e8..1e14."""
    return _unstable(rng, 15, 8, 14)


@family
def bounds_crossed_by_rounding(rng: Rng) -> Case:
    """A joint that must brake at its limit: lb = ub on paper, but they differ in the last bit."""
    n = integer(rng, 2, 7)
    lb, ub, target = np.full(n, -1.0), np.ones(n), rng.uniform(-0.9, 0.9, n)
    a, b = rng.integers(1, 50, 2)
    lb[0], ub[0] = a / 100 + b / 100, (a + b) / 100
    return {"Q": np.eye(n), "q": -target, "lb": lb, "ub": ub}, optimal(
        ub[0] ** 2 / 2 - ub[0] * target[0] - target[1:] @ target[1:] / 2, 1
    )
