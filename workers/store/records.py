"""The stored form of jobs and results. Records of every earlier format must keep opening.

A record's `spec` is JSON that never changes. Its blobs, by name, are: `problem` (.npz), any of
q, l, u, d, lb and ub (little-endian float64, replacing the problem's own), `solution` (JSON),
and a warm start as either `start` (.npz) or `earlier` (another job's `solution`). A batch's chunk
has `members` (JSON, one to a line), and a row of JSON for each member that has its result.

Format 2 added what a reader of format 1 would get wrong:

- A `problem` may have cones and quadratic rows, and a point their duals, y_cones and y_quadratic.
- A small `problem` may be JSON, as the API takes it.
- A conflict larger than a piece is the blob `conflict`.
- A member's result larger than a piece is the row `@BLOB PIECES SUMMARY`, with the rest in BLOB.
- A batch with `updates` in its spec has one `problem`. Its `members` are rows of float64, each
  holding the updated vectors side by side, and its results' vectors are packed.

Format 3 added what a worker of format 2 would leave undone: a record has a priority, may be owed a
callback, and counts against its owner's share of the store (see lua/room.lua).

Format 4 is only for a record that uses something that it added:

- A batch's `updates` may hold matrices: each member's stored values, or its whole matrix by rows.
- The settings may have `relax`, a `problem` may have `relax_weights`, and a `solution` has `moves`.
- A `problem`'s cones may have `kinds` and `powers`.
- A job with `derivatives` in its spec has the blob `vjp` or `jvp`, which is its request as JSON.
  Its `solution` has `derivatives` too.
"""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np
import pydantic_core

from solver import Result
from solver.model.start import WarmStart

FORMAT = 4
"""The latest. A record is written in the earliest that holds it: see formats.py."""

PIECE = 500_000
"""No value that travels is larger, so none holds Redis up, and each beats the link's timeout at
2 Mbit/s. It is just under a size that Redis's allocator hands out, so little memory is wasted."""

SOLUTION = (*WarmStart._fields, "variable_names", "row_names", "certificate", "moves")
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


class Handling(TypedDict, total=False):
    """What a submission asks of the service, beside a solve. Defaults are left out."""

    priority: int
    callback_url: str


class Spec(Handling):
    """What was asked for. A batch of separate problems has a name and settings only."""

    name: str | None
    settings: dict[str, Any]
    size: NotRequired[dict[str, int]]
    warnings: NotRequired[list[str]]
    notes: NotRequired[list[str]]  # warnings about this job alone, which a re-solve leaves behind
    parent: NotRequired[str]
    updates: NotRequired[dict[str, int]]  # how many numbers of each key a batch's members set
    whole: NotRequired[list[str]]  # the matrices among those that are not just stored values
    derivatives: NotRequired[str]  # vjp or jvp
    problem_format: NotRequired[int]  # that its `problem` needs, if that is later than 3
    name_bytes: NotRequired[int]  # that the names take in a result


class Record(NamedTuple):
    """A job or batch without its trace and vectors. Times are milliseconds since 1970."""

    id: str
    sequence: int
    trace_length: int
    state: State
    phase: str | None
    attempts: int
    fence: int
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
    counts: dict[str, int]
    owner: str

    @classmethod
    def parse(cls, reply: bytes) -> "Record":
        """Read what Lua's `describe` returns."""
        id, rows, format, state, phase, sequence, attempts, fence, *rest = reply.split(b"\n", 19)
        created, started, finished, spec, blobs, warnings, result, *rest = rest
        chunks, completed, counts, owner, error = rest
        asked = read_spec(format, spec)
        return cls(
            id.decode(),
            int(sequence),
            int(rows),
            State(state.decode()),
            phase.decode() or None,
            int(attempts),
            int(fence),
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
            decode(counts or b"{}"),
            owner.decode(),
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


def encode_packed(fields: Mapping[str, Any]) -> bytes:
    """As `encode`, with each vector as {"base64": its bytes}: decimals cost more than a solve."""
    return encode(_pack(fields))


def _pack(fields: Mapping[str, Any]) -> dict[str, Any]:
    packed = dict(fields)
    for key, value in fields.items():
        if type(value) is np.ndarray:
            text = b64encode(value.astype("<f8", copy=False).tobytes()) if value.size else ""
            packed[key] = {"base64": text}
        elif type(value) is dict:
            packed[key] = _pack(value)
    return packed


def unpack(value: Any) -> Any:
    """Decoded JSON of `encode_packed`, with arrays for its vectors."""
    if not isinstance(value, dict):
        return value
    if "base64" in value:
        return np.frombuffer(b64decode(value["base64"]), "<f8")
    return {key: unpack(part) for key, part in value.items()}


def timestamp(milliseconds: int | None) -> str | None:
    """A time of the store's, as the contract writes it."""
    if milliseconds is None:
        return None
    moment = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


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


def split_result(result: Result, **more: Any) -> tuple[bytes, bytes, bytes]:
    """A result as it is stored: its summary, its conflict, and its solution with `more`."""
    summary = result_fields(result)
    solution = {name: summary.pop(name) for name in SOLUTION}
    solution |= more | {"moves": solution.pop("moves")}  # last, for `contents.load_moves`
    conflict = summary.pop("conflict")
    return encode(summary), encode(conflict), encode(solution)


_RESULT_FIELDS = tuple(field.name for field in fields(Result) if field.name != "trace")
