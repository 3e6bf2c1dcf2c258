"""The backend for cones whose frames are congruences. It factorizes a smaller, *reduced* matrix.

Outside its frame such a cone has the stiffness N: X ↦ D·PXP, with P = GGᵀ. It leaves a dense block
on its *members*, each of which has a sparse matrix Bᵢ in the cone. There are two ways.

- Its rows are eliminated. The members are the variables in them, and the block is ⟨Bᵢ, N·Bⱼ⟩.
- Each variable that only *names* an entry is eliminated with that entry's row. The members are the
  rows that hold those variables, and the cone's other rows. The block is −⟨Bᵢ, N⁻¹·Bⱼ⟩. If the
  entries' cost is a squared distance, `distance.py` inverts the sum of that and N instead.
  `ties.py` brings a norm of the entries to the same form.

`elimination.py` chooses between them, and lists the members.
"""

import math

from ..cones.congruences import G_T, H_T, Congruences, G, H, is_congruent, matrix_of, rows_of
from ..linalg import numeric, triangular
from ..linalg.factors import Factors
from ..linalg.symmetric import (
    ROOT_HALF,
    add_entry,
    congruence,
    minus_upper,
    mirror,
    partial_congruence,
)
from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.memory import add, copy, fill
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine
from .distance import Distances, fold_diagonal, fold_rhs, invert, times_inverse, unfold
from .ties import Ties, fold_ties, fold_ties_rhs, unfold_ties

NONE = -1


@record
class Schur(Record):
    frames: Congruences
    distances: Distances
    ties: Ties
    # The reduced matrix, as `ldl.analyze` takes it
    size: int
    indptr: Ints
    indices: Ints
    values: Reals
    scale: Reals
    diagonal: Reals
    kept: Ints  # each of its columns' place in K
    place: Ints  # the other way, or NONE
    # Each cone has members, the fullest first, and each member has entries.
    by_rows: Ints  # whether its members are rows
    members: Ints  # where each cone's begin
    column: Ints  # of a member, in the reduced matrix
    entries: Ints  # where each member's begin
    row: Ints  # of an entry, in K
    i: Ints  # and in the cone's matrix, with i ≤ j
    j: Ints
    source: Ints  # its place in K's values, or NONE if it is 1
    value: Reals
    halved: Reals  # B is the sum of these times eᵢeⱼᵀ + eⱼeᵢᵀ
    # For each of K's columns
    namer: Ints  # the place in K's values of the variable that names this row, or NONE
    whole_scale: Reals
    whole_diagonal: Reals  # this and the next have the springs and ties folded in
    whole_rhs: Reals
    t: Reals
    # Scratch
    rhs: Reals
    solution: Reals
    where: Ints
    slot: Ints
    work: Reals  # four of the largest matrix


@inner
def _stiffness(schur: Schur, c: int) -> float:
    """Cone c's D."""
    row = rows_of(schur.frames, c)[0]
    return -(schur.whole_scale[row] ** 2) / schur.whole_diagonal[row]


@routine
def prepare_schur(
    schur: Schur, factors: Factors, K: Stacked, scale: Reals, diagonal: Reals, floor: float
) -> int:
    """A cone with a scale of 0 touches nothing. Its factors can test Q, but not solve."""
    copy(scale, schur.whole_scale, K.size)
    copy(diagonal, schur.whole_diagonal, K.size)
    diagonal = schur.whole_diagonal
    fold_diagonal(schur.distances, K, scale, diagonal)
    fold_ties(schur.ties, K, scale, diagonal)
    folded = schur.ties.folded
    for a in range(schur.size):
        j = schur.kept[a]
        is_unframed = is_congruent(schur.frames, j) and scale[j] != 0.0
        schur.scale[a], schur.diagonal[a] = (1.0, 0.0) if is_unframed else (scale[j], diagonal[j])
    fill(schur.values, 0.0, schur.indptr[schur.size])
    for c in range(schur.frames.count):
        if scale[rows_of(schur.frames, c)[0]] != 0.0:
            _take_entries(schur, folded, c)
            if schur.distances.has[c]:
                distance = _take_distance(schur, K, c)
                invert(schur.distances, schur.frames, c, _stiffness(schur, c), distance)
            _add_block(schur, c)
    _complete(schur, folded)
    return numeric.factorize(factors, schur.scale, schur.diagonal, floor)


