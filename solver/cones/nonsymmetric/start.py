"""The cones' part of a starting point."""

from ...matrix.stacked import Stacked
from ...native.records import Reals
from ...native.routines import routine
from ..block import WEIGHTLESS, Depths
from .block import Nonsymmetric, cone
from .boundary import depth
from .shape import centre, gradient, is_inside
from .softplus import cone_softplus
from .surface import decompose
from .triples import load, plus, set_identity, store, times


@routine
def weigh_start(block: Nonsymmetric, K: Stacked, far: float, nearest: Reals) -> None:
    """The weights are equal, so any frame will do."""
    for c in range(block.count):
        top, alpha = cone(block, c)
        b, out = times(-1.0, load(K.lo + (K.linear + top))), nearest + (K.linear + top)
        weight = WEIGHTLESS if is_inside(alpha, plus(b, -far, centre(alpha)), False) else 1.0
        store(block.lam_weight + top, (weight, weight, weight))
        store(block.s_weight + top, (1.0, 1.0, 1.0))
        set_identity(block.frames + 3 * top)
        store(block.work, b)
        decompose(alpha, out, block.work)


@routine
def find_depths(block: Nonsymmetric, depths: Depths) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        lam, s = load(block.lam + top), load(block.s + top)
        if block.lam_weight[top] == WEIGHTLESS and is_inside(alpha, s, False):
            store(block.lam + top, (0.0, 0.0, 0.0))
            store(block.new_lam + top, (0.0, 0.0, 0.0))
        else:
            store(block.new_lam + top, centre(alpha))
            depths.lam = depth(alpha, lam, True, depths.lam, block.work)
            depths.s, depths.degree = (
                depth(alpha, s, False, depths.s, block.work),
                depths.degree + 3,
            )


@routine
def centre_idle(block: Nonsymmetric, shift: float, mu: float) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        if not block.new_lam[top]:
            store(block.s + top, plus(load(block.s + top), shift, centre(alpha)))
            store(block.lam + top, times(mu, gradient(alpha, load(block.s + top))))


@routine
def start_warm(block: Nonsymmetric, K: Stacked, w: Reals, mu: float) -> None:
    for c in range(block.count):
        top, alpha = cone(block, c)
        store(block.lam + top, load(w + (K.linear + top)))
        cone_softplus(alpha, block.lam + top, block.s + top, mu, block.work)
