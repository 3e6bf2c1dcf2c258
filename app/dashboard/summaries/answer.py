"""A solution in a few hundred numbers: its values, and the limits that bind."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.api.exports.sections import Section
from app.dashboard.summaries.matrices import matrices
from app.dashboard.summaries.stored import Stored
from solver.model.arrays import Vector

LISTED = 10
"""How many entries a list of the largest has."""

_FEW = 20  # values, which get a bar each
_STRETCHES = 600  # of the line: about one for each pixel
_BINS = 40
_NARROWEST = 1e-6  # of a histogram, relative to its values; less would draw only rounding


def answer(job: Stored) -> dict[str, Any]:
    variables = job.table.variables
    return {
        "values": values(variables.value, variables.name),
        "binding": {"constraints": _binding(*job.table.rows), "bounds": _binding(variables)},
        "matrices": matrices(job.problem.cones, variables.value),
    }


def values(x: Vector, name: Callable[[int], str]) -> dict[str, Any]:
    """A few values by name. Of many, the largest by name, and all as a line and a histogram."""
    is_few = x.size <= _FEW
    shown = range(x.size) if is_few else largest(x)
    picture = {"total": x.size, "named": [{"name": name(k), "value": x[k]} for k in shown]}
    finite = np.flatnonzero(np.isfinite(x))
    if is_few or not finite.size:
        return picture
    return picture | {"line": _line(x, finite), "histogram": _histogram(x[finite])}


def largest(numbers: Vector) -> NDArray[np.intp]:
    """The indices of the numbers that are farthest from zero, the farthest first."""
    return np.argsort(-np.abs(numbers), kind="stable")[:LISTED]


def _line(x: Vector, indices: NDArray[np.intp]) -> dict[str, Any]:
    """The least and the greatest value of each stretch, so that no spike is lost."""
    stretches = np.array_split(indices, min(_STRETCHES, indices.size))
    kept = np.unique([part[[x[part].argmin(), x[part].argmax()]] for part in stretches])
    return {"x": kept, "y": x[kept]}


def _histogram(x: Vector) -> dict[str, Any]:
    low, high = x.min(), x.max()
    # Half a bin more at each end puts the extremes, where bounds pile values up, on bins' centres.
    width = (max(high - low, _NARROWEST * abs(low)) or 1) / _BINS
    counts = np.bincount(np.rint((x - low) / width).astype(np.intp), minlength=_BINS + 1)
    return {"x": low + width * np.arange(counts.size), "y": counts, "barWidth": 0.9 * width}


def _binding(*sections: Section) -> dict[str, Any]:
    total, dearest = 0, []
    for section in sections:
        active = np.flatnonzero(section.column("active", slice(None)))
        total += active.size
        dearest += [_limit(section, index) for index in active[largest(section.dual[active])]]
    dearest.sort(key=lambda limit: -abs(limit["dual"]))
    return {"total": total, "dearest": dearest[:LISTED]}


def _limit(section: Section, index: int) -> dict[str, Any]:
    value, lower, upper = section.value[index], section.lower[index], section.upper[index]
    side = "both" if lower == upper else "lower" if value - lower <= upper - value else "upper"
    if "moved" in section.more and section.more["moved"][index]:
        lower = upper = value
    return {
        "kind": section.kind,
        "cone_kind": section.cone_kind(index),
        "name": section.name(index),
        "side": side,
        "limit": upper if side == "upper" else lower,
        "dual": section.dual[index],
    }
