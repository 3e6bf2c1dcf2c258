"""Ruiz equilibration. Every factor is a power of two, so scaling adds no rounding error."""

import math

import numpy as np

from solver.jit import Floats, Index, kernel, simd_kernel
from solver.prepare.stacked import Stacked
from solver.tune import T

PASSES = 10
BALANCED = 2.0
"""Passes stop once every column's largest entry is within this factor of 1."""


def equilibrate(data: Stacked, shrink_cost: bool) -> tuple[Floats, float]:
    """Scale `data` in place and return (unit, cost).

    In the user's terms an activity is its scaled value times `unit`, a multiplier its scaled value
    over `cost · unit`, and the objective its scaled value over `cost`.
    """
    unit = np.ones(data.size)
    cost = _equilibrate(*data, shrink_cost, unit, np.empty(data.size), T("qw", 0.01), T("bal", 2.0))
    return unit, cost


@simd_kernel
def _ruiz(
    indptr: Index, split: Index, indices: Index, values: Floats, diagonal: Floats,
    cost: float, d: Floats, norm: Floats, balanced: float
) -> None:  # fmt: skip
    """Move d until each column of diag(d)·[cost·Q, Aᵀ; A, 0]·diag(d) has largest entry near 1."""
    for _ in range(PASSES):
        worst = 1.0
        for j in range(d.size):
            of_q = abs(diagonal[j]) * d[j] if j < diagonal.size else 0.0
            largest = cost * of_q
            for p in range(split[j], indptr[j + 1]):
                largest = max(largest, abs(values[p]) * d[indices[p]])
            norm[j] = largest * d[j] if largest > 0.0 else 1.0
            worst = max(worst, norm[j], 1.0 / norm[j])
        if worst <= balanced:
            break
        for j in range(d.size):
            d[j] /= math.sqrt(norm[j])


@kernel
def _power_of_two(value: float) -> float:
    """The nearest one, kept far from overflow."""
    return math.ldexp(1.0, max(-200, min(200, math.frexp(value * math.sqrt(0.5))[1])))


@kernel
def _equilibrate(
    indptr: Index, split: Index, indices: Index, values: Floats, diagonal: Floats,
    q: Floats, lo: Floats, hi: Floats, shrink_cost: bool, d: Floats, norm: Floats, qw, balanced
) -> float:  # fmt: skip
    """Q is semidefinite, so |Qᵢⱼ| ≤ √(QᵢᵢQⱼⱼ) and its diagonal can speak for all of it."""
    n, size = q.size, 0.0
    for j in range(n):
        size = max(size, abs(q[j]), abs(diagonal[j]))
    cost = 1.0 / size if size > 0.0 and (size < 1.0 or shrink_cost) else 1.0
    cost = _power_of_two(cost)
    _ruiz(indptr, split, indices, values, diagonal, cost * qw, d, norm, balanced)
    for j in range(d.size):
        d[j] = _power_of_two(d[j])
    for j in range(d.size):
        for p in range(indptr[j], split[j]):
            values[p] *= cost * d[j] * d[indices[p]]
        for p in range(split[j], indptr[j + 1]):
            values[p] *= d[j] * d[indices[p]]
    for j in range(d.size):
        if j < n:
            diagonal[j] *= cost * d[j] * d[j]
            q[j] *= cost * d[j]
        else:
            d[j] = 1.0 / d[j]
        lo[j] /= d[j]
        hi[j] /= d[j]
    return cost
