"""Waking the requests that wait for a job. One subscription serves all of a process's requests."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

RECHECK_SECONDS = 5.0
"""A waiter looks again this often, in case a connection died without a word."""


class Watch:
    """One request's interest in one job."""

    def __init__(self, rows: bool) -> None:
        self.rows = rows
        self.signal = asyncio.Event()

    async def changed(self, seconds: float) -> None:
        """Return when the job may have changed since the last call, or after `seconds`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, RECHECK_SECONDS)):
                await self.signal.wait()
        self.signal.clear()


class Events:
    """Passes on what the store publishes: that a job ended, or that it has new trace rows."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._watches: dict[str, set[Watch]] = {}
        self.closed = False

    @contextmanager
    def watch(self, id: str, rows: bool) -> Iterator[Watch]:
        """Watch for a job's end, and if asked for its rows. Begin before reading the job."""
        watch = Watch(rows)
        watches = self._watches.setdefault(id, set())
        watches.add(watch)
        try:
            yield watch
        finally:
            watches.remove(watch)
            if not watches:
                del self._watches[id]

    async def listen(self) -> None:
        """Run until cancelled, subscribing again whenever Redis comes back."""
        while True:
            with suppress(RedisError):
                async with self._redis.pubsub() as subscription:
                    await subscription.subscribe("iqp:events")
                    while True:
                        message = await subscription.get_message(timeout=RECHECK_SECONDS)
                        if message is None:
                            await subscription.ping()
                        elif message["type"] == "subscribe":
                            self._wake_all()  # for whatever happened while nobody listened
                        elif message["type"] == "message":
                            self._wake(*message["data"].decode().split())
            await asyncio.sleep(0.25)

    def close(self) -> None:
        """Tell every waiter to answer now, as the server is stopping."""
        self.closed = True
        self._wake_all()

    def _wake(self, event: str, id: str) -> None:
        for watch in self._watches.get(id, ()):
            if event == "ended" or watch.rows:
                watch.signal.set()

    def _wake_all(self) -> None:
        for id in self._watches:
            self._wake("ended", id)
