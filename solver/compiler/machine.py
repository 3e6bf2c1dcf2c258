"""The operations that reach BLAS, the processor and the operating system."""

import platform
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..linalg import machine
from ..native import memory, system
from .checks import READS, WRITES, check, check_block
from .emitting import ADDRESS, DOUBLE, INT, LONG, call, call_outside, defines
from .routines import address_of

_X86 = platform.machine().lower() in ("x86_64", "amd64")


def call_blas(builder: Any, name: str, values: list[Any]) -> None:
    """Fortran takes every argument by its address."""
    addresses = [v if v.type.is_pointer else cgutils.alloca_once_value(builder, v) for v in values]
    call_outside(builder, name, ir.VoidType(), addresses)


@defines(machine.gemm)
def _gemm(
    _: Any, m: Any, n: Any, k: Any, a: Any, lda: Any, b: Any, ldb: Any, beta: Any, c: Any, ldc: Any
) -> Any:
    size = types.int32

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, columns, inner = args[:3]
        check_block(context, builder, args[3], (rows, inner, args[4]), READS)
        check_block(context, builder, args[5], (columns, inner, args[6]), READS)
        check_block(context, builder, args[8], (rows, columns, args[9]), WRITES)
        plain, transposed = (ir.IntType(8)(ord(letter)) for letter in "NT")
        name = "sgemm" if a.dtype == types.float32 else "dgemm"
        call_blas(builder, name, [plain, transposed, *args[:3], args[7].type(-1.0), *args[3:]])
        return context.get_dummy_value()

    return types.none(size, size, size, a, size, b, size, a.dtype, c, size), emit


@defines(machine.symv)
def _symv(_: Any, n: Any, a: Any, lda: Any, x: Any, beta: Any, y: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        check_block(context, builder, args[1], (args[0], args[0], args[2]), READS, lower=True)
        check(context, builder, args[3], args[3], READS, args[0])
        check(context, builder, args[5], args[5], WRITES, args[0])
        lower, one, step = ir.IntType(8)(ord("L")), args[4].type(1.0), INT(1)
        call_blas(builder, "dsymv", [lower, args[0], one, *args[1:4], step, *args[4:], step])
        return context.get_dummy_value()

    return types.none(types.int32, a, types.int32, x, types.float64, y), emit


@defines(machine.limits)
def _limits(_: Any, address: Any) -> Any:
    info = np.finfo(address.dtype.name)
    kind = types.UniTuple(address.dtype, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [context.get_constant(address.dtype, v) for v in (info.eps, info.tiny / info.eps)]
        return context.make_tuple(builder, kind, values)

    return kind(address), emit


@defines(machine.float_mode)
def _float_mode(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, INT(0))
        if _X86:
            call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), [slot])
        return builder.load(slot)

    return types.int32(), emit


@defines(machine.set_float_mode)
def _set_float_mode(_: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _X86:
            slot = cgutils.alloca_once_value(builder, args[0])
            call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), [slot])
        return context.get_dummy_value()

    return types.none(types.int32), emit


@defines(machine.increment)
def _increment(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        check(context, builder, args[0], args[0], READS)
        return builder.sext(builder.atomic_rmw("add", args[0], INT(1), "acq_rel"), ir.IntType(64))

    return types.int64(counter), emit


@defines(machine.advance)
def _advance(_: Any, counter: Any, old: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        check(context, builder, args[0], args[0], READS)
        outcome = builder.cmpxchg(*args, builder.add(args[1], INT(1)), "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counter, types.int32), emit


@defines(machine.wait_for)
def _wait_for(_: Any, counter: Any, least: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        check(context, builder, args[0], args[0], READS)
        look, pause, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(look)
        builder.position_at_end(look)
        value = builder.load_atomic(args[0], "acquire", 4)
        builder.cbranch(builder.icmp_signed("<", value, args[1]), pause, done)
        builder.position_at_end(pause)
        call_outside(builder, "sched_yield", INT, [])
        builder.branch(look)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(counter, types.int32), emit


@defines(machine.prefetch)
def _prefetch(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.bitcast(args[0], ir.IntType(8).as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [place, INT(0), INT(3), INT(1)])
        return context.get_dummy_value()

    return types.none(address), emit


@defines(system.now)
def _now(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once(builder, LONG, size=2)
        call_outside(builder, "clock_gettime", INT, [INT(system.CLOCK), slot])
        whole, nano = (
            builder.sitofp(builder.load(builder.gep(slot, [INT(k)])), DOUBLE) for k in (0, 1)
        )
        return builder.fadd(whole, builder.fmul(nano, DOUBLE(1e-9)))

    return types.float64(), emit


@defines(system.in_threads)
def _in_threads(_: Any, task: Any, state: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = address_of(task.typing_key, context, builder)
        threads = builder.alloca(LONG, args[2])
        started = cgutils.alloca_once_value(builder, LONG(0))
        with cgutils.for_range(builder, builder.sub(args[2], LONG(1))):
            done = builder.load(started)
            request = [builder.gep(threads, [done]), ADDRESS(None), function, args[1]]
            failed = builder.icmp_signed(
                "!=", call_outside(builder, "pthread_create", INT, request), INT(0)
            )
            builder.store(builder.select(failed, done, builder.add(done, LONG(1))), started)
        builder.call(function, [args[1]])
        with cgutils.for_range(builder, builder.load(started)) as loop:
            thread = builder.load(builder.gep(threads, [loop.index]))
            call_outside(builder, "pthread_join", INT, [thread, ADDRESS(None)])
        return context.get_dummy_value()

    return types.none(task, state, types.int64), emit


@defines(memory.larger)
def _larger(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.maxnum.f64", args[0].type, list(args), fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


@defines(machine.exponent_only)
def _exponent_only(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        bits = builder.and_(builder.bitcast(args[0], word), word(0x7FF << 52))
        return builder.bitcast(bits, args[0].type)

    return types.float64(types.float64), emit


@defines(system.strtod)
def _strtod(_: Any, text: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call_outside(builder, "strtod", DOUBLE, [args[0], ADDRESS(None)])

    return types.float64(text), emit
