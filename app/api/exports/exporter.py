"""Makes a small export in a thread, and a large one in a process that ends with it.

A large problem is thus never in the API's memory, and reading it never holds the GIL there. A
slow client keeps its process only while no other export waits for one.
"""

import asyncio
import json
from asyncio.subprocess import PIPE
from collections.abc import Mapping, Sequence
from contextlib import suppress

from fastapi import HTTPException

from app.api.exports.child import Source, Write
from app.api.exports.relay import Relay
from app.api.streams import Pieces
from app.api.tasks import stop
from app.intake import pipe
from app.intake.process import helper_command, helper_environment
from app.sharing import Turns
from workers.store.contents import PROBLEM
from workers.store.jobs import Blob, JobStore
from workers.store.records import PIECE, Record

_LOST = "The process that was writing this answer ended early; it may have run out of memory."

_Opened = Sequence[tuple[str | None, dict[str, Blob]]]
"""Each job's name, and its blobs by name."""


class Exporter:
    """Runs `write`, whose module has a `main` that serves it. Raises the store's errors.

    Up to `small` entries take less time than starting a process. Each of the `processes` may hold a
    problem of the largest size, and the loss of one is an `HTTPException` of the status `lost`.
    """

    def __init__(self, write: Write, *, small: int, processes: int, lost: int) -> None:
        self._write, self._small, self._lost = write, small, lost
        self.small_turn, self._large_turns = asyncio.Lock(), Turns(processes)

    async def export(
        self,
        store: JobStore,
        what: str,
        *jobs: Record,
        with_point: bool,
        more: Mapping[str, Blob] | None = None,
    ) -> Pieces:
        """`with_point` adds the solution of each job that has one. The first also gets `more`."""
        opened = [(job.spec["name"], await _open(store, job, with_point)) for job in jobs]
        opened[0][1].update(more or {})
        entries = sum(sum(job.spec.get("size", {}).values()) for job in jobs)
        size = sum(_least_bytes(blob) for _, blobs in opened for blob in blobs.values())
        if max(entries, size // 8) <= self._small:  # names take bytes, but no entries
            async with self.small_turn:
                sources = [
                    Source(name, {key: await store.whole(blob) for key, blob in blobs.items()})
                    for name, blobs in opened
                ]
                content = await asyncio.to_thread(lambda: b"".join(self._write(what, sources)))
            yield content
            return
        owner = jobs[0].owner
        with Relay(owner, must_hurry=lambda: self._large_turns.is_wanted) as relay:
            writing = asyncio.create_task(self._run(owner, store, what, opened, relay))
            writing.add_done_callback(lambda _: relay.end())
            try:
                while piece := await relay.get():
                    yield piece
                writing.result()
            finally:
                await stop(writing)

    async def _run(
        self, owner: str, store: JobStore, what: str, opened: _Opened, relay: Relay
    ) -> None:
        async with self._large_turns.take(owner):
            process = await asyncio.create_subprocess_exec(
                *helper_command(self._write.__module__),
                stdin=PIPE,
                stdout=PIPE,
                env=helper_environment(),
                process_group=0,  # Ctrl-C is for the API
                limit=PIECE,
            )
            assert process.stdin and process.stdout
            try:
                await _feed(process.stdin, store, what, opened)
                if (line := await process.stdout.readline()) and "error" in json.loads(line)[0]:
                    raise HTTPException(422, json.loads(line)[0]["error"])
                while piece := await process.stdout.read(PIECE):
                    await relay.put(piece)
                if await process.wait():
                    raise HTTPException(self._lost, _LOST)
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                process.stdin.close()
                await process.stdout.read()  # asyncio keeps a pipe open until it is read out


async def _open(store: JobStore, job: Record, with_point: bool) -> dict[str, Blob]:
    needed = (*PROBLEM, "solution") if with_point and job.has_point else PROBLEM
    return {name: await store.open(id) for name, id in job.blobs.items() if name in needed}


def _least_bytes(blob: Blob) -> int:
    return len(blob.whole) if blob.whole else max(blob.pieces - 1, 0) * PIECE


async def _feed(stdin: asyncio.StreamWriter, store: JobStore, what: str, opened: _Opened) -> None:
    jobs = [(name, {key: blob.pieces for key, blob in blobs.items()}) for name, blobs in opened]
    stdin.write(pipe.heading({"what": what, "jobs": jobs}))
    with suppress(BrokenPipeError, ConnectionResetError):  # its exit code tells
        for blob in (blob for _, blobs in opened for blob in blobs.values()):
            async for piece in store.pieces(blob):
                stdin.write(pipe.heading({}, [piece]) + piece)
                await stdin.drain()
