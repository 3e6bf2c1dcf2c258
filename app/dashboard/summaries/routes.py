"""The summaries' routes. They are under /v1, which needs a key, but are no part of the contract."""

import asyncio
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response

from app.api import members
from app.api.exports.exporter import Exporter
from app.api.service import Owner, Served
from app.api.streams import respond
from app.dashboard.summaries import answer, trace, writing
from solver.model.result import SOLVED
from workers.store import records
from workers.store.jobs import Blob, JobStore, Snapshot

router = APIRouter(prefix="/v1/dashboard", include_in_schema=False)


def new_exporter() -> Exporter:
    """Apart from the downloads' own. A loss is not 503, which the page would repeat without end."""
    return Exporter(writing.write, small=250_000, processes=1, lost=409)


async def _exporter(request: Request) -> Exporter:
    return request.app.state.summaries


Exporting = Annotated[Exporter, Depends(_exporter)]
Index = Annotated[int, Path(ge=0)]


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
    job = snapshot.record
    if "conflict" in job.blobs:
        more = {"conflict": await service.store.open(job.blobs["conflict"])}
    elif snapshot.conflict and snapshot.conflict != b"null":
        more = {"conflict": Blob.holding(snapshot.conflict)}
    else:
        raise HTTPException(409, "The job has no conflict.")
    pieces = exporter.export(service.store, "conflict", job, with_point=False, more=more)
    return await respond(pieces)


@router.get("/jobs/{id}/influences")
async def get_influences(id: str, service: Served, owner: Owner, exporter: Exporting) -> Response:
    """The limits and costs with the largest entries in a job's gradient."""
    job = (await service.store.read("job", owner, id)).record
    status = job.result["status"] if job.result else job.state
    if job.spec.get("derivatives") != "vjp":
        raise HTTPException(409, "The job did not ask for a gradient.")
    if status not in SOLVED:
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
    id: str, index: Index, service: Served, owner: Owner, exporter: Exporting
) -> Response:
    """One member's result, with a picture of its values in place of its vectors."""
    snapshot = await service.store.read("batch", owner, id, whole=True)
    async with exporter.small_turn:
        result = await _result_of(service.store, snapshot, index)
        return Response(await asyncio.to_thread(_member, result), media_type="application/json")


@router.get("/batches/{id}/members/{index}/{summary}")
async def get_member_summary(
    id: str,
    index: Index,
    summary: Literal["conflict", "moves"],
    service: Served,
    owner: Owner,
    exporter: Exporting,
) -> Response:
    """The values of the limits in a member's conflict or moves, as for a job."""
    store = service.store
    snapshot = await store.read("batch", owner, id, whole=True)
    batch = snapshot.record
    async with exporter.small_turn:
        result = await _result_of(store, snapshot, index)
        if not result.get(summary):
            raise HTTPException(409, f"The member has no {summary}.")
        chunk, place = members.locate(batch, index)
        member = {"spec": batch.spec, "place": place, "result": result}
        more = {"member": Blob.holding(await asyncio.to_thread(records.encode, member))}
    more["members"] = await store.open(chunk)
    return await respond(exporter.export(store, summary, batch, with_point=False, more=more))


async def _result_of(store: JobStore, batch: Snapshot, index: int) -> dict[str, Any]:
    """A member's result, whose vectors may be packed."""
    wanted = members.Wanted(slice(index, index + 1), solution=True, packed=True)
    text = b"".join([piece async for piece in members.results(store, batch, wanted)])
    result = await asyncio.to_thread(records.decode, text.removeprefix(b",") or b"null")
    if result is None:
        raise HTTPException(404, "The batch has no such member, or no result for it yet.")
    return result


def _member(packed: dict[str, Any]) -> bytes:
    result = records.unpack(packed)
    solution = {key: result.pop(key, None) for key in records.SOLUTION}
    if solution["x"] is None:
        return records.encode({"result": result})
    x, names = np.asarray(solution["x"], dtype=np.float64), solution["variable_names"]
    values = answer.values(x, lambda index: names[index] if names else f"x[{index}]")
    return records.encode({"result": result, "values": values})
