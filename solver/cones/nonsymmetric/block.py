"""The state of the exponential and power cones, and their set-up."""

from ...matrix.stacked import Given, Stacked
from ...native.jit import inner
from ...native.memory import Memory, reals
from ...native.records import Reals, record
from ...native.routines import routine
from ..block import Framed, Slacks, Totals, add_slack, own_rows
from ..faces import Faced, lay_out_faces
from .boundary import depth
from .softplus import WORK
from .triples import load, times


@record
class Nonsymmetric(Faced):
    frames: Reals  # three entries for each row
    shadow: Reals  # λ̃ = −F′(s), or in a guess s − λ
    work: Reals
    stray: int  # the cone that last cut a step, which is the first to be asked about the next

    # These have an entry for each cone.
    own: Reals  # its own barrier at the point
    rho: Reals  # in a guess, the ray that it is held on


@inner
def lay_out(block: Nonsymmetric, given: Given, size: int, framed: Framed, memory: Memory) -> None:
    rows, most = given.M.rows, given.M.rows // 3
    if rows:
        block.frames, block.shadow = reals(memory, 3 * rows), reals(memory, rows)
        block.work = reals(memory, WORK)
        block.own, block.rho = reals(memory, most), reals(memory, most)
        lay_out_faces(block, most, memory)


@inner
def cone(block: Nonsymmetric, c: int) -> tuple[int, float]:
    """Its first row, and its α."""
    return block.start[c] + 0, block.power[c]


@routine
def distance_from_zero(block: Nonsymmetric, K: Stacked, totals: Totals) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        b = times(-1.0, load(K.lo + (K.linear + top)))
        totals.primal = depth(alpha, b, False, totals.primal, block.work)


@inner
def add_slacks(block: Nonsymmetric, K: Stacked, slacks: Slacks) -> None:
    block.first, slacks.degree = slacks.count - block.start[0], slacks.degree + 3 * block.count
    for i in own_rows(block):
        add_slack(slacks, K.linear + i, 1.0, K.lo[K.linear + i])
