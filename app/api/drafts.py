"""Validated requests, in the form that the store takes."""

from app.intake import Accepted, Batch, Change, SharedBatch
from solver.readers.derivatives import MODES
from workers import routing
from workers.store import formats, sizes
from workers.store.contents import PROBLEM
from workers.store.jobs import Draft
from workers.store.records import Record, Spec

_COLD = "warm_start was asked for, but the earlier job has {}: this solve started cold."


def of_job(job: Accepted) -> Draft:
    spec = _spec(job) | {"size": job.size, "warnings": job.warnings, "name_bytes": job.name_bytes}
    blobs = {"problem": job.problem} | ({"start": job.warm_start} if job.warm_start else {})
    _note_format(spec, formats.of_problem(job.problem))
    return _job(spec, job, blobs, {})


def of_resolve(parent: Record, change: Change) -> Draft:
    """The new job shares the parent's blobs, which last for as long as any job uses them."""
    spec = _spec(change) | {
        "name": change.name or parent.spec["name"],
        "size": change.size,
        "warnings": parent.spec["warnings"] + change.warnings,
        "parent": parent.id,
        "name_bytes": parent.spec.get("name_bytes", 0),
    }
    for mode in change.update.keys() & MODES:
        spec["derivatives"] = mode
    if "problem" in change.update:
        _note_format(spec, formats.of_problem(change.update["problem"]))
    else:
        _note_format(spec, parent.spec.get("problem_format", formats.USUAL))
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
    return _job(spec, change, blobs, shared)


def of_batch(batch: Batch | SharedBatch) -> Draft:
    spec, blobs = _spec(batch), {}
    if isinstance(batch, Batch):
        numbers = sizes.numbers_in(batch.result_bytes, len(batch.members))
        load = routing.load_of_batch(batch.members, numbers, batch.settings)
        chunks = routing.split_batch(batch.members)
        format = formats.of_record(spec, batch.members)
    else:
        spec["size"], spec["updates"], blobs["problem"] = batch.size, batch.lengths, batch.problem
        _note_format(spec, formats.of_problem(batch.problem))
        if batch.whole:
            spec["whole"] = batch.whole
        size = routing.size_of_member(batch.size, batch.lengths)
        load = routing.load_of_job(size, batch.settings, batch.members)
        chunks = routing.split_shared(batch.rows, batch.members, size)
        format = formats.of_record(spec)
    work, owed = load.doubtful_work, batch.result_bytes
    return Draft(spec, load.lane, blobs, chunks=chunks, work=work, result_bytes=owed, format=format)


def _spec(request: Accepted | Change | Batch | SharedBatch) -> Spec:
    settings = formats.stored_settings(request.settings)
    return {"name": request.name, "settings": settings, **request.handling}


def _note_format(spec: Spec, format: int) -> None:
    """For the jobs that will share this one's problem, which they do not read."""
    if format > formats.USUAL:
        spec["problem_format"] = format


def _job(
    spec: Spec, job: Accepted | Change, blobs: dict[str, bytes], shared: dict[str, str]
) -> Draft:
    load = routing.load_of_job(job.size, job.settings)
    owed = sizes.of_job(job.size, spec["name_bytes"])
    if "derivatives" in spec:
        owed += sizes.of_derivatives(job.size, spec["derivatives"])
    work, format = load.doubtful_work, formats.of_record(spec)
    return Draft(spec, load.lane, blobs, shared, work=work, result_bytes=owed, format=format)
