"""Feasible sets with no interior, optima at a cone's tip, and implied equalities."""

import numpy as np

from ...exact import INF, Array, Rng, integer
from ...writing import Keywords
from ..common import Case, Expect, cone_family, log_uniform, whole
from .parts import ONE, Builder, fixed, optimal


def _pinned(rng: Rng) -> tuple[Array, Array, Keywords, Expect]:
    n = integer(rng, 2, 8)
    k, x = integer(rng, 1, n), whole(rng, 5, n)
    F = whole(rng, 2, k, n) + 7 * np.eye(k, n)
    q = F.T @ (1 + np.abs(whole(rng, 3, k))) - x
    return F, x, {"Q": np.eye(n), "q": q}, optimal(x @ x / 2 + q @ x, x, 1e-3, 1e-4)


@cone_family
def zero_radius_cone(rng: Rng) -> Case:
    """‖Fx − g‖ ≤ 0 in place of an equality, in whole numbers."""
    F, x, keys, expect = _pinned(rng)
    return keys | {
        "cones": {"M": np.r_[0 * F[:1], F], "b": np.r_[0, -F @ x], "sizes": [len(F) + 1]}
    }, expect


@cone_family
def zero_radius_row(rng: Rng) -> Case:
    """‖Fx − g‖² ≤ 0 as a quadratic row, which has no finite dual."""
    F, x, keys, expect = _pinned(rng)
    return keys | {
        "quadratic_rows": [{"Q": 2 * F.T @ F, "q": -2 * F.T @ F @ x, "u": -np.sum((F @ x) ** 2)}]
    }, expect


@cone_family
def friction_lifted_feet(rng: Rng) -> Case:
    """Contact forces that stick, slide or vanish, with some feet held off the ground."""
    m = Builder()
    feet = integer(rng, 3, 8)
    weight = log_uniform(rng, 0, 5)
    grip = rng.uniform(0.2, 1)
    kind = np.r_[0, rng.integers(0, 4, feet - 1)]  # sticks, slides, idle, lifted
    angle = rng.uniform(0, 7, feet)
    way = np.c_[np.cos(angle), np.sin(angle)]
    best = (
        np.c_[grip * way * np.where(kind, 1, 0.5)[:, None], np.ones(feet)]
        * (weight * rng.uniform(0.2, 1, feet) * (kind < 2))[:, None]
    )
    push = weight * np.c_[-way, grip * np.choose(kind, [0, 1, 2, -3])] * (kind > 0)[:, None]
    f = m.new(3 * feet, ub=np.where(np.outer(kind == 3, [0, 0, 1]), 0, INF).ravel())
    for i in range(feet):
        m.norm(f[3 * i : 3 * i + 2], grip * f[3 * i + 2])
    G = np.hstack(
        [
            np.r_[np.eye(3), np.cross(np.eye(3), p)]
            for p in rng.normal(size=(feet, 3)) * [0.4, 0.4, 0.02]
        ]
    )
    x = best.ravel()
    m.zero.append(G @ f - fixed(G @ x))
    q = push.ravel() + weight * G.T @ rng.normal(size=6) - x
    return m.keys(q @ f, Q=np.eye(x.size)), optimal(
        x @ x / 2 + q @ x, x, 1e-3 * weight, 1e-7 * weight**2
    )


def _routes(rng: Rng, closed: bool) -> Case:
    m, count, size = Builder(), integer(rng, 2, 6), log_uniform(rng, 0, 3)
    start, end = rng.normal(size=(2, 2)) * size
    shut = np.r_[False, rng.random(count - 1) < 0.4, True] & closed
    flow, cost, lengths = m.new(count + 1, 0.0, np.where(shut, 0, 1)), 0, []
    for share, is_shut in zip(flow, shut, strict=False):
        low = rng.normal(size=2) * size
        high, z, t = low + rng.uniform(0.1, 1, 2) * size, m.new(2), m.new(2)
        m.positive += [z - np.outer(low, share), np.outer(high, share) - z]
        m.square(z - np.outer(start, share), t[0], share)
        m.square(z - np.outer(end, share), t[1], share)
        point, cost = np.clip((start + end) / 2, low, high), cost + t.sum(0)
        lengths.append(INF if is_shut else np.sum((point - start) ** 2 + (point - end) ** 2))
    m.zero.append(flow.sum(0) - ONE)
    return m.keys(cost), optimal(min(lengths))


@cone_family
def routes_in_perspective(rng: Rng) -> Case:
    """The shortest route through one box 1..1e3 away, by squared lengths in perspective."""
    return _routes(rng, False)


@cone_family
def plants_switched_off(rng: Rng) -> Case:
    """A branch of a search: costs p²/z in perspective, with each plant's z fixed at 0 or 1."""
    m, n, demand = Builder(), integer(rng, 2, 8), log_uniform(rng, 0, 3)
    on, curve = np.r_[1, 0, rng.integers(0, 2, n - 2)], rng.uniform(0.5, 2, n)
    p, z, t = m.new(n, 0.0), m.new(n, on, on), m.new(n)
    for i in range(n):
        m.square(p[i], t[i], z[i])
    m.zero.append(p.sum(0) - demand * ONE)
    return m.keys(curve @ t), m.optimal(
        demand**2 / (on / curve).sum(), demand * on / curve / (on / curve).sum(), 1e-3 * demand
    )


def _implied(rng: Rng, paired: bool) -> tuple[Builder, Array, Array, Array]:
    """Round totals of 1e6..1e12 and a target. The nearest point in both norms is known."""
    m, n, unit = Builder(), integer(rng, 3, 7), 10.0 ** integer(rng, 6, 11)
    best, E = rng.integers(1, 11, n) * unit, rng.integers(0, 3, (integer(rng, 1, n - 1), n))
    E[0, 0] = 1
    x = m.new(n, 0.0)
    rows = E @ x - fixed(E @ best)
    m.positive += [rows, -rows if paired else -rows.sum(0, keepdims=True)]
    return m, x, best, E[0] * unit * integer(rng, 1, 5)


def _nearest_in_sum(rng: Rng, paired: bool) -> Case:
    m, x, best, away = _implied(rng, paired)
    away = np.where(away == away.max(), away, 0)
    t, miss = m.new(len(x)), x - fixed(best + away)
    m.positive += [t - miss, t + miss]
    n, rows = len(m.lb), np.vstack(m.positive)
    return {"q": t.sum(0)[:n], "lb": np.array(m.lb), "A": rows[:, :n], "l": -rows[:, -1]}, optimal(
        away.sum()
    )


@cone_family
def paired_totals_lp(rng: Rng) -> Case:
    """A linear program: the least sum of misses, with each total held by two inequalities."""
    return _nearest_in_sum(rng, True)


@cone_family
def implied_totals_lp(rng: Rng) -> Case:
    """The same with each total at least its value, and their sum at most its own."""
    return _nearest_in_sum(rng, False)
