"""A change of units within a cone, which evens out a lopsided one.

Modelling tools write ‖u‖² ≤ vw as the cone (v + w, v − w, 2u), whose first two entries keep the
smaller of v and w only to the larger's last digits. With a any entry of a cone's tail, the *boost*
(t + a, t − a) → ((t + a)/ρ, ρ(t − a)) maps the cone onto itself. The sum and the difference are
taken of the rows, where they are exact, and not of their values.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..cones.layout import Layout
from ..model.cones import Integers
from ..native.jit import Floats
from .kinds import NONSYMMETRIC, SEMIDEFINITE
from .stretches import stretching, wanted_stretches

LOPSIDED = 16.0
"""A boost is worth making, or changing, only by more than this factor."""

FARTHEST = 2.0**24
"""Nor is it changed by more than this at once, since the smaller side may be zero or noise."""

CERTAIN = 2.0**200
"""An exponential cone with a constant y has no such side, so it may be stretched by this much."""


class Boosts(NamedTuple):
    """For each cone the rows of t and of a, and ρ, which is a power of two.

    The first cones are those of these `powers`, and for them ρ is a stretch.
    """

    head: Integers
    axis: Integers
    rho: Floats
    powers: Floats

    def inverse(self) -> "Boosts":
        return self._replace(rho=1.0 / self.rho)

    def of(self, M: sp.csc_array | Floats) -> sp.csc_array | Floats:
        """The boosted rows, or entries."""
        M, rho = self._of_second_order(M), self.rho[: self.powers.size]
        return stretching(rho, self.powers, M.shape[0]) @ M if rho.size else M

    def unboosted(self, w: Floats) -> Floats:
        """The duals of the rows as they were, from those of the boosted rows."""
        w, rho = self._of_second_order(w), self.rho[: self.powers.size]
        return w @ stretching(rho, self.powers, w.size) if rho.size else w

    def _of_second_order(self, M: sp.csc_array | Floats) -> sp.csc_array | Floats:
        moved, count = self.rho != 1.0, M.shape[0]
        moved[: self.powers.size] = False
        head, axis, rho = self.head[moved], self.axis[moved], self.rho[moved]
        own, scale = np.ones(count), np.ones(count)
        own[axis], scale[head], scale[axis] = -1.0, 0.5 / rho, 0.5 * rho
        swap = np.ones(2 * rho.size), (np.append(head, axis), np.append(axis, head))
        mix = sp.csr_array(sp.diags_array(own) + sp.coo_array(swap, shape=(count, count)))
        return mix @ (sp.diags_array(scale) @ (mix @ M))


def evening(M: sp.csc_array, b: Floats, cones: Layout, x: Floats, before: Floats) -> Boosts:
    """The boosts that give t + a and t − a like magnitudes at x, with a the tail's largest entry.

    Only rows that cancel each other's terms make a cone lopsided. `before` is each cone's last ρ.
    """
    rows, starts, powers = sp.csr_array(M), cones.starts, cones.powers[cones.kinds == NONSYMMETRIC]
    head, s, first = starts[:-1], rows @ x + b, powers.size
    size = np.abs(s)[: starts[-1]]
    size[head] = -1.0
    axis = np.lexsort((size, head.repeat(np.diff(starts))))[starts[1:] - 1]
    plus, minus = (
        abs(rows[head] + sign * rows[axis]) @ np.abs(x) + np.abs(b[head] + sign * b[axis])
        for sign in (1.0, -1.0)
    )
    rho = towards(np.sqrt(plus / minus), before)
    rho[cones.kinds == SEMIDEFINITE] = 1.0
    farthest = np.where(
        (powers == 0) & (np.diff(rows.indptr)[head[:first] + 1] == 0), CERTAIN, FARTHEST
    )
    rho[:first] = towards(wanted_stretches(s[: 3 * first], powers), before[:first], farthest)
    return Boosts(head, axis, rho, powers)


def towards(wanted: Floats, before: Floats, farthest: Floats | float = FARTHEST) -> Floats:
    """`before`, times a power of two that takes it towards what is wanted if that is far off."""
    change = np.nan_to_num(wanted / before, nan=1.0).clip(1.0 / farthest, farthest)
    far = np.maximum(change, 1.0 / change) > LOPSIDED
    return before * np.where(far, np.exp2(np.rint(np.log2(change))), 1.0)
