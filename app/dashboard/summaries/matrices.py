"""The semidefinite cones at a solution, each as a matrix with its eigenvalues."""

from typing import Any

import numpy as np

from app.api.exports.cone_sides import eigenvalues
from solver.model.arrays import Vector
from solver.model.cones import Cones
from solver.model.packing import unpacked

_CONES = 6  # the most that are shown
_SIDE = 8  # rows, columns and eigenvalues of each


def matrices(cones: Cones | None, x: Vector) -> dict[str, Any]:
    if not (cones and cones.has_semidefinite):
        return {"total": 0, "shown": []}
    entries, own = cones.M @ x + cones.b, np.flatnonzero(cones.are_semidefinite())
    shown = [
        {"name": cones.name(k)} | _picture(unpacked(entries[cones.starts[k] : cones.starts[k + 1]]))
        for k in own[:_CONES]
    ]
    return {"total": own.size, "shown": shown}


def _picture(matrix: Vector) -> dict[str, Any]:
    order, values = len(matrix), eigenvalues(matrix)[::-1]
    ends = [k for k in range(order) if min(k, order - 1 - k) < _SIDE // 2]
    return {
        "order": order,
        "corner": matrix[:_SIDE, :_SIDE].tolist(),
        "eigenvalues": [{"name": f"λ{k + 1}", "value": values[k]} for k in ends],
    }
