"""The summaries' routes. They are under /v1, which needs a key, but are no part of the contract."""

import asyncio
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response

from app.api import members
from app.api.exports.exporter import Exporter
from app.api.service import Owner, Served
from app.api.streams import respond
from app.dashboard.summaries import answer, trace, writing
from workers.store import records

router = APIRouter(prefix="/v1/dashboard", include_in_schema=False)

_CONFLICT_PIECES = 4  # at most, of a conflict that is held here whole


def new_exporter() -> Exporter:
    """Apart from the downloads' own. A loss is not 503, which the page would repeat without end."""
    return Exporter(writing.write, small=250_000, processes=1, lost=409)


async def _exporter(request: Request) -> Exporter:
    return request.app.state.summaries


Exporting = Annotated[Exporter, Depends(_exporter)]


@router.get("/jobs/{id}/changes")
async def get_changes(
    id: str, since: str, service: Served, owner: Owner, exporter: Exporting
) -> Response:
    """How this job's data and solution differ from those of the job `since`."""
    jobs = [(await service.store.read("job", owner, each)).record for each in (since, id)]
    return await respond(exporter.export(service.store, "changes", *jobs, with_point=True))


@router.get("/jobs/{id}/trace")
async def get_trace(
    id: str, service: Served, owner: Owner, first: Annotated[int, Query(ge=0)] = 0
) -> Response:
    """The rows from `first` on that it takes to draw a job's trace."""
    snapshot = await service.store.read("job", owner, id, trace_from=first)
    sketch = trace.Sketch(snapshot.record.trace_length)
    async for piece in service.store.trace(snapshot):
        await asyncio.to_thread(sketch.add, piece)
    return Response(records.encode(sketch.finish()), media_type="application/json")


@router.get("/jobs/{id}/conflict")
async def get_conflict(id: str, service: Served, owner: Owner, exporter: Exporting) -> Response:
    """The values of the limits in a job's conflict."""
    snapshot = await service.store.read("job", owner, id)
    job, conflict = snapshot.record, snapshot.conflict
    if "conflict" in job.blobs:
        blob = await service.store.open(job.blobs["conflict"])
        conflict = await service.store.whole(blob) if blob.pieces <= _CONFLICT_PIECES else None
    if not conflict or conflict == b"null":
        raise HTTPException(409, "The job has no conflict, or one too large to look up.")
    what = f"conflict {conflict.decode()}"
    return await respond(exporter.export(service.store, what, job, with_point=False))


@router.get("/jobs/{id}/influences")
async def get_influences(id: str, service: Served, owner: Owner, exporter: Exporting) -> Response:
    """The limits and costs with the largest entries in a job's gradient."""
    job = (await service.store.read("job", owner, id)).record
    status = job.result["status"] if job.result else job.state
    if job.spec.get("derivatives") != "vjp":
        raise HTTPException(409, "The job did not ask for a gradient.")
    if status not in records.SOLVED:
        raise HTTPException(409, f"There are no derivatives: their job's outcome is {status}.")
    return await respond(exporter.export(service.store, "influences", job, with_point=True))


@router.get("/jobs/{id}/{summary}")
async def get_summary(
    id: str,
    summary: Literal["answer", "moves", "problem", "table", "formats"],
    service: Served,
    owner: Owner,
    exporter: Exporting,
) -> Response:
    """A job's answer, moves or problem at a glance, its table with the costs, or its formats."""
    job = (await service.store.read("job", owner, id)).record
    if summary == "answer" and not job.has_point:
        raise HTTPException(409, "The job has no solution to show.")
    with_point = summary in ("answer", "moves", "table")
    return await respond(exporter.export(service.store, summary, job, with_point=with_point))


@router.get("/batches/{id}/members/{index}")
async def get_member(
    id: str, index: Annotated[int, Path(ge=0)], service: Served, owner: Owner, exporter: Exporting
) -> Response:
    """One member's result, with a picture of its values in place of its vectors."""
    snapshot = await service.store.read("batch", owner, id, whole=True)
    wanted = members.Wanted(slice(index, index + 1), solution=True, packed=True)
    async with exporter.small_turn:
        pieces = [piece async for piece in members.results(service.store, snapshot, wanted)]
        return Response(await asyncio.to_thread(_member, pieces), media_type="application/json")


def _member(pieces: list[bytes]) -> bytes:
    result = records.unpack(records.decode(b"".join(pieces).removeprefix(b",") or b"null"))
    if result is None:
        raise HTTPException(404, "The batch has no such member, or no result for it yet.")
    solution = {key: result.pop(key, None) for key in records.SOLUTION if key != "moves"}
    if solution["x"] is None:
        return records.encode({"result": result})
    x, names = np.asarray(solution["x"], dtype=np.float64), solution["variable_names"]
    values = answer.values(x, lambda index: names[index] if names else f"x[{index}]")
    return records.encode({"result": result, "values": values})
