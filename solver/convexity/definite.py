"""The quick ways to see that Q is positive semidefinite. `curvature.py` has the slow ones."""

import math

from ..backends.backend import prepare
from ..matrix.stacked import Stacked
from ..native.routines import routine
from ..newton.kkt import KktSolver

ZERO = 2e-15
"""With Q scaled to a unit diagonal, an eigenvalue above minus this many times its order is zero."""

MOST_ZERO = 1e-11


@routine
def is_dominant(K: Stacked) -> bool:
    """Whether each diagonal entry outweighs the rest of its row."""
    for j in range(K.n):
        rest = 0.0
        for p in range(K.indptr[j], K.split[j]):
            rest += abs(K.values[p])
        if not K.diagonal[j] >= rest:
            return False
    return True


@routine
def factors_as_definite(K: Stacked, kkt: KktSolver) -> bool:
    """Have a float64 backend factor Q alone, the rows being cut off by a scale of 0."""
    shift = min(ZERO * K.n, MOST_ZERO)
    for j in range(K.size):
        kkt.scale[j], kkt.diagonal[j] = 0.0, 1.0 + shift if j < K.n else -1.0
    for j in range(K.n):
        if K.diagonal[j] > 0.0:
            kkt.scale[j] = 1.0 / math.sqrt(K.diagonal[j])
        else:
            rest = abs(K.diagonal[j])
            for p in range(K.indptr[j], K.split[j]):
                rest += abs(K.values[p])
            if rest:
                return False
    backend, kkt.prepared = kkt.backend, False
    replaced = prepare(backend, K, kkt.scale, kkt.diagonal, 1.0)
    backend.work.factorizations -= 1  # it is no Newton matrix
    return replaced == 0
