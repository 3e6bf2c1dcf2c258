"""An estimate, from above, of a symmetric matrix's least eigenvalue."""

import math

from ...matrix.products import dots
from ...native.jit import inner
from ...native.memory import add, dot
from ...native.records import Reals
from ...native.routines import routine

STEPS, HALVINGS = 20, 14


@routine
def least_eigenvalue(a: Reals, work: Reals, k: int, ceiling: float) -> float:
    """Or else `ceiling`, which is negative, if that is less. It is exact up to order `STEPS`."""
    alpha, beta, overlaps, basis = work, work + STEPS, work + 2 * STEPS, work + 3 * STEPS
    for i in range(k):
        basis[i] = (i * i * 0.618034 + i * 0.414214) % 1.0 - 0.37
    norm, size, steps = math.sqrt(dot(basis, basis, k)), 0.0, 0
    while steps < min(k, STEPS) and norm > 1e-10 * size:
        v, image = basis + steps * k, basis + (steps + 1) * k
        for i in range(k):
            v[i] /= norm
        dots(a, k, k, k, v, image)
        alpha[steps], beta[steps] = dot(v, image, k), norm if steps else 0.0
        add(image, -alpha[steps], v, k)
        if steps:
            add(image, -norm, v + -k, k)
        dots(basis, k, steps + 1, k, image, overlaps)
        for earlier in range(steps + 1):
            add(image, -overlaps[earlier], basis + earlier * k, k)
        norm = math.sqrt(dot(image, image, k))
        size, steps = max(size, abs(alpha[steps]) + beta[steps] + norm), steps + 1
    if _is_below_all(ceiling, alpha, beta, steps):
        return ceiling
    low, high = size, -ceiling
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _is_below_all(-middle, alpha, beta, steps) else (low, middle)
    return -low


@inner
def _is_below_all(value: float, alpha: Reals, beta: Reals, count: int) -> bool:
    """Whether the tridiagonal matrix has no eigenvalue up to this value."""
    pivot = 1.0
    for i in range(count):
        pivot = alpha[i] - value - beta[i] * beta[i] / pivot
        if not pivot > 0.0:
            return False
    return True
