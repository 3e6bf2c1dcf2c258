"""Seeded models with second-order cones."""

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