@inner
def _take_entries(schur: Schur, K: Stacked, c: int) -> None:
    for e in range(schur.entries[schur.members[c]], schur.entries[schur.members[c + 1]]):
        value = 1.0 if schur.source[e] == NONE else K.values[schur.source[e]]
        if schur.namer[schur.row[e]] != NONE:
            value /= -K.values[schur.namer[schur.row[e]]]
        schur.value[e] = value
        schur.halved[e] = value * (0.5 if schur.i[e] == schur.j[e] else ROOT_HALF)


@inner
def _slope(schur: Schur, K: Stacked, p: int) -> float:
    """Of a cone's entry against the unknown of the variable that has this place in K's values."""
    return schur.whole_scale[K.indices[p]] * K.values[p]


@routine
def _take_distance(schur: Schur, K: Stacked, c: int) -> float:
    """The stiffness that all of a cone's entries have. A variable that is kept hands that over."""
    (row, size, _), least = rows_of(schur.frames, c), math.inf
    for p in range(K.indptr[row], K.indptr[row + size]):
        least = min(least, schur.whole_diagonal[K.indices[p]] / _slope(schur, K, p) ** 2)
    for p in range(K.indptr[row], K.indptr[row + size]):
        a = schur.place[K.indices[p]]
        if a != NONE:
            schur.diagonal[a] -= least * _slope(schur, K, p) ** 2
    return least


@routine
def _add_block(schur: Schur, c: int) -> None:
    """One triangle of it, by the formulas of Fujisawa, Kojima and Nakata."""
    k = rows_of(schur.frames, c)[2]
    P, sums, end = schur.work, schur.rhs, schur.members[c + 1]
    root = matrix_of(schur.frames, c, H if schur.by_rows[c] else G)
    minus_upper(root, root, k, P, k)  # its sign does not matter
    mirror(P, k)
    factor = -2.0 / _stiffness(schur, c) if schur.by_rows[c] else 2.0 * _stiffness(schur, c)
    factor = -1.0 if schur.distances.has[c] else factor
    for m in range(schur.members[c], end):
        count, rest = schur.entries[m + 1] - schur.entries[m], schur.entries[end] - schur.entries[m]
        if schur.distances.has[c]:
            _sum_by_inverse(schur, c, m, sums)
        elif (count - 1) * rest > k * k * (4 + min(2 * count, k)) // 32 + count * k // 4:
            _sum_by_product(schur, m, end, k, sums)
        else:
            _sum_by_entries(schur, m, end, k, sums)
        a = schur.column[m]
        for p in range(schur.indptr[a], schur.indptr[a + 1]):
            schur.where[schur.indices[p]] = p
        schur.diagonal[a] += factor * sums[0] * schur.scale[a] ** 2
        for other in range(m + 1, end):
            schur.values[schur.where[schur.column[other]]] += factor * sums[other - m]


@routine
def _sum_by_entries(schur: Schur, m: int, end: int, k: int, sums: Reals) -> None:
    """½⟨B, P·Bₘ·P⟩ for each member from m on."""
    P, i, j, halved, entries = schur.work, schur.i, schur.j, schur.halved, schur.entries
    fill(sums, 0.0, end - m)
    for e in range(entries[m], entries[m + 1]):
        a, b, f = P + i[e] * k, P + j[e] * k, entries[m] + 0
        for other in range(m, end):
            total = 0.0
            while f < entries[other + 1]:
                total, f = total + halved[f] * (a[i[f]] * b[j[f]] + a[j[f]] * b[i[f]]), f + 1
            sums[other - m] += halved[e] * total


