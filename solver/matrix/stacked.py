"""A problem as one symmetric matrix with one pair of limits per column."""

from typing import Any

from ..native.jit import inner
from ..native.memory import Memory, copy, fill, ints, reals
from ..native.records import Ints, Reals, Record, assign, record
from ..native.routines import routine


@record
class Partition(Record):
    """A run of rows, cut into cones, which are sorted by kind."""

    count: int
    start: Ints  # of each cone within the run, and then the run's length
    kind: Ints
    power: Reals  # a power cone's α, and otherwise 0


@inner
def span(cones: Any, c: int) -> tuple[int, int]:
    """In a partition or a block of cones, cone c's first row within the run, and its size."""
    top = cones.start[c] + 0
    return top, cones.start[c + 1] - top


@record
class Shared(Record):
    """A product that threads share: out[j] is the entries `starts[j]` to `ends[j]`, times v."""

    threads: int
    taken: Ints  # counts the chunks
    first: int  # column
    last: int
    starts: Ints
    ends: Ints
    v: Reals
    out: Reals


@record
class Stacked(Record):
    """Minimise ½xᵀQx + qᵀx subject to lo ≤ (x, Ax) ≤ hi, with A holding the equalities too.

    The n variables and then the rows are the *activities*. K = [Q, Aᵀ; A, 0] is kept by columns,
    both triangles but no diagonal, so every product is a gather. In column j the entries of Q come
    before `split[j]` and those of A from there on. A `dense` K stores its zeros and no indices.

    The rows from `linear` on are the cones'. They have no `hi`, and it is Ax − lo that must lie in
    the cones.
    """

    n: int
    size: int
    dense: bool
    indptr: Ints
    split: Ints
    indices: Ints
    values: Reals
    diagonal: Reals
    q: Reals
    lo: Reals
    hi: Reals
    linear: int
    partition: Partition
    shared: Shared


@record
class Pattern(Record):
    """A copy of where a sparse K had its entries."""

    n: int
    size: int
    indptr: Ints
    indices: Ints


@record
class Source(Record):
    """One of the user's matrices: in CSC form, or `dense` by rows."""

    rows: int
    dense: bool
    indptr: Ints
    indices: Ints
    values: Reals


@record
class Given(Record):
    """The user's data, where Python holds it."""

    n: int
    entries: int  # the most that K can have, also after presolve
    dense: bool  # how K is to be kept; if not, no source is dense
    sense: float  # −1 to maximise
    constant: float
    Q: Source
    A: Source
    C: Source
    M: Source
    partition: Partition
    packed_rows: int  # those of M that semidefinite cones have
    largest_order: int  # among those cones
    vectors: Reals  # q, lb, l, d, −b, ub, u, d, ∞, end to end


@record
class Answer(Record):
    """A point of some problem: the variables x, and every activity's multiplier w = (z, y)."""

    x: Reals
    w: Reals


@inner
def has_cones(K: Stacked) -> bool:
    return K.linear < K.size


@inner
def row_of(K: Stacked, j: int, p: int) -> int:
    """The row of entry p, which is in column j."""
    return p - K.indptr[j] if K.dense else K.indices[p]


@routine
def has_pattern(K: Stacked, pattern: Pattern) -> bool:
    differences = (K.n != pattern.n) + (K.size != pattern.size)
    for j in range(0 if differences else K.size + 1):
        differences += K.indptr[j] != pattern.indptr[j]
    for p in range(0 if differences else K.indptr[K.size]):
        differences += K.indices[p] != pattern.indices[p]
    return differences == 0


@routine
def lay_out_stacked(K: Stacked, given: Given, memory: Memory) -> None:
    K.n, K.dense = given.n, given.dense
    K.size = given.n + given.A.rows + given.C.rows + given.M.rows
    K.indptr, K.split = ints(memory, K.size + 1), ints(memory, K.size)
    K.indices = ints(memory, 0 if K.dense else given.entries)
    K.values = reals(memory, given.entries)
    K.diagonal, K.q = reals(memory, K.n), reals(memory, K.n)
    K.lo, K.hi = reals(memory, K.size), reals(memory, K.size)
    K.shared.taken = ints(memory, 1)


