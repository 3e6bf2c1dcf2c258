"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Index = NDArray[np.uint32]
"""Unsigned, which spares every access numba's check for a negative index."""

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first use, cache on disk and release the GIL.

    numba checks a cached kernel against its own source file only, so a kernel calls no kernel from
    another file: it would keep running the old copy after an upgrade.
    """
    return cast(F, numba.njit(**_OPTIONS)(function))


def simd_kernel(function: F) -> F:
    """A kernel whose sums may be reordered and fused. NaN and infinity keep their meaning."""
    return cast(F, numba.njit(fastmath={"reassoc", "contract", "nsz"}, **_OPTIONS)(function))
