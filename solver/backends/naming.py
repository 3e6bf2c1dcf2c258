"""Which variables of a matrix with semidefinite cones only name the entries of one."""

from typing import NamedTuple

import numpy as np

from ..cones.block import Framed
from ..native.jit import Flags
from ..native.records import view
from .schur import NONE

EQUAL = 1e-9
"""Stiffnesses that differ by a smaller share are one distance's. Refinement mends the rest."""


class Naming(NamedTuple):
    """What `schur.py` may eliminate. An entry of K is given by its place in K's values."""

    namer: np.ndarray  # for each row of K, the entry of the variable that names it, or NONE
    has_distance: Flags  # for each cone
    springs: np.ndarray  # the row, the leaf's entry, the anchor's entry and the cone of each
    ties: np.ndarray  # the entries in the anchor's column and in the hub's, and the cone of each

    def key(self) -> tuple[bytes, ...]:
        return tuple(part.tobytes() for part in self)


def find_naming(framed: Framed, n: int) -> Naming:
    """A namer has no bound, is in no other entry, and costs nothing or just its cone's distance.

    A distance comes from the costs, or failing that from one norm. The problem has n variables.
    """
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
    ties, tied = _ties(indptr, indices, n, K.n, cone_of)

    def distance(of_variables: np.ndarray) -> tuple[Flags, Flags]:
        """The cones whose entries all have some stiffness, and the entries that have the least."""
        stiffness = of_variables[variable] / values[indptr[alone]] ** 2
        of_rows = np.where(lengths[rows] == 0, np.inf, 0.0)
        of_rows[alone - frames.first] = np.nan_to_num(stiffness)
        least = np.minimum.reduceat(of_rows, starts[:-1] - starts[0])
        return (least > 0) & (least < np.inf), stiffness <= (1.0 + EQUAL) * least[cone]

    by_cost, costs_least = distance(diagonal + np.bincount(indices[anchor], of_springs, K.n))
    by_norm, tied_least = distance(np.bincount(tied, values[ties[0]] ** 2, K.n))
    by_norm &= ~by_cost
    names = (diagonal[variable] == 0.0) & (tied_least | ~by_norm[cone])
    names = np.where(by_cost[cone], costs_least, names)
    namer = np.full(K.size, NONE)
    namer[alone] = np.where(names & is_free[variable], indptr[alone], NONE)
    springs = np.array([row, leaf, anchor, cone_of[indices[anchor]]])
    return Naming(
        namer, by_cost | by_norm, springs[:, by_cost[springs[3]]], ties[:, by_norm[ties[2]]]
    )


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


def _ties(
    indptr: np.ndarray, indices: np.ndarray, first_hub: int, end: int, cone_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the hub that has the most in each cone, and their anchors."""
    of_hub = np.arange(indptr[first_hub], indptr[end])
    hub, row = np.searchsorted(indptr, of_hub, "right") - 1, indices[of_hub]
    anchor = indices[indptr[row]]
    is_tie = (of_hub >= indptr[hub] + 2) & (of_hub < indptr[hub + 1] - 1)  # not its equality
    is_tie &= (indptr[row + 1] - indptr[row] == 2) & (cone_of[anchor] != NONE)
    of_hub, hub, row, anchor = (part[is_tie] for part in (of_hub, hub, row, anchor))

    _, pair, counts = np.unique(cone_of[anchor] * end + hub, False, True, True)
    rank, best = counts[pair] * end + hub, np.zeros(cone_of.max(initial=0) + 1, np.int64)
    np.maximum.at(best, cone_of[anchor], rank)
    of_anchor = np.zeros(indptr.size, np.int64)  # a tie has one entry in these columns
    of_anchor[indices[: indptr[first_hub]]] = np.arange(indptr[first_hub])
    chosen = rank == best[cone_of[anchor]]
    return np.array([of_anchor[row], of_hub, cone_of[anchor]])[:, chosen], anchor[chosen]
