"""Parameters and documented answers that several routes share."""

from typing import Annotated, Any

from fastapi import Header, Query, Response
from fastapi.responses import StreamingResponse

from app.api import schemas
from workers.store.records import Record

Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description="Hold the answer until the end, for this many seconds and 60 at most.",
    ),
]
TraceFrom = Annotated[
    int | None,
    Query(
        ge=0,
        description="Leave out this many trace rows. With `wait`, a new row ends the wait too.",
    ),
]
Solution = Annotated[bool, Query(description="false leaves out the result's vectors and names.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="The same request with the same key is answered with the first one's job.",
    ),
]

_SLICE = 1 << 20

_ERRORS = {
    404: "No such job, batch or example.",
    409: "Not possible in its present state, or a reused Idempotency-Key.",
    413: "Larger than a limit, which the detail names.",
    422: "Bad input.",
    429: "Too many unfinished jobs. See Retry-After.",
    503: "Redis is away or full, or no worker is ready. See Retry-After.",
}

Documented = dict[int | str, dict[str, Any]]


def errors(*statuses: int) -> Documented:
    return {status: {"model": schemas.Error, "description": _ERRORS[status]} for status in statuses}


def submitted(shape: type, *statuses: int) -> Documented:
    """The answers of a route that accepts work."""
    return {
        200: {"model": shape, "description": "It ended within `wait`."},
        202: {"model": shape, "description": "Accepted and on disk. See Location."},
        **errors(409, 413, 422, 429, 503, *statuses),
    }


def json_response(body: bytes, status: int = 200) -> Response:
    """A large body goes out in slices: the server would copy all of it, and more than once."""
    if len(body) <= _SLICE:
        return Response(body, status, media_type="application/json")
    slices = (body[start : start + _SLICE] for start in range(0, len(body), _SLICE))
    return StreamingResponse(slices, status, {"Content-Length": str(len(body))}, "application/json")


def accepted(folder: str, record: Record, wait: float, body: bytes) -> Response:
    response = json_response(body, 200 if wait and record.ended else 202)
    response.headers["Location"] = f"/v1/{folder}/{record.id}"
    return response
