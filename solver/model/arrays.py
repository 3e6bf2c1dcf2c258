"""Users' vectors and matrices, checked and brought to one form."""

import math
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .errors import InputError
from .indices import check_csc, check_indices

Vector = NDArray[np.float64]
Matrix: TypeAlias = sp.csc_array | sp.csc_matrix
Stored: TypeAlias = Matrix | NDArray[np.float64]
"""A matrix as it is kept: canonical CSC, or dense by rows."""

INFINITY = 1e20
"""A limit of this magnitude or more is no limit."""

_CSC = sp.csc_array, sp.csc_matrix
_FLOAT, _OBJECT = np.dtype(np.float64), np.dtype(object)

BLOCK = 64
"""Dense matrices are transposed this many rows at a time."""


class Owned(NamedTuple):
    """Data that nobody else will change, so that a problem may keep it without a copy."""

    value: Any
    is_checked: bool = False
    """Whether it comes from another problem, so that only its shape is in question."""


def floats(name: str, value: Any, copy: bool = True) -> NDArray[np.float64]:
    """In float64 and by rows."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise TypeError
        return array.astype(np.float64, order="C", copy=copy)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers only, in rows of equal length.") from None


def _is_sparse(value: Any) -> bool:
    return type(value) is not np.ndarray and (type(value) in _CSC or sp.issparse(value))


def is_ordinary(array: NDArray[np.float64]) -> bool:
    """A quick test that every entry is finite and below `INFINITY`. It may fail where they are."""
    return bool(np.vdot(array, array) < INFINITY * INFINITY)


def _full(size: int, value: Any) -> Vector:
    array = np.empty(size)
    array.fill(value)
    return array


def _flat(name: str, value: Any, size: int | None, per: str) -> Vector:
    if (
        type(value) is np.ndarray
        and value.dtype == _FLOAT
        and value.shape == (value.size if size is None else size,)
    ):
        return value.copy()
    if _is_sparse(value):
        check_indices(name, value)
        value = value.toarray()
    array = floats(name, value)
    if array.ndim == 0:
        return _full(1 if size is None else size, array)
    if array.ndim > 1:
        if array.size not in array.shape:
            raise InputError(f"{name} must be a vector, but has shape {array.shape}.")
        array = array.ravel()
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} entries but needs {size}, one per {per}.")
    return array


def finite_vector(name: str, value: Any, size: int | None = None, per: str = "") -> Vector:
    """A copy of `value` as a float64 vector of finite numbers."""
    array = _flat(name, value, size, per)
    if not (is_ordinary(array) or (finite := np.isfinite(array)).all()):
        at = int(finite.argmin())
        raise InputError(f"{name}[{at}] is {_non_finite(array[at])}; it must be a finite number.")
    return array


def limits(name: str, value: Any, size: int, per: str, absent: float) -> Vector:
    """Limits on one side, with `absent` (±inf) wherever there is none."""
    if value is None:
        return _full(size, absent)
    if type(value) is not np.ndarray or (value.dtype == _OBJECT and value.ndim):
        if type(value) in (float, int) and (value == absent or abs(value) < INFINITY):
            return _full(size, value)
        if isinstance(value, (list, tuple)) or getattr(value, "dtype", None) == _OBJECT:
            value = [absent if entry is None else entry for entry in value]
    array = _flat(name, value, size, per)
    if not size:
        return array
    least, most = array.item(array.argmin()), array.item(array.argmax())  # NaN if there is one
    if least == most == absent or -INFINITY < least <= most < INFINITY:
        return array
    if math.isnan(least):
        raise InputError(f"{name}[{array.argmin()}] is NaN; for no limit use null or infinity.")
    if most >= INFINITY if absent < 0 else least <= -INFINITY:
        at = (array >= INFINITY if absent < 0 else array <= -INFINITY).argmax()
        raise InputError(
            f"{name}[{at}] is {-absent:+}, which no value can meet; "
            f"for no limit use null or {absent:+}."
        )
    array[array <= -INFINITY if absent < 0 else array >= INFINITY] = absent
    return array


def matrix(name: str, value: Any, columns: int) -> Stored:
    """A copy of `value` with finite entries, sparse if it came so. `Owned` data is not copied."""
    copy, is_checked = type(value) is not Owned, False
    if not copy:
        value, is_checked = value
    result: Any = value
    if not is_checked:
        sparse = _is_sparse(value)
        result = _own_csc(name, value, copy) if sparse else _from_dense(name, value, columns, copy)
    if result.shape[1] != columns:
        raise InputError(
            f"{name} has {result.shape[1]} columns but needs {columns}, one per entry of q."
        )
    if not is_checked and not is_ordinary(result.data if sparse else result):
        entries: Any = result if sparse else to_csc(result)
        if not (finite := np.isfinite(entries.data)).all():
            at = int(finite.argmin())
            row, column = entries.indices[at], np.searchsorted(entries.indptr, at, side="right") - 1
            raise InputError(
                f"{name}[{row}][{column}] is {_non_finite(entries.data[at])}; "
                "it must be a finite number."
            )
    return result


def names(key: str, value: Any, sizes: tuple[int, ...], per: str) -> list[str] | None:
    if value is None:
        return None
    is_list = hasattr(value, "__iter__") and not isinstance(value, str | dict)
    if not is_list or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} must be a list of strings.")
    if len(value) not in sizes:
        raise InputError(f"{key} has {len(value)} entries but needs {sizes[0]}, one per {per}.")
    return list(map(str, value))


def nonzeros(stored: Any) -> int:
    """How many entries the CSC form has."""
    return int(stored.nnz if _is_sparse(stored) else np.count_nonzero(stored))


@lru_cache(maxsize=4)
def zeros(rows: int, columns: int) -> Matrix:
    """A shared empty matrix: SciPy takes as long to build one as a tiny solve's iteration."""
    return sp.csc_array((rows, columns))


