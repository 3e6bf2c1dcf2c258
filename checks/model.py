"""A problem in exact arithmetic, together with the proof of its answer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from .constraints import Columns, Conic, Constraint, Parabola, QuadraticRow, Row
from .exact import Array, Number, exact, zeros


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise the objective within the constraints. The proof depends on the status:

    - `optimal`: x and the constraints' duals meet the optimality conditions.
    - `primal_infeasible`: the duals are a Farkas certificate. The sum of dual times slack is
      greatest at x, and is negative there.
    - `dual_infeasible`: x is feasible, and the objective falls without end along `ray`.

    `unit` is the size of a large move in each variable. `maximize` and `sparse` change only how the
    problem is written.
    """

    objective: Parabola
    constraints: tuple[Constraint, ...]
    x: Array
    unit: Array
    ray: Array
    status: Literal["optimal", "primal_infeasible", "dual_infeasible"] = "optimal"
    maximize: bool = False
    sparse: bool = False

    @property
    def n(self) -> int:
        return self.x.size

    @property
    def objective_dual(self) -> int:
        """The objective's multiplier in the proof. A certificate does not involve it."""
        return int(self.status == "optimal")

    @property
    def rows(self) -> list[Row]:
        return [c for c in self.constraints if isinstance(c, Row)]

    def force(self) -> Array:
        return sum((c.force(self.x) for c in self.constraints if c.dual_size), zeros(self.n))

    def complementarity(self) -> Number:
        return sum(c.complementarity(self.x) for c in self.constraints)

    def is_proved(self) -> bool:
        """Whether the proof holds, with no tolerance."""
        feasible = all(c.violation(self.x) <= 0 for c in self.constraints)
        if self.status == "dual_infeasible":
            falls = self.objective.is_flat_along(self.ray) and bool(self.objective.q @ self.ray < 0)
            return feasible and falls and all(c.recedes(self.ray) for c in self.constraints)
        if not all(c.dual_is_feasible() for c in self.constraints):
            return False
        if (self.objective.gradient(self.x) * self.objective_dual != self.force()).any():
            return False
        if self.status == "optimal":
            return feasible and self.complementarity() == 0
        return self.complementarity() < 0

    def planted(self) -> Self:
        """With the linear cost that makes x stationary."""
        q = self.objective.q + self.force() - self.objective.gradient(self.x)
        return self.with_objective(q=exact(q))

    def with_objective(self, **changes: Any) -> Self:
        return replace(self, objective=replace(self.objective, **changes))

    def with_constraints(self, *more: Constraint) -> Self:
        return replace(self, constraints=(*self.constraints, *more))

    def without(self, index: int) -> Self:
        return replace(self, constraints=self.constraints[:index] + self.constraints[index + 1 :])

    def with_each(self, kind: Any, change: Callable[[Any], Iterable[Constraint]]) -> Self:
        """With each constraint of a kind replaced by those that `change` gives for it."""
        parts = (change(c) if isinstance(c, kind) else [c] for c in self.constraints)
        return replace(self, constraints=tuple(c for part in parts for c in part))

    def mapped(self, columns: Columns, inverse: Columns, unit: Array) -> Self:
        """In the variables x' with x = Tx'. `inverse` takes a point or a ray x to an x'."""
        return replace(
            self,
            objective=self.objective.mapped(columns),
            constraints=tuple(c.mapped(columns) for c in self.constraints),
            x=inverse(self.x),
            ray=inverse(self.ray),
            unit=unit,
        )

    def with_variables(self, x: Any, unit: Any, ray: Any = 0) -> Self:
        """With more variables, last, which nothing uses yet."""
        count = len(x)

        def padded(M: Array) -> Array:
            return np.concatenate((M, zeros(*M.shape[:-1], count)), axis=-1)

        wider = self.mapped(padded, padded, np.append(self.unit, zeros(count) + unit))
        return replace(
            wider, x=np.append(self.x, exact(x)), ray=np.append(self.ray, zeros(count) + ray)
        )

    def shifted(self, origin: Array) -> Self:
        """In the variables x − origin."""
        return replace(
            self,
            objective=self.objective.shifted(origin),
            constraints=tuple(c.shifted(origin) for c in self.constraints),
            x=self.x - origin,
        )

    def sheared(self, j: int, v: Array) -> Self:
        """In the variables x' with x = x' + v·x'ⱼ, for a v whose entry j is zero."""
        pivot = exact(np.arange(self.n) == j)
        return self.mapped(
            lambda M: M + np.multiply.outer(M @ v, pivot),
            lambda x: x - v * x[j],
            self.unit + abs(v) * self.unit[j],
        )

    def with_cost_times(self, k: Number) -> Self:
        scaled = self.with_each(Constraint, lambda c: [c.with_dual_times(k)])
        return replace(scaled, objective=self.objective.times(k))

    def stretched(self, k: Number) -> Self:
        """With the same matrices, and x and every limit k times larger."""

        def stretch(c: Constraint) -> list[Constraint]:
            if isinstance(c, Row):
                return [replace(c, lower=c.lower * k, upper=c.upper * k, dual=c.dual * k)]
            if isinstance(c, Conic):
                return [replace(c, b=c.b * k, dual=c.dual * k)]
            return [QuadraticRow(c.f.stretched(k), c.dual)]

        return replace(
            self.with_each(Constraint, stretch),
            objective=self.objective.stretched(k),
            x=self.x * k,
            unit=self.unit * k,
        )


def unconstrained(x: Array, unit: Any = 10) -> Model:
    """A model with no cost and no constraints, to build on."""
    n = x.size
    return Model(Parabola(zeros(0, n), zeros(n)), (), x, zeros(n) + unit, zeros(n))
