"""The API's side of the store: submit, read, list, cancel and delete."""

import asyncio
import hashlib
import uuid
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import redis

from workers.routing import Chunk, Lane
from workers.store import formats, link, resent
from workers.store.callbacks import receiver_of
from workers.store.records import Kind, Record, Spec, State, encode

Reason = Literal[
    "missing",
    "ended",
    "mismatch",
    "queue_full",
    "owner_full",
    "interrupted",
    "share_full",
    "disk_full",
    "memory_full",
    "beyond_disk",
    "beyond_memory",
]

_NO_ROWS = 1 << 40


class RefusedError(Exception):
    """The store said no, and changed nothing.

    For a lack of room, `sizes` are the bytes that were needed and the bytes that there were.
    """

    def __init__(self, reason: Reason, *sizes: int) -> None:
        super().__init__(reason, *sizes)
        self.reason, self.sizes = reason, sizes

    @classmethod
    def parse(cls, reply: bytes) -> "RefusedError":
        reason, *sizes = reply.decode().split()
        return cls(reason, *map(int, sizes))  # type: ignore[arg-type]


@dataclass
class Draft:
    """A job or batch that is ready to be stored.

    `blobs` are new data by name and `shared` the ids of stored blobs that it uses as well.
    `work` is the estimate that chose its lane, or 0 if that is beyond doubt.
    """

    spec: Spec
    lane: Lane
    blobs: dict[str, bytes] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    chunks: Sequence[Chunk] = ()
    work: int = 0
    result_bytes: int = 0
    format: int = formats.USUAL
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def kind(self) -> Kind:
        return "batch" if self.chunks else "job"


class Blob(NamedTuple):
    """A stored blob. `whole` is its data, if that is one piece and has been read."""

    id: str
    pieces: int
    whole: bytes | None = None

    @classmethod
    def holding(cls, data: bytes) -> "Blob":
        """Data that is at hand, for a reader of blobs."""
        return cls("", 1, data)


class Snapshot(NamedTuple):
    """A record at one instant, with the start of its large parts, which stay JSON.

    `trace` is rows joined by commas, and `trace_left` the rows after those. `done` is how many
    results each chunk of a batch has.
    """

    record: Record
    trace: bytes = b""
    trace_left: range = range(0)
    conflict: bytes | None = None
    solution: Blob | None = None
    done: Sequence[int] = ()


class Census(NamedTuple):
    """Live solver processes, the depth of each lane, and one owner's jobs by state."""

    workers: int
    depths: dict[Lane, int]
    lack_of_room: RefusedError | None
    jobs: dict[State, int]


class Usage(NamedTuple):
    """An owner's unfinished jobs and batches, and the bytes that it stores or is owed."""

    unfinished: int
    bytes: int


