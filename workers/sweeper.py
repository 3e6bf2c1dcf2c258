"""The sweeper: it recovers lost jobs and messages, and expires old jobs. Every role runs one."""

import logging

from workers.store.leases import Leases

log = logging.getLogger(__name__)

INTERVAL = 1.0
_ROUNDS = 20  # of expiry, so that a backlog never keeps a worker from renewing its leases


def sweep(leases: Leases, retention_seconds: float) -> None:
    """Sweep once. Raises `RedisError` when Redis is away."""
    for _ in range(_ROUNDS):
        lost, more = leases.sweep(retention_seconds)
        for id in lost:
            log.warning("job=%s lost its worker: the lease ran out", id)
        if not more:
            return
