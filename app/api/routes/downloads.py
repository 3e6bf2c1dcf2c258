"""A job's solution by name, and its trace, for tables and spreadsheets."""

import asyncio
from collections.abc import Iterator

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import StreamingResponse

from app.api import schemas, tables
from app.api.routes.parameters import errors
from app.api.service import Owner, Served, Service

router = APIRouter(prefix="/v1/jobs/{id}", tags=["downloads"])


class CSVResponse(StreamingResponse):
    media_type = "text/csv"


@router.get("/table", response_model=schemas.Table, responses=errors(404, 409, 503))
async def get_table(id: str, service: Served, owner: Owner) -> Response:
    """Variables and constraints by name, with their values, limits and duals."""
    sections = await _sections(service, owner, id)
    return StreamingResponse(tables.table_json(sections), media_type="application/json")


@router.get("/solution.csv", response_class=CSVResponse, responses=errors(404, 409, 503))
async def get_solution_csv(id: str, service: Served, owner: Owner) -> Response:
    """The table as CSV: kind, name, value, lower, upper, dual, active."""
    return _download(id, "solution", tables.solution_csv(await _sections(service, owner, id)))


@router.get("/trace.csv", response_class=CSVResponse, responses=errors(404, 503))
async def get_trace_csv(id: str, service: Served, owner: Owner) -> Response:
    """The trace so far as CSV."""
    snapshot = await service.store.read("job", owner, id, trace_from=0)
    return _download(id, "trace", tables.trace_csv(snapshot.trace))


async def _sections(service: Service, owner: str, id: str) -> list[tables.Section]:
    record = (await service.store.read("job", owner, id)).record
    if not record.has_point:
        why = (
            f"status is {record.result['status']}" if record.result else f"state is {record.state}"
        )
        raise HTTPException(409, f"The job has no solution: its {why}.")
    blobs = {
        name: await service.store.blob(blob)
        for name, blob in record.blobs.items()
        if name not in ("start", "earlier")
    }
    return await asyncio.to_thread(tables.sections, blobs)


def _download(id: str, what: str, content: Iterator[bytes]) -> Response:
    # The file is named after the id: a user's text never reaches a header.
    headers = {
        "Content-Disposition": f'attachment; filename="{id}-{what}.csv"',
        "X-Content-Type-Options": "nosniff",
    }
    return CSVResponse(content, headers=headers)
