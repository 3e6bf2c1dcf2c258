"""Small problems with an exact optimum, written again in the ways that modellers write them.

`case(seed)` gives the keywords of `Problem`, what is expected, and the rewrites applied. This is a
fixed set, whose seeds must go on giving the same problems. New rewrites go in `checks.rewrites`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact import INF, Array, Rng
from ..writing import Keywords
from .common import Expect

Rewrite = Callable[["Model", Rng], None]
REWRITES: list[Rewrite] = []


def rewrite(function: Rewrite) -> Rewrite:
    REWRITES.append(function)
    return function


class Model:
    """min ½xᵀQx + qᵀx with l ≤ Ax ≤ u and lb ≤ x ≤ ub, built around a point and its duals."""

    def __init__(self, rng: Rng) -> None:
        n, m = int(rng.integers(2, 8)), int(rng.integers(1, 8))
        self.unit, price = 10.0 ** int(rng.integers(0, 10)), 10.0 ** int(rng.choice([0, 0, 2, 4]))
        x, self.A = rng.integers(0, 10, n) * self.unit, rng.integers(-2, 4, (m, n)).astype(float)
        self.l, self.u, y = self._limits(rng, self.A @ x)
        self.lb, self.ub, z = self._limits(rng, x)
        F = rng.integers(-2, 3, (int(rng.choice([0, 0, 1, n])), n)).astype(float)
        self.Q = F.T @ F * price
        self.q = (self.A.T @ y + z) * price * (self.unit if len(F) else 1) - self.Q @ x
        self.objective = float(x @ self.Q @ x / 2 + self.q @ x)
        self.size = float(x @ abs(self.Q) @ x + abs(self.q) @ (x + self.unit))

    def _limits(self, rng: Rng, value: Any) -> tuple[Array, Array, Array]:
        """Each is an equality, binds below or above, or is idle; a binding one may have no dual."""
        kind, dual = rng.integers(0, 5, len(value)), rng.integers(0, 5, len(value))
        room = rng.choice([1, 3, INF, INF], (2, len(value))) * self.unit
        lower = value - np.where(kind <= 1, 0, room[0])
        upper = value + np.where((kind == 0) | (kind == 2), 0, room[1])
        return lower, upper, np.select([kind == 0, kind == 1, kind == 2], [dual - 2, dual, -dual])

    def add_rows(self, A: Array, l: Any, u: Any) -> None:
        self.A = np.vstack((self.A, A))
        self.l = np.r_[self.l, np.zeros(len(A)) + l]
        self.u = np.r_[self.u, np.zeros(len(A)) + u]

    def add_columns(self, T: Array, lb: Any, ub: Any) -> None:
        """New variables v, with x + Tv in the place of x."""
        whole = np.c_[np.eye(len(T)), T]
        self.Q, self.q, self.A = whole.T @ self.Q @ whole, self.q @ whole, self.A @ whole
        self.lb = np.r_[self.lb, np.zeros(T.shape[1]) + lb]
        self.ub = np.r_[self.ub, np.zeros(T.shape[1]) + ub]


@rewrite
def bounds_as_rows(m: Model, rng: Rng) -> None:
    some = np.isfinite(m.lb) | np.isfinite(m.ub)
    m.add_rows(np.eye(len(m.q))[some], m.lb[some], m.ub[some])
    m.lb, m.ub = np.full(len(m.q), -INF), np.full(len(m.q), INF)


@rewrite
def one_side_a_row(m: Model, rng: Rng) -> None:
    """So an equality becomes two inequalities."""
    low, high = np.isfinite(m.l), np.isfinite(m.u)
    m.A, m.l = np.vstack((m.A[low], -m.A[high])), np.r_[m.l[low], -m.u[high]]
    m.u = np.full(len(m.l), INF)


@rewrite
def equalities_by_their_sum(m: Model, rng: Rng) -> None:
    """Each is at least its value, and their sum at most its own."""
    equal = m.l == m.u
    total = m.A[equal].sum(0, keepdims=True), -INF, m.u[equal].sum()
    m.u = np.where(equal, INF, m.u)
    m.add_rows(*total)


@rewrite
def split_variables(m: Model, rng: Rng) -> None:
    """x = x⁺ − x⁻."""
    bounds_as_rows(m, rng)
    m.lb[:] = 0
    m.add_columns(-np.eye(len(m.q)), 0, INF)


@rewrite
def slack_variables(m: Model, rng: Rng) -> None:
    rows = len(m.l)
    m.add_columns(np.zeros((len(m.q), rows)), m.l, m.u)
    m.A[:, len(m.q) - rows :], m.l, m.u = -np.eye(rows), np.zeros(rows), np.zeros(rows)


@rewrite
def repeated_rows(m: Model, rng: Rng) -> None:
    k = rng.integers(1, 4, len(m.l))
    m.add_rows(k[:, None] * m.A, k * m.l, k * m.u)


@rewrite
def sums_of_rows(m: Model, rng: Rng) -> None:
    i, j = rng.integers(0, max(len(m.l), 1), (2, min(len(m.l), 3)))
    m.add_rows(m.A[i] + m.A[j], m.l[i] + m.l[j], m.u[i] + m.u[j])


@rewrite
def stand_ins(m: Model, rng: Rng) -> None:
    """A large number where there is no bound."""
    big = m.unit * 10.0 ** int(rng.integers(4, 8))
    m.lb, m.ub = np.where(np.isinf(m.lb), -big, m.lb), np.where(np.isinf(m.ub), big, m.ub)


@rewrite
def cost_as_variable(m: Model, rng: Rng) -> None:
    """Minimise t ≥ qᵀx in place of qᵀx."""
    m.add_columns(np.zeros((len(m.q), 1)), -INF, INF)
    m.add_rows(np.r_[-m.q[:-1], 1][None], 0, INF)
    m.q = np.r_[np.zeros(len(m.q) - 1), 1]


@rewrite
def copied_variables(m: Model, rng: Rng) -> None:
    """The objective reads a copy of x, tied to it by equalities."""
    n = len(m.q)
    m.add_columns(np.zeros((n, n)), -INF, INF)
    m.add_rows(np.c_[np.eye(n), -np.eye(n)], 0, 0)
    m.Q, m.q = np.roll(m.Q, n, (0, 1)), np.roll(m.q, n)


@rewrite
def rows_in_other_units(m: Model, rng: Rng) -> None:
    k = 10.0 ** rng.integers(0, 4, len(m.l))
    m.A, m.l, m.u = k[:, None] * m.A, k * m.l, k * m.u


def case(seed: int) -> tuple[Keywords, Expect, list[str]]:
    rng = np.random.default_rng(seed)
    m = Model(rng)
    chosen = [
        REWRITES[k] for k in rng.choice(len(REWRITES), int(rng.integers(0, 4)), replace=False)
    ]
    if {cost_as_variable, rows_in_other_units} & {*chosen}:  # these make values above any stand-in
        chosen = [change for change in chosen if change is not stand_ins]
    for change in sorted(chosen, key=lambda f: f is stand_ins):
        change(m, rng)
    if abs(m.A).max(initial=0) >= 2**53:  # a sum may have been rounded
        return case(seed + 10**9)
    rows = {"A": m.A, "l": m.l, "u": m.u} if len(m.l) else {}
    expect = {"status": "optimal", "objective": m.objective, "atol": 1e-7 * m.size + 1e-7}
    return dict(Q=m.Q, q=m.q, lb=m.lb, ub=m.ub, **rows), expect, [f.__name__ for f in chosen]
