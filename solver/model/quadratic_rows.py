"""A problem's quadratic rows, validated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import scipy.sparse as sp

from . import arrays
from .arrays import Matrix, Owned, Vector
from .errors import InputError
from .indices import check_range, check_starts
from .keyed import Integers, Keyed, checked_mapping
from .symmetry import symmetric

QUADRATIC_KEYS = ("Q", "q", "u", "name")


@dataclass(frozen=True, eq=False)
class QuadraticRow(Keyed):
    """½xᵀQx + qᵀx ≤ u."""

    Q: Matrix
    q: Vector
    u: float
    name: str | None


@dataclass(frozen=True, eq=False)
class QuadraticRows(Sequence[QuadraticRow]):
    """Rows kept end to end, so that memory goes by their nonzeros and not by their number.

    Row k has the entries `starts[k]:starts[k + 1]` of (`row`, `col`, `data`) as its Q, with both
    triangles and no duplicates, and row k of `linear` as its q. A name may be empty. Indexing
    makes a row anew, so that row is read-only: an edit of it would be lost.
    """

    starts: Integers
    row: Integers
    col: Integers
    data: Vector
    linear: sp.csr_array
    u: Vector
    names: list[str] | None

    def __len__(self) -> int:
        return self.u.size

    @overload
    def __getitem__(self, index: int) -> QuadraticRow: ...
    @overload
    def __getitem__(self, index: slice) -> list[QuadraticRow]: ...
    def __getitem__(self, index: int | slice) -> QuadraticRow | list[QuadraticRow]:
        k, n = range(len(self))[index], self.linear.shape[1]
        if isinstance(k, range):
            return [self[one] for one in k]
        own = slice(self.starts[k], self.starts[k + 1])
        Q = sp.csc_array((self.data[own], (self.row[own], self.col[own])), shape=(n, n))
        name = self.names[k] or None if self.names else None
        q = self.linear[[k]].toarray()[0]
        Q.data.flags.writeable = q.flags.writeable = False
        return QuadraticRow(Q, q, float(self.u[k]), name)

    @cached_property
    def owner(self) -> Integers:
        """The row that each entry of `data` belongs to."""
        return np.arange(len(self)).repeat(np.diff(self.starts))

    def name(self, index: int) -> str:
        """The user's name for a row, or its place: `quadratic_rows[2]`."""
        return (self.names and self.names[index]) or f"quadratic_rows[{index}]"

    def values(self, x: Vector) -> Vector:
        """½xᵀQx + qᵀx of each row."""
        terms = 0.5 * self.data * x[self.row] * x[self.col]
        return np.bincount(self.owner, terms, len(self)) + self.linear @ x


def checked_quadratic_rows(value: Any, n: int, warnings: list[str]) -> QuadraticRows | None:
    """None if there is no row. Whether each is convex is for the solve to say."""
    if value is None:
        return None
    if type(value) is Owned:
        value = value.value
        if isinstance(value, QuadraticRows) and value.linear.shape[1] == n:
            return value or None
    if isinstance(value, QuadraticRows):
        value = _checked_copy(value, n)
        if _is_symmetric(value):  # or else each row is mended, or refused by name
            return value or None
    if isinstance(value, str | Mapping) or not hasattr(value, "__iter__"):
        raise InputError("quadratic_rows must be a list, with {Q, q, u, name} for each row.")
    rows = [_quadratic_row(f"quadratic_rows[{k}]", row, n, warnings) for k, row in enumerate(value)]
    if not rows:
        return None
    Qs, qs, limits, names = zip(*rows, strict=True)
    return QuadraticRows(
        np.cumsum([0, *(Q.nnz for Q in Qs)]),
        np.concatenate([Q.row for Q in Qs], dtype=np.int64),
        np.concatenate([Q.col for Q in Qs], dtype=np.int64),
        np.concatenate([Q.data for Q in Qs]),
        sp.csr_array(sp.vstack(qs, format="csr")),
        np.array(limits),
        list(names) if any(names) else None,
    )


def _checked_copy(rows: QuadraticRows, n: int) -> QuadraticRows:
    """With its indices in range and its numbers finite."""
    label = "quadratic_rows"
    u = arrays.finite_vector(f"{label}.u", rows.u)
    data = arrays.finite_vector(f"{label}.data", rows.data)
    check_starts(label, "starts", rows.starts, u.size, data.size)
    check_range(label, "row", rows.row, data.size, n)
    check_range(label, "col", rows.col, data.size, n)
    linear = sp.csr_array(arrays.matrix(f"{label}.linear", rows.linear, n))
    if linear.shape[0] != u.size:
        raise InputError(f"{label}.linear has {linear.shape[0]} rows but needs {u.size}.")
    names = arrays.names(f"{label}.names", rows.names, (u.size,), "quadratic row")
    starts, row, col = (part.astype(np.int64) for part in (rows.starts, rows.row, rows.col))
    return QuadraticRows(starts, row, col, data, linear, u, names)


def _is_symmetric(rows: QuadraticRows) -> bool:
    """Whether each Q equals its transpose, and has no entry twice. False if that is not known."""
    n = rows.linear.shape[1]
    if len(rows) * n * n >= 2**63:
        return False
    first = np.repeat(np.arange(len(rows)) * n * n, np.diff(rows.starts))
    places, mirrored = first + rows.col * n + rows.row, first + rows.row * n + rows.col
    by_column, by_row = places.argsort(kind="stable"), mirrored.argsort(kind="stable")
    places = places[by_column]
    return (
        np.array_equal(places, mirrored[by_row])
        and np.array_equal(rows.data[by_column], rows.data[by_row])
        and bool((places[1:] > places[:-1]).all())
    )


def require_row_keys(label: str, given: Mapping[str, Any]) -> None:
    for key in ("Q", "u"):
        if key not in given:
            raise InputError(f"{label} needs {key}, as in ½xᵀQx + qᵀx ≤ u.")


def _quadratic_row(
    label: str, value: Any, n: int, warnings: list[str]
) -> tuple[sp.coo_array, sp.csr_array, float, str]:
    given = checked_mapping(label, value, QUADRATIC_KEYS)
    require_row_keys(label, given)
    Q = sp.coo_array(symmetric(f"{label}.Q", given["Q"], n, warnings))
    q = arrays.finite_vector(f"{label}.q", given.get("q", 0.0), n, "variable")
    u = float(arrays.finite_vector(f"{label}.u", given["u"], 1, "row")[0])
    if not isinstance(name := given.get("name", ""), str):
        raise InputError(f"{label}.name must be a string.")
    return Q, sp.csr_array(q[None]), u, str(name)
