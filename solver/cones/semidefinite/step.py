"""The cones' move along a step, which is the last one that was expanded."""

import math

from ...linalg.symmetric import is_definite, unpack
from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from ..block import Move, own_rows
from .block import Semidefinite, cone, own
from .lanczos import least_eigenvalue

NEAREST = 0.85
"""While other cones are retracted, these go at most this share of the way to their surface."""


@routine
def _longest(block: Semidefinite, step: Reals) -> float:
    """It is read off where the point is I, and is at most 2."""
    least = -0.5
    for c in range(block.count):
        top, _, k = cone(block, c)
        a, roots, d = block.work, block.work + k * k, own(block, block.scaled, top)
        unpack(own(block, step, top), a, k)
        for i in range(k):
            roots[i] = 1.0 / math.sqrt(d[i])
        for j in range(k):
            for i in range(k):
                a[j * k + i] *= roots[i] * roots[j]
        least = least_eigenvalue(a, roots, k, least)
    return -1.0 / least


@inner
def find_longest(block: Semidefinite) -> None:
    block.longest_lam = _longest(block, block.framed_d_lam)
    block.longest_s = _longest(block, block.framed_d_s)


@inner
def limit_step(block: Semidefinite, d_lam: Reals, d_s: Reals, longest: Move) -> None:
    longest.dual = min(longest.dual, block.longest_lam)
    longest.primal = min(longest.primal, block.longest_s)


@routine
def try_move(block: Semidefinite, move: Move) -> float:
    """These cones are not retracted, and let others be only while they stay well inside."""
    if move.floor and max(move.dual / block.longest_lam, move.primal / block.longest_s) > NEAREST:
        return math.inf
    total = 0.0
    for i in own_rows(block):
        block.new_lam[i] = lam = block.lam[i] + move.dual * block.d_lam[i]
        block.new_s[i] = s = block.s[i] + move.primal * block.d_s[i]
        total += lam * s
    return math.inf if move.floor and strays(block, move) else total


@routine
def strays(block: Semidefinite, move: Move) -> int:
    """The longest step was an estimate, so Cholesky's test has the last word."""
    for c in range(block.count):
        top, _, k = cone(block, c)
        for v in (block.new_lam + top, block.new_s + top):
            if not is_definite(v, block.work, k):
                return 1
    return 0
