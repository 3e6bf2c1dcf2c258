"""Seeded models with cones."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from solver import Problem


def capped_portfolio(assets: int, factors: int = 40, seed: int = 0) -> Problem:
    """The most return, long only, with ‖(exposures·x, own risk ⊙ x)‖ at most 2%."""
    rng = np.random.default_rng(seed)
    exposures = 0.2 * rng.standard_normal((factors, assets)) / np.sqrt(factors)
    own = sp.diags_array(rng.uniform(0.1, 0.25, assets))
    M = sp.vstack((sp.csr_array((1, assets)), exposures, own))
    return Problem(
        q=rng.normal(0.06, 0.04, assets),
        maximize=True,
        C=np.ones((1, assets)),
        d=[1],
        lb=0,
        ub=0.05,
        cones={"M": M, "b": np.append(0.02, np.zeros(factors + assets)), "sizes": [M.shape[0]]},
    )


def landing(steps: int, seconds: float = 60.0) -> Problem:
    """Land with the least fuel. Each step has a position, a velocity, a thrust and its size.

    The size lies between two limits and bounds the thrust, which points within 45° of up. The
    position stays above a glide slope.
    """
    dt, eye, gravity = seconds / steps, np.eye(3), np.array([0, 0, -3.71])
    start = np.array([1200, 400, 1500, -40, 20, -60.0])
    drift, thrust = np.kron([[1, dt], [0, 1]], eye), np.kron([[dt * dt / 2], [dt]], eye)
    now = np.hstack((np.eye(6), -thrust, np.zeros((6, 1))))
    before = np.pad(-drift, ((0, 0), (0, 4)))
    each = sp.eye_array(steps)
    d = np.tile(thrust @ gravity, steps)
    d[:6] += drift @ start
    lb, ub = np.tile([-np.inf] * 9 + [2.5], steps), np.tile([np.inf] * 9 + [7.0], steps)
    lb[-10:-4] = ub[-10:-4] = 0
    cones = np.eye(10)[[9, 6, 7, 8, 2, 0, 1]] * np.array([1, 1, 1, 1, 5, 1, 1])[:, None]
    return Problem(
        q=np.tile(dt * np.eye(10)[9], steps),
        A=sp.kron(each, np.eye(10)[[8]] - np.sqrt(0.5) * np.eye(10)[[9]], "csc"),
        l=0,
        C=sp.kron(each, sp.csr_array(now))
        + sp.kron(sp.eye_array(steps, k=-1), sp.csr_array(before)),
        d=d,
        lb=lb,
        ub=ub,
        cones={"M": sp.kron(each, sp.csr_array(cones)), "sizes": [4, 3] * steps},
    )


def one_ball(size: int, seed: int = 0) -> Problem:
    """A linear cost over a box and an ellipsoid, which is one cone of this size."""
    rng, n = np.random.default_rng(seed), size - 1
    M = sp.vstack((sp.csr_array((1, n)), sp.diags_array(rng.uniform(0.5, 2, n))))
    cones = {"M": M, "b": np.append(0.5 * np.sqrt(n), np.zeros(n)), "sizes": [size]}
    return Problem(q=rng.standard_normal(n), lb=-0.7, ub=0.7, cones=cones)


def _exponential(x: Any, y: Any, z: Any, b: Any) -> dict[str, Any]:
    """A cone for each row of these three matrices. `b` has the constants of one, or of all."""
    count = x.shape[0]
    M = sp.vstack((x, y, z), "csr")[np.arange(3 * count).reshape(3, count).T.ravel()]
    kinds = ["exponential"] * count
    return {"M": M, "b": np.resize(b, 3 * count), "sizes": [3] * count, "kinds": kinds}


def logistic(samples: int, features: int, seed: int = 0) -> Problem:
    """Logistic regression on dense data with a ridge, as CVXPY writes it.

    A sample with the margin m has the loss t if exp(−t) ≤ u, exp(−m − t) ≤ v and u + v ≤ 1.
    """
    rng, n = np.random.default_rng(seed), features + 3 * samples
    X = rng.standard_normal((samples, features))
    score = 2 * X @ rng.standard_normal(features) / np.sqrt(features)
    margins = sp.csr_array(X * np.sign(score + rng.logistic(size=samples))[:, None])
    t, u, v = (sp.eye_array(samples, n, k=features + k * samples) for k in range(3))
    x = sp.vstack((-t, -t - margins @ sp.eye_array(features, n)))
    return Problem(
        Q=sp.diags_array(1.0 * (np.arange(n) < features)),
        q=t.sum(axis=0),
        A=u + v,
        u=1,
        cones=_exponential(x, sp.csr_array(x.shape), sp.vstack((u, v)), [0, 1, 0]),
    )


def risk_parity(assets: int, seed: int = 0) -> Problem:
    """The least ½xᵀΣx − mean(log x), where every asset adds the same risk. Σ is dense."""
    rng = np.random.default_rng(seed)
    market = rng.standard_normal((2 * assets, 5)) @ rng.normal(0.3, 0.5, (5, assets))
    returns = 0.01 * (market + rng.uniform(0.5, 2, assets) * rng.standard_normal(market.shape))
    x, t = sp.eye_array(assets, 2 * assets), sp.eye_array(assets, 2 * assets, k=assets)
    return Problem(
        Q=x.T @ sp.csr_array(np.cov(returns.T)) @ x,
        q=-t.sum(axis=0) / assets,
        cones=_exponential(t, sp.csr_array(x.shape), x, [0, 1, 0]),
    )


def entropy(size: int, moments: int = 10, seed: int = 0) -> Problem:
    """The distribution of most entropy that has some given moments."""
    rng = np.random.default_rng(seed)
    F, known = np.vstack((np.ones(size), rng.random((moments, size)))), rng.exponential(size=size)
    known *= np.exp(F[1:].T @ rng.standard_normal(moments))
    p, t = sp.eye_array(size, 2 * size), sp.eye_array(size, 2 * size, k=size)
    return Problem(
        q=t.sum(axis=0),
        maximize=True,
        C=sp.csr_array(F) @ p,
        d=F @ known / known.sum(),
        cones=_exponential(t, p, sp.csr_array(p.shape), [0, 0, 1]),
    )
