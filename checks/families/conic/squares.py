"""Sums of squares, and fits in norms."""

import numpy as np

from ...exact import INF, Array, Rng, integer
from ..common import Case, Expect, cone_family, log_uniform
from .parts import ONE, Builder, fixed, optimal


def _two_fits(rng: Rng) -> tuple[Array, Array, Array, Expect]:
    n = integer(rng, 2, 6)
    X = rng.normal(size=(n + 2, n))
    y = rng.normal(size=n + 2)
    target = log_uniform(rng, 1, 6) * rng.uniform(0.5, 1.5, n)
    best = np.linalg.solve(X.T @ X + np.eye(n), X.T @ y + target)
    value = np.sum((X @ best - y) ** 2) + np.sum((best - target) ** 2)
    return X, y, target, optimal(value, np.r_[best, np.nan, np.nan], 1e-3 * target.max())


@cone_family
def squares_as_cones(rng: Rng) -> Case:
    """A fit pulled towards a target of 10..1e6, with each sum of squares bounded by a cone."""
    X, y, target, expect = _two_fits(rng)
    m = Builder()
    x, t = m.new(len(target)), m.new(2)
    m.square(X @ x - fixed(y), t[0], ONE)
    m.square(x - fixed(target), t[1], ONE)
    return m.keys(t.sum(0)), expect


@cone_family
def squares_as_rows(rng: Rng) -> Case:
    """The same with quadratic rows."""
    X, y, target, expect = _two_fits(rng)
    n = len(target)
    rows = [
        {"Q": np.pad(2 * F.T @ F, (0, 2)), "q": np.r_[-2 * F.T @ g, -t], "u": -g @ g}
        for F, g, t in zip((X, np.eye(n)), (y, target), np.eye(2), strict=False)
    ]
    return {"q": np.r_[np.zeros(n), 1, 1], "quadratic_rows": rows}, expect


@cone_family
def quadratic_fuel_rows(rng: Rng) -> Case:
    """Generators of 10..1e6 units, each with its cost held above a parabola by a quadratic row."""
    n, size = integer(rng, 2, 10), log_uniform(rng, 1, 6)
    output = size * rng.uniform(0.2, 0.9, n)
    curve = rng.uniform(1, 20, n) / size
    eye = np.eye(2 * n)
    slope = 50 - 2 * curve * output
    rows = [
        {"Q": np.diag(2 * curve[i] * eye[i]), "q": slope[i] * eye[i] - eye[n + i], "u": 0.0}
        for i in range(n)
    ]
    keys = {
        "q": eye[n:].sum(0),
        "C": eye[:n].sum(0)[None],
        "d": [output.sum()],
        "lb": 0.0,
        "ub": np.repeat([size, INF], n),
        "quadratic_rows": rows,
    }
    return keys, optimal(
        curve @ output**2 + slope @ output, np.r_[output, np.full(n, np.nan)], 1e-3 * size
    )


def _totals(rng: Rng, low: float, high: float) -> tuple[Builder, Array, float, float]:
    m, r, c = Builder(), integer(rng, 2, 6), integer(rng, 2, 6)
    table = np.rint(log_uniform(rng, -2, 0, (r, c)) * log_uniform(rng, low, high))
    x, miss = m.new(r * c, 0.0).reshape(r, c, -1), np.rint(table.min() * rng.choice([0, 0.01, 1]))
    rows = x.sum(1) - fixed(table.sum(1))
    m.positive += [rows, -rows]
    return (
        m,
        np.r_[rng.choice([1, 100]) * rows, x.sum(0) - fixed(table.sum(0) + miss)],
        miss * c**0.5,
        table.sum(),
    )


@cone_family
def totals_by_norm(rng: Rng) -> Case:
    """Cells of 1e5..1e11, with row totals held by two inequalities and all fitted in norm."""
    m, misses, least, total = _totals(rng, 5, 11)
    (t,) = m.new(1)
    m.norm(misses, t)
    return m.keys(t), optimal(least, atol=1e-9 * total)


@cone_family
def group_lasso(rng: Rng) -> Case:
    """Features in units of 1e-2..1e3; most groups are zero, and some are about to enter."""
    m, groups, k = Builder(), integer(rng, 3, 8), integer(rng, 2, 4)
    n = groups * k
    X = rng.normal(size=(3 * n, n)) * log_uniform(rng, -2, 3, n)
    live = np.r_[True, rng.random(groups - 1) < 0.3]
    best = rng.normal(size=(groups, k)) / np.abs(X).mean(0).reshape(groups, k)
    pull = (
        best
        / np.linalg.norm(best, axis=1)[:, None]
        * np.where(live, 1, rng.choice([0.3, 0.999, 1], groups))[:, None]
    )
    best, weight = best * live[:, None], log_uniform(rng, -2, 1)
    residual = np.linalg.lstsq(X.T, weight * pull.ravel())[0]
    w, t, r = m.new(n), m.new(groups), m.new(3 * n)
    for g in range(groups):
        m.norm(w[g * k : g * k + k], t[g])
    m.zero.append(X @ w + r - fixed(X @ best.ravel() + residual))
    value = residual @ residual / 2 + weight * np.linalg.norm(best, axis=1).sum()
    return m.keys(weight * t.sum(0), Q=np.diag(r.sum(0)[: len(m.lb)])), m.optimal(
        value, best.ravel(), 1e-3 * max(np.abs(best).max(), 1)
    )


@cone_family
def network_lasso_fused(rng: Rng) -> Case:
    """Points on a graph with loops, tied by norms so heavy (up to 1e8) that all of them merge."""
    m, n, k = Builder(), integer(rng, 4, 14), integer(rng, 2, 3)
    data = rng.normal(size=(n, k)) + rng.choice([0, 100])
    edges = [(i, (i + step) % n) for i in range(n) for step in (1, 2)]
    x, t, mean = m.new(n * k).reshape(n, k, -1), m.new(len(edges)), data.mean(0)
    for e, (i, j) in enumerate(edges):
        m.norm(x[i] - x[j], t[e])
    weight = np.linalg.norm(data - mean, axis=1).sum() * log_uniform(rng, 0, 7)
    cost = weight * t.sum(0) - data.ravel() @ x.reshape(n * k, -1) + np.sum(data**2) / 2 * ONE
    return m.keys(cost, Q=np.diag(x.sum((0, 1))[: len(m.lb)])), m.optimal(
        np.sum((data - mean) ** 2) / 2, np.tile(mean, n), 1e-3
    )
