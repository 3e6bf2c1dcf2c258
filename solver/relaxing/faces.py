"""Cones and quadratic rows that press against the least move, written as equalities.

Every least move meets such a constraint in one flat face, which the first stage's point is in.
Left as a curve it would have no multiplier, and x would get only half of its digits.

A semidefinite cone's face is a smaller such cone, so it stays a curve. One equality keeps the
product of its slack with the first stage's dual as small as it was there.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..model.problem import Problem, Snapshot
from ..model.result import Result
from ..native.jit import Floats
from .elastic import without_curves
from .rays import exposed, inwards

PRESSED = 1e-7
"""A constraint presses if its force is above this share of the largest."""

AT_TIP = 1e-5
"""A dual that is inside its cone by this share of itself holds the slack at the tip."""

WIDER = 1e-9
"""A semidefinite cone is widened by this share of its terms, so that the point is inside it."""

NOISE = 1e-12
"""A smaller entry of a ray is zero. Alone in its equality, it would fix the ray's multiple."""


class Faces:
    """Of the first stage's problem, at its solution."""

    def __init__(self, problem: Problem, first: Result) -> None:
        assert first.x is not None and first.y is not None and first.z is not None
        assert first.y_cones is not None and first.y_quadratic is not None
        self._x, of_cones, of_rows = first.x, np.zeros(0), np.zeros(0)
        self._violation = first.residuals.primal if first.residuals else 0.0
        if cones := problem.cones:
            forces = np.abs(first.y_cones) * peaks(cones.M)
            of_cones = np.maximum.reduceat(forces, cones.starts[:-1])
        if rows := problem.quadratic_rows:
            at = rows.owner, rows.row
            Qx = sp.csr_array((rows.data * first.x[rows.col], at), shape=rows.linear.shape)
            of_rows = np.abs(first.y_quadratic) * peaks(abs(Qx) + abs(rows.linear))
        forces = np.concatenate((of_cones, of_rows, first.y * peaks(problem.A), first.z))
        least = PRESSED * np.abs(forces).max()
        self._cones, self._rows = of_cones > least, of_rows > least
        self._planes = sp.csr_array((0, first.y_cones.size))
        if cones:
            own = np.flatnonzero(self._cones & cones.are_semidefinite())
            at = np.arange(cones.b.size), cones.starts
            self._planes = sp.csr_array((first.y_cones, *at))[own]
            self._cones[own] = False
            rays, heads = exposed(cones, first.y_cones), cones.starts[:-1]
            depth = np.add.reduceat(rays * first.y_cones, heads)
            self._cones &= np.isfinite(depth)
            at_tip = depth > AT_TIP * np.maximum.reduceat(np.abs(first.y_cones), heads)
            self._rays = np.where(at_tip.repeat(cones.sizes) | (np.abs(rays) < NOISE), 0.0, rays)
        self._conic = np.flatnonzero(self._cones.repeat(cones.sizes) if cones else ())

    def __bool__(self) -> bool:
        return bool(self._cones.any() or self._rows.any() or self._planes.nnz)

    def imposed_on(self, problem: Snapshot) -> Snapshot:
        """A pressed cone's Mx + b becomes α ≥ 0 times its ray, with α a variable.

        A pressed row keeps its Qx and its qᵀx. The problem may have no equalities of its own.
        """
        x, count, blocks, sides = self._x, int(self._cones.sum()), [], []
        if cones := problem.cones:
            M, b, ray = (
                sp.csr_array(cones.M)[self._conic],
                cones.b[self._conic],
                self._rays[self._conic],
            )
            owner = np.arange(count).repeat(cones.sizes[self._cones])
            rays = sp.csr_array((ray, (np.arange(b.size), owner)), shape=(b.size, count))
            alpha = np.maximum((M @ x + b) @ rays, 0.0) / np.maximum(ray @ rays, 1.0)
            blocks.append(sp.hstack((M, -rays)))
            sides.append(M @ x - rays @ alpha)  # −b, but for the first stage's error
            blocks.append(_widened(self._planes @ cones.M, count))
            sides.append(self._planes @ (cones.M @ x))
        if rows := problem.quadratic_rows:
            own = self._rows[rows.owner]
            keys, row = np.unique(rows.owner[own] * x.size + rows.row[own], return_inverse=True)
            flat = sp.csr_array((rows.data[own], (row, rows.col[own])), shape=(keys.size, x.size))
            kept = sp.vstack((rows.linear[np.flatnonzero(self._rows)], flat))
            blocks.append(_widened(kept, count))
            sides.append(kept @ x)
        curves = without_curves(problem, self._cones, self._rows)
        if cones and cones.has_semidefinite:
            terms = np.maximum.reduceat(
                abs(cones.M) @ np.abs(x) + np.abs(cones.b), cones.starts[:-1]
            )
            room = (WIDER * terms + 2.0 * self._violation) * cones.are_semidefinite()
            curves["cones"]["b"] += room.repeat(cones.sizes) * inwards(cones)
        return _with_more_variables(
            problem, curves, count, C=sp.vstack(blocks), d=np.concatenate(sides)
        )

    def duals(self, second: Result) -> tuple[Floats, Floats]:
        """(y_cones, y_quadratic), with the equalities' multipliers for those that press."""
        assert second.y_cones is not None and second.y_quadratic is not None
        assert second.y_eq is not None
        y_cones, y_quadratic = second.y_cones.copy(), second.y_quadratic.copy()
        y_cones[self._conic], rest = np.split(second.y_eq, [self._conic.size])
        along, rest = np.split(rest, [self._planes.shape[0]])
        y_cones += along @ self._planes
        y_quadratic[self._rows] = rest[: self._rows.sum()]
        return y_cones, y_quadratic


def peaks(matrix: Any) -> Floats:
    return abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[0] else np.zeros(0)


def _widened(matrix: Any, count: int) -> sp.csr_array:
    rows = sp.csr_array(matrix)
    shape = rows.shape[0], rows.shape[1] + count
    return sp.csr_array((rows.data, rows.indices, rows.indptr), shape=shape)


def _with_more_variables(
    problem: Snapshot, curves: dict[str, Any], count: int, **keys: Any
) -> Snapshot:
    """They are positive, and cost nothing."""
    if cones := curves.get("cones"):
        keys["cones"] = cones | {"M": _widened(cones["M"], count)}
    if rows := curves.get("quadratic_rows"):
        keys["quadratic_rows"] = replace(rows, linear=_widened(rows.linear, count))
    return problem.replace(
        Q=sp.block_diag((problem.Q, sp.csc_array((count, count)))),
        q=np.append(problem.q, np.zeros(count)),
        A=_widened(problem.A, count),
        lb=np.append(problem.lb, np.zeros(count)),
        ub=np.append(problem.ub, np.full(count, np.inf)),
        **keys,
    )
