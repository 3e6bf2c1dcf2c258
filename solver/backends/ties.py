"""A norm of a matrix variable's entries, folded into a distance and one dense coupling.

In its frame, a large second-order cone has a variable of its own, the *hub*, and one weight for all
its rows but the first two. Such a row is a *tie* if it holds just the hub and an entry's variable,
the *anchor*. Eliminating the tie stiffens the anchor, and couples it to the hub.
"""

from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.memory import copy
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine


@record
class Ties(Record):
    count: int
    anchor: Ints  # the places in K's values of each tie's entries in those two columns
    hub: Ints
    folded: Stacked  # K, with the coupling in those places. Its columns are not sorted.


@inner
def _tie(own: Ties, K: Stacked, scale: Reals, t: int) -> tuple[int, int, int, float, float]:
    """Its row, its anchor and its hub, and its scaled entries for those two."""
    p, q = own.anchor[t], own.hub[t]
    i, anchor, hub = K.indices[p], own.folded.indices[q], own.folded.indices[p]
    a, h = scale[i] * K.values[p] * scale[anchor], scale[i] * K.values[q] * scale[hub]
    return i, anchor, hub, a, h


@routine
def fold_ties(own: Ties, K: Stacked, scale: Reals, diagonal: Reals) -> None:
    values = own.folded.values
    copy(K.values, values, K.indptr[K.size])
    for t in range(own.count):
        (i, anchor, hub, a, h), p, q = _tie(own, K, scale, t), own.anchor[t], own.hub[t]
        diagonal[anchor] -= a * a / diagonal[i]
        diagonal[hub] -= h * h / diagonal[i]
        values[p] = values[q] = -K.values[p] * K.values[q] * scale[i] ** 2 / diagonal[i]


@routine
def fold_ties_rhs(own: Ties, K: Stacked, scale: Reals, diagonal: Reals, rhs: Reals) -> None:
    for t in range(own.count):
        i, anchor, hub, a, h = _tie(own, K, scale, t)
        rhs[anchor] -= a * rhs[i] / diagonal[i]
        rhs[hub] -= h * rhs[i] / diagonal[i]


@routine
def unfold_ties(
    own: Ties, K: Stacked, scale: Reals, diagonal: Reals, rhs: Reals, out: Reals
) -> None:
    for t in range(own.count):
        i, anchor, hub, a, h = _tie(own, K, scale, t)
        out[i] = (rhs[i] - a * out[anchor] - h * out[hub]) / diagonal[i]
