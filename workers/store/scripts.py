"""Connections to Redis, and the Lua operations that run on them."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio
from redis.backoff import NoBackoff

PIECE = 4 << 20
"""Blobs travel in pieces of this many bytes, so that no command holds Redis up for long."""

STAGING_SECONDS = 900
"""Pieces sent ahead of their record vanish after this long if the record never follows."""

TIMEOUT = 3.0

# A full Redis refuses a script that has no flag before it starts. Only new work is refused:
# what was accepted must still be able to end, and to be read and deleted.
_NEW_WORK = {("jobs", "submit"), ("jobs", "stage")}
_READS = {"read", "rows", "page", "census", "holds", "workers"}


@cache
def source(operation: str, library: str) -> str:
    """The script that runs one operation of lua/`library`.lua."""
    folder = files(__package__) / "lua"
    flags = "no-writes" if operation in _READS else "allow-oom"
    return "\n".join(
        [
            "#!lua" if (library, operation) in _NEW_WORK else f"#!lua flags={flags}",
            (folder / "records.lua").read_text("utf-8"),
            (folder / f"{library}.lua").read_text("utf-8"),
            f"return operations.{operation}(unpack(ARGV))",
        ]
    )


def _options(retry: Any) -> dict[str, Any]:
    # One retry replaces a connection that a restart of Redis broke. Operations may be repeated.
    return {
        "protocol": 2,
        "socket_timeout": TIMEOUT,
        "socket_connect_timeout": TIMEOUT,
        "retry": retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
    }


def connect(url: str) -> redis.Redis:
    """A blocking client."""
    return redis.Redis.from_url(url, **_options(redis.retry.Retry))


def connect_async(url: str) -> redis.asyncio.Redis:
    """An asyncio client."""
    return redis.asyncio.Redis.from_url(url, **_options(redis.asyncio.retry.Retry))


def concerns(client: redis.Redis) -> list[str]:
    """What about this Redis would stop the service, or could lose a job."""
    try:
        info: Any = client.info()
    except redis.ResponseError:  # a hosted Redis may keep INFO to itself
        return []
    found = []
    if int(str(info["redis_version"]).split(".")[0]) < 7:
        found.append(f"Redis {info['redis_version']} is too old: the service needs Redis 7.")
    if not info.get("aof_enabled", True):
        found.append("Redis has appendonly off, so a crash of Redis loses accepted jobs.")
    if info.get("maxmemory_policy", "").startswith("allkeys"):
        found.append("Redis evicts keys when it is full: set maxmemory-policy to noeviction.")
    return found


def blob_key(blob: str) -> str:
    return f"iqp:blob:{blob}"


def pieces(data: bytes) -> Iterator[memoryview]:
    """`data` in pieces, without copying it."""
    view = memoryview(data)
    return (view[start : start + PIECE] for start in range(0, len(data), PIECE))
