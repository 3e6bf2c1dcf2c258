"""The state of the second-order cones, and their set-up."""

import math

from ...matrix.stacked import Given, Stacked, span
from ...native.jit import inner
from ...native.memory import Memory, ints, reals
from ...native.records import Ints, Reals, record
from ..block import SMALL, Framed, Slacks, Totals, add_slack, own_rows
from ..faces import Faced, lay_out_faces
from .algebra import tail_dot

PER_ENTRY, PER_ROW = 2, 6
"""A cone that is not `SMALL` is written out if that takes at most this many entries for each of
M's, and for each row."""


@record
class SecondOrder(Faced):
    frames: Reals
    scaled: Reals  # ξ = Wλ = W⁻¹s
    axis: Reals  # of a guess's surface, and otherwise scratch
    cone_of: Ints  # each row

    # These have an entry for each cone.
    det: Reals  # of ξ
    tau: Ints  # see rows.py


@inner
def lay_out(block: SecondOrder, given: Given, size: int, framed: Framed, memory: Memory) -> None:
    rows, most = given.M.rows, given.M.rows // 2
    block.frames, block.scaled = reals(memory, rows), reals(memory, rows)
    block.axis, block.cone_of = reals(memory, rows), ints(memory, rows)
    block.det, block.tau = reals(memory, most), ints(memory, most)
    lay_out_faces(block, most, memory)
    if rows and not given.dense:
        framed.most_size += 2 * (rows // (SMALL + 1))
        framed.most_entries += 2 * (PER_ROW + 1) * rows


@inner
def distance_from_zero(block: SecondOrder, K: Stacked, totals: Totals) -> None:
    for c in range(block.count):
        top, k = span(block, c)
        lo = K.lo + (K.linear + top)
        totals.primal = max(totals.primal, math.sqrt(tail_dot(lo, lo, k)) + lo[0])


@inner
def add_slacks(block: SecondOrder, K: Stacked, slacks: Slacks) -> None:
    block.first, slacks.degree = slacks.count - block.start[0], slacks.degree + block.count
    for i in own_rows(block):
        add_slack(slacks, K.linear + i, 1.0, K.lo[K.linear + i])
