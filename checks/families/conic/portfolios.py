"""Portfolios under limits on risk."""

from typing import Any

import numpy as np
from scipy.linalg import null_space

from ...exact import Array, Rng, integer
from ...writing import Keywords
from ..common import Case, cone_family, log_uniform
from .parts import optimal


def _covariance(rng: Rng, n: int, days: int = 120) -> Array:
    market = rng.normal(0, 0.01, (days, 1)) * rng.uniform(0.5, 1.5, n)
    returns = market + rng.normal(size=(days, n)) * rng.uniform(0.004, 0.03, n)
    return np.cov(returns.T)


def _tilt(S: Array, gain: Array) -> Array:
    """The trade with no net cost and unit variance that gains the most."""
    N = null_space(np.ones((1, len(S))))
    trade = N @ np.linalg.solve(N.T @ S @ N, N.T @ gain)
    return trade / np.sqrt(trade @ S @ trade)


def _variance_cap(rng: Rng, excess: float) -> Case:
    n = integer(rng, 3, 20)
    S, gain = _covariance(rng, n) * rng.choice([1, 252]), rng.normal(0.08, 0.04, n)
    safest = np.linalg.solve(S, np.ones(n))
    least = 1 / safest.sum()
    keys = {
        "q": -gain,
        "C": np.ones((1, n)),
        "d": [1.0],
        "quadratic_rows": [{"Q": 2 * S, "u": least * (1 + excess)}],
    }
    best = safest * least + np.sqrt(least * max(excess, 0)) * _tilt(S, gain)
    return keys, optimal(-gain @ best, best, 1e-3)


@cone_family
def variance_cap_near_minimum(rng: Rng) -> Case:
    """The most return with the variance capped 1e-8..1e-1 above its least."""
    return _variance_cap(rng, log_uniform(rng, -8, -1))


@cone_family
def variance_cap_at_minimum(rng: Rng) -> Case:
    """The frontier's first point: the cap is the least variance, to rounding."""
    keys, expect = _variance_cap(rng, 1e-15)
    return keys, expect | {"atol": 1e-4}


@cone_family
def variance_cap_below_minimum(rng: Rng) -> Case:
    """The cap is 1e-3..0.5 below the least variance."""
    return _variance_cap(rng, -log_uniform(rng, -3, -0.3))[0], {"status": "primal_infeasible"}


def _tracking(rng: Rng, error: float, wealth: float) -> Case:
    n = integer(rng, 3, 20)
    S = _covariance(rng, n) * 252
    gain = rng.normal(0.08, 0.04, n)
    index = rng.dirichlet(np.full(n, 5)) * wealth
    best = index + error * wealth * _tilt(S, gain)
    row = {"Q": 2 * S, "q": -2 * S @ index, "u": (error * wealth) ** 2 - index @ S @ index}
    keys = {"q": -gain, "C": np.ones((1, n)), "d": [wealth], "lb": -wealth, "quadratic_rows": [row]}
    return keys, optimal(-gain @ best, best, 1e-4 * wealth)


@cone_family
def tracking_error_row(rng: Rng) -> Case:
    """A tracking error of 1 to 300 basis points as a quadratic row, in weights."""
    return _tracking(rng, log_uniform(rng, -4, -1.5), 1.0)


@cone_family
def riskless_gain_under_cap(rng: Rng) -> Case:
    """Fewer days than assets and no position limits, so a variance cap stops nothing."""
    n = integer(rng, 5, 20)
    row = {
        "Q": 2 * 252 * _covariance(rng, n, integer(rng, 3, n - 2)),
        "u": log_uniform(rng, -3, -1),
    }
    return {
        "q": -rng.normal(0.08, 0.04, n),
        "C": np.ones((1, n)),
        "d": [1.0],
        "quadratic_rows": [row],
    }, {"status": "dual_infeasible"}


@cone_family
def risk_limit_switched_off(rng: Rng) -> Case:
    """A limit on risk that bound at the last solve, now lifted to 1e6..1e19 for infinity."""
    n = integer(rng, 3, 15)
    S = _covariance(rng, n) * 252
    gain = rng.normal(0.08, 0.04, n)
    huge = 10.0 ** integer(rng, 6, 19)
    M, as_row = np.r_[np.zeros((1, n)), np.linalg.cholesky(S).T], rng.random() < 0.5

    def limit(value: Any) -> Keywords:
        cone = {
            "M": M,
            "b": np.r_[value**0.5 if value < 1 else value, np.zeros(n)],
            "sizes": [n + 1],
        }
        return {"quadratic_rows": [{"Q": 2 * S, "u": value}]} if as_row else {"cones": cone}

    expect = optimal(-gain.max(), np.eye(n)[gain.argmax()], 1e-4) | {"previous": limit(S.mean())}
    return dict(q=-gain, C=np.ones((1, n)), d=[1.0], lb=0.0, **limit(huge)), expect
