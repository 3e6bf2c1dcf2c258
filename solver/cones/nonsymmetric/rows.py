"""The cones' rows in the Newton matrix: UᵀM, written out on the union of each cone's patterns."""

from ...matrix.stacked import Stacked
from ...native.jit import inner
from ...native.memory import fill
from ...native.records import Reals
from ...native.routines import routine
from ..block import Framed, add_slack, own_rows
from .block import Nonsymmetric
from .triples import load, plus, store, turned, turned_back


@routine
def add_rows(block: Nonsymmetric, framed: Framed, K: Stacked) -> None:
    for i in own_rows(block):
        framed.place[K.linear + i] = framed.K.size
        add_slack(framed.slacks, framed.K.size, 1.0, K.lo[K.linear + i])
        framed.K.size += 1
        fill(block.frames + 3 * i, 0.0, 3)


@inner
def write_column(block: Nonsymmetric, framed: Framed, K: Stacked, j: int) -> None:
    T, p, t, end = framed.K, framed.source, framed.target, K.indptr[j + 1]
    while p < end and K.indices[p] - K.linear < block.start[block.count]:
        top = K.indices[p] - K.linear
        top -= (top - block.start[0]) % 3
        frame, first, out = block.frames + 3 * top, K.linear + top, (0.0, 0.0, 0.0)
        while p < end and K.indices[p] < first + 3:
            i = K.indices[p] - first
            out, p = plus(out, K.values[p], (frame[i], frame[i + 3], frame[i + 6])), p + 1
        for i in range(3):
            T.indices[t + i], T.values[t + i] = framed.place[first] + i, out[i]
        t += 3
    framed.source, framed.target = p, t


@routine
def to_frame(block: Nonsymmetric, v: Reals) -> None:
    for c in range(block.count):
        own = v + (block.first + block.start[c])
        store(own, turned(block.frames + 3 * block.start[c], load(own)))


@routine
def from_frame(block: Nonsymmetric, v: Reals) -> None:
    for c in range(block.count):
        own = v + (block.first + block.start[c])
        store(own, turned_back(block.frames + 3 * block.start[c], load(own)))


@inner
def reduce_rhs(block: Nonsymmetric, framed: Framed, r: Reals, r_slack: Reals) -> None:
    to_frame(block, r_slack)


@inner
def expand_step(block: Nonsymmetric, framed: Framed, du: Reals, d_lam: Reals, d_s: Reals) -> None:
    from_frame(block, d_lam)
    from_frame(block, d_s)
