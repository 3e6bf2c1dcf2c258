"""A problem as a QPS file. This module loads no compiled code."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from ..model.arrays import INFINITY, Matrix
from ..model.cones import Cones, Integers, QuadraticRows
from ..model.errors import InputError, shorten
from ..model.problem import Problem
from .values import each

_UNFIT_IN_QPS = re.compile(r"[\x00-\x20\xa0\ufeff]|^\$|^\Z")  # would split a name or hide it


class QpsWriter:
    """Free-format QPS. Each row is a type, a right side and, if it has two limits, a width."""

    def __init__(self, problem: Problem) -> None:
        if problem.relax_weights:
            raise InputError("QPS cannot hold relax_weights. Ask for json or npz.")
        self._problem = problem
        self._notes: list[str] = []
        if problem.d.size:
            last = "last linear rows" if problem.quadratic_rows else "last rows"
            self._notes.append(f"The {last} are the equalities Cx = d.")
        l, u = np.r_[problem.l, problem.d], np.r_[problem.u, problem.d]
        self._matrices = [(problem.A, 0), (problem.C, problem.l.size)]  # each with its first row
        names = list(problem.row_names or ())
        if rows := problem.quadratic_rows:
            _refuse_unlimited(rows)
            self._matrices.append((rows.linear.tocsc(), l.size))
            names += (f"r{k}" for k in range(len(names), l.size))
            names += (name or f"r{l.size + k}" for k, name in enumerate(rows.names or ()))
            l, u = np.r_[l, np.full(len(rows), -np.inf)], np.r_[u, rows.u]
        self._columns = self._names(problem.variable_names, problem.q.size, "x")
        self._rows = self._names(names, l.size, "r")
        if cones := problem.cones:
            self._members = _members(cones)
            self._cones = self._names(cones.names, cones.sizes.size, "k")
        self._objective, taken = "COST", set(self._rows)
        while self._objective in taken:
            self._objective += "_"

        # The limit nearer to zero is the right side: the other then absorbs the width's rounding.
        from_below, ranged = np.abs(l) < np.abs(u), np.isfinite(l) & np.isfinite(u) & (l != u)
        self._types = np.where(l == u, "E", np.where(from_below, "G", "L"))
        self._sides = np.minimum(np.where(from_below, l, u), 1e30)  # the format's usual infinity
        self._ranged, self._widths = np.flatnonzero(ranged), (u - l)[ranged]
        l, u, from_below = l[ranged], u[ranged], from_below[ranged]
        if (unfit := (self._widths < 0) | (self._widths >= INFINITY)).any():
            k = unfit.argmax()
            raise InputError(
                f"QPS has no range that gives the row {shorten(problem.row_name(self._ranged[k]))} "
                f"its limits, {l[k]:g} and {u[k]:g}. Ask for json or npz."
            )
        if np.where(from_below, l + self._widths != u, u - self._widths != l).any():
            self._notes.append("RANGES gives some rows' second limits only to within a rounding.")

    def lines(self) -> Iterator[str]:
        problem, rows, columns = self._problem, self._rows, self._columns
        yield from (f"* {note}\n" for note in self._notes)
        yield " ".join(["NAME", *(problem.name or "").split()]) + "\n"
        if problem.maximize:
            yield "OBJSENSE\n    MAX\n"
        yield f"ROWS\n N {self._objective}\n"
        yield from (f" {kind} {row}\n" for kind, row in zip(self._types, rows, strict=True))
        yield "COLUMNS\n"
        for j, (cost,) in enumerate(each(problem.q)):
            yield f" {columns[j]} {self._objective} {cost!r}\n"
            for matrix, first in self._matrices:
                yield from (f" {columns[j]} {rows[first + i]} {v!r}\n" for i, v in _of(matrix, j))
        yield "RHS\n"
        if problem.constant:
            yield f" RHS {self._objective} {-problem.constant!r}\n"
        yield from (f" RHS {rows[i]} {side!r}\n" for i, (side,) in enumerate(each(self._sides)))
        if self._ranged.size:
            yield "RANGES\n"
            yield from (f" RANGE {rows[i]} {w!r}\n" for i, w in each(self._ranged, self._widths))
        yield "BOUNDS\n"
        for column, (lower, upper) in zip(columns, each(problem.lb, problem.ub), strict=True):
            yield from _bounds(column, lower, upper)
        if problem.Q.nnz:
            yield "QUADOBJ\n"
            for j, column in enumerate(columns):
                yield from (
                    f" {column} {columns[i]} {v!r}\n" for i, v in _of(problem.Q, j) if i >= j
                )
        if problem.quadratic_rows:
            yield from self._quadratic_rows(problem.quadratic_rows)
        if problem.cones:
            for name, (start, stop) in zip(
                self._cones, pairwise(problem.cones.starts), strict=True
            ):
                yield f"CSECTION {name} 0.0 QUAD\n"
                yield from (f" {columns[j]}\n" for (j,) in each(self._members[start:stop]))
        yield "ENDATA\n"

    def _quadratic_rows(self, rows: QuadraticRows) -> Iterator[str]:
        """QCMATRIX means xᵀQx, without the ½."""
        terms, columns = each(rows.col, rows.row, rows.data), self._columns
        for name, count in zip(self._rows[-len(rows) :], np.diff(rows.starts), strict=True):
            yield f"QCMATRIX {name}\n"
            yield from (
                f" {columns[j]} {columns[i]} {v / 2!r}\n" for j, i, v in islice(terms, count)
            )

    def _names(self, given: Sequence[str] | None, count: int, prefix: str) -> list[str]:
        given = list(given or ())
        names = [_UNFIT_IN_QPS.sub("_", name) for name in given]
        names += (f"{prefix}{k}" for k in range(len(names), count))
        if len(set(names)) < count:
            names = [f"{prefix}{k}" for k in range(count)]
        if names[: len(given)] != given:
            kind = {"x": "variables", "r": "rows", "k": "cones"}[prefix]
            self._notes.append(f"Some {kind} have new names, since QPS cannot hold their own.")
        return names


def _members(cones: Cones) -> Integers:
    """The variable that each row of M is. A CSECTION can hold nothing else."""
    for k, kind in enumerate(cones.kinds or ()):
        if kind != "second_order":
            raise InputError(
                f"QPS holds only second-order cones, and the cone {shorten(cones.name(k))} is of "
                f"the kind {kind}. Ask for json or npz."
            )
    M = cones.M.tocsr(copy=True)
    M.eliminate_zeros()
    plain = (np.diff(M.indptr) == 1) & (np.ravel(M.sum(axis=1)) == 1) & (cones.b == 0)
    if not plain.all():
        name = cones.name(int(cones.starts.searchsorted(plain.argmin(), side="right")) - 1)
        raise InputError(
            f"QPS holds only cones whose entries are plain variables, and the cone {shorten(name)} "
            "has others. Ask for json or npz."
        )
    return np.asarray(M.indices, np.int64)


def _refuse_unlimited(rows: QuadraticRows) -> None:
    for k in np.flatnonzero(np.abs(rows.u) >= INFINITY)[:1]:
        raise InputError(
            f"QPS would take the limit {rows.u[k]:g} of the quadratic row {shorten(rows.name(k))} "
            "as infinite. Ask for json or npz."
        )


def _of(matrix: Matrix, column: int) -> Iterable[tuple[int, float]]:
    """A column's rows and values."""
    start, stop = matrix.indptr[column], matrix.indptr[column + 1]
    return each(matrix.indices[start:stop], matrix.data[start:stop]) if start < stop else ()


def _bounds(column: str, lower: float, upper: float) -> Iterator[str]:
    """The lower bound is always stated, since readers differ on what an UP alone leaves of it."""
    if lower == -upper == -np.inf:
        yield f" FR BOUND {column}\n"
        return
    yield f" MI BOUND {column}\n" if lower == -np.inf else f" LO BOUND {column} {lower!r}\n"
    if upper < np.inf:
        yield f" UP BOUND {column} {upper!r}\n"
