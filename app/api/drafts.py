"""Validated requests, in the form that the store takes."""

from app.intake import Accepted, Batch, Change
from workers import routing
from workers.store.jobs import Draft
from workers.store.records import UPDATES, Record, Spec

_COLD = "warm_start was asked for, but the earlier job has no point: this solve started cold."


def of_job(job: Accepted) -> Draft:
    spec = Spec(name=job.name, settings=dict(job.settings), size=job.size, warnings=job.warnings)
    blobs = {"problem": job.problem} | ({"start": job.warm_start} if job.warm_start else {})
    return Draft(spec, routing.lane_of_job(job.size, job.settings), blobs)


def of_resolve(parent: Record, change: Change) -> Draft:
    """The new job shares the parent's blobs, which last for as long as any job uses them."""
    spec = Spec(
        name=change.name or parent.spec["name"],
        settings=dict(change.settings),
        size=parent.spec["size"],
        warnings=parent.spec["warnings"],
        parent=parent.id,
    )
    kept = {"problem", *UPDATES} - change.update.keys()
    shared = {name: blob for name, blob in parent.blobs.items() if name in kept}
    blobs = change.update | ({"start": change.warm_start} if change.warm_start else {})
    if change.from_result and parent.has_point:
        shared["earlier"] = parent.blobs["solution"]
    elif change.from_result:
        spec["notes"] = [_COLD]
    return Draft(spec, routing.lane_of_job(spec["size"], change.settings), blobs, shared)


def of_batch(batch: Batch) -> Draft:
    return Draft(
        Spec(name=batch.name, settings=dict(batch.settings)),
        routing.lane_of_batch(batch.members, batch.settings),
        chunks=routing.split_batch(batch.members),
    )
