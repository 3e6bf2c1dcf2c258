"""All that a result needs of a solve, as one vector: some figures, then x and the multipliers."""

import numpy as np

from ..native.memory import copy, fill
from ..native.records import Reals
from ..native.routines import routine
from ..native.system import now
from ..newton.system import backend_of
from .run import Run
from .trace import FIGURES

ITERATIONS, FACTORIZATIONS, KRYLOV_ITERATIONS, SECONDS = range(4)
OBJECTIVE, PRIMAL, DUAL, GAP, ROUNDED = range(4, FIGURES)


@routine
def pack_figures(out: Reals, run: Run) -> None:
    """Those of the work, which a solve without a point has too."""
    work = backend_of(run.system).work
    out[ITERATIONS], out[SECONDS] = max(run.trace.rows - 1, 0), now() - work.started
    out[FACTORIZATIONS], out[KRYLOV_ITERATIONS] = work.factorizations, work.krylov_iterations


@routine
def pack(out: Reals, run: Run) -> None:
    """With the best point."""
    verdict, n = run.best.verdict, run.whole.n
    pack_figures(out, run)
    out[OBJECTIVE], out[GAP], out[ROUNDED] = verdict.objective, verdict.gap, verdict.rounded
    out[PRIMAL], out[DUAL] = verdict.primal, verdict.dual
    copy(run.best.answer.x, out + FIGURES, n)
    copy(run.best.answer.w, out + (FIGURES + n), run.whole.size)


@routine
def pack_certificate(out: Reals, run: Run) -> None:
    """With the certificate in place of the multipliers, and an infinite objective."""
    pack_figures(out, run)
    fill(out + OBJECTIVE, np.inf, FIGURES + run.whole.n - OBJECTIVE)
    copy(run.best.trial.w, out + (FIGURES + run.whole.n), run.whole.size)
