"""The results of a batch's members, as the JSON of the contract."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from workers.store import records
from workers.store.jobs import Blob, JobStore, Snapshot
from workers.store.records import SOLUTION, Record, State, encode

_CANCELLED = encode({"status": "cancelled", "message": "The batch was cancelled first."})


class Wanted(NamedTuple):
    """Which members to show, whether with their vectors, and whether those may stay packed."""

    members: slice
    solution: bool
    packed: bool


def locate(batch: Record, index: int) -> tuple[str, int]:
    """The chunk that holds a member, and the member's place in it."""
    for number, size in enumerate(batch.chunks, 1):
        if index < size:
            return f"{batch.id}.{number}", index
        index -= size
    raise IndexError


async def results(store: JobStore, snapshot: Snapshot, wanted: Wanted) -> AsyncIterator[bytes]:
    """The entries in pieces, with a comma before every entry."""
    batch = snapshot.record
    absent = _CANCELLED if batch.state is State.CANCELLED else b"null"
    page, first = range(sum(batch.chunks))[wanted.members], 0
    must_rewrite = not wanted.solution or ("updates" in batch.spec and not wanted.packed)
    for number, size in enumerate(batch.chunks):
        chunk, done = f"{batch.id}.{number + 1}", snapshot.done[number] if snapshot.done else 0
        start, stop = max(page.start - first, 0), min(page.stop - first, size)
        first += size
        while start < min(done, stop):
            rows = await store.results(chunk, range(start, min(done, stop)))
            if not rows:
                yield b","
                async for fragment in store.fragments(chunk, start):
                    yield fragment
            for row in rows:
                if row.startswith(b"@"):
                    async for piece in _large(store, row, wanted.solution):
                        yield piece
                else:
                    yield b"," + (_rewritten(row, wanted.solution) if must_rewrite else row)
            start += len(rows) or 1
        yield (b"," + absent) * (stop - start)


async def _large(store: JobStore, row: bytes, with_solution: bool) -> AsyncIterator[bytes]:
    blob, pieces, summary = row[1:].split(b" ", 2)
    if not with_solution:
        yield b"," + summary
        return
    yield b"," + summary[:-1]
    async for piece in joined(store.pieces(Blob(blob.decode(), int(pieces)))):
        yield piece


async def joined(pieces: AsyncIterator[bytes], glue: bytes = b",") -> AsyncIterator[bytes]:
    """The pieces with `glue` for their first byte, which joins a JSON object to an open one."""
    is_first = True
    async for piece in pieces:
        if piece:
            yield glue + piece[1:] if is_first else piece
            is_first = False


def _rewritten(row: bytes, with_solution: bool) -> bytes:
    result = records.decode(row)
    if not with_solution:
        return encode({key: value for key, value in result.items() if key not in SOLUTION})
    return encode(records.unpack(result))
