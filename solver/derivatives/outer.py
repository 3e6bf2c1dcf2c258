"""From a solve with the Newton matrix to gradients in the data, for any number of members at once.

A change of the data enters as g = ΔQx + Δq − ΔGᵀw and h = Δlimit − ΔGx. So if the solve for a loss
gives (p, v), its gradient is −p in q, −v in the limits, and wpᵀ + vxᵀ in G.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Stored
from ..model.problem import Problem
from ..native.jit import Floats


class Adjoint(NamedTuple):
    """Each has a row for every member. `below` and `above` are v, by the limit that it goes to."""

    x: Floats
    w: Floats
    p: Floats
    below: Floats
    above: Floats
    objective: float = 0.0
    """The loss's gradient in that field."""


def blocks_of(problem: Problem) -> dict[str, slice]:
    """Where each field of the duals lies among the constraints."""
    cones, rows = problem.cones.b.size if problem.cones else 0, len(problem.quadratic_rows or ())
    sizes = {"z": problem.q.size, "y": problem.l.size, "y_eq": problem.d.size}
    blocks, first = {}, 0
    for key, size in (sizes | {"y_cones": cones, "y_quadratic": rows}).items():
        blocks[key], first = slice(first, first + size), first + size
    return blocks


_BLOCK = {"lb": "z", "ub": "z", "A": "y", "l": "y", "u": "y", "C": "y_eq", "d": "y_eq"}
_BLOCK |= {"M": "y_cones", "b": "y_cones"}


def of_vector(key: str, problem: Problem, at: Adjoint) -> Floats:
    if key == "q":
        return at.objective * at.x + (at.p if problem.maximize else 0.0 - at.p)
    block = blocks_of(problem)[_BLOCK[key]]
    below, above = at.below[:, block], at.above[:, block]
    if key in ("d", "b"):
        return below + above if key == "b" else 0.0 - below - above
    return 0.0 - (below if key in ("l", "lb") else above)


def of_matrix(
    key: str, problem: Problem, at: Adjoint, pattern: Stored | None, summed: bool
) -> Floats:
    """Whole matrices, or with a CSC `pattern` its stored values."""
    if key == "Q":
        half = 0.5 * of_vector("q", problem, at) - 0.25 * at.objective * at.x
        return outer((half, at.x), (at.x, half), pattern, summed)
    block = blocks_of(problem)[_BLOCK[key]]
    v = at.below[:, block] + at.above[:, block]
    return outer((at.w[:, block], v), (at.p, at.x), pattern, summed)


def outer(
    left: tuple[Floats, Floats], right: tuple[Floats, Floats], pattern: Any, summed: bool
) -> Floats:
    """The sum of two outer products for each member."""
    if pattern is not None:
        rows, columns = pattern.indices, np.arange(pattern.shape[1]).repeat(np.diff(pattern.indptr))
        values = left[0][:, rows] * right[0][:, columns] + left[1][:, rows] * right[1][:, columns]
        return values.sum(axis=0) if summed else values
    if summed:
        return left[0].T @ right[0] + left[1].T @ right[1]
    return np.stack(left, axis=2) @ np.stack(right, axis=1)
