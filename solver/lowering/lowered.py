"""A problem's cones and quadratic rows as one list of cones, and the way back for their duals.

With Q = FᵀF and t = u − qᵀx, a convex quadratic row says ‖Fx‖² ≤ 2t. For any κ > 0 that is the cone
((t/κ + κ)/√2, (t/κ − κ)/√2, Fx), which is best conditioned where κ² is near t. A change of κ is a
boost of that cone.
"""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ..cones.block import SMALL
from ..cones.layout import Layout
from ..linalg.symmetric import ROOT_HALF
from ..model.cones import Integers, QuadraticRows
from ..model.problem import Problem
from ..native.jit import Flags, Floats
from .boosts import Boosts, evening, towards
from .kinds import SECOND_ORDER, SEMIDEFINITE, numbered
from .stated import NO_LIMIT, Halves, Stated, find_stated, halves, some_rows

if TYPE_CHECKING:
    from .roots import Roots

NO_MULTIPLIER = 1e-3
"""A stated cone's dual that is this far from any multiple of its row's gradient is at the tip."""

ROOM = 5e-16
"""A row seen from a point is widened by this share of its terms, since a dual needs an interior."""

HUGE = 1e50
"""An x beyond this size says nothing of the cones' units, and its squares may overflow."""

_NONE = np.zeros(0, np.int64)


