"""Cones as linear conditions, which is how a certificate is checked and mended."""

import numpy as np
import scipy.sparse as sp

from ...native.jit import Flags, Floats
from ..layout import CANCELLED, Layout
from .exponential import CENTRE

ROUNDED = 1e-14
"""A plane's coefficient within this share of its terms is the rounding of the normal."""


def centres(cones: Layout) -> Floats:
    alpha = cones.powers
    of_power = np.column_stack((np.sqrt(1.0 + alpha), np.sqrt(2.0 - alpha), 0.0 * alpha))
    return np.where(alpha[:, None] > 0, of_power, CENTRE).ravel()


def _from_dual(alpha: Floats) -> sp.csr_array:
    """The map of the dual cones onto the cones."""
    blocks, power = np.zeros((alpha.size, 3, 3)), alpha > 0
    blocks[~power, :2, :2], blocks[:, 2, 2] = [[1.0, -1.0], [-1.0, 0.0]], 1.0
    blocks[power, 0, 0], blocks[power, 1, 1] = 1.0 / alpha[power], 1.0 / (1.0 - alpha[power])
    return sp.csr_array(sp.bsr_array((blocks, np.arange(alpha.size), np.arange(alpha.size + 1))))


@np.errstate(all="ignore")
def tangents(M: sp.csr_array, cones: Layout, v: Floats, dual: bool) -> tuple[sp.csr_array, Flags]:
    """Where its two signed entries are positive, a cone is its tangent plane.

    Otherwise it is at an edge, where a change too small to see would let in a whole half-plane.
    So there it is held to the edge's own linear conditions, and what nearly cancels must be zero.
    """
    alpha, power = cones.powers, cones.powers > 0
    M = _from_dual(alpha) @ M if dual else M
    image = (M @ v).reshape(-1, 3)
    gone = image <= CANCELLED * (abs(M) @ np.abs(v)).reshape(-1, 3)
    (x, y, z), (no_x, no_y, no_z), beta = image.T, gone.T, 1.0 - alpha
    edge = no_y | np.where(power, no_x, no_z)
    rho = np.log(np.where(power, y, z)) - np.log(np.where(power, x, y))
    of_power = alpha * np.exp(beta * rho), beta * np.exp(-alpha * rho), -np.sign(z)
    slopes = np.where(power, of_power, (-np.ones(z.size), rho - 1.0, y / z)).T
    slopes[edge] = np.where(power[edge, None], 0.0, [-1.0, 0.0, 0.0])
    normals = sp.csr_array((slopes.ravel(), np.arange(slopes.size), cones.starts))
    planes = normals @ M
    planes = planes.multiply(abs(planes) > ROUNDED * (abs(normals) @ abs(M)))
    zero = np.column_stack((power & no_x, np.where(power, no_y, edge), np.where(power, edge, no_z)))
    rows = sp.csr_array(sp.vstack((planes, M[np.flatnonzero(zero)])))
    return rows, np.arange(rows.shape[0]) < z.size


@np.errstate(all="ignore")
def into_dual_cones(y: Floats, cones: Layout) -> Floats:
    """Raise an exponential cone's second entry, and shrink a power cone's third."""
    (u, v, w), alpha, power = y.reshape(-1, 3).T, cones.powers, cones.powers > 0
    most = (u.clip(0.0) / alpha) ** alpha * (v.clip(0.0) / (1.0 - alpha)) ** (1.0 - alpha)
    curved = (u < 0) & (w > 0)
    least = np.where(curved, u * (1.0 + np.log(w) - np.log(-u)), 0.0)
    of_power = u.clip(0.0), v.clip(0.0), w.clip(-most, most)
    return np.where(power, of_power, (u * curved, np.maximum(v, least), w.clip(0.0))).T.ravel()
