"""The operations that reach LAPACK."""

from typing import Any

from numba import types
from numba.core import cgutils

from ..linalg import lapack
from .checks import READS, WRITES, check, check_block
from .emitting import BYTE, DOUBLE, INT, defines
from .machine import call_blas


def _letters(text: str) -> list[Any]:
    return [BYTE(ord(letter)) for letter in text]


def _check_triangle(context: Any, builder: Any, n: Any, a: Any) -> None:
    check_block(context, builder, a, (n, n, n), READS, lower=True)


def _call_for_info(builder: Any, name: str, values: list[Any]) -> Any:
    info = cgutils.alloca_once_value(builder, INT(0))
    call_blas(builder, name, [*values, info])
    return builder.load(info)


@defines(lapack.potrf)
def _potrf(_: Any, n: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _check_triangle(context, builder, *args)
        return _call_for_info(builder, "dpotrf", [*_letters("L"), *args, args[0]])

    return types.int32(types.int32, a), emit


@defines(lapack.sygst)
def _sygst(_: Any, n: Any, a: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        n, a, factor = args
        _check_triangle(context, builder, n, a)
        _check_triangle(context, builder, n, factor)
        return _call_for_info(builder, "dsygst", [INT(3), *_letters("L"), n, a, n, factor, n])

    return types.int32(types.int32, a, factor), emit


@defines(lapack.syevd)
def _syevd(_: Any, n: Any, a: Any, values: Any, work: Any, indices: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        n, a, values, work, indices = args
        room = builder.add(builder.mul(n, builder.add(builder.add(n, n), INT(70))), INT(1))
        places = builder.add(builder.mul(n, INT(5)), INT(3))
        _check_triangle(context, builder, n, a)
        check_block(context, builder, a, (n, n, n), WRITES)
        for vector, count in (values, n), (work, room), (indices, places):
            check(context, builder, vector, vector, WRITES, count)
        given = [*_letters("VL"), n, a, n, values, work, room, indices, places]
        return _call_for_info(builder, "dsyevd", given)

    return types.int32(types.int32, a, values, work, indices), emit


def _with_triangle(name: str, letters: str) -> Any:
    def definition(_: Any, n: Any, factor: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            n, factor, b = args
            _check_triangle(context, builder, n, factor)
            check_block(context, builder, b, (n, n, n), READS)
            call_blas(builder, name, [*_letters(letters), n, n, DOUBLE(1.0), factor, n, b, n])
            return context.get_dummy_value()

        return types.none(types.int32, factor, b), emit

    return definition


defines(lapack.trmm)(_with_triangle("dtrmm", "LLNN"))
defines(lapack.trsm)(_with_triangle("dtrsm", "LLTN"))
