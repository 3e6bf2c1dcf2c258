"""Jobs under random kill -9 of every role: none may be lost, and none may get two results.

    python -m benchmarks.service_chaos [--jobs 2000] [--seconds 60] [--seed 0]

Each job has its own known optimum. Clients resend with an Idempotency-Key until a job is accepted,
and some jobs run for a while, so that kills find work in progress. Every job is read once as soon
as it ends and again after the last kill, and the store's count of endings must match.
"""

import argparse
import random
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import httpx
import psutil

from tests.service.helpers import Api
from tests.stack import Server, kill, serve, slow_job, until

Job = dict[str, Any]

SLOW_EVERY = 20


def below_worker(server: Server, depth: int) -> list[psutil.Process]:
    """One of the worker's children (a Celery process), or of its grandchildren (a pool child)."""

    def find() -> list[psutil.Process]:
        level = [server.role("worker")]
        with suppress(psutil.NoSuchProcess):
            for _ in range(depth):
                level = [child for process in level for child in process.children()]
            return level
        return []

    level = until(find)
    return [random.choice([p for p in level if is_busy(p)] or level)]


def is_busy(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_RUNNING
    return False


VICTIMS: dict[str, Callable[[Server], list[psutil.Process]]] = {
    "pool child": lambda server: below_worker(server, 2),
    "Celery": lambda server: below_worker(server, 1),
    "worker": lambda server: [server.role("worker")],
    "API": lambda server: [server.role("api")],
    "Redis": lambda server: [server.role("redis")],
    "everything": lambda server: server.family(),
}


def kill_at_random(server: Server, done: Callable[[], bool]) -> Counter[str]:
    """Whole rounds, each of which kills every role once in a random order."""
    kills: Counter[str] = Counter()
    while not (kills and done()):
        for name in random.sample(list(VICTIMS), len(VICTIMS)):
            time.sleep(random.uniform(0.5, 3))
            kill(*VICTIMS[name](server))
            kills[name] += 1
            if name == "everything":
                server.start()
    return kills


def submit(api: Api, number: int, not_before: float) -> Job:
    time.sleep(max(0, not_before - time.monotonic()))
    request = {"problem": {"Q": [[1]], "q": [-number], "lb": [-1]}}
    if number % SLOW_EVERY == 0:
        request = slow_job(variables=100, time_limit=0.5)

    def accepted() -> Job | None:
        with suppress(httpx.TransportError):
            response = api.post("/v1/jobs", json=request, headers={"Idempotency-Key": str(number)})
            if response.status_code != 503:
                return response.raise_for_status().json()
        return None

    return until(accepted)


def is_right(number: int, job: Job) -> bool:
    if number % SLOW_EVERY == 0:
        return job["result"]["status"] == "time_limit"
    return abs(job["result"]["x"][0] - number) < 1e-4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=60, help="over which the jobs are sent")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random.seed(options.seed)
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(folder) as server,
        Api(server.url) as api,
        ThreadPoolExecutor(4) as senders,
        ThreadPoolExecutor(8) as readers,
    ):
        start, pause = time.monotonic(), options.seconds / options.jobs
        sent = [senders.submit(submit, api, k, start + k * pause) for k in range(options.jobs)]
        seen = [readers.submit(lambda job: api.ended(job.result()), job) for job in sent]
        kills = kill_at_random(server, lambda: all(job.done() for job in sent))
        first = [None if job.exception() else job.result() for job in seen]
        until(lambda: api.job(sent[0].result()))
        ended = {number: job for number, job in enumerate(first) if job}
        changed = sum(api.job(job) != job for job in ended.values())
        endings = sum(
            api.metric(f'iqp_jobs_ended_total{{state="{state}"}}')
            for state in ("finished", "failed", "cancelled")
        )
        stored = api.metric('iqp_submitted_total{kind="job"}')

    faults = {
        "lost": options.jobs - len(ended),
        "stored twice": int(stored) - options.jobs,
        "ended twice": int(endings) - len(ended),
        "changed after ending": changed,
        "wrong": sum(not is_right(k, job) for k, job in ended.items() if job["result"]),
    }
    print(f"{options.jobs} jobs in {time.monotonic() - start:.0f} s; kills: {dict(kills)}")
    print(f"states: {dict(Counter(job['state'] for job in ended.values()))}")
    print(f"attempts: {dict(Counter(job['attempts'] for job in ended.values()))}")
    print(", ".join(f"{what}: {count}" for what, count in faults.items()), "(target: all 0)")
    raise SystemExit(any(faults.values()))


if __name__ == "__main__":
    main()
