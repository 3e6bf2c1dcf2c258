"""A program's numbers as functions of its parameters. Shared, like `_cvxpy_base.py`.

CVXPY's `apply_parameters` builds and slices SciPy matrices, which takes several times as long as a
small solve. But where the entries lie never changes, so only their values are computed anew.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.cvxcore.python.canonInterface import get_parameter_vector


def parameter_vector(program: Any) -> Any:
    """The parameters' present values, and then a 1."""
    vector = get_parameter_vector(
        program.total_param_size,
        program.param_id_to_col,
        program.param_id_to_size,
        lambda id: np.asarray(program.id_to_param[id].value),
    )
    return np.ones(1) if vector is None else vector


class Entries:
    """One of a program's matrices, whose stored values are `tensor @ parameters`."""

    def __init__(self, reduced: Any, parameters: int, width: int) -> None:
        reduced.cache()
        if reduced.problem_data_index is None:
            self.tensor, self.height = sp.csr_array((0, parameters)), 0
            self.rows, self.starts = np.zeros(0, int), np.zeros(width + 1, int)
        else:
            self.tensor = reduced.reduced_mat
            self.rows, self.starts, (self.height, _) = reduced.problem_data_index


class Block:
    """Some of a matrix's rows. It gives the same object for as long as its values stay the same."""

    def __init__(self, entries: Entries, rows: Any, width: int, sign: int = 1) -> None:
        place = np.full(entries.height, -1)
        place[rows] = np.arange(rows.size)
        starts = entries.starts[: width + 1]
        placed = place[entries.rows[: starts[-1]]]
        (taken,) = np.nonzero(placed >= 0)
        parts = taken, placed[taken], np.searchsorted(taken, starts)
        self._take(sp.csc_array(parts, shape=(rows.size, width)))
        self._sign = sign

    def _take(self, numbered: Any) -> None:
        numbered.sort_indices()
        self._matrix, self._taken, self._is_filled = numbered, numbered.data, False

    def _values(self, stored: Any) -> Any:
        return self._sign * stored[self._taken]

    def matrix(self, stored: Any) -> Any:
        values, last = self._values(stored), self._matrix
        if not self._is_filled or (values != last.data).any():
            self._matrix, self._is_filled = object.__new__(type(last)), True
            self._matrix.__dict__ = last.__dict__ | {"data": values}
        return self._matrix


class SymmetricBlock(Block):
    """(P + Pᵀ)/2, since CVXPY's P is as the user wrote it, which need not be symmetric."""

    def __init__(self, entries: Entries, size: int) -> None:
        numbers = np.arange(1.0, entries.rows.size + 1)  # 0 stands for no entry
        numbered = sp.csc_array((numbers, entries.rows, entries.starts), shape=(size, size))
        self._take(numbered + 1j * numbered.T)
        self._taken = np.array([self._taken.real, self._taken.imag], dtype=np.intp)

    def _values(self, stored: Any) -> Any:
        own, mirrored = np.concatenate(([0.0], stored))[self._taken]
        return (own + mirrored) / 2
