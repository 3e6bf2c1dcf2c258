"""The worker role: load the kernels once, fork two Celery pools, and watch over them.

this process    the warden and a sweeper
├── Celery      `workers` processes, for both lanes
└── Celery      one process, for the small lane alone
"""

import gc
import logging
import multiprocessing
import os
import secrets
import signal
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.process import BaseProcess

import psutil
from redis import RedisError

from workers import sweeper, warden
from workers.celery_app import run_pool
from workers.config import WorkerConfig
from workers.routing import Lane
from workers.store.leases import Leases

log = logging.getLogger(__name__)


def run(config: WorkerConfig) -> None:
    """Solve jobs until SIGTERM or SIGINT, then hand the running ones back."""
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))  # nothing to hand back yet
    from solver.warmup import warm_up  # loads numba, which `is_up_here` has no use for

    log.info("Loading the solver. The first start compiles its kernels, in a minute or so.")
    warm_up(lambda step: log.info("%s", step))
    gc.freeze()  # so that the forks' collectors leave the shared pages alone

    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: stopping.append(received))
    name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
    leases = Leases(config.redis_url, name, config.lease_seconds)
    keeper = warden.Warden(leases, config)
    pools = [
        _Pool(config, name, ("small", "large"), config.workers),
        _Pool(config, name, ("small",), 1),
    ]
    log.info("Worker %s is up, with %d solver process(es)", name, config.workers)
    try:
        _tend(config, leases, keeper, pools, stopping)
    finally:
        for pool in pools:
            pool.kill()
        try:
            keeper.hand_back()
        except RedisError as error:
            log.warning("Redis is away (%s); running jobs return when their leases end", error)


def is_up_here(config: WorkerConfig) -> bool:
    """Whether a worker with this host's name is in touch with Redis: a container's health check."""
    with suppress(RedisError):
        hosts = {name.rpartition("-")[0] for name in Leases(config.redis_url).workers()}
        return socket.gethostname() in hosts
    return False


def _tend(
    config: WorkerConfig,
    leases: Leases,
    keeper: warden.Warden,
    pools: Sequence["_Pool"],
    stopping: Sequence[int],
) -> None:
    next_beat, connected = 0.0, True
    while not stopping:
        try:
            for pool in pools:
                pool.keep_running()
            keeper.inspect()
            if time.monotonic() >= next_beat:
                keeper.beat()
                sweeper.sweep(leases, config.retention_seconds)
                next_beat = time.monotonic() + min(sweeper.INTERVAL, config.lease_seconds / 4)
            if not connected:
                log.info("Redis is back")
            connected = True
        except RedisError as error:
            if connected:
                log.warning("Redis is away (%s); waiting for it", error)
            connected = False
        time.sleep(warden.INTERVAL)


class _Pool:
    """A Celery worker in a fork of this process, which has the kernels loaded."""

    def __init__(self, config: WorkerConfig, worker: str, lanes: Sequence[Lane], size: int) -> None:
        self._arguments = (config, worker, lanes, size)
        self._process: BaseProcess | None = None
        self._not_before = 0.0

    def keep_running(self) -> None:
        if (self._process and self._process.is_alive()) or time.monotonic() < self._not_before:
            return
        if self._process:
            log.warning("A Celery pool ended with code %s; restarting it", self._process.exitcode)
        self._not_before = time.monotonic() + 1
        self._process = multiprocessing.get_context("fork").Process(
            target=run_pool, args=self._arguments
        )
        self._process.start()

    def kill(self) -> None:
        if self._process is None or not self._process.is_alive():
            return
        with suppress(psutil.Error):
            main = psutil.Process(self._process.pid)
            main.suspend()  # or it would replace the processes as they die
            for process in main.children():
                with suppress(psutil.Error):
                    process.kill()
        self._process.kill()
        self._process.join()
