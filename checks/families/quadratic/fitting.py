"""Learning and fitting."""

from typing import Any

import numpy as np

from ...exact import INF, Array, Rng, integer
from ...writing import Keywords
from ..common import Case, family, log_uniform, whole
from .parts import optimal, symmetric


def _normal_equations(X: Array, y: Array, **limits: Any) -> Keywords:
    """‖Xw − y‖² / 2 by the normal equations."""
    return {"Q": symmetric(X.T @ X), "q": -X.T @ y, "constant": float(y @ y / 2), **limits}


def _lifted(X: Array, y: Array, lb: Any = -INF) -> Keywords:
    """‖r‖² with r = Xw − y, as CVXPY writes it."""
    m, n = X.shape
    return {
        "Q": np.diag(np.r_[np.zeros(n), np.full(m, 2.0)]),
        "q": np.zeros(n + m),
        "C": np.c_[X, -np.eye(m)],
        "d": y,
        "lb": np.r_[np.broadcast_to(lb, n), np.full(m, -INF)],
    }


def _classes(rng: Rng, m: int, k: int, gap: float) -> tuple[Array, Array]:
    X, w = rng.normal(size=(m, k)), rng.normal(size=k)
    w /= np.linalg.norm(w)
    y = np.where(X @ w > np.median(X @ w), 1.0, -1.0)
    return X + gap * y[:, None] * w, y


@family
def svm_dual_rbf(rng: Rng) -> Case:
    m = integer(rng, 8, 30)
    X, y = _classes(rng, m, integer(rng, 1, 4), rng.uniform(-0.3, 0.3))
    K = np.exp(-log_uniform(rng, -3, 1) * ((X[:, None] - X) ** 2).sum(2))
    return {
        "Q": K * y * y[:, None],
        "q": -np.ones(m),
        "C": y[None],
        "d": [0.0],
        "lb": 0.0,
        "ub": log_uniform(rng, -1, 6),
    }, optimal()


@family
def svm_dual_no_cap(rng: Rng) -> Case:
    """The hard-margin dual on classes that share a point: unbounded."""
    m, k = integer(rng, 6, 25), integer(rng, 1, 4)
    X, y = _classes(rng, m, k, -0.3)
    X[y.argmax()] = X[y.argmin()]
    X = X * y[:, None]
    return {"Q": symmetric(X @ X.T), "q": -np.ones(m), "C": y[None], "d": [0.0], "lb": 0.0}, {
        "status": "dual_infeasible"
    }


@family
def least_squares_tiny_units(rng: Rng) -> Case:
    """An exactly solvable system in units of 1e-12..1e-3, lifted as CVXPY does."""
    n, unit = integer(rng, 2, 8), log_uniform(rng, -12, -3)
    X = rng.normal(size=(n + integer(rng, 0, 4), n)) * unit
    y = X @ rng.uniform(0.5, 2, n)
    return _lifted(X, y, rng.choice([0, -INF])), optimal(0, y @ y)


@family
def least_squares_large_units(rng: Rng) -> Case:
    """Columns of 1..1e9 (prices, counts, volumes), lifted."""
    n = integer(rng, 2, 6)
    X = rng.lognormal(size=(n + integer(rng, 2, 12), n)) * log_uniform(rng, 0, 9, n)
    y = X @ (rng.normal(0.5, 1, n) / X.mean(0)) * log_uniform(rng, 3, 10)
    y = y + np.abs(y).mean() * log_uniform(rng, -3, 0) * rng.normal(size=len(y))
    return _lifted(X, y, rng.choice([0, -INF])), optimal()


@family
def isotonic_averaged(rng: Rng) -> Case:
    """Ordered coefficients, with the objective divided by a count of 1e3..1e9."""
    n, count = integer(rng, 3, 25), log_uniform(rng, 3, 9)
    w = rng.uniform(1, 10, n)
    return {
        "Q": np.diag(w) / count,
        "q": -w * (np.arange(n) + 3 * rng.normal(size=n)) / count,
        "A": np.diff(np.eye(n), axis=0),
        "l": 0.0,
    }, optimal()


@family
def polynomial_gram(rng: Rng) -> Case:
    """A polynomial fit of degree 3..10 in the monomial basis, by the normal equations."""
    t = np.linspace(0, 1, integer(rng, 30, 80))
    X = np.vander(t * log_uniform(rng, 0, 2), integer(rng, 4, 11), increasing=True)
    y = np.sin(5 * t) + 0.1 * rng.normal(size=len(t))
    unit = X / np.linalg.norm(X, axis=0)
    return _normal_equations(X, y), optimal(
        np.sum((unit @ np.linalg.lstsq(unit, y)[0] - y) ** 2) / 2, 1e6
    )


@family
def least_squares_large_offset(rng: Rng) -> Case:
    """A line through readings near 1e6..2e7 with spread 1..10; Q is exact and definite."""
    m = integer(rng, 5, 15)
    t = np.r_[0, 1, whole(rng, integer(rng, 1, 10), m - 2)]
    y = t * integer(rng, 1, 5) + whole(rng, 3, m)
    centred = np.c_[np.ones(m), t]
    best = np.sum((centred @ np.linalg.lstsq(centred, y)[0] - y) ** 2) / 2
    return _normal_equations(np.c_[np.ones(m), t + np.rint(log_uniform(rng, 6, 7.3))], y), optimal(
        best, 1e6
    )


@family
def trend_filter_stiff(rng: Rng) -> Case:
    """A Hodrick-Prescott trend, Q = I + λDᵀD, with λ of 1e7..1e13 (daily data asks for 1.1e11)."""
    n = integer(rng, 5, 40)
    D, y = np.diff(np.eye(n), 2, axis=0), np.rint(100 + np.cumsum(rng.normal(1, 3, n)))
    Q = np.eye(n) + np.rint(log_uniform(rng, 7, 13)) * D.T @ D
    return {"Q": Q, "q": -y, "lb": rng.choice([0, -INF])}, optimal()


@family
def shape_constrained_fit(rng: Rng) -> Case:
    """The nearest curve whose third, fourth or fifth differences are not negative."""
    n = integer(rng, 40, 120)
    y = 100 * np.linspace(0, 1, n) ** 2 + rng.normal(size=n)
    return {
        "Q": np.eye(n),
        "q": -y,
        "constant": float(y @ y / 2),
        "A": np.diff(np.eye(n), integer(rng, 3, 5), axis=0),
        "l": 0.0,
    }, optimal()
