"""Solves with the exact Newton matrix, through a backend that holds an approximate one.

The backend's matrix is regularised, perhaps in float32, and perhaps that of an earlier iteration,
or one without the pinned variables. Residuals are those of the exact matrix, in float64.
"""

import math

import numpy as np

from ..backends import backend as backends
from ..backends.backend import KRYLOV, SCHUR, Backend
from ..backends.dense import lay_out_dense
from ..backends.minres import UNLIMITED
from ..cones.congruences import activities_in, multipliers_out
from ..matrix.products import multiply
from ..matrix.stacked import Given, Stacked
from ..native.jit import inner
from ..native.memory import Memory, copy, larger, reals
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..native.system import now
from .gcr import SLOW, Gcr, absorb, lay_out_gcr, next_target
from .pinned import TIES, WARIER, Pinned, lay_out_pinned, may_pin, pin, solve_around
from .regularisation import STABLE, Regularisation, adapt, blame, has_moved, reset_regularisation

NOISE = 4 * float(np.finfo(float).eps)
"""A residual below this share of its terms is only rounding."""

USUAL_STEPS, REDUCED_STEPS, MOST_STEPS = 8, 20, 60

SINGLE_STEPS = 6
"""A float32 backend that needs more refinement steps is slower than float64."""

FAILED = 30.0
"""An error of this many tolerances is too much for a predictor, or after refinement."""

STRICTER = 1e4
"""Float32 factors aim this far below the tolerances.

Their error lies along the matrix's weakest directions, where a small residual is a large mistake.
"""

EXPLODED = 1e3
"""Factors have broken down if their solution leaves this many times the residual of none at all."""

RETRIES = 2

ROUGH_STEPS = 1000
"""The most Krylov steps that a solve is worth whose result is only a place to start from."""


@record
class KktSolver(Record):
    """Solves (diag(scale)·K·diag(scale) + diag(diagonal))·solution = rhs.

    A solve is done when |weight·residual| ≤ 1 in every entry.
    """

    scale: Reals
    diagonal: Reals
    rhs: Reals
    weight: Reals
    solution: Reals
    product: Reals  # K·(scale·solution), after a checked solve

    backend: Backend
    regularisation: Regularisation
    steps: int  # the most refinement steps in one solve
    slow_steps: int  # the most in a row that may gain little
    stale_steps: int  # the most that are spent on the factors of an earlier matrix
    provisional: bool  # whether a backend that fails can be replaced by a stronger one

    prepared: bool
    reframed: bool  # whether K's values have changed since then
    stale: bool  # whether the backend holds another matrix: an earlier one, or a smaller
    pinned: Pinned
    held_scale: Reals  # of the matrix that it holds
    held_diagonal: Reals
    trusted: bool  # whether the last solve was good enough for a predictor before any refinement
    failed: bool  # whether the last checked solve stayed far from its tolerance

    residual: Reals
    scratch: Reals
    gcr: Gcr


@routine
def lay_out_kkt(kkt: KktSolver, given: Given, size: int, memory: Memory) -> None:
    if given.dense:
        lay_out_dense(kkt.backend.dense, given.n, size, memory)
        lay_out_pinned(kkt.pinned, size, memory)
    kkt.scale, kkt.diagonal = reals(memory, size), reals(memory, size)
    kkt.rhs, kkt.weight = reals(memory, size), reals(memory, size)
    kkt.solution, kkt.product = reals(memory, size), reals(memory, size)
    kkt.held_scale, kkt.held_diagonal = reals(memory, size), reals(memory, size)
    kkt.residual, kkt.scratch = reals(memory, size), reals(memory, size)
    lay_out_gcr(kkt.gcr, size, MOST_STEPS, memory)


@routine
def restart_kkt(kkt: KktSolver) -> None:
    """Begin afresh with the backend as it now is."""
    backend = kkt.backend
    reset_regularisation(kkt.regularisation, backend.single, not has_factors(kkt))
    kkt.trusted = kkt.failed = False
    backend.minres.spent, kkt.pinned.ties = 0, TIES
    # Steps that cost less than a factorization are tried before another one is.
    kkt.steps = max(USUAL_STEPS, min(int(backend.solves_per_preparation), MOST_STEPS))
    kkt.slow_steps = 2
    if backend.single and kkt.provisional:
        kkt.steps = SINGLE_STEPS
    elif backend.single:  # it needs many steps, and float64 is not there to take over
        kkt.steps = kkt.slow_steps = MOST_STEPS
    elif is_reduced(kkt):  # which is far worse conditioned than H
        kkt.steps, kkt.slow_steps = REDUCED_STEPS, 4
    kkt.stale_steps = max(4, min(int(0.15 * backend.solves_per_preparation), MOST_STEPS))


