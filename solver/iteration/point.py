"""The iterate, its residuals, and how far it is from optimal."""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Index, simd_kernel
from solver.newton.system import Step
from solver.prepare.form import Form

EPSILON = float(np.finfo(float).eps)


class Measure(NamedTuple):
    """A point's quality: the first group in the user's units, the second in scaled ones."""

    objective: float
    primal: float
    dual: float
    gap: float
    primal_terms: float
    dual_terms: float
    gap_terms: float
    gap_mass: float
    """The sum of the magnitudes in the gap, which sets its rounding error."""

    mu: float
    primal_norm: float
    dual_norm: float
    x_sum: float
    y_sum: float
    farkas: float
    """How many times larger than x the multipliers prove every feasible point to be."""
    ray: float
    """How many times larger than the multipliers x proves every feasible dual to be."""


class Point(Step):
    """The unknowns and, after `evaluate`, their residuals.

    `u` is (x, −y), the sign that makes K symmetric. Of y only the equalities' entries are unknowns;
    the rest follows from `lam`. `w` is (z, y), every activity's multiplier. `r` holds
    Qx + q − Aᵀy − z for a variable and Ax − d for an equality, `r_side` holds sign·a − bound − s.
    """

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self.form = form
        self.w, self.a, self.r = np.empty(form.size), np.empty(form.size), np.empty(form.size)
        self.r_side = np.empty(form.sides)
        self.x = self.u[: form.n]
        self._arrays = (
            *form.data, form.at, form.sign, form.bound, form.unit, form.cost,
            self.u, self.lam, self.s, self.w, self.a, self.r, self.r_side,
        )  # fmt: skip

    def evaluate(self) -> Measure:
        """Bring the residuals up to date with the unknowns."""
        self.measure = Measure(*_evaluate(*self._arrays))
        return self.measure

    def residual_norm(self) -> float:
        """The 2-norm of all the linear residuals."""
        return math.sqrt(self.r.dot(self.r) + self.r_side.dot(self.r_side))


@simd_kernel
def _evaluate(
    indptr: Index, split: Index, indices: Index, values: Floats, diagonal: Floats,
    q: Floats, lo: Floats, hi: Floats, at: Index, sign: Floats, bound: Floats,
    unit: Floats, cost: float,
    u: Floats, lam: Floats, s: Floats, w: Floats, a: Floats, r: Floats, r_side: Floats,
) -> tuple[float, ...]:  # fmt: skip
    """One pass over K gives the residuals and every field of `Measure`, in its order."""
    n, size = q.size, u.size
    for j in range(size):
        w[j] = -u[j] if lo[j] == hi[j] else 0.0
    for k in range(at.size):
        w[at[k]] += sign[k] * lam[k]
    for i in range(n, size):
        u[i] = -w[i]

    xQx = qx = xr = x_sum = dual = dual_terms = dual_norm = pull = bend = 0.0
    for j in range(n):
        Qx, Aty = diagonal[j] * u[j], 0.0
        for p in range(indptr[j], split[j]):
            Qx += values[p] * u[indices[p]]
        for p in range(split[j], indptr[j + 1]):
            Aty -= values[p] * u[indices[p]]
        a[j], r[j] = u[j], (Qx + q[j]) - (Aty + w[j])
        xQx, qx, xr, x_sum = xQx + u[j] * Qx, qx + u[j] * q[j], xr + u[j] * r[j], x_sum + abs(u[j])
        per_unit = 1.0 / unit[j]
        dual, dual_norm = max(dual, abs(r[j]) * per_unit), max(dual_norm, abs(r[j]))
        dual_terms = max(dual_terms, max(abs(Qx), abs(q[j]), abs(Aty)) * per_unit)
        pull, bend = pull + abs(Aty + w[j]), max(bend, abs(Qx))

    primal_norm = y_sum = 0.0
    for i in range(n, size):
        Ax = 0.0
        for p in range(indptr[i], indptr[i + 1]):
            Ax += values[p] * u[indices[p]]
        a[i], r[i] = Ax, Ax - lo[i] if lo[i] == hi[i] else 0.0
        primal_norm, y_sum = max(primal_norm, abs(r[i])), y_sum + abs(w[i])

    # The gap xᵀQx + qᵀx − Σ w·limit equals xᵀr + Σ w·(a − limit), which does not cancel.
    primal = primal_terms = slack = support = mass = w_sum = 0.0
    for j in range(size):
        primal = max(primal, max(lo[j] - a[j], a[j] - hi[j]) * unit[j])
        primal_terms = max(primal_terms, abs(a[j]) * unit[j])
        if (lo[j] if a[j] < 0.0 else -hi[j]) > -np.inf:
            bend = max(bend, abs(a[j]))
        limit, w_sum = lo[j] if w[j] > 0.0 else hi[j], w_sum + abs(w[j])
        if abs(limit) < np.inf:
            slack, support = slack + w[j] * (a[j] - limit), support + w[j] * limit
            mass += abs(w[j] * limit)
        else:
            dual, slack = max(dual, abs(w[j]) / unit[j]), slack + w[j] * a[j]

    barrier = 0.0
    for k in range(at.size):
        residual = sign[k] * a[at[k]] - bound[k] - s[k]
        r_side[k] = residual if abs(residual) > 2.0 * EPSILON * s[k] else 0.0
        primal_norm, barrier = max(primal_norm, abs(r_side[k])), barrier + abs(lam[k] * s[k])

    return (
        (0.5 * xQx + qx) / cost, primal, dual / cost, abs(xr + slack) / cost,
        primal_terms, dual_terms / cost, max(abs(xQx), abs(qx)) / cost,
        (abs(xQx) + abs(qx) + mass) / cost,
        barrier / max(at.size, 1), primal_norm, dual_norm, x_sum, y_sum,
        support / (pull * (1.0 + x_sum) + 1e-300),
        -qx / (bend * (1.0 + w_sum) + 1e-300) if xQx < -0.01 * qx else 0.0,
    )  # fmt: skip
