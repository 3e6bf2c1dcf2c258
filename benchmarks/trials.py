"""Many quick solves whose answers can be graded, for comparing two versions of the solver.

    python -m benchmarks.trials TRIALS OUT

solves the pickled trials with whichever `solver` is first on the path, and writes their outcomes.
"""

import json
import pickle
import sys
from collections.abc import Iterator
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from benchmarks import cone_yardstick, families, yardstick
from benchmarks.disguise import disguise
from checks import cases, ways
from checks.families import SETS
from checks.generators import GENERATORS
from checks.judge import judge
from solver import Problem, Result, read_problem, solve, warm_up

COLLECTIONS = ("maros-meszaros", "netlib", "netlib-infeasible", "mpc", "cblib", "cblib-exp-pow")

QUICK, LARGE = 20_000, 60_000
"""A public problem with up to QUICK nonzeros is also solved in the harder ways. One with more than
LARGE is left out."""

HARDER = {
    "tight": {"eps_abs": 1e-9},
    "float32": {"precision": "float32"},
    "reuse": {"backend": "reuse"},
    "defaults": {"eps_abs": 1e-8, "eps_rel": 1e-8},
}

SECONDS = 20.0
"""The time limit of a public problem."""


class Trial(NamedTuple):
    group: str  # public, harder, families or generated
    name: str
    case: bytes


class Outcome(NamedTuple):
    grade: str  # right, missed or false
    iterations: int
    factorizations: int
    restarts: list[str]
    polished: bool


def public(data: Path) -> Iterator[Trial]:
    """The collections at 1e-6, and the quick problems among them with other settings and units."""
    for folder in COLLECTIONS:
        for path in sorted((data / folder).glob("*.[qmc][pb][sf]*")):
            problem, name = read_problem(path), path.name.split(".")[0]
            feasible = "infeasible" not in folder
            settings = {} if problem.cones else {"eps_abs": 1e-6, "eps_rel": 0.0}
            matrices = (
                problem.Q,
                problem.A,
                problem.C,
                *([problem.cones.M] if problem.cones else []),
            )
            if (nonzeros := sum(matrix.nnz for matrix in matrices)) > LARGE:
                continue
            yield Trial("public", name, pickle.dumps((problem, settings, feasible)))
            if problem.cones or nonzeros > QUICK:
                continue
            for way, more in HARDER.items():
                case = problem, settings | more, feasible
                yield Trial("harder", f"{name} {way}", pickle.dumps(case))
            for decades in (1, 3):
                case = disguise(problem, decades, decades), settings, feasible
                yield Trial("harder", f"{name} rescaled by 1e{decades}", pickle.dumps(case))


def fixed_sets(most_seeds: int) -> Iterator[Trial]:
    for members in SETS.values():
        for name, seed, case in members.cases(members.seeds[:most_seeds], ""):
            yield Trial("families", f"{name} {seed}", pickle.dumps(case))


def generated(seeds: range) -> Iterator[Trial]:
    for seed in seeds:
        for name in GENERATORS:
            case = cases.draw(name, seed)
            script = ways.script(case.model, case.way)
            yield Trial("generated", f"{name} {seed}", pickle.dumps((script, case.model)))


def _public(problem: Problem, settings: dict[str, Any], feasible: bool) -> tuple[str, Result]:
    result = solve(problem, time_limit=SECONDS, **settings)
    if result.status not in families.CLAIMS:
        return "missed", result
    if problem.cones and result.status == "primal_infeasible":
        right = cone_yardstick.proves_infeasible(problem, result.certificate)
    elif not feasible or result.status != "optimal":
        right = not feasible and result.status == "primal_infeasible"
    elif problem.cones:
        right = cone_yardstick.relative_error(problem, result) <= 1e-6
    elif settings["eps_rel"]:
        right = yardstick.relative_error(problem, result) <= 1e-6
    else:
        right = yardstick.solved(problem, result, settings["eps_abs"])
    return "right" if right else "false", result


def _family(data: dict[str, Any], expect: dict[str, Any]) -> tuple[str, Result]:
    problem = Problem(**data)
    start = solve(problem.replace(**expect["previous"])) if "previous" in expect else None
    result = solve(problem, warm_start=start)
    return families.grade(problem, result, expect), result


def _generated(script: str, model: Any) -> tuple[str, Result]:
    result = ways.run(script)
    return judge(model, result).grade, result


def attempt(trial: Trial) -> Outcome:
    run: Any = {"families": _family, "generated": _generated}.get(trial.group, _public)
    grade, result = run(*pickle.loads(trial.case))
    events = [row.event for row in result.trace if row.event]
    restarts = [event for event in events if event.startswith("restart")]
    return Outcome(grade, result.iterations, result.factorizations, restarts, "polish" in events)


def main() -> None:
    trials = [Trial(*trial) for trial in pickle.loads(Path(sys.argv[1]).read_bytes())]
    warm_up()
    threadpool_limits(1)
    with get_context("fork").Pool() as pool:
        Path(sys.argv[2]).write_text(
            json.dumps(pool.map(attempt, trials, chunksize=1 + len(trials) // 2000))
        )


if __name__ == "__main__":
    main()
