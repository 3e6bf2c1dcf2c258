"""The common atoms. Those of the last two lists need exponential or power cones.

Each entry makes a convex expression of a vector `v` whose entries are about `s` in size. A concave
atom is negated.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

Atom = Callable[[Any, float, np.random.Generator], Any]


def _covariance(size: int, rng: np.random.Generator) -> Any:
    """Semidefinite, and often singular."""
    loadings = rng.integers(-2, 3, (size, rng.integers(1, size + 2))).astype(float)
    loadings[0, 0] = 1
    return loadings @ loadings.T


def _two_columns(v: Any) -> Any:
    return cp.vstack([v, v[::-1] / 2]).T


OF_ANY_VECTOR: list[Atom] = [
    lambda v, s, rng: v,
    lambda v, s, rng: cp.abs(v),
    lambda v, s, rng: cp.pos(v),
    lambda v, s, rng: cp.neg(cp.cumsum(v)),
    lambda v, s, rng: cp.scalene(v, 2, 0.5),
    lambda v, s, rng: cp.maximum(v, -2 * v[::-1], s / 2),
    lambda v, s, rng: -cp.minimum(v, s),
    lambda v, s, rng: cp.max(v),
    lambda v, s, rng: -cp.min(v),
    lambda v, s, rng: cp.max(_two_columns(v), axis=int(rng.integers(2))),
    lambda v, s, rng: cp.ptp(v),
    lambda v, s, rng: cp.cummax(v),
    lambda v, s, rng: cp.sum_largest(v, 2),
    lambda v, s, rng: -cp.sum_smallest(v, 2),
    lambda v, s, rng: cp.cvar(v, 0.5),
    lambda v, s, rng: cp.dotsort(v, np.array([2.0, 1.0])),
    lambda v, s, rng: cp.tv(v),
    lambda v, s, rng: cp.norm1(v),
    lambda v, s, rng: cp.norm2(v),
    lambda v, s, rng: cp.norm_inf(v),
    lambda v, s, rng: cp.pnorm(v, rng.choice([1.5, 3, 4]).item()),
    lambda v, s, rng: cp.norm(_two_columns(v), "fro"),
    lambda v, s, rng: cp.norm(_two_columns(v), 2, axis=int(rng.integers(2))),
    lambda v, s, rng: cp.mixed_norm(_two_columns(v), 2, 1),
    lambda v, s, rng: cp.std(v),
    lambda v, s, rng: cp.huber(v, s),  # type: ignore[arg-type]
    lambda v, s, rng: cp.square(v),
    lambda v, s, rng: cp.sum_squares(v),
    lambda v, s, rng: cp.sum_squares(cp.pos(v)),
    lambda v, s, rng: cp.square(cp.norm1(v)),
    lambda v, s, rng: cp.quad_form(v, _covariance(v.size, rng), assume_PSD=True),
    lambda v, s, rng: cp.quad_over_lin(v, 2 * s),
    lambda v, s, rng: cp.power(cp.abs(v), 1.5),
    lambda v, s, rng: cp.power(v / s, 4),
    lambda v, s, rng: cp.pos(cp.abs(v) - s / 2),
    lambda v, s, rng: cp.maximum(cp.norm2(v), cp.sum(v) + s),
]

OF_A_POSITIVE_VECTOR: list[Atom] = [
    lambda v, s, rng: -cp.sqrt(v),
    lambda v, s, rng: cp.inv_pos(v),
    lambda v, s, rng: cp.power(v, 1.5),
    lambda v, s, rng: cp.power(v / s, rng.choice([3, -2, -0.5]).item()),
    lambda v, s, rng: -cp.power(v, rng.choice([0.25, 0.75]).item()),
    lambda v, s, rng: -cp.geo_mean(v),
    lambda v, s, rng: -cp.geo_mean(v, rng.integers(1, 4, v.size).tolist()),
    lambda v, s, rng: -cp.harmonic_mean(v),
    lambda v, s, rng: -cp.pnorm(v, 0.5),  # type: ignore[arg-type]
    lambda v, s, rng: cp.quad_over_lin(v[1:] - s, v[0]),
    lambda v, s, rng: -cp.sqrt(cp.min(v)),
]


def _exponent(rng: np.random.Generator) -> float:
    return rng.choice([0.01, 0.3, 0.5, 0.77, 0.99]).item()


EXPONENTIAL_OF_ANY_VECTOR: list[Atom] = [
    lambda v, s, rng: cp.exp(v / s),
    lambda v, s, rng: cp.exp(v / (100 * s)),
    lambda v, s, rng: cp.exp(v / s + rng.choice([-12, 8]).item()),
    lambda v, s, rng: cp.exp(cp.norm2(v) / (2 * s)),
    lambda v, s, rng: cp.logistic(v / s),
    lambda v, s, rng: cp.logistic(20 * v / s),
    lambda v, s, rng: cp.log_sum_exp(v / s),
    lambda v, s, rng: cp.log_sum_exp(30 * v / s),
    lambda v, s, rng: cp.log_sum_exp(_two_columns(v) / s, axis=int(rng.integers(2))),
    lambda v, s, rng: cp.pnorm(v, rng.choice([1.01, 1.5, 3, 40]).item(), approx=False),
    lambda v, s, rng: cp.power(cp.abs(v), rng.choice([1.01, 1.5, 2.7]).item(), approx=False),
    lambda v, s, rng: cp.power(v / s, 4, approx=False),
]

EXPONENTIAL_OF_A_POSITIVE_VECTOR: list[Atom] = [
    lambda v, s, rng: -cp.log(v),
    lambda v, s, rng: -cp.log(cp.min(v)),
    lambda v, s, rng: -cp.log1p(v / s),
    lambda v, s, rng: -cp.entr(v),
    lambda v, s, rng: 30 * v / s - cp.entr(v / s),
    lambda v, s, rng: cp.kl_div(v, s),
    lambda v, s, rng: cp.kl_div(v[1:], v[:-1]),
    lambda v, s, rng: cp.rel_entr(s, v),
    lambda v, s, rng: cp.rel_entr(v[1:], v[:-1]),
    lambda v, s, rng: cp.xexp(cp.pos(v / s)),
    lambda v, s, rng: -cp.power(v, _exponent(rng), approx=False),
    lambda v, s, rng: cp.power(v / s, rng.choice([1.3, -2, -0.05]).item(), approx=False),
    lambda v, s, rng: -cp.geo_mean(v, approx=False),
    lambda v, s, rng: -cp.geo_mean(v, rng.integers(1, 50, v.size).tolist(), approx=False),
    lambda v, s, rng: -cp.pnorm(v, 0.5, approx=False),  # type: ignore[arg-type]
]
