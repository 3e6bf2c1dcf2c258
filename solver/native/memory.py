"""One block of memory, cut into the vectors of a solve; and the plainest operations on them."""

from typing import Any

import numpy as np
from numba import types

from ..jit import inner, simd_inner
from ..linalg.pointers import PointerType, call, operation
from .records import Ints, Reals, Record, record
from .routines import routine


@record
class Memory(Record):
    """Cutting from a null `base` only measures: `used` then says how large a block is needed."""

    base: Reals
    used: int


@inner
def reals(memory: Memory, count: int) -> Reals:
    """Whole cache lines, with a SIMD vector to spare at the end."""
    start = memory.base + memory.used
    memory.used += (count + 15) & -8
    return start


@inner
def ints(memory: Memory, count: int) -> Ints:
    return _as_ints(reals(memory, (count + 1) // 2))


@operation
def _as_ints(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return PointerType(types.int32)(address), emit


@operation
def larger(_: Any, a: Any, b: Any) -> Any:
    """max(a, b) as one instruction that vectorises. With a NaN it is anything: watch a sum."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.maxnum.f64", args[0].type, list(args), fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


@routine
def copy(source: Reals, target: Reals, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@routine
def fill(target: Reals, value: float, count: int) -> None:
    for j in range(count):
        target[j] = value


@simd_inner
def inlined_dot(a: Reals, b: Reals, count: int) -> float:
    """For vectors so short that a call would cost as much."""
    total = 0.0
    for j in range(count):
        total += a[j] * b[j]
    return total


@routine
def dot(a: Reals, b: Reals, count: int) -> float:
    return inlined_dot(a, b, count)


@routine
def add(target: Reals, factor: float, source: Reals, count: int) -> None:
    """target += factor·source"""
    for j in range(count):
        target[j] += factor * source[j]


@routine
def largest(v: Reals, count: int) -> float:
    """The largest magnitude, or infinity if any entry is not finite."""
    most = total = 0.0
    for j in range(count):
        most, total = larger(most, abs(v[j])), total + abs(v[j])
    return most if total < np.inf else np.inf
