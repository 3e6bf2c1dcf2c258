"""Checks of the two proofs that a problem has no solution.

Both are judged entry by entry against the terms that cancel, so a problem whose solution is merely
huge never passes. What a proof shows must also be far more than its own inexactness could produce.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsmr

from ..cones.product import centres, into_dual_cones, tangents
from ..convexity.digits import is_exact
from ..native.jit import Flags, Floats
from .data import Data
from .farkas import EXACT, LAST_DIGIT, SLIGHT, SUSPECT

MARGIN = 1e4
"""What is proved must exceed this many times what that inexactness, or rounding, could explain."""

MENDABLE = 1e-4
"""A candidate this near to exact is worth correcting by least squares."""

CHEAP_TO_FIT = 1_000_000
"""A slight proof has its `_strength` tested, if it has at most so many entries."""

FLAT = 1.5e-16
"""Rounding Q's entries to float64 explains a curvature dᵀQd of this share of |d|ᵀ|Q||d|."""

FLAT_IF_EXACT = 1e-24
"""If they were not rounded, only the errors of d itself can explain any."""

FALLS = 10.0
"""A sum of squares with curvature κ has a slope of about √κ. A ray's is this many times more."""


class _Signs(NamedTuple):
    """What a proof v must meet: the signs allowed to Mv, and `conic`·v in the (dual) cones."""

    M: sp.csr_array
    may_rise: Flags
    may_fall: Flags
    conic: sp.csr_array
    data: Data
    dual: bool

    def at(self, v: Floats) -> tuple[sp.csr_array, Flags, Flags]:
        """All of that as signs, which near v stand for the cones too."""
        M, may_rise, may_fall, conic, data, dual = self
        for rows, rises in tangents(conic, data.cones, v, dual):
            M, may_rise = sp.csr_array(sp.vstack((M, rows))), np.append(may_rise, rises)
            may_fall = np.append(may_fall, np.zeros_like(rises))
        return M, may_rise, may_fall


class _Candidate(NamedTuple):
    v: Floats
    image: Floats  # with what should be zero set to zero
    inexact: float  # the most that this took, as a share of its terms
    zeros: sp.csr_array  # the rows that it was done to


def farkas(data: Data, y: Floats, unit: Floats) -> Floats | None:
    """(z, y) with Aᵀy + z = 0 and Σ multiplier·limit > 0, if y less its noise gives one.

    Any feasible x would make that sum at most (Aᵀy + z)ᵀx = 0. The cones' part of y lies
    in them. `unit` says how large each variable and row is, so that they can be compared.
    """
    n, A, lo, hi, linear = data.n, data.A, data.lo, data.hi, data.linear
    y = np.where(np.isfinite(data.limits(np.append(np.zeros(n), y))[n:]), y, 0.0)
    own = sp.eye_array(y.size, format="csr")[linear:]
    signs = _Signs(sp.csr_array(-A.T), np.isfinite(lo[:n]), np.isfinite(hi[:n]), own, data, True)
    for proof in _candidates(signs, y, unit[n:]):
        exact, z, inexact, _ = proof
        conic = into_dual_cones(exact[linear:], data.cones)
        w = np.concatenate((z[:n], exact[:linear], conic))
        limits = np.where(w != 0, data.limits(w), 0.0)
        share, rest = _share(w, limits, unit), limits[n:] - A @ limits[:n]
        if share > MARGIN * inexact and (
            share > SLIGHT or _strength(proof, rest, unit[n:], w @ limits) > SUSPECT * inexact
        ):
            return w / np.abs(w).max() + 0.0
    return None


class Ray(NamedTuple):
    direction: Floats
    sure: bool
    """If not, rounding could explain so slight a slope, or hide a curvature that stops it."""


def ray(data: Data, x: Floats, size: Floats) -> Ray | None:
    """d with Qd = 0 and qᵀd < 0 that no limit stops, if x less its noise gives one."""
    (n, Q, q, A, lo, hi, *_), linear, never = data, data.linear, np.zeros(data.n, np.bool_)
    x = np.where(np.isfinite(np.where(x > 0, hi[:n], lo[:n])), 0.0, x)
    doubt = None
    may_rise, may_fall = (np.append(never, np.isinf(limit[n:][:linear])) for limit in (hi, lo))
    signs = _Signs(
        sp.csr_array(sp.vstack((Q, A[:linear]))), may_rise, may_fall, A[linear:], data, False
    )
    for proof in _candidates(signs, x, size):
        d, _, inexact, _ = proof
        slope = _share(d, np.where(d != 0, -q, 0.0), size)
        is_clear = slope > SUSPECT * inexact and (
            slope > SLIGHT or _strength(proof, q, size, -q @ d) > SUSPECT * inexact
        )
        if is_clear and _depth_strength(proof, data, size) > SUSPECT * inexact:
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


