"""The toy's round trip against a no-op Celery task on the same Redis, and jobs a second.

    python -m benchmarks.service_latency [--rounds 500] [--jobs 4000]

A round trip is POST /v1/jobs?wait with httpx, or `task.delay().get()`; the two alternate. The
server is a new `iqp serve` with its default durability, which the no-op task then has too.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from celery import Celery

from tests.service.helpers import Api
from tests.shared import ROOT
from tests.stack import TOY, Command, Server, serve

CLIENTS = 32

peer = Celery("peer", broker=os.environ.get("PEER_URL"), backend=os.environ.get("PEER_URL"))


@peer.task(name="nothing")
def nothing() -> None:
    """The least that a Celery task with a result can do."""


def milliseconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - start)


def round_trips(server: Server, folder: Path, rounds: int) -> tuple[float, float]:
    """Median milliseconds of the toy and of the no-op task."""
    url = server.redis_url.replace("unix:", "redis+socket:")  # Celery's spelling
    peer.conf.update(broker_url=url, result_backend=url)
    celery = [sys.executable, "-m", "celery", "-A", "benchmarks.service_latency:peer"]
    worker = Command([*celery, "worker", "-c", "1"], folder / "peer", PEER_URL=url, PYTHONPATH=ROOT)
    try:
        worker.start()
        with Api(server.url) as api:
            pairs = [
                (milliseconds(api.solve), milliseconds(lambda: nothing.delay().get(timeout=60)))
                for _ in range(20 + rounds)
            ]
    finally:
        worker.stop()
    toy, task = map(statistics.median, zip(*pairs[20:], strict=True))
    return toy, task


def cpu_seconds(server: Server) -> dict[str, float]:
    """What each role, with the processes below it, and the clients have used so far."""
    used = {"clients": time.process_time()}
    for name in ("api", "worker", "redis"):
        role = server.role(name)
        used[name] = sum(sum(p.cpu_times()[:2]) for p in (role, *role.children(recursive=True)))
    return used


def jobs_a_second(server: Server, jobs: int) -> tuple[float, dict[str, float]]:
    """Also the milliseconds of processor time that a job takes, by role.

    The clients share the server's cores, so they use http.client, which takes little of them.
    """
    body = json.dumps({"problem": TOY}).encode()

    def solve_some(count: int) -> None:
        with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
            for _ in range(count):
                connection.request("POST", "/v1/jobs?wait=60", body)
                if json.load(connection.getresponse())["result"]["status"] != "optimal":
                    raise SystemExit("A job was not solved.")

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(solve_some, [2] * CLIENTS))
        before, start = cpu_seconds(server), time.perf_counter()
        list(pool.map(solve_some, [jobs // CLIENTS] * CLIENTS))
        seconds, jobs = time.perf_counter() - start, jobs // CLIENTS * CLIENTS
    used = {name: 1000 * (now - before[name]) / jobs for name, now in cpu_seconds(server).items()}
    return jobs / seconds, used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=4000)
    options = parser.parse_args()
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder, serve(folder, workers=workers) as server:
            rate, used = jobs_a_second(server, options.jobs)
            print(f"--workers {workers}: {rate:.0f} jobs a second from {CLIENTS} waiting clients")
            print("  processor time a job:", *(f"{name} {ms:.2f} ms" for name, ms in used.items()))
            if workers == 2:
                toy, task = round_trips(server, Path(folder), options.rounds)
                print(f"median round trip: toy {toy:.2f} ms, no-op Celery task {task:.2f} ms")
                print(f"ratio {toy / task:.2f}")


if __name__ == "__main__":
    main()
