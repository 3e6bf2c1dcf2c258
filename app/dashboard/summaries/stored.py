"""A job as the summaries see it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from app.api.exports.sections import Table
from solver import Problem
from solver.model.start import WarmStart
from workers.store import contents


class Stored(NamedTuple):
    """A problem and its table. Unless it is `solved`, the values and duals there are NaN."""

    problem: Problem
    table: Table
    solved: bool
    moves: list[dict[str, Any]]

    @classmethod
    def load(cls, blobs: Mapping[str, bytes]) -> "Stored":
        problem, solved = contents.load_problem(blobs), "solution" in blobs
        if solved:
            point = contents.load_point(blobs["solution"])
        else:
            point = WarmStart(*(np.full_like(part, np.nan) for part in WarmStart.fit({}, problem)))
        moves = contents.load_moves(blobs.get("solution", b""))
        return cls(problem, Table.of(problem, point, moves), solved, moves)
