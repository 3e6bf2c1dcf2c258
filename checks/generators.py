"""Random models whose answer is exact by construction.

Each starts from its answer: a point and its duals, a Farkas certificate, or a ray. The data are
small whole numbers times powers of ten or two. The generators are model-written.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from . import planting
from .constraints import Cone, Constraint, Parabola, QuadraticRow, Row, Semidefinite, squares_cone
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
from .model import Model, unconstrained
from .rewrites import cones_as_quadratic_rows
from .symmetric import off_diagonal

GENERATORS: dict[str, Callable[[Rng], Model]] = {}


def generator(function: Callable[[Rng], Model]) -> Callable[[Rng], Model]:
    GENERATORS[function.__name__] = function
    return function


def _in_units(rng: Rng, model: Model) -> Model:
    """With x in units of 1e-6 to 1e11, and costs from 1e-4 to 1e6."""
    length = pick(rng, 1, *[magnitude(rng, -6, 11)] * 4)
    price = pick(rng, 1, magnitude(rng, -4, 6))
    if not model.objective.F.size:  # the costs stay as they were
        price = ratio(price, length)
    elif rng.random() < 0.5:  # the gradient stays near what it was
        price = ratio(price, power_of_two_near(length))
    return model.stretched(length).with_cost_times(price)


def _sometimes(rng: Rng) -> bool:
    return rng.random() < 0.3


def _with_cones(rng: Rng) -> Model:
    return planting.optimum(rng, curved=_sometimes(rng), cones=integer(rng, 1, 3))


def _linear_constraints(rng: Rng) -> Model:
    return planting.optimum(rng, curved=rng.random() < 0.5)


def _curved_constraints(rng: Rng) -> Model:
    cones, rows = pick(rng, (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (1, 1))
    return planting.optimum(rng, curved=_sometimes(rng), cones=cones, quadratic_rows=rows)


def _with_kinds(rng: Rng, *choices: str) -> Model:
    """With exponential or power cones, and at times the other curved constraints."""
    kinds = tuple(pick(rng, *choices) for _ in range(integer(rng, 1, 4)))
    cones, rows = pick(rng, *[(0, 0)] * 4, (1, 0), (0, 1))
    return planting.optimum(
        rng, curved=_sometimes(rng), cones=cones, quadratic_rows=rows, kinds=kinds
    )


# Optima


@generator
def linear(rng: Rng) -> Model:
    return _in_units(rng, planting.optimum(rng))


@generator
def quadratic(rng: Rng) -> Model:
    return _in_units(rng, planting.optimum(rng, curved=True))


@generator
def cones(rng: Rng) -> Model:
    return _in_units(rng, _with_cones(rng))


@generator
def quadratic_rows(rng: Rng) -> Model:
    model = planting.optimum(rng, curved=_sometimes(rng), quadratic_rows=integer(rng, 1, 3))
    return _in_units(rng, model)


@generator
def far_quadratic_rows(rng: Rng) -> Model:
    """Ellipsoids that lie up to 1e5 of their own size from the origin."""
    model = planting.optimum(rng, quadratic_rows=integer(rng, 1, 3))
    far = model.shifted(integers(rng, -9, 9, model.n) * magnitude(rng, 2, 5))
    return far.stretched(magnitude(rng, -2, 2))


@generator
def rows_that_state_cones(rng: Rng) -> Model:
    """‖u‖² − t² ≤ 0 with t ≥ 0, or ‖u‖² − vw ≤ 0 with v, w ≥ 0."""
    if _sometimes(rng):
        return _rotated(rng, 2, as_row=True)
    return cones_as_quadratic_rows(_in_units(rng, _with_cones(rng)), rng)


# Rotated cones, whose two sides are up to about 1e10 apart


def _affine(n: int) -> tuple[Array, Array]:
    """Each of n variables as an affine form, with its constant last, and the constant 1."""
    forms = identity(n + 1)
    return forms[:-1], forms[-1]


def _rotated(rng: Rng, spread: float, as_row: bool) -> Model:
    """‖u‖² ≤ vw, where u, v and w are all variables."""
    r = np.append(integers(rng, -3, 3, integer(rng, 0, 3)), integer(rng, 1, 3))
    a, b = magnitude(rng, -spread, spread), magnitude(rng, -spread, spread)
    unit = exact([a * a, b * b, *[a * b] * r.size])
    x, forms = exact([r @ r, 1, *r]), _affine(unit.size)[0]
    cone = squares_cone(forms[2:], forms[0], forms[1], x * unit, ratio(1, a * b))
    bounds = [planting.row(rng, e, x, False, is_bound=True) for e in identity(x.size)]
    model = unconstrained(x * unit, 10 * unit).with_constraints(
        replace(cone, as_row=as_row),
        *(
            Row(c.a, c.lower * k, c.upper * k, ratio(c.dual * a * b, k), "bound")
            for c, k in zip(bounds, unit, strict=True)
        ),
    )
    return model.planted().with_cost_times(a * b)


@generator
def rotated_cones(rng: Rng) -> Model:
    return _rotated(rng, 2.5, as_row=False)


@generator
def sums_of_squares(rng: Rng) -> Model:
    """‖Fx − g‖² ≤ t as the cone (t + 1, t − 1, 2(Fx − g)), with t in the cost or under a cap."""
    length = magnitude(rng, -5, 4.5)
    model = planting.optimum(rng).stretched(length)
    n = model.n
    for _ in range(integer(rng, 1, 2)):
        residual = np.append(integers(rng, -3, 3, integer(rng, 0, n)), 1) * length
        t, dual = residual @ residual, integer(rng, 1, 3)
        model = model.with_variables([t], t)
        (forms, one), F = _affine(model.n), planting.matrix(rng, residual.size, n)
        u = F @ forms[:n] + np.outer(residual - F @ model.x[:n], one)
        model = model.with_constraints(squares_cone(u, forms[-1], one, model.x, dual))
        if _sometimes(rng):
            model = model.with_constraints(Row(forms[-1, :-1], -INF, t, -dual, "bound"))
    return model.planted()


def _on_a_budget(rng: Rng, x: Array, t: Array, prices: Array) -> Model:
    """Variables x and t, with x held by a budget whose dual is 1."""
    budget = Row(np.append(prices, zeros(t.size)), -INF, prices @ x, -1)
    if _sometimes(rng):
        budget = replace(budget, lower=budget.upper, form="equality")
    unit = np.append(zeros(x.size) + x.max(), zeros(t.size) + t.max())
    return unconstrained(np.append(x, t), unit).with_constraints(budget)


@generator
def square_roots(rng: Rng) -> Model:
    """The most Σ weight·√x on a budget, with t ≤ √x as the cone (x + 1, x − 1, 2t)."""
    n, length = integer(rng, 1, 6), magnitude(rng, -5, 4.5)
    t, prices = integers(rng, 1, 9, n) * length, integers(rng, 1, 4, n)
    model, (forms, one) = _on_a_budget(rng, t * t, t, prices), _affine(2 * n)
    roots = (squares_cone(forms[n + i], forms[i], one, model.x, prices[i]) for i in range(n))
    return model.with_constraints(*roots).planted().with_cost_times(ratio(1, length))


@generator
def reciprocals(rng: Rng) -> Model:
    """The least Σ weight/x on a budget, with t ≥ 1/x as the cone (x + t, x − t, 2)."""
    n, length = integer(rng, 1, 6), magnitude(rng, -5, 4.5)
    x, prices = integers(rng, 1, 9, n) * length, integers(rng, 1, 4, n)
    model = _on_a_budget(rng, x, exact([ratio(1, value) for value in x]), prices)
    forms, one = _affine(2 * n)
    curves = (squares_cone(one, forms[i], forms[n + i], model.x, (prices * x)[i]) for i in range(n))
    price = ratio(1, pick(rng, 1, length, length**2))
    return model.with_constraints(*curves).planted().with_cost_times(price)


# Fits of Xw to y. The residual Xw − y comes first, and X is made orthogonal to its dual.


def _fit(rng: Rng, residual: Array, dual: Array, helpers: Array) -> tuple[Model, Array, Array]:
    """A model of w and some helper variables, with X and y. X has zeros for the helpers."""
    features = integer(rng, 1, min(dual.size - 1, 5))
    X, w = planting.design(rng, dual, features), integers(rng, -9, 9, features)
    model = unconstrained(np.append(w, helpers))
    if _sometimes(rng):
        signs = [Row(e, 0, INF, 0, "bound") for e in identity(model.n)[:features][w >= 0]]
        model = model.with_constraints(*signs)
    return model, np.hstack((X, zeros(dual.size, helpers.size))), X @ w - residual


def _within(t: Array, a: Array, target: Number, above: Number, below: Number) -> list[Row]:
    """|aᵀx − target| ≤ tᵀx, as two rows with these duals."""
    return [Row(t - a, -target, INF, above), Row(t + a, target, INF, below)]


@generator
def fit_in_1_norm(rng: Rng) -> Model:
    slope = np.append(integers(rng, -2, 2, integer(rng, 1, 9)), 2)  # twice a subgradient
    residual = slope * exact(abs(slope) == 2) * integers(rng, 0, 3, slope.size)
    model, X, y = _fit(rng, residual, slope, abs(residual))
    for t, a, target, s in zip(identity(model.n)[-slope.size :], X, y, slope, strict=True):
        model = model.with_constraints(*_within(t, a, target, ratio(2 + s, 4), ratio(2 - s, 4)))
    return _in_units(rng, model.planted())


@generator
def fit_in_max_norm(rng: Rng) -> Model:
    dual, worst = np.append(integers(rng, -2, 2, integer(rng, 1, 9)), 1), integer(rng, 0, 9)
    residual = np.where(dual == 0, integers(rng, -worst, worst, dual.size), np.sign(dual) * worst)
    model, X, y = _fit(rng, residual, dual, exact([worst]))
    for a, target, s in zip(X, y, dual, strict=True):
        rows = _within(identity(model.n)[-1], a, target, max(s, 0), max(-s, 0))
        model = model.with_constraints(*rows)
    return _in_units(rng, model.planted())


@generator
def fit_in_2_norm(rng: Rng) -> Model:
    edge, miss = planting.on_surface(rng, integer(rng, 3, 11)), integer(rng, 0, 4)
    model, X, y = _fit(rng, edge[1:] * miss, edge[1:], edge[:1] * miss)
    M, dual = np.vstack((identity(model.n)[-1], X)), np.append(edge[:1], -edge[1:])
    model = model.with_constraints(Cone(M, np.append(0, -y), dual * ratio(1, edge[0])))
    return _in_units(rng, model.planted())


@generator
def fit_in_squares(rng: Rng) -> Model:
    """By the normal equations, or with the residuals as variables."""
    dual = np.append(integers(rng, -3, 3, integer(rng, 1, 9)), 1)
    residual = dual * integer(rng, 0, 3)
    if rng.random() < 0.5:
        model, X, y = _fit(rng, residual, dual, zeros(0))
        return _in_units(rng, replace(model, objective=Parabola(X, -2 * y @ X, y @ y, 2)))
    model, X, y = _fit(rng, residual, dual, residual)
    own = identity(model.n)[-dual.size :]
    ties = (Row(a, b, b, -2 * r, "equality") for a, b, r in zip(X - own, y, residual, strict=True))
    return _in_units(rng, model.with_constraints(*ties).with_objective(F=own, weight=2))


# No solution, and nearly none


def _closing_row(model: Model, room: Number) -> Row:
    """The constraints' sum by their duals, reversed. It contradicts them if `room` is negative."""
    force = model.force()
    return Row(force, -INF, force @ model.x + room)


