"""Each cone as one inequality, norm ≤ t, with the price of the slack between its two sides.

second_order   ‖u‖ ≤ t
exponential    y·exp(x/y) ≤ z
power          |z| ≤ x^α·y^(1−α)
semidefinite   0 ≤ the least eigenvalue
"""

from typing import Any, NamedTuple

import numpy as np

from solver.model.arrays import Vector
from solver.model.cones import CONE_KINDS, Cones
from solver.model.packing import unpacked


class Sides(NamedTuple):
    """`is_flat` marks the cones that lie on a flat face, where the slack says nothing."""

    t: Vector
    norm: Vector
    dual: Vector
    is_flat: Any


def sides(cones: Cones, x: Vector, duals: Vector, tolerance: float) -> Sides:
    """An entry within `tolerance` of zero counts as being on a face."""
    entries, firsts = cones.M @ x + cones.b, cones.starts[:-1]
    tails = entries.copy()
    tails[firsts] = 0
    norm = np.hypot.reduceat(tails, firsts)  # which no square can overflow
    found = Sides(entries[firsts], norm, duals[firsts], np.zeros(firsts.size, bool))
    kinds = cones.kind_numbers()
    for kind in ("exponential", "power"):
        if (own := np.flatnonzero(kinds == CONE_KINDS.index(kind))).size:
            rows = firsts[own] + np.arange(3)[:, None]
            with np.errstate(all="ignore"):
                if kind == "exponential":
                    parts = _exponential(entries[rows], duals[rows], tolerance)
                else:
                    parts = _power(entries[rows], duals[rows], tolerance, cones.powers)
            for column, part in zip(found, parts, strict=True):
                column[own] = part
    for k in np.flatnonzero(cones.are_semidefinite()):
        block = slice(*cones.starts[k : k + 2])
        found.t[k], found.norm[k] = eigenvalues(unpacked(entries[block]))[0], 0.0
        found.dual[k] = unpacked(duals[block]).trace()
    return found


def eigenvalues(matrix: Vector) -> np.ndarray:
    """In rising order. A point that is not finite has none."""
    return np.linalg.eigvalsh(matrix) if np.isfinite(matrix).all() else np.full(len(matrix), np.nan)


def _exponential(entries: Vector, duals: Vector, tolerance: float) -> Sides:
    x, y, z = entries
    is_flat = (y <= tolerance) & (x <= tolerance)  # there x/y is mostly rounding
    curve = np.where(y <= 0, np.inf, np.exp(x / y + np.log(y)))
    return Sides(z, np.where(is_flat & ~(curve <= z), 0, curve), duals[2], is_flat)


def _power(entries: Vector, duals: Vector, tolerance: float, alpha: Any) -> Sides:
    (x, y, z), (u, v, _) = entries, duals
    mean = np.maximum(x, 0) ** alpha * np.maximum(y, 0) ** (1 - alpha)
    price = np.abs(u / alpha) ** alpha * np.abs(v / (1 - alpha)) ** (1 - alpha)
    return Sides(mean, np.abs(z), np.sign(u + v) * price, np.minimum(x, y) <= tolerance)
