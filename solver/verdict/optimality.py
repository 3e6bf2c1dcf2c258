"""Whether a point is optimal, recomputed from the user's data.

Sums are compensated, so the residuals are those of the returned numbers themselves, however large
the terms that cancel in them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from solver.jit import Floats, Index, kernel
from solver.prepare.stacked import Stacked
from solver.verdict.rounding import Room, Rounder

TERMS = 1e-4
"""Beside an equation's own limit or cost, this share of the terms in it counts as its size."""

ROUNDING = 1e-13
"""A gap below this share of its terms comes from rounding x and the duals to float64."""

NUDGES, SHAKES = 4, 24

CANCELLATION = 100.0
"""With a relative tolerance, the gap's parts may together be only this many times its own."""


class Tolerance(NamedTuple):
    """The settings' tolerances, fitted to a problem."""

    absolute: float
    relative: float
    cost_unit: float
    """1, or the size of the objective's coefficients if they are smaller and `relative` is set."""
    constant: float

    def dual(self, terms: float) -> float:
        return self.absolute * self.cost_unit + self.relative * terms + 1e-300

    def wanted_gap(self, objective: float) -> float:
        """The gap at which the objective has all the digits that `relative` asks for.

        The absolute tolerance shrinks with a small objective, down to its own square for one of 0.
        """
        if not self.relative:
            return self.absolute
        size = min(abs(objective), abs(objective + self.constant))
        floor = max(self.absolute, 1e-8 * self.relative) * self.cost_unit
        scale = min(self.cost_unit, max(10.0 * abs(objective), floor))
        return max(self.absolute * scale, floor * floor / self.cost_unit) + self.relative * size


class Judgement(NamedTuple):
    """A point of the whole problem, with its objective (less the constant) and true residuals."""

    x: Floats
    w: Floats
    objective: float
    primal: float
    dual: float
    gap: float
    error: float
    """The largest residual over its tolerance: at most 1 at an optimal point."""
    wanted_error: float
    """The same, also counting the gap's parts in magnitude against `Tolerance.wanted_gap`."""


def judge(whole: Stacked, x: Floats, w: Floats, tolerance: Tolerance) -> Judgement:
    """Measure (x, w), first closing a gap that is only rounding if the tolerance needs that."""
    verdict, gap, room, scale = _measure(whole, x, w, tolerance)
    if room is None or tolerance.relative > ROUNDING:
        return verdict
    if verdict.error <= 1.0 and room.gap > 1e-15 * scale:
        return verdict
    rounder = Rounder(whole)
    first = verdict = _close(rounder, whole, x, w, tolerance)
    if first.error <= 1.0:
        # The true residuals are within the tolerance. Prefer a rounding at which float64 shows that, too.
        for seed in range(SHAKES):
            if verdict.error <= 1.0 and rounder.plain_residual(verdict.x, verdict.w) <= room.gap:
                return verdict
            verdict = _close(rounder, whole, *rounder.shake(x, w, room, seed), tolerance)
    return first


def _close(rounder: Rounder, whole: Stacked, x: Floats, w: Floats, tolerance: Tolerance) -> Judgement:
    verdict, gap, room, _ = _measure(whole, x, w, tolerance)
    for _ in range(NUDGES):
        nudged = room and verdict.error > 1.0 and rounder.close_gap(verdict.x, verdict.w, gap, room)
        if not nudged:
            break
        other, gap, room, _ = _measure(whole, *nudged, tolerance)
        if other.error >= verdict.error:
            break
        verdict = other
    return verdict


