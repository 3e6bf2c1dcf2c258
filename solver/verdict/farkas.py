"""The quick check of a certificate of infeasibility, on the user's data.

It passes only what `certificates.py` would pass without a doubt, and leaves the rest to that.
"""

import numpy as np

from ..cones import product as cones
from ..cones.block import Totals
from ..cones.kinds import Cones
from ..cones.tolerances import Judge
from ..matrix.exact import multiply_exactly
from ..matrix.stacked import Answer, Stacked, has_cones, row_of
from ..native.jit import inner
from ..native.memory import fill, largest
from ..native.records import Reals
from ..native.routines import exact_routine

EXACT = 1e-13
"""A proof must be exact for a matrix whose every entry is within this share of the user's."""

SUSPECT = 100.0
"""What is only this many times that inexactness is no proof."""

SLIGHT = 1e-5
"""A contradiction below this share of its terms needs a closer look."""

LAST_DIGIT = 1e-16

REFUSED, HOLDS, HOLDS_TO_ROUNDING = range(3)


@inner
def limit_under(K: Stacked, j: int, w: float) -> float:
    """The limit that a multiplier presses on."""
    return 0.0 if w == 0.0 else K.lo[j] if w > 0.0 or j >= K.linear else K.hi[j]


@exact_routine
def check_farkas(judge: Judge, K: Stacked, blocks: Cones, point: Answer, totals: Totals) -> int:
    """Complete the rows' multipliers y with z = −Aᵀy, and scale them to a largest entry of 1."""
    w, sums, most = point.w, judge.products.by_rows, largest(point.w + K.n, K.size - K.n)
    count = judge.quadratics.count  # a quadratic row's multiplier is a difference, which may cancel
    first = K.linear + K.partition.start[K.partition.count - count] if count else K.size
    if largest(w + first, K.size - first):
        return REFUSED
    for j in range(K.size):
        judge.u[j] = -w[j] if j >= K.n else 0.0
    multiply_exactly(K, judge.u, judge.products)
    inexact, finest = 0.0, 1.0
    for j in range(K.n):
        w[j] = z = sums.high[j] + sums.low[j]
        if sums.terms[j] and not (
            abs(z) > EXACT * sums.terms[j] and abs(limit_under(K, j, z)) < np.inf
        ):
            w[j], inexact = 0.0, max(inexact, abs(z) / sums.terms[j], LAST_DIGIT)
            finest = min(finest, _finest_term(K, j, w) / sums.terms[j])
        most = max(most, abs(w[j]))
    proved = terms = rows = 0.0
    for j in range(K.size):
        term = w[j] * limit_under(K, j, w[j])
        proved, terms, rows = proved + term, terms + abs(term), rows + abs(judge.u[j])
    holds = inexact <= EXACT and finest > SUSPECT * inexact and 0.0 < most < np.inf
    if not (holds and proved > max(SLIGHT * terms, judge.tolerance.absolute * rows)):
        return REFUSED
    for j in range(K.size):
        w[j] /= most
    if has_cones(K):
        fill(point.x, 0.0, K.size)
        cones.measure(blocks, K, point, judge.tolerance.unit, totals)
        if not totals.dual <= 0.0:
            return REFUSED
    return HOLDS_TO_ROUNDING if inexact else HOLDS


@inner
def _finest_term(K: Stacked, j: int, w: Reals) -> float:
    least = np.inf
    for p in range(K.split[j], K.indptr[j + 1]):
        term = abs(K.values[p] * w[row_of(K, j, p)])
        least = min(least, term if term else np.inf)
    return least
