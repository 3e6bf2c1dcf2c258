"""The copies of its data that a `Problem` hands out, and whether they have been edited since."""

from copy import copy
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from .arrays import sparse_copy
from .cones import Cones
from .quadratic_rows import QuadraticRows

LARGE = 2**18
"""A matrix with more entries is kept only once: checking it again is little beside its solve."""

_COMPRESSED = sp.csc_array, sp.csc_matrix, sp.csr_array
_STRINGS = frozenset((str, np.str_))
_PARTS = {kind: [field.name for field in fields(kind)] for kind in (Cones, QuadraticRows)}


def copy_of(checked: Any) -> Any:
    """One that shares no memory with it."""
    if isinstance(checked, np.ndarray):
        return checked.copy()
    if isinstance(checked, _COMPRESSED):
        return sparse_copy(checked)
    if parts := _PARTS.get(type(checked)):
        return type(checked)(*(copy_of(getattr(checked, part)) for part in parts))
    return copy(checked)


def imprint(value: Any) -> Any:
    """What an edit of `value` would change. That of an unknown kind equals no other."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype, value.shape, value.tobytes()
    if kind in _COMPRESSED:
        data, indices, indptr = value.data, value.indices, value.indptr
        if type(data) is type(indices) is type(indptr) is np.ndarray:
            return (
                kind,
                value.shape,
                data.dtype,
                data.tobytes(),
                indices.tobytes(),
                indptr.tobytes(),
            )
    elif value is None or kind is float or kind is bool:
        return kind, value
    elif parts := _PARTS.get(kind):
        return [imprint(getattr(value, part)) for part in parts]
    elif isinstance(value, list) and _STRINGS.issuperset(map(type, value)):
        return kind, value[:]
    return object()


def is_large(checked: Any) -> bool:
    """Only a matrix counts, or what holds one."""
    if isinstance(checked, Cones):
        checked = checked.M
    if isinstance(checked, QuadraticRows):
        return checked.data.size + checked.linear.data.size > LARGE
    return isinstance(checked, _COMPRESSED) and checked.data.size > LARGE
