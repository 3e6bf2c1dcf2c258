"""Submitting, following and ending jobs."""

import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from app.api import drafts, schemas, views
from app.api.routes.parameters import (
    IdempotencyKey,
    Page,
    Solution,
    TraceFrom,
    Wait,
    accepted,
    errors,
    submitted,
)
from app.api.service import Owner, Served
from app.api.streams import respond
from app.intake import openapi
from solver.model.result import SOLVED
from workers.store.jobs import Draft

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


async def _submitter(
    request: Request,
    wait: Wait = 0,
    trace_from: TraceFrom = None,
    solution: Solution = True,
    idempotency_key: IdempotencyKey = None,
) -> Callable[[Draft], Awaitable[Response]]:
    # Not as dependencies: FastAPI would resolve them again, on the busiest of the routes.
    service, owner = request.app.state.service, request.state.owner

    async def submit(draft: Draft) -> Response:
        snapshot = await service.submit(owner, draft, idempotency_key, wait, trace_from, solution)
        body = views.job(service.store, snapshot, solution)
        return await accepted("jobs", snapshot.record, wait, body)

    return submit


Submit = Annotated[Callable[[Draft], Awaitable[Response]], Depends(_submitter)]


@router.post("", status_code=202, responses=submitted(schemas.Job), openapi_extra=openapi.JOB)
async def submit_job(request: Request, service: Served, submit: Submit) -> Response:
    """Submit a problem as JSON, plain or gzipped."""
    return await submit(drafts.of_job(await service.intake.job(request)))


@router.post(
    "/upload", status_code=202, responses=submitted(schemas.Job), openapi_extra=openapi.UPLOAD
)
async def upload_job(request: Request, service: Served, submit: Submit) -> Response:
    """Submit a file in any accepted format, with each setting as a form field."""
    return await submit(drafts.of_job(await service.intake.upload(request)))


@router.post(
    "/{id}/resolve",
    status_code=202,
    responses=submitted(schemas.Job, 404),
    openapi_extra=openapi.RESOLVE,
)
async def resolve_job(
    id: str, request: Request, service: Served, owner: Owner, submit: Submit
) -> Response:
    """Solve a stored problem again as a new job, with other data or settings."""
    parent = (await service.store.read("job", owner, id)).record
    size, settings = parent.spec["size"], parent.spec["settings"]
    change = await service.intake.resolve(request, size, settings, partial(service.problem, parent))
    return await submit(drafts.of_resolve(parent, change))


@router.post(
    "/{id}/derivatives",
    status_code=202,
    responses=submitted(schemas.Job, 404),
    openapi_extra=openapi.DERIVATIVES,
)
async def derive_job(
    id: str, request: Request, service: Served, owner: Owner, submit: Submit
) -> Response:
    """Differentiate a stored job's solution, as a new job whose result has `derivatives`."""
    parent = (await service.store.read("job", owner, id)).record
    if parent.result and (status := parent.result["status"]) not in SOLVED:
        raise HTTPException(409, f"The job has no derivatives: its status is {status}.")
    change = await service.intake.derive(request, parent.spec["size"], parent.spec["settings"])
    return await submit(drafts.of_resolve(parent, change))


@router.get("", response_model=schemas.JobPage, responses=errors(422, 503))
async def list_jobs(page: Page) -> Response:
    """The caller's jobs, newest first."""
    return Response(views.job_page(*await page("job")), media_type="application/json")


@router.get("/{id}", response_model=schemas.Job, responses=errors(404, 422, 503))
async def get_job(
    id: str,
    service: Served,
    owner: Owner,
    wait: Wait = 0,
    trace_from: TraceFrom = None,
    solution: Solution = True,
) -> Response:
    """A job's state, its trace so far, and its result or error once it has ended."""
    snapshot = await service.read("job", owner, id, wait, trace_from, solution)
    return await respond(views.job(service.store, snapshot, solution))


@router.post("/{id}/cancel", response_model=schemas.Job, responses=errors(404, 409, 422, 503))
async def cancel_job(
    id: str, service: Served, owner: Owner, trace_from: TraceFrom = None
) -> Response:
    """Stop a queued or running job. It keeps its trace so far."""
    await service.store.cancel("job", owner, id)
    log.info("job=%s cancelled", id)
    return await get_job(id, service, owner, trace_from=trace_from, solution=False)


@router.delete("/{id}", status_code=204, responses=errors(404, 503))
async def delete_job(id: str, service: Served, owner: Owner) -> None:
    """Stop a job if need be, and remove it. Its re-solves are not affected."""
    await service.store.delete("job", owner, id)
    log.info("job=%s deleted", id)
