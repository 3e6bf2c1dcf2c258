"""A problem with a variable t for each move that its limits may make.

A row becomes l ≤ aᵀx ± t ≤ u, a cone Mx + b + te with e inside it, and a quadratic row has u + t.
Bounds that may move become rows. The variables are (x, t).
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..lowering.lowered import Lowered
from ..model.problem import Problem, Snapshot
from ..model.result import Move
from ..model.weights import DEFAULTS, counts_of
from ..native.jit import Flags, Floats
from ..verdict.report import member_of
from .rays import inwards

UNPOLISHED = 1e-7
"""In place of `UNMOVED` with semidefinite cones, whose solves leave no exact zeros."""

UNMOVED = 1e-9
"""A move that costs less than this share of them all is only rounding."""


def limits_of(problem: Problem) -> tuple[Floats, Floats]:
    """Of the activities (x, Ax, Cx)."""
    lo = np.concatenate((problem.lb, problem.l, problem.d))
    return lo, np.concatenate((problem.ub, problem.u, problem.d))


def _sides(lo: Floats, hi: Floats) -> Flags:
    return np.array((lo > -np.inf, hi < np.inf, lo > hi))


class Elastic:
    """It suits every problem with the same matrices and weights, and the same limits finite.

    Under `squares` one t of either sign serves both sides of a row. Otherwise each t is positive.
    """

    def __init__(self, problem: Snapshot, lowered: Lowered | None, squares: bool) -> None:
        self.n, self.squares = problem.q.size, squares
        self._sides = has_lo, has_hi, crossed = _sides(*limits_of(problem))
        self.linear_weights, self.cone_weights, self.row_weights = _weights(problem, lowered)
        moves = np.isfinite(self.linear_weights) & (has_lo | has_hi)
        self._is_bound = ~moves[: self.n]
        own, twice = np.flatnonzero(moves | (np.arange(moves.size) >= self.n)), moves & crossed
        self.at = np.append(own, np.flatnonzero(twice))
        """The activity of each row. One with crossed limits has a second row for its upper one."""
        self._lower, self._upper = np.arange(self.at.size) < own.size, ~twice[self.at]
        self._upper[own.size :] = True
        falls, rises = (
            np.flatnonzero((moves & has)[self.at] & side)
            for has, side in ((has_lo, self._lower), (has_hi, self._upper))
        )
        rises = np.setdiff1d(rises, falls) if squares else rises
        self._row, self._sign = (
            np.append(falls, rises),
            np.repeat([1.0, -1.0], [falls.size, rises.size]),
        )
        self.cones = np.flatnonzero(np.isfinite(self.cone_weights))
        self.rows = np.flatnonzero(np.isfinite(self.row_weights))
        linear = self.linear_weights[self.at[self._row]]
        self.weights = np.concatenate(
            (linear, self.cone_weights[self.cones], self.row_weights[self.rows])
        )
        self.constraints = self._constraints(problem)

    def suits(self, problem: Problem) -> bool:
        return _sides(*limits_of(problem)).tobytes() == self._sides.tobytes()

    def _constraints(self, problem: Problem) -> dict[str, Any]:
        """The keys that vectors do not change."""
        count, first = self.weights.size, self._row.size
        activities = sp.vstack((sp.eye_array(self.n), problem.A, problem.C), format="csr")
        own = sp.csr_array((self._sign, (self._row, np.arange(first))), shape=(self.at.size, count))
        keys: dict[str, Any] = {"A": sp.hstack((activities[self.at], own), format="csc")}
        if cones := problem.cones:
            owner, e = np.arange(cones.sizes.size).repeat(cones.sizes), inwards(cones)
            rows = np.flatnonzero(np.isfinite(self.cone_weights)[owner] & (e != 0))
            at = rows, first + np.searchsorted(self.cones, owner[rows])
            own = sp.csr_array((e[rows], at), shape=(e.size, count))
            keys["cones"] = dict(cones) | {"M": sp.hstack((cones.M, own), format="csc")}
        if quadratic := problem.quadratic_rows:
            at = self.rows, first + self.cones.size + np.arange(self.rows.size)
            own = sp.csr_array((-np.ones(self.rows.size), at), shape=(len(quadratic), count))
            linear = sp.csr_array(sp.hstack((quadratic.linear, own), format="csr"))
            keys["quadratic_rows"] = replace(quadratic, linear=linear)
        return keys

    def limits(self, problem: Problem) -> dict[str, Any]:
        lo, hi = limits_of(problem)
        free = np.full(self.weights.size, np.inf)
        return {
            "l": np.where(self._lower, lo[self.at], -np.inf),
            "u": np.where(self._upper, hi[self.at], np.inf),
            "lb": np.append(
                np.where(self._is_bound, problem.lb, -np.inf),
                -free if self.squares else np.zeros(free.size),
            ),
            "ub": np.append(np.where(self._is_bound, problem.ub, np.inf), free),
        }

    def cost(self, t: Floats) -> float:
        return float(self.weights @ (t * t if self.squares else t))

    def cost_keys(self) -> dict[str, Any]:
        """That cost, as an objective."""
        weights = np.append(np.zeros(self.n), self.weights)
        if self.squares:
            return {"Q": sp.diags_array(2.0 * weights, format="csc"), "q": 0.0 * weights}
        return {"q": weights}

    def padded(self, Q: Any) -> sp.csc_array:
        return sp.csc_array(
            sp.block_diag((Q, sp.csc_array((self.weights.size,) * 2)), format="csc")
        )

    def gathered(self, of_bounds: Floats, of_rows: Floats) -> Floats:
        """For each of the user's activities, the sum of what its bounds and rows have here."""
        total = np.bincount(self.at, of_rows[: self.at.size], self.linear_weights.size).astype(
            float
        )
        total[: self.n] += of_bounds[: self.n]
        return total

    def moves(self, problem: Problem, t: Floats) -> list[Move]:
        found, costs = [], self.weights * np.abs(t)
        least = UNPOLISHED if problem.cones and problem.cones.has_semidefinite else UNMOVED
        for k in np.flatnonzero(costs > least * costs.sum()).tolist():
            amount, beyond = t.item(k), k - self._row.size
            if beyond < 0:
                limit = member_of(problem, self.at.item(self._row[k]), self._sign[k] * amount > 0)
                found.append(Move(limit.kind, limit.index, limit.name, limit.side, abs(amount)))
            elif problem.cones and beyond < self.cones.size:
                cone = self.cones.item(beyond)
                found.append(Move("cone", cone, problem.cones.name(cone), "lower", abs(amount)))
            elif rows := problem.quadratic_rows:
                row = self.rows.item(beyond - self.cones.size)
                found.append(Move("quadratic", row, rows.name(row), "upper", abs(amount)))
        return found

    def moved(self, problem: Snapshot, t: Floats) -> Snapshot:
        """The user's problem with every limit shifted by its move, both sides of a row alike."""
        first, (lo, hi) = self._row.size, limits_of(problem)
        shifts = np.bincount(self._row, self._sign * t[:first], self.at.size)
        lo[self.at[self._lower]] -= shifts[self._lower]
        hi[self.at[self._upper]] -= shifts[self._upper]
        n, end = self.n, self.n + problem.l.size
        keys: dict[str, Any] = {
            "lb": lo[:n],
            "ub": hi[:n],
            "l": lo[n:end],
            "u": hi[n:end],
            "d": lo[end:],
        }
        if cones := problem.cones:
            keys["cones"] = dict(cones) | {"b": cones.b + self.constraints["cones"]["M"][:, n:] @ t}
        if rows := problem.quadratic_rows:
            keys["quadratic_rows"] = replace(
                rows, u=rows.u - self.constraints["quadratic_rows"].linear[:, n:] @ t
            )
        return problem.replace(**keys)

    def rigid_part(self, problem: Snapshot) -> Snapshot:
        """The limits that may not move, in their own places, with no objective."""
        (lo, hi), moves = limits_of(problem), np.isfinite(self.linear_weights)
        n, end = self.n, self.n + problem.l.size
        lo[moves], hi[moves] = -np.inf, np.inf
        keys = without_curves(
            problem, np.isfinite(self.cone_weights), np.isfinite(self.row_weights)
        )
        keys |= {
            "lb": lo[:n],
            "ub": hi[:n],
            "l": lo[n:end],
            "u": hi[n:end],
            "Q": None,
            "q": np.zeros(n),
        }
        if problem.d.size:
            keys |= {
                "C": sp.diags_array(1.0 - moves[end:]) @ problem.C,
                "d": problem.d * ~moves[end:],
            }
        return problem.replace(**keys)


