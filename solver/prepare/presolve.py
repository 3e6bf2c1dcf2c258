"""Remove what needs no iteration, and restore its values and duals afterwards.

Fixed variables go, and so do rows that are empty, can never bind, hold one variable (a bound), or
can be met only with every variable at a bound (forcing). A contradiction is left in place, so that
every certificate of infeasibility comes the same way. So is every cone, less its slack variables.
"""

import numpy as np

from ..matrix.exact import NEAR_ZERO, ROUNDING
from ..matrix.stacked import Given, Stacked, has_cones, mirror_rows, row_of
from ..native.jit import inner
from ..native.memory import Memory, copy, fill, ints, reals
from ..native.records import Ints, Reals, Record, assign, record
from ..native.routines import exact_routine, routine
from .substitution import (
    NO_SLACK,
    Substitution,
    find_slacks,
    lay_out_substitution,
    restore_slacks,
    substitute,
)

EQUAL = 0.4 * ROUNDING
"""Two numbers are equal within this share of the terms that made them. The verdict allows more."""

SWEEPS = 25

LOWER, UPPER = 1, 2


@record
class Presolve(Record):
    """What is left of a problem. A *move* records that a row tightened a variable's bounds."""

    is_sparing: bool  # whether only fixed variables and rows with no limit may go
    alive: Ints
    n: int  # variables that are left
    size: int  # activities that are left
    kept: Ints  # lists them
    same: bool  # whether they are those of the time before
    q: Reals
    lo: Reals
    hi: Reals
    offset: float  # the fixed variables' part of the objective

    moves: int
    move_row: Ints
    move_entry: Ints
    move_sides: Ints

    substitution: Substitution

    changed: Ints  # since it was last looked at
    mass: Reals  # of what was subtracted from a row's limits, which bounds their rounding error


@routine
def lay_out_presolve(pre: Presolve, K: Stacked, given: Given, memory: Memory) -> None:
    size = K.size
    lay_out_substitution(pre.substitution, K.n, given, memory)
    pre.alive, pre.kept, pre.changed = ints(memory, size), ints(memory, size), ints(memory, size)
    pre.move_row, pre.move_entry = ints(memory, size), ints(memory, size)
    pre.move_sides, pre.mass = ints(memory, size), reals(memory, size)
    pre.q, pre.lo, pre.hi = reals(memory, size), reals(memory, size), reals(memory, size)
    pre.size = -1


@exact_routine
def reduce(pre: Presolve, K: Stacked) -> None:
    """Sweep until nothing changes."""
    n = K.n
    copy(K.q, pre.q, n)
    fill(pre.mass, 0.0, K.size)
    for j in range(K.size):
        pre.alive[j] = pre.changed[j] = True
        pre.lo[j], pre.hi[j] = min(K.lo[j], K.hi[j]), K.hi[j]
    pre.moves, pre.offset = 0, 0.0
    for sweep in range(SWEEPS + 1):
        for j in range(n):
            if pre.changed[j] and pre.alive[j]:
                _reduce_variable(pre, K, j, sweep > 0)
            pre.changed[j] = False
        before = pre.moves
        for i in range(n, K.linear):
            if pre.is_sparing:
                pre.alive[i] = K.lo[i] > -np.inf or K.hi[i] < np.inf
            elif pre.alive[i] and pre.changed[i] and sweep < SWEEPS:
                pre.changed[i] = False
                _reduce_row(pre, K, i)
        if pre.moves == before:
            break
        for move in range(before, pre.moves):
            pre.changed[row_of(K, pre.move_row[move], pre.move_entry[move])] = True

    count, same = 0, True
    for i in range(K.linear, K.size):  # what is only rounding must not set the unit of length
        pre.lo[i] = 0.0 if abs(pre.lo[i]) <= EQUAL * pre.mass[i] else pre.lo[i]
    if has_cones(K) and not (K.dense or pre.is_sparing):
        same = find_slacks(pre.substitution, K, pre.alive, pre.q, pre.lo, pre.hi) != 0
    for j in range(K.size):
        if pre.alive[j]:
            same = same and count < pre.size and pre.kept[count] == j
            pre.kept[count] = j
            count += 1
        if j == n - 1:
            pre.n = count
    pre.size, pre.same = count, same and count == pre.size


