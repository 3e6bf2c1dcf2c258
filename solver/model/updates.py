"""The vectors and matrices that differ between the members of a batch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import arrays, labels
from .errors import InputError, shorten, suggest
from .problem import ABSENT, MATRICES, VECTORS, Problem
from .symmetry import SILENT, symmetric

KEYS = (*VECTORS, *MATRICES)


def checked_updates(
    problem: Problem, updates: Any, warnings: list[str] | None = None
) -> dict[str, np.ndarray]:
    """Each key's array, with the members along its first axis, validated as `Problem` would.

    A matrix has a whole matrix for each member, or else a row of values in the order of the
    problem's own CSC form. The arrays may be the caller's. `warnings` gets those of the first Q
    that has any.
    """
    if not isinstance(updates, Mapping) or not updates:
        raise InputError(f"updates must map some of {', '.join(KEYS)} to one row per member.")
    checked = {}
    for key, value in updates.items():
        if key not in KEYS:
            raise InputError(f"unknown key {shorten(key)} in updates: {suggest(str(key), KEYS)}")
        checked[key] = (_rows if key in VECTORS else _matrices)(problem, key, value)
    if "Q" in checked:
        checked["Q"] = _symmetric(problem, checked["Q"], [] if warnings is None else warnings)
    counts = {key: len(rows) for key, rows in checked.items()}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{key} has {count}" for key, count in counts.items())
        raise InputError(f"Every update needs one row per member, but {listed}.")
    return checked


def of_member(problem: Problem, updates: Mapping[str, np.ndarray], member: int) -> dict[str, Any]:
    """One member's keys for `Problem.replace`, from checked updates."""
    return {
        key: rows[member] if key in VECTORS else _matrix(problem, key, rows[member])
        for key, rows in updates.items()
    }


def _matrix(problem: Problem, key: str, values: np.ndarray) -> Any:
    if values.ndim == 2:
        return values
    matrix = arrays.sparse_copy(getattr(problem, key))
    matrix.data = values
    return matrix


def _matrices(problem: Problem, key: str, value: Any) -> np.ndarray:
    if isinstance(value, list | tuple) and any(map(sp.issparse, value)):
        raise InputError(f"updates.{key} takes the .data of each member's CSC matrix, as one row.")
    stack, shape = arrays.floats(f"updates.{key}", value, copy=False), problem._stored(key).shape
    if stack.shape == (0,):
        return stack.reshape(0, *shape)
    if stack.shape[1:] != shape and stack.shape[1:] != (stored := getattr(problem, key).nnz,):
        raise InputError(
            f"updates.{key} has shape {stack.shape}, but needs for each member a matrix of shape "
            f"{shape}, or one row of the {stored} values that problem.{key}.data holds."
        )
    if not arrays.is_ordinary(stack) and not (finite := np.isfinite(stack)).all():
        place = "".join(f"[{k}]" for k in np.unravel_index(finite.argmin(), stack.shape))
        raise InputError(f"updates.{key}{place} is not a finite number.")
    return stack


def _symmetric(problem: Problem, stack: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Triangles that differ only by rounding are averaged, as `symmetric` does."""
    if stack.ndim == 3:
        mirrored = stack.transpose(0, 2, 1)
    else:
        order = _matrix(problem, "Q", np.arange(stack.shape[1], dtype=float))
        mirrored = stack[:, order.tocsr().data.astype(int)]
    if np.array_equal(stack, mirrored):
        return stack
    far = np.abs(stack - mirrored) > 0.5 * SILENT * np.abs(stack)
    for member in np.flatnonzero(far.reshape(len(stack), -1).any(axis=1)):
        Q = _matrix(problem, "Q", stack[member])
        symmetric(f"updates.Q[{member}]", Q, problem.q.size, [] if warnings else warnings)
    return np.ascontiguousarray(0.5 * stack + 0.5 * mirrored)


def _rows(problem: Problem, key: str, value: Any) -> np.ndarray:
    width = getattr(problem, key).size
    try:
        table = np.asarray(value)
    except ValueError:
        raise InputError(f"updates.{key} must have rows of equal length.") from None
    if table.shape == (0,) or (table.ndim == 1 and width == 1):
        table = table.reshape(len(table), width)
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(
            f"updates.{key} has shape {table.shape} but needs one row of {width} per member."
        )
    labels.check_columns(problem, key, value)
    try:
        return _vector(key, key, table.ravel()).reshape(table.shape)
    except InputError:  # find the row, so as to name it
        for member, row in enumerate(table):
            _vector(key, f"updates.{key}[{member}]", row)
        raise


def _vector(key: str, name: str, value: np.ndarray) -> np.ndarray:
    if key in ABSENT:
        return arrays.limits(name, value, value.size, "", ABSENT[key])
    return arrays.finite_vector(name, value)
