"""The defaults against every fixed backend and precision, against the peers, and on two threads.

    python -m benchmarks.backends
    python -m benchmarks.backends --parts fixed --sizes 0.3 3 --models obstacle control
    python -m benchmarks.backends FOLDER --parts collection cont float32

FOLDER holds the Maros–Mészáros files. The seeded models are solved to a relative 1e-6 and
the collection to an absolute one, and an answer that the yardstick fails counts as none. Times are
CPU seconds, except for threads. A rival is stopped once it cannot be the fastest.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks import yardstick
from benchmarks.measure import measure, row
from benchmarks.models import MODELS
from benchmarks.solvers import piqp_backends
from solver import Problem, read_problem
from solver.warmup import warm_up

EPS = 1e-6

FIXED = [
    {"backend": backend, "precision": precision}
    for backend in ("direct", "reuse", "minres")
    for precision in ("float64", "mixed", "float32")
]

HOPELESS = 2.0
"""A rival is stopped at this many times the time to beat, which leaves room for a busy machine."""

SHORTEST = 1.0
"""But not within this many seconds: a first run also pays for its memory."""

CLOSE, ROUNDS, ROUNDS_SECONDS = 1.15, 2, 1.0
"""The machine's speed drifts, so quick solves take more turns with the rivals close to the best."""

FLOAT32_LIMIT = 5.0

Named = Iterable[tuple[str, Problem]]


def seconds(problem: Problem, limit: float, name: str = "iqp", **options: Any) -> float:
    """Infinite unless it is solved."""
    clock = time.perf_counter if "threads" in options else time.process_time
    answer, taken, _ = measure(name, problem, EPS, limit, clock=clock, **options)
    if answer.status != "optimal":
        return math.inf
    if options.get("relative"):  # solvers differ by a small factor in what they divide by
        return taken if yardstick.relative_error(problem, answer) <= 10 * EPS else math.inf
    return taken if yardstick.solved(problem, answer, EPS) else math.inf


def shown(taken: float) -> str:
    return f"{taken:.3g}" if taken < math.inf else "–"


def fixed(problems: Named, limit: float) -> None:
    row("Model", "Defaults", *("/".join(choice.values()) for choice in FIXED), "Over the best")
    for name, problem in problems:
        ours = seconds(problem, limit, relative=True)
        own_limit = min(limit, max(HOPELESS * ours, SHORTEST))
        others = [seconds(problem, own_limit, relative=True, **choice) for choice in FIXED]
        close = [k for k, taken in enumerate(others) if taken <= CLOSE * min(others) < math.inf]
        for _ in range(min(ROUNDS, int(ROUNDS_SECONDS / ours))):
            ours = min(ours, seconds(problem, limit, relative=True))
            for k in close:
                others[k] = min(others[k], seconds(problem, own_limit, relative=True, **FIXED[k]))
        row(name, *map(shown, (ours, *others)), f"{ours / min(others):.2f}")


def peers(problems: Named, limit: float, relative: bool) -> None:
    """If no peer finishes, the limit stands for their time."""
    row("Problem", "Defaults", "Fastest peer", "Its time", "Ours over it")
    ratios = []
    for name, problem in problems:
        ours, best, winner = seconds(problem, limit, relative=relative), limit, "none"
        rivals = [("piqp", {"kkt": kkt}) for kkt in piqp_backends(problem)[::-1]]
        for peer, options in (*rivals, ("clarabel", {}), ("osqp", {}), ("scs", {})):
            own_limit = min(limit, max(HOPELESS * best, SHORTEST))
            taken = seconds(problem, own_limit, peer, relative=relative, **options)
            if taken < best:
                best, winner = taken, " ".join([peer, *options.values()])
        ratios.append(ours / best)
        row(name, shown(ours), winner, shown(best), f"{ratios[-1]:.2f}")
    print(f"geometric mean {geometric_mean(ratios):.2f}")


def threads(problems: Named, limit: float) -> None:
    row("Model", "Backend", "One thread", "Two", "Two over one")
    for name, problem in problems:
        if backend := {"obstacle": "direct", "unstructured": "auto"}.get(name.split()[0]):
            timed = partial(seconds, problem, limit, relative=True, backend=backend)
            turns = [(timed(threads=1), timed(threads=2)) for _ in range(1 + ROUNDS)]
            one, two = np.min(turns, axis=0)
            row(name, backend, shown(one), shown(two), f"{two / one:.2f}")


def collection(problems: Named, limit: float) -> None:
    direct = {"backend": "direct", "precision": "float64"}
    times = np.array([[seconds(p, limit), seconds(p, limit, **direct)] for _, p in problems])
    solved = np.isfinite(times)
    ratio = geometric_mean(np.divide(*times[solved.all(axis=1)].T))
    print(f"defaults over direct/float64: {ratio:.3f}; solved {solved.sum(axis=0)} of {len(times)}")


def float32(problems: Named, limit: float) -> None:
    times = {name: seconds(problem, limit, precision="float32") for name, problem in problems}
    missed = [name for name, taken in times.items() if taken == math.inf]
    print(f"float32 solves {len(times) - len(missed)} of {len(times)}; missed:", *missed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--sizes", type=float, nargs="+", default=[1.0])
    parser.add_argument("--models", nargs="+", help="the names of some; all by default")
    parser.add_argument("--time-limit", type=float, default=8.0, help="seconds for each solve")

    def models() -> Iterator[tuple[str, Problem]]:
        for size in args.sizes:
            for model in MODELS:
                if not args.models or model.__name__ in args.models:
                    yield f"{model.__name__} {size:g}", model(np.random.default_rng(1), size)

    def files(pattern: str) -> Iterator[tuple[str, Problem]]:
        for path in sorted(args.folder.glob(f"{pattern}.qps*")):
            yield path.name.split(".")[0], read_problem(path)

    parts: dict[str, Callable[[float], None]] = {
        "fixed": lambda limit: fixed(models(), limit),
        "peers": lambda limit: peers(models(), limit, relative=True),
        "threads": lambda limit: threads(models(), limit),
        "collection": lambda limit: collection(files("*"), limit),
        "cont": lambda limit: peers(files("CONT-[23]0?"), limit, relative=False),
        "float32": lambda limit: float32(files("*"), min(limit, FLOAT32_LIMIT)),
    }
    parser.add_argument("--parts", nargs="+", choices=parts, default=["fixed", "peers", "threads"])
    args = parser.parse_args()
    if not args.folder and {"collection", "cont", "float32"} & set(args.parts):
        parser.error("these parts need the folder of Maros–Mészáros files")
    warm_up()
    for part in args.parts:
        parts[part](args.time_limit)


if __name__ == "__main__":
    main()
