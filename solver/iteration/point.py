"""The iterate, its residuals, and how far it is from optimal."""

import math

import numpy as np

from ..cones.algebra import excess
from ..cones.pairs import total_barrier
from ..jit import inner
from ..native.memory import Memory, dot, larger, reals
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..newton.system import lay_out_step
from ..prepare.form import Form
from ..prepare.products import times_a, times_at, times_q
from ..prepare.stacked import span

EPSILON = float(np.finfo(float).eps)


@record
class Measure(Record):
    """A point's quality: the first group in the user's units, the second in scaled ones."""

    objective: float
    primal: float
    dual: float
    gap: float
    force: float  # the largest term of a dual equation
    gap_terms: float  # about the sum of the magnitudes in the gap
    slack_terms: float  # the part of that which is Σ |w·limit|

    mu: float
    primal_norm: float
    equality_norm: float  # the same, without the sides
    dual_norm: float
    primal_terms: float  # about the largest sum of magnitudes in a row
    dual_terms: float  # and in a dual equation
    x_sum: float
    y_sum: float
    farkas: float  # how many times larger than x the multipliers prove every feasible point to be
    ray: float  # how many times larger than the multipliers x proves every feasible dual to be


@record
class Point(Record):
    """The unknowns, laid out as in a `Step`, and after `evaluate` their residuals."""

    u: Reals  # (x, −y), the sign that makes K symmetric; only the equalities' y are unknowns
    lam: Reals
    s: Reals
    unknowns: int
    w: Reals  # (z, y), every activity's multiplier
    a: Reals  # (x, Ax)
    r: Reals  # Qx + q − Aᵀy − z for a variable, Ax − d for an equality
    r_side: Reals  # sign·a − bound − s
    measure: Measure


@routine
def lay_out_point(point: Point, size: int, memory: Memory) -> None:
    lay_out_step(point, size, memory)
    point.w, point.a, point.r = reals(memory, size), reals(memory, size), reals(memory, size)
    point.r_side = reals(memory, 2 * size)


@inner
def residual_norm(point: Point, form: Form) -> float:
    """The 2-norm of all the linear residuals."""
    squares = dot(point.r, point.r, form.data.size) + dot(point.r_side, point.r_side, form.sides)
    return math.sqrt(squares)


@routine
def evaluate(point: Point, form: Form) -> None:
    """Bring the residuals and the measure up to date with the unknowns."""
    K, m, unit, cost = form.data, point.measure, form.scaling.unit, form.scaling.cost
    n, u, w, a, r = K.n, point.u, point.w, point.a, point.r
    for j in range(K.size):
        w[j] = -u[j] if K.lo[j] == K.hi[j] else 0.0
    for k in range(form.sides):
        w[form.at[k]] += form.sign[k] * point.lam[k]
    for i in range(n, K.size):
        u[i] = -w[i]
    times_q(K, u, a)
    times_at(K, u, r)
    times_a(K, u, a)

    xQx = qx = xr = x_sum = x_most = dual = force = dual_norm = dual_terms = 0.0
    pull = bend = cost_terms = 0.0
    for j in range(n):
        x, Qx, pushed, per_unit = u[j], K.diagonal[j] * u[j] + a[j], w[j] - r[j], 1.0 / unit[j]
        strongest = larger(abs(Qx + K.q[j]), abs(r[j]))
        own = abs(K.diagonal[j] * x) + abs(K.q[j])
        a[j], r[j] = x, (Qx + K.q[j]) - pushed
        xQx, qx, xr, x_sum = xQx + x * Qx, qx + x * K.q[j], xr + x * r[j], x_sum + abs(x)
        dual, dual_norm = larger(dual, abs(r[j]) * per_unit), larger(dual_norm, abs(r[j]))
        force, dual_terms = larger(force, strongest * per_unit), larger(dual_terms, own)
        x_most, cost_terms = larger(x_most, abs(x)), cost_terms + own * abs(x)
        pull, bend = pull + abs(pushed), larger(bend, abs(Qx))

    primal_norm = y_sum = 0.0
    for i in range(n, K.size):
        r[i] = a[i] - K.lo[i] if K.lo[i] == K.hi[i] else 0.0
        primal_norm, y_sum = larger(primal_norm, abs(r[i])), y_sum + abs(w[i])
    m.equality_norm = primal_norm

    # The gap xᵀQx + qᵀx − Σ w·limit equals xᵀr + Σ w·(a − limit), which does not cancel.
    primal = slack = support = slack_terms = w_sum = 0.0
    for j in range(K.linear):
        value, multiplier, low, high = a[j], w[j], K.lo[j], K.hi[j]
        primal = larger(primal, larger(low - value, value - high) * unit[j])
        bend = larger(bend, abs(value) if (low if value < 0.0 else -high) > -np.inf else 0.0)
        limit = low if multiplier > 0.0 else high
        bounded = abs(limit) < np.inf
        dual = larger(dual, 0.0 if bounded else abs(multiplier) / unit[j])
        limit = limit if bounded else 0.0
        slack, support = slack + multiplier * (value - limit), support + multiplier * limit
        slack_terms, w_sum = slack_terms + abs(multiplier * limit), w_sum + abs(multiplier)
        dual_terms = larger(dual_terms, abs(multiplier))
    for c in range(K.cones.count):
        top, k = span(K.cones, c)
        j = K.linear + top
        primal = larger(primal, excess(a + j, K.lo + j, 1.0, k) * unit[j])
        bend = larger(bend, excess(a + j, K.lo + j, 0.0, k))
        dual = larger(dual, excess(w + j, K.lo + j, 0.0, k) / unit[j])
    for j in range(K.linear, K.size):
        slack, support = slack + w[j] * (a[j] - K.lo[j]), support + w[j] * K.lo[j]
        slack_terms, w_sum = slack_terms + abs(w[j] * K.lo[j]), w_sum + abs(w[j])
        dual_terms = larger(dual_terms, abs(w[j]))

    barrier = total_barrier(K.cones, point.lam + form.scalars, point.s + form.scalars)
    for k in range(form.sides):
        s = point.s[k]
        residual = form.sign[k] * a[form.at[k]] - form.bound[k] - s
        point.r_side[k] = residual = residual if abs(residual) > 2.0 * EPSILON * abs(s) else 0.0
        primal_norm = larger(primal_norm, abs(residual))
        barrier += abs(point.lam[k] * s) if k < form.scalars else 0.0

    m.objective, m.gap = (0.5 * xQx + qx) / cost + form.presolve.offset, abs(xr + slack) / cost
    m.primal, m.dual, m.force = primal, dual / cost, force / cost
    m.gap_terms, m.slack_terms = (abs(xQx) + cost_terms + slack_terms) / cost, slack_terms / cost
    m.mu, m.primal_norm, m.dual_norm = barrier / max(form.degree, 1), primal_norm, dual_norm
    m.primal_terms, m.dual_terms, m.x_sum, m.y_sum = x_most, dual_terms, x_sum, y_sum
    m.farkas = support / (pull * (1.0 + x_sum) + 1e-300)
    m.ray = -qx / (bend * (1.0 + w_sum) + 1e-300) if xQx < -0.01 * qx else 0.0