@inner
def _reduce_variable(pre: Presolve, K: Stacked, j: int, tightened: bool) -> None:
    """Have the rows of a tightened variable looked at again, and remove it if it is fixed."""
    x = pre.lo[j]
    if tightened:
        for p in range(K.split[j], K.indptr[j + 1]):
            pre.changed[row_of(K, j, p)] |= K.values[p] != 0.0
    if pre.hi[j] - x <= EQUAL * min(abs(x), abs(pre.hi[j]), 1e300):
        pre.alive[j] = False
        pre.offset += (pre.q[j] + 0.5 * K.diagonal[j] * x) * x
        for p in range(K.indptr[j], K.split[j]):
            pre.q[row_of(K, j, p)] += K.values[p] * x
        for p in range(K.split[j], K.indptr[j + 1]):
            i, term = row_of(K, j, p), K.values[p] * x
            pre.lo[i], pre.hi[i] = pre.lo[i] - term, pre.hi[i] - term
            pre.mass[i] += abs(term)


@inner
def _record_move(pre: Presolve, i: int, entry: int, sides: int) -> None:
    pre.move_row[pre.moves], pre.move_entry[pre.moves], pre.move_sides[pre.moves] = i, entry, sides
    pre.moves += 1


@routine
def _reduce_row(pre: Presolve, K: Stacked, i: int) -> None:
    """Remove row i if its variables' bounds can stand in for it."""
    lo, hi, start, end = pre.lo, pre.hi, K.indptr[i], K.indptr[i + 1]
    least = most = least_mass = most_mass = length = 0.0
    for p in range(start, end):
        j, value = row_of(K, i, p), K.values[p]
        counts = (pre.alive[j] != 0) & (value != 0.0)
        at_lo, at_hi = value * lo[j], value * hi[j]
        low = (at_lo if value > 0.0 else at_hi) if counts else 0.0
        high = (at_hi if value > 0.0 else at_lo) if counts else 0.0
        least, least_mass = least + low, least_mass + abs(low)
        most, most_mass = most + high, most_mass + abs(high)
        length += 1.0 if counts else 0.0
    slack = EQUAL * pre.mass[i]
    if not (length or slack):  # a row of zeros has no unit of its own
        slack = NEAR_ZERO
    forced_up = most < np.inf and abs(most - lo[i]) <= slack + 2.0 * EQUAL * most_mass
    forced_down = least > -np.inf and abs(least - hi[i]) <= slack + 2.0 * EQUAL * least_mass
    if least >= lo[i] - slack and most <= hi[i] + slack:
        pre.alive[i] = False
    elif forced_up or forced_down or (length == 1.0 and least < hi[i] and most > lo[i]):
        pre.alive[i] = False
        for p in range(start, end):
            j, value = row_of(K, i, p), K.values[p]
            if not pre.alive[j] or value == 0.0 or lo[j] >= hi[j]:
                continue
            if forced_up or forced_down:
                rises = forced_up == (value > 0.0)
                lo[j] = hi[j] = hi[j] if rises else lo[j]
                _record_move(pre, i, p, LOWER if rises else UPPER)
            else:
                low = min(lo[i] / value, hi[i] / value, hi[j])
                high = max(lo[i] / value, hi[i] / value, lo[j])
                _record_move(pre, i, p, LOWER * (low > lo[j]) + UPPER * (high < hi[j]))
                lo[j], hi[j] = max(low, lo[j]), min(high, hi[j])