class Lowered:
    """The cones `M`x + `b`, cut at `starts`.

    First come the user's `own`, sorted by kind, then the quadratic rows that are `stated` cones,
    and last the `convex` quadratic rows. Some get a row of zeros: see `_arrange`. Duals are those
    of the problem as it is minimised.
    """

    def __init__(self, problem: Problem) -> None:
        cones, rows, n = problem.cones, problem.quadratic_rows, problem.q.size
        self.M, self.b = (cones.M, cones.b) if cones else (sp.csc_array((0, n)), np.zeros(0))
        self._sizes = cones.sizes if cones else _NONE
        self.own, self._given = self._sizes.size, np.arange(self.b.size)
        self.not_convex: int | None = None
        """The first quadratic row that is not."""
        self.rounded: list[int] = []
        """Those that are but for rounding, and were made so."""
        self.kappa, self.convex, self._count = np.zeros(0), _NONE, len(rows or ())
        self.boosts: Boosts | None = None
        self._moved = False
        self.spare_entries = 0
        """`evened_at` gives M at most twice its entries and these."""
        self.stated = find_stated(rows) if rows else None
        order = None
        if cones and cones.kinds:
            kinds, powers = numbered(cones)
            is_norm = (kinds == SECOND_ORDER) & (self._sizes > SMALL) & (SEMIDEFINITE in kinds)
            self._arrange(order := kinds.argsort(kind="stable"), is_norm)
        elif self.own and self._sizes.min() == 1:
            self._arrange(np.arange(self.own), False)
        if self.stated:
            self.halves = halves(self.stated, problem)
            self._add_stated(self.stated, self.halves)
        self._plain = self.M, self.b, self._sizes
        if rows:
            self._add_convex(rows, problem)
        self.starts = np.zeros(self._sizes.size + 1, np.int32)
        self._sizes.cumsum(out=self.starts[1:])
        self.kinds = np.full(self._sizes.size, SECOND_ORDER, np.int32)
        self.powers = np.zeros(self._sizes.size)
        if order is not None:
            self.kinds[: self.own], self.powers[: self.own] = kinds[order], powers[order]

    @property
    def layout(self) -> Layout:
        return Layout(self.starts, self.kinds, self.powers)

    @property
    def needs_python(self) -> bool:
        """Whether even a solve that goes well may have a refusal or a warning to give."""
        return bool(self.rounded or self.stated or self.not_convex is not None)

    def _arrange(self, order: Integers, is_norm: Flags | bool) -> None:
        """Put the user's cones in this order. A cone of one row gets a second row of zeros.

        So does what may be a matrix variable's norm, so that all its own tail has one weight.
        """
        given, heads = self._sizes, np.empty_like(order)
        firsts, gap = given.cumsum() - given, (given == 1) | is_norm
        sizes = (given + gap)[order]
        heads[order] = sizes.cumsum() - sizes
        self._given += (heads + gap - firsts).repeat(given)
        self._given[firsts] = heads
        if np.array_equal(self._given, np.arange(sizes.sum())):
            self._sizes = sizes
            return
        b, M = np.zeros(sizes.sum()), self.M
        b[self._given] = self.b
        M = sp.csc_array((M.data, self._given[M.indices], M.indptr), shape=(b.size, M.shape[1]))
        self.M, self.b, self._sizes = M.sorted_indices(), b, sizes

    def _factorize(self, rows: QuadraticRows, index: Integers) -> "Roots":
        from .roots import square_roots

        roots = square_roots(rows)
        self.rounded += index[roots.rounded].tolist()
        if roots.not_convex is not None:
            self.not_convex = int(index[roots.not_convex])
        return roots

    def _append(self, roots: "Roots", first: list[Floats], entries: list[sp.coo_array]) -> None:
        """Add a cone for each F: rows with these constants and entries, and then Fx."""
        sizes, before = roots.ranks + len(first), sp.coo_array(self.M)
        heads = self.b.size + sizes.cumsum() - sizes
        b = np.append(self.b, np.zeros(sizes.sum()))
        for place, constants in enumerate(first):
            b[heads + place] = constants
        parts = [
            (before.data, before.row, before.col),
            *((part.data, heads[part.row] + place, part.col) for place, part in enumerate(entries)),
            (roots.data, heads[roots.owner] + len(first) + roots.row, roots.col),
        ]
        values, *at = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.M, self.b = sp.csc_array((values, tuple(at)), shape=(b.size, before.shape[1])), b
        self._sizes = np.append(self._sizes, sizes)

    def _add_stated(self, stated: Stated, half: Halves) -> None:
        """With v and w made positive, ‖Fx‖² − 2u ≤ 2|c|vw is (v + w, v − w, √(−2u), Fx), scaled."""
        if not half.sign.all():
            self.not_convex = int(stated.numbers[(half.sign == 0).argmax()])
        v = np.sqrt(0.5 * np.abs(stated.coefficient)) * np.where(half.sign < 0, -1.0, 1.0)
        w, shape = -np.sign(stated.coefficient) * v, (v.size, self.M.shape[1])
        at = np.tile(np.arange(v.size), 2), np.append(stated.v, stated.w)
        entries = [sp.coo_array((np.append(v, sign * w), at), shape=shape) for sign in (1, -1)]
        first = [0.0 * v, 0.0 * v, np.sqrt(0.0 - 2.0 * stated.squares.u)]
        self._append(self._factorize(stated.squares, stated.numbers), first, entries)

    def _add_convex(self, rows: QuadraticRows, problem: Problem) -> None:
        self.convex = np.arange(len(rows))
        if self.stated:
            self.convex = np.delete(self.convex, self.stated.numbers)
            rows = some_rows(rows, self.convex)
        if rows:
            self.convex_rows, self._roots = rows, self._factorize(rows, self.convex)
            self.quadratic = self._roots.rows
            self.spare_entries = int(np.count_nonzero(rows.row == rows.col))
            self._lower_convex(rows, np.sqrt(_likely_size(rows, _length(problem))))

    def _lower_convex(self, rows: QuadraticRows, kappa: Floats) -> None:
        slope = rows.linear.tocoo(copy=True)
        slope.data *= -ROOT_HALF / kappa[slope.row]
        first = [ROOT_HALF * (rows.u / kappa + k) for k in (kappa, -kappa)]
        self._append(self._roots, first, [slope, slope])
        self.kappa = kappa

    def suits(self, problem: Problem) -> bool:
        """Whether each stated cone is still the half that this problem's limits leave."""
        now = halves(self.stated, problem) if self.stated else None
        return now is None or all(map(np.array_equal, now, self.halves))

    @np.errstate(all="ignore")
    def evened_at(self, x: Floats) -> "Lowered | None":
        """The same cones, boosted to be even at x, and the convex rows seen from there.

        None if that was done before, and would change little.
        """
        if not np.abs(x).max() < HUGE:
            return None
        M, b, sizes = self._plain
        before = self.boosts.rho if self.boosts else np.ones(sizes.size)
        boosts, kappa = evening(M, b, self.layout.some(slice(sizes.size)), x, before), self.kappa
        if kappa.size:
            rows = _seen_from(self.quadratic, x)
            kappa = towards(np.sqrt(_likely_size(rows, 0.0)), kappa)
        is_even = (boosts.rho == before).all() and (kappa == self.kappa).all()
        if is_even and (self._moved or not kappa.size):
            return None
        other = copy(self)
        other._moved = True
        other.M, other.b, other._sizes = sp.csc_array(boosts.of(M)), boosts.of(b), sizes
        other.boosts = boosts if (boosts.rho != 1.0).any() else None
        if kappa.size:
            other._lower_convex(rows, kappa)
            other.b[b.size :] -= (other.M @ x)[b.size :]
        other.M.sort_indices()
        return other

    def without_boosts(self) -> "Lowered":
        """The convex rows keep their form, which holds their duals' digits."""
        other, (M, b, _) = copy(self), self._plain
        other.M = sp.csc_array(sp.vstack((M, self.M[b.size :]), "csc")).sorted_indices()
        other.b, other.boosts = np.append(b, self.b[b.size :]), None
        return other

    @np.errstate(all="ignore")
    def carried(self, source: "Lowered", x: Floats, w: Floats) -> Floats:
        """The multipliers of another form of the same cones, in the terms of this one."""
        new, first = self.multipliers(x, *source.duals(w, x)), self._convex_starts[0]
        plain = source.boosts.unboosted(w[:first]) if source.boosts else w[:first]
        new[:first] = self.boosts.inverse().unboosted(plain) if self.boosts else plain
        return new

    @property
    def _convex_starts(self) -> np.ndarray:
        return self.starts[-1 - self.kappa.size :]

    @property
    def _stated_starts(self) -> np.ndarray:
        return self.starts[self.own : self.starts.size - self.kappa.size]

    def _normals(self, x: Floats) -> Floats:
        """(t, −u) of each stated cone at x. Mᵀ times it is minus its row's gradient."""
        starts = self._stated_starts
        s = -(self.M @ x + self.b)[starts[0] : starts[-1]]
        s[starts[:-1] - starts[0]] *= -1.0
        return s

    def duals(self, w: Floats, x: Floats | None) -> tuple[Floats, Floats]:
        """(y_cones, y_quadratic), from the multipliers of all the cones' rows.

        A stated cone's depends on the point. With no x it only shows whether the cone is pressed.
        """
        heads, y = self._convex_starts[:-1], np.zeros(self._count)
        pressure = w[heads] + w[heads + 1]
        noise = 4.0 * np.spacing(np.abs(w[heads])) if x is None else 0.0  # is no part of a proof
        y[self.convex] = 0.0 - ROOT_HALF * np.where(pressure > noise, pressure, 0.0) / self.kappa
        if self.stated:
            heads = self._stated_starts[:-1]
            t = np.ones(heads.size) if x is None else (self.M @ x)[heads]
            y[self.stated.numbers] = 0.0 - w[heads] / np.where(t > 1e-150, t, np.inf)
        return (self.boosts.unboosted(w) if self.boosts else w)[self._given], y

    def dual_map(self) -> sp.csr_array:
        """`duals` as a matrix, where no row states a cone and there is no boost."""
        heads, own = self._convex_starts[:-1], self._given.size
        rows = np.concatenate((np.arange(own), own + self.convex, own + self.convex))
        values = np.concatenate((np.ones(own), *[-ROOT_HALF / self.kappa] * 2))
        at = rows, np.concatenate((self._given, heads, heads + 1))
        return sp.csr_array((values, at), shape=(own + self._count, self.b.size))

    def at_tips(self, x: Floats, w: Floats) -> list[int]:
        """The stated rows whose gradient vanishes, so that no multiplier stands for their dual."""
        if not self.stated:
            return []
        starts, y = self._stated_starts, self.duals(w, x)[1][self.stated.numbers]
        left = w[starts[0] : starts[-1]] + y.repeat(np.diff(starts)) * self._normals(x)
        most = np.maximum.reduceat(np.abs(left), starts[:-1] - starts[0])
        return self.stated.numbers[most > NO_MULTIPLIER * np.abs(w).max()].tolist()

    def limits_that_choose(self, y_quadratic: Floats) -> list[tuple[int, bool]]:
        """Those that make cones of the stated rows with a multiplier: (activity, is it lower)."""
        if not self.stated:
            return []
        used = (y_quadratic[self.stated.numbers, None] != 0) & (self.halves.limits != NO_LIMIT)
        limits, lower = self.halves.limits[used].tolist(), self.halves.lower[used].tolist()
        return sorted(set(zip(limits, lower, strict=True)))

    def multipliers(self, x: Floats, y_cones: Floats, y_quadratic: Floats) -> Floats:
        """The inverse of `duals`, with no boosts. A row's are those of its tangent at x."""
        w, pressure = np.zeros(self.b.size), np.maximum(-y_quadratic, 0.0)
        w[self._given] = y_cones
        if self.stated:
            starts, y = self._stated_starts, pressure[self.stated.numbers]
            w[starts[0] : starts[-1]] = y.repeat(np.diff(starts)) * self._normals(x)
        if self.kappa.size:
            starts, y = self._convex_starts, pressure[self.convex]
            heads, Fx = starts[:-1], self.M @ x + self.b
            Fx[heads] = Fx[heads + 1] = 0.0
            t = 0.5 * np.add.reduceat(Fx * Fx, heads)
            w[starts[0] :] = -y.repeat(np.diff(starts)) * Fx[starts[0] :]
            w[heads] = ROOT_HALF * y * (self.kappa + t / self.kappa)
            w[heads + 1] = ROOT_HALF * y * (self.kappa - t / self.kappa)
        return w


