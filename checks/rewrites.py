"""Other ways to write a model that do not change its answer. Each carries the proof along."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .constraints import (
    Cone,
    Conic,
    Constraint,
    Nonsymmetric,
    Parabola,
    QuadraticRow,
    Row,
    squares_cone,
)
from .exact import (
    INF,
    Array,
    Number,
    Rng,
    exact,
    identity,
    integer,
    integers,
    magnitude,
    pick,
    power,
    power_of_two_near,
    ratio,
    zeros,
)
from .model import Model

Rewrite = Callable[[Model, Rng], Model]
REWRITES: dict[str, Rewrite] = {}


def rewrite(function: Rewrite) -> Rewrite:
    REWRITES[function.__name__] = function
    return function


def _with_images(model: Model, M: Array, b: Array, duals: Array) -> tuple[Model, Array]:
    """With new variables s, tied by equalities s = Mx + b that have these duals, and s as rows."""
    units = [unit or abs(offset) or 1 for unit, offset in zip(abs(M) @ model.unit, b, strict=True)]
    model = model.with_variables(M @ model.x + b, exact(units), M @ model.ray)
    ties = np.hstack((-M, identity(b.size)))
    rows = (Row(a, d, d, y, "equality") for a, d, y in zip(ties, b, duals, strict=True))
    return model.with_constraints(*rows), identity(model.n)[model.n - b.size :]


# Rows


@rewrite
def bounds_as_rows(model: Model, rng: Rng) -> Model:
    return model.with_each(Row, lambda c: [replace(c, form="row") if c.form == "bound" else c])


def _sides(c: Row) -> list[Row]:
    """Each finite side, as a row with only a lower limit."""
    sides = Row(c.a, c.lower, INF, max(c.dual, 0)), Row(-c.a, -c.upper, INF, max(-c.dual, 0))
    return [side for side in sides if side.lower > -INF]


@rewrite
def one_side_a_row(model: Model, rng: Rng) -> Model:
    """So an equality becomes two inequalities."""
    return model.with_each(Row, lambda c: [c] if c.form == "bound" else _sides(c))


@rewrite
def equalities_by_their_sum(model: Model, rng: Rng) -> Model:
    """Each is at least its value, and their sum at most its own."""
    equal = [c for c in model.rows if c.lower == c.upper and c.form != "bound"]
    if not equal:
        return model
    dual = min(0, *(c.dual for c in equal))
    total = Row(sum((c.a for c in equal), zeros(model.n)), -INF, sum(c.upper for c in equal), dual)
    loose = model.with_each(
        Row, lambda c: [Row(c.a, c.lower, INF, c.dual - dual) if c in equal else c]
    )
    return loose.with_constraints(total)


@rewrite
def repeated_constraints(model: Model, rng: Rng) -> Model:
    return model.with_each(
        Constraint, lambda c: [c, c.times(integer(rng, 1, 3)).with_dual_times(0)]
    )


@rewrite
def sums_of_rows(model: Model, rng: Rng) -> Model:
    rows = model.rows
    pairs = [(pick(rng, *rows), pick(rng, *rows)) for _ in rows[:3]]
    return model.with_constraints(
        *(Row(c.a + d.a, c.lower + d.lower, c.upper + d.upper) for c, d in pairs)
    )


@rewrite
def empty_rows(model: Model, rng: Rng) -> Model:
    lower, upper = pick(rng, (0, 0), (0, INF), (-1, 1), (-INF, INF))
    return model.with_constraints(
        Row(zeros(model.n), lower, upper, form=pick(rng, "row", "equality"))
    )


@rewrite
def rows_in_other_units(model: Model, rng: Rng) -> Model:
    def scaled(c: Row) -> list[Row]:
        return [c if c.form == "bound" else c.times(magnitude(rng, -3, 4) * pick(rng, -1, 1))]

    return model.with_each(Row, scaled)


@rewrite
def stand_ins(model: Model, rng: Rng) -> Model:
    """A large number where there is no bound, up to about 1e6 units away."""
    if model.status == "dual_infeasible":
        return model
    distance, bounds = 10 ** integer(rng, 2, 5), []
    for a, x, unit in zip(identity(model.n), model.x, model.unit, strict=True):
        big = 10 ** max(0, math.ceil(math.log10(2 * abs(x) + unit * distance)))
        bounds.append(Row(a, -big, big, form="bound"))
    return model.with_constraints(*bounds)


# Variables


@rewrite
def split_variables(model: Model, rng: Rng) -> Model:
    """x = x⁺ − x⁻."""
    split = model.mapped(
        lambda M: np.concatenate((M, -M), axis=-1),
        lambda x: np.maximum(np.append(x, -x), 0),
        np.tile(model.unit, 2),
    )
    return split.with_constraints(*(Row(a, 0, form="bound") for a in identity(split.n)))


@rewrite
def slack_variables(model: Model, rng: Rng) -> Model:
    rows = [c for c in model.rows if c.form != "bound"]
    if not rows:
        return model
    rest = model.with_each(Row, lambda c: [] if c in rows else [c])
    A, duals = np.array([c.a for c in rows]), exact([c.dual for c in rows])
    rest, slacks = _with_images(rest, A, zeros(len(rows)), -duals)
    return rest.with_constraints(
        *(replace(c, a=a, form="bound") for c, a in zip(rows, slacks, strict=True))
    )


@rewrite
def copied_variables(model: Model, rng: Rng) -> Model:
    """The objective reads a copy of x, tied to it by equalities."""
    duals = model.objective.gradient(model.x) * model.objective_dual
    wider = _with_images(model, identity(model.n), zeros(model.n), duals)[0]
    return replace(wider, objective=wider.objective.mapped(lambda M: np.roll(M, model.n, -1)))


@rewrite
def unused_variables(model: Model, rng: Rng) -> Model:
    unit = power_of_two_near(pick(rng, *model.unit))
    model = model.with_variables([0], unit)
    lower, upper = pick(rng, (-INF, INF), (0, INF), (0, 0), (-unit, unit))
    return model.with_constraints(Row(identity(model.n)[-1], lower, upper, form="bound"))


@rewrite
def variables_in_other_units(model: Model, rng: Rng) -> Model:
    k = exact([power(2, integer(rng, -10, 10)) for _ in model.x])
    inverse = exact([ratio(1, factor) for factor in k])
    scaled = model.mapped(lambda M: exact(M * k), lambda x: x * inverse, model.unit * inverse)

    def as_bound(c: Row) -> list[Row]:
        is_bound = c.form == "bound" and np.count_nonzero(c.a) == 1
        return [c.times(ratio(1, c.a.sum())) if is_bound else c]

    return scaled.with_each(Row, as_bound)


@rewrite
def shifted_origin(model: Model, rng: Rng) -> Model:
    """By up to 1e4 units."""
    step = exact([power_of_two_near(unit) for unit in model.unit]) * magnitude(rng, 0, 3)
    return model.shifted(integers(rng, -9, 9, model.n) * step)


@rewrite
def mixed_variables(model: Model, rng: Rng) -> Model:
    """A multiple of one variable is added to the others."""
    j = integer(rng, 0, model.n - 1)
    v = exact([power_of_two_near(ratio(unit, model.unit[j])) for unit in model.unit])
    return model.sheared(j, v * integers(rng, -1, 1, model.n) * (1 - identity(model.n)[j]))


@rewrite
def permuted(model: Model, rng: Rng) -> Model:
    order, places = rng.permutation(model.n), rng.permutation(len(model.constraints))
    model = model.mapped(lambda M: M[..., order], lambda x: x[order], model.unit[order])
    return replace(model, constraints=tuple(model.constraints[k] for k in places))


@rewrite
def sparse_storage(model: Model, rng: Rng) -> Model:
    return replace(model, sparse=True)


# The objective


@rewrite
def maximised(model: Model, rng: Rng) -> Model:
    """The most of its negative."""
    return replace(model, maximize=not model.maximize)


@rewrite
def with_constant(model: Model, rng: Rng) -> Model:
    """One that cancels the optimum, or one that dwarfs it."""
    f = model.objective
    large = f.terms(model.unit) * pick(rng, -1, 1) * 10 ** integer(rng, 0, 6)
    return model.with_objective(constant=pick(rng, f.constant - f(model.x), large))


@rewrite
def cost_in_other_units(model: Model, rng: Rng) -> Model:
    return model.with_cost_times(magnitude(rng, -4, 4))


def _epigraph(model: Model, f: Parabola) -> tuple[Model, Parabola]:
    """With a new last variable t at the value of f, and the function f − t."""
    unit = f.variation(model.x, model.unit) or 1
    wider = model.with_variables([f(model.x)], unit, f.q @ model.ray)
    return wider, replace(f, F=np.c_[f.F, zeros(len(f.F))], q=np.append(f.q, -1))


@rewrite
def cost_as_variable(model: Model, rng: Rng) -> Model:
    """Minimise t ≥ qᵀx in place of qᵀx."""
    model, excess = _epigraph(model, Parabola(zeros(0, model.n), model.objective.q))
    model = model.with_constraints(Row(-excess.q, 0, INF, model.objective_dual))
    return model.with_objective(q=identity(model.n)[-1])


@rewrite
def objective_as_row(model: Model, rng: Rng) -> Model:
    """Minimise t ≥ ½xᵀQx + qᵀx."""
    if not model.objective.F.any():
        return model
    model, excess = _epigraph(model, replace(model.objective, constant=0))
    model = model.with_constraints(QuadraticRow(excess, model.objective_dual))
    return model.with_objective(F=zeros(0, model.n), q=identity(model.n)[-1])


def _as_cone(model: Model, c: QuadraticRow, rng: Rng) -> Cone:
    """‖Fx‖² ≤ vw for an affine v and a number w. It is 1 unless v would be above 1e10·w."""
    f = c.f
    size = power_of_two_near((abs(f.F) @ (abs(model.x) + model.unit)).max() or 1)
    w = pick(rng, size, min(max(1, size * power(2, -16)), size * 2**16))
    v = np.append(f.q, f.constant) * ratio(-2, f.weight * w)
    one = identity(model.n + 1)[-1]
    # The dual is complementary to the point of the surface that has the same Fx.
    image = f.F @ model.x
    touching = v + one * (ratio(image @ image, w) - v @ np.append(model.x, 1))
    u, dual = np.c_[f.F, zeros(len(f.F))], ratio(c.dual * f.weight, 2)
    tangent = squares_cone(u, touching, one * w, model.x, dual)
    return replace(squares_cone(u, v, one * w, model.x, 0), dual=tangent.dual)


@rewrite
def objective_as_cone(model: Model, rng: Rng) -> Model:
    """Minimise t + qᵀx, with t ≥ ½xᵀQx as a rotated cone."""
    if not model.objective.F.any():
        return model
    f = model.objective
    model, excess = _epigraph(model, Parabola(f.F, zeros(model.n), weight=2))
    row = QuadraticRow(excess, ratio(f.weight * model.objective_dual, 2))
    model = model.with_constraints(_as_cone(model, row, rng))
    return model.with_objective(F=zeros(0, model.n), q=np.append(f.q, ratio(f.weight, 2)))


# Cones and quadratic rows


@rewrite
def quadratic_rows_as_cones(model: Model, rng: Rng) -> Model:
    return model.with_each(QuadraticRow, lambda c: [_as_cone(model, c, rng)])


@rewrite
def rows_as_cones(model: Model, rng: Rng) -> Model:
    """Each side of a row as a cone of one entry."""

    def cones(c: Row) -> list[Constraint]:
        if c.form == "bound":
            return [c]
        return [Cone(s.a[None], exact([-s.lower]), exact([s.dual])) for s in _sides(c)]

    return model.with_each(Row, cones)


@rewrite
def curves_in_other_units(model: Model, rng: Rng) -> Model:
    return model.with_each(Conic | QuadraticRow, lambda c: [c.times(magnitude(rng, -3, 4))])


def _boost(s: Array, rho: Number) -> Array:
    """Multiply t + u₁ by ρ and divide t − u₁ by it, which maps the cone onto itself."""
    plus, minus = (s[:1] + s[1:2]) * ratio(rho, 2), (s[:1] - s[1:2]) * ratio(1, 2 * rho)
    return np.concatenate((plus + minus, plus - minus, s[2:]))


@rewrite
def boosted_cones(model: Model, rng: Rng) -> Model:
    def boosted(c: Cone) -> list[Cone]:
        if c.b.size == 1:
            return [c]
        rho = power(2, integer(rng, -8, 8))
        return [Cone(_boost(c.M, rho), _boost(c.b, rho), _boost(c.dual, ratio(1, rho)))]

    def stretched(c: Nonsymmetric) -> list[Nonsymmetric]:
        """(ax, y, a^α·z) is in a power cone if (x, y, z) is."""
        if not c.power or c.power.denominator > 16:
            return [c]
        base = power(2, integer(rng, -16, 16) // c.power.denominator)
        k = exact([base**c.power.denominator, 1, base**c.power.numerator])
        inverse = exact([ratio(1, factor) for factor in k])
        return [Nonsymmetric(c.M * k[:, None], c.b * k, c.dual * inverse, c.power)]

    return model.with_each(Cone, boosted).with_each(Nonsymmetric, stretched)


@rewrite
def shuffled_cones(model: Model, rng: Rng) -> Model:
    """The entries under each norm in another order."""

    def shuffled(c: Cone) -> list[Cone]:
        order = np.append(0, 1 + rng.permutation(c.b.size - 1))
        return [Cone(c.M[order], c.b[order], c.dual[order])]

    return model.with_each(Cone, shuffled)


def _cones_on_variables(model: Model, as_row: bool) -> Model:
    for index in reversed(range(len(model.constraints))):
        if isinstance(c := model.constraints[index], Cone) and c.b.size > 1:
            model, own = _with_images(model.without(index), c.M, c.b, -c.dual)
            model = model.with_constraints(Cone(own, zeros(c.b.size), c.dual, as_row))
        elif isinstance(c, Nonsymmetric):
            model, own = _with_images(model.without(index), c.M, c.b, -c.dual)
            model = model.with_constraints(replace(c, M=own, b=zeros(3)))
    return model


@rewrite
def cones_on_variables(model: Model, rng: Rng) -> Model:
    """Each entry of a cone as a variable of its own."""
    return _cones_on_variables(model, as_row=False)


@rewrite
def cones_as_quadratic_rows(model: Model, rng: Rng) -> Model:
    """The same, and then ‖u‖² − t² ≤ 0 with t ≥ 0."""
    return _cones_on_variables(model, as_row=True)
