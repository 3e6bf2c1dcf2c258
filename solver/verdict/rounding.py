"""Chooses how a solution is rounded, when the gap is asked for below the objective's last digit.

Rounding an exact solution to float64 alone leaves a gap near 1e-16 of the objective. The gap is one
number, linear in each entry of x and of the duals, so moving a few of them by much less than the
other two tolerances can cancel it.
"""

import numpy as np

from solver.jit import Floats
from solver.prepare.stacked import Stacked

MOVES = 1000


def close_gap(
    whole: Stacked, x: Floats, w: Floats, gap: float,
    gap_room: float, primal_room: float, dual_room: float,
) -> tuple[Floats, Floats] | None:  # fmt: skip
    """(x, w) with a smaller gap, no move using over half of a room; None if there is none."""
    n, K = whole.n, whole.off_diagonal()
    reach = np.maximum(_column_maxima(whole), 1.0)
    reach[:n] = np.maximum(reach[:n], np.abs(whole.diagonal))
    Qx = (K @ np.append(x, np.zeros(whole.size - n)))[:n] + whole.diagonal * x

    values = np.concatenate((x, w))
    slope = np.concatenate((2.0 * Qx + whole.q, -np.where(w > 0, whole.lo, whole.hi)))
    keeps_bounds = 0.5 * np.minimum(x - whole.lo[:n], whole.hi[:n] - x)
    keeps_sign = np.where(whole.lo == whole.hi, np.inf, 0.5 * np.abs(w))
    free = np.concatenate((
        np.minimum(0.5 * min(primal_room, dual_room) / reach[:n], keeps_bounds),
        np.minimum(0.5 * dual_room / reach, keeps_sign),
    ))  # fmt: skip
    usable = np.flatnonzero(np.isfinite(slope) & (slope != 0) & (free > np.spacing(np.abs(values))))

    left = gap
    for j in usable[np.argsort(-np.abs(slope[usable]) * free[usable])][:MOVES]:
        moved = values[j] + max(-free[j], min(-left / slope[j], free[j]))
        left += (moved - values[j]) * slope[j]
        values[j] = moved
        if abs(left) <= 0.01 * gap_room:
            break
    return (values[:n], values[n:]) if abs(left) < max(0.5 * abs(gap), gap_room) else None


def _column_maxima(whole: Stacked) -> Floats:
    largest, filled = np.zeros(whole.size), np.flatnonzero(np.diff(whole.indptr))
    starts = whole.indptr[filled].astype(np.intp)
    largest[filled] = np.maximum.reduceat(np.abs(whole.values), starts)
    return largest
