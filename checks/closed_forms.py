"""Models of exponentials and powers whose optimum is a formula. They are model-written.

Such an optimum is irrational, so the exact generators cannot reach it: large and tiny arguments of
exp, probabilities near 0, powers near 0 and 1, and optima that are not attained. The objective must
be right to `RELATIVE` of its size plus `ABSOLUTE`.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from implicit_qp import Problem, solve

from .exact import INF, Array, Rng, integer, pick
from .families.common import log_uniform
from .families.conic.parts import ONE, Builder, fixed
from .judge import UNFINISHED
from .ways import random_way
from .writing import Keywords

RELATIVE, ABSOLUTE = 1e-6, 1e-6


class Case(NamedTuple):
    """`optimum` is ±∞ if there is none. `size` is that of its terms, where they may cancel."""

    keywords: Keywords
    optimum: float
    size: float = 0.0


MODELS: dict[str, Callable[[Rng], Case]] = {}


def model(function: Callable[[Rng], Case]) -> Callable[[Rng], Case]:
    MODELS[function.__name__] = function
    return function


class _Builder(Builder):
    def __init__(self) -> None:
        super().__init__()
        self.powers: list[float] = []

    def each(self, x: Any, y: Any, z: Any, power: float = 0.0) -> None:
        """A cone for each row of the forms. It is exponential unless it has a `power`."""
        for forms in zip(*np.broadcast_arrays(*map(np.atleast_2d, (x, y, z))), strict=True):
            self.cones.append(np.vstack(forms))
            self.powers.append(power)

    def least(self, cost: Array, optimum: float, size: float = 0.0) -> Case:
        keywords = self.keys(cost)
        keywords["cones"]["kinds"] = ["power" if a else "exponential" for a in self.powers]
        keywords["cones"]["powers"] = [a for a in self.powers if a]
        return Case(keywords, float(optimum), float(size))


def _extreme_power(rng: Rng) -> float:
    small = log_uniform(rng, -4, -0.3)
    return pick(rng, small, 1 - small)


@model
def exponentials(rng: Rng) -> Case:
    """The least Σ exp x, where the x have a mean of at least c, from −60 to 60."""
    m, n, c = _Builder(), integer(rng, 1, 6), rng.uniform(-60, 60)
    x, t = m.new(n), m.new(n)
    m.each(x, ONE, t)
    m.positive.append(x.mean(axis=0) - c * ONE)
    return m.least(t.sum(axis=0), n * np.exp(c))


@model
def logarithms(rng: Rng) -> Case:
    """The most Σ weight·log x, on a budget from 1e-9 to 1e9."""
    m, n, budget = _Builder(), integer(rng, 1, 12), log_uniform(rng, -9, 9)
    x, t, weights, prices = m.new(n), m.new(n), log_uniform(rng, -3, 0, n), rng.uniform(1, 5, n)
    m.each(t, ONE, x)
    m.positive.append(budget * ONE - prices @ x)
    logs = np.log(budget * weights / weights.sum() / prices)
    return m.least(-weights @ t, -weights @ logs, weights @ abs(logs))


@model
def probabilities(rng: Rng) -> Case:
    """The least cost less entropy. Some probabilities are held at 0, and others underflow."""
    m, n = _Builder(), integer(rng, 2, 30)
    allowed = np.append(True, rng.random(n - 1) < pick(rng, 0.7, 1))
    p, t = m.new(n, ub=np.where(allowed, INF, 0)), m.new(n)
    costs = rng.standard_normal(n) * log_uniform(rng, -1, 3)
    m.each(t, p, ONE)
    m.zero.append(p.sum(axis=0) - ONE)
    return m.least(costs @ p - t.sum(axis=0), -logsumexp(-costs[allowed]))


@model
def log_sum_exp(rng: Rng) -> Case:
    """The least log Σ exp(±x + c), with offsets of up to several hundred."""
    m, n = _Builder(), integer(rng, 2, 20)
    (x, t), u, signs = m.new(2), m.new(n), np.append([1, -1], rng.choice([1, -1], n - 2))
    c = rng.standard_normal(n) * log_uniform(rng, -1, 2.5)
    m.each(np.outer(signs, x) + fixed(c) - t, ONE, u)
    m.positive.append(ONE - u.sum(axis=0))
    return m.least(t, np.log(2) + (logsumexp(c[signs > 0]) + logsumexp(c[signs < 0])) / 2)


def _logistic(margins: Array) -> tuple[_Builder, Array, Array]:
    """The weights w, and Σ log(1 + exp(−margins·w))."""
    m, (count, features) = _Builder(), margins.shape
    w, t, u, v = m.new(features), m.new(count), m.new(count), m.new(count)
    m.each(-t, ONE, u)
    m.each(-margins @ w - t, ONE, v)
    m.positive += [*(ONE - u - v)]
    return m, w, t.sum(axis=0)


def _separable(rng: Rng) -> Array:
    X = rng.standard_normal((integer(rng, 2, 40), integer(rng, 1, 5)))
    return X * np.sign(X @ rng.standard_normal(X.shape[1]))[:, None] * log_uniform(rng, -2, 2)


@model
def separable_fit(rng: Rng) -> Case:
    """A logistic loss that falls to 0 as the weights grow."""
    m, _, loss = _logistic(_separable(rng))
    return m.least(loss, 0.0)


@model
def separable_fit_with_ridge(rng: Rng) -> Case:
    """Its optimum comes from Newton's method on the smooth loss."""
    margins, ridge = _separable(rng), log_uniform(rng, -6, 1)
    w = np.zeros(features := margins.shape[1])

    def value(w: Array) -> float:
        return np.logaddexp(0, -margins @ w).sum() + ridge * w @ w / 2

    for _ in range(100):
        p = expit(-margins @ w)
        curvature = (margins.T * p * (1 - p)) @ margins + ridge * np.eye(features)
        step = np.linalg.solve(curvature, p @ margins - ridge * w)
        w = min((w + step * share for share in (1, 0.5, 0.1, 0.01)), key=value)
    m, _, loss = _logistic(margins)
    case = m.least(loss, value(w))
    case.keywords["Q"] = np.diag(ridge * (np.arange(len(m.lb)) < features))
    return case