def _measure(
    whole: Stacked, x: Floats, w: Floats, tolerance: Tolerance
) -> tuple[Judgement, float, Room | None, float]:
    """The judgement, the signed gap, the room left if at most rounding is amiss, the gap's terms."""
    sums = _residuals(*whole, x, w, tolerance.absolute, tolerance.relative)
    objective, primal, primal_error, dual, dual_terms, gap, gap_terms, parts, mass = sums
    if not math.isfinite(objective + primal + dual + gap):
        return Judgement(x, w, objective, primal, dual, gap, math.inf, math.inf), gap, None, 0.0
    dual_room, gap_room = tolerance.dual(dual_terms), tolerance.dual(gap_terms)
    error, room = max(primal_error, dual / dual_room), None
    if error <= 1.0 and abs(gap) <= max(gap_room, ROUNDING * mass):
        room = Room(gap_room, max(tolerance.absolute - primal, 0.0), dual_room - dual)
    error = wanted = max(error, abs(gap) / gap_room)
    if tolerance.relative:
        error = max(error, parts / (CANCELLATION * gap_room + 1e-15 * gap_terms))
        wanted = max(error, parts / (tolerance.wanted_gap(objective) + 1e-15 * mass))
    return Judgement(x, w, objective, primal, dual, abs(gap), error, wanted), gap, room, gap_terms


@intrinsic
def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _c, builder, _s, arguments: builder.fma(*arguments)


@kernel
def _add(high: float, low: float, a: float, b: float) -> tuple[float, float]:
    """(high + low) + a·b, keeping in `low` what the product and the sum round away."""
    product = a * b
    total = high + product
    taken = total - high
    lost = (high - (total - taken)) + (product - taken)
    return total, low + (lost + _fma(a, b, -product))  # type: ignore[call-arg]


@kernel
def _residuals(
    indptr: Index, split: Index, indices: Index, values: Floats, diagonal: Floats,
    q: Floats, lo: Floats, hi: Floats, x: Floats, w: Floats, absolute: float, relative: float,
) -> tuple[float, ...]:  # fmt: skip
    """The yardstick's three residuals, with the sizes that they are measured against.

    The gap is summed as xᵀr + Σ w·(a − limit), and `parts` is the same sum in magnitudes.
    """
    n = q.size
    xQx = qx = dual = dual_terms = primal = primal_error = gap = parts = mass = 0.0
    for j in range(lo.size):
        if j < n:
            high, low = _add(0.0, 0.0, diagonal[j], x[j])
            for p in range(indptr[j], split[j]):
                high, low = _add(high, low, values[p], x[indices[p]])
            Qx, terms = high + low, abs(w[j])
            for p in range(split[j], indptr[j + 1]):
                high, low = _add(high, low, -values[p], w[indices[p]])
                terms += abs(values[p] * w[indices[p]])
            high, low = _add(high, low, 1.0, q[j])
            high, low = _add(high, low, -1.0, w[j])
            r = high + low
            dual, dual_terms = max(dual, abs(r)), max(dual_terms, abs(Qx), abs(q[j]), TERMS * terms)
            xQx, qx, mass = xQx + x[j] * Qx, qx + x[j] * q[j], mass + abs(x[j] * q[j])
            gap, parts = gap + x[j] * r, parts + abs(x[j] * r)
            high, low, terms = x[j], 0.0, 0.0
        else:
            high = low = terms = 0.0
            for p in range(indptr[j], indptr[j + 1]):
                high, low = _add(high, low, values[p], x[indices[p]])
                terms += abs(values[p] * x[indices[p]])

        above, below = (high - lo[j]) + low, (high - hi[j]) + low
        if above < 0.0 or below > 0.0:
            violation, size = max(-above, below), abs(lo[j] if above < 0.0 else hi[j])
            primal = max(primal, violation)
            room = absolute + relative * max(size, TERMS * terms, 1.0 if absolute == 0.0 else 0.0)
            primal_error = max(primal_error, violation / room)

        limit, distance = (lo[j], above) if w[j] > 0.0 else (hi[j], below)
        if abs(limit) < np.inf:
            mass += abs(w[j]) * (abs(limit) + terms)
        else:
            dual, distance = max(dual, abs(w[j])), high
        gap, parts = gap + w[j] * distance, parts + abs(w[j] * distance)
    return (
        0.5 * xQx + qx, primal, primal_error, dual, dual_terms,
        gap, max(abs(xQx), abs(qx)), parts, mass + abs(xQx),
    )  # fmt: skip
