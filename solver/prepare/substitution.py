"""Presolve's rule for cones: a variable that only names an entry of one is substituted.

Modelling tools write Gx + h ∈ K as v ∈ K and v − Gx = h. Each such v is free, has no cost, and is
in one equality. It goes with that equality, which halves the Newton matrix and spares it a pivot of
zero.
"""

import numpy as np

from ..matrix.stacked import Given, Stacked
from ..native.jit import inner
from ..native.memory import Memory, ints
from ..native.records import Ints, Reals, Record, record
from ..native.routines import exact_routine, routine

CONE_ROWS = 2
"""A slack is in at most this many rows of the cones, as the first two of a rotated cone are."""

NO_SLACK = -1


@record
class Substitution(Record):
    count: int
    most_rows: int
    sought: bool  # whether `pivot` has been filled in
    pivot: Ints  # for each variable, its entry in its equality, or NO_SLACK
    cursor: Ints  # for each that is kept, in its new column
    last: Ints  # and the row that it was last seen in


@inner
def lay_out_substitution(slacks: Substitution, n: int, given: Given, memory: Memory) -> None:
    """A variable in two rows may be a matrix's entry and a term of its norm. Then it stays."""
    n, slacks.most_rows = n if given.M.rows else 0, 1 if given.packed_rows else CONE_ROWS
    slacks.pivot, slacks.cursor, slacks.last = ints(memory, n), ints(memory, n), ints(memory, n)
    slacks.count, slacks.sought = 0, False


@exact_routine
def find_slacks(
    slacks: Substitution, K: Stacked, alive: Ints, q: Reals, lo: Reals, hi: Reals
) -> bool:
    """Remove them and their equalities. Returns whether they are those of the time before."""
    same, slacks.count, slacks.sought = slacks.sought != 0, 0, True
    for j in range(K.n):
        p, end, pivot = K.split[j], K.indptr[j + 1], NO_SLACK
        costless = K.indptr[j] == p and K.diagonal[j] == 0.0 and q[j] == 0.0
        if (
            costless
            and lo[j] == -np.inf
            and hi[j] == np.inf
            and 0 < end - p - 1 <= slacks.most_rows
        ):
            i = K.indices[p]
            if i < K.linear <= K.indices[p + 1] and alive[i] and lo[i] == hi[i]:
                alive[i] = alive[j] = False
                pivot, slacks.count = p, slacks.count + 1
                for e in range(p + 1, end):
                    lo[K.indices[e]] -= K.values[e] * lo[i] / K.values[p]
        same, slacks.pivot[j] = same and slacks.pivot[j] == pivot, pivot
    return same


@routine
def substitute(
    slacks: Substitution, K: Stacked, alive: Ints, place: Ints, part: Stacked, write: bool
) -> None:
    """Append the cones' rows to the kept variables' columns, or else only advance the cursors."""
    for new in range(part.n):
        slacks.last[new] = -1
    for row in range(K.linear, K.size):
        for e in range(K.indptr[row], K.indptr[row + 1]):
            start, end, factor, pivot = e, e + 1, 1.0, slacks.pivot[K.indices[e]]
            if pivot != NO_SLACK:
                i = K.indices[pivot]
                start, end, factor = K.indptr[i], K.indptr[i + 1], -K.values[e] / K.values[pivot]
            for p in range(start, end):
                if not alive[K.indices[p]]:
                    continue
                new = place[K.indices[p]]
                fresh, slacks.last[new] = slacks.last[new] != row, row
                slacks.cursor[new] += fresh
                if write:
                    t = slacks.cursor[new] - 1
                    part.values[t] = factor * K.values[p] + (0.0 if fresh else part.values[t])
                    part.indices[t] = place[row]


@exact_routine
def restore_slacks(slacks: Substitution, K: Stacked, x: Reals, w: Reals) -> None:
    """Each gets its value from its equality, which gets its dual from the cone's."""
    for j in range(K.n):
        pivot = slacks.pivot[j]
        if pivot != NO_SLACK:
            i, x[j], push = K.indices[pivot], 0.0, 0.0
            rest = K.hi[i]
            for p in range(K.indptr[i], K.indptr[i + 1]):
                rest -= K.values[p] * x[K.indices[p]]
            for p in range(pivot + 1, K.indptr[j + 1]):
                push += K.values[p] * w[K.indices[p]]
            x[j], w[i] = rest / K.values[pivot], -push / K.values[pivot]
