"""Quadratic rows from all their entries at once, at a cost that does not grow with rows × n."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..model import arrays
from ..model.arrays import Vector
from ..model.cones import Integers, QuadraticRows
from ..model.errors import InputError
from ..model.symmetry import CANCELLED, LAST_DIGIT, SILENT, symmetric

_NAMED = 3  # rows in warnings


class Terms(NamedTuple):
    """Entry k is `data[k]`, at (`row[k]`, `col[k]`) in the Q of quadratic row `owner[k]`."""

    owner: Integers
    row: Integers
    col: Integers
    data: Vector

    def take(self, chosen: Any) -> "Terms":
        return Terms(self.owner[chosen], self.row[chosen], self.col[chosen], self.data[chosen])

    def transposed(self, factor: float = 1.0) -> "Terms":
        return Terms(self.owner, self.col, self.row, factor * self.data)

    def stacked(self, count: int, n: int) -> sp.csc_array:
        """The `count` Qs one under another, with repeated entries added and no zeros."""
        matrix = sp.csc_array((self.data, (self.owner * n + self.row, self.col)), (count * n, n))
        matrix.eliminate_zeros()
        return matrix

    def summed(self) -> "Terms":
        """In order of owner, column and row, with repeated entries added and no zeros."""
        n = int(max(self.row.max(initial=0), self.col.max(initial=0))) + 1
        return _Columns(self.stacked(int(self.owner.max(initial=0)) + 1, n)).terms()

    def averaged(self) -> "Terms":
        """(Q + Qᵀ)/2 of each row, which has the same xᵀQx."""
        off = self.take(self.row != self.col)
        off = off._replace(data=0.5 * off.data).summed()  # so that both mirror sums round alike
        return joined([self.take(self.row == self.col), off, off.transposed()]).summed()


class _Columns:
    """The columns that have entries, of each Q in a stack, by owner and then by variable.

    Each is one run of the stack's entries, so runs are sorted and entries never are.
    """

    def __init__(self, stack: sp.csc_array) -> None:
        self._stack, self._n = stack, stack.shape[1]
        owner, opens = stack.indices // self._n, np.ones(stack.nnz + 1, bool)
        np.not_equal(owner[1:], owner[:-1], out=opens[1:-1])
        opens[stack.indptr] = True
        edges = np.flatnonzero(opens).astype(stack.indptr.dtype)
        owners, rows = owner[edges[:-1]].astype(np.int64), stack.indices - owner * self._n
        order = owners.argsort(kind="stable")
        self.owner = owners[order]
        self._variable = stack.indptr.searchsorted(edges[order], "right") - 1
        runs = sp.csr_array((stack.data, rows, edges), shape=(order.size, self._n))
        self.entries = runs if np.array_equal(self.owner, owners) else runs[order]

    def terms(self) -> Terms:
        owner = self.owner.repeat(np.diff(self.entries.indptr))
        return Terms(owner, *self.triplets())

    def triplets(self) -> tuple[Integers, Integers, Vector]:
        col = self._variable.repeat(np.diff(self.entries.indptr))
        return self.entries.indices.astype(np.int64), col, self.entries.data

    def are_symmetric(self) -> bool:
        """Whether gathering the entries by row gives the stack again, as by column it does."""
        stack, n = self._stack, self._n
        turned = self.entries.tocsc()
        places = (self.owner * n + self._variable).astype(stack.indices.dtype)[turned.indices]
        pairs = (turned.indptr, stack.indptr), (places, stack.indices), (turned.data, stack.data)
        return all(np.array_equal(*pair) for pair in pairs)


def blockwise(
    owner: Integers, row: NDArray[Any], col: NDArray[Any]
) -> tuple[Integers, Integers, Integers, Integers]:
    """All rows' Qs as the diagonal blocks of one matrix, whose order goes by their entries.

    Returns the owner and the variable of each of its rows, and then each entry's row and column.
    """
    n = int(max(row.max(initial=0), col.max(initial=0))) + 1
    i, j, order = owner * n + row, owner * n + col, (int(owner.max(initial=0)) + 1) * n
    if order <= owner.size:
        used = np.arange(order)
    else:
        used, places = np.unique(np.r_[i, j], return_inverse=True)
        i, j = places.reshape(2, -1)
    return used // n, used % n, i, j


def joined(parts: list[Any]) -> Terms:
    """Several (owner, row, col, data), end to end."""
    owner, row, col, data = zip(*parts, strict=True) if parts else [[np.zeros(0, int)]] * 4
    return Terms(
        np.concatenate(owner, dtype=np.int64),
        np.concatenate(row, dtype=np.int64),
        np.concatenate(col, dtype=np.int64),
        np.concatenate(data, dtype=np.float64),
    )


def quadratic_rows(
    stack: sp.csc_array, linear: Any, u: Vector, names: list[str] | None, warnings: list[str]
) -> QuadraticRows:
    """Rows ½xᵀQx + qᵀx ≤ u, checked as `Problem` checks a list of them, and not for convexity.

    `stack` has each Q under the one before, and `linear` each q. Both are used up.
    """
    linear = sp.csr_array(linear, dtype=np.float64)
    for matrix in (stack, linear):
        matrix.sum_duplicates()
        if not matrix.data.all():
            matrix.eliminate_zeros()
    if not all(np.isfinite(values).all() for values in (stack.data, linear.data, u)):
        _require_finite(_Columns(stack).terms(), linear.tocoo(), u)
    names = names if names and any(names) else None
    if full := _full_and_symmetric(stack):
        return QuadraticRows(*full, linear, u, names)
    columns = _Columns(stack)
    if not columns.are_symmetric():
        entries, n = columns.terms(), linear.shape[1]
        _require_rounding(entries, n, warnings)
        columns = _Columns(entries.averaged().stacked(u.size, n))
    starts = columns.entries.indptr[columns.owner.searchsorted(np.arange(u.size + 1))]
    return QuadraticRows(starts.astype(np.int64), *columns.triplets(), linear, u, names)


def _full_and_symmetric(stack: sp.csc_array) -> tuple[Integers, Integers, Integers, Vector] | None:
    """The starts, rows, columns and data of Qs that have every entry, and so need no sorting."""
    height, n = stack.shape
    if stack.nnz != height * n:
        return None
    blocks = np.ascontiguousarray(stack.data.reshape(n, -1, n).transpose(1, 0, 2))
    for first in range(0, n, arrays.BLOCK):  # by strips, which stay in the cache
        strip = slice(first, first + arrays.BLOCK)
        if not np.array_equal(blocks[:, strip, first:], blocks[:, first:, strip].swapaxes(1, 2)):
            return None
    row, col = np.empty((2, *blocks.shape), np.int64)
    row[:], col[:] = np.arange(n), np.arange(n)[:, None]
    return np.arange(len(blocks) + 1) * n * n, row.ravel(), col.ravel(), blocks.ravel()


def _require_finite(entries: Terms, linear: sp.coo_array, u: Vector) -> None:
    parts: list[tuple[str, NDArray[Any], tuple[NDArray[Any], ...], Vector]] = [
        ("Q", entries.owner, (entries.row, entries.col), entries.data),
        ("q", linear.row, (linear.col,), linear.data),
        ("u", np.arange(u.size), (), u),
    ]
    for key, owner, places, values in parts:
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            place = "".join(f"[{index[k]}]" for index in places)
            what = "NaN or missing" if np.isnan(values[k]) else "infinite"
            raise InputError(
                f"quadratic_rows[{owner[k]}].{key}{place} is {what}; it must be a finite number."
            )


def _require_rounding(entries: Terms, n: int, warnings: list[str]) -> None:
    """Refuse a row whose triangles differ by more than rounding.

    `symmetric` is the judge, but takes long over each row. So it sees only the rows that may be
    refused, and the few that a warning names.
    """
    owner, _, i, j = blockwise(entries.owner, entries.row, entries.col)
    Q = sp.csr_array((entries.data, (i, j)), shape=(owner.size,) * 2)
    skew, root = (Q - Q.T).tocoo(), np.sqrt(np.abs(Q.diagonal()))
    largest = np.zeros(owner[-1] + 1)
    np.maximum.at(largest, entries.owner, np.abs(entries.data))
    rows, excess = owner[skew.row], np.abs(skew.data) - SILENT * root[skew.row] * root[skew.col]
    beyond = excess > CANCELLED * np.finfo(np.float64).eps * largest[rows]
    doubtful = beyond & (excess > LAST_DIGIT * np.abs(Q[skew.row, skew.col]))
    uneven, said = np.unique(rows[beyond]), len(warnings)
    for k in np.union1d(uneven[:_NAMED], rows[doubtful]):
        own = entries.take(slice(*np.searchsorted(entries.owner, [k, k + 1])))
        _judge(f"quadratic_rows[{k}].Q", own, n, warnings)
    if uneven.size > _NAMED:
        more = uneven.size - _NAMED
        warnings[said + _NAMED :] = [f"The same holds for {more:,} more quadratic rows."]


def _judge(label: str, own: Terms, n: int, warnings: list[str]) -> None:
    """One row's Q, cut to its own variables."""
    used, places = np.unique(np.r_[own.row, own.col], return_inverse=True)
    small = sp.coo_array((own.data, tuple(places.reshape(2, -1))), shape=(used.size,) * 2)
    try:
        symmetric(label, small, used.size, warnings)
    except InputError:  # again, for a message with the user's indices
        whole = sp.coo_array((own.data, (own.row, own.col)), shape=(n, n))
        symmetric(label, arrays.from_sparse(label, whole), n, warnings)
