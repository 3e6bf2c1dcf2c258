"""200 clients at once, and the cost of a request with 100,000 stored jobs against 1,000.

    python -m benchmarks.service_load [--clients 200] [--seconds 10] [--stored 100000]

Half the clients submit the toy and wait for it; half poll a running job's trace and the list. For
the second part two APIs, each with its own Redis, are asked in turn. Their stores are filled with
copies of the toy's result, through the store's own operations.
"""

import argparse
import asyncio
import random
import statistics
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import httpx

import solver
from app.api.security import ANONYMOUS
from solver.readers.npz import dump_npz
from tests.service.helpers import Api, Redis, api_alone
from tests.stack import TOY, serve, slow_job
from workers.store.jobs import Draft, JobStore
from workers.store.leases import Leases
from workers.store.records import Spec, encode, split_result

FEW, ROUNDS = 1000, 300


async def crowd(url: str, running: str, clients: int, seconds: float) -> Counter[str]:
    """How the requests ended: by status code, or by the exception's name."""
    outcomes: Counter[str] = Counter()
    deadline = time.monotonic() + seconds

    async def client(waits: bool) -> None:
        async with httpx.AsyncClient(base_url=url, timeout=70, verify=False) as http:
            rows = 0
            while time.monotonic() < deadline:
                try:
                    if waits:
                        answers = [await http.post("/v1/jobs?wait=60", json={"problem": TOY})]
                    else:
                        answers = [await http.get(f"/v1/jobs/{running}?trace_from={rows}")]
                        rows = answers[0].json().get("trace_length", rows)
                        answers.append(await http.get("/v1/jobs?limit=10"))
                    outcomes.update(str(answer.status_code) for answer in answers)
                except httpx.HTTPError as error:
                    outcomes[type(error).__name__] += 1

    await asyncio.gather(*(client(waits=k % 2 == 0) for k in range(clients)))
    return outcomes


async def fill(url: str, count: int) -> list[str]:
    problem = solver.Problem(**TOY)
    result, blobs = solver.solve(problem), {"problem": dump_npz(problem)}
    rows, parts = [encode(row) for row in result.trace], split_result(result)
    spec = Spec(name="toy", settings=dict(solver.Settings()), size=problem.size, warnings=[])
    store, leases = JobStore(url, count, count), Leases(url, "filler", 60)
    ids = []
    for _ in range(count):
        ids.append((await store.submit(ANONYMOUS, Draft(spec, "small", blobs), None)).id)
        leases.commit(leases.claim("small"), rows, *parts, b"[]")
    await store.redis.aclose()
    return ids


def compare_stores(folder: Path, many: int) -> None:
    with ExitStack() as stack:
        sides = []
        for count in (FEW, many):
            place = Path(tempfile.mkdtemp(dir=folder))
            redis = Redis(place)
            stack.callback(redis.stop)
            redis.start().client.config_set("appendonly", "no")  # only reads are timed
            ids = asyncio.run(fill(redis.url, count))
            command = stack.enter_context(api_alone(place, redis.url))
            sides.append((stack.enter_context(Api(command.url)), ids))
        for path in ("/v1/jobs/{}", "/v1/jobs", "/v1/jobs?state=finished", "/v1/status"):
            times: list[list[float]] = [[], []]
            for _ in range(ROUNDS):
                for (api, ids), taken in zip(sides, times, strict=True):
                    url, start = path.format(random.choice(ids)), time.perf_counter()
                    api.get(url).raise_for_status()
                    taken.append(1000 * (time.perf_counter() - start))
            small, large = map(statistics.median, times)
            print(
                f"{path.format('ID'):<24} {small:.2f} ms with {FEW:,} jobs, "
                f"{large:.2f} ms with {many:,}: ratio {large / small:.2f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--clients", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--stored", type=int, default=100_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        with serve(folder) as server, Api(server.url) as api:
            running = api.running(api.submit(slow_job(variables=100_000)))["id"]
            outcomes = asyncio.run(crowd(server.url, running, options.clients, options.seconds))
        errors = outcomes.total() - outcomes["200"]
        print(f"{options.clients} clients: {dict(outcomes)}; {errors} errors (target: 0)")
        compare_stores(Path(folder), options.stored)
    raise SystemExit(errors > 0)


if __name__ == "__main__":
    main()
