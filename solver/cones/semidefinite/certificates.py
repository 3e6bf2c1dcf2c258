"""Cones as linear conditions, which is how a certificate is checked and mended."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...linalg.symmetric import ROOT_HALF, ROOT_TWO, order_of
from ...native.jit import Flags, Floats
from ..layout import CANCELLED, Layout

NEAR_ZERO = 1e-9
"""An eigenvalue above this share of the largest is positive whatever rounding has done."""

MOST_ENTRIES = 20_000_000
"""A cone whose tangent planes would take more must be zero instead."""


def _by_order(cones: Layout) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For the cones of each order: their rows, and the place (i, j) in the matrix of each."""
    for size in np.unique(cones.sizes):
        j, i = np.tril_indices(order_of(size))
        yield cones.starts[:-1][cones.sizes == size, None] + np.arange(size), i, j


def _matrices(packed: Floats, i: np.ndarray, j: np.ndarray) -> Floats:
    matrices = np.zeros((len(packed), j[-1] + 1, j[-1] + 1))
    matrices[:, i, j] = matrices[:, j, i] = packed * np.where(i == j, 1.0, ROOT_HALF)
    return np.nan_to_num(matrices, posinf=0.0, neginf=0.0)


def centres(cones: Layout) -> Floats:
    e = np.zeros(cones.starts[-1])
    for rows, i, j in _by_order(cones):
        e[rows] = i == j
    return e


def tangents(M: sp.csr_array, cones: Layout, v: Floats, dual: bool) -> tuple[sp.csr_array, Flags]:
    """The cone is its own dual. An eigenvector u of X gives the row uᵀXu.

    Where a diagonal entry is zero, a change too small to see would let in its whole row and column.
    So those must be zero.
    """
    image, terms, planes = M @ v, abs(M) @ np.abs(v), []
    zero = np.zeros(image.size, np.bool_)
    for rows, i, j in _by_order(cones):
        gone = image[rows[:, i == j]] <= CANCELLED * terms[rows[:, i == j]]
        zero[rows] = gone[:, i] | gone[:, j]
        matrices = _matrices(np.where(zero[rows], 0.0, image[rows]), i, j)
        diagonal = np.where(gone, 1.0, image[rows[:, i == j]])
        units = 1.0 / np.sqrt(diagonal)
        matrices *= units[:, :, None] * units[:, None, :]
        matrices[:, np.arange(j[-1] + 1), np.arange(j[-1] + 1)] = 1.0
        values, vectors = np.linalg.eigh(np.nan_to_num(matrices).clip(-1e100, 1e100))
        owner, which = np.nonzero(values <= NEAR_ZERO * values[:, -1:])
        if owner.size * i.size > MOST_ENTRIES:
            zero[rows[np.unique(owner)]], owner, which = True, owner[:0], which[:0]
        u = vectors[owner, :, which] * units[owner]
        slopes = (u[:, i] * u[:, j] * np.where(i == j, 1.0, ROOT_TWO)).ravel()
        at = rows[owner].ravel(), i.size * np.arange(owner.size + 1)
        planes.append(sp.csr_array((slopes, *at), shape=(owner.size, image.size)) @ M)
    found = sp.csr_array(sp.vstack((*planes, M[np.flatnonzero(zero)])))
    return found, np.arange(found.shape[0]) < found.shape[0] - zero.sum()


def into_dual_cones(y: Floats, cones: Layout) -> Floats:
    """Raise each diagonal by the least share of itself."""
    y = y.copy()
    for rows, i, j in _by_order(cones):
        diagonal = y[rows[:, i == j]].clip(0.0)
        units = np.divide(1.0, np.sqrt(diagonal), out=np.zeros(diagonal.shape), where=diagonal > 0)
        y[rows] *= (units[:, i] > 0) & (units[:, j] > 0)
        least = np.linalg.eigvalsh(_matrices(y[rows] * units[:, i] * units[:, j], i, j))[:, :1]
        y[rows[:, i == j]] = diagonal * (1.0 - least.clip(None, 0.0))
    return y
