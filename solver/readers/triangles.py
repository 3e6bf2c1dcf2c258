"""Symmetric matrices in files, which list one triangle, as the rows of semidefinite cones."""

import numpy as np

from ..model.arrays import Vector
from .limits import Limits
from .messages import at_line
from .tables import Block
from .words import Integers

LARGEST_ORDER = 2**20
"""The largest order of a matrix under any limits. It keeps every count within 64 bits."""


def row_starts(lengths: Vector, limits: Limits) -> Integers:
    """Where each of several runs of rows begins, and then their total, if that is allowed."""
    limits.check(
        "max_rows", int(lengths.sum()), "rows, counting k(k + 1)/2 for a matrix of order k"
    )
    return np.append(0, lengths.astype(np.int64).cumsum())


def packed_places(
    block: Block, position: int, orders: Integers, first: int
) -> tuple[Integers, Integers, Integers]:
    """From the two fields at `position`, which count from `first`: i ≤ j, and the packed place."""
    rule = f"a row or column is a whole number from {first}, within its matrix's order."
    fields = [block.whole(at, LARGEST_ORDER + 1, rule) - first for at in (position, position + 1)]
    i, j = np.minimum(*fields), np.maximum(*fields)
    block.refuse(
        (i < 0) | (j >= orders),
        lambda k: f"this entry is outside its matrix, which has order {orders[k]}: {rule}",
    )
    return i, j, j * (j + 1) // 2 + i


def refuse_repeats(row: Integers, column: Integers, lines: Integers) -> None:
    """Refuse two entries in one place. A mirror image has been given that place too."""
    order = np.lexsort((lines, row, column))
    same = (np.diff(row[order]) == 0) & (np.diff(column[order]) == 0)
    for k in np.flatnonzero(same)[:1]:
        cause = f"duplicate entry: line {lines[order[k]]} has this place, or its mirror image, too."
        raise at_line(lines[order[k + 1]], cause)
