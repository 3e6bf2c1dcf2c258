"""Symmetric matrices of order k, *packed*: the upper triangle by columns, with each entry off the
diagonal times √2. The dot product of two such vectors is then the trace of the matrices' product.

Any other matrix here is k by k, and stored by columns.
"""

import math

from ..native.jit import inner
from ..native.memory import copy, fill, largest
from ..native.records import Ints, Reals
from ..native.routines import routine
from .lapack import potrf
from .machine import gemm

ROOT_TWO, ROOT_HALF = math.sqrt(2.0), math.sqrt(0.5)
PANEL, TILE = 96, 16
"""A triangle is multiplied out so many columns at a time, and transposed in tiles of this side."""

FEW_GIVEN, FEW_WANTED = 12, 48
"""With one entry in so many, it pays to visit those one by one."""

HALVINGS, SHALLOWEST = 12, 1e-30
"""`depth` bisects the exponent so often, between the whole matrix's size and this share of it."""


@inner
def order_of(size: int) -> int:
    return int(math.sqrt(2.0 * size))


@inner
def packed_size(k: int) -> int:
    return k * (k + 1) // 2


@inner
def on_diagonal(i: int) -> int:
    """The place of entry (i, i)."""
    return i * (i + 3) // 2


@routine
def transpose(a: Reals, out: Reals, k: int) -> None:
    for top in range(0, k, TILE):
        for j in range(k):
            for i in range(top, min(top + TILE, k)):
                out[i * k + j] = a[j * k + i]


@routine
def mirror(a: Reals, k: int) -> None:
    """Copy the upper triangle to the lower."""
    for top in range(0, k, TILE):
        for j in range(top, k):
            for i in range(top, min(top + TILE, j)):
                a[i * k + j] = a[j * k + i]


@routine
def unpack(v: Reals, out: Reals, k: int) -> None:
    for j in range(k):
        source, column = v + packed_size(j), out + j * k
        for i in range(j):
            column[i] = ROOT_HALF * source[i]
        column[j] = source[j]
    mirror(out, k)


@routine
def pack(a: Reals, factor: float, out: Reals, k: int) -> None:
    """`factor` times A, of which only the upper triangle is read."""
    for j in range(k):
        column, target = a + j * k, out + packed_size(j)
        for i in range(j):
            target[i] = ROOT_TWO * factor * column[i]
        target[j] = factor * column[j]


@routine
def minus_upper(a: Reals, b: Reals, columns: int, out: Reals, k: int) -> None:
    """The upper triangle of −ABᵀ, where each has so many columns."""
    for j in range(0, k, PANEL):
        width = min(PANEL, k - j)
        gemm(j + width, width, columns, a, k, b + j, k, 0.0, out + j * k, k)


@routine
def _minus_product(a: Reals, v: Reals, out: Reals, work: Reals, k: int) -> None:
    """−AV, for a packed V."""
    size, given = packed_size(k), 0
    for p in range(size):
        given += v[p] != 0.0
    if FEW_GIVEN * given > size:
        unpack(v, work, k)
        gemm(k, k, k, a, k, work, k, 0.0, out, k)
        return
    fill(out, 0.0, k * k)
    for j in range(k):
        for i in range(j + 1):
            value = v[packed_size(j) + i] * (ROOT_HALF if i < j else 0.5)
            if value != 0.0:
                add_entry(a + i * k, a + j * k, -value, out + i * k, out + j * k, k)


@inner
def add_entry(a_i: Reals, a_j: Reals, value: float, out_i: Reals, out_j: Reals, k: int) -> None:
    """Add A times the matrix value·(eᵢeⱼᵀ + eⱼeᵢᵀ), given columns i and j of A and of the sum."""
    for r in range(k):
        out_j[r] += value * a_i[r]
    for r in range(k):
        out_i[r] += value * a_j[r]


@routine
def congruence(a: Reals, v: Reals, work: Reals, k: int) -> None:
    """The packed V becomes AVAᵀ. `work` holds two matrices."""
    _minus_product(a, v, work, work + k * k, k)
    minus_upper(work, a, k, work + k * k, k)
    pack(work + k * k, 1.0, v, k)


@routine
def partial_congruence(a: Reals, v: Reals, work: Reals, k: int, starts: Ints) -> None:
    """The same, but only an entry p with starts[p + 1] > starts[p] need be right."""
    size, wanted = packed_size(k), 0
    for p in range(size):
        wanted += starts[p + 1] > starts[p]
    if FEW_WANTED * wanted > size:
        congruence(a, v, work, k)
        return
    _minus_product(a, v, work, work + k * k, k)
    for j in range(k):
        for i in range(j + 1):
            p, total = packed_size(j) + i, 0.0
            if starts[p + 1] > starts[p]:
                for r in range(k):
                    total -= work[r * k + i] * a[r * k + j]
                v[p] = total * (ROOT_TWO if i < j else 1.0)


@routine
def factor_shifted(a: Reals, shift: float, out: Reals, k: int) -> bool:
    """Whether A + shift·I is positive definite. If so `out` has its Cholesky factor."""
    copy(a, out, k * k)
    for i in range(k):
        out[i * k + i] += shift
    return potrf(k, out) == 0 and out[k * k - 1] > 0.0


@routine
def is_definite(v: Reals, work: Reals, k: int) -> bool:
    unpack(v, work, k)
    return potrf(k, work) == 0 and work[k * k - 1] > 0.0


@routine
def depth(v: Reals, work: Reals, k: int) -> float:
    """The least t ≥ 0 that makes V + tI semidefinite, or up to 2% more. `work` holds two matrices.

    Unlike an eigenvalue, Cholesky's test sees a small entry's error beside a huge entry.
    """
    high = 2.0 * k * largest(v, packed_size(k))
    low, trial = SHALLOWEST * high, work + k * k
    if not 0.0 < high < math.inf:
        return high
    unpack(v, work, k)
    if factor_shifted(work, low, trial, k):
        return 0.0
    for _ in range(HALVINGS):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if factor_shifted(work, middle, trial, k) else (middle, high)
    return high
