"""The cones' move along a step."""

import math

from ...matrix.stacked import span
from ...native.memory import larger
from ...native.records import Reals
from ...native.routines import routine
from ..block import Move, own_rows
from ..softplus import TINY, softplus
from .algebra import THINNEST, barriers, eigenvalues, root_det, steepest, tail_dot
from .block import SecondOrder


@routine
def limit_step(block: SecondOrder, d_lam: Reals, d_s: Reals, longest: Move) -> None:
    dual, primal = 1.0 / longest.dual, 1.0 / longest.primal
    for c in range(block.count):
        top, k = span(block, c)
        dual = larger(dual, steepest(block.lam + top, d_lam + (block.first + top), k))
        primal = larger(primal, steepest(block.s + top, d_s + (block.first + top), k))
    longest.dual, longest.primal = 1.0 / dual, 1.0 / primal


@routine
def _retract(lam: Reals, s: Reals, floor: float, k: int) -> float:
    """Along the axis of v = λ − s a cone is two scalars. Each keeps its barrier or the floor."""
    squares = lam_along = s_along = 0.0
    for i in range(1, k):
        v = lam[i] - s[i]
        squares, lam_along, s_along = squares + v * v, lam_along + v * lam[i], s_along + v * s[i]
    norm = math.sqrt(squares)
    per_norm = 1.0 / larger(norm, TINY)
    lam_along, s_along, head = lam_along * per_norm, s_along * per_norm, lam[0] - s[0]
    mu_1 = larger(larger(lam[0] + lam_along, 0.0) * larger(s[0] + s_along, 0.0), floor)
    mu_2 = larger(larger(lam[0] - lam_along, 0.0) * larger(s[0] - s_along, 0.0), floor)
    (lam_1, s_1), (lam_2, s_2) = softplus(head + norm, mu_1), softplus(head - norm, mu_2)
    lam[0], s[0] = 0.5 * (lam_1 + lam_2), 0.5 * (s_1 + s_2)
    for i in range(1, k):
        half = 0.5 * (lam[i] - s[i]) * per_norm
        lam[i], s[i] = (lam_1 - lam_2) * half, (s_1 - s_2) * half
    return 0.5 * (mu_1 + mu_2)


@routine
def try_move(block: SecondOrder, move: Move) -> float:
    """A cone whose lower barrier falls too far keeps its v = λ − s and takes the floor.

    The floor is never above that barrier before the step.
    """
    total = 0.0
    for i in own_rows(block):
        block.new_lam[i] = block.lam[i] + move.dual * block.d_lam[i]
        block.new_s[i] = block.s[i] + move.primal * block.d_s[i]
    for c in range(block.count):
        top, k = span(block, c)
        lam, s, xi = block.new_lam + top, block.new_s + top, block.scaled + top
        product = lam[0] * s[0] + tail_dot(lam, s, k)
        if move.floor:
            own = min(move.floor, barriers(xi[0] * xi[0] + tail_dot(xi, xi, k), block.det[c])[1])
            inside = min(eigenvalues(lam, k)[1], eigenvalues(s, k)[1]) > 0.0
            if not (inside and barriers(product, root_det(lam, k) * root_det(s, k))[1] >= own):
                product = _retract(lam, s, own, k)
        total += product
    return total


@routine
def keep_trial(block: SecondOrder, move: Move) -> None:
    """Rounding must not leave the point outside."""
    for c in range(block.count):
        top, k = span(block, c)
        for v in (block.new_lam + top, block.new_s + top):
            v[0] = larger(v[0], (1.0 + THINNEST) * math.sqrt(tail_dot(v, v, k)))
