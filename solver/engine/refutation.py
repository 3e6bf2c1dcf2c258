"""Finds a proof that a problem is infeasible or unbounded.

A diverging iterate is often one already. If not, a program with a linear objective that always has
a solution settles the matter, solved by this same solver.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..cones.layout import Layout
from ..cones.product import centres
from ..lowering.kinds import named
from ..matrix.stacked import stack_matrices
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.settings import Settings
from ..native.jit import Floats
from ..prepare.other_units import OtherUnits
from ..prepare.scaling import balance
from ..verdict import certificates
from ..verdict.certificates import Ray
from ..verdict.data import Data
from .workspace import Workspace

CHEAP_TO_SHRINK = 300_000
"""A conflict with up to this many nonzeros is worth one more linear program."""

NEGLIGIBLE = 1e-5
"""An entry below this share of its row's largest, once balanced, puts the units in doubt."""

VIOLATED = 1e-8
"""A least violation of this share of the limits that it presses on is more than rounding."""

CHEAP_TO_RANK = 2_000_000
"""Up to this many entries, a conflict is tested for minimality as a dense matrix."""


class Refutation:
    """Holds `farkas`, multipliers (z, y) that prove infeasibility, or `ray`, once one is found.

    `solve_lp` returns the best x and multipliers that it can find for a linear program.
    """

    def __init__(
        self, problem: Problem, solve_lp: Callable[[Problem], tuple[Floats, Floats]]
    ) -> None:
        self._solve_lp = solve_lp
        self.farkas: Floats | None = None
        self.ray: Ray | None = None
        self._seems_infeasible = False
        """Whether the least violation is far from zero. Without a proof, that is no verdict."""
        # Equilibration of the constraints alone says what is large for each variable and row.
        workspace = Workspace(problem, Settings(backend="minres"))
        self._data = data = Data.of(problem, workspace.lowered)
        self._A, self._for_rays, run = data.A, data.for_rays(workspace.lowered), workspace.run
        stack_matrices(run.whole, run.given)
        balance(run.form.scaling, run.whole, 0.0)
        factors = workspace.reals(run.form.scaling.balance, run.whole.size)
        self._unit = np.append(factors[: data.n], 1.0 / factors[data.n :])

    def attempt(self, x: Floats, y: Floats, feasible: bool, dual_feasible: bool) -> bool:
        """Look for a proof, with hints from an iterate. Infeasibility comes first if both hold."""
        if self.farkas is not None:
            return True
        if not feasible:
            found = self._certify(y)
            found = self._farkas_of_all_rows if found is None else found
            if found is not None:
                self.farkas = found
                return True
        if not dual_feasible and (feasible or not self._seems_infeasible):
            hinted = self._certify_ray(x)
            self.ray = hinted if hinted and hinted.sure else self._steepest_ray or hinted
        return self.ray is not None

    def violation(self) -> float:
        """Every point within the bounds violates some row by at least this, as `farkas` shows."""
        w, data = self.farkas, self._data
        if w is None:
            return np.inf
        return float(w[w != 0] @ data.limits(w)[w != 0] / np.abs(w[data.n :]).sum())

    def is_minimal(self, w: Floats) -> bool:
        """Whether the limits that w involves are feasible once any one is dropped.

        That is so exactly when their normals have no other dependency than w itself (Gleeson and
        Ryan, 1990). False also if the conflict is too large to test, or has a cone and more.
        """
        n, linear = self._data.n, self._data.linear
        rows = np.flatnonzero(w[n:])
        if cones := np.count_nonzero(self._data.cones.touched(w[n + linear :])):
            return bool(cones + np.count_nonzero(w[: n + linear]) == 1)
        block = sp.diags_array(1.0 / self._unit[n:][rows]) @ self._A[rows]
        columns = np.setdiff1d(block.indices, np.flatnonzero(w[:n]))
        if not columns.size or rows.size * columns.size > CHEAP_TO_RANK:
            return rows.size == 1
        dense = block[:, columns].toarray() * self._unit[columns]
        return bool(np.linalg.matrix_rank(dense) >= rows.size - 1)

    def _certify(self, y: Floats) -> Floats | None:
        data, w = self._data, certificates.farkas(self._data, y, self._unit)
        if w is None or (other := _other_units(data, self._unit)) is None:
            return w
        return certificates.farkas(data, w[data.n :], other)

    def _certify_ray(self, x: Floats) -> Ray | None:
        data, unit = self._for_rays, self._unit[: self._data.n]
        found = certificates.ray(data, x, 1.0 / unit)
        if found is None or (other := _other_units(data, unit)) is None:
            return found
        return certificates.ray(data, found.direction, 1.0 / other[: data.n])

    @np.errstate(all="ignore")
    def smallest(self, w: Floats) -> tuple[Floats, bool]:
        """A certificate on as few of w's limits as can be found, and whether that is minimal."""
        with suppress(InputError):  # data so extreme that a linear program made from it overflows
            w = self._shrink(w)
        return w, self.is_minimal(w)

    def _shrink(self, w: Floats) -> Floats:
        rows = np.flatnonzero(w[self._data.n :])
        if self._A[rows].nnz > CHEAP_TO_SHRINK or self.is_minimal(w):
            return w
        smaller = self._least_violation(rows)
        return w if smaller is None else smaller

    @cached_property
    def _farkas_of_all_rows(self) -> Floats | None:
        return self._least_violation(np.arange(self._A.shape[0]))

    def _least_violation(self, rows: np.ndarray) -> Floats | None:
        """Minimise t with each limit of these rows relaxed by a multiple of t; certify the duals.

        Random multiples make the duals a single vertex, and a vertex is a minimal conflict. A cone
        with any row among them is taken whole, and relaxed along its centre.
        """
        data, n = self._data, self._data.n
        rows, (conic, cones) = rows[rows < data.linear], _whole_cones(data, rows)
        lower, upper = rows[np.isfinite(data.lo[n:][rows])], rows[np.isfinite(data.hi[n:][rows])]
        relaxed, count = np.concatenate((lower, upper, conic)), lower.size + upper.size
        if not relaxed.size:
            return None
        signs = np.repeat([1.0, -1.0, 1.0], [lower.size, upper.size, conic.size])
        factor = signs / self._unit[n:][relaxed]
        relaxation = np.random.default_rng(0).uniform(1.0, 2.0, (relaxed.size, 1))
        relaxation[count:, 0] = relaxation[count + cones.starts[:-1], 0].repeat(cones.sizes)
        relaxation[count:, 0] *= centres(cones)
        limits = np.concatenate((data.lo[n:][lower], data.hi[n:][upper], data.lo[n:][conic]))
        G = sp.diags_array(factor) @ self._A[relaxed]
        used = np.unique(G.indices)
        unit = self._unit[used]
        G = sp.hstack((G[:, used] @ sp.diags_array(unit), relaxation), "csr")
        limits = _finite(factor * limits)
        x, w = self._solve_lp(
            Problem(
                q=np.append(np.zeros(used.size), 1.0),
                A=G[:count],
                l=limits[:count],
                cones={"M": G[count:], "b": -limits[count:], **named(cones)},
                lb=np.append(np.minimum(data.lo[used] / unit, 1e19), 0.0),
                ub=np.append(np.maximum(data.hi[used] / unit, -1e19), np.inf),
            )
        )
        self._seems_infeasible = x[-1] > VIOLATED * (1.0 + np.abs(w[x.size :]) @ np.abs(limits))
        y = np.zeros(self._A.shape[0])
        np.add.at(y, relaxed, factor * w[x.size :])
        return self._certify(y)

    @cached_property
    def _steepest_ray(self) -> Ray | None:
        """Minimise qᵀd over the directions in a box that have Qd = 0 and meet no limit."""
        data, n, linear = self._for_rays, self._data.n, self._for_rays.linear
        lo, hi = (np.where(np.isfinite(limit), 0.0, limit) for limit in (data.lo, data.hi))
        unit = self._unit[:n]
        cost = data.q * unit * (lo[:n] < hi[:n])
        if not cost.any():
            return None
        matrix = sp.vstack((data.A[:linear], data.Q), format="csr") @ sp.diags_array(unit)
        largest = abs(matrix).max(axis=1).toarray().ravel()
        d, _ = self._solve_lp(
            Problem(
                q=cost / np.abs(cost).max(),
                A=sp.diags_array(1.0 / np.where(largest > 0, largest, 1.0)) @ matrix,
                l=np.append(lo[n:][:linear], np.zeros(n)),
                u=np.append(hi[n:][:linear], np.zeros(n)),
                cones={"M": data.A[linear:] @ sp.diags_array(unit), **named(data.cones)},
                lb=np.maximum(lo[:n], -1.0),
                ub=np.minimum(hi[:n], 1.0),
            )
        )
        return self._certify_ray(d * unit)


