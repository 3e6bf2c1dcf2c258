"""Chooses what `schur.py` eliminates, and owns that backend's memory."""

import numpy as np
import scipy.sparse as sp

from ..cones.block import Framed
from ..linalg.capacity import fits, free_bytes
from ..linalg.ldl import Factor, analyze
from ..native.jit import Flags
from ..native.records import Record, address, view
from .distance import PER_ROW
from .naming import Naming
from .schur import NONE, Schur

BYTES_PER_ENTRY = 40
"""Of a dense block: its value and its index, the plan, the factor, and what builds the pattern."""

FAR_SMALLER = 8
"""Blocks on variables overlap, so one on rows must be this much smaller than any that is shared."""

SMALL_BLOCK = 24
"""A block on so few variables is kept even if one on rows is smaller, since it is more accurate."""


class Elimination:
    """Good while the framed matrix keeps its pattern, its cones and its naming."""

    def __init__(self, framed: Framed, naming: Naming) -> None:
        K, frames = framed.K, framed.congruences
        self._indptr = view(K.indptr, K.size + 1, np.int32)
        self._unfolded = view(K.indices, self._indptr[-1], np.int32)
        starts = view(frames.start, frames.count + 1, np.int32)
        self._starts = starts - starts[0] + frames.first
        self._cone_of = np.full(K.size, NONE)
        self._cone_of[frames.first : frames.end] = np.arange(frames.count).repeat(np.diff(starts))
        self.schur = Schur(frames)
        self._kept: list[np.ndarray] = []

        self._indices = self._coupled(naming.ties)
        namer, by_rows, entries = self._choose(naming)
        tied = self._fold(naming.ties[:, by_rows[naming.ties[2]]])
        is_kept = np.append(by_rows, True)[self._cone_of] & (namer == NONE)
        is_kept[self._indices[namer[namer != NONE]]] = False
        row, leaf, anchor, _ = naming.springs[:, by_rows[naming.springs[3]]]
        is_kept[row] = is_kept[self._indices[leaf]] = is_kept[tied] = False
        kept = np.flatnonzero(is_kept)
        place = np.where(is_kept, is_kept.cumsum() - 1, NONE)
        members, column = self._list_members(place[entries[0]], entries[1], entries[2], kept.size)
        indptr, indices = self._pattern(kept, place, members, column)
        values = np.zeros(indices.size + 1)
        analysis = analyze(indptr, indices, int(is_kept[: K.n].sum()), uses=1)
        self.factor = Factor(analysis, values, np.float64)
        self.schur.size, self.schur.values = kept.size, address(values)

        order = int((2 * np.diff(starts).max()) ** 0.5)
        schur, distances, has = self.schur, self.schur.distances, naming.has_distance & by_rows
        self._point(schur, indptr=indptr, indices=indices, kept=kept, place=place, namer=namer)
        self._point(schur, by_rows=by_rows, where=np.zeros(kept.size), slot=np.zeros(order))
        self._room(schur, kept.size, "scale", "diagonal", "rhs", "solution")
        self._room(schur, K.size, "whole_scale", "whole_diagonal", "whole_rhs", "t")
        self._room(schur, entries.shape[1], "value", "halved")
        self._room(schur, 4 * order * order, "work")
        distances.springs, scratch = row.size, np.zeros(5 * order + 3)
        self._point(distances, has=has, row=row, leaf=leaf, anchor=anchor, indices=scratch)
        self._room(distances, PER_ROW * (frames.end - frames.first) if has.any() else 0, "inverses")

    def _coupled(self, ties: np.ndarray) -> np.ndarray:
        """K's indices, with these ties' anchors coupled to their hubs."""
        indices, places = self._unfolded.copy(), ties[:2]
        indices[places] = np.searchsorted(self._indptr, places[::-1], "right") - 1
        return indices

    def _fold(self, ties: np.ndarray) -> np.ndarray:
        """Have these ties eliminated. Returns their rows."""
        own, places = self.schur.ties, ties[:2]
        self._indices, own.count = self._coupled(ties), ties.shape[1]
        self._point(own, anchor=places[0], hub=places[1])
        self._point(own.folded, indptr=self._indptr, indices=self._indices)
        self._room(own.folded, self._indices.size, "values")
        return self._unfolded[places[0]]

    def _point(self, record: Record, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            self._kept.append(np.ascontiguousarray(array, np.int32))
            setattr(record, name, address(self._kept[-1]))

    def _room(self, record: Record, count: int, *names: str) -> None:
        for name in names:
            self._kept.append(np.zeros(count))
            setattr(record, name, address(self._kept[-1]))

    def _entries_of(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their places in K's values, and which of these columns each is in."""
        first, lengths = self._indptr[columns], self._indptr[columns + 1] - self._indptr[columns]
        owner = np.arange(columns.size).repeat(lengths)
        return np.arange(owner.size) + (first - (lengths.cumsum() - lengths))[owner], owner

    def _choose(self, naming: Naming) -> tuple[np.ndarray, Flags, np.ndarray]:
        """Give each cone the smaller block. An entry is its member, its row and its source."""
        indices, cone_of = self._indices, self._cone_of
        rows = np.arange(self._starts[0], self._starts[-1])
        source, owner = self._entries_of(rows)
        variable, row = indices[source], rows[owner]
        namer, is_outer = naming.namer.copy(), cone_of == NONE
        is_outer[naming.springs[0]] = False

        named, unnamed = rows[namer[rows] != NONE], rows[namer[rows] == NONE]
        held, owner = self._entries_of(indices[namer[named]])
        of_named = np.array([indices[held], named[owner], held])[:, is_outer[indices[held]]]
        of_rows = np.hstack((of_named, [unnamed, unnamed, np.full(unnamed.size, NONE)]))
        of_variables = np.array([variable, row, source])
        on_rows, rows_unshared = self._count_members(*of_rows[:2])
        on_variables, unshared = self._count_members(variable, row)
        is_smaller = on_rows < np.maximum(unshared, on_variables / FAR_SMALLER)
        by_rows = is_smaller & (on_variables > SMALL_BLOCK)
        _require_room(*np.where(by_rows, (on_rows, rows_unshared), (on_variables, unshared)))
        namer[rows[~by_rows[cone_of[rows]]]] = NONE
        chosen = of_rows[:, by_rows[cone_of[of_rows[1]]]], of_variables[:, ~by_rows[cone_of[row]]]
        return namer, by_rows, np.hstack(chosen)

    def _count_members(self, member: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cone; and again with each member divided among the cones that share it."""
        size, count = self._cone_of.size, self._starts.size - 1
        keys, _ = np.unique(self._cone_of[row] * size + member, return_counts=True)  # which sorts
        cone, member = np.divmod(keys, size)
        shares = 1.0 / np.bincount(member)[member]
        return np.bincount(cone, None, count), np.bincount(cone, shares, count)

    def _list_members(
        self, column: np.ndarray, row: np.ndarray, source: np.ndarray, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns where each cone's members begin, and their columns."""
        cone = self._cone_of[row]
        keys, member, counts = np.unique(cone * size + column, False, True, True)
        owner, column = np.divmod(keys, max(size, 1))
        order = np.lexsort((-counts, owner))
        ranked = np.argsort(np.argsort(order)[member], kind="stable")
        members = np.searchsorted(owner, np.arange(self._starts.size))
        within = (row - self._starts[cone])[ranked]
        j = ((np.sqrt(8.0 * within + 1.0) - 1.0) // 2).astype(np.int64)
        entries, i = np.append(0, counts[order].cumsum()), within - j * (j + 1) // 2
        self._point(self.schur, members=members, column=column[order], entries=entries)
        self._point(self.schur, row=row[ranked], source=source[ranked], i=i, j=j)
        return members, column[order]

    def _pattern(
        self, kept: np.ndarray, place: np.ndarray, members: np.ndarray, column: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of the reduced matrix, sorted and without its diagonal."""
        size, (source, owner) = kept.size, self._entries_of(kept)
        other = place[self._indices[source]]
        at = np.array([owner, other], np.int32)[:, other != NONE]
        own = sp.csr_array((np.ones(at.shape[1], np.bool_), tuple(at)), shape=(size, size))
        lists = np.ones(column.size, np.bool_), column.astype(np.int32), members.astype(np.int32)
        cones, diagonal = sp.csr_array(lists, (members.size - 1, size)), np.arange(size + 1)
        whole = (cones.T.tocsr() @ cones).tocsc().T + (own + sp.eye_array(size, dtype=np.bool_))
        off = whole.indices != diagonal[:-1].astype(np.int32).repeat(np.diff(whole.indptr))
        return (whole.indptr - diagonal).astype(np.int32), np.asarray(whole.indices[off], np.int32)


def _require_room(blocks: np.ndarray, unshared: np.ndarray) -> None:
    """Blocks that share a member may share its entries too, so this counts the least."""
    order = int(blocks.max())
    entries = max(order * order, float(blocks @ unshared))
    if entries >= 2**31 or not fits(BYTES_PER_ENTRY * entries):
        raise MemoryError(
            f"a semidefinite cone couples {order:,} variables or rows, and the dense blocks need "
            f"{BYTES_PER_ENTRY * entries / 2**30:.2f} GiB; "
            f"{free_bytes() / 2**30:.2f} GiB of memory is free, and the limit is 2³¹ entries"
        )
