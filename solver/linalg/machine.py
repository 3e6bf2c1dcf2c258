"""What kernels need from outside numba: SciPy's BLAS, the floating-point mode and atomics.

Outside functions are called by a registered name and never by address, so the kernels can be
cached.
"""

import ctypes
import platform
import sys
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from .pointers import call, operation

_INT = ir.IntType(32)
_X86 = platform.machine().lower() in ("x86_64", "amd64")
FLUSH_DENORMALS = 0x8040  # the flush-to-zero and denormals-are-zero bits of x86's MXCSR

for _name in ("sgemm", "dgemm", "dsymv"):
    binding.add_symbol(
        f"iqp_{_name}", get_cython_function_address("scipy.linalg.cython_blas", _name)
    )
if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("iqp_yield", ctypes.cast(_yield, ctypes.c_void_p).value)


def _call_blas(builder: Any, name: str, values: list[Any]) -> None:
    """Fortran takes every argument by its address."""
    addresses = [v if v.type.is_pointer else cgutils.alloca_once_value(builder, v) for v in values]
    call(builder, name, ir.VoidType(), addresses)


@operation
def gemm(
    _: Any, m: Any, n: Any, k: Any, a: Any, lda: Any, b: Any, ldb: Any, beta: Any, c: Any, ldc: Any
) -> Any:
    """C = beta·C − A·Bᵀ on column-major blocks: C is m by n, and A has k columns."""
    size = types.int32

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        plain, transposed = (ir.IntType(8)(ord(letter)) for letter in "NT")
        name = "iqp_sgemm" if a.dtype == types.float32 else "iqp_dgemm"
        _call_blas(builder, name, [plain, transposed, *args[:3], args[7].type(-1.0), *args[3:]])
        return context.get_dummy_value()

    return types.none(size, size, size, a, size, b, size, a.dtype, c, size), emit


@operation
def symv(_: Any, n: Any, a: Any, lda: Any, x: Any, beta: Any, y: Any) -> Any:
    """y = beta·y + A·x in float64. Of the symmetric A only the lower triangle is read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lower, one, step = ir.IntType(8)(ord("L")), args[4].type(1.0), _INT(1)
        _call_blas(builder, "iqp_dsymv", [lower, args[0], one, *args[1:4], step, *args[4:], step])
        return context.get_dummy_value()

    return types.none(types.int32, a, types.int32, x, types.float64, y), emit


@operation
def limits(_: Any, address: Any) -> Any:
    """The epsilon of the pointer's type, and the least number that is safe to divide by."""
    info = np.finfo(address.dtype.name)
    kind = types.UniTuple(address.dtype, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [context.get_constant(address.dtype, v) for v in (info.eps, info.tiny / info.eps)]
        return context.make_tuple(builder, kind, values)

    return kind(address), emit


@operation
def float_mode(_: Any) -> Any:
    """This thread's floating-point mode on x86. Other processors are not slowed by denormals."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, _INT(0))
        if _X86:
            call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), [slot])
        return builder.load(slot)

    return types.int32(), emit


@operation
def set_float_mode(_: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _X86:
            slot = cgutils.alloca_once_value(builder, args[0])
            call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), [slot])
        return context.get_dummy_value()

    return types.none(types.int32), emit


@operation
def increment(_: Any, counter: Any) -> Any:
    """Add one atomically and return the old value. Whoever sees it sees all earlier writes too."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(builder.atomic_rmw("add", args[0], _INT(1), "acq_rel"), ir.IntType(64))

    return types.int64(counter), emit


@operation
def advance(_: Any, counter: Any, old: Any) -> Any:
    """Add one atomically if the counter stands at `old`, and say whether it did."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        outcome = builder.cmpxchg(*args, builder.add(args[1], _INT(1)), "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counter, types.int32), emit


@operation
def wait_for(_: Any, counter: Any, least: Any) -> Any:
    """Give way to other threads until the counter has reached `least`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        look, pause, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(look)
        builder.position_at_end(look)
        value = builder.load_atomic(args[0], "acquire", 4)
        builder.cbranch(builder.icmp_signed("<", value, args[1]), pause, done)
        builder.position_at_end(pause)
        call(builder, "iqp_yield", _INT, [])
        builder.branch(look)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(counter, types.int32), emit


@operation
def prefetch(_: Any, address: Any) -> Any:
    """Start to bring this address into the cache. Any address will do."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.bitcast(args[0], ir.IntType(8).as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [place, _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.none(address), emit