@routine
def stack_vectors(K: Stacked, given: Given) -> None:
    """The user's vectors, unchanged except that a maximisation is negated."""
    for j in range(K.n):
        K.q[j] = given.sense * given.vectors[j]
    copy(given.vectors + K.n, K.lo, K.size)
    copy(given.vectors + (K.n + K.size), K.hi, K.size)


@routine
def stack_matrices(K: Stacked, given: Given) -> None:
    """The user's matrices, likewise."""
    K.linear = K.size - given.M.rows
    assign(K.partition, given.partition)
    if K.dense:
        _stack_dense(K, given)
    else:
        _stack_sparse(K, given)


@routine
def _stack_dense(K: Stacked, given: Given) -> None:
    n, size = K.n, K.size
    for j in range(size + 1):
        K.indptr[j] = min(j, n) * size + max(j - n, 0) * n
    for j in range(size):
        K.split[j] = K.indptr[j] + (n if j < n else 0)
    rows = K.values + n * size
    _spread(given.Q, n, K.values, size)
    _spread(given.A, n, rows, n)
    _spread(given.C, n, rows + given.A.rows * n, n)
    _spread(given.M, n, rows + (K.linear - n) * n, n)
    for j in range(n):
        column = K.values + j * size
        if given.sense < 0.0:
            for i in range(n):
                column[i] = -column[i]
        K.diagonal[j], column[j] = column[j], 0.0
    for top in range(0, size - n, 64):  # by strips, which stay in the cache
        for j in range(n):
            column = K.values + (j * size + n)
            for i in range(top, min(top + 64, size - n)):
                column[i] = rows[i * n + j]


@routine
def _spread(M: Source, n: int, out: Reals, stride: int) -> None:
    """Write M's rows out in full."""
    for i in range(M.rows):
        if M.dense:
            copy(M.values + i * n, out + i * stride, n)
        else:
            fill(out + i * stride, 0.0, n)
    if M.rows and not M.dense:
        for j in range(n):
            for p in range(M.indptr[j], M.indptr[j + 1]):
                out[M.indices[p] * stride + j] = M.values[p]


@inner
def _append(K: Stacked, top: int, M: Source, j: int, first_row: int, factor: float) -> int:
    """Append column j of M, less its zeros and K's diagonal. Returns the new end."""
    if not M.rows:
        return top
    for p in range(M.indptr[j], M.indptr[j + 1]):
        row, value = first_row + M.indices[p], factor * M.values[p]
        if row == j:
            K.diagonal[j] = value
        elif value != 0.0:
            K.indices[top], K.values[top] = row, value
            top += 1
    return top


@routine
def _stack_sparse(K: Stacked, given: Given) -> None:
    """Columns come out sorted because their sources are."""
    n = K.n
    K.indptr[0] = top = 0
    for j in range(n):
        K.diagonal[j] = 0.0
        K.split[j] = top = _append(K, top, given.Q, j, 0, given.sense)
        top = _append(K, top, given.A, j, n, 1.0)
        top = _append(K, top, given.C, j, n + given.A.rows, 1.0)
        K.indptr[j + 1] = top = _append(K, top, given.M, j, K.linear, 1.0)
    mirror_rows(K)


@routine
def mirror_rows(K: Stacked) -> None:
    """Make the rows' columns of a sparse K, which are the transpose of the variables'."""
    n, size, top = K.n, K.size, K.indptr[K.n]
    for i in range(n, size):
        K.split[i] = 0  # counts the row's entries
    for j in range(n):
        for p in range(K.split[j], K.indptr[j + 1]):
            K.split[K.indices[p]] += 1
    # indptr[i + 1] is row i's cursor and ends as its end.
    for i in range(n, size):
        length = K.split[i]
        K.split[i] = K.indptr[i + 1] = top
        top += length
    for j in range(n):
        for p in range(K.split[j], K.indptr[j + 1]):
            cursor = K.indptr[K.indices[p] + 1]
            K.indices[cursor], K.values[cursor] = j, K.values[p]
            K.indptr[K.indices[p] + 1] = cursor + 1
