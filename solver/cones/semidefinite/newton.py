"""Newton's equations, by the scaling of Nesterov and Todd.

The frame makes λ and s the same diagonal matrix d. A change r of the barrier then reads
½(dᵢ + dⱼ)·(Δλ + Δs) = r in entry (i, j), which is a scalar's equation with equal weights.
"""

import math

from ...linalg.lapack import syevd, sygst, trmm, trsm
from ...linalg.machine import gemm
from ...linalg.symmetric import (
    ROOT_HALF,
    factor_shifted,
    on_diagonal,
    packed_size,
    transpose,
    unpack,
)
from ...native.memory import copy, fill, largest
from ...native.records import Reals
from ...native.routines import routine
from ..congruences import G_T, H_T, G, H, matrix_of
from .block import Semidefinite, cone, own

THINNEST = 1e-16
"""The least share of a matrix that an eigenvalue can be told from."""


@routine
def _factor(s: Reals, out: Reals, work: Reals, k: int) -> None:
    """Cholesky's factor of s, which is moved inside if rounding has left it on the surface."""
    unpack(s, work, k)
    shift, least = 0.0, THINNEST * largest(s, packed_size(k)) + 1e-150
    while not factor_shifted(work, shift, out, k) and shift < 1e20 * least < math.inf:
        shift = max(10.0 * shift, least)


@routine
def update_scaling(block: Semidefinite) -> None:
    """With s = LLᵀ and LᵀλL = V·d²·Vᵀ, the frame has G = L⁻ᵀV·√d and H = LV/√d."""
    frames, block.is_reduced = block.frames, False
    for c in range(block.count):
        top, _, k = cone(block, c)
        g, h, d = matrix_of(frames, c, G), matrix_of(frames, c, H), own(block, block.scaled, top)
        factor = matrix_of(frames, c, G_T)
        _factor(block.s + top, factor, g, k)
        unpack(block.lam + top, g, k)
        sygst(k, g, factor)
        if not largest(g, k * k) < math.inf or syevd(k, g, d, block.work, block.indices):
            fill(d, math.nan, k)
        for j in range(k):
            d[j] = math.sqrt(max(abs(d[j]), THINNEST * abs(d[k - 1]) + 1e-300))
            root = math.sqrt(d[j])
            for i in range(j * k, j * k + k):
                g[i], h[i] = g[i] * root, g[i] / root
            for i in range(j + 1):
                block.lam_weight[top + packed_size(j) + i] = 0.5 * (d[i] + d[j])
        copy(block.lam_weight + top, block.s_weight + top, packed_size(k))
        trsm(k, factor, g)
        trmm(k, factor, h)
        transpose(g, matrix_of(frames, c, G_T), k)
        transpose(h, matrix_of(frames, c, H_T), k)


@routine
def aim_at(block: Semidefinite, target: float) -> None:
    for c in range(block.count):
        top, size, k = cone(block, c)
        d = own(block, block.scaled, top)
        fill(block.c + top, 0.0, size)
        for i in range(k):
            block.c[top + on_diagonal(i)] = target - d[i] * d[i]


@routine
def cancel_curvature(block: Semidefinite) -> None:
    """Take the symmetric part of Δλ·Δs from c."""
    for c in range(block.count):
        top, _, k = cone(block, c)
        a, b, product = block.work, block.work + k * k, block.work + 2 * k * k
        unpack(own(block, block.framed_d_lam, top), a, k)
        unpack(own(block, block.framed_d_s, top), b, k)
        gemm(k, k, k, a, k, b, k, 0.0, product, k)
        transpose(product, a, k)
        for j in range(k):
            out = block.c + (top + packed_size(j))
            for i in range(j):
                out[i] += ROOT_HALF * (product[j * k + i] + a[j * k + i])
            out[j] += product[j * k + j]
