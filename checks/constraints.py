"""Rows, cones and quadratic rows in exact arithmetic, each with its dual.

Every kind answers the same questions:

- `force(x)`: its term on the right of the stationarity equation, `Qx + q = Σ force`.
- `complementarity(x)`: its dual times its slack, which is not negative where it holds.
- `violation(x)`: by how much x breaks it. The sign is exact.
- `terms(size)`: the magnitudes summed in it, at a point whose entries have that size.
- `recedes(ray)`: whether it goes on holding along a direction.
- `mapped(columns)` and `shifted(origin)`: itself in other variables.
- `times(k)` and `with_dual_times(k)`: its data, or its dual, multiplied by a positive number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from . import membership, symmetric
from .exact import INF, Array, Number, ratio

Columns: TypeAlias = Callable[[Array], Array]
"""For a change of variables x = Tx', the map from M to MT. It acts on the last axis."""


def outside(s: Array) -> float:
    """‖u‖ − t for s = (t, u), without the cancellation."""
    square = s[1:] @ s[1:]
    if s[0] <= 0:
        return math.sqrt(square) - float(s[0])
    return float(square - s[0] ** 2) / (math.sqrt(square) + float(s[0]))


def mirrored(s: Array) -> Array:
    """(t, −u), which is complementary to a point (t, u) on the cone's surface."""
    return np.append(s[:1], -s[1:])


@dataclass(frozen=True, eq=False)
class Parabola:
    """The convex function ½·weight·‖Fx‖² + qᵀx + constant."""

    F: Array
    q: Array
    constant: Number = 0
    weight: Number = 1

    @property
    def Q(self) -> Array:
        return self.F.T @ self.F * self.weight

    def __call__(self, x: Array) -> Number:
        image = self.F @ x
        return ratio(self.weight * (image @ image), 2) + self.q @ x + self.constant

    def gradient(self, x: Array) -> Array:
        return self.weight * (self.F @ x) @ self.F + self.q

    def terms(self, size: Array) -> Number:
        """The magnitudes summed in it, without the constant."""
        return Parabola(abs(self.F), abs(self.q), 0, self.weight)(size)

    def variation(self, x: Array, step: Array) -> Number:
        """The most that it changes when each entry of x moves by up to its step."""
        return replace(self, q=self.gradient(x)).terms(step)

    def is_flat_along(self, ray: Array) -> bool:
        return not (self.F @ ray).any()

    def mapped(self, columns: Columns) -> Self:
        return replace(self, F=columns(self.F), q=columns(self.q))

    def shifted(self, origin: Array) -> Self:
        return replace(self, q=self.gradient(origin), constant=self(origin))

    def times(self, k: Number) -> Self:
        return replace(self, q=self.q * k, constant=self.constant * k, weight=self.weight * k)

    def stretched(self, k: Number) -> Self:
        """k²·f(x/k)."""
        return replace(self, q=self.q * k, constant=self.constant * k**2)


@dataclass(frozen=True, eq=False)
class Row:
    """lower ≤ aᵀx ≤ upper. The dual is positive on the lower limit.

    `form` says where it is written if it fits there: in A, in C or among the bounds.
    """

    a: Array
    lower: Number = -INF
    upper: Number = INF
    dual: Number = 0
    form: Literal["row", "equality", "bound"] = "row"

    @property
    def dual_size(self) -> Number:
        return abs(self.dual)

    def dual_is_feasible(self) -> bool:
        return not self.dual or abs(self.lower if self.dual > 0 else self.upper) < INF

    def force(self, x: Array) -> Array:
        return self.a * self.dual

    def complementarity(self, x: Array) -> Number:
        limit = self.lower if self.dual > 0 else self.upper
        return self.dual * (self.a @ x - limit) if self.dual else 0

    def violation(self, x: Array) -> float:
        value = self.a @ x
        return float(max(self.lower - value, value - self.upper))

    def terms(self, size: Array) -> Number:
        return abs(self.a) @ size

    def recedes(self, ray: Array) -> bool:
        slope: Number = self.a @ ray
        return (slope >= 0 or self.lower == -INF) and (slope <= 0 or self.upper == INF)

    def mapped(self, columns: Columns) -> Self:
        return replace(self, a=columns(self.a))

    def shifted(self, origin: Array) -> Self:
        value = self.a @ origin
        return replace(self, lower=self.lower - value, upper=self.upper - value)

    def times(self, k: Number) -> Self:
        """A negative k swaps the sides."""
        lower, upper = sorted((self.lower * k, self.upper * k))
        return replace(self, a=self.a * k, lower=lower, upper=upper, dual=ratio(self.dual, k))

    def with_dual_times(self, k: Number) -> Self:
        return replace(self, dual=self.dual * k)


