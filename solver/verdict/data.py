"""A problem as the search for a certificate sees it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..cones.layout import Layout
from ..lowering.lowered import Lowered
from ..model.problem import Problem
from ..native.jit import Floats

_NO_CONES = Layout(np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0))


class Data(NamedTuple):
    """Minimise ½xᵀQx + qᵀx with lo ≤ (x, Ax) ≤ hi. A holds the equalities too.

    Its last rows are those of the `cones`, in which Ax − lo must lie.
    """

    n: int
    Q: sp.csr_array
    q: Floats
    A: sp.csr_array
    lo: Floats
    hi: Floats
    cones: Layout

    @classmethod
    def of(cls, problem: Problem, lowered: Lowered | None) -> "Data":
        sense, blocks = -1.0 if problem.maximize else 1.0, [problem.A, problem.C]
        hi = np.concatenate((problem.ub, problem.u, problem.d))
        lo = np.minimum(np.concatenate((problem.lb, problem.l, problem.d)), hi)
        if lowered:
            blocks.append(lowered.M)
            lo, hi = np.append(lo, -lowered.b), np.append(hi, np.full(lowered.b.size, np.inf))
        A = sp.csr_array(sp.vstack(blocks))
        A.eliminate_zeros()
        cones = lowered.layout if lowered else _NO_CONES
        Q = sp.csr_array(sense * problem.Q)
        return cls(problem.q.size, Q, sense * problem.q, A, lo, hi, cones)

    @property
    def linear(self) -> int:
        """The rows of A before the cones'."""
        return int(self.A.shape[0] - self.cones.starts[-1])

    def limits(self, w: Floats) -> Floats:
        """The limit that each activity's multiplier presses on."""
        return np.where((w > 0) | (np.arange(w.size) >= self.n + self.linear), self.lo, self.hi)

    def for_rays(self, lowered: Lowered | None) -> "Data":
        """With the convex quadratic rows as what they ask of a ray: Qd = 0 and qᵀd ≤ 0."""
        if not (lowered and lowered.convex.size):
            return self
        rows = lowered.convex_rows
        n, first, cones = self.n, self.n + self.linear, self.cones.some(slice(-len(rows)))
        end = cones.starts[-1]
        keys, row = np.unique(rows.owner * n + rows.row, return_inverse=True)
        flat = sp.csr_array((rows.data, (row, rows.col)), shape=(keys.size, n))
        own = self.A[self.linear : self.linear + end]
        A = sp.csr_array(sp.vstack((self.A[: self.linear], flat, rows.linear, own)))
        lo, hi = (
            np.concatenate((old[:first], np.zeros(keys.size), new, old[first:][:end]))
            for old, new in ((self.lo, np.full(len(rows), -np.inf)), (self.hi, rows.u))
        )
        return self._replace(A=A, lo=lo, hi=hi, cones=cones)
