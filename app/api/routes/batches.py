"""Many small problems in one request."""

import logging
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.api import drafts, schemas, views
from app.api.routes.parameters import (
    IdempotencyKey,
    Wait,
    accepted,
    errors,
    json_response,
    submitted,
)
from app.api.service import Owner, Served, Service
from app.intake import openapi
from workers.store.records import Record

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1/batches", tags=["batches"])

Results = Annotated[bool, Query(description="false reports the progress alone.")]


@router.post("", status_code=202, responses=submitted(schemas.Batch), openapi_extra=openapi.BATCH)
async def submit_batch(
    request: Request,
    service: Served,
    owner: Owner,
    wait: Wait = 0,
    results: Results = True,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Submit problems that share settings. A bad one gets the status `invalid`, and no more."""
    draft = drafts.of_batch(await service.intake.batch(request))
    record = (await service.submit(owner, draft, idempotency_key, wait)).record
    return accepted("batches", record, wait, await _view(service, record, results))


@router.get("/{id}", response_model=schemas.Batch, responses=errors(404, 422, 503))
async def get_batch(
    id: str, service: Served, owner: Owner, wait: Wait = 0, results: Results = True
) -> Response:
    """A batch's progress, and its results so far."""
    record = (await service.read("batch", owner, id, wait)).record
    return json_response(await _view(service, record, results))


@router.post("/{id}/cancel", response_model=schemas.Batch, responses=errors(404, 409, 422, 503))
async def cancel_batch(id: str, service: Served, owner: Owner, results: Results = True) -> Response:
    """Stop a batch. The results so far are kept."""
    await service.store.cancel("batch", owner, id)
    log.info("job=%s cancelled", id)
    return await get_batch(id, service, owner, results=results)


@router.delete("/{id}", status_code=204, responses=errors(404, 503))
async def delete_batch(id: str, service: Served, owner: Owner) -> None:
    """Stop a batch if need be, and remove it."""
    await service.store.delete("batch", owner, id)
    log.info("job=%s deleted", id)


async def _view(service: Service, batch: Record, results: bool) -> bytes:
    return views.batch(batch, await service.store.member_results(batch) if results else None)
