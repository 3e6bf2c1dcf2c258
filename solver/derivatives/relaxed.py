"""How a relaxed solution answers a change, with the least move changing too.

It is the limit of minimising the objective plus θ times the cost of the moves, as θ grows. With
linear limits and `sum` a finite θ gives it exactly.
"""

import numpy as np
import scipy.sparse as sp

from ..engine.engine import Engine
from ..model.problem import Problem
from ..model.result import Result, Status
from ..model.start import WarmStart
from ..native.jit import Floats
from ..relaxing.engine import RelaxingEngine
from .sensitivity import AtSolution

IF_EXACT, IF_NOT = 10.0, 1e6
"""θ makes the first stage's duals this many times the second's."""

CONSTANT_DUALS = "The duals of a relaxed answer are not unique, so they are taken to be constant."


class AtRelaxed:
    def __init__(self, engine: RelaxingEngine, smoothing: float) -> None:
        assert engine.stages and engine.solved
        (first, second), problem = engine.solved, engine.workspace.problem
        self._elastic = elastic = engine.stages.elastic
        proof = WarmStart.fit(first, engine.stages.first(problem).workspace.problem)
        pulls = np.concatenate([getattr(second, key) for key in WarmStart._fields[1:]])
        theta = (1.0 + np.abs(pulls).max()) * (
            1.0 + 1.0 / max(np.abs(part).max(initial=0.0) for part in proof[1:])
        )
        theta = max(theta, engine.stages.theta)
        theta *= IF_NOT if elastic.squares or engine.stages.faces else IF_EXACT
        theta *= -1.0 if problem.maximize else 1.0
        cost, count = elastic.cost_keys(), elastic.weights.size
        penalised = Problem(
            elastic.padded(problem.Q) + theta * cost.get("Q", sp.csc_array((proof.x.size,) * 2)),
            np.append(problem.q, np.zeros(count)) + theta * cost["q"],
            maximize=problem.maximize,
            **elastic.constraints,
            **elastic.limits(problem),
        )
        assert second.x is not None
        start = WarmStart(second.x[: proof.x.size], *(theta * part for part in proof[1:]))
        own = Engine(penalised, engine.settings.model_copy(update={"relax": None}))
        _require_optimal(own.solve(start))
        self._inner = inner = AtSolution(own, smoothing)
        self._size = proof.x.size + elastic.at.size
        self.x, self.w = inner.x[: elastic.n], self._gathered(inner.w)

    @property
    def warnings(self) -> list[str]:
        return self._inner.warnings

    def _gathered(self, w: Floats) -> Floats:
        linear = self._elastic.gathered(w, w[self._inner.x.size :])
        return np.append(linear, w[self._size :])

    def _spread(self, h: Floats) -> Floats:
        elastic = self._elastic
        own = h[: elastic.n], np.zeros(elastic.weights.size), h[elastic.at]
        return np.concatenate((*own, h[elastic.linear_weights.size :]))

    def respond(self, g: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        padded = np.append(g, np.zeros(self._elastic.weights.size))
        dx, below, above = self._inner.respond(padded, self._spread(lower), self._spread(upper))
        return dx[: g.size], self._gathered(below), self._gathered(above)


def _require_optimal(result: Result) -> None:
    if result.status is not Status.OPTIMAL:
        raise RuntimeError(
            "This relaxed answer has no derivative that can be trusted: with its moves as a "
            f"penalty, the problem ended {result.status}."
        )
