"""What the JSON and .npz forms share: their keys, their size and their sparse matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..model.arrays import INFINITY, Vector
from ..model.errors import InputError
from ..model.hints import FOREIGN_KEYS
from .limits import Limits
from .settings import MISPLACED_SETTINGS

LIMITS = ("l", "u", "lb", "ub")
NAMES = ("variable_names", "row_names")
STACKED = "quadratic_rows_Q"
"""In an archive, the Q of each quadratic row, one under another."""

HINTS = {
    **FOREIGN_KEYS,
    **dict.fromkeys(("settings", "warm_start"), "it belongs beside the problem, not inside it."),
    **MISPLACED_SETTINGS,
}
"""What to write instead of a misplaced key, or one that other solvers use."""


class Tally:
    """One problem's size, checked against the limits as its matrices are met."""

    def __init__(self, variables: int, limits: Limits) -> None:
        limits.check("max_variables", variables, "variables in q")
        self.variables, self._limits = variables, limits
        self._rows = self._nonzeros = 0

    def shape(self, name: str, rows: int, columns: int) -> None:
        """Count a declared shape, before anything of that size is allocated."""
        self._limits.check("max_variables", columns, f"variables in the shape of {name}")
        if is_square(name):
            self._limits.check("max_variables", rows, f"variables in the shape of {name}")
        elif not name.startswith("quadratic_rows"):  # which are counted once, as a whole
            self.rows(name, rows)
        if self.variables and columns != self.variables:
            raise InputError(
                f"{name} has shape [{rows}, {columns}] but needs {self.variables} columns, "
                "one per entry of q."
            )

    def rows(self, name: str, count: int) -> None:
        """Count constraints: rows of A, C or the cones' M, or quadratic rows."""
        self._rows += count
        self._limits.check("max_rows", self._rows, f"rows in {name}")

    def entries(self, name: str, count: int) -> None:
        """Count a matrix's entries."""
        self._nonzeros += count
        self._limits.check("max_nonzeros", self._nonzeros, f"nonzeros, counting those of {name}")


def is_square(name: str) -> bool:
    """Whether a matrix is the objective's Q, or that of a quadratic row."""
    return name == "Q" or name.endswith(".Q")


def shape_of(label: str, values: NDArray[Any]) -> tuple[int, int]:
    """A declared shape as two whole numbers."""
    if values.shape != (2,) or not all(0 <= v < np.inf and v == int(v) for v in values.tolist()):
        raise InputError(f"{label} must be two whole numbers, [rows, columns].")
    return int(values[0]), int(values[1])


def indices(label: str, values: NDArray[Any], count: int, bound: int) -> NDArray[Any]:
    """`count` zero-based positions below `bound`. SciPy's compiled code trusts them blindly."""
    if values.shape != (count,):
        raise InputError(f"{label} has {values.size} entries but needs {count}.")
    good = (values >= 0) & (values < bound)
    if values.dtype.kind == "f":
        good &= values == np.floor(values)
    if np.count_nonzero(good) < count:
        at = int(good.argmin())
        raise InputError(
            f"{label}[{at}] is {values[at]:g}, out of range: indices are zero-based whole "
            f"numbers, here below {bound}."
        )
    return values.astype(np.int32 if bound < 2**31 else np.int64, copy=False)


def from_triplets(
    prefix: str, shape: tuple[int, int], row: NDArray[Any], col: NDArray[Any], data: NDArray[Any]
) -> sp.coo_array:
    """A matrix whose repeated entries add. `prefix` starts each part's name in messages."""
    if not row.shape == col.shape == data.shape == (data.size,):
        raise InputError(
            f"{prefix}row, {prefix}col and {prefix}data must be lists of the same length, "
            f"but have {row.size}, {col.size} and {data.size} entries."
        )
    row = indices(f"{prefix}row", row, data.size, shape[0])
    col = indices(f"{prefix}col", col, data.size, shape[1])
    return sp.coo_array((data.astype(np.float64, copy=False), (row, col)), shape=shape)


def saturated(limits: Vector) -> Vector:
    """Limits with ±inf for those so large that they are none."""
    return np.where(np.abs(limits) < INFINITY, limits, np.copysign(np.inf, limits))
