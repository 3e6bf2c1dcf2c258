"""A request for derivatives from its JSON form, as arguments of `Solver.vjp` or `Solver.jvp`."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model import arrays
from ..model.errors import InputError
from ..model.problem import MATRICES, VECTORS
from ..model.start import WarmStart
from .json_arrays import matrix, number, vector
from .json_text import boxed, is_absent, present, record
from .limits import Limits
from .matrices import Tally

MODES = ("vjp", "jvp")
KEYS = (*MODES, "smoothing")
OF_RESULT = (*WarmStart._fields, "objective")
OF_DATA = (*MATRICES, *VECTORS, "cones", "quadratic_rows")

_COUNTED_BY = {  # a vector's length or a matrix's height, as a key of a job's size
    **dict.fromkeys(("Q", "q", "lb", "ub", "x", "z"), "variables"),
    **dict.fromkeys(("A", "l", "u", "y"), "rows"),
    **dict.fromkeys(("C", "d", "y_eq"), "equalities"),
    **dict.fromkeys(("M", "b", "y_cones"), "cone_rows"),
    "y_quadratic": "quadratic_rows",
}
_PER = {
    "variables": "variable",
    "rows": "row of A",
    "equalities": "row of C",
    "cone_rows": "row of cones.M",
    "quadratic_rows": "quadratic row",
}


class Derivation(NamedTuple):
    """The name of a method of `Solver`, and its keywords."""

    mode: str
    arguments: dict[str, Any]


def derivation_from_json(
    request: Mapping[str, Any], size: Mapping[str, int], limits: Limits
) -> Derivation:
    """{vjp or jvp, smoothing}, which must fit a job of this size."""
    modes = [mode for mode in MODES if not is_absent(request.get(mode))]
    if len(modes) != 1:
        raise InputError(
            'Give either vjp, as in {"vjp": {"x": [1, 0]}}, or jvp, as in {"jvp": {"q": [1, 0]}}.'
        )
    (mode,), given = modes, request.get("smoothing")
    smoothing = 0.0 if is_absent(given) else number("smoothing", given)
    if not 0 <= smoothing < math.inf:
        raise InputError(f"smoothing is {smoothing:g}; it must be 0 or a positive number.")
    parts = _Parts(size, limits).fields(
        mode, request[mode], OF_RESULT if mode == "vjp" else OF_DATA
    )
    return Derivation(mode, parts | {"smoothing": smoothing})


class _Parts:
    def __init__(self, size: Mapping[str, int], limits: Limits) -> None:
        self._size, self._limits, self._tally = size, limits, Tally(size["variables"], limits)
        rows = sum(size.get(key, 0) for key in _PER if key != "variables")
        limits.check("max_rows", rows, "rows")

    def fields(self, label: str, value: Any, keys: tuple[str, ...]) -> dict[str, Any]:
        given = present(record(value, label, keys))
        return {key: self._field(f"{label}.{key}", key, part) for key, part in given.items()}

    def _field(self, label: str, key: str, value: Any) -> Any:
        if key == "cones":
            return self.fields(label, value, ("M", "b"))
        if key == "quadratic_rows":
            return self._quadratic_rows(label, value)
        if key == "objective" or label.endswith("].u"):
            return float(arrays.finite_vector(label, number(label, value))[0])
        count, per = self._size.get(_COUNTED_BY[key], 0), _PER[_COUNTED_BY[key]]
        if not count:
            raise InputError(f"{label} is given, but the problem has no {per}.")
        read = self._matrix if key in (*MATRICES, "M") else self._vector
        return read(label, value, count, per)

    def _quadratic_rows(self, label: str, value: Any) -> list[dict[str, Any]]:
        # MATLAB writes a list of one as its entry.
        rows = [value] if isinstance(value, dict) else boxed(value)
        if len(rows) != (count := self._size.get("quadratic_rows", 0)):
            raise InputError(
                f"{label} has {len(rows)} entries but needs {count}: "
                "{Q, q, u} or null for each quadratic row."
            )
        return [
            {} if is_absent(row) else self.fields(f"{label}[{k}]", row, ("Q", "q", "u"))
            for k, row in enumerate(rows)
        ]

    def _matrix(self, label: str, value: Any, count: int, per: str) -> Any:
        found = matrix(label, value, self._tally)
        if found.shape[0] != count:
            raise InputError(f"{label} has {found.shape[0]} rows but needs {count}, one per {per}.")
        self._tally.entries(label, self._tally.variables)  # the starts of its columns
        return arrays.matrix(label, found, self._tally.variables)

    def _vector(self, label: str, value: Any, count: int, per: str) -> Any:
        """Or a matrix of one row, so that a long one can be sparse."""
        self._tally.entries(label, count)
        if not (isinstance(value, dict) and "shape" in value):
            return arrays.finite_vector(label, vector(label, value, count), count, per)
        found = matrix(label, value, Tally(0, self._limits))
        if found.shape != (1, count):
            raise InputError(f"{label} has shape {list(np.shape(found))} but needs [1, {count}].")
        return arrays.finite_vector(label, found, count, per)