@exact_routine
def restore_duals(pre: Presolve, K: Stacked, cost: float, x: Reals, w: Reals) -> None:
    """Give fixed variables their reduced costs, then undo the moves, last first.

    A dual that presses on a bound which a row supplied passes to that row. Stationarity holds
    throughout, since whatever a row gains is taken from all of its variables. With `cost` 0 the
    objective is left out, which carries over a certificate of infeasibility.
    """
    if pre.substitution.count:
        restore_slacks(pre.substitution, K, x, w)
    for j in range(K.n):
        if not (pre.alive[j] or (pre.substitution.count and pre.substitution.pivot[j] != NO_SLACK)):
            z = cost * (K.q[j] + K.diagonal[j] * x[j])
            for p in range(K.indptr[j], K.indptr[j + 1]):
                other = row_of(K, j, p)
                z += K.values[p] * (cost * x[other] if other < K.n else -w[other])
            w[j] = z
    emptied = 0
    for move in range(pre.moves - 1, -1, -1):
        i, entry = pre.move_row[move], pre.move_entry[move]
        j = row_of(K, i, entry)
        z = w[j] - K.values[entry] * w[i]
        if z != 0.0 and pre.move_sides[move] & (LOWER if z > 0.0 else UPPER):
            w[i], emptied = w[j] / K.values[entry], j
        if w[i] != 0.0 and (move == 0 or pre.move_row[move - 1] != i):
            for p in range(K.indptr[i], K.indptr[i + 1]):
                w[row_of(K, i, p)] -= K.values[p] * w[i]
            w[emptied] = 0.0


@routine
def hand_over_duals(pre: Presolve, K: Stacked, w: Reals) -> None:
    """The other way: a row that became a bound gives that bound its dual."""
    for move in range(pre.moves):
        i, entry = pre.move_row[move], pre.move_entry[move]
        w[row_of(K, i, entry)] += K.values[entry] * w[i]


@routine
def restrict(pre: Presolve, K: Stacked, part: Stacked) -> None:
    """Copy the rows and columns of K that are kept, in their order."""
    part.n, part.size, part.linear = pre.n, pre.size, pre.size - (K.size - K.linear)
    assign(part.partition, K.partition)
    for new in range(pre.n):
        part.diagonal[new] = K.diagonal[pre.kept[new]]
    place, top = pre.changed, 0
    for new in range(pre.size):
        place[pre.kept[new]] = new
    part.indptr[0] = 0
    if pre.substitution.count:
        _restrict_without_slacks(pre, K, part)
        return
    for new in range(pre.size):
        j = pre.kept[new]
        part.split[new] = top = _keep(pre, K, j, K.indptr[j], K.split[j], part, top)
        part.indptr[new + 1] = top = _keep(pre, K, j, K.split[j], K.indptr[j + 1], part, top)


@routine
def _restrict_without_slacks(pre: Presolve, K: Stacked, part: Stacked) -> None:
    cursor, top = pre.substitution.cursor, 0
    for new in range(pre.n):
        cursor[new] = 0
    substitute(pre.substitution, K, pre.alive, pre.changed, part, False)
    for new in range(pre.n):
        j = pre.kept[new]
        end = K.indptr[j + 1]
        while end > K.split[j] and K.indices[end - 1] >= K.linear:
            end -= 1
        part.split[new] = top = _keep(pre, K, j, K.indptr[j], K.split[j], part, top)
        top = _keep(pre, K, j, K.split[j], end, part, top)
        cursor[new], top = top, top + cursor[new]
        part.indptr[new + 1] = top
    substitute(pre.substitution, K, pre.alive, pre.changed, part, True)
    mirror_rows(part)


@inner
def _keep(pre: Presolve, K: Stacked, j: int, start: int, end: int, part: Stacked, top: int) -> int:
    """Append what is kept of these entries of column j. Returns the new end."""
    if K.dense and (pre.size == K.size or (j >= K.n and pre.n == K.n)):
        copy(K.values + start, part.values + top, end - start)
        return top + end - start
    for p in range(start, end):  # an entry that is not kept is written over by the next
        i = row_of(K, j, p)
        part.values[top] = K.values[p]
        if not K.dense:
            part.indices[top] = pre.changed[i]
        top += pre.alive[i]
    return top
