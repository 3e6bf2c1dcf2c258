"""Newton's equation Δλ + N·Δs = r for λ and s inside their cones.

In N's frame each entry has a scalar's s̄·Δλ + λ̄·Δs = c, with λ̄/s̄ an eigenvalue and λ̄s̄ = λᵀs/3.
"""

import math

from ...native.jit import inner
from ...native.routines import routine
from .block import Nonsymmetric, cone
from .scaling import find_scaling
from .shape import axes, gradient, third
from .softplus import own_barrier
from .triples import Triple, dot, load, mix, plus, store, times, turned


@routine
def update_scaling(block: Nonsymmetric) -> None:
    roots = block.work
    for c in range(block.count):
        top, alpha = cone(block, c)
        lam, s = block.lam + top, block.s + top
        root = math.sqrt(find_scaling(alpha, lam, s, block.frames + 3 * top, roots))
        for i in range(3):
            block.lam_weight[top + i], block.s_weight[top + i] = root * roots[i], root / roots[i]
        store(block.shadow + top, gradient(alpha, load(s)))
        block.own[c] = own_barrier(alpha, lam, s)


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


@routine
def cancel_curvature(block: Nonsymmetric) -> None:
    """Take −½F‴[Δs, F″⁻¹Δλ] from r. For a scalar that is Mehrotra's ΔλΔs/s."""
    for c in range(block.count):
        top, alpha = cone(block, c)
        s, d_lam = load(block.s + top), load(block.d_lam + top)
        _, _, v1, v2 = axes(alpha, s)
        along = plus(mix(dot(v1, d_lam), v1, dot(v2, d_lam), v2), dot(s, d_lam) / 3.0, s)
        r = times(-1.0, third(alpha, s, load(block.d_s + top), along))
        store(block.c + top, plus(load(block.c + top), 1.0, _as_aim(block, top, r)))
