"""The interface to every backend.

A backend solves with diag(scale)·K·diag(scale) + diag(diagonal). Regularisation and refinement are
the caller's, so a solution may be approximate.
"""

from ..linalg import numeric, triangular
from ..linalg.factors import Factors
from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.records import Reals, Record, record
from ..native.routines import routine
from .dense import Dense, prepare_dense, solve_with_dense
from .minres import Minres, prepare_minres, solve_minres
from .schur import Schur, prepare_schur, solve_schur

DENSE, SPARSE, KRYLOV, SCHUR = range(4)


@record
class Work(Record):
    """The work of one solve so far, and the time it may take."""

    started: float
    deadline: float
    factorizations: int
    krylov_iterations: int


@record
class Backend(Record):
    kind: int
    single: bool  # whether it computes in float32
    solves_per_preparation: float  # what `prepare` costs, counted in solves
    work: Work
    dense: Dense
    sparse: Factors
    minres: Minres
    schur: Schur  # which keeps its factors in `sparse`


@inner
def use_dense(backend: Backend, K: Stacked) -> None:
    """A solve streams the factors and A twice; a factorization runs six times as fast."""
    n, rows = K.n, K.size - K.n
    backend.kind, backend.single = DENSE, False
    backend.solves_per_preparation = n * n * (rows + n / 3) / (12.0 * n * (2 * rows + n) + 2e3)


@routine
def prepare(backend: Backend, K: Stacked, scale: Reals, diagonal: Reals, floor: float) -> int:
    """Take a new matrix. No pivot need be smaller than `floor`. Counts the pivots replaced."""
    if backend.kind == KRYLOV:
        prepare_minres(backend.minres, K, scale, diagonal)
        return 0
    backend.work.factorizations += 1
    if backend.kind == DENSE:
        return prepare_dense(backend.dense, K, scale, diagonal, floor)
    if backend.kind == SCHUR:
        return prepare_schur(backend.schur, backend.sparse, K, scale, diagonal, floor)
    return numeric.factorize(backend.sparse, scale, diagonal, floor)


@routine
def solve(backend: Backend, K: Stacked, rhs: Reals, out: Reals, weight: Reals) -> None:
    """A Krylov backend aims for a residual with |weight·residual| ≤ 1 in every entry."""
    if backend.kind == DENSE:
        solve_with_dense(backend.dense, K, rhs, out)
    elif backend.kind == SPARSE:
        triangular.solve(backend.sparse, rhs, out)
    elif backend.kind == SCHUR:
        solve_schur(backend.schur, backend.sparse, K, rhs, out)
    else:
        work = backend.work
        work.krylov_iterations += solve_minres(backend.minres, K, rhs, out, weight, work.deadline)
