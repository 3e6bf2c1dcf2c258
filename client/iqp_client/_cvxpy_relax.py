"""The weights of `relax`, from the user's CVXPY constraints. Shared, like `_cvxpy_base.py`.

Only a row or cone that stands for one of the model's own constraints may move. If those that define
an atom moved too, the amounts would not be those of the constraints as they were written.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from cvxpy import constraints
from cvxpy.error import SolverError

from ._cvxpy_explain import title
from ._cvxpy_program import KINDS, Layout

_LINEAR = (
    *(constraints.Equality, constraints.Zero),
    *(constraints.Inequality, constraints.NonNeg, constraints.NonPos),
)
_CONES = tuple(KINDS)


def relax_weights(given: Any, model: Any, layout: Layout) -> dict[str, Any]:
    """Our problem's `relax_weights`. `given` maps constraints, or their labels, to weights."""
    if model is None:
        raise SolverError("relax needs the model, so it works only through problem.solve.")
    written = model.constraints
    chosen = _by_place({} if given is None else given, written)
    weights = {
        layout.constraint_ids.get(constraint.id, constraint.id): (
            _checked(chosen[at], constraint, at) if at in chosen else 1.0
        )
        for at, constraint in enumerate(written)
        if at in chosen or _can_move(constraint)
    }
    blocks = {"A": layout.rows, "C": layout.equalities, "cones": layout.cones}
    return {
        key: np.concatenate([np.full(_count(b), weights.get(b.id, np.inf)) for b in block])
        for key, block in blocks.items()
        if block
    }


def _can_move(constraint: Any) -> bool:
    """CVXPY makes several constraints of any other, and none of those moves as it would."""
    return type(constraint) in _LINEAR + _CONES and not constraint.is_complex()


def _count(constraint: Any) -> int:
    return constraint.num_cones() if isinstance(constraint, _CONES) else constraint.size


def _by_place(given: Any, written: list[Any]) -> dict[int, Any]:
    """The weights, by their constraints' places in the model."""
    if not isinstance(given, Mapping):
        raise SolverError("relax_weights must map constraints, or their labels, to weights.")
    places: dict[Any, list[int]] = {}
    for at, constraint in enumerate(written if given else ()):
        for key in constraint, constraint.label or constraint:
            places.setdefault(key, []).append(at)
    for key in given:
        if key not in places:
            raise SolverError(
                f"relax_weights has the key '{key}', which is neither one of "
                "problem.constraints nor the label of one."
            )
    return {at: weight for key, weight in given.items() for at in places[key]}


def _checked(weight: Any, constraint: Any, at: int) -> Any:
    """One weight for each of a constraint's entries or cones, in the order of CVXPY's program."""
    shape = constraint.args[0].shape if isinstance(constraint, _CONES) else constraint.shape
    try:
        weights = np.full(shape, np.inf if weight is None else weight, float).ravel(order="F")
    except (TypeError, ValueError):
        cause = f"it must be one number, or an array of the shape {shape}"
    else:
        if not (weights > 0).all():
            cause = "it must be positive, or infinity for a constraint that may not move"
        elif _can_move(constraint) or np.isinf(weights).all():
            return weights if _can_move(constraint) else np.inf
        else:
            cause = "this kind of constraint cannot move"
    raise SolverError(f"relax_weights has a bad weight for {title(constraint, at)}: {cause}.")
