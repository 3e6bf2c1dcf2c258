"""Users' values as request bodies.

Nothing is validated here. A value that makes no sense still reaches the server, whose refusal
names the field, and in a batch spoils no other member.
"""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._records import CURVED_DUALS, POINT

MATRICES = ("Q", "A", "C")
_VECTORS = ("q", "d", "l", "u", "lb", "ub")
_OTHERS = (
    *("constant", "maximize", "variable_names", "row_names"),
    *("cones", "quadratic_rows", "relax_weights"),
)


def to_json(value: Any) -> bytes:
    """Compact JSON. Infinity and NaN are written as Python writes them, which the server reads."""
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def to_form(fields: Mapping[str, Any]) -> dict[str, str]:
    """Form fields: text as it is, any other value as JSON."""
    return {
        key: value if isinstance(value, str) else to_json(value).decode()
        for key, value in fields.items()
    }


def is_problem(value: Any) -> bool:
    """Whether this is the library's `Problem`, which the client knows by its attributes alone."""
    return not isinstance(value, Mapping) and all(
        hasattr(value, key) for key in MATRICES + _VECTORS
    )


def problem_fields(problem: Any) -> Any:
    """A problem's keys without those that are None, and with every vector dense."""
    if is_problem(problem):
        arrays = {key: getattr(problem, key) for key in MATRICES + _VECTORS}
        others = {key: getattr(problem, key, None) or None for key in _OTHERS}
        problem = {key: array for key, array in arrays.items() if array.shape[0]} | others
    if not isinstance(problem, Mapping):
        return problem
    fields = _given(problem, _VECTORS)
    if isinstance(cones := fields.get("cones"), Mapping):
        fields["cones"] = _given(cones, ("b",))
    if "quadratic_rows" in fields:
        fields["quadratic_rows"] = _quadratic_rows(fields["quadratic_rows"])
    return fields


def _given(fields: Mapping[str, Any], vectors: tuple[str, ...] = ()) -> dict[str, Any]:
    return {
        key: value.toarray() if key in vectors and sp.issparse(value) else value
        for key, value in fields.items()
        if value is not None
    }


def _quadratic_rows(rows: Any) -> Any:
    """As a list, which unlike a generator can be read twice. A sparse q stays so, as one row."""
    if hasattr(rows, "linear"):
        return _library_rows(rows)
    if isinstance(rows, Mapping | str) or not isinstance(rows, Iterable):
        return rows
    listed = [_given(row) if isinstance(row, Mapping) else row for row in rows]
    for row in listed:
        if isinstance(row, dict) and sp.issparse(row.get("q")):
            row["q"] = row["q"].reshape((1, -1))
    return listed


def _library_rows(rows: Any) -> list[dict[str, Any]]:
    """Those of a `Problem`, from their entries: indexing it gives each a dense q."""
    n, listed = rows.linear.shape[1], []
    for k, (start, stop) in enumerate(pairwise(rows.starts)):
        own = slice(start, stop)
        Q = sp.coo_array((rows.data[own], (rows.row[own], rows.col[own])), shape=(n, n))
        name = rows.names[k] if rows.names else ""
        listed.append({"Q": Q, "q": rows.linear[k : k + 1], "u": rows.u[k], "name": name})
    return listed


def shared_fields(problem: Any, updates: Any) -> dict[str, Any]:
    """A batch's problem and its updates, each as its bytes if it is an array of numbers."""
    fields = problem_fields(problem)
    if isinstance(updates, Mapping):
        updates = {key: _update(rows) for key, rows in updates.items() if rows is not None}
        for key in MATRICES:
            if key in updates and sp.issparse(fields.get(key)):
                fields[key] = _triplets(fields[key])  # a dense form would lose its stored zeros
    return {"problem": fields, "updates": updates}


def _update(rows: Any) -> Any:
    with suppress(TypeError, ValueError):  # None for no limit, or rows of unequal length
        table = floats(rows.toarray() if sp.issparse(rows) else rows)
        if table.ndim in (2, 3):
            return _packed(table)
    return rows


def start_fields(start: Any) -> Any:
    """The vectors of a warm start, which is a result or a mapping of x and its duals."""
    if hasattr(start, "status"):
        start = {key: getattr(start, key, None) for key in POINT}
    if not isinstance(start, Mapping):
        return start
    # Empty duals of cones are left out, since a server of commit c4ffbb9 refuses their keys.
    unused = [key for key in CURVED_DUALS if getattr(start.get(key), "size", None) == 0]
    return {key: value for key, value in _given(start).items() if key not in unused} or None


def floats(value: Any) -> Any:
    """An array of float64. Raises `TypeError` or `ValueError` for anything but real numbers."""
    return np.asarray(value).astype(np.float64, casting="same_kind", copy=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Real | Decimal) and not isinstance(value, np.integer):
        return float(value)
    if hasattr(value, "__array__"):
        return _plain_array(np.asarray(value))
    if sp.issparse(value):
        if value.ndim == 2 and 2 * value.nnz > value.shape[0] * value.shape[1]:
            return _plain_array(value.toarray())
        return _triplets(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return list(value)
    return f"<{type(value).__name__}>"


def _triplets(matrix: Any) -> dict[str, Any]:
    entries = (matrix.reshape((1, -1)) if matrix.ndim == 1 else matrix).tocoo()
    return {key: getattr(entries, key) for key in ("shape", "row", "col", "data")}


def _plain_array(array: Any) -> Any:
    """A matrix goes as its bytes: writing and reading decimals would cost more than solving it."""
    is_matrix = array.ndim == 2 and min(array.shape) > 1
    if is_matrix and array.dtype.kind == "f" and 8 * np.count_nonzero(array) > array.size:
        return _packed(array)
    return array.tolist()


def _packed(matrix: Any) -> dict[str, Any]:
    content = matrix.astype("<f8", copy=False).tobytes()
    return {"shape": matrix.shape, "base64": b64encode(content).decode()}
