"""Problems and points, into and out of a record's blobs. `records.py` gives their format."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from solver import Problem, Settings
from solver.model.arrays import Vector
from solver.model.start import WarmStart
from solver.model.updates import of_member
from solver.readers.json_problem import problem_from_json
from solver.readers.limits import UNLIMITED
from solver.readers.npz import dump_npz, load_npz, load_start
from solver.readers.submission import read_member
from workers.store.records import Spec, decode

UPDATES = ("q", "l", "u", "d", "lb", "ub")
PROBLEM = ("problem", *UPDATES)
"""The blobs that `load_problem` reads."""

_STRETCH = 1 << 20  # bytes
_JSON_CELLS = 2500  # in dense matrices; up to here an archive takes longer to write and read


def dump_stored(problem: Problem, source: Any = None) -> bytes:
    """A problem's blob. `source` is the parsed JSON that it was read from, if any."""
    problem = problem._snapshot()  # whose matrices are read without a copy
    n, rows = problem.q.size, problem.l.size + problem.d.size
    rows += (problem.cones.b.size if problem.cones else 0) + n * len(problem.quadratic_rows or ())
    if source is not None and n * (n + rows) <= _JSON_CELLS:
        return json.dumps(source, sort_keys=True, separators=(",", ":")).encode()
    return dump_npz(problem)


def load_problem(blobs: Mapping[str, bytes]) -> Problem:
    """A job's problem, with the vectors that re-solves replaced."""
    stored = blobs["problem"]
    problem = problem_from_json(json.loads(stored)) if stored[:1] == b"{" else load_npz(stored)
    changes = {key: np.frombuffer(blobs[key], "<f8") for key in UPDATES if key in blobs}
    return problem.replace(**changes) if changes else problem


def load_updates(members: bytes, spec: Spec) -> dict[str, Any]:
    """For each key that a chunk's members set, an array with the members along its first axis."""
    lengths = spec["updates"]
    rows = np.frombuffer(members, "<f8").reshape(-1, sum(lengths.values()))
    parts = np.split(rows, np.cumsum(list(lengths.values()))[:-1], axis=1)
    updates = dict(zip(lengths, parts, strict=True))
    for key in spec.get("whole", ()):
        updates[key] = updates[key].reshape(len(rows), -1, spec["size"]["variables"])
    return updates


def load_member(blobs: Mapping[str, bytes], spec: Spec, place: int) -> Problem:
    """The problem at this place among a chunk's members, in either kind of batch."""
    if "updates" not in spec:
        text = blobs["members"].split(b"\n")[place]
        return read_member(text, Settings(**spec["settings"]), UNLIMITED).problem
    problem = load_problem(blobs)
    return problem.replace(**of_member(problem, load_updates(blobs["members"], spec), place))


def load_point(solution: bytes) -> WarmStart:
    """The point in a `solution` blob, with NaN for an entry that was not finite."""
    return WarmStart(*(_vector_in(solution, key) for key in WarmStart._fields))


def _vector_in(solution: bytes, key: str) -> Vector:
    """Read a stretch at a time: as Python's floats, numbers take four times their array's size."""
    opening = f'"{key}":['.encode()
    if (start := solution.find(opening)) < 0:
        return np.zeros(0)  # format 1 has no y_cones or y_quadratic
    start += len(opening)
    end = solution.index(b"]", start)
    vector, filled = np.empty(solution.count(b",", start, end) + (end > start)), 0
    while start < end:
        comma = solution.find(b",", start + _STRETCH, end)
        stop = end if comma < 0 else comma
        numbers = decode(b"[%b]" % solution[start:stop])
        vector[filled : filled + len(numbers)] = numbers
        start, filled = stop + 1, filled + len(numbers)
    return vector


def load_moves(solution: bytes) -> list[dict[str, Any]]:
    """The limits that `relax` moved, which follow the vectors and names in a `solution` blob."""
    start = solution.rfind(b'"moves":[')
    return [] if start < 0 else decode(b"{" + solution[start:])["moves"]


def load_warm_start(blobs: Mapping[str, bytes]) -> WarmStart | None:
    if "earlier" in blobs:
        return WarmStart(*(np.nan_to_num(part) for part in load_point(blobs["earlier"])))
    return load_start(blobs["start"]) if "start" in blobs else None
