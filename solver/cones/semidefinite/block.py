"""The state of the semidefinite cones, and their set-up."""

from ...linalg.symmetric import depth, order_of
from ...matrix.stacked import Given, Stacked, span
from ...native.jit import inner
from ...native.memory import Memory, ints, reals
from ...native.records import Ints, Reals, record
from ...native.routines import routine
from ..block import Block, Framed, Slacks, Totals, add_slack, own_rows
from ..congruences import Congruences


@record
class Semidefinite(Block):
    frames: Congruences
    work: Reals  # four of the largest matrix, and some vectors
    indices: Ints
    is_reduced: bool  # whether `framed_r` is `r` in the present frames
    longest_lam: float  # of the last step that was expanded
    longest_s: float
    # These have an entry for each row: see `own`.
    scaled: Reals  # a cone's first k are the diagonal that both λ and s have in its frame
    r: Reals  # the slacks' residual
    framed_r: Reals
    framed_d_lam: Reals  # the last step that was expanded
    framed_d_s: Reals


@inner
def lay_out(block: Semidefinite, given: Given, size: int, framed: Framed, memory: Memory) -> None:
    rows, k = given.packed_rows, given.largest_order
    if rows:
        block.frames.matrices, block.indices = reals(memory, 8 * rows), ints(memory, 5 * k + 3)
        block.work = block.frames.work = reals(memory, 4 * k * k + 128 * k + 128)
        block.scaled, block.r = reals(memory, rows), reals(memory, rows)
        block.framed_r, block.framed_d_lam = reals(memory, rows), reals(memory, rows)
        block.framed_d_s = reals(memory, rows)


@inner
def cone(block: Semidefinite, c: int) -> tuple[int, int, int]:
    """Its first row, the number of its rows, and its order."""
    top, size = span(block, c)
    return top, size, order_of(size)


@inner
def own(block: Semidefinite, v: Reals, top: int) -> Reals:
    """One of the block's own vectors, from this row of the cones on."""
    return v + (top - block.start[0])


@routine
def distance_from_zero(block: Semidefinite, K: Stacked, totals: Totals) -> None:
    for c in range(block.count):
        top, size, k = cone(block, c)
        for p in range(size):
            block.scaled[p] = -K.lo[K.linear + top + p]
        totals.primal = max(totals.primal, depth(block.scaled, block.work, k))


@routine
def add_slacks(block: Semidefinite, K: Stacked, slacks: Slacks) -> None:
    block.first = slacks.count - block.start[0]
    for c in range(block.count):
        slacks.degree += cone(block, c)[2]
    for i in own_rows(block):
        add_slack(slacks, K.linear + i, 1.0, K.lo[K.linear + i])


@inner
def find_indicators(block: Semidefinite, out: Reals) -> None:
    for i in own_rows(block):
        out[block.first + i] = 0.0
