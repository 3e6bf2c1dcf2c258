"""Records as the JSON of the contract.

Traces and vectors are stored as JSON already. They are spliced in as bytes, never parsed, so that
a large result does not hold up the other requests.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from solver import Settings
from workers.store.jobs import Snapshot
from workers.store.records import SOLUTION, Record, State, encode

_EPOCH = datetime.fromtimestamp(0, UTC)
_DEFAULTS = Settings().model_dump()  # for settings that came after a record was written
_NO_SOLUTION = encode(dict.fromkeys(SOLUTION))
_CANCELLED = encode({"status": "cancelled", "message": "The batch was cancelled first."})


def job(snapshot: Snapshot, with_solution: bool) -> bytes:
    record = snapshot.record
    parts = [encode(_summary(record))[:-1], b',"trace":[', snapshot.trace, b'],"result":']
    if record.result is None:
        return b"".join([*parts, b"null}"])
    parts += [encode(record.result)[:-1], b',"conflict":', snapshot.conflict or b"null"]
    if not with_solution:
        return b"".join([*parts, b"}}"])
    return b"".join([*parts, b",", memoryview(snapshot.solution or _NO_SOLUTION)[1:], b"}"])


def page(records: Sequence[Record], before: int | None) -> bytes:
    jobs = [_summary(record) | {"result": record.result} for record in records]
    return encode({"jobs": jobs, "next_cursor": None if before is None else str(before)})


def batch(record: Record, results: Sequence[Sequence[bytes]] | None) -> bytes:
    """`results` holds those that each chunk has so far."""
    head = _common(record) | {"total": sum(record.chunks), "completed": record.completed}
    if results is None:
        return encode(head | {"results": None})
    head["completed"] = sum(map(len, results))
    absent = _CANCELLED if record.state is State.CANCELLED else b"null"
    members: list[bytes] = []
    for size, done in zip(record.chunks, results, strict=True):
        members += [*done, *[absent] * (size - len(done))]
    return b"".join([encode(head)[:-1], b',"results":[', b",".join(members), b"]}"])


def _summary(record: Record) -> dict[str, Any]:
    return _common(record) | {
        "attempts": record.attempts,
        "parent": record.spec.get("parent"),
        "warm_start": "start" in record.blobs or "earlier" in record.blobs,
        "size": record.spec["size"],
        "warnings": record.warnings,
        "trace_length": record.trace_length,
        "error": record.error,
    }


def _common(record: Record) -> dict[str, Any]:
    return {
        "id": record.id,
        "name": record.spec["name"],
        "state": record.state,
        "created_at": _time(record.created),
        "started_at": _time(record.started),
        "finished_at": _time(record.finished),
        "settings": _DEFAULTS | record.spec["settings"],
    }


def _time(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    moment = _EPOCH + timedelta(milliseconds=milliseconds)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
