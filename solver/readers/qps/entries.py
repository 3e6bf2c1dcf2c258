"""A section's entries, each with the line to name if it is refused."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...model.arrays import Matrix, Vector
from ..messages import at_line
from ..words import Numbers


class Entries(NamedTuple):
    """A value for each pair (i, j), in file order, with the line that gave it."""

    i: Numbers
    j: Numbers
    value: Vector
    line: Numbers

    def where(self, chosen: Any) -> "Entries":
        return Entries(*(part[chosen] for part in self))


def matrix_of(entries: Entries, shape: tuple[int, int], what: Callable[[int, int], str]) -> Matrix:
    """The entries as a matrix, refusing any that is given twice."""
    matrix = sp.csc_array((entries.value, (entries.i, entries.j)), shape=shape)
    if matrix.nnz < entries.value.size:  # SciPy has added repeated entries together
        places = entries.i.astype(np.int64) * shape[1] + entries.j
        repeated = np.ones(places.size, bool)
        repeated[np.unique(places, return_index=True)[1]] = False
        first = entries.line[(places == places[repeated.argmax()]).argmax()]
        refuse(
            repeated,
            entries,
            lambda i, j: (
                f"duplicate entry: the {what(i, j)} is given twice, first on line {first}."
            ),
        )
    return matrix


def refuse(bad: NDArray[np.bool_], entries: Entries, cause: Callable[[int, int], str]) -> None:
    if bad.any():
        k = bad.argmax()
        raise at_line(int(entries.line[k]), cause(entries.i[k], entries.j[k]))