def without_curves(problem: Problem, cones_off: Flags, rows_off: Flags) -> dict[str, Any]:
    """Keys under which these cones and quadratic rows keep their places, and always hold."""
    keys: dict[str, Any] = {}
    if cones := problem.cones:
        off = cones_off.repeat(cones.sizes)
        M, b = sp.diags_array(1.0 - off) @ cones.M, np.where(off, inwards(cones), cones.b)
        keys["cones"] = dict(cones) | {"M": M, "b": b}
    if rows := problem.quadratic_rows:
        data, linear = (
            rows.data * ~rows_off[rows.owner],
            sp.diags_array(1.0 - rows_off) @ rows.linear,
        )
        keys["quadratic_rows"] = replace(
            rows, data=data, linear=sp.csr_array(linear), u=np.where(rows_off, 1.0, rows.u)
        )
    return keys


def _weights(problem: Snapshot, lowered: Lowered | None) -> tuple[Floats, Floats, Floats]:
    """Of the activities, the cones and the quadratic rows.

    A row that states a cone would not be convex if it moved, or if the limits that make it so did.
    """
    given = DEFAULTS | (problem.relax_weights or {})
    each = {key: np.full(count, given[key]) for key, count in counts_of(problem._checked).items()}
    linear, rows = np.concatenate((each["bounds"], each["A"], each["C"])), each["quadratic_rows"]
    if lowered and lowered.stated:
        rows[lowered.stated.numbers] = np.inf
        linear[[at for at, _ in lowered.limits_that_choose(np.ones(rows.size))]] = np.inf
    return linear, each["cones"], rows
