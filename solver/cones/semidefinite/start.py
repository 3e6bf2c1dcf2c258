"""The cones' part of a starting point. Their e is I, and none is ever idle."""

import math

from ...linalg.lapack import syevd
from ...linalg.symmetric import depth, minus_upper, on_diagonal, pack, packed_size, unpack
from ...matrix.stacked import Stacked
from ...native.memory import fill, largest
from ...native.records import Reals
from ...native.routines import routine
from ..block import Depths
from ..congruences import matrix_of
from ..softplus import softplus
from .block import Semidefinite, cone


@routine
def _softplus(block: Semidefinite, v: Reals, mu: float, out: Reals, k: int) -> None:
    """b_μ on v's eigenvalues. `out` may be v."""
    vectors, values, work = block.work, block.work + k * k, block.work + (k * k + k)
    unpack(v, vectors, k)
    is_finite = largest(v, packed_size(k)) < math.inf
    if not is_finite or syevd(k, vectors, values, work, block.indices):
        fill(values, math.nan, k)
    for j in range(k):
        root = math.sqrt(softplus(values[j], mu)[0])
        for i in range(j * k, j * k + k):
            vectors[i] *= root
    minus_upper(vectors, vectors, k, work, k)
    pack(work, -1.0, out, k)


@routine
def weigh_start(block: Semidefinite, K: Stacked, far: float, nearest: Reals) -> None:
    block.is_reduced = False
    for c in range(block.count):
        top, size, k = cone(block, c)
        fill(block.lam_weight + top, 1.0, size)
        fill(block.s_weight + top, 1.0, size)
        for which in range(4):
            matrix = matrix_of(block.frames, c, which)
            fill(matrix, 0.0, k * k)
            for i in range(k):
                matrix[i * k + i] = 1.0
        _softplus(block, K.lo + (K.linear + top), 0.0, nearest + (K.linear + top), k)


@routine
def find_depths(block: Semidefinite, depths: Depths) -> None:
    for c in range(block.count):
        top, size, k = cone(block, c)
        depths.lam = max(depths.lam, depth(block.lam + top, block.work, k))
        depths.s, depths.degree = (
            max(depths.s, depth(block.s + top, block.work, k)),
            depths.degree + k,
        )
        fill(block.new_lam + top, 0.0, size)
        for i in range(k):
            block.new_lam[top + on_diagonal(i)] = 1.0


@routine
def start_warm(block: Semidefinite, K: Stacked, w: Reals, mu: float) -> None:
    for c in range(block.count):
        top, size, k = cone(block, c)
        for i in range(top, top + size):
            block.lam[i] = w[K.linear + i] - block.s[i]
            block.s[i] = -block.lam[i]
        _softplus(block, block.lam + top, mu, block.lam + top, k)
        _softplus(block, block.s + top, mu, block.s + top, k)
