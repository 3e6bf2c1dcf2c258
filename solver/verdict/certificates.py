"""Checks of the two proofs that a problem has no solution.

Both are judged entry by entry against the terms that cancel, so no scaling of rows, variables or
objective changes the verdict, and a problem whose solution is merely huge never passes.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from solver.jit import Floats

EXACT = 1e-12
"""A proof must be exact for a matrix whose every entry is within this share of the user's."""

MARGIN = 1e4
"""What is proved must exceed this many times what that inexactness, or rounding, could explain."""

ROUNDING = 1e-16


def farkas(A: sp.csr_array, lo: Floats, hi: Floats, y: Floats, size: Floats) -> Floats | None:
    """(z, y) with Aᵀy + z = 0 and Σ multiplier·limit > 0, if y less its noise gives one.

    Any feasible x would make that sum at most (Aᵀy + z)ᵀx = 0. `lo` and `hi` cover the variables
    and then the rows; `size` says how large a row is, so that entries of y can be compared.
    """
    n, magnitudes = A.shape[1], abs(A)
    y = np.where(np.isfinite(np.where(y > 0, lo[n:], hi[n:])), y, 0.0)
    for cleaned in _without_noise(y, size):
        z, terms = -(cleaned @ A), np.abs(cleaned) @ magnitudes
        unbounded = ~np.isfinite(np.where(z > 0, lo[:n], hi[:n]))
        dropped = (unbounded | (np.abs(z) <= EXACT * terms)) & (z != 0)
        inexact = (np.abs(z[dropped]) / terms[dropped]).max(initial=ROUNDING)
        w = np.concatenate((np.where(dropped, 0.0, z), cleaned))
        products = w[w != 0] * np.where(w > 0, lo, hi)[w != 0]
        if inexact <= EXACT and products.sum() > MARGIN * inexact * np.abs(products).sum():
            return w / np.abs(w).max() + 0.0
    return None


def ray(
    Q: sp.csr_array, q: Floats, A: sp.csr_array, lo: Floats, hi: Floats, x: Floats, size: Floats
) -> Floats | None:
    """d with Qd = 0 and qᵀd < 0 that no limit stops, if x less its noise gives one."""
    n = q.size
    x = np.where(np.isfinite(np.where(x > 0, hi[:n], lo[:n])), 0.0, x)
    for d in _without_noise(x, size):
        Ad = A @ d
        blocked = np.where(np.isfinite(np.where(Ad > 0, hi[n:], lo[n:])), Ad, 0.0)
        errors = np.abs(np.concatenate((Q @ d, blocked)))
        terms = np.concatenate((abs(Q) @ np.abs(d), abs(A) @ np.abs(d)))
        inexact = (errors[errors > 0] / terms[errors > 0]).max(initial=ROUNDING)
        if inexact <= EXACT and -(q @ d) > MARGIN * inexact * (np.abs(q) @ np.abs(d)):
            return d + 0.0
    return None


def _without_noise(v: Floats, size: Floats) -> Iterator[Floats]:
    """v with its small entries set to zero, the sparsest version first, largest entry 1."""
    weight, count = np.abs(v) * size, 0
    if not 0 < weight.max(initial=0.0) < np.inf:
        return
    for exponent in range(-3, -19, -1):
        kept = weight > weight.max() * 10.0**exponent
        if count < (count := int(np.count_nonzero(kept))):
            yield np.where(kept, v, 0.0) / np.abs(v[kept]).max()
