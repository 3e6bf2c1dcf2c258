"""The two problems that lead to the nearest answer, kept from one solve to the next."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..engine.engine import Engine
from ..model.problem import Problem, Snapshot
from ..model.result import Residuals, Result
from ..model.settings import Settings
from ..model.start import WarmStart
from ..native.jit import Floats
from .elastic import Elastic
from .faces import Faces, peaks

LADDER = (0.0, 1e2, 1e8)
"""The multiples of the first stage's duals that are tried where a curved constraint presses."""

SLIGHT, NEAR = 1e-10, 1e-7
"""A limit presses if its force is above the first share of the largest, and x is within the second
share of its own size from it."""


class Duals(NamedTuple):
    """Those of the user's activities, cones and quadratic rows."""

    linear: Floats
    y_cones: Floats
    y_quadratic: Floats

    def plus(self, factor: float, other: "Duals") -> "Duals":
        return Duals(*(own + factor * part for own, part in zip(self, other, strict=True)))

    @property
    def size(self) -> float:
        return max(np.abs(part).max(initial=0.0) for part in self)

    def at(self, x: Floats, rows: int) -> WarmStart:
        z, y, y_eq = (
            self.linear[: x.size],
            self.linear[x.size :][:rows],
            self.linear[x.size + rows :],
        )
        return WarmStart(x, y, y_eq, z, self.y_cones, self.y_quadratic)


class Stages:
    """The first minimises the cost of the moves, and the second the user's objective.

    A point has the least cost exactly if it is on each limit that has a dual in the first stage,
    and under `squares` has the same moves. So the second stage makes those limits equalities.
    """

    def __init__(self, elastic: Elastic, problem: Snapshot, settings: Settings) -> None:
        self.elastic, self._settings = elastic, settings.model_copy(update={"relax": None})
        first = Problem(**elastic.cost_keys(), **elastic.constraints, **elastic.limits(problem))
        exact = {key: min(getattr(settings, key), 1e-8) or 1e-8 for key in ("eps_abs", "eps_rel")}
        self._first = Engine(first, self._settings.model_copy(update=exact))
        self._second: Engine | None = None
        self.faces: Faces | None = None
        self.theta = 0.0
        """The least weight of the moves' cost at which the answer is that of a penalty."""
        self._A = sp.csr_array(elastic.constraints["A"])
        self._peaks = np.append(np.ones(self._A.shape[1]), peaks(self._A))

    def first(self, problem: Snapshot) -> Engine:
        self._limits = self.elastic.limits(problem)
        _update(self._first, self._limits)
        return self._first

    def second(self, problem: Snapshot, first: Result) -> Engine:
        assert first.x is not None and first.y is not None and first.z is not None
        elastic, size, limits = self.elastic, first.x.size, self._limits
        self._proof = w = np.concatenate((first.z, first.y))
        a, forces = np.concatenate((first.x, self._A @ first.x)), np.abs(w) * self._peaks
        lo, hi = (
            np.concatenate((limits[own], limits[rows])) for own, rows in (("lb", "l"), ("ub", "u"))
        )
        is_on = np.abs(a - np.where(w > 0.0, lo, hi)) <= NEAR * (
            self._peaks * np.abs(first.x).max()
        )
        self._pressed = is_on & (forces > SLIGHT * forces.max())
        held = self._pressed.copy()
        held[elastic.n : size] |= elastic.squares
        lo[held] = hi[held] = a[held]  # and not the limit, which the point may miss by rounding
        keys: dict[str, Any] = {"lb": lo[:size], "ub": hi[:size], "l": lo[size:], "u": hi[size:]}
        keys["q"] = np.concatenate((problem.q, np.zeros(size - elastic.n)))
        if self._second is None:
            own: dict[str, Any] = elastic.constraints | {
                "constant": problem.constant,
                "maximize": problem.maximize,
            }
            self._second = Engine(Problem(elastic.padded(problem.Q), **own, **keys), self._settings)
        else:
            _update(self._second, keys)
        curved = problem.cones or problem.quadratic_rows
        self.faces = (Faces(self._first.workspace.problem, first) or None) if curved else None
        if self.faces is None:
            return self._second
        return Engine(self.faces.imposed_on(self._second.workspace.problem), self._settings)

    def duals(self, problem: Snapshot, first: Result, second: Result) -> tuple[Duals, Duals]:
        """The answer's, and the first stage's with the signs that they have there.

        Those prove that the moved limits leave no interior, so any multiple of them may be added.
        The least is, that gives each limit which was made an equality a dual of its own sign.
        """
        assert second.y is not None and second.z is not None
        assert first.y_cones is not None and first.y_quadratic is not None
        sense, size = -1.0 if problem.maximize else 1.0, self._A.shape[1]
        w, proof = np.concatenate((second.z[:size], second.y)), sense * self._proof
        self.theta = (-w[self._pressed] / proof[self._pressed]).max(initial=0.0)
        curved: Any = (
            self.faces.duals(second) if self.faces else (second.y_cones, second.y_quadratic)
        )
        linear = [self.elastic.gathered(part, part[size:]) for part in (w, proof * self._pressed)]
        shown = Duals(linear[1], sense * first.y_cones, sense * first.y_quadratic)
        return Duals(linear[0], *curved).plus(self.theta, shown), shown

    def nearly_optimal(
        self, problem: Snapshot, point: Floats, duals: Duals, proof: Duals
    ) -> tuple[Duals, Residuals, float]:
        """A curve that only touches may have no multiplier, but large ones come ever nearer to it.

        Returns the first that pass, or else the last, with their residuals and their error.
        """
        x, t = point[: self.elastic.n], point[self.elastic.n :][: self.elastic.weights.size]
        judge, unit = (
            Engine(self.elastic.moved(problem, t), self._settings),
            duals.size / proof.size,
        )
        for factor in LADDER:
            trial = duals.plus(unit * factor, proof)
            residuals, error = judge.examine(trial.at(x, problem.l.size))
            if error <= 1.0:
                break
        return trial, residuals, error


def _update(engine: Engine, vectors: dict[str, Floats]) -> None:
    workspace = engine.workspace
    workspace.take_vectors(workspace.problem.with_checked_vectors(vectors), vectors)
