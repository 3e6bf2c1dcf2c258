"""Assembles the matrix that Newton's system sees, in which each cone's rows are in its frame."""

from ..cones import product as cones
from ..cones.block import SMALL, Framed, lay_out_slacks
from ..matrix.stacked import Given, has_cones, mirror_rows
from ..native.jit import inner
from ..native.memory import Memory, copy, fill, ints, reals
from ..native.records import Reals, assign
from ..native.routines import routine
from ..prepare.form import Form


@routine
def lay_out_framed(framed: Framed, form: Form, given: Given, memory: Memory) -> None:
    framed.most_size, framed.most_entries = form.data.size, given.entries
    if given.M.rows and not given.dense:
        framed.most_entries *= SMALL
    cones.lay_out(form.cones, given, form.data.size, framed, memory)
    if given.M.rows:
        T, slacks, size, entries = (
            framed.own,
            framed.own_slacks,
            framed.most_size,
            framed.most_entries,
        )
        T.indptr, T.split = ints(memory, size + 1), ints(memory, size)
        T.indices = ints(memory, 0 if given.dense else entries)
        T.values, T.diagonal = reals(memory, entries), reals(memory, size)
        framed.place, framed.cut = ints(memory, size), ints(memory, size)
        framed.cursor, framed.scratch = ints(memory, size), reals(memory, size)
        lay_out_slacks(slacks, size, memory)


@routine
def fit_framed(framed: Framed, form: Form) -> None:
    """Take a form's pattern, and every value that no frame changes."""
    K, T = form.data, framed.K
    framed.congruences.count = framed.congruences.end = 0
    if K.dense or not has_cones(K):
        assign(T, K)
        assign(framed.slacks, form.slacks)
        if has_cones(K):
            T.values = framed.own.values
            copy(K.values, T.values, K.indptr[K.size])
        return
    assign(T, framed.own)
    assign(T.shared, K.shared)
    assign(framed.slacks, framed.own_slacks)
    for j in range(K.n):
        p = K.indptr[j + 1]
        while p > K.split[j] and K.indices[p - 1] >= K.linear:
            p -= 1
        framed.place[j], framed.cut[j] = j, p
    T.n = K.n
    cones.add_variables(form.cones, framed, K)
    T.size, T.indptr[0] = T.n, 0
    cones.add_rows(form.cones, framed, K)
    for j in range(K.n):
        shift = T.indptr[j] - K.indptr[j]
        for p in range(K.indptr[j], framed.cut[j]):
            T.indices[p + shift], T.values[p + shift] = framed.place[K.indices[p]], K.values[p]
        T.diagonal[j], T.split[j] = K.diagonal[j], K.split[j] + shift
        _write_column(framed, form, j)
        T.indptr[j + 1] = framed.target
    framed.target = T.indptr[K.n]
    cones.write_own_columns(form.cones, framed, K)
    mirror_rows(T)


@routine
def _write_column(framed: Framed, form: Form, j: int) -> int:
    """Write the cones' entries of variable j. Returns where they begin."""
    framed.source = framed.cut[j]
    framed.target = start = framed.K.indptr[j] + framed.source - form.data.indptr[j]
    cones.write_column(form.cones, framed, form.data, j)
    return start


@routine
def reframe(framed: Framed, form: Form) -> None:
    """Bring the values up to date with the frames."""
    K, T = form.data, framed.K
    if K.dense:
        for j in range(K.n):
            first = K.indptr[j] + K.linear
            copy(K.values + first, T.values + first, K.size - K.linear)
            cones.to_frame(form.cones, _as_slacks(form, T.values + K.indptr[j]))
            for i in range(K.linear, K.size):
                T.values[K.indptr[i] + j] = T.values[K.indptr[j] + i]
        return
    for i in range(K.linear + T.n - K.n, T.size):
        framed.cursor[i] = T.indptr[i]
    for j in range(K.n):
        _mirror(framed, _write_column(framed, form, j), T.indptr[j + 1])
    framed.target = T.indptr[K.n]
    cones.write_own_columns(form.cones, framed, K)
    for j in range(K.n, T.n):
        _mirror(framed, T.split[j], T.indptr[j + 1])


@inner
def _mirror(framed: Framed, start: int, end: int) -> None:
    T = framed.K
    for p in range(start, end):
        T.values[framed.cursor[T.indices[p]]] = T.values[p]
        framed.cursor[T.indices[p]] += 1


@inner
def _as_slacks(form: Form, v: Reals) -> Reals:
    """A vector of the activities, shifted so that the cones' rows are where their slacks are."""
    return v + (form.data.size - form.slacks.count)


@routine
def spread(framed: Framed, form: Form, v: Reals, filler: float) -> None:
    """Move a vector of the form's activities to their places, with `filler` in the new ones."""
    if framed.K.size > form.data.size:
        copy(v, framed.scratch, form.data.size)
        fill(v, filler, framed.K.size)
        for j in range(form.data.size):
            v[framed.place[j]] = framed.scratch[j]


@routine
def gather(framed: Framed, form: Form, v: Reals, out: Reals) -> None:
    """The other way. `out` may be v."""
    moved = framed.K.size > form.data.size
    for j in range(form.data.size):
        out[j] = v[framed.place[j]] if moved else v[j]


@inner
def into_frames(framed: Framed, form: Form, v: Reals) -> None:
    cones.to_frame(form.cones, _as_slacks(form, v))
    spread(framed, form, v, 0.0)


@inner
def out_of_frames(framed: Framed, form: Form, v: Reals, out: Reals) -> None:
    gather(framed, form, v, out)
    cones.from_frame(form.cones, _as_slacks(form, out))
