"""The limits and costs that move a value most, from a job that holds that value's gradient."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from app.api.exports.sections import Section
from app.dashboard.summaries.answer import LISTED, largest
from app.dashboard.summaries.differences import entry_name
from app.dashboard.summaries.stored import Stored
from solver.model.arrays import Vector

_NOISE = 1e-9  # of the largest rate of all, so that a list of roundings alone stays empty

Rates = tuple[Vector, Callable[[int], str], str | None]
"""Rates of one kind, what names the one at an index, and a note on that kind."""


def influences(job: Stored, gradient: dict[str, Any]) -> dict[str, Any]:
    costs = (_numbers(gradient["q"]), job.table.variables.name, None)
    lists = {"limits": _strongest(list(_limits(job, gradient))), "costs": _strongest([costs])}
    noise = _NOISE * max(abs(found[0]["value"]) for found in lists.values())
    return {
        key: [each for each in found if abs(each["value"]) > noise] for key, found in lists.items()
    }


def _limits(job: Stored, gradient: dict[str, Any]) -> Iterator[Rates]:
    table, part = job.table, {key: _numbers(gradient[key]) for key in ("l", "u", "d", "lb", "ub")}
    lower, upper = np.r_[part["l"], part["d"]], np.r_[part["u"], 0 * part["d"]]
    yield from _sides(table.constraints, lower, upper, "limit")
    yield from _sides(table.variables, part["lb"], part["ub"], "bound")
    if job.problem.quadratic_rows:
        rates = _numbers([row["u"] for row in gradient["quadratic_rows"]])
        yield rates, table.quadratic.name, "upper limit"
    if cones := job.problem.cones:
        yield _numbers(gradient["cones"]["b"]), lambda row: entry_name(cones, row), "offset"


def _sides(section: Section, lower: Vector, upper: Vector, noun: str) -> Iterator[Rates]:
    """The two limits of an equality move as one."""
    is_fixed = section.lower == section.upper
    yield np.where(is_fixed, lower + upper, 0), section.name, "fixed value"
    yield np.where(is_fixed, 0, lower), section.name, f"lower {noun}"
    yield np.where(is_fixed, 0, upper), section.name, f"upper {noun}"


def _strongest(kinds: list[Rates]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [
        {"name": name(int(k)), "note": note, "value": rates[k]}
        for rates, name, note in kinds
        for k in largest(rates)
    ]
    found.sort(key=lambda each: -abs(each["value"]))
    return found[:LISTED]


def _numbers(values: Any) -> Vector:
    return np.array(values or (), np.float64)