def _other_units(data: Data, unit: Floats) -> Floats | None:
    """A second opinion on the activities' sizes, where some entries are negligible in the first.

    A proof has to hold in both. Such an entry may be that of a variable which is really huge.
    """
    A = sp.csr_array(abs(data.A) @ sp.diags_array(unit[: data.n]))
    starts = A.indptr[:-1][np.diff(A.indptr) > 0]
    if not A.nnz or not np.isfinite(A.data).all():
        return None
    least, most = np.minimum.reduceat(A.data, starts), np.maximum.reduceat(A.data, starts)
    if (least > NEGLIGIBLE * most).all():
        return None
    factors = OtherUnits(data.A, data.cones.sizes).evened()
    return None if factors is None else np.append(factors[: data.n], 1.0 / factors[data.n :])


def _whole_cones(data: Data, rows: np.ndarray) -> tuple[np.ndarray, Layout]:
    """All the rows of each cone that has one among `rows`, and those cones."""
    conic = rows[rows >= data.linear] - data.linear
    index = np.unique(np.searchsorted(data.cones.starts, conic, "right")) - 1
    cones = data.cones.some(index)
    shifts = data.linear + data.cones.starts[index] - cones.starts[:-1]
    return np.arange(cones.starts[-1]) + shifts.repeat(cones.sizes), cones


def _finite(limits: Floats) -> Floats:
    """Scaling must not turn a limit into what `Problem` reads as infinite."""
    return np.clip(limits, -1e19, 1e19)
