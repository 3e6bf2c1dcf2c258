"""The API's side of the store: submit, read, list, cancel and delete."""

import asyncio
import hashlib
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import redis
from redis.commands.core import AsyncScript

from workers.routing import Lane
from workers.store import scripts
from workers.store.records import FORMAT, Kind, Record, Spec, State, encode

Reason = Literal["missing", "ended", "mismatch", "queue_full", "owner_full"]

_NO_ROWS = 1 << 40
_CONNECTIONS = 16


class RefusedError(Exception):
    """The store said no, and changed nothing."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass
class Draft:
    """A job or batch that is ready to be stored.

    `blobs` are new data by name and `shared` the ids of stored blobs that it uses as well.
    `chunks` are a batch's members, each one line of JSON.
    """

    spec: Spec
    lane: Lane
    blobs: dict[str, bytes] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    chunks: Sequence[Sequence[bytes]] = ()
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def kind(self) -> Kind:
        return "batch" if self.chunks else "job"


class Snapshot(NamedTuple):
    """A record at one instant. The large parts stay JSON: `trace` is rows joined by commas."""

    record: Record
    trace: bytes = b""
    conflict: bytes | None = None
    solution: bytes | None = None


class Census(NamedTuple):
    """Live solver processes, the depth of each lane, and one owner's jobs by state."""

    workers: int
    depths: dict[Lane, int]
    jobs: dict[State, int]


class JobStore:
    """Raises `RefusedError`, or `RedisError` when Redis is away or full."""

    def __init__(self, url: str, max_open: int, max_open_per_owner: int) -> None:
        self.redis = scripts.connect_async(url)
        self._limits = {"max_open": max_open, "max_open_per_owner": max_open_per_owner}
        self._scripts: dict[str, AsyncScript] = {}
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._timeouts = 0

    async def submit(self, owner: str, draft: Draft, idempotency_key: str | None) -> Record:
        """Store and queue a draft, or return the record that an earlier use of the key made."""
        named = draft.blobs | {str(k): b"\n".join(c) for k, c in enumerate(draft.chunks, 1)}
        new = {f"{draft.id}.{name}": data for name, data in named.items()}
        is_small = sum(map(len, new.values())) <= scripts.PIECE
        inline, staged = (new, {}) if is_small else ({}, new)
        header = self._limits | {
            "format": FORMAT,
            "id": draft.id,
            "kind": draft.kind,
            "owner": owner,
            "lane": draft.lane,
            "blobs": draft.shared | {name: f"{draft.id}.{name}" for name in draft.blobs},
            "chunks": [
                {"blob": f"{draft.id}.{k}", "members": len(chunk)}
                for k, chunk in enumerate(draft.chunks, 1)
            ],
            "inline": list(inline),
            "stored": [*draft.shared.values(), *staged],
            "fingerprint": "",
        }
        if idempotency_key is not None:
            # Notes are left out: they may tell of a parent that has finished since.
            parts = [encode({**draft.spec, "notes": None}), encode(list(named)), *named.values()]
            header["idempotency"] = _digest([owner.encode(), idempotency_key.encode()])
            header["fingerprint"] = (
                _digest(parts) if is_small else await asyncio.to_thread(_digest, parts)
            )
        try:
            for blob, data in staged.items():
                await self._stage(blob, data)
            (reply,) = await self._run(
                "submit", encode(header), encode(draft.spec), *inline.values()
            )
        finally:
            if staged:
                with suppress(redis.RedisError):  # they expire anyway
                    await self._run("unstage", *staged)
        return Record.parse(reply)

    async def read(
        self, kind: Kind, owner: str, id: str, trace_from: int | None = None, solution: bool = False
    ) -> Snapshot:
        """A record, with its trace rows from `trace_from` on and its solution if asked."""
        first = _NO_ROWS if trace_from is None else min(trace_from, _NO_ROWS)
        record, trace, conflict, blob = await self._run(
            "read", kind, owner, id, first, int(solution)
        )
        data = blob and await self._rest_of(blob[0].decode(), blob[1], [blob[2]])
        return Snapshot(Record.parse(record), trace, conflict, data)

    async def blob(self, blob: str) -> bytes:
        return await self._rest_of(
            blob, await self._call(self.redis.llen, scripts.blob_key(blob)), []
        )

    async def member_results(self, batch: Record) -> list[list[bytes]]:
        """The results that each chunk of a batch has so far."""
        if not batch.completed:
            return [[] for _ in batch.chunks]
        chunks = [await self._run("rows", f"{batch.id}.{k + 1}") for k in range(len(batch.chunks))]
        results: list[list[bytes]] = [rows.splitlines() for (rows,) in chunks]
        if sum(map(len, results)) < batch.completed:
            raise RefusedError("missing")  # deleted meanwhile
        return results

    async def page(
        self, owner: str, state: State | None, before: int | None, limit: int
    ) -> tuple[list[Record], int | None]:
        """An owner's jobs, newest first, and the `before` that gives the next page."""
        start = "+inf" if before is None else f"({before}"
        entries = await self._run("page", owner, state or "all", start, limit + 1)
        page = [Record.parse(entry) for entry in entries[:limit]]
        return page, page[-1].sequence if len(entries) > limit else None

    async def cancel(self, kind: Kind, owner: str, id: str) -> None:
        await self._run("cancel", kind, owner, id)

    async def delete(self, kind: Kind, owner: str, id: str) -> None:
        await self._run("delete", kind, owner, id)

    async def census(self, owner: str = "") -> Census:
        workers, small, large, jobs = await self._run("census", owner, *State)
        return Census(
            workers, {"small": small, "large": large}, dict(zip(State, jobs, strict=True))
        )

    async def counters(self) -> dict[str, int]:
        """Everything that the Lua operations count."""
        stats = await self._call(self.redis.hgetall, "iqp:stats")
        return {name.decode(): int(value) for name, value in stats.items()}

    async def _run(self, operation: str, *arguments: Any) -> Any:
        if operation not in self._scripts:
            self._scripts[operation] = self.redis.register_script(scripts.source(operation, "jobs"))
        reply = await self._call(self._scripts[operation], (), arguments)
        if isinstance(reply, bytes):
            raise RefusedError(reply.decode())  # type: ignore[arg-type]
        return reply

    async def _call(self, command: Callable[..., Any], *arguments: Any) -> Any:
        """Wait for a turn however busy the API is, but not behind a Redis that does not answer."""
        timeouts = self._timeouts
        async with self._turns:
            if self._timeouts > timeouts:
                raise redis.TimeoutError("Redis did not answer an earlier request.")
            try:
                return await command(*arguments)
            except redis.TimeoutError:
                self._timeouts += 1
                raise

    async def _stage(self, blob: str, data: bytes) -> None:
        for index, piece in enumerate(scripts.pieces(data)):
            await self._run("stage", blob, index, piece, scripts.STAGING_SECONDS)

    async def _rest_of(self, blob: str, count: int, parts: list[Any]) -> bytes:
        for index in range(len(parts), count):
            parts.append(await self._call(self.redis.lindex, scripts.blob_key(blob), index))
        if not parts or None in parts:
            raise RefusedError("missing")
        return b"".join(parts)


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8))
        digest.update(part)
    return digest.hexdigest()