def sparse_copy(matrix: Any) -> Any:
    """Of a CSC or CSR matrix. SciPy's own takes as long as several iterations of a tiny solve."""
    other = object.__new__(type(matrix))
    other.__dict__ = matrix.__dict__.copy()
    other.data, other.indices = matrix.data.copy(), matrix.indices.copy()
    other.indptr = matrix.indptr.copy()
    return other


def _own_csc(name: str, value: Any, copy: bool) -> Matrix:
    if type(value) not in _CSC and value.format != "csc":
        check_indices(name, value)
        return from_sparse(name, value)  # which makes new arrays
    canonical = check_csc(name, value)
    result = sparse_copy(value) if copy else value
    result.has_canonical_format = canonical
    if not canonical:
        result.has_sorted_indices = False
    return result if canonical and result.data.dtype == _FLOAT else from_sparse(name, result)


def from_sparse(name: str, value: Any) -> Matrix:
    if value.dtype.kind == "c":
        raise InputError(f"{name} must hold real numbers only.")
    result = (value.reshape((1, -1)) if value.ndim == 1 else value).tocsc()
    if result.dtype != np.float64:
        result = result.astype(np.float64)
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    return result


def _from_dense(name: str, value: Any, columns: int, copy: bool) -> NDArray[np.float64]:
    array = floats(name, value, copy)
    if array.shape in ((0,), (0, 0), (1, 0)):  # the ways to write a matrix without rows
        return np.empty((0, columns))
    if array.ndim < 2:
        array = array.reshape(1, -1)
    if array.ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {array.shape}.")
    return array


def to_csc(array: NDArray[np.float64]) -> Matrix:
    height, width = array.shape
    by_column, rows = np.empty((width, height)), np.arange(height, dtype=np.int32)
    for start in range(0, height, BLOCK):
        by_column[:, start : start + BLOCK] = array[start : start + BLOCK].T
    present, indptr = by_column != 0, np.zeros(width + 1, np.int32)
    np.cumsum(present.sum(axis=1), out=indptr[1:])
    if indptr[-1] == array.size:
        data, indices = by_column.ravel(), np.tile(rows, width)
    else:
        data, indices = by_column[present], np.broadcast_to(rows, present.shape)[present]
    result = sp.csc_array((data, indices, indptr), shape=array.shape)
    result.has_canonical_format = True
    return result


def _non_finite(value: float) -> str:
    return "NaN or missing" if np.isnan(value) else "infinite"