@routine
def prepare(kkt: KktSolver, K: Stacked) -> None:
    """Hand the backend the matrix as it now stands, unless that is the one it holds."""
    kkt.stale, kkt.pinned.count, differences = False, 0, kkt.reframed + 0
    for j in range(K.size if kkt.prepared else 0):
        differences += kkt.scale[j] != kkt.held_scale[j]
        differences += kkt.diagonal[j] != kkt.held_diagonal[j]
    if kkt.prepared and not differences and not has_moved(kkt.regularisation):
        return
    copy(kkt.scale, kkt.held_scale, K.size)
    copy(kkt.diagonal, kkt.held_diagonal, K.size)
    _factorize(kkt, K, kkt.scale, kkt.diagonal)
    kkt.prepared, kkt.reframed = True, False


@routine
def prepare_cheaply(kkt: KktSolver, K: Stacked) -> None:
    """The same, or a smaller matrix in its place if that saves work."""
    pinned, price = kkt.pinned, kkt.backend.solves_per_preparation
    if may_pin(pinned, K, price) and pin(pinned, K, kkt.scale, kkt.diagonal, price):
        _factorize(kkt, K, pinned.scale, pinned.diagonal)
        kkt.stale, kkt.prepared = True, False
    else:
        prepare(kkt, K)


@inner
def _factorize(kkt: KktSolver, K: Stacked, scale: Reals, diagonal: Reals) -> None:
    shifts, shifted = kkt.regularisation, kkt.scratch
    shifts.rho.applied = rho = shifts.rho.value
    shifts.delta.applied = delta = shifts.delta.value
    for j in range(K.size):
        shifted[j] = diagonal[j] + (rho if j < K.n else -delta)
    if backends.prepare(kkt.backend, K, scale, shifted, min(rho, delta)):
        kkt.trusted = False  # a pivot was lost


@routine
def _apply_backend(kkt: KktSolver, K: Stacked, rhs: Reals, out: Reals) -> None:
    if kkt.pinned.count:
        solve_around(kkt.pinned, kkt.backend, K, kkt.scale, rhs, out)
    else:
        backends.solve(kkt.backend, K, rhs, out, kkt.weight)


@inner
def estimate(kkt: KktSolver, K: Stacked) -> None:
    """One unchecked solve."""
    _apply_backend(kkt, K, kkt.rhs, kkt.solution)


@routine
def solve(kkt: KktSolver, K: Stacked, continuing: bool, retries: int) -> None:
    """Solve and refine. If that is not enough, prepare again, differently, up to `retries` times.

    `continuing` says that `solution` holds a good guess, which an iterative backend can use.
    """
    far = FAILED
    if _has_single_factors(kkt) and not kkt.provisional:
        _tighten(kkt, K)
        far *= STRICTER
    error = _attempt(kkt, K, continuing and not has_factors(kkt))
    if kkt.stale and not error <= 1.0:
        kkt.pinned.ties *= WARIER
        prepare(kkt, K)
        error = _attempt(kkt, K, False)
    for _ in range(0 if kkt.provisional else retries):
        if error <= far or not has_moved(kkt.regularisation) or _late(kkt):
            break
        prepare(kkt, K)
        error = _attempt(kkt, K, False)
    minres = kkt.backend.minres
    cut_short = not has_factors(kkt) and minres.spent >= minres.limit
    kkt.failed = not error <= (1.0 if cut_short else far)


@inner
def solve_roughly(kkt: KktSolver, K: Stacked) -> None:
    """For a starting point. MINRES gets few steps, and fails by that only if it has a rival."""
    if _has_single_factors(kkt) and kkt.provisional:
        _tighten(kkt, K)  # the trial: an ill-conditioned matrix fails before it does harm
    minres = kkt.backend.minres
    alone = not has_factors(kkt) and minres.worth == UNLIMITED
    minres.limit = ROUGH_STEPS if alone else minres.worth
    solve(kkt, K, False, RETRIES)
    if alone or not kkt.failed:
        kkt.failed = kkt.failed and minres.spent < minres.limit
        minres.limit = 2 * minres.worth


@inner
def has_factors(kkt: KktSolver) -> bool:
    """Or else the backend is MINRES."""
    return kkt.backend.kind != KRYLOV


