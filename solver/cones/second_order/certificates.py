"""Cones as linear conditions, which is how a certificate is checked and mended."""

import numpy as np
import scipy.sparse as sp

from ...native.jit import Flags, Floats
from ..layout import CANCELLED, Layout

ON_SURFACE, UNSEEN = 1e-9, 1e-4
"""With t − ‖u‖ below the first share of t, an entry of u below the second must be zero too.

It changes ‖u‖ only by its square, so rounding would let it pass, and it may be all that proves.
"""


def centres(cones: Layout) -> Floats:
    e = np.zeros(cones.starts[-1])
    e[cones.starts[:-1]] = 1.0
    return e


def tangents(M: sp.csr_array, cones: Layout, v: Floats, dual: bool) -> tuple[sp.csr_array, Flags]:
    """The cone is its own dual.

    A cone's row (1, −u/‖u‖)·M gives t − ‖u‖. That cannot steer to a tip or an edge, so entries that
    nearly cancel are to be zero as well.
    """
    image, heads, sizes = M @ v, cones.starts[:-1], cones.sizes
    tails = image.copy()
    tails[heads] = 0.0
    norms = np.sqrt(np.add.reduceat(tails * tails, heads)).repeat(sizes)
    slopes = -np.divide(tails, norms, out=np.zeros(tails.size), where=norms > 0)
    slopes[heads] = 1.0
    planes = sp.csr_array((slopes, np.arange(slopes.size), cones.starts)) @ M
    t = image[heads].repeat(sizes)
    unseen = np.where(t - norms < ON_SURFACE * t, UNSEEN * t, 0.0)
    cancelled = np.flatnonzero(np.abs(image) < np.maximum(CANCELLED * (abs(M) @ np.abs(v)), unseen))
    rows = sp.csr_array(sp.vstack((planes, M[cancelled])))
    return rows, np.arange(rows.shape[0]) < heads.size


def into_dual_cones(y: Floats, cones: Layout) -> Floats:
    """Raise each t to ‖u‖."""
    tails, heads = y.copy(), cones.starts[:-1]
    tails[heads] = 0.0
    tails[heads] = np.maximum(y[heads], np.sqrt(np.add.reduceat(tails * tails, heads)))
    return tails
