"""The one way kernels are compiled."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Index = NDArray[np.uint32]
"""Unsigned, which spares every access numba's check for a negative index."""

F = TypeVar("F", bound=Callable[..., Any])

_SHARED = (
    "jit.py",
    "prepare/columns.py",
    *(f"linalg/{name}.py" for name in ("machine", "plan", "pointers", "vectors")),
)
"""The only files whose code a kernel of another file may use.

It is compiled into the kernel, and numba's cache watches the kernel's own file alone. Their hash in
the name of each cache entry keeps an upgrade from running the old code.
"""
_VERSION = sha256(b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED))

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, cache on disk and release the GIL."""
    function.__qualname__ += f"_{_VERSION.hexdigest()[:8]}"
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function))


def simd_kernel(function: F) -> F:
    """A kernel whose sums may be reordered and fused. NaN and infinity keep their meaning."""
    return kernel(function, fastmath=_REORDER)


def inner(function: F, fastmath: set[str] | None = None) -> F:
    """A step that is inlined into kernels. It has no Python wrapper to compile."""
    options = {"_nrt": False, "forceinline": True, "fastmath": fastmath or {"contract"}}
    return cast(F, register_jitable(**_OPTIONS, **options)(function))


def simd_inner(function: F) -> F:
    """An `inner` step whose sums may be reordered."""
    return inner(function, _REORDER)
