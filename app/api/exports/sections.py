"""A solution by name: for each kind of limit, its values, limits and duals."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.api.exports.cone_sides import sides
from solver import Problem
from solver.model.arrays import Vector
from solver.model.start import WarmStart

ACTIVE = 1e-6
"""A limit is active when the value is this close to it, relative to the limit if that exceeds 1."""


class Section(NamedTuple):
    """Limits of one kind, each lower ≤ value ≤ upper. `more` has that kind's further columns."""

    kind: str
    name: Callable[[int], str]
    value: Vector
    lower: Vector
    upper: Vector
    dual: Vector
    more: Mapping[str, Any] = {}

    def column(self, key: str, part: slice) -> list[Any]:
        """JSON values, with None for a number that is not finite."""
        if key == "name":
            return [self.name(index) for index in range(part.start, part.stop)]
        if key == "cone_kind":
            return self.more[key][part]
        if key == "active":
            return self._active(part).tolist()
        numbers = (self.more[key] if key in self.more else getattr(self, key))[part].tolist()
        return [number if math.isfinite(number) else None for number in numbers]

    def cone_kind(self, index: int) -> str | None:
        """None unless this is the section of cones."""
        if "cone_kind" in self.more:
            return self.more["cone_kind"][index]
        return "second_order" if self.kind == "cone" else None

    def unmoved(self) -> "Section":
        return self._replace(more={**self.more, "moved": np.zeros(self.value.size)})

    def _active(self, part: slice) -> Any:
        if "t" in self.more:  # a cone's slack is only as accurate as its t
            norm, t, is_flat = (self.more[key][part] for key in ("norm", "t", "is_flat"))
            return _reaches(norm, t) | is_flat
        value = self.value[part]
        return _reaches(-value, -self.lower[part]) | _reaches(value, self.upper[part])


class Table(NamedTuple):
    """The constraints are the rows of A, then those of C. A cone's value is its slack."""

    variables: Section
    constraints: Section
    cones: Section
    quadratic: Section

    @classmethod
    def of(cls, problem: Problem, point: WarmStart, moves: Sequence[Any] = ()) -> "Table":
        """With `moves`, the limits stay as they were stated, and every section gains `moved`."""
        x = point.x
        table = cls(
            Section("variable", problem.variable_name, x, problem.lb, problem.ub, point.z),
            Section(
                "constraint",
                problem.row_name,
                _stacked(problem.A @ x, problem.C @ x),
                _stacked(problem.l, problem.d),
                _stacked(problem.u, problem.d),
                _stacked(point.y, point.y_eq),
            ),
            _cones(problem, point),
            _quadratic(problem, point),
        )
        if moves:
            table = cls(*(section.unmoved() for section in table))
        for move in moves:
            section, index = table.place(move, problem.l.size)
            section.more["moved"][index] += move["amount"]
        return table

    def place(self, limit: Any, rows: int) -> tuple[Section, int]:
        """Where a move or a conflict's member stands, in a problem with so many rows of A."""
        section, first = {
            "bound": (self.variables, 0),
            "row": (self.constraints, 0),
            "equality": (self.constraints, rows),
            "cone": (self.cones, 0),
            "quadratic": (self.quadratic, 0),
        }[limit["kind"]]
        return section, first + limit["index"]

    @property
    def rows(self) -> tuple[Section, ...]:
        """Every kind of constraint."""
        return self[1:]

    def shown(self) -> list[Section]:
        """The sections of a download: the first two, and any other that is not empty."""
        return [*self[:2], *(section for section in self[2:] if section.value.size)]


def _cones(problem: Problem, point: WarmStart) -> Section:
    if not (cones := problem.cones):
        return _empty("cone")
    t, norm, dual, is_flat = sides(cones, point.x, point.y_cones, ACTIVE)
    slack = t - norm
    more = {"t": t, "norm": norm, "slack": slack, "is_flat": is_flat}
    if cones.kinds:
        more["cone_kind"] = cones.kinds
    return Section("cone", cones.name, slack, np.zeros(t.size), np.full(t.size, np.inf), dual, more)


def _quadratic(problem: Problem, point: WarmStart) -> Section:
    if not (rows := problem.quadratic_rows):
        return _empty("quadratic")
    value, lower = rows.values(point.x), np.full(len(rows), -np.inf)
    more = {"slack": rows.u - value}
    return Section("quadratic", rows.name, value, lower, rows.u, point.y_quadratic, more)


def _empty(kind: str) -> Section:
    none = np.zeros(0)
    return Section(kind, str, none, none, none, none)


def _stacked(rows: Vector, equalities: Vector) -> Vector:
    return np.concatenate([rows, equalities]) if equalities.size else rows


def _reaches(value: Vector, limit: Vector) -> Any:
    with np.errstate(invalid="ignore"):  # no limit gives NaN, which reaches nothing
        return value >= limit - ACTIVE * np.maximum(1, np.abs(limit))
