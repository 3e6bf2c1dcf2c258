"""The backend that factorizes nothing: diagonally preconditioned MINRES.

It is Paige and Saunders' method on P^(−½)·H·P^(−½), stored and computed in the chosen precision. P
is diagonal: a variable's entry is that of the Schur complement over the rows' entries, and a row's
over the variables'. Memory is a copy of the nonzeros and ten vectors.

A step is two *passes* over the rows, which threads share by chunks. Each chunk keeps its own part
of a sum, so any number of threads gives the same bits.
"""

import math

import numpy as np

from ..linalg.machine import (
    FLUSH_DENORMALS,
    advance,
    float_mode,
    increment,
    set_float_mode,
    wait_for,
)
from ..linalg.pointers import Pointer, like
from ..linalg.vectors import lanes
from ..matrix.stacked import Stacked
from ..native.jit import inner, simd_inner
from ..native.memory import copy, dot, fill, larger
from ..native.records import Ints, Reals, Record, Singles, address, record
from ..native.routines import routine
from ..native.system import in_threads, now
from .slices import Slices, lay_out_slices, locate, multiply_chunk

DIAGONAL, RHS, IMAGE, SOLUTION, LANCZOS, DIRECTION, VECTORS = 0, 1, 2, 3, 4, 6, 8
"""The vectors in the workspace, which the matrix's other entries follow.

There are two Lanczos vectors and two directions. Each new one overwrites the older.
"""

APART = 16
JOINED, FINISHED, CLOSED, TAKEN = range(0, 4 * APART, APART)
"""Counters, a cache line apart: threads, finished chunks, closed passes, and then each chunk's."""

UNLIMITED = 2**60
"""The `worth` of a backend that has no rival."""

ENTRIES_PER_BATCH = 10**8
"""At most this much work passes between looks at the clock."""

FARTHEST_AIM = 0.03
"""The true residual is looked at whenever the recurrence's has fallen by this factor."""

ROUNDS = 4
"""Each part of P is made from the other this often. One round weighs dense rows far too much."""

CHUNKS_PER_THREAD = 2
"""With fewer, a thread would wait for the others longer than it works."""


@record
class Recurrence(Record):
    """The Lanczos vectors are kept as β·v, so that no pass is spent on normalising them."""

    steps: int
    alpha: float
    beta: float
    earlier_beta: float
    cos: float  # the last rotation
    sin: float
    delta: float  # this and epsilon are what it left for the next column
    epsilon: float
    # The next pass makes direction = own·βv − near·direction − far·older, and moves x along it.
    own: float
    near: float
    far: float
    length: float
    norm: float  # of x's residual
    next_norm: float  # after that move


@record
class Minres(Record):
    single: bool  # whether the numbers are float32
    numbers64: Reals
    numbers32: Singles  # the same memory
    stride: int  # between the vectors
    slices: Slices
    root: Reals  # P^(−½)
    factor: Reals  # that, times the matrix's scale
    weight: Reals  # of each preconditioned residual, by rank

    worth: int  # the steps on one matrix beyond which another backend may be cheaper
    credit: int  # and those that are left for all matrices together
    spent: int  # on this matrix
    last: int  # on the one before
    limit: int  # no more are taken on it

    recurrence: Recurrence
    aim: float  # a batch of steps ends at this norm
    last_step: int  # or at this step
    last_pass: int
    threads: int
    progress: Ints
    sums: Reals  # one for each chunk