class JobStore:
    """Raises `RefusedError`, or `RedisError` when Redis is away or full.

    An owner may hold the fraction `share` of the room that the others leave. `formerly` gives, for
    the owner that stands for a name, those that its keys were without it.
    """

    def __init__(
        self,
        url: str,
        max_open: int,
        max_open_per_owner: int,
        share: float = 1,
        formerly: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.link = link.AsyncLink(url)
        self.redis = self.link.redis
        self._limits = {"max_open": max_open, "max_open_per_owner": max_open_per_owner}
        self._share, self._formerly = share, formerly or {}

    async def submit(self, owner: str, draft: Draft, idempotency_key: str | None) -> Record:
        """Store and queue a draft, or return the record that an earlier use of the key made."""
        named = draft.blobs | {str(k): chunk.data for k, chunk in enumerate(draft.chunks, 1)}
        new = {f"{draft.id}.{name}": data for name, data in named.items()}
        size, spec = sum(map(len, new.values())), encode(draft.spec)
        header = self._limits | {
            "id": draft.id,
            "kind": draft.kind,
            "format": draft.format,
            "owner": owner,
            "lane": draft.lane,
            "work": draft.work,
            "priority": draft.spec.get("priority", 0),
            "share": self._share,
            "bytes": size,
            "sent": 0,
            "spec_bytes": len(spec),
            "result_bytes": draft.result_bytes,
            "blobs": draft.shared | {name: f"{draft.id}.{name}" for name in draft.blobs},
            "chunks": [
                {"blob": f"{draft.id}.{k}", "members": chunk.members}
                for k, chunk in enumerate(draft.chunks, 1)
            ],
            "shared": list(draft.shared.values()),
            "fingerprint": "",
        }
        if url := draft.spec.get("callback_url"):
            header |= {"callback": url, "receiver": receiver_of(url)}
        is_small = size <= link.PIECE
        if idempotency_key is not None:
            # Notes are left out: they may tell of a parent that has finished since.
            asked = {key: value for key, value in draft.spec.items() if key != "name_bytes"}
            parts = [encode(asked | {"notes": None}), encode(list(named)), *named.values()]
            header["idempotency"] = [
                _digest([each.encode(), idempotency_key.encode()])
                for each in (owner, *self._formerly.get(owner, ()))
            ]
            header["fingerprint"] = (
                _digest(parts) if is_small else await asyncio.to_thread(_digest, parts)
            )
        store = self._store_at_once if is_small else self._store_in_pieces
        described, *old_format = await store(header, spec, new)
        record = Record.parse(described)
        if old_format and not await self._was_made_from(draft, record, *old_format):
            raise RefusedError("mismatch")
        return record

    async def read(
        self, kind: Kind, owner: str, id: str, trace_from: int | None = None, whole: bool = False
    ) -> Snapshot:
        """A record, with its trace from `trace_from` on, and if `whole` its solution or results."""
        first = _NO_ROWS if trace_from is None else min(trace_from, _NO_ROWS)
        described, (rows, trace), conflict, blob, done = await self._run(
            "read", kind, owner, id, first, int(whole)
        )
        record = Record.parse(described)
        left = range(first + rows, record.trace_length)
        return Snapshot(
            record, trace, left, conflict, blob and Blob(blob[0].decode(), *blob[1:]), done
        )

    async def trace(self, snapshot: Snapshot) -> AsyncIterator[bytes]:
        """A snapshot's trace in pieces, each of rows joined by commas."""
        record, piece, left = snapshot.record, snapshot.trace, snapshot.trace_left
        while piece:
            yield piece
            if not left:
                return
            rows, piece = await self._run("trace", record.id, record.fence, left.start, left.stop)
            left = left[rows:]
        if left:
            raise RefusedError("missing")

    async def open(self, blob: str) -> Blob:
        return Blob(blob, await self.link.call(self.redis.llen, link.blob_key(blob)))

    async def pieces(self, blob: Blob) -> AsyncIterator[bytes]:
        for index in range(blob.pieces or 1):
            key = link.blob_key(blob.id)
            piece = blob.whole or await self.link.call(self.redis.lindex, key, index)
            if piece is None:
                raise RefusedError("missing")  # deleted meanwhile
            yield piece

    async def whole(self, blob: Blob) -> bytes:
        return b"".join([piece async for piece in self.pieces(blob)])

    async def results(self, chunk: str, members: range) -> list[bytes]:
        """The first rows of those members that fit in a piece. None fit if the first is larger."""
        _, rows = await self._run("results", chunk, members.start, members.stop)
        return rows.split(b"\n") if rows else []

    async def fragments(self, chunk: str, member: int) -> AsyncIterator[bytes]:
        """One row in pieces."""
        offset = 0
        while fragment := (await self._run("fragment", chunk, member, offset))[0]:
            offset += len(fragment)
            yield fragment

    async def page(
        self, kind: Kind, owner: str, state: State | None, before: int | None, limit: int
    ) -> tuple[list[Record], int | None]:
        """An owner's jobs or batches, newest first, and the `before` that gives the next page."""
        start = "+inf" if before is None else f"({before}"
        entries = await self._run("page", kind, owner, state or "all", start, limit + 1)
        page = [Record.parse(entry) for entry in entries[:limit]]
        return page, page[-1].sequence if len(entries) > limit else None

    async def cancel(self, kind: Kind, owner: str, id: str) -> None:
        await self._run("cancel", kind, owner, id)

    async def delete(self, kind: Kind, owner: str, id: str) -> None:
        await self._run("delete", kind, owner, id)

    async def census(self, owner: str = "") -> Census:
        workers, small, large, lack, jobs = await self._run("census", owner, *State)
        by_state = dict(zip(State, jobs, strict=True))
        depths: dict[Lane, int] = {"small": small, "large": large}
        return Census(workers, depths, lack and RefusedError.parse(lack), by_state)

    async def usage(self, owners: Sequence[str]) -> list[Usage]:
        return [Usage(*figures) for figures in await self._run("usage", *owners)]

    async def counters(self) -> dict[str, int]:
        """Everything that the Lua operations count."""
        stats = await self.link.call(self.redis.hgetall, "iqp:stats")
        return {name.decode(): int(value) for name, value in stats.items()}

    async def probe(self) -> None:
        """Raise `RedisError` unless Redis takes writes."""
        await self._run("probe")

    async def adopt(self) -> None:
        """Give the records of format 1 their place in the lists and the turns."""
        cursor = None
        while cursor != b"0":
            (cursor,) = await self._run("adopt", cursor or 0, *State)

    async def rename(self) -> None:
        """Give each name the records that its keys made without it."""
        while self._formerly and await self._run("rename", encode(self._formerly)):
            pass

    async def _was_made_from(self, draft: Draft, record: Record, format: int) -> bool:
        async def read(name: str | int) -> bytes:
            return await self.whole(await self.open(f"{record.id}.{name}"))

        own = {name for name, blob in record.blobs.items() if blob == f"{record.id}.{name}"}
        if own != draft.blobs.keys() or not resent.is_same_spec(record.spec, draft.spec, format):
            return False
        chunks = [await read(k + 1) for k in range(len(record.chunks))]
        if not resent.are_same_members(draft.spec, chunks, [chunk.data for chunk in draft.chunks]):
            return False
        stored = {name: await read(name) for name in own}
        return await asyncio.to_thread(resent.is_same_data, stored, draft.blobs)

    async def _store_at_once(
        self, header: dict[str, Any], spec: bytes, blobs: Mapping[str, bytes]
    ) -> Any:
        text = encode({"staged": {}, "inline": list(blobs)} | header)
        try:
            return await self._run("submit", text, spec, *blobs.values())
        except redis.OutOfMemoryError:  # Redis refused the script before it could look the key up
            if earlier := await self._run("foresee", text):
                return earlier
            raise

    async def _store_in_pieces(
        self, header: dict[str, Any], spec: bytes, blobs: Mapping[str, bytes]
    ) -> Any:
        if earlier := await self._run("foresee", encode(header)):
            return earlier
        staged = {blob: link.count_pieces(data) for blob, data in blobs.items()}
        try:
            for blob, data in blobs.items():
                for index, piece in enumerate(link.pieces(data)):
                    await self._run("stage", blob, index, piece)
            sent = {"staged": staged, "sent": header["bytes"]}
            return await self._store_at_once(header | sent, spec, {})
        finally:
            with suppress(redis.RedisError):  # or the sweeper removes them
                await self._run("unstage", *staged)

    async def _run(self, operation: str, *arguments: Any) -> Any:
        reply = await self.link.run(operation, *arguments)
        if isinstance(reply, bytes):
            raise RefusedError.parse(reply)
        return reply


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8))
        digest.update(part)
    return digest.hexdigest()
