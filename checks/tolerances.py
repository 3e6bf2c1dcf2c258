"""How far a right answer may lie from the exact one. `checks.judge` states the rules in words."""

import math
from dataclasses import dataclass

import numpy as np

from .constraints import Cone, Conic, Constraint, QuadraticRow, Row
from .exact import INF, Array, exact, floats
from .model import Model

ABSOLUTE = 1e-7
ROUNDING = 1e-13
DRIFT = 1e-7
OBJECTIVE = 1e-6
MOST_FROM_DUALS = 1e-4
LEAST_IN_X = 1e-4


@dataclass(frozen=True)
class Tolerances:
    """That of a variable is infinite if it is not unique."""

    constraints: Array
    objective: float
    x: Array


def tolerances(model: Model) -> Tolerances:
    reach = abs(model.x) + model.unit
    terms = floats([c.terms(reach) + _offset(c) for c in model.constraints])
    largest = max([float(reach.max()), *terms, *map(_largest_limit, model.rows)])
    tight = ABSOLUTE * _shrunk(model, largest) + ROUNDING * terms
    objective, x = INF, np.full(model.n, INF)
    if model.status == "optimal":
        objective = _objective(model, tight, terms)
        x = _x(model, objective / 10, tight + _drift(model, model.unit))
    loose = model.unit * exact(np.isinf(x))
    return Tolerances(tight + _drift(model, loose), objective, x)


def is_clear(model: Model) -> bool:
    """Whether a model that has no solution misses one by more than the tolerances."""
    if model.status == "primal_infeasible":
        return bool(-model.complementarity() > _duals(model) @ tolerances(model).constraints)
    if model.status == "dual_infeasible":
        f, ray = model.objective, abs(model.ray)
        costs = abs(f.q) + abs(f.gradient(model.x))
        room = 10 * OBJECTIVE * (costs @ ray) + ABSOLUTE * min(1, costs.max()) * ray.sum()
        return bool(-f.q @ model.ray > room)
    return True


def _shrunk(model: Model, size: float) -> float:
    """Without a limit other than 0, or a curved objective, no datum shows a size to shrink to."""
    limits = [*map(_offset, model.constraints), *map(_largest_limit, model.rows)]
    return min(1, size) if any(limits) or (model.objective.F.any() and model.x.any()) else 1


def _duals(model: Model) -> Array:
    return floats([c.dual_size for c in model.constraints])


def _offset(c: Constraint) -> float:
    """A row's limit is left out: near it, the row's own terms are as large."""
    if isinstance(c, Row):
        return 0
    return float(abs(c.b).sum() if isinstance(c, Conic) else abs(c.f.constant))


def _largest_limit(row: Row) -> float:
    return max([0, *(float(abs(limit)) for limit in (row.lower, row.upper) if abs(limit) < INF)])


def _drift(model: Model, step: Array) -> Array:
    return DRIFT * floats([c.terms(step) for c in model.constraints])


def _objective(model: Model, violations: Array, constraint_terms: Array) -> float:
    f = model.objective
    value, terms = f(model.x), float(f.terms(abs(model.x) + model.unit))
    size = float(min(abs(value), abs(value - f.constant)) + f.variation(model.x, model.unit))
    bought = float(_duals(model) @ violations)
    return (
        ABSOLUTE * _shrunk(model, terms + float(_duals(model) @ constraint_terms))
        + OBJECTIVE * size
        + ROUNDING * (terms + abs(float(f.constant)))
        + min(bought, MOST_FROM_DUALS * terms)
    )


def _x(model: Model, gap: float, violations: Array) -> Array:
    """How far each variable can move while the constraints hold and the objective loses `gap`.

    The loss is the sum of the Lagrangian's curvature and of each dual times its slack. None of
    these is negative, so each is at most the loss. That bounds the move d by ‖Bd‖ ≤ 1 for several
    blocks B, and so confines it to an ellipsoid.
    """
    unit = floats(model.unit)
    gap += _duals(model) @ violations
    blocks = [np.zeros((model.n, model.n))]
    if gap > 0:
        f = model.objective
        blocks.append(floats(f.F) * math.sqrt(f.weight / (2 * gap)))
    for c, violation in zip(model.constraints, violations, strict=True):
        blocks += _confining(c, model, gap, violation)
    B = np.vstack(blocks) * unit
    B /= np.maximum(1, np.linalg.norm(B, axis=1, keepdims=True) / 1e9)  # so that the SVD is sound
    _, singular, V = np.linalg.svd(B, full_matrices=False)
    moves = np.linalg.norm(V / np.maximum(singular, 1e-7)[:, None], axis=0) * len(blocks) ** 0.5
    return np.where(moves < 1, np.maximum(moves, LEAST_IN_X) * unit, INF)


def _confining(c: Constraint, model: Model, gap: float, violation: float) -> list[Array]:
    if isinstance(c, Row) and c.lower == c.upper:
        return [floats(c.a) / violation]
    if not c.dual_size:
        return []
    slack = gap / float(c.dual_size) + violation
    if isinstance(c, Row):
        return [floats(c.a) / slack]
    if isinstance(c, QuadraticRow):
        curvature = floats(c.f.F) * math.sqrt(c.f.weight / (2 * slack))
        return [curvature, floats(c.f.gradient(model.x)) / (2 * slack)]
    if not isinstance(c, Cone):
        return [floats(c.dual @ c.M) / float(c.dual_size) / slack]
    M, dual = floats(c.M), floats(c.dual) / float(c.dual_size)
    depth = 1 - np.linalg.norm(dual[1:])
    if depth > 1e-9:  # a dual inside the cone holds the slack at the tip
        return [M * depth / (2 * slack)]
    # One on the surface holds it near a ray, from which the surface curves away.
    height = 100 * float(c.slack(model.x)[0] + abs(c.M[0]) @ model.unit) + slack
    across = M[1:] - np.outer(dual[1:], dual[1:] @ M[1:])
    return [floats(c.dual @ c.M) / float(c.dual_size) / slack, across / math.sqrt(slack * height)]
