"""A cheap, thread-safe limit on the threads of NumPy's and SciPy's BLAS."""

import threading
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[int] = []
_own_settings: list[int] = []


@cache
def _libraries() -> list[Any]:
    """Scanning the process takes milliseconds, so do it once, with SciPy's BLAS loaded."""
    import_module("scipy.linalg.cython_blas")
    return ThreadpoolController().select(user_api="blas").lib_controllers


class blas_threads:
    """Run BLAS on `count` threads inside a `with` block.

    The setting belongs to the whole process. While blocks overlap, in one thread or in several, the
    smallest count holds; the last block to end puts back what the first one found.
    """

    def __init__(self, count: int) -> None:
        self._count = count

    def __enter__(self) -> None:
        with _lock:
            if not _limits:
                _own_settings[:] = [library.get_num_threads() for library in _libraries()]
            before = _wanted()
            _limits.append(self._count)
            _change_from(before)

    def __exit__(self, *_: object) -> None:
        with _lock:
            before = _wanted()
            _limits.remove(self._count)
            _change_from(before)


def _wanted() -> list[int]:
    return [min(_limits)] * len(_own_settings) if _limits else _own_settings


def _change_from(before: list[int]) -> None:
    for library, old, new in zip(_libraries(), before, _wanted(), strict=True):
        if new != old:
            library.set_num_threads(new)
