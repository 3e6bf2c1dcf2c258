"""Accurate solves with a Newton matrix that may be singular.

The backend holds H + Δ, with Δ the regularisation. Δ·(H + Δ)⁻¹·b is then the part of b that lies in
H's null space, which no solution can meet.
"""

from ..matrix.stacked import Stacked
from ..native.jit import inner
from ..native.memory import copy, fill, largest
from ..native.records import Reals
from ..native.routines import routine
from ..newton.kkt import RETRIES, KktSolver, estimate, prepare, solve
from ..newton.outright import give_solution, take_rhs
from ..newton.system import NewtonSystem
from ..prepare.form import Form

NOT_UNIQUE, DEPENDENT = 1, 2
"""Flags for a null space among the variables, and among the rows."""

IN_NULL_SPACE = 1e-3
"""A probe that has this share of an entry there shows that there is one."""

ACCURACY, UNMET = 1e-14, 1e-6
"""A solve aims to leave the first share of its right side, and has failed above the second."""

FIRM, PROJECTIONS = 1e-8, 3
"""A singular matrix gets this regularisation, and its null space is taken out so many times."""


@inner
def _null_part(kkt: KktSolver, n: int, j: int) -> float:
    shifts = kkt.regularisation
    return kkt.solution[j] * (shifts.rho.applied if j < n else -shifts.delta.applied)


@inner
def _take(system: NewtonSystem, form: Form, v: Reals, accuracy: float) -> float:
    """Make v the right side. Returns its largest entry, as the matrix sees it."""
    kkt, K = system.kkt, system.framed.K
    copy(v, kkt.rhs, form.data.size)
    size = take_rhs(system, form)
    fill(kkt.weight, 1.0 / (accuracy * size + 1e-300), K.size)
    return size


@routine
def _null_spaces(kkt: KktSolver, K: Stacked, least: float) -> int:
    flags = 0
    estimate(kkt, K)
    for j in range(K.size):
        if not abs(_null_part(kkt, K.n, j)) <= least:
            flags |= NOT_UNIQUE if j < K.n else DEPENDENT
    return flags


@routine
def find_singular(system: NewtonSystem, form: Form, probe: Reals) -> int:
    """By a right side that has no pattern. An empty row, such as pads a cone, is left out."""
    K = form.data
    for j in range(K.size):
        is_empty = (
            j >= K.n and largest(K.values + K.indptr[j], K.indptr[j + 1] - K.indptr[j]) == 0.0
        )
        probe[j] = 0.0 if is_empty else (j * j * 0.618034 + j * 0.414214) % 1.0 + 0.5
    _take(system, form, probe, 1e-6)
    return _null_spaces(system.kkt, system.framed.K, IN_NULL_SPACE)


@routine
def solve_closely(system: NewtonSystem, form: Form, v: Reals) -> int:
    """Replace a right side by its solution, or else by the least-squares one, and return flags."""
    kkt, K, flags = system.kkt, system.framed.K, 0
    size = _take(system, form, v, ACCURACY)
    solve(kkt, K, False, RETRIES)
    if not largest(kkt.residual, K.size) <= UNMET * size:
        kkt.regularisation.rho.value = kkt.regularisation.delta.value = FIRM
        prepare(kkt, K)
        flags = _null_spaces(kkt, K, UNMET * size)
        for _ in range(PROJECTIONS):
            for j in range(K.size):
                kkt.rhs[j] -= _null_part(kkt, K.n, j)
            estimate(kkt, K)
    give_solution(system, form, v)
    return flags
