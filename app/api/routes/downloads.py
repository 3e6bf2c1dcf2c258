"""A job's problem as a file, and its solution and trace for tables and spreadsheets."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Response

from app.api import schemas
from app.api.exports import tables
from app.api.routes.parameters import errors
from app.api.service import Owner, Served, Service
from app.api.streams import Pieces, respond
from workers.store.records import Record

router = APIRouter(prefix="/v1/jobs/{id}", tags=["downloads"])

_MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "qps": "text/plain",
    "npz": "application/octet-stream",
}


class CSVResponse(Response):
    media_type = _MEDIA_TYPES["csv"]


@router.get(
    "/problem",
    response_class=Response,
    responses={
        200: {"content": {_MEDIA_TYPES[format]: {} for format in ("json", "qps", "npz")}},
        **errors(404, 422, 503),
    },
)
async def get_problem(
    id: str, service: Served, owner: Owner, format: Literal["json", "qps", "npz"] = "json"
) -> Response:
    """The problem as it was solved, with the changes of any re-solve, ready to submit again."""
    job = (await service.store.read("job", owner, id)).record
    return await _download(id, "problem", format, service.download(job, format))


@router.get("/table", response_model=schemas.Table, responses=errors(404, 409, 503))
async def get_table(id: str, service: Served, owner: Owner) -> Response:
    """Variables and every kind of constraint by name, with their values, limits and duals."""
    return await respond(service.download(await _solved(service, owner, id), "table"))


@router.get("/solution.csv", response_class=CSVResponse, responses=errors(404, 409, 503))
async def get_solution_csv(id: str, service: Served, owner: Owner) -> Response:
    """The table as CSV: kind, name, value, lower, upper, dual, active.

    A problem with cones or quadratic rows has three more columns: slack, t and norm. One with
    exponential, power or semidefinite cones adds cone_kind, and a relaxed job adds moved.
    """
    job = await _solved(service, owner, id)
    return await _download(id, "solution", "csv", service.download(job, "csv"))


@router.get("/trace.csv", response_class=CSVResponse, responses=errors(404, 503))
async def get_trace_csv(id: str, service: Served, owner: Owner) -> Response:
    """The trace so far as CSV."""
    snapshot = await service.store.read("job", owner, id, trace_from=0)
    return await _download(id, "trace", "csv", tables.trace_csv(service.store.trace(snapshot)))


async def _solved(service: Service, owner: str, id: str) -> Record:
    job = (await service.store.read("job", owner, id)).record
    if not job.has_point:
        why = f"status is {job.result['status']}" if job.result else f"state is {job.state}"
        raise HTTPException(409, f"The job has no solution: its {why}.")
    return job


async def _download(id: str, what: str, format: str, content: Pieces) -> Response:
    # The file is named after the id: a user's text never reaches a header.
    headers = {
        "Content-Disposition": f'attachment; filename="{id}-{what}.{format}"',
        "X-Content-Type-Options": "nosniff",
    }
    return await respond(content, 200, headers, _MEDIA_TYPES[format])
