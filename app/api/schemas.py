"""The shapes of the answers, for OpenAPI. `views` writes them, and the tests hold it to these."""

from dataclasses import fields
from datetime import datetime
from typing import Any, Literal, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, create_model

import solver
from solver import Settings
from solver.model import result
from solver.model.start import WarmStart
from workers.store.records import SOLUTION, State

Number = float | None
"""JSON has no infinity or NaN: they are written as null."""

Numbers = list[Number]


class _Shape(BaseModel):
    model_config = ConfigDict(extra="forbid")


def _shape_of(record: type, optional: tuple[str, ...] = (), **types: Any) -> Any:
    """The JSON form of one of the solver's records. A type of None leaves the field out."""
    hints = {field.name: get_type_hints(record)[field.name] for field in fields(record)} | types
    shape: dict[str, Any] = {
        name: (Number if hint is float else hint, None if name in optional else ...)
        for name, hint in hints.items()
        if hint is not None
    }
    return create_model(record.__name__, __base__=_Shape, __doc__=record.__doc__, **shape)


class Entries(_Shape):
    """A sparse matrix, by zero-based rows and columns."""

    shape: list[int]
    row: list[int]
    col: list[int]
    data: Numbers


class ConesGradient(_Shape):
    """In the cones' data."""

    M: Entries
    b: Numbers


class RowGradient(_Shape):
    """In one quadratic row's data."""

    Q: Entries
    q: Numbers
    u: Number


class Gradient(_Shape):
    """The answer to vjp: a loss's gradient in the data. A matrix's is on its stored entries."""

    Q: Entries
    q: Numbers
    A: Entries
    l: Numbers
    u: Numbers
    C: Entries
    d: Numbers
    lb: Numbers
    ub: Numbers
    cones: ConesGradient | None
    quadratic_rows: list[RowGradient] | None
    warnings: list[str]


class Change(_Shape):
    """The answer to jvp: how fast the result changes along a change of the data."""

    x: Numbers
    y: Numbers
    y_eq: Numbers
    z: Numbers
    y_cones: Numbers
    y_quadratic: Numbers
    objective: Number
    warnings: list[str]


TraceRow: Any = _shape_of(solver.TraceRow, optional=("backend",))  # which format 1 lacks
Residuals: Any = _shape_of(result.Residuals)
Result: Any = _shape_of(
    solver.Result,
    optional=(*SOLUTION, "conflict", "derivatives"),
    **dict.fromkeys(WarmStart._fields, Numbers | None),
    residuals=Residuals | None,
    certificate=dict[str, Numbers] | None,
    derivatives=Gradient | Change | None,
    trace=None,
)


class Size(_Shape):
    """Variables, rows of A, rows of C, and the stored entries of every matrix.

    The other counts are there only for a problem with such constraints.
    """

    variables: int
    rows: int
    equalities: int
    nonzeros: int
    cones: int = 0
    cone_rows: int = Field(default=0, description="Rows of the cones' M.")
    quadratic_rows: int = 0


class _Task(_Shape):
    id: str
    name: str | None
    state: State
    created_at: datetime
    started_at: datetime | None = Field(description="When the latest attempt began.")
    finished_at: datetime | None
    settings: Settings
    priority: int = Field(description="Its place among the same key's queued work; higher first.")
    callback_url: str | None = Field(description="Where a signed POST goes when it ends.")


class JobSummary(_Task):
    """A job without its trace, vectors and conflict."""

    phase: str | None = Field(description="What it waits for or is busy with; null once ended.")
    attempts: int = Field(description="How often a worker has taken it; three at most.")
    parent: str | None = Field(description="The job that this one re-solves or differentiates.")
    warm_start: bool
    size: Size
    warnings: list[str]
    trace_length: int = Field(description="Trace rows so far. A new attempt starts again from 0.")
    result: Result | None
    error: str | None


class Job(JobSummary):
    """A problem on its way to exactly one result or one error."""

    trace: list[TraceRow]


