"""What `relax` must know of each kind of cone: a way in, and the ray that a dual exposes."""

import numpy as np

from ..model.cones import Cones
from ..model.packing import packed_identity
from ..native.jit import Floats

INWARDS = {"second_order": (1.0, 0.0), "exponential": (-1.0, 1.0, 1.0), "power": (1.0, 1.0, 0.0)}
"""How each kind's interior direction e begins. The rest of it is zero. A matrix's is I."""


def _heads(cones: Cones, kind: str) -> np.ndarray:
    kinds = np.array(cones.kinds or "second_order")
    return cones.starts[:-1][np.broadcast_to(kinds == kind, cones.sizes.shape)]


def inwards(cones: Cones) -> Floats:
    """Every cone's e, end to end."""
    e = np.zeros(cones.b.size)
    for kind, entries in INWARDS.items():
        for place in np.flatnonzero(entries):
            e[_heads(cones, kind) + place] = entries[place]
    for k in np.flatnonzero(cones.are_semidefinite()):
        e[cones.starts[k] : cones.starts[k + 1]] = packed_identity(cones.sizes[k])
    return e


@np.errstate(all="ignore")
def exposed(cones: Cones, dual: Floats) -> Floats:
    """For each cone a point of its surface, which is orthogonal to a dual on the dual's surface.

    It is not finite where that dual exposes a face that is flat already.
    """
    rays, heads = -dual, _heads(cones, "second_order")
    rays[heads] = dual[heads]
    u, v, _ = dual[at := _heads(cones, "exponential") + np.arange(3)[:, None]]
    rays[at] = 1.0 - v / u, np.ones(u.size), np.exp(1.0 - v / u)
    if (alpha := cones.powers) is not None:
        u, v, w = dual[at := _heads(cones, "power") + np.arange(3)[:, None]]
        x, y = alpha / u, (1.0 - alpha) / v
        rays[at] = x, y, -np.sign(w) * x**alpha * y ** (1.0 - alpha)
    return rays / np.maximum.reduceat(np.abs(rays), cones.starts[:-1]).repeat(cones.sizes)
