"""Newton's equation Δλ + N·Δs = r for λ and s inside their cones.

In N's frame each entry has a scalar's s̄·Δλ + λ̄·Δs = c, with λ̄/s̄ an eigenvalue and λ̄s̄ = λᵀs/3.
"""

import math

from ...native.jit import inner
from ...native.routines import routine
from ..softplus import TINY
from .block import Nonsymmetric, cone
from .scaling import barrier_of, find_scaling
from .shape import axes, gradient, third
from .triples import Triple, dot, load, mix, plus, store, times, turned, turned_back

SPREAD = math.sqrt(2.0 / 3.0)
"""Of three barriers, one differs from their mean by at most this share of the differences' norm."""

HIGH = 3.0
"""A corrector draws each barrier to between the target and this many times that."""


@routine
def update_scaling(block: Nonsymmetric) -> None:
    roots = block.work
    for c in range(block.count):
        top, alpha = cone(block, c)
        lam, s = block.lam + top, block.s + top
        block.own[c] = find_scaling(alpha, lam, s, block.frames + 3 * top, roots)
        root = math.sqrt(barrier_of(load(lam), load(s))[0])
        for i in range(3):
            block.lam_weight[top + i], block.s_weight[top + i] = root * roots[i], root / roots[i]
        store(block.shadow + top, gradient(alpha, load(s)))


@inner
def _as_aim(block: Nonsymmetric, top: int, r: Triple) -> Triple:
    (a, b, c), weight = turned(block.frames + 3 * top, r), block.s_weight + top
    return weight[0] * a, weight[1] * b, weight[2] * c


@routine
def aim_at(block: Nonsymmetric, target: float) -> None:
    """Set c for r = target·λ̃ − λ."""
    for c in range(block.count):
        top = block.start[c] + 0
        r = mix(target, load(block.shadow + top), -1.0, load(block.lam + top))
        store(block.c + top, _as_aim(block, top, r))


@inner
def _second_order_term(block: Nonsymmetric, c: int, v1: Triple, v2: Triple) -> Triple:
    """−½F‴[Δs, F″⁻¹Δλ]. For a scalar that is ΔλΔs/s."""
    top, alpha = cone(block, c)
    s, d_lam = load(block.s + top), load(block.d_lam + top)
    along = plus(mix(dot(v1, d_lam), v1, dot(v2, d_lam), v2), dot(s, d_lam) / 3.0, s)
    return third(alpha, s, load(block.d_s + top), along)


@inner
def _add_to_aim(block: Nonsymmetric, top: int, r: Triple) -> None:
    store(block.c + top, plus(load(block.c + top), 1.0, _as_aim(block, top, r)))


@routine
def cancel_curvature(block: Nonsymmetric) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        _, _, v1, v2 = axes(alpha, load(block.s + top))
        _add_to_aim(block, top, times(-1.0, _second_order_term(block, c, v1, v2)))


@inner
def _push(barrier: float, target: float) -> float:
    return max(max(target, min(barrier, HIGH * target)) - barrier, -HIGH * target)


@routine
def recentre(block: Nonsymmetric, alpha: float, target: float) -> None:
    """After a step of α, λ + N·Δs plus the second-order term should be a multiple of λ̃.

    Its parts along λ̃ and across it give two barriers, as a second-order cone's eigenvalues do.
    """
    for c in range(block.count):
        top, power = cone(block, c)
        s, weight, frame = load(block.s + top), block.s_weight + top, block.frames + 3 * top
        p1, p2, v1, v2 = axes(power, s)
        aim = block.c + top
        r = turned_back(frame, (aim[0] / weight[0], aim[1] / weight[1], aim[2] / weight[2]))
        r = plus(r, alpha, _second_order_term(block, c, v1, v2))
        r = plus(load(block.lam + top), alpha, r)
        mean, first, second = dot(r, s) / 3.0, dot(r, v1), dot(r, v2)
        spread = SPREAD * math.sqrt(first * first + second * second)
        a, b = _push(mean + spread, target), _push(mean - spread, target)
        if a or b:
            share = 0.5 * (a - b) / max(spread, TINY)
            r = mix(0.5 * (a + b), load(block.shadow + top), share, mix(first, p1, second, p2))
            _add_to_aim(block, top, r)
