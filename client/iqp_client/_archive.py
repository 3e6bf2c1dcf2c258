"""A large problem as .npz, which is smaller than JSON and far quicker to parse.

Whatever has no exact form here goes as JSON instead, so no key is ever left behind.
"""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._encoding import MATRICES, floats

NPZ_FROM = 5_000
"""A problem with fewer numbers goes as JSON."""

_NO_LIMIT = {"l": -np.inf, "lb": -np.inf, "u": np.inf, "ub": np.inf}
_CONE_KEYS = {"M", "b", "sizes", "names", "kinds", "powers"}
_ROW_KEYS = {"Q", "q", "u", "name"}
_WEIGHT_KEYS = {"A", "C", "bounds", "cones", "quadratic_rows"}
_OF_VERSION_4 = ("relax_weights", "cones_kinds", "cones_powers")


def to_npz(problem: Mapping[str, Any]) -> bytes | None:
    """None for a small problem, or one whose values are not plain arrays."""
    if _numbers(problem) < NPZ_FROM:
        return None
    arrays: dict[str, Any] = {}
    try:
        for key, value in problem.items():
            if key == "cones":
                arrays |= _cones(value)
            elif key == "quadratic_rows":
                arrays |= _quadratic_rows(value, np.size(problem["q"]))
            elif key == "relax_weights":
                arrays |= _weights(value)
            elif key == "version":
                return None
            else:
                arrays |= _matrix(key, value) if key in MATRICES else {key: _array(key, value)}
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    # A version says that matrices are by columns. So would M_format, but commit c4ffbb9 refuses
    # that key. Version 2 is for cones and quadratic rows, and 4 for kinds of cones and weights.
    arrays["version"] = 2 if problem.keys() & {"cones", "quadratic_rows"} else 1
    if any(key.startswith(_OF_VERSION_4) for key in arrays):
        arrays["version"] = 4
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _numbers(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_numbers, value.values()))
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], dict):
            return sum(map(_numbers, value))
        return len(value) * _numbers(value[0]) if value else 0
    return getattr(value, "size", 1)  # of a sparse matrix, its stored entries


def _cones(cones: Any) -> dict[str, Any]:
    if not isinstance(cones, dict) or not cones.keys() <= _CONE_KEYS:
        raise TypeError
    arrays: dict[str, Any] = {}
    for part, value in cones.items():
        key = f"cones_{part}"
        arrays |= _matrix(key, value) if part == "M" else {key: _array(key, value)}
    return arrays


def _weights(weights: Any) -> dict[str, Any]:
    if not isinstance(weights, dict) or not weights.keys() <= _WEIGHT_KEYS:
        raise TypeError
    return {f"relax_weights_{key}": _filled(value, np.inf) for key, value in weights.items()}


def _filled(value: Any, none: float) -> Any:
    """Numbers, with `none` in place of None."""
    array = np.asarray(value)
    if array.dtype == object:
        entries = [none if entry is None else entry for entry in array.flat]
        array = np.reshape(entries, array.shape)
    return floats(array)


def _quadratic_rows(rows: Any, n: int) -> dict[str, Any]:
    """Each row's Q stands under the one before, and so does its q."""
    if not all(isinstance(row, dict) and row.keys() <= _ROW_KEYS for row in rows):
        raise TypeError
    if not rows:
        return {}
    names = [row.get("name", "") for row in rows]
    if not all(isinstance(name, str) for name in names):
        raise TypeError
    squares = [_block(row["Q"], (n, n)) for row in rows]
    linear = [_block(row["q"], (1, n)) if "q" in row else sp.coo_array((1, n)) for row in rows]
    return {
        **_stacked("quadratic_rows_Q", squares),
        **_stacked("quadratic_rows_q", linear),
        "quadratic_rows_u": floats([row["u"] for row in rows]).reshape(len(rows)),
        "quadratic_rows_names": np.array(names, str),
    }


def _block(value: Any, shape: tuple[int, int]) -> Any:
    block = value if sp.issparse(value) else np.atleast_2d(floats(value))
    if block.shape != shape:
        raise ValueError
    return block


def _stacked(key: str, blocks: list[Any]) -> dict[str, Any]:
    if any(map(sp.issparse, blocks)):
        return _matrix(key, sp.vstack([sp.coo_array(block) for block in blocks]))
    return _matrix(key, np.vstack(blocks))


def _matrix(key: str, value: Any) -> dict[str, Any]:
    if not sp.issparse(value):
        value = floats(value)
        if value.ndim != 2 or 2 * np.count_nonzero(value) > value.size:
            return {key: value}
    matrix = sp.csc_array(value)
    return {
        f"{key}_shape": np.array(matrix.shape),
        f"{key}_indptr": matrix.indptr,
        f"{key}_indices": matrix.indices,
        f"{key}_data": floats(matrix.data),
    }


def _array(key: str, value: Any) -> Any:
    array = np.asarray(value)
    if key.endswith(("_names", "_kinds")) and all(isinstance(name, str) for name in value):
        return array.astype(str)
    if key in _NO_LIMIT:
        return _filled(array, _NO_LIMIT[key])
    return array.astype(bool, casting="no") if key == "maximize" else floats(array)