@model
def p_norm(rng: Rng) -> Case:
    """The least ‖x‖ₚ with aᵀx = b, for p from 1.0001 to 10,000."""
    m, n, alpha, b = _Builder(), integer(rng, 1, 12), _extreme_power(rng), log_uniform(rng, -4, 6)
    x, r, (t,), a = m.new(n), m.new(n), m.new(1), rng.standard_normal(n)
    m.each(r, t, x, alpha)
    m.zero += [r.sum(axis=0) - t, a @ x - b * ONE]
    return m.least(t, b * np.exp(-(1 - alpha) * logsumexp(np.log(abs(a)) / (1 - alpha))))


@model
def cobb_douglas(rng: Rng) -> Case:
    """The most x^α·y^(1−α) on a budget, at prices up to 1e8 apart."""
    m, alpha, budget = _Builder(), _extreme_power(rng), log_uniform(rng, -3, 6)
    (x, y, z), prices, shares = m.new(3), log_uniform(rng, -4, 4, 2), np.array([alpha, 1 - alpha])
    m.each(x, y, z, alpha)
    m.positive.append(budget * ONE - prices[0] * x - prices[1] * y)
    return m.least(-z, -budget * np.prod((shares / prices) ** shares))


@model
def power_utility(rng: Rng) -> Case:
    """The most Σ weight·x^α, on a budget from 1e-6 to 1e9."""
    m, n, alpha = _Builder(), integer(rng, 1, 12), _extreme_power(rng)
    x, t, weights, budget = m.new(n), m.new(n), rng.uniform(1, 3, n), log_uniform(rng, -6, 9)
    m.each(x, ONE, t, alpha)
    m.positive.append(budget * ONE - x.sum(axis=0))
    best = budget**alpha * np.exp((1 - alpha) * logsumexp(np.log(weights) / (1 - alpha)))
    return m.least(-weights @ t, -best)


@model
def not_attained(rng: Rng) -> Case:
    """c + exp(−x), or c + 1/xᵖ, which fall to c."""
    m, c = _Builder(), rng.standard_normal()
    x, t = m.new(2)
    if rng.random() < 0.5:
        m.each(-x * log_uniform(rng, -3, 3), ONE, t)
    else:
        m.each(x, t, ONE, rng.uniform(0.5, 0.9))
    return m.least(t + c * ONE, c)


@model
def no_ray(rng: Rng) -> Case:
    """log x and x^α grow without end, though along no straight line."""
    m = _Builder()
    x, t = m.new(2)
    if rng.random() < 0.5:
        m.each(t, ONE, x)
    else:
        m.each(x, ONE, t, rng.uniform(0.05, 0.95))
    return m.least(-t * log_uniform(rng, -2, 2), -INF)


@model
def over_budget(rng: Rng) -> Case:
    """Σ exp x is capped a little below the least that the mean of x allows."""
    m, n, c = _Builder(), integer(rng, 1, 6), rng.uniform(-5, 15)
    x, t, cap = m.new(n), m.new(n), n * np.exp(c) * (1 - log_uniform(rng, -3, -0.1))
    m.each(x, ONE, t)
    m.positive += [x.mean(axis=0) - c * ONE, cap * ONE - t.sum(axis=0)]
    return m.least(rng.standard_normal(n) @ x, INF)


def draw(name: str, seed: int) -> tuple[Case, dict[str, Any]]:
    """A case, and the settings to solve it with."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    return MODELS[name](rng), random_way(rng).settings


def check(name: str, seed: int) -> tuple[str, str]:
    """The grade of one seed's case, and what was wrong."""
    (keywords, optimum, size), settings = draw(name, seed)
    try:
        result = solve(Problem(**keywords), **settings)
    except Exception as error:
        return "false", f"raised {type(error).__name__}: {error}"
    status = {INF: "primal_infeasible", -INF: "dual_infeasible"}.get(optimum, "optimal")
    if optimum == -INF:  # no ray could prove it, so saying that it did not finish is right
        return ("right", "") if result.status in UNFINISHED else ("false", f"{result.status}")
    if result.status != status:
        grade = "missed" if result.status in UNFINISHED else "false"
        return grade, f"{result.status} in place of {status}"
    room = ABSOLUTE + RELATIVE * max(abs(optimum), size)
    if result.objective is not None and not abs(result.objective - optimum) <= room:
        return "false", f"wrong objective: {result.objective:.12g} in place of {optimum:.12g}"
    return "right", ""
