"""A squared distance from a matrix variable, which `schur.py` eliminates with that variable.

Such a cost gives every entry of the cone the same stiffness c. Beside the cone's own X ↦ D·PXP, the
sum is diagonal in the eigenvectors of P, so it is inverted at the cost of a product.

Modelling tools put the cost on a *leaf*: a variable that one equality ties to the entry's. The two
together are a *spring*, which is first folded into the diagonal of the entry's variable.
"""

import math

from ..cones.congruences import Congruences, G, matrix_of, rows_of
from ..linalg.lapack import syevd
from ..linalg.symmetric import congruence, minus_upper, mirror, packed_size, transpose
from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.memory import fill, largest
from ..native.records import Ints, Reals, Record, record
from ..native.routines import routine

PER_ROW = 5
"""A cone's eigenvectors, their transpose and the inverse's diagonal take so many numbers a row."""


@record
class Distances(Record):
    has: Ints  # whether each cone has one
    inverses: Reals
    indices: Ints  # scratch
    springs: int
    row: Ints  # of each spring
    leaf: Ints  # and the places in K's values of that row's two entries
    anchor: Ints


@inner
def _spring(
    own: Distances, K: Stacked, scale: Reals, diagonal: Reals, s: int
) -> tuple[float, float, float]:
    """Its row's entries for the anchor and the leaf, and minus its diagonal without the leaf."""
    i, leaf = own.row[s], K.indices[own.leaf[s]]
    a = scale[i] * K.values[own.anchor[s]] * scale[K.indices[own.anchor[s]]]
    b = scale[i] * K.values[own.leaf[s]] * scale[leaf]
    return a, b, b * b / diagonal[leaf] - diagonal[i]


@routine
def fold_diagonal(own: Distances, K: Stacked, scale: Reals, diagonal: Reals) -> None:
    for s in range(own.springs):
        a, _, give = _spring(own, K, scale, diagonal, s)
        diagonal[K.indices[own.anchor[s]]] += a * a / give


@routine
def fold_rhs(own: Distances, K: Stacked, scale: Reals, diagonal: Reals, rhs: Reals) -> None:
    for s in range(own.springs):
        (a, b, give), i, leaf = (
            _spring(own, K, scale, diagonal, s),
            own.row[s],
            K.indices[own.leaf[s]],
        )
        rhs[i] -= b * rhs[leaf] / diagonal[leaf]
        rhs[K.indices[own.anchor[s]]] += a * rhs[i] / give


@routine
def unfold(
    own: Distances, K: Stacked, scale: Reals, diagonal: Reals, rhs: Reals, out: Reals
) -> None:
    """Find each spring's two unknowns from its anchor's, and the folded right side."""
    for s in range(own.springs):
        (a, b, give), i, leaf = (
            _spring(own, K, scale, diagonal, s),
            own.row[s],
            K.indices[own.leaf[s]],
        )
        out[i] = (a * out[K.indices[own.anchor[s]]] - rhs[i]) / give
        out[leaf] = (rhs[leaf] - b * out[i]) / diagonal[leaf]


@inner
def _parts(own: Distances, frames: Congruences, c: int) -> tuple[Reals, Reals, Reals]:
    row, _, k = rows_of(frames, c)
    vectors = own.inverses + PER_ROW * (row - frames.first)
    return vectors, vectors + k * k, vectors + 2 * k * k


@routine
def invert(own: Distances, frames: Congruences, c: int, D: float, stiffness: float) -> None:
    """Prepare `times_inverse` for cone c, whose distance has this stiffness."""
    (vectors, transposed, inverse), k = _parts(own, frames, c), rows_of(frames, c)[2]
    values, root = frames.work, matrix_of(frames, c, G)
    minus_upper(root, root, k, vectors, k)
    mirror(vectors, k)
    if not largest(vectors, k * k) < math.inf or syevd(k, vectors, values, values + k, own.indices):
        fill(values, math.nan, k)
    transpose(vectors, transposed, k)
    for j in range(k):
        for i in range(j + 1):
            inverse[packed_size(j) + i] = 1.0 / (stiffness + D * abs(values[i] * values[j]))


@routine
def times_inverse(own: Distances, frames: Congruences, c: int, v: Reals) -> None:
    """The packed V becomes the X with cX + D·PXP = V."""
    (vectors, transposed, inverse), (_, size, k) = _parts(own, frames, c), rows_of(frames, c)
    congruence(transposed, v, frames.work, k)
    for p in range(size):
        v[p] *= inverse[p]
    congruence(vectors, v, frames.work, k)