def _strength(proof: _Candidate, data: Floats, size: Floats, proved: Any) -> float:
    """What v proves, vᵀ`data`, as a share of the terms that its inexactness is a share of.

    Those are the terms of each sum that it takes for zero, weighed by the multiple of that sum
    which `data` holds. Nearly dependent rows make such a multiple large.
    """
    used = np.flatnonzero(proof.v)
    zeros = proof.zeros[:, used]
    zeros = zeros[np.diff(zeros.indptr) > 0]
    if not 0 < zeros.shape[0] * used.size <= CHEAP_TO_FIT:
        return np.inf
    rows, wanted = zeros.toarray() / size[used], data[used] / size[used]
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    if not (np.isfinite(rows).all() and np.isfinite(wanted).all()):
        return 0.0
    multiples = np.linalg.lstsq(rows.T, wanted, 10 * EXACT)[0]
    return proved / (np.abs(multiples) @ np.abs(rows) @ np.abs(proof.v * size)[used] + 1e-300)


def _depth_strength(proof: _Candidate, data: Data, size: Floats) -> float:
    """The same, of how far along its cones a ray goes.

    A cone's surface turns an error ε into a move of √ε. Mending that may take the ray past the tip.
    """
    heads, M = data.cones.starts, data.A[data.linear :]
    along = sp.csr_array((centres(data.cones), np.arange(M.shape[0]), heads)) @ M if M.nnz else M
    depths = along @ proof.v
    used = np.flatnonzero(depths > EXACT * (abs(along) @ np.abs(proof.v)))
    return (
        _strength(proof, (1.0 / depths[used]) @ along[used], size, used.size)
        if used.size
        else np.inf
    )


def _share(v: Floats, data: Floats, size: Floats) -> float:
    """vᵀ`data` as a share of its terms, or of what an error of v's own size could make it.

    An error in the largest entry of v can pass through the matrix to any other. So a tiny entry
    proves nothing, even where it is the only one that meets the data.
    """
    crosswise = np.abs(v * size).max(initial=0.0) * np.abs(data / size).max(initial=0.0)
    return float(v @ data / (max(np.abs(v) @ np.abs(data), crosswise) + 1e-300))


def _candidates(signs: _Signs, hint: Floats, size: Floats) -> Iterator[_Candidate]:
    """Vectors v near the hint, with its signs, whose image has only the signs allowed.

    A second round also zeroes small entries of an allowed sign: a huge limit would magnify them.
    """
    mends = 6
    for small, v in product((EXACT, 1e-9), _without_noise(hint, size)):
        while True:
            M, may_rise, may_fall = signs.at(v)
            image, terms = M @ v, abs(M) @ np.abs(v)
            share = np.abs(image) / np.maximum(terms, 1e-300)
            zero = ~np.where(image > 0, may_rise, may_fall) | (share <= small)
            inexact = share[zero].max(initial=LAST_DIGIT)
            if inexact <= EXACT:
                zeros = M[np.flatnonzero(zero)]
                if _finest_term(zeros, v, terms[zero]) > SUSPECT * inexact:
                    yield _Candidate(v, np.where(zero, 0.0, image), inexact, zeros)
            if not (10 * LAST_DIGIT < inexact <= MENDABLE and mends):
                break
            # Change each entry of v by the least share of itself that cancels these entries.
            rows, mends = np.flatnonzero((share <= 10 * inexact) & (terms > 0)), mends - 1
            relative = sp.diags_array(1.0 / terms[rows]) @ M[rows] @ sp.diags_array(v)
            change = lsmr(
                relative, image[rows] / terms[rows], atol=1e-10, btol=1e-10, conlim=0, maxiter=1000
            )[0]
            v = v * (1.0 - np.minimum(change, 1.0))


def _finest_term(rows: sp.csr_array, v: Floats, terms: Floats) -> float:
    """The least share that an entry of v has in any of these sums, by a coefficient above noise.

    If the sums' error is as large, it could hide that the entry is wrong, and the proof needs it.
    """
    entries, row = np.abs(rows.data), np.arange(terms.size).repeat(np.diff(rows.indptr))
    largest, parts = np.zeros(terms.size), entries * np.abs(v)[rows.indices]
    np.maximum.at(largest, row, entries)
    counts = (parts > 0) & (entries > EXACT * largest[row])
    return float((parts[counts] / terms[row[counts]]).min(initial=1.0))


def _without_noise(v: Floats, size: Floats) -> Iterator[Floats]:
    """v with its small entries set to zero, the sparsest version first, largest entry 1."""
    weight, count = np.abs(v) * size, 0
    if not 0 < weight.max(initial=0.0) < np.inf:
        return
    for exponent in range(-3, -19, -1):
        kept = weight > weight.max() * 10.0**exponent
        if count < (count := int(np.count_nonzero(kept))):
            yield np.where(kept, v, 0.0) / np.abs(v[kept]).max()
