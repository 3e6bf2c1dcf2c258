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
    """Some of a matrix's rows. `taken` says which of the stored values are theirs."""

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
        self._pattern, self.taken = numbered, numbered.data
        self._last: Any = None

    def values(self, stored: Any) -> Any:
        """In the order of CSC. `stored` may have a leading batch axis."""
        return self._sign * stored.take(self.taken, axis=-1)

    def filled(self, values: Any) -> Any:
        """SciPy's constructor takes as long as a tiny solve."""
        matrix = object.__new__(type(self._pattern))
        matrix.__dict__ = self._pattern.__dict__ | {"data": values}
        return matrix

    def matrix(self, stored: Any) -> Any:
        """The same object for as long as its values stay the same."""
        values = self.values(stored)
        if self._last is None or np.count_nonzero(values != self._last.data):
            self._last = self.filled(values)
        return self._last


class SymmetricBlock(Block):
    """(P + Pᵀ)/2, since CVXPY's P is as the user wrote it, which need not be symmetric.

    `taken` has a row for P and one for Pᵀ. It counts from 1, and 0 stands for no entry.
    """

    def __init__(self, entries: Entries, size: int) -> None:
        numbers = np.arange(1.0, entries.rows.size + 1)
        numbered = sp.csc_array((numbers, entries.rows, entries.starts), shape=(size, size))
        self._take(numbered + 1j * numbered.T)
        self.taken = np.array([self.taken.real, self.taken.imag], dtype=np.intp)

    def values(self, stored: Any) -> Any:
        padded = np.concatenate((np.zeros((*stored.shape[:-1], 1)), stored), axis=-1)
        return (padded.take(self.taken[0], axis=-1) + padded.take(self.taken[1], axis=-1)) / 2

    def spread(self, gradients: Any, count: int) -> Any:
        """A batch's gradients in the `count` stored values, from those in `values`."""
        padded = np.zeros((len(gradients), 1 + count))
        for taken in self.taken:
            padded[:, taken] += gradients / 2
        return padded[:, 1:]
