"""The functions that compiled code calls outside itself. Each has a slot, which is set at load."""

import ctypes
import sys
import time
from functools import cache
from importlib import import_module
from typing import Any

_BLAS = ("sgemm", "dgemm", "dsymv", "dtrmm", "dtrsm")
_LAPACK = ("dpotrf", "dsygst", "dsyevd")
_PYTHON = (
    *("PyArg_ParseTuple", "PyBuffer_Release", "Py_BuildValue", "PyErr_BadArgument"),
    *("PyEval_SaveThread", "PyEval_RestoreThread"),
)
_SYSTEM = ("clock_gettime", "pthread_create", "pthread_join", "sched_yield", "strtod")

NAMES = (*_BLAS, *_LAPACK, *_PYTHON, *_SYSTEM, "fault")


def addresses() -> dict[str, int | None]:
    capsules = import_module("scipy.linalg.cython_blas").__pyx_capi__
    functions = {name: in_capsule(capsules[name]) for name in _BLAS}
    capsules = import_module("scipy.linalg.cython_lapack").__pyx_capi__
    functions |= {name: in_capsule(capsules[name]) for name in _LAPACK}
    functions |= {name: ctypes.pythonapi[name] for name in _PYTHON}
    functions |= _system() | {"fault": _fault}
    return {name: ctypes.cast(found, ctypes.c_void_p).value for name, found in functions.items()}


@ctypes.CFUNCTYPE(None, ctypes.c_char_p)
def _fault(name: bytes) -> None:
    """No exception can pass through compiled code, so Python prints this one and goes on."""
    raise RuntimeError(f"The compiled function {name.decode()} failed.")


def in_capsule(capsule: object) -> Any:
    api, name, owner = ctypes.pythonapi, ctypes.c_char_p, ctypes.py_object
    name_of = ctypes.PYFUNCTYPE(name, owner)(("PyCapsule_GetName", api))
    content = ctypes.PYFUNCTYPE(ctypes.c_void_p, owner, name)(("PyCapsule_GetPointer", api))
    return content(capsule, name_of(capsule))


@cache  # which keeps the callbacks alive
def _system() -> dict[str, Any]:
    if sys.platform != "win32":
        return {name: ctypes.CDLL(None)[name] for name in _SYSTEM}

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.c_int64))
    def clock_gettime(_: int, out: Any) -> int:
        out[0], out[1] = divmod(time.perf_counter_ns(), 10**9)
        return 0

    refuse = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 1)
    give_way, strtod = ctypes.windll.kernel32.SwitchToThread, ctypes.cdll.ucrtbase.strtod
    return dict(zip(_SYSTEM, (clock_gettime, refuse, refuse, give_way, strtod), strict=True))