def _infeasible(rng: Rng, model: Model) -> Model:
    margin = pick(rng, integer(rng, 1, 9), power(2, -integer(rng, 1, 12)))
    model = model.with_constraints(replace(_closing_row(model, -margin), dual=-1))
    model = model.with_objective(q=integers(rng, -9, 9, model.n) * pick(rng, 0, 1, 1))
    return _in_units(rng, replace(model, status="primal_infeasible"))


@generator
def infeasible(rng: Rng) -> Model:
    return _infeasible(rng, _linear_constraints(rng))


@generator
def infeasible_cones(rng: Rng) -> Model:
    return _infeasible(rng, _curved_constraints(rng))


@generator
def nearly_infeasible(rng: Rng) -> Model:
    """The feasible set is a sliver, or has no interior."""
    model = pick(rng, _linear_constraints, _curved_constraints)(rng)
    closing = _closing_row(model, pick(rng, 0, power(2, -integer(rng, 5, 30))))
    model = model.with_each(Constraint, lambda c: [c.with_dual_times(integer(rng, 0, 3))])
    return _in_units(rng, model.with_constraints(closing).planted())


def _off_the_axis(rng: Rng, model: Model) -> Model:
    """In variables in which the ray is not along the last axis."""
    v = np.append(planting.matrix(rng, 1, model.n - 1)[0], 0) * pick(rng, 0, 1, 1, 1)
    return _in_units(rng, model.sheared(model.n - 1, v))


