"""From a generator's name and a seed to a case, and from a case to its grade."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import ways
from .exact import RoundedError, number, pick
from .generators import GENERATORS
from .judge import Judgement, judge, optimum
from .model import Model
from .rewrites import REWRITES
from .tolerances import is_clear
from .ways import Way
from .writing import written

Step = tuple[str, int]
"""A rewrite's name, and the seed of its own choices."""

MOST_VARIABLES = 60

LARGEST_LIMIT = 1e19
"""The library reads a limit of 1e20 or more as infinite."""


@dataclass(frozen=True)
class Case:
    """`model` is what the rewrites in `steps` made of `original`."""

    original: Model
    steps: tuple[Step, ...]
    model: Model
    way: Way


def fair(model: Model) -> Model | None:
    """The model, if float64 holds its data exactly and its verdict is clear of the tolerances.

    The constant is first moved to the nearest float64, which moves the optimum by just as much.
    """
    model = model.with_objective(constant=number(float(model.objective.constant)))
    try:
        keywords = written(model)
    except RoundedError:
        return None
    limits = np.concatenate([keywords.get(key, []) for key in ("l", "u", "d", "lb", "ub")])
    if (abs(limits[np.isfinite(limits)]) > LARGEST_LIMIT).any():
        return None
    return model if model.n <= MOST_VARIABLES and is_clear(model) else None


def rewritten(original: Model, steps: Iterable[Step], way: Way) -> Case:
    """A rewrite that would make the model unfair is left out."""
    model, taken = original, []
    for name, seed in steps:
        if changed := fair(REWRITES[name](model, np.random.default_rng(seed))):
            model = changed
            taken.append((name, seed))
    return Case(original, tuple(taken), model, way)


def draw(generator: str, seed: int) -> Case:
    rng = np.random.default_rng([seed, zlib.crc32(generator.encode())])
    while not (original := fair(GENERATORS[generator](rng))):
        pass
    names = rng.choice(list(REWRITES), pick(rng, 0, 1, 2, 3, 4, 5), replace=False)
    steps = [(str(name), int(rng.integers(2**32))) for name in names]
    return rewritten(original, steps, ways.random_way(rng, original))


def attempt(case: Case) -> Judgement:
    source = ways.script(case.model, case.way)
    try:
        result = ways.run(source)
    except Exception as error:
        return Judgement("false", f"raised {type(error).__name__}", str(error))
    return judge(case.model, result)


def check(generator: str, seed: int) -> tuple[str, str]:
    """The grade of one seed's case, and what was wrong."""
    judgement = attempt(draw(generator, seed))
    return judgement.grade, str(judgement)


def snippet(case: Case) -> str:
    """A script that shows the failure."""
    model = case.model
    expected = f"optimal {optimum(model)!r}" if model.status == "optimal" else model.status
    lines = [f"# {attempt(case)}"]
    if case.steps:
        lines.append(f"# Rewrites: {', '.join(name for name, _ in case.steps)}")
    lines.append(ways.script(model, case.way))
    lines.append(f"print(result.status, result.objective)  # should be {expected}")
    return "\n".join(lines)
