"""Between the kinds of cone that a user names, and those that the solver has."""

from typing import Any

import numpy as np

from ..cones.kinds import KINDS
from ..cones.layout import Layout
from ..model.cones import CONE_KINDS, Cones
from ..native.jit import Floats

SECOND_ORDER, NONSYMMETRIC = KINDS.index("second_order"), KINDS.index("nonsymmetric")
SEMIDEFINITE = KINDS.index("semidefinite")


def numbered(cones: Cones) -> tuple[np.ndarray, Floats]:
    """The solver's kind of each cone, and its α or 0. A matrix of order 1 is a number."""
    numbers = cones.kind_numbers()
    kinds = np.where(numbers == CONE_KINDS.index("second_order"), SECOND_ORDER, NONSYMMETRIC)
    kinds[numbers == CONE_KINDS.index("semidefinite")] = SEMIDEFINITE
    return np.where(cones.sizes > 1, kinds, SECOND_ORDER), cones.power_of_each()


def named(cones: Layout) -> dict[str, Any]:
    """The `sizes`, `kinds` and `powers` of a problem with these cones, in the same order."""
    curved = np.where(cones.powers > 0, "power", "exponential")
    curved = np.where(cones.kinds == SEMIDEFINITE, "semidefinite", curved)
    kinds = np.where(cones.kinds == SECOND_ORDER, "second_order", curved).tolist()
    return {"sizes": cones.sizes, "kinds": kinds, "powers": cones.powers[cones.powers > 0]}
