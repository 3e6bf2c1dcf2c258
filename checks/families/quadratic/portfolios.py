"""Portfolios, with covariances that are singular or rounded."""

import numpy as np
from scipy.linalg import block_diag

from ...exact import Array, Rng, integer
from ...writing import Keywords
from ..common import Case, family, log_uniform
from .parts import optimal, symmetric


def _daily_returns(rng: Rng, days: int, n: int) -> Array:
    market = rng.normal(0, 0.01, (days, 1)) * rng.uniform(0.5, 1.5, n)
    return 4e-4 + market + rng.normal(0, 1, (days, n)) * rng.uniform(0.004, 0.03, n)


def _mean_variance(S: Array, q: Array, **bounds: float) -> Keywords:
    """The least xᵀSx + qᵀx over weights that sum to 1."""
    return {"Q": 2 * S, "q": q, "C": np.ones((1, len(S))), "d": [1.0], **bounds}


@family
def covariance_singular(rng: Rng) -> Case:
    """More assets than days, long-only or with limited shorts."""
    n = integer(rng, 6, 30)
    R = _daily_returns(rng, integer(rng, 3, n - 1), n)
    S = np.cov(R.T) * rng.choice([1, 252])
    q = -R.mean(0) * rng.choice([0, 0.1, 1])
    return _mean_variance(S, q, lb=rng.choice([0, -1.0]), ub=1.0), optimal(scale=S.max())


@family
def covariance_float32(rng: Rng) -> Case:
    """The same, with the covariance computed in float32."""
    n = integer(rng, 6, 30)
    R = _daily_returns(rng, integer(rng, 3, n - 1), n).astype(np.float32)
    R0 = R - R.mean(0)
    S = (R0.T @ R0 / np.float32(len(R) - 1)).astype(float)
    q = -R.mean(0).astype(float) * rng.choice([0, 0.1, 1])
    return _mean_variance(S, q, lb=rng.choice([0, -1.0]), ub=1.0), optimal(scale=1e4 * S.max())


@family
def covariance_free_shorts(rng: Rng) -> Case:
    """More assets than days and no position limits: a riskless portfolio exists."""
    n = integer(rng, 5, 25)
    S = np.cov(_daily_returns(rng, integer(rng, 3, n - 1), n).T) * 252
    return _mean_variance(S, np.zeros(n)), optimal(0, S.max())


@family
def covariance_arbitrage(rng: Rng) -> Case:
    """A singular covariance, forecasts outside its range and no position limits."""
    n = integer(rng, 5, 25)
    S = np.cov(_daily_returns(rng, integer(rng, 3, n - 2), n).T) * 252
    return _mean_variance(S, -rng.normal(0.08, 0.05, n)), {"status": "dual_infeasible"}


@family
def portfolio_in_currency(rng: Rng) -> Case:
    """Holdings in currency up to 1e11, with trading costs on split variables."""
    n, wealth = integer(rng, 3, 10), log_uniform(rng, 6, 11)
    S, held = np.cov(_daily_returns(rng, 60, n).T), rng.dirichlet(np.ones(n)) * wealth
    eye = np.eye(n)
    C = np.r_[np.c_[eye, -eye, eye], np.r_[np.ones(n), np.zeros(2 * n)][None]]
    return {
        "Q": block_diag(S * log_uniform(rng, 0, 2) / wealth, np.zeros((2 * n, 2 * n))),
        "q": np.r_[-rng.normal(4e-4, 5e-4, n), np.full(2 * n, log_uniform(rng, -5, -3))],
        "C": C,
        "d": np.r_[held, wealth],
        "lb": 0.0,
        "A": np.r_[np.zeros(n), np.ones(2 * n)][None],
        "u": [wealth * rng.uniform(0.02, 0.5)],
    }, optimal()


@family
def covariance_printed(rng: Rng) -> Case:
    """A singular covariance that went through a file with 4 to 6 significant digits."""
    n, digits = integer(rng, 4, 25), integer(rng, 4, 6)
    S = np.cov(_daily_returns(rng, integer(rng, 3, n), n).T) * 252
    S = np.vectorize(lambda v: float(f"{v:.{digits}g}"))(symmetric(S))
    return _mean_variance(S, -rng.normal(0.08, 0.05, n), lb=0.0), optimal(scale=1e6)


@family
def factor_model_float32(rng: Rng) -> Case:
    """Q = B F Bᵀ + D in float32, with correlated factors and hedged loadings."""
    n, k = integer(rng, 5, 30), integer(rng, 2, 10)
    rho = 1 - log_uniform(rng, -3, -0.3)
    F = (0.04 * (rho + (1 - rho) * np.eye(k))).astype(np.float32)
    B = rng.normal(size=(n, k)).astype(np.float32)
    Q = (B @ F @ B.T + np.diag(log_uniform(rng, -5, -2, n).astype(np.float32))).astype(float)
    return {
        "Q": Q,
        "q": -rng.normal(0.05, 0.03, n),
        "C": np.ones((1, n)),
        "d": [1.0],
        "lb": 0.0,
    }, optimal(scale=1)