@routine
def _sum_by_product(schur: Schur, m: int, end: int, k: int, sums: Reals) -> None:
    """The same, from the columns of P·Bₘ that are not zero."""
    P, i, j, entries, slot = schur.work, schur.i, schur.j, schur.entries, schur.slot
    left, right, product, used = P + k * k, P + 2 * k * k, P + 3 * k * k, 0
    for r in range(k):
        slot[r] = NONE
    for e in range(entries[m], entries[m + 1]):
        for r in (i[e], j[e]):
            if slot[r] == NONE:
                fill(left + used * k, 0.0, k)
                copy(P + r * k, right + used * k, k)
                slot[r], used = used, used + 1
        first, second = left + slot[i[e]] * k, left + slot[j[e]] * k
        add_entry(P + i[e] * k, P + j[e] * k, -schur.halved[e], first, second, k)
    minus_upper(left, right, used, product, k)
    for other in range(m, end):
        total = 0.0
        for f in range(entries[other], entries[other + 1]):
            total += schur.halved[f] * product[j[f] * k + i[f]]
        sums[other - m] = total


@routine
def _sum_by_inverse(schur: Schur, c: int, m: int, sums: Reals) -> None:
    """⟨B, T·Bₘ⟩ for each member from m on, where T is the inverse of a cone with a distance."""
    row, size, _ = rows_of(schur.frames, c)
    fill(schur.t + row, 0.0, size)
    _add_member(schur, m, 1.0)
    times_inverse(schur.distances, schur.frames, c, schur.t + row)
    for other in range(m, schur.members[c + 1]):
        sums[other - m] = _times_member(schur, other)


@inner
def _add_member(schur: Schur, m: int, factor: float) -> None:
    """t += factor·Bₘ"""
    for e in range(schur.entries[m], schur.entries[m + 1]):
        schur.t[schur.row[e]] += schur.value[e] * factor


@inner
def _times_member(schur: Schur, m: int) -> float:
    """⟨Bₘ, t⟩"""
    total = 0.0
    for e in range(schur.entries[m], schur.entries[m + 1]):
        total += schur.value[e] * schur.t[schur.row[e]]
    return total


@routine
def _complete(schur: Schur, K: Stacked) -> None:
    """Add the blocks' other triangles, and K's own entries."""
    cursor, values, indices = schur.where, schur.values, schur.indices
    for a in range(schur.size):
        cursor[a] = schur.indptr[a]
    for a in range(schur.size):
        for p in range(cursor[a], schur.indptr[a + 1]):
            twin = cursor[indices[p]]
            values[p] = values[twin] = values[p] + values[twin]
            cursor[indices[p]] = twin + 1
    for a in range(schur.size):
        for p in range(schur.indptr[a], schur.indptr[a + 1]):
            schur.where[indices[p]] = p
        for p in range(K.indptr[schur.kept[a]], K.indptr[schur.kept[a] + 1]):
            b = schur.place[K.indices[p]]
            if b != NONE:
                values[schur.where[b]] += K.values[p]


@routine
def solve_schur(schur: Schur, factors: Factors, K: Stacked, rhs: Reals, out: Reals) -> None:
    copy(rhs, schur.whole_rhs, K.size)
    scale, diagonal, rhs = schur.whole_scale, schur.whole_diagonal, schur.whole_rhs
    fold_rhs(schur.distances, K, scale, diagonal, rhs)
    fold_ties_rhs(schur.ties, K, scale, diagonal, rhs)
    for a in range(schur.size):
        schur.rhs[a] = 0.0 if is_congruent(schur.frames, schur.kept[a]) else rhs[schur.kept[a]]
    for c in range(schur.frames.count):
        _push(schur, K, c, rhs)
    triangular.solve(factors, schur.rhs, schur.solution)
    for a in range(schur.size):
        out[schur.kept[a]] = schur.solution[a]
    for c in range(schur.frames.count):
        _recover(schur, K, c, rhs, out)
    unfold(schur.distances, K, scale, diagonal, rhs, out)
    unfold_ties(schur.ties, K, scale, diagonal, rhs, out)


