"""Which variables of a matrix with semidefinite cones only name the entries of one."""

from typing import NamedTuple

import numpy as np

from ..cones.block import Framed
from ..native.jit import Flags, Floats
from ..native.records import view
from .schur import NONE

EQUAL = 1e-9
"""Stiffnesses that differ by a smaller share are one distance's. Refinement mends the rest."""


class Naming(NamedTuple):
    """What `schur.py` may eliminate. An entry of K is given by its place in K's values."""

    namer: np.ndarray  # for each row of K, the entry of the variable that names it, or NONE
    has_distance: Flags  # for each cone
    springs: np.ndarray  # the row, the leaf's entry, the anchor's entry and the cone of each

    def key(self) -> tuple[bytes, ...]:
        return tuple(part.tobytes() for part in self)


def find_naming(framed: Framed) -> Naming:
    """A namer has no bound, is in no other entry, and costs nothing or just its cone's distance."""
    K, frames = framed.K, framed.congruences
    indptr, split = view(K.indptr, K.size + 1, np.int32), view(K.split, K.n, np.int32)
    indices, values = view(K.indices, indptr[-1], np.int32), view(K.values, indptr[-1])
    starts, lengths = view(frames.start, frames.count + 1, np.int32), np.diff(indptr)
    is_free = np.ones(K.size, np.bool_)
    is_free[view(framed.slacks.at, framed.slacks.count, np.int32)] = False
    diagonal = np.where(indptr[: K.n] == split, view(K.diagonal, K.n), np.nan)

    rows = np.arange(frames.first, frames.end)
    uses = np.bincount(indices[indptr[frames.first] : indptr[frames.end]], minlength=K.n)
    alone = rows[lengths[rows] == 1]
    alone = alone[uses[indices[indptr[alone]]] == 1]
    variable, cone_of = indices[indptr[alone]], np.full(K.n, NONE)
    cone_of[variable] = cone = np.arange(frames.count).repeat(np.diff(starts))[alone - frames.first]

    is_leaf = is_free[: K.n] & (lengths[: K.n] == 1) & (diagonal > 0)
    row, leaf, anchor = _springs(indptr, indices, is_free, is_leaf, cone_of != NONE)
    of_springs = diagonal[indices[leaf]] * (values[anchor] / values[leaf]) ** 2
    stiffness = diagonal + np.bincount(indices[anchor], of_springs, K.n)
    stiffness = stiffness[variable] / values[indptr[alone]] ** 2

    of_rows = np.where(lengths[rows] == 0, np.inf, 0.0)
    of_rows[alone - frames.first] = np.nan_to_num(stiffness)
    least: Floats = np.minimum.reduceat(of_rows, starts[:-1] - starts[0])
    has_distance = (least > 0) & (least < np.inf)
    names = np.where(
        has_distance[cone], stiffness <= (1.0 + EQUAL) * least[cone], diagonal[variable] == 0.0
    )
    namer = np.full(K.size, NONE)
    namer[alone] = np.where(names & is_free[variable], indptr[alone], NONE)
    springs = np.array([row, leaf, anchor, cone_of[indices[anchor]]])
    return Naming(namer, has_distance, springs[:, has_distance[springs[3]]])


def _springs(
    indptr: np.ndarray, indices: np.ndarray, is_free: Flags, is_leaf: Flags, is_anchor: Flags
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The equalities that hold just a leaf and an anchor, and their entries for those two."""
    row = indices[indptr[: is_leaf.size][is_leaf]]
    row = row[is_free[row] & (indptr[row + 1] - indptr[row] == 2)]
    leaf_is_second = is_leaf[indices[indptr[row] + 1]]
    leaf, anchor = indptr[row] + leaf_is_second, indptr[row] + ~leaf_is_second
    holds = is_anchor[indices[anchor]]
    return row[holds], leaf[holds], anchor[holds]