@inner
def is_reduced(kkt: KktSolver) -> bool:
    """Whether the backend eliminates cones. It takes no matrix at μ = 0."""
    return kkt.backend.kind == SCHUR


@inner
def _has_single_factors(kkt: KktSolver) -> bool:
    return kkt.backend.single != 0 and has_factors(kkt)


@inner
def _tighten(kkt: KktSolver, K: Stacked) -> None:
    for j in range(K.size):
        kkt.weight[j] *= STRICTER


@inner
def _late(kkt: KktSolver) -> bool:
    deadline = kkt.backend.work.deadline
    return deadline < np.inf and now() > deadline


@routine
def _attempt(kkt: KktSolver, K: Stacked, continuing: bool) -> float:
    """Returns the error as a multiple of the tolerance."""
    if not continuing:
        estimate(kkt, K)
    error = _check(kkt, K)
    kkt.trusted = error <= FAILED and has_factors(kkt) and not kkt.stale
    if error <= 1.0 or not kkt.steps:
        return error
    shifts, n = kkt.regularisation, K.n
    solution, residual, weight = kkt.solution, kkt.residual, kkt.weight
    blame(shifts.rho, shifts.rho.applied, solution, residual, weight, n)
    blame(shifts.delta, -shifts.delta.applied, solution + n, residual + n, weight + n, K.size - n)
    if _exploded(kkt, K, error):  # then the solution is all noise, and so is its bias
        shifts.rho.bias, shifts.delta.bias, shifts.least_product = 0.0, 0.0, STABLE
    # What no correction can touch is a contradiction in the data, and no reason to adapt.
    if _refine(kkt, K) and not kkt.stale and not has_moved(shifts):
        adapt(shifts)
    return _check(kkt, K)


@inner
def _exploded(kkt: KktSolver, K: Stacked, error: float) -> bool:
    without = 0.0
    for j in range(K.size):
        without = larger(without, abs(kkt.rhs[j]) * kkt.weight[j])
    return error > EXPLODED * without


@inner
def _multiply(kkt: KktSolver, K: Stacked, v: Reals, product: Reals) -> None:
    """product = K·(scale·v)."""
    for j in range(K.size):
        kkt.scratch[j] = kkt.scale[j] * v[j]
    if is_reduced(kkt):
        multipliers_out(kkt.backend.schur.frames, K, kkt.scratch)
    multiply(K, kkt.scratch, product)
    if is_reduced(kkt):
        activities_in(kkt.backend.schur.frames, product)


@routine
def _check(kkt: KktSolver, K: Stacked) -> float:
    """The residual and its largest weighted entry; what is only rounding counts as zero."""
    _multiply(kkt, K, kkt.solution, kkt.product)
    worst = total = 0.0
    for j in range(K.size):
        own, rhs = kkt.diagonal[j] * kkt.solution[j], kkt.rhs[j]
        value = rhs - own - kkt.scale[j] * kkt.product[j]
        kkt.residual[j] = kept = 0.0 if abs(value) < NOISE * (abs(own) + abs(rhs)) else value
        worst, total = larger(worst, abs(kept) * kkt.weight[j]), total + value
    return worst if abs(total) < np.inf else np.inf


@routine
def _refine(kkt: KktSolver, K: Stacked) -> bool:
    """GCR steps. False if the very first correction lay in the matrix's null space."""
    gcr, slow = kkt.gcr, 0
    gcr.size, steps = K.size, kkt.stale_steps if kkt.stale else kkt.steps
    for k in range(steps):
        correction, image = gcr.corrections + k * K.size, gcr.images + k * K.size
        target = next_target(gcr, k, kkt.weight, kkt.residual, kkt.scratch)
        _apply_backend(kkt, K, target, correction)
        _multiply(kkt, K, correction, image)
        for j in range(K.size):
            image[j] = kkt.scale[j] * image[j] + kkt.diagonal[j] * correction[j]
        error = absorb(gcr, k, kkt.weight, kkt.solution, kkt.residual)
        if error == np.inf:
            return k > 0 or gcr.left != 1.0
        slow = slow + 1 if gcr.left > SLOW else 0
        too_slow = (
            kkt.stale and k > 0 and math.log(error) + (steps - k - 1) * math.log(gcr.left) > 0.0
        )
        if error <= 1.0 or slow == kkt.slow_steps or too_slow or _late(kkt):
            break
    return True
