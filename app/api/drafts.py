"""Validated requests, in the form that the store takes."""

from app.intake import Accepted, Batch, Change, SharedBatch
from workers import routing
from workers.store.contents import PROBLEM
from workers.store.jobs import Draft
from workers.store.records import Record, Spec

_COLD = "warm_start was asked for, but the earlier job has {}: this solve started cold."


def of_job(job: Accepted) -> Draft:
    spec = Spec(name=job.name, settings=dict(job.settings), size=job.size, warnings=job.warnings)
    blobs = {"problem": job.problem} | ({"start": job.warm_start} if job.warm_start else {})
    return Draft(spec, routing.lane_of_job(job.size, job.settings), blobs)


def of_resolve(parent: Record, change: Change) -> Draft:
    """The new job shares the parent's blobs, which last for as long as any job uses them."""
    spec = Spec(
        name=change.name or parent.spec["name"],
        settings=dict(change.settings),
        size=change.size,
        warnings=parent.spec["warnings"] + change.warnings,
        parent=parent.id,
    )
    kept = () if "problem" in change.update else set(PROBLEM) - change.update.keys()
    shared = {name: blob for name, blob in parent.blobs.items() if name in kept}
    blobs = change.update | ({"start": change.warm_start} if change.warm_start else {})
    if change.from_result:
        if not parent.has_point:
            spec["notes"] = [_COLD.format("no point")]
        elif any(
            change.size.get(key) != parent.spec["size"].get(key) for key in routing.ROW_COUNTS
        ):
            spec["notes"] = [_COLD.format("another number of rows")]
        else:
            shared["earlier"] = parent.blobs["solution"]
    return Draft(spec, routing.lane_of_job(change.size, change.settings), blobs, shared)


def of_batch(batch: Batch | SharedBatch) -> Draft:
    spec = Spec(name=batch.name, settings=dict(batch.settings))
    if isinstance(batch, Batch):
        lane = routing.lane_of_batch(batch.members, batch.settings)
        return Draft(spec, lane, chunks=routing.split_batch(batch.members))
    spec["size"], spec["updates"] = batch.size, batch.lengths
    return Draft(
        spec,
        routing.lane_of_job(batch.size, batch.settings, times=batch.members),
        {"problem": batch.problem},
        chunks=routing.split_shared(batch.rows, batch.members, batch.size),
    )