@dataclass(frozen=True, eq=False)
class Conic:
    """Mx + b lies in a cone, which a subclass names."""

    M: Array
    b: Array
    dual: Array

    def outside(self, s: Array, dual: bool = False) -> float:
        """How far s is outside the cone, or its dual. The sign is exact."""
        raise NotImplementedError

    @property
    def dual_size(self) -> Number:
        return abs(self.dual).max()

    def dual_is_feasible(self) -> bool:
        return self.outside(self.dual, dual=True) <= 0

    def slack(self, x: Array) -> Array:
        return self.M @ x + self.b

    def force(self, x: Array) -> Array:
        return self.dual @ self.M

    def complementarity(self, x: Array) -> Number:
        return self.dual @ self.slack(x)

    def violation(self, x: Array) -> float:
        return self.outside(self.slack(x))

    def terms(self, size: Array) -> Number:
        return (abs(self.M) @ size).sum()

    def recedes(self, ray: Array) -> bool:
        return self.outside(self.M @ ray) <= 0

    def mapped(self, columns: Columns) -> Self:
        return replace(self, M=columns(self.M))

    def shifted(self, origin: Array) -> Self:
        return replace(self, b=self.slack(origin))

    def times(self, k: Number) -> Self:
        return replace(self, M=self.M * k, b=self.b * k, dual=self.dual * ratio(1, k))

    def with_dual_times(self, k: Number) -> Self:
        return replace(self, dual=self.dual * k)


@dataclass(frozen=True, eq=False)
class Cone(Conic):
    """Mx + b = (t, u) has t ≥ ‖u‖. With `as_row` it is written ‖u‖² − t² ≤ 0 if it fits."""

    as_row: bool = False

    def outside(self, s: Array, dual: bool = False) -> float:
        return outside(s)


@dataclass(frozen=True, eq=False)
class Nonsymmetric(Conic):
    """A power cone with this α, or with 0 an exponential cone."""

    power: Number = 0

    def outside(self, s: Array, dual: bool = False) -> float:
        return membership.violation(self.power, membership.from_dual(self.power, s) if dual else s)


@dataclass(frozen=True, eq=False)
class Semidefinite(Conic):
    """Mx + b is a matrix's upper triangle. The dual has its entries off the diagonal doubled."""

    def outside(self, s: Array, dual: bool = False) -> float:
        off = symmetric.off_diagonal(s.size)
        return symmetric.violation(np.where(off, s * ratio(1, 2), s) if dual else s)


@dataclass(frozen=True, eq=False)
class QuadraticRow:
    """f(x) ≤ 0, with a dual that is not negative."""

    f: Parabola
    dual: Number = 0

    @property
    def dual_size(self) -> Number:
        return self.dual

    def dual_is_feasible(self) -> bool:
        return self.dual >= 0

    def force(self, x: Array) -> Array:
        return self.f.gradient(x) * -self.dual

    def complementarity(self, x: Array) -> Number:
        return -self.dual * self.f(x)

    def violation(self, x: Array) -> float:
        return float(self.f(x))

    def terms(self, size: Array) -> Number:
        return self.f.terms(size)

    def recedes(self, ray: Array) -> bool:
        return self.f.is_flat_along(ray) and bool(self.f.q @ ray <= 0)

    def mapped(self, columns: Columns) -> Self:
        return replace(self, f=self.f.mapped(columns))

    def shifted(self, origin: Array) -> Self:
        return replace(self, f=self.f.shifted(origin))

    def times(self, k: Number) -> Self:
        return replace(self, f=self.f.times(k), dual=ratio(self.dual, k))

    def with_dual_times(self, k: Number) -> Self:
        return replace(self, dual=self.dual * k)


Constraint: TypeAlias = Row | Conic | QuadraticRow


def squares_cone(u: Array, v: Array, w: Array, x: Array, dual: Number) -> Cone:
    """‖u‖² ≤ vw as CVXPY writes it: the cone (v + w, v − w, 2u).

    Each of u, v and w is affine, with its constant last. `dual` is that of vw − ‖u‖² ≥ 0, and must
    be zero unless x is on the surface.
    """
    forms = np.vstack((v + w, v - w, 2 * u))
    return Cone(forms[:, :-1], forms[:, -1], mirrored(forms @ np.append(x, 1)) * ratio(dual, 2))