def _seen_from(rows: QuadraticRows, x: Floats) -> QuadraticRows:
    """The same rows with the origin moved to x. Their terms may cancel, so take more digits."""
    far, at = x.astype(np.longdouble), (rows.owner, rows.row)
    Qx = sp.csr_array((rows.data * far[rows.col], at), shape=rows.linear.shape)
    terms = np.abs(rows.u) + (0.5 * abs(Qx) + abs(rows.linear)) @ np.abs(far)
    u = rows.u - (0.5 * Qx + rows.linear) @ far + ROOM * terms
    return replace(rows, linear=sp.csr_array(Qx + rows.linear, dtype=float), u=u.astype(float))


def _length(problem: Problem) -> float:
    """1, or the largest limit if all are smaller."""
    vectors = [getattr(problem, key) for key in ("lb", "ub", "l", "u", "d")]
    limits = np.abs(np.concatenate(vectors + ([problem.cones.b] if problem.cones else [])))
    return min(limits[limits < np.inf].max(initial=0.0), 1.0) or 1.0


def _likely_size(rows: QuadraticRows, length: float) -> Floats:
    """Of ½xᵀQx where a row binds: from u and the depth of its bowl, or else for x of this size."""
    count, on = len(rows), (rows.row == rows.col) & (rows.data > 0)
    owner, diagonal = rows.owner[on], rows.data[on]
    q = rows.linear[owner, rows.col[on]] if rows.linear.nnz and owner.size else 0.0
    size = np.abs(rows.u) + np.bincount(owner, 0.5 * q * q / diagonal, count)
    entries = np.maximum(np.bincount(owner, None, count), 1)
    usual = np.bincount(owner, 0.5 * diagonal, count) / entries
    guess = np.where(usual > 0, usual, 1.0) * length**2
    return np.clip(np.where(size > 0, size, guess), 1e-100, 1e100)
