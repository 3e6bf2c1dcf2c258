"""The cones' move along a step."""

import numpy as np

from ...native.jit import inner
from ...native.records import Reals
from ...native.routines import routine
from ..block import Move, own_rows
from .block import Nonsymmetric, cone
from .boundary import reach
from .scaling import is_central
from .shape import nudged
from .triples import dot, load, store

NEIGHBOURHOOD, KEPT = 0.2, 0.9
"""A cone's own barrier stays above the first share of the mean, or the second of what it was."""

OF_FLOOR = 0.3
"""Where other cones are retracted to a floor, these must stay above this share of it."""


@routine
def limit_step(block: Nonsymmetric, d_lam: Reals, d_s: Reals, longest: Move) -> None:
    dual, primal, work = longest.dual, longest.primal, block.work
    for c in range(block.count):
        top, alpha = cone(block, c)
        k = block.first + top
        dual = reach(alpha, load(block.lam + top), load(d_lam + k), True, dual, work)
        primal = reach(alpha, load(block.s + top), load(d_s + k), False, primal, work)
    longest.dual, longest.primal = dual, primal


@inner
def _ends_central(block: Nonsymmetric, c: int, least: float) -> bool:
    top, alpha = cone(block, c)
    return is_central(alpha, block.new_lam + top, block.new_s + top, least) != 0


@routine
def try_move(block: Nonsymmetric, move: Move) -> float:
    """These cones are not retracted: that costs more iterations than it saves."""
    total = 0.0
    for i in own_rows(block):
        block.new_lam[i] = block.lam[i] + move.dual * block.d_lam[i]
        block.new_s[i] = block.s[i] + move.primal * block.d_s[i]
    for c in range(block.count):
        top, floor = block.start[c] + 0, OF_FLOOR * min(move.floor, block.own[c])
        if floor and not _ends_central(block, c, floor):
            return np.inf
        total += dot(load(block.new_lam + top), load(block.new_s + top))
    return total


@routine
def strays(block: Nonsymmetric, move: Move) -> int:
    """The scaling is only good near the central path. A cone that is far off may not go further."""
    for turn in range(block.count):
        c = (block.stray + turn) % block.count
        if not _ends_central(block, c, min(NEIGHBOURHOOD * move.barrier, KEPT * block.own[c])):
            block.stray = c
            return 1
    return 0


@routine
def keep_trial(block: Nonsymmetric, move: Move) -> None:
    """Rounding must not leave the point outside."""
    for c in range(block.count):
        top, alpha = cone(block, c)
        store(block.new_lam + top, nudged(alpha, load(block.new_lam + top), True))
        store(block.new_s + top, nudged(alpha, load(block.new_s + top), False))
