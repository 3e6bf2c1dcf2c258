"""The cones' rows in the Newton matrix. They are M's own, and the frames are applied apart."""

from ...linalg.symmetric import congruence
from ...matrix.stacked import Stacked
from ...native.jit import inner
from ...native.memory import copy
from ...native.records import Reals, assign
from ...native.routines import routine
from ..block import Framed, add_slack, own_rows
from ..congruences import G_T, G, matrix_of
from .block import Semidefinite, cone
from .step import find_longest


@routine
def add_rows(block: Semidefinite, framed: Framed, K: Stacked) -> None:
    frames = block.frames
    frames.count, frames.start, frames.first = block.count, block.start, framed.K.size
    for i in own_rows(block):
        framed.place[K.linear + i] = framed.K.size
        add_slack(framed.slacks, framed.K.size, 1.0, K.lo[K.linear + i])
        framed.K.size += 1
    frames.end, block.is_reduced = framed.K.size, False
    assign(framed.congruences, frames)


@inner
def write_column(block: Semidefinite, framed: Framed, K: Stacked, j: int) -> None:
    T, p, t = framed.K, framed.source, framed.target
    while p < K.indptr[j + 1] and K.indices[p] - K.linear < block.start[block.count]:
        T.indices[t], T.values[t] = framed.place[K.indices[p]], K.values[p]
        p, t = p + 1, t + 1
    framed.source, framed.target = p, t


@routine
def _apply(block: Semidefinite, which: int, v: Reals) -> None:
    for c in range(block.count):
        top, _, k = cone(block, c)
        congruence(matrix_of(block.frames, c, which), v + (block.first + top), block.work, k)


@inner
def to_frame(block: Semidefinite, v: Reals) -> None:
    _apply(block, G_T, v)


@inner
def from_frame(block: Semidefinite, v: Reals) -> None:
    _apply(block, G, v)


@routine
def reduce_rhs(block: Semidefinite, framed: Framed, r: Reals, r_slack: Reals) -> None:
    """The steps from one point all have the same residual."""
    rows, count = r_slack + (block.first + block.start[0]), block.frames.end - block.frames.first
    if block.is_reduced:
        copy(block.framed_r, rows, count)
        return
    copy(rows, block.r, count)
    to_frame(block, r_slack)
    copy(rows, block.framed_r, count)
    block.is_reduced = True


@routine
def expand_step(block: Semidefinite, framed: Framed, du: Reals, d_lam: Reals, d_s: Reals) -> None:
    """Δs comes from the primal equation, since the way back from the frame would lose digits."""
    T, frames, first = framed.K, block.frames, block.first + block.start[0]
    copy(d_lam + first, block.framed_d_lam, frames.end - frames.first)
    copy(d_s + first, block.framed_d_s, frames.end - frames.first)
    find_longest(block)
    from_frame(block, d_lam)
    for i in range(frames.end - frames.first):
        total = block.r[i]
        for p in range(T.indptr[frames.first + i], T.indptr[frames.first + i + 1]):
            total += T.values[p] * du[T.indices[p]]
        d_s[first + i] = total
