"""Frames that are too large to multiply into the Newton matrix, and so are applied to vectors.

Such a cone's rows are a packed matrix X. With H = G⁻ᵀ, its frame takes a slack to GᵀXG and a
multiplier to HᵀXH. Every row of one cone has the same stiffness there.
"""

from ..linalg.symmetric import congruence, order_of, partial_congruence
from ..matrix.stacked import Stacked, span
from ..native.jit import inner
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine

G, G_T, H, H_T = range(4)
"""A cone's four matrices."""


@record
class Congruences(Record):
    count: int
    start: Ints  # see `span`
    first: int  # the framed matrix's rows that these cones have
    end: int
    matrices: Reals
    work: Reals  # two of the largest


@inner
def matrix_of(frames: Congruences, c: int, which: int) -> Reals:
    top, size = span(frames, c)
    return frames.matrices + (8 * (top - frames.start[0]) + 2 * size * which)


@inner
def rows_of(frames: Congruences, c: int) -> tuple[int, int, int]:
    """Cone c's first row in the framed matrix, the number of its rows, and its order."""
    top, size = span(frames, c)
    return frames.first + top - frames.start[0], size, order_of(size)


@inner
def is_congruent(frames: Congruences, row: int) -> bool:
    return frames.first <= row < frames.end


@routine
def multipliers_out(frames: Congruences, K: Stacked, u: Reals) -> None:
    """Take u's multipliers out of the frames, as far as K's rows have entries."""
    for c in range(frames.count):
        row, _, k = rows_of(frames, c)
        partial_congruence(matrix_of(frames, c, G), u + row, frames.work, k, K.indptr + row)


@routine
def activities_in(frames: Congruences, a: Reals) -> None:
    for c in range(frames.count):
        row, _, k = rows_of(frames, c)
        congruence(matrix_of(frames, c, G_T), a + row, frames.work, k)
