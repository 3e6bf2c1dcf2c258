"""A job, or a batch's member, as the summaries see it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from app.api.exports.sections import Table
from solver import Problem
from solver.model.start import WarmStart
from workers.store import contents
from workers.store.records import decode, unpack

Limits = list[dict[str, Any]]


class Stored(NamedTuple):
    """Unless it is `solved`, its table has NaN for every value and dual."""

    problem: Problem
    table: Table
    solved: bool
    moves: Limits
    conflict: Limits

    @classmethod
    def of_job(cls, blobs: Mapping[str, bytes]) -> "Stored":
        """It has a point if there is the blob `solution`, and a conflict if there is `conflict`."""
        problem, solution = contents.load_problem(blobs), blobs.get("solution", b"")
        point = contents.load_point(solution) if solution else None
        conflict = decode(blobs.get("conflict", b"[]"))
        return cls._of(problem, point, contents.load_moves(solution), conflict)

    @classmethod
    def of_member(cls, blobs: Mapping[str, bytes]) -> "Stored":
        """From a chunk's blobs, and `member`: the batch's spec, and a member's place and result.

        Only its moves need the point.
        """
        member = decode(blobs["member"])
        problem = contents.load_member(blobs, member["spec"], member["place"])
        result, point = unpack(member["result"]), None
        if moves := result.get("moves") or []:
            point = WarmStart(*(np.asarray(result[key], np.float64) for key in WarmStart._fields))
        return cls._of(problem, point, moves, result["conflict"] or [])

    @classmethod
    def _of(
        cls, problem: Problem, point: WarmStart | None, moves: Limits, conflict: Limits
    ) -> "Stored":
        solved = point is not None
        if point is None:
            point = WarmStart(*(np.full_like(part, np.nan) for part in WarmStart.fit({}, problem)))
        return cls(problem, Table.of(problem, point, moves), solved, moves, conflict)
