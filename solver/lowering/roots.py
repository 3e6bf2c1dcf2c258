"""For each quadratic row an F with FᵀF = Q, if the row is convex."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf
from scipy.sparse.linalg import splu

from ..backends.forecast import factor_outright
from ..convexity.curvature import Curvature
from ..convexity.definite import MOST_ZERO, ZERO
from ..model.cones import Integers, QuadraticRows
from ..model.problem import Problem
from ..native.jit import Floats

DENSE_ORDER, DENSE_SHARE = 64, 0.1
"""A Q of this order, or with this share of its entries, is factorized as a dense matrix."""

UNCONFIRMED_LIFT = 1e-6
"""A Q whose digits show no rounding may lack this share of its diagonal, as after float32."""


class Roots(NamedTuple):
    """Every F's entries: the quadratic row that owns each, its row in that F, and its column."""

    owner: Integers
    row: Integers
    col: Integers
    data: Floats
    ranks: Integers
    rows: QuadraticRows  # as given, with the `rounded` ones made convex
    rounded: list[int]
    not_convex: int | None  # the first row that is not; then the rest means nothing


def square_roots(rows: QuadraticRows) -> Roots:
    """Rows with a diagonal Q are done together, since there may be thousands."""
    owner, data, rounded, not_convex = rows.owner, rows.data.copy(), [], None
    counts = np.cumsum((data < 0) | ((rows.row != rows.col) & (data != 0)))
    is_awkward = np.diff(np.append(0, counts)[rows.starts]) > 0
    easy = np.flatnonzero((data > 0) & ~is_awkward.repeat(np.diff(rows.starts)))
    ranks = np.bincount(owner[easy], minlength=len(rows))
    within = np.arange(easy.size) - (ranks.cumsum() - ranks)[owner[easy]]
    parts = [(owner[easy], within, rows.col[easy], np.sqrt(data[easy]))]
    for k in np.flatnonzero(is_awkward).tolist():
        own = slice(rows.starts[k], rows.starts[k + 1])
        used, at = _renumbered(rows.row[own], rows.col[own])
        F = _root(data[own], at, used.size, 0.0)
        if F is None:
            curvature = _examine(sp.csc_array((data[own], at), shape=(used.size,) * 2))
            if curvature is None:
                not_convex = k
                break
            rounded += [k] * curvature.rounded
            F = _root(data[own], at, used.size, curvature.lift, trusting=True)
            assert F is not None
            data[own][at[0] == at[1]] *= 1.0 + curvature.lift
        ranks[k] = F.rank
        parts.append((np.full(F.data.size, k), F.row, used[F.col], F.data))
    owner, row, col, entries = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Roots(owner, row, col, entries, ranks, replace(rows, data=data), rounded, not_convex)


def _renumbered(row: Integers, col: Integers) -> tuple[Integers, tuple[Integers, Integers]]:
    """The variables that a symmetric Q has, and its entries' places among them."""
    if col.size < col.max():  # a table would cost more than a sort
        used, col = np.unique(col, return_inverse=True)
        return used, (np.searchsorted(used, row), col)
    is_used = np.bincount(col) > 0
    place = is_used.cumsum() - 1
    return np.flatnonzero(is_used), (row, col) if is_used.all() else (place[row], place[col])


def _examine(Q: sp.csc_array) -> Curvature | None:
    """None unless rounding explains why Q is not semidefinite."""
    n = Q.shape[0]
    curvature = Curvature(Problem(Q, np.zeros(n)), np.arange(n), factor_outright)
    too_far = curvature.unconfirmed and curvature.lift > UNCONFIRMED_LIFT
    return None if curvature.indefinite or too_far else curvature


class _Root(NamedTuple):
    row: Integers
    col: Integers
    data: Floats
    rank: int


def _root(
    data: Floats, at: tuple[Integers, Integers], n: int, lift: float, trusting: bool = False
) -> _Root | None:
    """Of Q with `lift` more diagonal. None if that is not semidefinite, unless `trusting`."""
    on = at[0] == at[1]
    diagonal = np.bincount(at[0][on], data[on], n)
    if not (trusting or diagonal.min() > 0) and (diagonal[at[0][data != 0]] <= 0).any():
        return None
    size = np.sqrt(np.maximum(diagonal, 0.0))
    inverse = np.divide(1.0, size, out=np.zeros(n), where=size > 0)
    zero = min(ZERO * n, MOST_ZERO)
    if n <= DENSE_ORDER or data.size >= DENSE_SHARE * n * n:
        Q = np.zeros((n, n))
        Q[at] = data
        Q *= inverse
        Q *= inverse[:, None]
        Q[np.diag_indices(n)] += lift * (diagonal != 0)
        F = _dense(Q, zero, trusting)
    else:
        unit = data * inverse[at[0]] * inverse[at[1]] + lift * on
        while not (F := _sparse(unit, at, n, zero)) and trusting:
            zero *= 10.0
    return F and F._replace(data=F.data * size[F.col])


def _dense(Q: Floats, zero: float, trusting: bool) -> _Root | None:
    """Cholesky's factor with pivoting, which stops at the rank."""
    packed, order, rank, _ = dpstrf(Q.T, tol=zero)
    F, order = np.triu(packed[:rank]), order - 1
    rest = Q[np.ix_(order[rank:], order[rank:])] - F[:, rank:].T @ F[:, rank:]
    if not (trusting or np.abs(rest).max(initial=0.0) <= 10.0 * zero):
        return None
    row, col = F.nonzero()
    return _Root(row, order[col], F[row, col], rank)


def _sparse(data: Floats, at: tuple[Integers, Integers], n: int, zero: float) -> _Root | None:
    """From Q + zero·I = LU, where U = DLᵀ if every pivot stays on the diagonal."""
    Q = sp.csc_array(sp.csc_array((data, at), shape=(n, n)) + zero * sp.eye_array(n))
    try:
        lu = splu(Q, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot of exactly zero
        return None
    U, pivots = lu.U.tocoo(), lu.U.diagonal()
    if not (pivots > 0).all() or (lu.perm_r != lu.perm_c).any():
        return None
    return _Root(U.row, np.argsort(lu.perm_c)[U.col], U.data / np.sqrt(pivots)[U.row], n)
