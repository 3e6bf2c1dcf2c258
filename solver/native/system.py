"""The clock and threads, for compiled code. Both are POSIX's; Windows solves on one thread."""

import ctypes
import sys
import time
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from ..linalg.pointers import call, operation

_INT, _LONG, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_ADDRESS = ir.IntType(8).as_pointer()

if sys.platform == "win32":
    _CLOCK, _OUTSIDE = 0, {}

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.c_int64))
    def _clock_gettime(_: int, out: Any) -> int:
        out[0], out[1] = divmod(time.perf_counter_ns(), 10**9)
        return 0

    _refuse = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 1)
    _OUTSIDE = {"clock_gettime": _clock_gettime, "pthread_create": _refuse, "pthread_join": _refuse}
else:
    _CLOCK, _libc = time.CLOCK_MONOTONIC, ctypes.CDLL(None)
    _OUTSIDE = {name: _libc[name] for name in ("clock_gettime", "pthread_create", "pthread_join")}
for _name, _function in _OUTSIDE.items():
    binding.add_symbol(f"iqp_{_name}", ctypes.cast(_function, ctypes.c_void_p).value)


def seconds() -> float:
    """Python's reading of the clock that `now` reads."""
    return time.perf_counter() if sys.platform == "win32" else time.clock_gettime(_CLOCK)


@operation
def now(_: Any) -> Any:
    """Seconds on a clock that never goes back."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once(builder, _LONG, size=2)
        call(builder, "iqp_clock_gettime", _INT, [_INT(_CLOCK), slot])
        whole, nano = (
            builder.sitofp(builder.load(builder.gep(slot, [_INT(k)])), _DOUBLE) for k in (0, 1)
        )
        return builder.fadd(whole, builder.fmul(nano, _DOUBLE(1e-9)))

    return types.float64(), emit


@operation
def in_threads(_: Any, task: Any, state: Any, count: Any) -> Any:
    """Run the routine `task(state)` here and on `count` − 1 more threads, and wait for them all.

    A thread that cannot be started is done without, so the calls must share the work between them
    as they go. The threads end with the call, so a fork never inherits a dead pool.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = task.typing_key.emit_address(context, builder)
        threads = builder.alloca(_LONG, args[2])
        started = cgutils.alloca_once_value(builder, _LONG(0))
        with cgutils.for_range(builder, builder.sub(args[2], _LONG(1))):
            done = builder.load(started)
            request = [builder.gep(threads, [done]), _ADDRESS(None), function, args[1]]
            failed = builder.icmp_signed(
                "!=", call(builder, "iqp_pthread_create", _INT, request), _INT(0)
            )
            builder.store(builder.select(failed, done, builder.add(done, _LONG(1))), started)
        builder.call(function, [args[1]])
        with cgutils.for_range(builder, builder.load(started)) as loop:
            thread = builder.load(builder.gep(threads, [loop.index]))
            call(builder, "iqp_pthread_join", _INT, [thread, _ADDRESS(None)])
        return context.get_dummy_value()

    return types.none(task, state, types.int64), emit
