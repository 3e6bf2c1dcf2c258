"""The problem of `benchmarks.scale`, sent by the client to a new server with default settings.

    python -m benchmarks.service_scale [--variables 1000000]

The time is from arrays in to x out. Memory is that of all the server's processes together, Redis
included, with shared pages counted once. It is sampled twice a second, and needs Linux.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import psutil

from benchmarks import yardstick
from benchmarks.problems import random_sparse
from iqp_client import Client
from tests.stack import Server, serve


def memory(server: Server) -> int:
    total = 0
    for process in server.family():
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variables", type=int, default=1_000_000)
    problem = random_sparse(parser.parse_args().variables)
    print(problem)
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(folder) as server,
        Client(server.url) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        started, peak = time.perf_counter(), 0
        solving = thread.submit(client.solve, problem)
        while not wait([solving], timeout=0.5).done:
            peak = max(peak, memory(server))
        seconds, result = time.perf_counter() - started, solving.result()
    print(f"{result.status} after {seconds:.1f} s, {result.solve_seconds:.1f} s of them solving")
    print(f"{result.iterations} iterations, {result.krylov_iterations} Krylov steps")
    print(yardstick.residuals(problem, result), *result.warnings)
    print(f"peak memory {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
