"""The workers' side of the store: claim a job, report on it, end it, and recover lost ones."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import redis
from redis.commands.core import Script

from workers.routing import Lane
from workers.store import scripts

Ending = Literal["returned", "lost", "failed", "overdue"]
"""How a claim ends without a result of its own: queued again, for free or at the cost of an
attempt; with an error; or with a result that the worker made up for a solve it had to kill."""

_ROWS_PER_CALL = 1000  # Lua's stack holds a call's arguments


@dataclass
class Claim:
    """A process's right to solve one job or chunk, until the store gives it to another."""

    id: str
    fence: int
    attempt: int
    kind: str
    lane: Lane
    format: bytes
    spec: bytes
    rows_stored: int
    blobs: dict[str, bytes]

    @property
    def token(self) -> str:
        return f"{self.id} {self.fence}"


class Hold(NamedTuple):
    """What one of a worker's processes is busy with."""

    pid: int
    token: str
    current: bool
    overdue: tuple[int, int] | None  # past its deadline: milliseconds run, trace rows stored

    @property
    def id(self) -> str:
        return self.token.split()[0]


class Leases:
    """One worker's access to the store. The methods that a solving process needs wait for Redis
    to come back, so a result outlives an outage; the others raise `RedisError`."""

    def __init__(self, url: str, worker: str = "", lease_seconds: float = 0.0) -> None:
        self.redis = scripts.connect(url)
        self._worker = worker
        self._lease = round(lease_seconds * 1000)
        self._scripts: dict[str, Script] = {}

    def claim(self, lane: Lane) -> Claim | None:
        """Take the oldest job of a lane for this process."""
        reply = _patiently(self._run, "claim", self._worker, os.getpid(), lane, self._lease)
        if reply is None:
            return None
        id, fence, attempt, kind, format, spec, rows, blobs = reply
        claim = Claim(id.decode(), fence, attempt, kind.decode(), lane, format, spec, rows, {})
        for name, (blob, count, first) in blobs:
            key = scripts.blob_key(blob.decode())
            parts = [first, *(_patiently(self.redis.lindex, key, k) for k in range(1, count))]
            if None in parts:  # deleted meanwhile
                self.give_up(claim, "The problem is no longer in the store.")
                return None
            claim.blobs[name.decode()] = b"".join(parts)
        return claim

    def progress(self, claim: Claim, rows: Sequence[bytes]) -> bool:
        """Store the next rows, or raise `RedisError`. False means that the claim is void."""
        for start in range(0, len(rows), _ROWS_PER_CALL):
            part = rows[start : start + _ROWS_PER_CALL]
            if not self._run("progress", claim.token, "same", claim.rows_stored, *part):
                return False
            claim.rows_stored += len(part)
        return True

    def checkpoint(self, claim: Claim, rows: Sequence[bytes], seconds: float | None = None) -> bool:
        """Store the next rows for certain, and have this process killed `seconds` from now.

        With None it may take as long as it likes. False means that the claim is void.
        """
        deadline = "never" if seconds is None else round(min(seconds, 1e9) * 1000)
        for start in range(0, len(rows) or 1, _ROWS_PER_CALL):
            part = rows[start : start + _ROWS_PER_CALL]
            arguments = (claim.token, deadline, claim.rows_stored, *part)
            if not _patiently(self._run, "progress", *arguments):
                return False
            claim.rows_stored += len(part)
        return True

    def commit(
        self,
        claim: Claim,
        rows: Sequence[bytes],
        summary: bytes = b"",
        conflict: bytes = b"",
        solution: bytes = b"",
        warnings: bytes = b"",
    ) -> bool:
        """End a job with its last rows and its result, or a chunk with its last rows."""
        if len(rows) > _ROWS_PER_CALL:
            self.checkpoint(claim, rows)
            rows = ()
        blob = f"{claim.id}.solution.{claim.fence}"
        if len(solution) > scripts.PIECE:
            for index, piece in enumerate(scripts.pieces(solution)):
                _patiently(self._run, "stage", blob, index, piece, scripts.STAGING_SECONDS)
            solution = b""
        holder = (self._worker, os.getpid(), claim.token)
        result = (summary, warnings, conflict, blob, solution)
        return bool(_patiently(self._run, "commit", *holder, *result, claim.rows_stored, *rows))

    def give_up(self, claim: Claim, error: str) -> None:
        """End this process's job with an error."""
        _patiently(self.abandon, os.getpid(), claim.token, "failed", error)

    def release(self, claim: Claim) -> None:
        """Say that this process has stopped. A job that is still wanted is queued again."""
        _patiently(self.abandon, os.getpid(), claim.token, "returned")

    def slots_on(self, machine: str) -> int:
        """How many solver processes all the workers on a machine have."""
        return sum(
            slots for _, at, slots in _patiently(self._run, "workers") if at.decode() == machine
        )

    def workers(self) -> list[str]:
        """The names of the workers that are alive."""
        return [name.decode() for name, _, _ in self._run("workers")]

    def abandon(self, pid: int, token: str, ending: Ending, text: str | bytes = "") -> bool:
        """End a process's claim. `text` is the error, or the result of an overdue solve."""
        return bool(self._run("abandon", self._worker, pid, token, ending, text))

    def holds(self) -> list[Hold]:
        return [
            Hold(int(pid), token.decode(), bool(current), overdue and tuple(overdue))
            for pid, token, current, overdue in self._run("holds", self._worker)
        ]

    def beat(self, machine: str, slots: int, tokens: Iterable[str]) -> None:
        """Announce this worker, and renew the leases of these claims."""
        self._run("beat", self._worker, machine, slots, self._lease, *tokens)

    def leave(self) -> None:
        self.redis.hdel("iqp:workers", self._worker)

    def forget_workers(self) -> None:
        """Those that are alive announce themselves again within a second."""
        self.redis.delete("iqp:workers")

    def sweep(self, retention_seconds: float) -> tuple[list[str], bool]:
        """Recover and expire. Returns the jobs whose lease ran out, and whether to sweep on."""
        lost, more = self._run("sweep", round(retention_seconds * 1000))
        return [id.decode() for id in lost], bool(more)

    def _run(self, operation: str, *arguments: Any) -> Any:
        if operation not in self._scripts:
            source = scripts.source(operation, "leases")
            self._scripts[operation] = self.redis.register_script(source)
        return self._scripts[operation](args=arguments)


def _patiently(call: Callable[..., Any], *arguments: Any) -> Any:
    while True:
        try:
            return call(*arguments)
        except (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError):
            time.sleep(0.25)
        except redis.ResponseError as error:
            if not str(error).startswith(("MISCONF", "BUSY")):  # a full disk; a slow script
                raise
            time.sleep(0.25)
