"""Between the kinds of cone that a user names, and those that the solver has."""

from typing import Any

import numpy as np

from ..cones.kinds import KINDS
from ..cones.layout import Layout
from ..model.cones import CONE_KINDS, Cones
from ..native.jit import Floats

SECOND_ORDER, NONSYMMETRIC = KINDS.index("second_order"), KINDS.index("nonsymmetric")
SEMIDEFINITE = KINDS.index("semidefinite")


def numbered(cones: Cones | None) -> tuple[np.ndarray, Floats]:
    """The solver's kind of each cone, and its α or 0. A matrix of order 1 is a number."""
    count = cones.sizes.size if cones else 0
    kinds, powers = np.full(count, SECOND_ORDER), np.zeros(count)
    if cones and cones.kinds:
        numbers = cones.kind_numbers()
        kinds[numbers != CONE_KINDS.index("second_order")] = NONSYMMETRIC
        packed = numbers == CONE_KINDS.index("semidefinite")
        kinds[packed] = np.where(cones.sizes[packed] > 1, SEMIDEFINITE, SECOND_ORDER)
        if cones.powers is not None:
            powers[numbers == CONE_KINDS.index("power")] = cones.powers
    return kinds, powers


def named(cones: Layout) -> dict[str, Any]:
    """The `sizes`, `kinds` and `powers` of a problem with these cones, in the same order."""
    curved = np.where(cones.powers > 0, "power", "exponential")
    curved = np.where(cones.kinds == SEMIDEFINITE, "semidefinite", curved)
    kinds = np.where(cones.kinds == SECOND_ORDER, "second_order", curved).tolist()
    return {"sizes": cones.sizes, "kinds": kinds, "powers": cones.powers[cones.powers > 0]}