@routine
def _named_multipliers(schur: Schur, K: Stacked, c: int, rhs: Reals) -> None:
    """Put in t what the naming variables' own equations ask of the cone's multipliers."""
    row, size, _ = rows_of(schur.frames, c)
    for r in range(row, row + size):
        p = schur.namer[r]
        schur.t[r] = 0.0 if p == NONE else rhs[K.indices[p]] / _slope(schur, K, p)


@routine
def _entries_under(schur: Schur, c: int, rhs: Reals) -> None:
    """Replace the forces in t by the entries that they give a cone with a distance."""
    frames, t, own, (row, size, k) = schur.frames, schur.t, schur.work, rows_of(schur.frames, c)
    factor = _stiffness(schur, c) / schur.whole_scale[row]
    copy(rhs + row, own, size)
    congruence(matrix_of(frames, c, G), own, frames.work, k)
    add(t + row, factor, own, size)
    times_inverse(schur.distances, frames, c, t + row)


@routine
def _push(schur: Schur, K: Stacked, c: int, rhs: Reals) -> None:
    """Pass the right side of what is eliminated on to the members."""
    frames, t, (row, size, k) = schur.frames, schur.t, rows_of(schur.frames, c)
    per_scale, D = 1.0 / schur.whole_scale[row], _stiffness(schur, c)
    if schur.distances.has[c]:
        _named_multipliers(schur, K, c, rhs)
        _entries_under(schur, c, rhs)
    elif schur.by_rows[c]:
        _named_multipliers(schur, K, c, rhs)
        congruence(matrix_of(frames, c, H_T), t + row, frames.work, k)
        for r in range(row, row + size):
            t[r] = rhs[r] * per_scale + t[r] / D
        congruence(matrix_of(frames, c, H), t + row, frames.work, k)
    else:
        for r in range(row, row + size):
            t[r] = rhs[r] * (per_scale * D)
        partial_congruence(matrix_of(frames, c, G), t + row, frames.work, k, K.indptr + row)
    for m in range(schur.members[c], schur.members[c + 1]):
        schur.rhs[schur.column[m]] += schur.scale[schur.column[m]] * _times_member(schur, m)


@routine
def _recover(schur: Schur, K: Stacked, c: int, rhs: Reals, out: Reals) -> None:
    """Find what was eliminated from the members' solution."""
    frames, t, (row, size, k) = schur.frames, schur.t, rows_of(schur.frames, c)
    per_scale, D = 1.0 / schur.whole_scale[row], _stiffness(schur, c)
    _named_multipliers(schur, K, c, rhs)
    for m in range(schur.members[c], schur.members[c + 1]):
        _add_member(schur, m, schur.scale[schur.column[m]] * schur.solution[schur.column[m]])
    if schur.by_rows[c] and not schur.distances.has[c]:  # t has the multipliers
        congruence(matrix_of(frames, c, H_T), t + row, frames.work, k)
        for r in range(row, row + size):
            out[r], t[r] = t[r] * per_scale, rhs[r] * per_scale + t[r] / D
        congruence(matrix_of(frames, c, H), t + row, frames.work, k)
        _give_namers(schur, K, c, out)
        return
    if schur.distances.has[c]:
        _entries_under(schur, c, rhs)
        _give_namers(schur, K, c, out)
    congruence(matrix_of(frames, c, G_T), t + row, frames.work, k)
    for r in range(row, row + size):
        out[r] = (t[r] - rhs[r] * per_scale) * (D * per_scale)


@inner
def _give_namers(schur: Schur, K: Stacked, c: int, out: Reals) -> None:
    """From the cone's entries in t."""
    row, size, _ = rows_of(schur.frames, c)
    for r in range(row, row + size):
        p = schur.namer[r]
        if p != NONE:
            out[K.indices[p]] = schur.t[r] / _slope(schur, K, p)