def lay_out_minres(m: Minres, indptr: np.ndarray, dtype: type, threads: int) -> object:
    """Give the backend its memory. Returns what must be kept alive."""
    size, pattern = indptr.size - 1, lay_out_slices(m.slices, indptr, dtype)
    m.single, m.stride = dtype is np.float32, (size + 31) & -16
    m.threads = max(1, min(threads, m.slices.chunks // CHUNKS_PER_THREAD))
    numbers: np.ndarray = np.zeros(VECTORS * m.stride + pattern[0].size, dtype)
    scales, sums = np.empty((3, size)), np.empty(m.slices.chunks)
    progress = np.empty(TAKEN + APART * m.slices.chunks, np.int32)
    m.numbers64 = m.numbers32 = address(numbers)
    m.root, m.factor, m.weight, m.sums, m.progress = map(address, (*scales, sums, progress))
    return pattern, numbers, scales, sums, progress


@inner
def _store(m: Minres, K: Stacked, diagonal: Reals, numbers: Pointer) -> None:
    values, factor, slices = numbers + VECTORS * m.stride, m.factor, m.slices
    for j in range(K.size):
        numbers[DIAGONAL * m.stride + slices.rank[j]] = diagonal[j] * m.root[j] * m.root[j]
        place, apart = locate(slices, slices.rank[j], lanes(numbers))
        for p in range(K.indptr[j], K.indptr[j + 1]):
            values[place] = factor[j] * K.values[p] * factor[K.indices[p]]
            slices.columns[place] = slices.rank[K.indices[p]]
            place += apart


@routine
def _add_others(m: Minres, K: Stacked, scale: Reals, diagonal: Reals, rows: bool) -> None:
    """Pⱼ = |Hⱼⱼ| + Σ Hᵢⱼ²/Pᵢ for each row over the variables, or the other way round."""
    for j in range(K.n if rows else 0, K.size if rows else K.n):
        total = 0.0
        for p in range(K.split[j], K.indptr[j + 1]):
            term = K.values[p] * m.factor[K.indices[p]]
            total += term * term
        m.root[j] = 1.0 / math.sqrt(abs(diagonal[j]) + total * scale[j] * scale[j])
        m.factor[j] = scale[j] * m.root[j]


@routine
def prepare_minres(m: Minres, K: Stacked, scale: Reals, diagonal: Reals) -> None:
    """Steps grow from one matrix to the next, so after one that cost too many this gets none."""
    m.credit, m.last, m.spent = m.credit - m.spent, m.spent, 0
    m.limit = 0 if m.last > m.worth or m.credit < 0 else 2 * m.worth
    copy(scale, m.factor, K.size)
    for _ in range(ROUNDS if K.size > K.n else 1):
        _add_others(m, K, scale, diagonal, False)
        _add_others(m, K, scale, diagonal, True)
    if m.single:
        _store(m, K, diagonal, m.numbers32)
    else:
        _store(m, K, diagonal, m.numbers64)


@inner
def _pair(m: Minres, numbers: Pointer, first: int) -> tuple[Pointer, Pointer]:
    """The newer and the older of two vectors that take turns."""
    odd = m.recurrence.steps & 1
    return numbers + (first + odd) * m.stride, numbers + (first + 1 - odd) * m.stride


@simd_inner
def _first_pass(m: Minres, numbers: Pointer, chunk: int) -> float:
    """Make the last step's move, and w = H·v − β·v_earlier. Returns a part of α = vᵀw."""
    r, image, x = m.recurrence, numbers + IMAGE * m.stride, numbers + SOLUTION * m.stride
    (v, w), diagonal = _pair(m, numbers, LANCZOS), numbers + DIAGONAL * m.stride
    direction, older = _pair(m, numbers, DIRECTION)
    top, bottom = m.slices.chunk_row[chunk], m.slices.chunk_row[chunk + 1]
    own, near, far = like(x, r.own), like(x, r.near), like(x, r.far)
    length, per_beta = like(x, r.length), like(x, 1.0 / r.beta)
    back, alpha = like(x, r.beta / r.earlier_beta), like(x, 0.0)
    for j in range(top, bottom):
        older[j] = new = own * w[j] - near * direction[j] - far * older[j]
        x[j] += length * new
    multiply_chunk(m.slices, chunk, numbers + VECTORS * m.stride, v, image)
    for j in range(top, bottom):
        w[j] = new = (image[j] + diagonal[j] * v[j]) * per_beta - back * w[j]
        alpha += v[j] * new
    return alpha / r.beta


@simd_inner
def _second_pass(m: Minres, numbers: Pointer, chunk: int) -> float:
    """β'·v' = w − α·v. Returns a part of β'²."""
    v, w = _pair(m, numbers, LANCZOS)
    along, square = like(v, m.recurrence.alpha / m.recurrence.beta), like(v, 0.0)
    for j in range(m.slices.chunk_row[chunk], m.slices.chunk_row[chunk + 1]):
        w[j] = new = w[j] - along * v[j]
        square += new * new
    return square


@inner
def _rotate(r: Recurrence, beta: float) -> None:
    """Apply the last rotation to the new column of the tridiagonal, and find the next."""
    pivot = r.sin * r.delta - r.cos * r.alpha
    gamma = math.sqrt(pivot * pivot + beta * beta)
    r.steps, r.norm = r.steps + 1, r.next_norm
    if not gamma > 1e-30:  # the Krylov space is exhausted
        r.norm = 0.0
        return
    r.own, r.far = 1.0 / (gamma * r.beta), r.epsilon / gamma
    r.near = (r.cos * r.delta + r.sin * r.alpha) / gamma
    r.epsilon, r.delta = r.sin * beta, -r.cos * beta
    r.cos, r.sin = pivot / gamma, beta / gamma
    r.length, r.next_norm = r.cos * r.norm, r.sin * r.norm
    r.earlier_beta, r.beta = r.beta, max(beta, 1e-30)


@routine
def _close_pass(m: Minres, number: int) -> None:
    r, total = m.recurrence, 0.0
    for chunk in range(m.slices.chunks):
        total += m.sums[chunk]
    if number & 1:
        _rotate(r, math.sqrt(total))
        if r.steps >= m.last_step or not r.norm > m.aim:
            m.last_pass = number
    else:
        r.alpha = total


@routine
def _work_on(m: Minres, number: int, chunk: int) -> None:
    if m.single and number & 1:
        m.sums[chunk] = _second_pass(m, m.numbers32, chunk)
    elif m.single:
        m.sums[chunk] = _first_pass(m, m.numbers32, chunk)
    elif number & 1:
        m.sums[chunk] = _second_pass(m, m.numbers64, chunk)
    else:
        m.sums[chunk] = _first_pass(m, m.numbers64, chunk)


@routine
def _take_chunks(m: Minres) -> None:
    """Work until the batch ends. Whoever finishes a pass closes it, and opens the next.

    A thread begins each pass with the same chunks, which its cache still holds, and then helps the
    others from the far end of theirs.
    """
    mode, chunks, number = float_mode(), m.slices.chunks, 0
    set_float_mode(mode | FLUSH_DENORMALS)
    thread = increment(m.progress + JOINED)
    first, end = thread * chunks // m.threads, (thread + 1) * chunks // m.threads
    while number <= m.last_pass:
        for k in range(chunks):
            chunk = first + k if first + k < end else (end - 1 - k) % chunks
            if advance(m.progress + (TAKEN + APART * chunk), number):
                _work_on(m, number, chunk)
                if increment(m.progress + FINISHED) + 1 == (number + 1) * chunks:
                    _close_pass(m, number)
                    increment(m.progress + CLOSED)
        number += 1
        wait_for(m.progress + CLOSED, number)
    set_float_mode(mode)


@simd_inner
def _true_residual(m: Minres, size: int, numbers: Pointer) -> tuple[float, float]:
    """Its largest weighted entry, and its norm."""
    x, b = numbers + SOLUTION * m.stride, numbers + RHS * m.stride
    image, diagonal = numbers + IMAGE * m.stride, numbers + DIAGONAL * m.stride
    for chunk in range(m.slices.chunks):
        multiply_chunk(m.slices, chunk, numbers + VECTORS * m.stride, x, image)
    worst = total = 0.0
    for j in range(size):
        residual = 1.0 * (b[j] - image[j] - diagonal[j] * x[j])
        worst, total = larger(worst, abs(residual) * m.weight[j]), total + residual * residual
    return worst, math.sqrt(total)


@routine
def _converge(m: Minres, K: Stacked, worst: float, until: float) -> None:
    """Take batches of steps from x = 0, where the largest weighted residual is `worst`."""
    r = m.recurrence
    r.steps, r.beta, r.earlier_beta, r.norm, r.next_norm = 0, 1.0, 1.0, 1.0, 1.0
    r.cos, r.sin, r.delta, r.epsilon = -1.0, 0.0, 0.0, 0.0
    r.own = r.near = r.far = r.length = 0.0
    most = min(max(10_000, 4 * K.size), 100_000, m.limit - m.spent)
    batch = max(1, ENTRIES_PER_BATCH // (K.indptr[K.size] + K.size))
    while r.steps < most and now() < until:
        # Suppose that the residual keeps its shape as it falls, and aim a little lower.
        m.aim = r.norm * max(FARTHEST_AIM, 0.8 / max(worst, 1.0))
        m.last_step, m.last_pass = min(most, r.steps + min(batch, 32 + r.steps)), 4 * batch
        for counter in range(0, TAKEN + APART * m.slices.chunks, APART):
            m.progress[counter] = 0
        in_threads(_take_chunks, m, m.threads)
        if m.single:
            worst, norm = _true_residual(m, K.size, m.numbers32)
        else:
            worst, norm = _true_residual(m, K.size, m.numbers64)
        # Once the recurrence's residual is far below the true one, rounding has the last word.
        if not (worst > 1.0 and r.norm >= max(0.3 * norm, 1e-17)):
            break
    m.spent += r.steps


@inner
def _solve(m: Minres, K: Stacked, numbers: Pointer, out: Reals, weight: Reals, until: float) -> int:
    """`out` holds the preconditioned right side on the way in."""
    size, rank, norm = K.size, m.slices.rank, math.sqrt(dot(out, out, K.size))
    if not 0.0 < norm < np.inf:
        fill(out, 0.0, size)
        return 0
    x, b = numbers + SOLUTION * m.stride, numbers + RHS * m.stride
    for p in range(SOLUTION * m.stride, VECTORS * m.stride):
        numbers[p] = 0.0
    worst = 0.0
    for j in range(size):
        numbers[LANCZOS * m.stride + rank[j]] = b[rank[j]] = entry = out[j] / norm
        m.weight[rank[j]] = own = norm * weight[j] / m.root[j]
        worst = larger(worst, abs(entry) * own)
    _converge(m, K, worst, until)
    for j in range(size):
        out[j] = x[rank[j]] * norm * m.root[j]
    return m.recurrence.steps


@routine
def solve_minres(m: Minres, K: Stacked, rhs: Reals, out: Reals, weight: Reals, until: float) -> int:
    """Aim for |weight·residual| ≤ 1 in every entry, by the time `until`. Counts the steps."""
    for j in range(K.size):
        out[j] = rhs[j] * m.root[j]
    if m.single:
        return _solve(m, K, m.numbers32, out, weight, until)
    return _solve(m, K, m.numbers64, out, weight, until)
