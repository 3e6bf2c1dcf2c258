"""The backend for cones whose frames are congruences. It factorizes a smaller, *reduced* matrix.

Outside its frame such a cone has the stiffness N: X ↦ D·PXP, with P = GGᵀ. It leaves a dense block
on its *members*, each of which has a sparse matrix Bᵢ in the cone. There are two ways.

- Its rows are eliminated. The members are the variables in them, and the block is ⟨Bᵢ, N·Bⱼ⟩.
- Each variable that only *names* an entry is eliminated with that entry's row. The members are the
  rows that hold those variables, and the cone's other rows. The block is −⟨Bᵢ, N⁻¹·Bⱼ⟩.

`elimination.py` chooses between them, and lists the members.
"""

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
from ..native.memory import copy, fill
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine

NONE = -1


@record
class Schur(Record):
    frames: Congruences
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
    whole_diagonal: Reals
    t: Reals
    # Scratch
    rhs: Reals
    solution: Reals
    where: Ints
    slot: Ints
    work: Reals  # four of the largest matrix


@inner
def _stiffness(schur: Schur, row: int) -> float:
    """D, of the cone that has this row."""
    return -(schur.whole_scale[row] ** 2) / schur.whole_diagonal[row]


@routine
def prepare_schur(
    schur: Schur, factors: Factors, K: Stacked, scale: Reals, diagonal: Reals, floor: float
) -> int:
    """A cone with a scale of 0 touches nothing. Its factors can test Q, but not solve."""
    copy(scale, schur.whole_scale, K.size)
    copy(diagonal, schur.whole_diagonal, K.size)
    for a in range(schur.size):
        j = schur.kept[a]
        is_unframed = is_congruent(schur.frames, j) and scale[j] != 0.0
        schur.scale[a], schur.diagonal[a] = (1.0, 0.0) if is_unframed else (scale[j], diagonal[j])
    fill(schur.values, 0.0, schur.indptr[schur.size])
    for c in range(schur.frames.count):
        if scale[rows_of(schur.frames, c)[0]] != 0.0:
            _take_entries(schur, K, c)
            _add_block(schur, c)
    _complete(schur, K)
    return numeric.factorize(factors, schur.scale, schur.diagonal, floor)


@inner
def _take_entries(schur: Schur, K: Stacked, c: int) -> None:
    for e in range(schur.entries[schur.members[c]], schur.entries[schur.members[c + 1]]):
        value = 1.0 if schur.source[e] == NONE else K.values[schur.source[e]]
        if schur.namer[schur.row[e]] != NONE:
            value /= -K.values[schur.namer[schur.row[e]]]
        schur.value[e] = value
        schur.halved[e] = value * (0.5 if schur.i[e] == schur.j[e] else ROOT_HALF)


@routine
def _add_block(schur: Schur, c: int) -> None:
    """One triangle of it, by the formulas of Fujisawa, Kojima and Nakata."""
    row, _, k = rows_of(schur.frames, c)
    P, sums, end = schur.work, schur.rhs, schur.members[c + 1]
    root = matrix_of(schur.frames, c, H if schur.by_rows[c] else G)
    minus_upper(root, root, k, P, k)  # its sign does not matter
    mirror(P, k)
    factor = -2.0 / _stiffness(schur, row) if schur.by_rows[c] else 2.0 * _stiffness(schur, row)
    for m in range(schur.members[c], end):
        count, rest = schur.entries[m + 1] - schur.entries[m], schur.entries[end] - schur.entries[m]
        if (count - 1) * rest > k * k * (4 + min(2 * count, k)) // 32 + count * k // 4:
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
        t = schur.indptr[a] + 0
        for p in range(K.indptr[schur.kept[a]], K.indptr[schur.kept[a] + 1]):
            b = schur.place[K.indices[p]]
            if b != NONE:
                while indices[t] != b:
                    t += 1
                values[t] += K.values[p]


@routine
def solve_schur(schur: Schur, factors: Factors, K: Stacked, rhs: Reals, out: Reals) -> None:
    for a in range(schur.size):
        schur.rhs[a] = 0.0 if is_congruent(schur.frames, schur.kept[a]) else rhs[schur.kept[a]]
    for c in range(schur.frames.count):
        _push(schur, K, c, rhs)
    triangular.solve(factors, schur.rhs, schur.solution)
    for a in range(schur.size):
        out[schur.kept[a]] = schur.solution[a]
    for c in range(schur.frames.count):
        _recover(schur, K, c, rhs, out)


@routine
def _named_multipliers(schur: Schur, K: Stacked, c: int, rhs: Reals, out: Reals) -> None:
    """What the naming variables' own equations ask of the cone's multipliers."""
    row, size, _ = rows_of(schur.frames, c)
    for r in range(row, row + size):
        p, out[r] = schur.namer[r], 0.0
        if p != NONE:
            out[r] = rhs[K.indices[p]] / (schur.whole_scale[K.indices[p]] * K.values[p])


@routine
def _push(schur: Schur, K: Stacked, c: int, rhs: Reals) -> None:
    """Pass the right side of what is eliminated on to the members."""
    frames, t, (row, size, k) = schur.frames, schur.t, rows_of(schur.frames, c)
    per_scale, D = 1.0 / schur.whole_scale[row], _stiffness(schur, row)
    if schur.by_rows[c]:
        _named_multipliers(schur, K, c, rhs, t)
        congruence(matrix_of(frames, c, H_T), t + row, frames.work, k)
        for r in range(row, row + size):
            t[r] = rhs[r] * per_scale + t[r] / D
        congruence(matrix_of(frames, c, H), t + row, frames.work, k)
    else:
        for r in range(row, row + size):
            t[r] = rhs[r] * (per_scale * D)
        partial_congruence(matrix_of(frames, c, G), t + row, frames.work, k, K.indptr + row)
    for m in range(schur.members[c], schur.members[c + 1]):
        total = 0.0
        for e in range(schur.entries[m], schur.entries[m + 1]):
            total += schur.value[e] * t[schur.row[e]]
        schur.rhs[schur.column[m]] += schur.scale[schur.column[m]] * total


@routine
def _recover(schur: Schur, K: Stacked, c: int, rhs: Reals, out: Reals) -> None:
    """Find what was eliminated from the members' solution."""
    frames, t, (row, size, k) = schur.frames, schur.t, rows_of(schur.frames, c)
    per_scale, D = 1.0 / schur.whole_scale[row], _stiffness(schur, row)
    _named_multipliers(schur, K, c, rhs, t)
    for m in range(schur.members[c], schur.members[c + 1]):
        u = schur.scale[schur.column[m]] * schur.solution[schur.column[m]]
        for e in range(schur.entries[m], schur.entries[m + 1]):
            t[schur.row[e]] += schur.value[e] * u
    if not schur.by_rows[c]:
        congruence(matrix_of(frames, c, G_T), t + row, frames.work, k)
        for r in range(row, row + size):
            out[r] = (t[r] - rhs[r] * per_scale) * (D * per_scale)
        return
    congruence(matrix_of(frames, c, H_T), t + row, frames.work, k)
    for r in range(row, row + size):
        out[r], t[r] = t[r] * per_scale, rhs[r] * per_scale + t[r] / D
    congruence(matrix_of(frames, c, H), t + row, frames.work, k)
    for r in range(row, row + size):
        p = schur.namer[r]
        if p != NONE:
            out[K.indices[p]] = t[r] / (schur.whole_scale[K.indices[p]] * K.values[p])
