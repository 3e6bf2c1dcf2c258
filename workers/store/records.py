"""The stored form of jobs and results. Records of every earlier format must keep opening.

A record's `spec` is JSON that never changes. Its blobs, by name, are: `problem` (.npz), any of
q, l, u, d, lb and ub (little-endian float64, replacing the problem's own), `solution` (JSON),
a warm start as either `start` (.npz) or `earlier` (another job's `solution`), and for a batch's
chunk `members` (JSON, one to a line).
"""

from collections.abc import Mapping
from dataclasses import fields
from enum import StrEnum
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np
import pydantic_core

from solver import Problem, Result
from solver.model.start import WarmStart
from solver.readers.npz import load_npz, load_start

FORMAT = 1

UPDATES = ("q", "l", "u", "d", "lb", "ub")
SOLUTION = ("x", "y", "y_eq", "z", "variable_names", "row_names", "certificate")
"""The fields of a result that grow with the problem, which are stored apart."""

Kind = Literal["job", "batch"]


class State(StrEnum):
    """Where a job stands. `finished` has a result, whatever its status; `failed` an error."""

    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"


class NewerFormatError(Exception):
    """A record that a later release wrote."""


class Spec(TypedDict):
    """What was asked for. A batch has a name and settings only."""

    name: str | None
    settings: dict[str, Any]
    size: NotRequired[dict[str, int]]
    warnings: NotRequired[list[str]]
    notes: NotRequired[list[str]]  # warnings about this job alone, which a re-solve leaves behind
    parent: NotRequired[str]


class Record(NamedTuple):
    """A job or batch without its trace and vectors. Times are milliseconds since 1970."""

    id: str
    sequence: int
    trace_length: int
    state: State
    attempts: int
    created: int
    started: int | None
    finished: int | None
    spec: Spec
    blobs: dict[str, str]
    warnings: list[str]
    result: dict[str, Any] | None
    error: str | None
    chunks: list[int]
    completed: int

    @classmethod
    def parse(cls, reply: bytes) -> "Record":
        """Read what Lua's `describe` returns."""
        id, rows, format, sequence, state, attempts, created, *rest = reply.split(b"\n", 15)
        started, finished, spec, blobs, warnings, result, chunks, completed, error = rest
        asked = read_spec(format, spec)
        return cls(
            id.decode(),
            int(sequence),
            int(rows),
            State(state.decode()),
            int(attempts),
            int(created),
            int(started) if started else None,
            int(finished) if finished else None,
            asked,
            decode(blobs),
            [*asked.get("warnings", ()), *asked.get("notes", ()), *decode(warnings or b"[]")],
            decode(result or b"null"),
            error.decode() or None,
            decode(chunks or b"[]"),
            int(completed or 0),
        )

    @property
    def ended(self) -> bool:
        return self.state not in (State.QUEUED, State.RUNNING)

    @property
    def has_point(self) -> bool:
        """Whether the result holds x and its duals."""
        return self.result is not None and self.result["residuals"] is not None


def encode(value: Any) -> bytes:
    """Compact JSON, with null for a number that is not finite."""
    return pydantic_core.to_json(value, inf_nan_mode="null", fallback=lambda item: item.tolist())


def decode(data: bytes) -> Any:
    return pydantic_core.from_json(data)


def read_spec(format: bytes, spec: bytes) -> Spec:
    if int(format) > FORMAT:
        raise NewerFormatError(
            f"This job is stored in format {int(format)}, and this release reads formats up to "
            f"{FORMAT}: upgrade the API and every worker."
        )
    return decode(spec)


def result_fields(result: Result) -> dict[str, Any]:
    """A result without its trace, ready for `encode`."""
    return {name: getattr(result, name) for name in _RESULT_FIELDS}


def split_result(result: Result) -> tuple[bytes, bytes, bytes]:
    """A result as it is stored: its summary, its conflict and its solution."""
    summary = result_fields(result)
    solution = {name: summary.pop(name) for name in SOLUTION}
    conflict = summary.pop("conflict")
    return encode(summary), encode(conflict), encode(solution)


def load_problem(blobs: Mapping[str, bytes]) -> Problem:
    """A job's problem, with the vectors that re-solves replaced."""
    problem = load_npz(blobs["problem"])
    changes = {key: np.frombuffer(blobs[key], "<f8") for key in UPDATES if key in blobs}
    return problem.replace(**changes) if changes else problem


def load_point(solution: bytes) -> WarmStart:
    """The point in a `solution` blob, with NaN for an entry that was not finite."""
    stored = decode(solution)
    return WarmStart(*(np.array(stored[key], dtype=np.float64) for key in WarmStart._fields))


def load_warm_start(blobs: Mapping[str, bytes]) -> WarmStart | None:
    if "earlier" in blobs:
        return WarmStart(*(np.nan_to_num(part) for part in load_point(blobs["earlier"])))
    return load_start(blobs["start"]) if "start" in blobs else None


_RESULT_FIELDS = tuple(field.name for field in fields(Result) if field.name != "trace")
