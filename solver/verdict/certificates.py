"""Checks of the two proofs that a problem has no solution.

Both are judged entry by entry against the terms that cancel, so no scaling of rows, variables or
objective changes the verdict, and a problem whose solution is merely huge never passes.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from ..cones.tangents import raised, tangents
from ..jit import Flags, Floats
from .data import Data
from .digits import is_exact

EXACT = 1e-13
"""A proof must be exact for a matrix whose every entry is within this share of the user's."""

MARGIN = 1e4
"""What is proved must exceed this many times what that inexactness, or rounding, could explain."""

SUSPECT = 100.0
"""A slope of only this many times that is no proof, but is too much to call a point optimal."""

MENDABLE = 1e-6
"""A candidate this near to exact is worth correcting by least squares."""

ROUNDING = 1e-16

FLAT = 1.5e-16
"""Rounding Q's entries to float64 explains a curvature dᵀQd of this share of |d|ᵀ|Q||d|."""

FLAT_IF_EXACT = 1e-24
"""If they were not rounded, only the errors of d itself can explain any."""

FALLS = 10.0
"""A sum of squares with curvature κ has a slope of about √κ. A ray's is this many times more."""


class _Signs(NamedTuple):
    """What a proof v must meet: the signs allowed to Mv, and `conic`·v in the cones."""

    M: sp.csr_array
    may_rise: Flags
    may_fall: Flags
    conic: sp.csr_array
    starts: np.ndarray

    def at(self, v: Floats) -> tuple[sp.csr_array, Flags, Flags]:
        """All of that as signs, which near v stand for the cones too."""
        if self.starts.size == 1:
            return self.M, self.may_rise, self.may_fall
        rows, may_rise = tangents(self.conic, self.starts, v)
        M, never = sp.csr_array(sp.vstack((self.M, rows))), np.zeros(may_rise.size, np.bool_)
        return M, np.append(self.may_rise, may_rise), np.append(self.may_fall, never)


def farkas(data: Data, y: Floats, size: Floats) -> Floats | None:
    """(z, y) with Aᵀy + z = 0 and Σ multiplier·limit > 0, if y less its noise gives one.

    Any feasible x would make that sum at most (Aᵀy + z)ᵀx = 0. `size` says how large a row is,
    so that entries of y can be compared. The cones' part of y lies in them.
    """
    n, A, lo, hi, linear = data.n, data.A, data.lo, data.hi, data.linear
    y = np.where(np.isfinite(data.limits(np.append(np.zeros(n), y))[n:]), y, 0.0)
    own = sp.eye_array(y.size, format="csr")[linear:]
    signs = _Signs(sp.csr_array(-A.T), np.isfinite(lo[:n]), np.isfinite(hi[:n]), own, data.starts)
    for exact, z, inexact in _candidates(signs, y, size):
        w = np.concatenate((z[:n], exact[:linear], raised(exact[linear:], data.starts)))
        if _clearly_positive(w[w != 0] * data.limits(w)[w != 0], inexact):
            return w / np.abs(w).max() + 0.0
    return None


class Ray(NamedTuple):
    direction: Floats
    sure: bool
    """If not, rounding could explain so slight a slope, or hide a curvature that stops it."""


def ray(data: Data, x: Floats, size: Floats) -> Ray | None:
    """d with Qd = 0 and qᵀd < 0 that no limit stops, if x less its noise gives one."""
    (n, Q, q, A, lo, hi, starts), linear, never = data, data.linear, np.zeros(data.n, np.bool_)
    x = np.where(np.isfinite(np.where(x > 0, hi[:n], lo[:n])), 0.0, x)
    doubt = None
    may_rise, may_fall = (np.append(never, np.isinf(limit[n:][:linear])) for limit in (hi, lo))
    signs = _Signs(sp.csr_array(sp.vstack((Q, A[:linear]))), may_rise, may_fall, A[linear:], starts)
    for d, _, inexact in _candidates(signs, x, size):
        slope = float(-(q @ d) / (np.abs(q) @ np.abs(d) + 1e-300))
        if slope > SUSPECT * inexact:
            curvature = _curvature(Q, d)
            flat = FLAT if curvature and not is_exact(Q.data) else FLAT_IF_EXACT
            if curvature <= flat:
                least = max(MARGIN * inexact, FALLS * math.sqrt(flat) if curvature else 0.0)
                if slope > least:
                    return Ray(d + 0.0, sure=True)
                doubt = Ray(d, sure=False)
    return doubt


def _curvature(Q: sp.csr_array, d: Floats) -> float:
    """|dᵀQd| over |d|ᵀ|Q||d|, exactly. Qd ≈ 0 is not enough: a stiff, definite Q cancels too."""
    entries = sp.coo_array(Q)
    left, right = d[entries.row], d[entries.col]
    terms = np.abs(entries.data * left * right).sum()
    if not 0.0 < terms < 1e300:
        return terms
    parts = [part for half in _times(entries.data, left) for part in _times(half, right)]
    return abs(math.fsum(np.concatenate(parts))) / terms


def _times(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a·b as the rounded product and its error, by Dekker's halves."""
    rounded, halves = a * b, []
    for v in (a, b):
        high = 134217729.0 * v - (134217729.0 * v - v)
        halves.append((high, v - high))
    (a1, a2), (b1, b2) = halves
    error = a2 * b2 - (((rounded - a1 * b1) - a2 * b1) - a1 * b2)
    return rounded, np.nan_to_num(error, posinf=0, neginf=0)


def _clearly_positive(terms: Floats, inexact: float) -> bool:
    return bool(terms.sum() > MARGIN * inexact * np.abs(terms).sum())


def _candidates(
    signs: _Signs, hint: Floats, size: Floats
) -> Iterator[tuple[Floats, Floats, float]]:
    """Vectors v near the hint, with its signs, whose image has only the signs allowed.

    Yields v, the image with what should be zero set to zero, and how inexact that is. A
    second round also zeroes small entries of an allowed sign: a huge limit would magnify them.
    """
    mends = 6
    for small, v in product((EXACT, 1e-9), _without_noise(hint, size)):
        while True:
            M, may_rise, may_fall = signs.at(v)
            image, terms = M @ v, abs(M) @ np.abs(v)
            share = np.abs(image) / np.maximum(terms, 1e-300)
            zero = ~np.where(image > 0, may_rise, may_fall) | (share <= small)
            inexact = share[zero].max(initial=ROUNDING)
            if inexact <= EXACT:
                yield v, np.where(zero, 0.0, image), inexact
            if not (10 * ROUNDING < inexact <= MENDABLE and mends):
                break
            # Change each entry of v by the least share of itself that cancels these entries.
            rows, mends = np.flatnonzero((share <= 10 * inexact) & (terms > 0)), mends - 1
            relative = sp.diags_array(1.0 / terms[rows]) @ M[rows] @ sp.diags_array(v)
            change = lsmr(
                relative, image[rows] / terms[rows], atol=1e-10, btol=1e-10, conlim=0, maxiter=1000
            )[0]
            v = v * (1.0 - np.minimum(change, 1.0))


def _without_noise(v: Floats, size: Floats) -> Iterator[Floats]:
    """v with its small entries set to zero, the sparsest version first, largest entry 1."""
    weight, count = np.abs(v) * size, 0
    if not 0 < weight.max(initial=0.0) < np.inf:
        return
    for exponent in range(-3, -19, -1):
        kept = weight > weight.max() * 10.0**exponent
        if count < (count := int(np.count_nonzero(kept))):
            yield np.where(kept, v, 0.0) / np.abs(v[kept]).max()
