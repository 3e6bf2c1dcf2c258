"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import KernelCache

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Index = NDArray[np.uint32]
"""Unsigned, which spares every access numba's check for a negative index."""

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: F) -> F:
    """Compile on first use, cache on disk and release the GIL."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def inner(function: F, fastmath: set[str] | None = None) -> F:
    """A step that is inlined into kernels. It has no Python wrapper to compile."""
    options = {"_nrt": False, "forceinline": True, "fastmath": fastmath or {"contract"}}
    return cast(F, register_jitable(**OPTIONS, **options)(function))


def simd_inner(function: F) -> F:
    """An `inner` step whose sums may be reordered."""
    return inner(function, REORDER)


def exact_inner(function: F) -> F:
    """An `inner` step whose arithmetic is done as written, in a caller that leaves it so."""
    return inner(function, {"nsz"})
