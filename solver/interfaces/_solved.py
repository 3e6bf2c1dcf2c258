"""A layer's batch, solved and ready for its backward pass."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..batch import SolvedBatch
from ..model import arrays
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.result import SOLVED, Result, Status
from ..model.settings import Settings
from ..model.updates import checked_updates, of_member
from ..repeated import Solver

CONE_KEYS = frozenset(("M", "b"))

_MOST_LISTED = 8


class Solved:
    """As `SolvedBatch`, but the cones' M and b may vary too, and an unsolved member raises.

    M varies by rows of its stored values. `shape` is that of the caller's own batch axes.
    """

    def __init__(
        self, problem: Problem, updates: dict[str, Any], settings: Settings, shape: tuple[int, ...]
    ) -> None:
        kind = SolvedBatch if CONE_KEYS.isdisjoint(updates) else _OneByOne
        try:
            self.results = results = kind(problem, updates, settings)
        except InputError as error:
            raise InputError(str(error).removeprefix("updates.")) from None
        if unsolved := results.unsolved:
            raise RuntimeError(_failure(results[unsolved[0]], unsolved, shape))

    def gradients(self, wanted: Iterable[str], smoothing: float, **seeds: Any) -> dict[str, Any]:
        """`seeds` are the loss's gradients in the results' fields."""
        gradients, notes = self.results.vjp(**seeds, wanted=wanted, smoothing=smoothing)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return gradients


def checked_smoothing(smoothing: Any) -> float:
    """Refused in the forward pass, where the caller can still be seen."""
    if not isinstance(smoothing, int | float | np.floating) or not 0 <= smoothing < np.inf:
        raise InputError(f"smoothing is {smoothing!r}; it must be a finite number from 0.")
    return float(smoothing)


def _failure(first: Result, unsolved: list[int], shape: tuple[int, ...]) -> str:
    places = [tuple(map(int, np.unravel_index(at, shape or 1))) for at in unsolved[:_MOST_LISTED]]
    names = [str(place if len(place) > 1 else place[0]) for place in places]
    subject = f"Member {names[0]} of the batch" if shape else "The problem"
    text = f"{subject} ended {first.status}. {first.message}"
    if first.status == Status.PRIMAL_INFEASIBLE:
        text += " The setting relax finds the nearest answer, as far as the limits may move."
    if len(unsolved) > 1:
        rest = ", …" * (len(unsolved) > _MOST_LISTED)
        text += f" In all {len(unsolved)} members are not solved: {', '.join(names)}{rest}."
    return text


class _OneByOne:
    """What we need of `SolvedBatch`, with a `Solver` for each member."""

    def __init__(self, problem: Problem, updates: Mapping[str, Any], settings: Settings) -> None:
        self._varying = updates.keys()
        others = {key: stack for key, stack in updates.items() if key not in CONE_KEYS}
        others = others and checked_updates(problem, others)
        self._solvers = []
        for member in range(len(next(iter(updates.values())))):
            cones = dict(problem.cones or {})
            if "M" in updates:
                cones["M"] = arrays.sparse_copy(cones["M"])
                cones["M"].data = updates["M"][member]
            if "b" in updates:
                cones["b"] = updates["b"][member]
            try:
                own = problem.replace(cones=cones, **of_member(problem, others, member))
            except InputError as error:
                raise InputError(f"In member {member}: {error}") from None
            self._solvers.append(Solver(own, settings))
        self._results = [solver.solve() for solver in self._solvers]
        self.unsolved = [at for at, one in enumerate(self._results) if one.status not in SOLVED]

    def __getitem__(self, member: int) -> Result:
        return self._results[member]

    @property
    def x(self) -> np.ndarray:
        return np.array([result.x for result in self._results])

    def vjp(
        self, *, wanted: Iterable[str], smoothing: float, **seeds: Any
    ) -> tuple[dict[str, Any], list[str]]:
        parts: dict[str, list[Any]] = {key: [] for key in wanted}
        notes: dict[str, int] = {}
        for member, solver in enumerate(self._solvers):
            own = {field: stack[member] for field, stack in seeds.items()}
            found = solver.vjp(**own, smoothing=smoothing)
            notes = dict.fromkeys(found.warnings, member) | notes
            for key, stack in parts.items():
                part = (found.cones or {})[key] if key in CONE_KEYS else getattr(found, key)
                stack.append(part.data if sp.issparse(part) else part)
        return {
            key: np.array(stack) if key in self._varying else sum(stack)
            for key, stack in parts.items()
        }, [f"Member {member}: {note}" for note, member in notes.items()]
