"""The cones' rows in the Newton matrix. In its frame U a cone is k ordinary rows, UᵀM.

A small or full cone has those rows written out, on the union of its rows' patterns. A large, sparse
one gets a variable τ and the equality hᵀMx − τ = 0, and its rows are R·(Mx − 2hτ). Either way the
pattern is fixed, and only values change with the frames.
"""

from ...matrix.stacked import Stacked, span
from ...native.jit import inner
from ...native.memory import fill
from ...native.records import Reals
from ...native.routines import routine
from ..block import SMALL, Framed, add_slack, own_rows
from .block import PER_ENTRY, PER_ROW, SecondOrder
from .frames import mixed, turn, turn_back

WRITTEN_OUT = -1
"""In place of a cone's variable τ."""


@routine
def add_variables(block: SecondOrder, framed: Framed, K: Stacked) -> None:
    columns = block.tau  # counts those that each cone is in
    for c in range(block.count):
        columns[c] = 0
        for i in range(block.start[c], block.start[c + 1]):
            block.cone_of[i] = c
    for j in range(K.n):
        last = -1
        for p in range(framed.cut[j], K.indptr[j + 1]):
            if block.start[0] <= K.indices[p] - K.linear < block.start[block.count]:
                c = block.cone_of[K.indices[p] - K.linear]
                columns[c], last = columns[c] + (c != last), c
    for c in range(block.count):
        top, k = span(block, c)
        entries = K.indptr[K.linear + top + k] - K.indptr[K.linear + top]
        written = k <= SMALL or k * columns[c] <= PER_ENTRY * entries + PER_ROW * k
        block.tau[c] = WRITTEN_OUT if written else framed.K.n
        framed.K.n += not written
        fill(block.frames + top, 0.0, k)


@routine
def add_rows(block: SecondOrder, framed: Framed, K: Stacked) -> None:
    """A τ's equality follows its cone."""
    for i in own_rows(block):
        c, framed.place[K.linear + i] = block.cone_of[i], framed.K.size
        add_slack(framed.slacks, framed.K.size, 1.0, K.lo[K.linear + i])
        framed.K.size += 1 + (i + 1 == block.start[c + 1] and block.tau[c] != WRITTEN_OUT)


@inner
def write_column(block: SecondOrder, framed: Framed, K: Stacked, j: int) -> None:
    T, p, t, end = framed.K, framed.source, framed.target, K.indptr[j + 1]
    while p < end and K.indices[p] - K.linear < block.start[block.count]:
        c = block.cone_of[K.indices[p] - K.linear]
        top, k = span(block, c)
        frame, out, first = block.frames + top, T.values + t, K.linear + top
        written, place = block.tau[c] == WRITTEN_OUT, framed.place[first]
        full = k if written else 2 if K.indices[p] < first + 2 else 0
        for i in range(full):
            T.indices[t + i], out[i] = place + i, 0.0
        t, along = t + full, 0.0
        while p < end and K.indices[p] < first + k:
            i, value = K.indices[p] - first, K.values[p]
            if i < full:
                out[i] = value
            else:
                T.indices[t], T.values[t] = place + i, value
                t += 1
            p, along = p + 1, along + (frame[i] * value if i else 0.0)
        if written:
            turn(frame, out, k)
            continue
        if full:
            out[0], out[1] = mixed(out[0], frame[0] * out[1])
        T.indices[t], T.values[t] = place + k, along
        t += 1
    framed.source, framed.target = p, t


@routine
def write_own_columns(block: SecondOrder, framed: Framed, K: Stacked) -> None:
    T = framed.K
    for c in range(block.count):
        (top, k), tau, t = span(block, c), block.tau[c], framed.target
        if tau != WRITTEN_OUT:
            for i in range(k + 1):
                T.indices[t + i] = framed.place[K.linear + top] + i
                T.values[t + i] = -2.0 * block.frames[top + i] if i < k else -1.0
            T.values[t], T.values[t + 1] = mixed(0.0, block.frames[top] * T.values[t + 1])
            T.diagonal[tau], T.split[tau] = 0.0, t
            T.indptr[tau + 1] = framed.target = t + k + 1


@routine
def to_frame(block: SecondOrder, v: Reals) -> None:
    for c in range(block.count):
        top, k = span(block, c)
        turn(block.frames + top, v + (block.first + top), k)


@routine
def from_frame(block: SecondOrder, v: Reals) -> None:
    for c in range(block.count):
        top, k = span(block, c)
        turn_back(block.frames + top, v + (block.first + top), k)


@inner
def reduce_rhs(block: SecondOrder, framed: Framed, r: Reals, r_slack: Reals) -> None:
    to_frame(block, r_slack)


@inner
def expand_step(block: SecondOrder, framed: Framed, du: Reals, d_lam: Reals, d_s: Reals) -> None:
    from_frame(block, d_lam)
    from_frame(block, d_s)