def _unbounded(rng: Rng, model: Model) -> Model:
    model = planting.with_flat_ray(rng, model)
    gain = pick(rng, integer(rng, 1, 9), power(2, -integer(rng, 1, 10)))
    model = model.with_objective(q=model.objective.q - model.ray * gain)
    model = model.with_each(Constraint, lambda c: [c.with_dual_times(0)])
    return _off_the_axis(rng, replace(model, status="dual_infeasible"))


@generator
def unbounded(rng: Rng) -> Model:
    return _unbounded(rng, _linear_constraints(rng))


@generator
def unbounded_cones(rng: Rng) -> Model:
    return _unbounded(rng, _curved_constraints(rng))


@generator
def nearly_unbounded(rng: Rng) -> Model:
    """Along a ray the cost rises slightly, or falls until a far cap or a weak curve stops it."""
    model = planting.with_flat_ray(rng, pick(rng, _linear_constraints, _curved_constraints)(rng))
    ray, slight = model.ray, power(2, -integer(rng, 0, 16))
    far = magnitude(rng, 1, 5)
    stop = pick(rng, "cost", "cap", "curve", "quadratic row")
    if stop == "cost":
        model = model.with_constraints(Row(ray, 0, INF, slight * pick(rng, 0, 1, 1), "bound"))
    elif stop == "cap":
        model = model.with_constraints(Row(ray, -INF, far, -slight, "bound"))
    elif stop == "curve":
        weak = ray * power(2, -integer(rng, 4, 12))
        model = model.with_objective(F=np.vstack((model.objective.F, weak)))
    else:
        cap = Parabola(ray[None], 0 * ray, -(far**2), 2)
        model = model.with_constraints(QuadraticRow(cap, ratio(slight, far)))
    model = replace(model, x=model.x + ray * (0 if stop == "cost" else far), ray=0 * ray)
    return _off_the_axis(rng, model.planted())


