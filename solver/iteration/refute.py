"""Makes a certificate of infeasibility from the multipliers of a diverging iterate.

Those that belong to it grow without limit, and the rest do not. The large ones are kept, and moved
by the least share of themselves that leaves no force on a variable without a bound to bear it.
"""

import numpy as np

from ..cones.block import Guess
from ..matrix.products import times_at
from ..matrix.stacked import Stacked, has_cones, row_of, span
from ..native.jit import inner
from ..native.memory import fill, largest
from ..native.records import Reals, assign
from ..native.routines import routine
from ..newton.framed import spread
from ..newton.kkt import has_factors, is_reduced, prepare
from ..newton.outright import step_to_guess
from ..prepare.form import to_user
from ..verdict.farkas import HOLDS, HOLDS_TO_ROUNDING, SLIGHT, check_farkas, limit_under
from .run import Run

SHARES = (1e-4, 1e-8)
"""Multipliers below such a share of the largest are dropped, and forces below it are cancelled."""

WITHOUT_Q = 1e-4
"""Variables are scaled down by this and rows up, so that Q has next to no part in the matrix."""

NEGLIGIBLE = 1e-5
"""A balanced entry below this may be that of a variable which is really huge."""

STEPS = 3


@routine
def refute(run: Run, may_factorize: bool) -> bool:
    """If it succeeds, the certificate is the incumbent's `trial`."""
    K, guess, kkt = run.form.data, run.guess, run.system.kkt
    for share in SHARES:
        _keep_large(K, run.point.w, share, guess)
        if _is_proof(run):
            return True
        if may_factorize and has_factors(kkt) and not is_reduced(kkt):
            assign(run.learnt, kkt.regularisation)
            failed, proved = kkt.failed, _cancel_forces(run, share)
            assign(kkt.regularisation, run.learnt)
            kkt.failed, kkt.prepared = failed, False
            if proved:
                return True
    return False


@routine
def _keep_large(K: Stacked, w: Reals, share: float, guess: Guess) -> None:
    """Set u = (0, −y), and `a` to the size of each multiplier that is kept, or of its cone's."""
    size, per_most = guess.a, 1.0 / largest(w + K.n, K.size - K.n)
    for i in range(K.n, K.linear):
        size[i] = abs(w[i]) * per_most
    for c in range(K.partition.count):
        top, k = span(K.partition, c)
        fill(size + (K.linear + top), largest(w + (K.linear + top), k) * per_most, k)
    fill(guess.u, 0.0, K.n)
    for i in range(K.n, K.size):
        size[i], guess.u[i] = (size[i], -w[i] * per_most) if size[i] > share else (0.0, 0.0)


@routine
def _cancel_forces(run: Run, share: float) -> bool:
    K, guess, system, kkt = run.form.data, run.guess, run.system, run.system.kkt
    times_at(K, guess.u, guess.r)
    for j in range(K.n):
        terms = 0.0
        for p in range(K.split[j], K.indptr[j + 1]):
            terms += abs(K.values[p]) * guess.a[row_of(K, j, p)]
        is_borne = abs(guess.r[j]) > share * terms and abs(limit_under(K, j, guess.r[j])) < np.inf
        kkt.scale[j], kkt.diagonal[j] = (
            (0.0, 1.0) if is_borne or not terms else (WITHOUT_Q / terms, 0.0)
        )
        kkt.diagonal[j] += kkt.scale[j] ** 2 * K.diagonal[j]
    for i in range(K.n, K.size):
        kkt.scale[i], kkt.diagonal[i], guess.r[i] = guess.a[i] / WITHOUT_Q, -1.0, 0.0
    if has_cones(K):
        spread(system.framed, run.form, kkt.scale, 1.0)
        spread(system.framed, run.form, kkt.diagonal, 0.0)
    prepare(kkt, system.framed.K)
    for _ in range(STEPS):
        step_to_guess(system, run.form, guess)
        for i in range(K.n, K.size):
            is_lost = abs(guess.u[i]) < share * share * guess.a[i]
            is_wrong = not abs(limit_under(K, i, -guess.u[i])) < np.inf
            guess.u[i] = 0.0 if is_lost or is_wrong else guess.u[i]
        if _is_proof(run):
            return True
        times_at(K, guess.u, guess.r)
    return False


@routine
def _is_proof(run: Run) -> bool:
    """A proof that holds only to rounding must also be clear of it in balanced units."""
    K, guess, answer = run.form.data, run.guess, run.guess.answer
    times_at(K, guess.u, answer.w)
    fill(answer.x, 0.0, K.n)
    for i in range(K.n, K.size):
        answer.w[i] = -guess.u[i]
    proved = farthest = 0.0
    for j in range(K.size):
        limit = limit_under(K, j, answer.w[j])
        if abs(limit) < np.inf:
            proved, farthest = proved + answer.w[j] * limit, max(farthest, abs(limit))
        else:
            answer.w[j] = 0.0
    if not proved > 0.0:
        return False
    to_user(run.form, run.whole, answer, run.best.trial, 0.0)
    grade = check_farkas(run.judge, run.whole, run.form.cones, run.best.trial, run.totals)
    if grade != HOLDS_TO_ROUNDING:
        return grade == HOLDS
    return proved > SLIGHT * largest(answer.w, K.size) * farthest and _is_balanced(K, answer.w)


@inner
def _is_balanced(K: Stacked, w: Reals) -> bool:
    for i in range(K.n, K.size):
        for p in range(K.indptr[i], K.indptr[i + 1] if w[i] else 0):
            if 0.0 < abs(K.values[p]) < NEGLIGIBLE:
                return False
    return True
