"""The list of the kinds of cone, and the dispatch of an operation to each of them."""

import sys
from collections.abc import Callable
from functools import reduce
from typing import Any, cast

from ..native.jit import F, inner
from ..native.records import Record, part_of, record
from . import nonnegative, nonsymmetric, second_order, semidefinite


@record
class Cones(Record):
    """The product of a problem's cones: a block for each kind, in the order of their rows."""

    nonnegative: nonnegative.Nonnegative
    nonsymmetric: nonsymmetric.Nonsymmetric
    semidefinite: semidefinite.Semidefinite
    second_order: second_order.SecondOrder  # the last, since quadratic rows become the last cones


KINDS = tuple(Cones.__annotations__)
"""A kind's number is its place here. The first has no rows of its own, and is never skipped."""


def implementation(kind: str, operation: str) -> Any:
    """The function of this name in one of the kind's `PARTS`, or None."""
    for part in sys.modules[f"{__package__}.{kind}"].PARTS:
        if (found := getattr(part, operation, None)) and found.__module__ == part.__name__:
            return found
    return None


def each_kind(declaration: F) -> F:
    """Call the function of the same name on each block that has cones, and sum the results."""
    return _dispatch(declaration, lambda kind: implementation(kind, declaration.__name__), False)


def every_kind(declaration: F) -> F:
    """Likewise, before it is known which blocks have cones."""
    return _dispatch(declaration, lambda kind: implementation(kind, declaration.__name__), True)


def each_block(function: F) -> Any:
    """Call this one function on every block, with its kind's number."""
    step = inner(function)
    return _dispatch(function, lambda kind: _numbered(step, KINDS.index(kind)), True)


def _dispatch(declaration: F, find: Callable[[str], Any], always: bool) -> F:
    """Compiled code gets a plain sequence of calls."""
    gives = declaration.__annotations__["return"]
    calls = [
        _on_block(step, kind, always or kind == KINDS[0], gives and gives())
        for kind in KINDS
        if (step := find(kind))
    ]
    return cast(F, reduce(_sum if gives else _sequence, calls))


def _on_block(step: Any, kind: str, always: bool, nothing: float | None) -> Any:
    def call(cones: Cones, *args: Any) -> Any:
        block = part_of(cones, kind)
        return step(block, *args) if always or block.count else nothing

    return inner(call)


def _numbered(step: Any, number: int) -> Any:
    return inner(lambda block, *args: step(block, number, *args))


def _sum(first: Any, second: Any) -> Any:
    return inner(lambda *args: first(*args) + second(*args))


def _sequence(first: Any, second: Any) -> Any:
    def call(*args: Any) -> None:
        first(*args)
        second(*args)

    return inner(call)
