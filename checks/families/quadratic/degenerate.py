"""Degenerate constraints, and a saddle that a penalty hides."""

import numpy as np

from ...exact import Rng, integer
from ...writing import Keywords
from ..common import Case, family, log_uniform, whole
from .parts import optimal, planted, symmetric


@family
def single_point(rng: Rng) -> Case:
    """n + 1 or more inequalities that meet in one point only."""
    n = integer(rng, 2, 8)
    A = whole(rng, 5, n + integer(rng, 0, 3), n) + 0.0
    A[:n] += 30 * np.eye(n)
    A = np.r_[A, -(rng.integers(1, 4, len(A)) @ A)[None]]
    x = whole(rng, 40, n) / 8 * 2.0 ** integer(rng, 0, 14)
    q = rng.normal(size=n) * log_uniform(rng, 0, 4)
    return {"Q": np.eye(n), "q": q, "A": A, "l": A @ x}, optimal(x @ x / 2 + q @ x)


@family
def equality_as_two_rows(rng: Rng) -> Case:
    n = integer(rng, 3, 12)
    problem, _, best = planted(
        rng, n, integer(rng, 1, 8), integer(rng, 0, n), integer(rng, 1, n - 1)
    )
    C, d = problem.pop("C"), problem.pop("d")
    k = 2.0 ** rng.integers(-10, 11, len(d))
    problem |= {"A": np.r_[problem["A"], C, -k[:, None] * C], "l": np.r_[problem["l"], d, -k * d]}
    return problem, optimal(best, 1)


@family
def redundant_large_totals(rng: Rng) -> Case:
    """Matrix balancing: row and column totals of 1e3..1e10 that agree but for float64 rounding."""
    r, c = integer(rng, 2, 5), integer(rng, 2, 5)
    table = rng.uniform(0.1, 1, (r, c)) * log_uniform(rng, 3, 10)
    prior = (table * rng.uniform(0.7, 1.3, (r, c))).ravel()
    C = np.r_[np.kron(np.eye(r), np.ones(c)), np.kron(np.ones(r), np.eye(c))]
    w = 1 / prior if rng.random() < 0.5 else np.ones(r * c)
    return {
        "Q": np.diag(w),
        "q": -w * prior,
        "constant": float(w @ prior**2 / 2),
        "C": C,
        "d": np.r_[table.sum(1), table.sum(0)],
        "lb": 0.0,
    }, optimal()


def _thin(rng: Rng, margin: float) -> Keywords:
    n = integer(rng, 2, 10)
    A, x = whole(rng, 4, integer(rng, 1, n), n), whole(rng, 16, n) / 8
    A[:, 0] = np.abs(A[:, 0]) + 1
    A = np.r_[A, -A.sum(0)[None]]
    F = rng.normal(size=(n, n))
    return {
        "Q": symmetric(F.T @ F) + 0.1 * np.eye(n),
        "q": rng.normal(size=n) * log_uniform(rng, 0, 3),
        "A": A,
        "l": A @ x - margin,
    }


@family
def barely_feasible(rng: Rng) -> Case:
    return _thin(rng, 1e-7), optimal()


@family
def barely_infeasible(rng: Rng) -> Case:
    """At every point some row is violated by 1e-7..1e-5 or more."""
    return _thin(rng, -log_uniform(rng, -7, -5)), {"status": "primal_infeasible"}


@family
def capacity_exactly_met(rng: Rng) -> Case:
    """Demand equals the float64 sum of capacities of 1..1e11; some units are fixed."""
    n = integer(rng, 2, 12)
    cap = np.round(rng.uniform(0.1, 1, n) * log_uniform(rng, 0, 11), 2)
    w, q = rng.uniform(0, 1, n) / cap, rng.uniform(1, 50, n)
    lb = cap * (rng.random(n) < rng.choice([0, 0.5, 1]))
    return {
        "Q": np.diag(w),
        "q": q,
        "C": np.ones((1, n)),
        "d": [cap.sum()],
        "lb": lb,
        "ub": cap,
    }, optimal(w @ cap**2 / 2 + q @ cap)


@family
def nonconvex_under_penalty(rng: Rng) -> Case:
    """An indefinite Hessian plus a budget penalty of 1e3..1e8, in exact whole numbers."""
    n = integer(rng, 3, 8)
    H = np.diag(rng.integers(1, 5, n).astype(float))
    H[0, 1] = H[1, 0] = H[0, 0] + H[1, 1]  # (1, −1, 0, ...) has negative curvature and no penalty
    return {
        "Q": H + 10.0 ** integer(rng, 3, 8),
        "q": rng.choice([0, 0.1]) * whole(rng, 3, n),
        "lb": -10.0,
        "ub": 10.0,
    }, {"status": "not_convex"}
