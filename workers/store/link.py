"""Connections to Redis, and the Lua operations that run on them."""

import asyncio
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import redis
import redis.asyncio
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript

from workers.store.records import PIECE
from workers.store.sizes import SUMMARY, TRACE_ROWS

Library = Literal["jobs", "leases"]

TIMEOUT = 3.0

_CONNECTIONS = 16  # of one API process; the writes that arrive on them together share a sync

# A full Redis refuses a script that has no flag before it starts. Only new work is refused:
# what was accepted must still be able to end, and to be read and deleted.
_NEW_WORK = {("jobs", "submit"), ("jobs", "stage")}
_READS = {
    *("foresee", "read", "trace", "results", "fragment", "page", "census", "usage"),
    *("holds", "workers", "objection"),
}
_FILES = {"jobs": ("jobs", "owners", "callbacks"), "leases": ("leases",)}


@cache
def source(operation: str, library: Library) -> str:
    """The script that runs one operation of a library in lua/."""
    folder = files(__package__) / "lua"
    names = ("room", "records", "lanes", *_FILES[library])
    flags = "no-writes" if operation in _READS else "allow-oom"
    return "\n".join(
        [
            "#!lua" if (library, operation) in _NEW_WORK else f"#!lua flags={flags}",
            f"local call, PIECE = redis.call, {PIECE}",
            f"local SUMMARY, TRACE_ROWS = {SUMMARY}, {TRACE_ROWS}",
            *((folder / f"{name}.lua").read_text("utf-8") for name in names),
            f"return operations.{operation}(unpack(ARGV))",
        ]
    )


def parameters(
    url: str, parse: Callable[[str], Any] = redis.connection.parse_url
) -> dict[str, Any]:
    """The arguments of a connection pool. Celery's connections are made from them too.

    The URL's options are redis-py's, but for those that decide the form of a reply.
    """
    timeouts = {"socket_timeout": TIMEOUT, "socket_connect_timeout": TIMEOUT}
    return timeouts | dict(parse(url)) | {"protocol": 2, "decode_responses": False}


def check_url(url: str) -> None:
    """Raise `ValueError` for a URL that no connection can be made from. It connects to nothing."""
    try:
        pool = redis.ConnectionPool(**parameters(url))
        pool.make_connection()
    except (TypeError, redis.RedisError) as error:
        raise ValueError(f"has an option that cannot be used: {error}") from None
    except ValueError:
        raise ValueError(
            "must be redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix:///PATH, "
            "with special characters in the password percent-encoded"
        ) from None


def connect(url: str) -> redis.Redis:
    """A blocking client, whose operations must be safe to repeat.

    It tries once more on a new connection: Redis may have restarted, or the address may now lead
    to a new primary while the open connection still leads to the old one.
    """
    errors = (redis.ConnectionError, redis.ReadOnlyError)
    retry = redis.retry.Retry(NoBackoff(), 1, supported_errors=errors)
    return redis.Redis.from_pool(redis.ConnectionPool(**parameters(url), retry=retry))


class AsyncLink:
    """The same for asyncio. `failovers` counts the times that a primary turned out a replica."""

    def __init__(self, url: str) -> None:
        retry = redis.asyncio.retry.Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,))
        arguments = parameters(url, redis.asyncio.connection.parse_url)
        arguments.pop("max_connections", None)  # requests wait for a turn instead of failing
        self._pool = redis.asyncio.ConnectionPool(**arguments, retry=retry)
        self.redis = redis.asyncio.Redis.from_pool(self._pool)
        self.failovers = 0
        self._scripts: dict[str, AsyncScript] = {}
        self._turns = asyncio.Semaphore(_CONNECTIONS)
        self._timeouts = 0

    async def run(self, operation: str, *arguments: Any) -> Any:
        """One operation of the library `jobs`."""
        if operation not in self._scripts:
            self._scripts[operation] = self.redis.register_script(source(operation, "jobs"))
        try:
            return await self.call(self._scripts[operation], (), arguments)
        except redis.ReadOnlyError:
            # Every connection goes: those that only read would never notice, and fall behind.
            self.failovers += 1
            await self._pool.update_active_connections_for_reconnect()
            await self._pool.disconnect(inuse_connections=False)
            return await self.call(self._scripts[operation], (), arguments)

    async def call(self, command: Callable[..., Any], *arguments: Any) -> Any:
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


def unfitness(client: redis.Redis) -> str | None:
    """Why the service cannot run on this Redis at all. It takes no script to find out."""
    info = _info(client)
    version = str(info.get("redis_version", "7"))
    if int(version.split(".")[0]) < 7:
        return f"Redis {version} is too old: the service needs Redis 7 or later, or Valkey."
    mode = info.get("server_mode") or info.get("redis_mode")
    if mode in ("cluster", "sentinel"):
        return f"Redis runs in {mode} mode: the service needs the address of a single primary."
    return None


def concerns(client: redis.Redis) -> list[str]:
    """What about this Redis could lose a job."""
    info, found = _info(client), []
    if not info.get("aof_enabled", True):
        found.append("Redis has appendonly off, so a crash of Redis loses accepted jobs.")
    policy = info.get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        harm = (
            "which loses jobs" if policy.startswith("allkeys") else "though none of this service's"
        )
        found.append(
            f"Redis evicts keys when it is full ({policy}), {harm}: "
            "set maxmemory-policy to noeviction."
        )
    return found


def _info(client: redis.Redis) -> Any:
    try:
        return client.info()
    except redis.ResponseError:  # a hosted Redis may keep INFO to itself
        return {}


def blob_key(blob: str) -> str:
    return f"iqp:blob:{blob}"


def pieces(data: bytes) -> Iterator[memoryview]:
    """`data` in pieces, without copying it."""
    view = memoryview(data)
    return (view[start : start + PIECE] for start in range(0, len(data), PIECE))


def count_pieces(data: bytes) -> int:
    return -(-len(data) // PIECE)
