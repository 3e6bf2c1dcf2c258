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
from .faces import Faces

LADDER = (0.0, 1e2, 1e8)
"""The multiples of the first stage's duals that are tried where a curved constraint presses."""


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
    """The first minimises the cost of the moves. The second keeps that cost, and has the user's
    objective. Under `squares` the least move is unique, so the second fixes it."""

    def __init__(self, elastic: Elastic, problem: Snapshot, settings: Settings) -> None:
        self.elastic, self._settings = elastic, settings.model_copy(update={"relax": None})
        first = Problem(**elastic.cost_keys(), **elastic.constraints, **elastic.limits(problem))
        exact = {key: min(getattr(settings, key), 1e-8) or 1e-8 for key in ("eps_abs", "eps_rel")}
        self._first = Engine(first, self._settings.model_copy(update=exact))
        self._second: Engine | None = None
        self.faces: Faces | None = None

    def first(self, problem: Snapshot) -> Engine:
        self._limits = self.elastic.limits(problem)
        _update(self._first, self._limits)
        return self._first

    def second(self, problem: Snapshot, first: Result) -> Engine:
        assert first.x is not None
        elastic, keys, t = self.elastic, self._limits, first.x[self.elastic.n :]
        keys["q"] = np.append(problem.q, 0.0 * t)
        if elastic.squares:
            keys["lb"][elastic.n :] = keys["ub"][elastic.n :] = t
        else:
            keys["l"], keys["u"] = (
                np.append(keys["l"], -np.inf),
                np.append(keys["u"], elastic.cost(t)),
            )
        if self._second is None:
            self._second = Engine(self._second_problem(problem, keys), self._settings)
        else:
            _update(self._second, keys)
        curved = problem.cones or problem.quadratic_rows
        self.faces = (Faces(self._first.workspace.problem, first) or None) if curved else None
        if self.faces is None:
            return self._second
        return Engine(self.faces.imposed_on(self._second.workspace.problem), self._settings)

    def _second_problem(self, problem: Snapshot, vectors: dict[str, Floats]) -> Problem:
        elastic = self.elastic
        keys: dict[str, Any] = elastic.constraints | vectors
        if not elastic.squares:
            keys["A"] = sp.vstack((keys["A"], sp.csr_array(elastic.cost_keys()["q"][None])))
        Q = elastic.padded(problem.Q)
        return Problem(Q, constant=problem.constant, maximize=problem.maximize, **keys)

    def duals(self, problem: Snapshot, first: Result, second: Result) -> tuple[Duals, Duals]:
        """The second stage's, and the first's with the signs that they have there.

        Those prove that the moved limits leave no interior, so any multiple of them may be added.
        """
        sense, elastic = -1.0 if problem.maximize else 1.0, self.elastic
        curved: Any = (
            self.faces.duals(second) if self.faces else (second.y_cones, second.y_quadratic)
        )
        proof: Any = elastic.linear_duals(first), first.y_cones, first.y_quadratic
        return Duals(elastic.linear_duals(second), *curved), Duals(
            *(sense * part for part in proof)
        )

    def with_right_signs(self, duals: Duals, proof: Duals) -> Duals:
        """An equality that has moved presses on one side only."""
        pressed = np.abs(proof.linear) > 1e-7 * proof.size
        factor = (-duals.linear[pressed] / proof.linear[pressed]).max(initial=0.0)
        return duals.plus(factor, proof) if factor else duals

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
