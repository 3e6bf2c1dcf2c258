"""The `updates` of a batch whose members share one problem."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver import InputError, Problem
from solver.model.problem import MATRICES, PER, VECTORS
from solver.readers import json_text
from solver.readers.json_problem import PACKED_KEYS, vector
from solver.readers.limits import Limits

Rows = NDArray[np.float64]

_HINTS = dict.fromkeys(MATRICES, "members share their matrices; send problems to vary one.")


def read_updates(value: Any, problem: Problem, limits: Limits) -> dict[str, Rows]:
    """For each vector, an array with a row for each member.

    Shapes are checked here. Values are not, so that a bad one makes only its own member invalid.
    """
    given = json_text.record(value, "updates", VECTORS, _HINTS)
    updates = {
        key: _rows(key, given[key], getattr(problem, key).size, limits)
        for key in VECTORS
        if given.get(key) is not None
    }
    if not updates:
        raise InputError(f"updates must hold at least one of {', '.join(VECTORS)}.")
    if len({len(rows) for rows in updates.values()}) > 1:
        counts = ", ".join(f"{key} has {len(rows)}" for key, rows in updates.items())
        raise InputError(f"Each of the updates needs one row for each member, but {counts}.")
    return updates


def _rows(key: str, value: Any, length: int, limits: Limits) -> Rows:
    label, per = f"updates.{key}", PER[key]
    if not length:
        raise InputError(f"{label} is given, but the problem has no {per}.")
    rows = _unpacked(label, value) if isinstance(value, dict) else value
    if not isinstance(rows, list | np.ndarray) or not len(rows):
        raise InputError(f"{label} must be a list of rows, one for each member and one at least.")
    limits.check("max_batch_problems", len(rows), "problems in the batch")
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
        members, length = value["shape"]
        numbers = np.frombuffer(base64.b64decode(value["base64"], validate=True), "<f8")
        if min(members, length) >= 0:  # NumPy would work a negative one out for itself
            return numbers.reshape(members, length)
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{label} must have shape, as [members, entries], and base64, with one little-endian "
        "float64 for each entry of that shape, row by row."
    )
