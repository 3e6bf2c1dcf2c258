"""The `updates` of a batch whose members share one problem."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver import InputError, Problem
from solver.model.problem import MATRICES, PER, VECTORS
from solver.readers import json_text
from solver.readers.json_arrays import PACKED_KEYS, numbers, vector
from solver.readers.limits import Limits

Rows = NDArray[np.float64]

_KEYS = (*VECTORS, *MATRICES)
_HINTS = dict.fromkeys(("cones", "quadratic_rows"), "members share it; send problems to vary it.")


def read_updates(value: Any, problem: Problem, limits: Limits) -> dict[str, Rows]:
    """For each key, an array with the members along its first axis.

    Shapes are checked here. Values are not, so that a bad one makes only its own member invalid.
    """
    given = json_text.record(value, "updates", _KEYS, _HINTS)
    updates = {
        key: (_rows if key in VECTORS else _matrices)(key, given[key], problem, limits)
        for key in _KEYS
        if given.get(key) is not None
    }
    if not updates:
        raise InputError(f"updates must hold at least one of {', '.join(_KEYS)}.")
    if len({len(rows) for rows in updates.values()}) > 1:
        counts = ", ".join(f"{key} has {len(rows)}" for key, rows in updates.items())
        raise InputError(f"Each of the updates needs one row for each member, but {counts}.")
    return updates


def _members(label: str, value: Any, limits: Limits) -> Any:
    rows = _unpacked(label, value) if isinstance(value, dict) else value
    if not isinstance(rows, list | np.ndarray) or not len(rows):
        raise InputError(f"{label} must be a list of rows, one for each member and one at least.")
    limits.check("max_batch_problems", len(rows), "problems in the batch")
    return rows


def _matrices(key: str, value: Any, problem: Problem, limits: Limits) -> Rows:
    """A whole matrix for each member, or a row of values in the order of the problem's CSC form."""
    label, own = f"updates.{key}", getattr(problem._snapshot(), key)
    if not own.shape[0]:
        raise InputError(f"{label} is given, but the problem has no row of {key}.")
    members = _members(label, value, limits)
    if isinstance(members, list):
        members = [_matrix(f"{label}[{at}]", member) for at, member in enumerate(members)]
    first = members[0].shape
    for at, member in enumerate(members):
        if member.shape not in (own.shape, (own.nnz,)) or member.shape != first or not member.size:
            raise InputError(
                f"{label}[{at}] has shape {list(member.shape)}. Either every member has a whole "
                f"matrix of shape {list(own.shape)}, or every one has a list of the {own.nnz} "
                f"values that the problem's {key} stores, column by column."
            )
    limits.check("max_nonzeros", math.prod(first), f"entries for each member in {label}")
    return np.asarray(members)


def _matrix(label: str, value: Any) -> Rows:
    value = json_text.boxed(value)
    if not isinstance(value, list):
        raise InputError(f"{label} is an object; it must be a list of rows, or of stored values.")
    if not (value and isinstance(value[0], list)):
        return numbers(label, value)
    rows = [numbers(f"{label}[{at}]", row) for at, row in enumerate(value)]
    if len({row.size for row in rows}) > 1:
        raise InputError(f"{label} must have rows of equal length.")
    return np.array(rows)


def _rows(key: str, value: Any, problem: Problem, limits: Limits) -> Rows:
    label, per, length = f"updates.{key}", PER[key], getattr(problem, key).size
    if not length:
        raise InputError(f"{label} is given, but the problem has no {per}.")
    rows = _members(label, value, limits)
    if isinstance(rows, np.ndarray) and rows.ndim > 2:
        raise InputError(f"{label}.shape must be [members, entries], since {key} is a vector.")
    if isinstance(rows, list):
        rows = [_row(key, f"{label}[{at}]", row) for at, row in enumerate(rows)]
    for at, row in enumerate(rows):
        if row.size != length:
            raise InputError(
                f"{label}[{at}] has {row.size} entries but needs {length}, one per {per}: "
                f"{label} is a list of rows, one for each member."
            )
    return np.asarray(rows)


def _row(key: str, label: str, value: Any) -> Rows:
    try:
        return np.atleast_1d(vector(key, value))  # under its own key, which says what null means
    except InputError as error:
        raise InputError(f"In {label}: {error}") from None


def _unpacked(label: str, value: dict[str, Any]) -> Rows:
    json_text.record(value, label, PACKED_KEYS)
    try:
        shape = value["shape"]
        entries = np.frombuffer(base64.b64decode(value["base64"], validate=True), "<f8")
        if len(shape) in (2, 3) and min(shape) >= 0:  # NumPy would work a negative one out
            return entries.reshape(shape)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{label} must have shape, as [members, entries] or [members, rows, columns], and base64, "
        "with one little-endian float64 for each entry of that shape, row by row."
    )
