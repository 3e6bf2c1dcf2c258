"""A problem's cones and quadratic rows as one list of cones, and the way back for their duals.

With Q = FᵀF and t = u − qᵀx, a quadratic row says ‖Fx‖² ≤ 2t. For any κ > 0 that is the cone
((t/κ + κ)/√2, (t/κ − κ)/√2, Fx), which is best conditioned where κ² is near t.
"""

import numpy as np
import scipy.sparse as sp

from ..jit import Floats
from ..model.cones import QuadraticRows
from ..model.problem import Problem
from .frames import ROOT_HALF


class Lowered:
    """The cones `M`x + `b`, cut at `starts`: the user's `own`, and one for each quadratic row.

    A cone of size 1 gets a row of zeros. Duals are those of the problem as it is minimised.
    """

    def __init__(self, problem: Problem) -> None:
        cones, self._rows, n = problem.cones, problem.quadratic_rows, problem.q.size
        self.M, self.b = (cones.M, cones.b) if cones else (sp.csc_array((0, n)), np.zeros(0))
        sizes = cones.sizes if cones else np.zeros(0, np.int64)
        self.own, self._given = sizes.size, np.arange(self.b.size)
        self.not_convex: int | None = None
        """The first quadratic row that is not."""
        self.rounded: list[int] = []
        """Those that are but for rounding, and were made so."""
        self.kappa = np.zeros(0)
        if sizes.size and sizes.min() == 1:
            self._pad(sizes)
            sizes = np.maximum(sizes, 2)
        self._first = self.b.size
        if self._rows:
            sizes = np.append(sizes, self._add_quadratic_rows(self._rows))
        self.starts = np.zeros(sizes.size + 1, np.int32)
        sizes.cumsum(out=self.starts[1:])

    def _pad(self, sizes: np.ndarray) -> None:
        lone = sizes == 1
        self._given += (lone.cumsum() - lone).repeat(sizes)
        b, M = np.zeros(self.b.size + lone.sum()), self.M
        b[self._given] = self.b
        shape = b.size, M.shape[1]
        self.M, self.b = sp.csc_array((M.data, self._given[M.indices], M.indptr), shape=shape), b

    def _add_quadratic_rows(self, rows: QuadraticRows) -> np.ndarray:
        from .roots import square_roots

        roots = square_roots(rows)
        self.not_convex, self.rounded, self.quadratic = roots.not_convex, roots.rounded, roots.rows
        self.kappa = kappa = np.sqrt(_likely_size(rows))
        sizes, linear, own = roots.ranks + 2, sp.coo_array(rows.linear), sp.coo_array(self.M)
        heads = self._first + sizes.cumsum() - sizes
        b = np.append(self.b, np.zeros(sizes.sum()))
        b[heads], b[heads + 1] = (ROOT_HALF * (rows.u / kappa + k) for k in (kappa, -kappa))
        slope, top = -ROOT_HALF * linear.data / kappa[linear.row], heads[linear.row]
        values = np.concatenate((own.data, slope, slope, roots.data))
        at = (
            np.concatenate((own.row, top, top + 1, heads[roots.owner] + 2 + roots.row)),
            np.concatenate((own.col, linear.col, linear.col, roots.col)),
        )
        self.M, self.b = sp.csc_array((values, at), shape=(b.size, own.shape[1])), b
        return sizes

    def duals(self, w: Floats) -> tuple[Floats, Floats]:
        """(y_cones, y_quadratic), from the multipliers of all the cones' rows."""
        heads = self.starts[self.own : -1]
        pressure = np.maximum(w[heads] + w[heads + 1], 0.0)
        return w[self._given], 0.0 - ROOT_HALF * pressure / self.kappa

    def multipliers(self, x: Floats, y_cones: Floats, y_quadratic: Floats) -> Floats:
        """The inverse. A quadratic row's are those of its tangent at x."""
        w = np.zeros(self.b.size)
        w[self._given] = y_cones
        if self._rows:
            starts, y = self.starts[self.own :], np.maximum(-y_quadratic, 0.0)
            heads, sizes = starts[:-1], np.diff(starts)
            Fx = self.M @ x
            Fx[heads] = Fx[heads + 1] = 0.0
            t = 0.5 * np.add.reduceat(Fx * Fx, heads)
            w[self._first :] = -y.repeat(sizes) * Fx[self._first :]
            w[heads] = ROOT_HALF * y * (self.kappa + t / self.kappa)
            w[heads + 1] = ROOT_HALF * y * (self.kappa - t / self.kappa)
        return w


def _likely_size(rows: QuadraticRows) -> Floats:
    """Of ½xᵀQx where a row binds: from u and the depth of its bowl, or else for x near 1."""
    count, on = len(rows), (rows.row == rows.col) & (rows.data > 0)
    owner, diagonal = rows.owner[on], rows.data[on]
    q = rows.linear[owner, rows.col[on]] if rows.linear.nnz and owner.size else 0.0
    size = np.abs(rows.u) + np.bincount(owner, 0.5 * q * q / diagonal, count)
    entries = np.maximum(np.bincount(owner, None, count), 1)
    usual = np.bincount(owner, 0.5 * diagonal, count) / entries
    return np.clip(np.where(size > 0, size, np.where(usual > 0, usual, 1.0)), 1e-100, 1e100)
