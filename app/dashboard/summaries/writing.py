"""Each summary as JSON, made from jobs' blobs. As a program, it writes one for the API."""

from collections.abc import Callable, Iterator
from typing import Any

from app.api.exports import child, tables
from app.dashboard.summaries.answer import answer
from app.dashboard.summaries.changes import changes
from app.dashboard.summaries.conflict import limits
from app.dashboard.summaries.influences import influences
from app.dashboard.summaries.moves import moves
from app.dashboard.summaries.problem import formats, overview
from app.dashboard.summaries.stored import Stored
from workers.store.records import decode, encode

_SUMMARIES: dict[str, Callable[..., dict[str, Any]]] = {
    "answer": answer,
    "problem": overview,
    "changes": changes,
    "conflict": limits,
    "moves": moves,
    "influences": influences,
    "formats": formats,
}


def write(what: str, jobs: list[child.Source]) -> Iterator[bytes]:
    """`what` is table or a summary's name."""
    arguments = [decode(jobs[0].blobs["solution"])["derivatives"]] if what == "influences" else []
    stored = []
    for job in jobs:
        stored.append((Stored.of_member if "member" in job.blobs else Stored.of_job)(job.blobs))
        job.blobs.clear()
    if what == "table":
        yield from _table(*stored)
    else:
        yield encode(_SUMMARIES[what](*stored, *arguments))


def main() -> None:
    child.serve(write)


def _table(job: Stored) -> Iterator[bytes]:
    """The public table, for a job without a point too, and the linear costs that it lacks."""
    yield b'{"costs":' + encode(job.problem.q) + b',"table":'
    yield from tables.table_json(job.table)
    yield b"}"
