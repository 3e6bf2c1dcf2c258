"""A model as a list of parts, and its own objective and constraints evaluated at a point."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

Point = dict[int, np.ndarray]
"""The value of each variable, by its id."""

TIP = 1e-10
"""A numerator of `quad_over_lin` this small counts as 0 where the denominator is not positive."""


class Evaluation(NamedTuple):
    cost: float
    """The objective, negated when it is maximised."""
    size: float
    """The sum of its terms' magnitudes."""
    violation: float
    """The most by which a constraint or an atom's domain is missed, over one plus its sides."""


@dataclass(frozen=True)
class Model:
    """Minimise the sum of `terms`, or maximise the sum of their negatives."""

    terms: list[Any]
    constraints: list[Any]
    maximize: bool = False
    cost_unit: float = 1.0
    witnesses: list[Point] = field(default_factory=list)
    """Points that the model was built around. They prove something only once they are evaluated."""

    def problem(self) -> cp.Problem:
        if self.maximize:
            return cp.Problem(cp.Maximize(sum(-term for term in self.terms)), self.constraints)
        return cp.Problem(cp.Minimize(sum(self.terms)), self.constraints)

    def with_one_part_less(self) -> Iterator["Model"]:
        for key in "constraints", "terms":
            parts = getattr(self, key)
            for at in range(len(parts)):
                smaller = replace(self, **{key: parts[:at] + parts[at + 1 :]})
                if smaller.problem().variables():
                    yield smaller

    def near(self, point: Point, width: float = 1.0) -> "Model":
        """This model in a box around a point. If it is optimal there, it is optimal everywhere."""
        box = [
            cp.abs(variable - point[variable.id]) <= width * (1 + np.abs(point[variable.id]).max())
            for variable in self.problem().variables()
        ]
        return replace(self, constraints=self.constraints + box)

    def evaluate(self, point: Point) -> Evaluation:
        misses = [0.0]
        attributes = [rule for variable in self.problem().variables() for rule in variable.domain]
        with np.errstate(all="ignore"):
            terms = [_value(term, point, misses).item() for term in self.terms]
            for constraint in (*self.constraints, *attributes):
                misses.append(
                    _miss(constraint, [_value(a, point, misses) for a in constraint.args])
                )
        violation = float(np.nan_to_num(misses, nan=np.inf).max())
        return Evaluation(sum(terms), sum(map(abs, terms)), violation)

    def __str__(self) -> str:
        problem = self.problem()
        lines = ["maximise the negative of the sum of" if self.maximize else "minimise the sum of"]
        lines += [f"  {term}" for term in self.terms]
        lines += ["subject to", *(f"  {constraint}" for constraint in self.constraints), "where"]
        for variable in problem.variables():
            attributes = {key: value for key, value in variable.attributes.items() if value}
            lines.append(f"  {variable} has the shape {variable.shape} and {attributes}")
        lines += [f"  {parameter} = {parameter.value}" for parameter in problem.parameters()]
        return "\n".join(" ".join(line.split("\n")) for line in lines)


def value_at(expression: Any, point: Point) -> np.ndarray:
    return _value(expression, point, [])


def dense(value: Any) -> np.ndarray:
    return np.asarray(value.toarray() if sp.issparse(value) else value, dtype=float)


def _value(node: Any, point: Point, misses: list[float]) -> np.ndarray:
    """An argument outside its atom's domain is moved to the edge, and the move counts as a miss."""
    if isinstance(node, cp.Variable):
        return point[node.id]
    if not node.args:
        return dense(node.value)
    values = [_value(argument, point, misses) for argument in node.args]
    if isinstance(node, cp.quad_over_lin) and values[1] <= 0 and np.abs(values[0]).max() <= TIP:
        misses.append(np.abs(values[0]).max())
        values[0] = 0 * values[0]  # the domain's only point with a denominator of 0
    # With these atoms, each rule of a domain gives a floor to one of the last arguments.
    for at in range(-len(node._domain()), 0):
        floor = np.nextafter(-1, 0) if isinstance(node, cp.log1p) else 1e-300
        misses.append((floor - values[at].min()) / (1 + np.abs(values[at]).max()))
        values[at] = np.maximum(values[at], floor)
    return dense(node.numeric(values)).reshape(node.shape)


def _miss(constraint: Any, sides: list[np.ndarray]) -> float:
    if len(sides) == 3:
        return _miss_of_cones(constraint, *sides)
    left, right = sides
    if isinstance(constraint, cp.SOC):
        left, right = np.linalg.norm(right, axis=constraint.axis), left
    excess = (
        np.abs(left - right) if isinstance(constraint, cp.constraints.Equality) else left - right
    )
    return float(np.max(excess) / (1 + max(np.abs(left).max(), np.abs(right).max())))


def _miss_of_cones(constraint: Any, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> float:
    """The least power of two, times the entries' size, that a step into the cones must have."""
    size = 1 + np.abs([x, y, z]).max()
    for share in 0.0, *2.0 ** np.arange(-40, 2):
        step = share * size
        if isinstance(constraint, cp.ExpCone):
            inside = (y + step > 0) & ((y + step) * np.exp((x - step) / (y + step)) <= z + step)
        else:
            power = constraint.alpha.value
            inside = (x + step) ** power * (y + step) ** (1 - power) >= np.abs(z)
        if inside.all():
            return float(share)
    return np.inf