# Exponential and power cones. `closed_forms.py` has those whose optimum is irrational.


@generator
def exponential_cones(rng: Rng) -> Model:
    return _in_units(rng, _with_kinds(rng, "exponential"))


@generator
def power_cones(rng: Rng) -> Model:
    return _in_units(rng, _with_kinds(rng, "power"))


@generator
def infeasible_mixed_cones(rng: Rng) -> Model:
    return _infeasible(rng, _with_kinds(rng, "exponential", "power"))


@generator
def unbounded_mixed_cones(rng: Rng) -> Model:
    return _unbounded(rng, _with_kinds(rng, "exponential", "power"))


# Semidefinite cones, of any rank and often without strict complementarity


def _with_matrices(rng: Rng) -> Model:
    others = ("exponential", "power") if _sometimes(rng) else ()
    return _with_kinds(rng, *["semidefinite"] * 4, *others)


@generator
def semidefinite_cones(rng: Rng) -> Model:
    return _in_units(rng, _with_matrices(rng))


@generator
def matrix_variables(rng: Rng) -> Model:
    """The variables are the entries of one matrix, under a few rows."""
    degenerate = rng.random() < 0.5
    x, dual = planting.semidefinite_pair(rng, integer(rng, 7, 9), degenerate)
    rows = np.vstack((planting.matrix(rng, integer(rng, 1, 9), x.size), identity(x.size)[:3]))
    model = unconstrained(x).with_constraints(
        Semidefinite(identity(x.size), zeros(x.size), dual),
        *(planting.row(rng, a, x, degenerate) for a in rows),
    )
    return _in_units(rng, model.planted())


@generator
def nearest_matrices(rng: Rng) -> Model:
    """The cost is a squared distance. An entry off the diagonal counts twice, through a copy."""
    degenerate = rng.random() < 0.5
    entries, dual = planting.semidefinite_pair(rng, 7, degenerate)
    x = np.append(entries, entries[off_diagonal(entries.size)])
    own, copies = np.split(identity(x.size), [entries.size])
    ties = copies - own[off_diagonal(entries.size)]
    rows = planting.matrix(rng, integer(rng, 1, 5), entries.size) @ own
    model = unconstrained(x).with_constraints(
        Semidefinite(own, zeros(entries.size), dual),
        *(Row(a, 0, 0, integer(rng, -3, 3), "equality") for a in ties),
        *(planting.row(rng, a, x, degenerate) for a in (*rows, *own[:3])),
    )
    return _in_units(rng, model.with_objective(F=identity(x.size)).planted())


@generator
def matrix_norms(rng: Rng) -> Model:
    """A matrix variable's Frobenius distance is at most a last variable, or a constant."""
    degenerate = rng.random() < 0.5
    entries, dual = planting.semidefinite_pair(rng, 7, degenerate)
    x = np.append(entries, exact([integer(rng, -3, 3)]))
    own, head = np.split(identity(x.size), [entries.size])
    M = np.vstack((head * pick(rng, 0, 1, 1), own, own[off_diagonal(entries.size)]))
    slack, multiplier = planting.cone_pair(rng, len(M), degenerate)
    rows = planting.matrix(rng, integer(rng, 1, 5), entries.size) @ own
    model = unconstrained(x).with_constraints(
        Semidefinite(own, zeros(entries.size), dual),
        Cone(M, slack - M @ x, multiplier),
        *(planting.row(rng, a, x, degenerate) for a in (*rows, *own[:3])),
    )
    return _in_units(rng, model.planted())


@generator
def semidefinite_without_interior(rng: Rng) -> Model:
    model = _with_matrices(rng)
    return _in_units(rng, model.with_constraints(_closing_row(model, 0)).planted())


@generator
def infeasible_semidefinite(rng: Rng) -> Model:
    return _infeasible(rng, _with_matrices(rng))


@generator
def unbounded_semidefinite(rng: Rng) -> Model:
    return _unbounded(rng, _with_matrices(rng))
