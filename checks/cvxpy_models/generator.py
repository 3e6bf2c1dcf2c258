"""Seeded random models, each built around a point that meets its constraints."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from . import atoms
from .model import Model, Point, value_at

_UNITS = 1e-3, 0.01, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4, 1e6
_KINDS = "free", "free", "nonneg", "nonpos", "box", "half_open", "symmetric", "diag"


def random_model(seed: int, exponential: bool = False) -> Model:
    """A third of the models have units other than 1. About one in six has no solution.

    With `exponential`, most atoms and cones are exponential or power ones.
    """
    return _Builder(np.random.default_rng(seed), exponential).model()


class _Builder:
    def __init__(self, rng: np.random.Generator, exponential: bool) -> None:
        self.exponential = exponential
        self.rng, self.has_units = rng, rng.random() < 1 / 3
        self.has_parameters = rng.random() < 0.3
        self.parameter_count = 0
        self.point: Point = {}
        self.variables = [self.variable(name) for name in "xyz"[: rng.integers(1, 4)]]
        self.cost_unit = self.unit()

    def model(self) -> Model:
        rng = self.rng
        terms = [self.term() for _ in range(rng.integers(1, 4))]
        constraints = [self.constraint() for _ in range(rng.integers(0, 4))]
        if rng.random() < 0.9:  # the others may be unbounded, or only approach their optimum
            for variable, unit in self.variables:
                if rng.random() < 0.5:
                    constraints += [variable >= -5 * unit, variable <= 5 * unit]
                else:
                    terms.append(self.cost_unit / unit**2 * cp.sum_squares(variable))
        witnesses, fate = [self.point], rng.random()
        if fate < 0.08:
            constraints += self.contradiction()
        elif fate < 0.14:
            runaway = cp.Variable(name="t")
            slowly = cp.log if self.exponential else cp.sqrt
            terms.append(-self.cost_unit * (runaway if rng.random() < 0.8 else slowly(runaway)))
            used = self.convex()[0]
            constraints.append(used <= runaway)
            self.point[runaway.id] = np.array(np.abs(value_at(used, self.point)).max() + 1)
            witnesses.append(self.point | {runaway.id: np.array(1e60)})
        return Model(terms, constraints, bool(rng.random() < 0.3), self.cost_unit, witnesses)

    def pick(self, choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def unit(self) -> float:
        return self.pick(_UNITS) if self.has_units else 1.0

    def numbers(self, *shape: int) -> Any:
        """Round numbers, of which sometimes many are zero."""
        values = self.rng.normal(size=shape).round(1)
        return values * (self.rng.random(shape) < self.pick((1, 1, 0.5))) + 0.0

    def given(self, value: Any, **sign: bool) -> Any:
        """The value itself, or a parameter that holds it."""
        if not self.has_parameters or self.rng.random() < 0.6:
            return value
        self.parameter_count += 1
        return cp.Parameter(np.shape(value), f"p{self.parameter_count}", value=value, **sign)

    def variable(self, name: str) -> tuple[Any, float]:
        kind, unit, n = self.pick(_KINDS), self.unit(), int(self.rng.integers(2, 7))
        shape = (3, 3) if kind in ("symmetric", "diag") else self.pick([(), (n,), (n,), (2, 3)])
        value = unit * self.rng.uniform(-2, 2, shape).round(1)
        attributes: dict[str, Any] = {kind: True}
        if kind in ("nonneg", "nonpos"):
            value = np.abs(value) if kind == "nonneg" else -np.abs(value)
        elif kind in ("symmetric", "diag"):
            value = (value + value.T) / 2 if kind == "symmetric" else np.diag(np.diag(value))
        elif kind == "box":
            attributes = {"bounds": [self.given(value - unit), self.given(2.5 * unit)]}
        elif kind == "half_open":
            lower = np.where(self.rng.random(shape) < 0.5, -np.inf, value - unit / 2)
            attributes = {"bounds": [lower if shape else float(lower), None]}
        else:
            attributes = {}
        variable = cp.Variable(shape, name, **attributes)
        self.point[variable.id] = np.asarray(value)
        # A diagonal variable's value is sparse, and CVXPY cannot evaluate most atoms of that.
        return variable @ np.eye(3) if kind == "diag" else variable, unit

    def entries(self) -> tuple[Any, float]:
        """A vector of at least two entries that is linear in one variable, and its unit."""
        x, unit = self.pick(self.variables)
        if x.ndim == 0:
            return x * np.array([1.0, -0.5, 2.0]), unit
        if x.ndim == 1:
            return self.pick([x, x, x, x[::-1], np.tri(x.size) @ x]), unit
        weights = sp.csc_array(self.numbers(*x.shape) + np.eye(*x.shape))
        views = [
            *(cp.vec(x, order="F"), x[1], x[:, 0], cp.sum(x, axis=0), x @ self.numbers(3)),
            cp.vec(cp.multiply(weights, x), order="C"),
        ]
        return self.pick(views), unit

    def linear(self, size: float) -> Any:
        """A vector with entries of about this size."""
        (v, unit), m = self.entries(), int(self.rng.integers(2, 7))
        ratio, form = size / unit, self.rng.integers(6)
        if form == 0:
            return v if ratio == 1 else ratio * v
        if form == 1:
            return cp.multiply(self.given(ratio * self.numbers(v.size)), v)
        A = ratio * self.numbers(m, v.size)
        if form == 2:
            return cp.multiply(self.rng.choice([-1.0, 0.0, 1.0, 2.0], m), A @ v)
        if form == 3:
            return self.pick([2, -1, 0.5]) * (sp.csr_array(A) @ v)
        if form == 4:
            other, its_unit = self.entries()
            return A @ v + size / its_unit * self.numbers(m, other.size) @ other
        return self.given(A) @ v

    def convex(self) -> tuple[Any, float]:
        """An atom of an affine vector, and about how large its values are."""
        size = self.unit()
        v = self.linear(size)
        of_any, of_positive, share = atoms.OF_ANY_VECTOR, atoms.OF_A_POSITIVE_VECTOR, 0.75
        if self.exponential and self.rng.random() < 0.7:
            of_any, share = atoms.EXPONENTIAL_OF_ANY_VECTOR, 0.5
            of_positive = atoms.EXPONENTIAL_OF_A_POSITIVE_VECTOR
        if self.rng.random() < share:
            atom, offset = self.pick(of_any), size * self.numbers(v.size)
            typical = size * np.linspace(-1, 2, v.size)
        else:
            atom, typical = self.pick(of_positive), size * np.linspace(2, 0.5, v.size)
            offset = size * self.rng.uniform(0.5, 2, v.size).round(1) - value_at(v, self.point)
        magnitude = np.abs(value_at(atom(cp.Constant(typical), size, self.rng), {})).max()
        power_of_ten = 10 ** np.round(np.log10(magnitude)) if self.has_units and magnitude else 1
        return atom(v + self.given(offset), size, self.rng), float(power_of_ten)

    def term(self) -> Any:
        expression, magnitude = self.convex()
        if self.has_units and self.rng.random() < 0.2:
            magnitude = 1.0  # the term keeps its own unit, whatever the others have
        weight = self.pick([0.1, 0.5, 1.0, 1.0, 3.0]) * self.cost_unit / magnitude
        return self.given(weight, nonneg=True) * cp.sum(expression)

    def constraint(self) -> Any:
        kind, size = self.rng.random(), self.unit()
        if kind < 0.2:
            v = self.linear(size)
            v = self.pick([cp.sum(v), v[0], v[:2]])
            return v == self.given(value_at(v, self.point))
        if kind < 0.3 and self.exponential:
            return self.three_dimensional_cones(size)
        if kind < 0.3:
            u, t = self.linear(size) + size, cp.sum(self.linear(size))
            room = np.linalg.norm(value_at(u, self.point)) - value_at(t, self.point) + size / 2
            return cp.SOC(t + self.given(room), u)
        expression, magnitude = self.convex()
        room = magnitude * self.pick([0.05, 0.3, 1.0])
        return expression <= self.given(value_at(expression, self.point) + room)

    def three_dimensional_cones(self, size: float) -> Any:
        vectors = [self.linear(size)[:2] for _ in range(3)]
        is_power = self.rng.random() < 0.5
        inside = size * np.array([1, 2, -0.8] if is_power else [-0.5, 1, 1])
        x, y, z = (
            v + self.given(entry - value_at(v, self.point))
            for v, entry in zip(vectors, inside, strict=True)
        )
        powers = self.rng.choice([0.02, 0.3, 0.6, 0.98], 2)
        return cp.PowCone3D(x, y, z, powers) if is_power else cp.ExpCone(x, y, z)

    def contradiction(self) -> list[Any]:
        """A cap on a vector's size, and a floor on one entry that is too high for it."""
        size = self.unit()
        v = self.linear(size)
        caps = [
            *(cp.norm(v, p) <= size for p in (1, 2, "inf")),
            *(cp.sum_squares(v) <= size**2, cp.abs(v) <= size, cp.max(v) <= size),
        ]
        if self.exponential:
            caps = [cp.exp(v / size) <= np.e, cp.log_sum_exp(v / size) <= 1]
            caps += [cp.log(1 - v / size) >= -3, cp.pnorm(v, 3, approx=False) <= size]
        return [self.pick(caps), v[0] >= self.given(size * self.pick([1.1, 2.0]))]