class JobPage(_Shape):
    """Jobs, newest first."""

    jobs: list[JobSummary]
    next_cursor: str | None = Field(description="Send as `cursor` for the next page.")


class PackedVector(_Shape):
    """Little-endian float64 values in base64."""

    base64: str


class MemberResult(Result):
    """The result of one problem of a batch. A vector is packed only where that was asked for."""

    name: str | None = None
    x: Numbers | PackedVector | None = None
    y: Numbers | PackedVector | None = None
    y_eq: Numbers | PackedVector | None = None
    z: Numbers | PackedVector | None = None
    y_cones: Numbers | PackedVector | None = None
    y_quadratic: Numbers | PackedVector | None = None
    certificate: dict[str, Numbers | PackedVector] | None = None


class MemberError(_Shape):
    """Why a problem of a batch has no result."""

    status: Literal["invalid", "failed", "cancelled"]
    message: str


class BatchSummary(_Task):
    """A batch without its results."""

    total: int
    completed: int
    counts: dict[str, int] = Field(description="How many members have each status so far.")


class BatchPage(_Shape):
    """Batches, newest first."""

    batches: list[BatchSummary]
    next_cursor: str | None = Field(description="Send as `cursor` for the next page.")


class Batch(BatchSummary):
    """Many problems with the same settings."""

    results: list[MemberResult | MemberError | None] | None = Field(
        description="In the order sent, with null for a problem that is still to be solved."
    )


class _Movable(_Shape):
    moved: Numbers | None = Field(
        default=None, description="Only in a relaxed job: how far the stated limit moved outwards."
    )


class Columns(_Movable):
    """Lists of equal length. A null limit is no limit."""

    name: list[str]
    value: Numbers
    lower: Numbers
    upper: Numbers
    dual: Numbers
    active: list[bool]


class ConeColumns(_Movable):
    """Lists with an entry for each cone, as the inequality norm ≤ t."""

    name: list[str]
    t: Numbers = Field(
        description="t; z of an exponential cone; x^α·y^(1−α) of a power cone; the least "
        "eigenvalue of a semidefinite one."
    )
    norm: Numbers = Field(
        description="‖u‖; y·exp(x/y) of an exponential cone; |z| of a power one; 0 of a "
        "semidefinite one."
    )
    slack: Numbers = Field(description="t − norm.")
    dual: Numbers = Field(description="The price of the cone's slack.")
    active: list[bool]
    cone_kind: list[str] | None = Field(default=None, description="Unless all are second_order.")


class QuadraticColumns(_Movable):
    """Lists with an entry for each quadratic row."""

    name: list[str]
    value: Numbers = Field(description="½xᵀQx + qᵀx.")
    upper: Numbers
    slack: Numbers = Field(description="upper − value.")
    dual: Numbers = Field(description="The shadow price of the limit.")
    active: list[bool]


class Table(_Shape):
    """A solution by name. The constraints are the rows of A, then those of C.

    Cones and quadratic rows are there only for a problem that has them.
    """

    variables: Columns
    constraints: Columns
    cones: ConeColumns | None = None
    quadratic_rows: QuadraticColumns | None = None


class ServiceStatus(_Shape):
    """How busy the service is."""

    version: str
    ready: bool
    queue_depth: int = Field(description="Jobs and chunks of batches that wait for a worker.")
    workers: int = Field(description="Solver processes that are alive.")
    jobs: dict[State, int] = Field(description="The caller's own jobs, by state.")
    retention_seconds: float = Field(description="How long a job is kept after it ends.")


class Example(_Shape):
    """A file that /v1/jobs/upload takes."""

    name: str
    bytes: int


class Examples(_Shape):
    """The problems that come with the service."""

    examples: list[Example]


class Health(_Shape):
    """All is well."""

    status: Literal["ok"] = "ok"


class Error(_Shape):
    """An RFC 9457 problem."""

    type: str
    title: str
    status: int
    detail: str = Field(description="The field or line at fault, and the remedy.")
