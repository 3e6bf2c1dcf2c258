"""Gives a run's Newton system its backend, owns that one's memory, and replaces it when outgrown.

`auto` moves from MINRES to a factorization, and from float32 to float64, as far as memory allows.
Costs are counted in MINRES steps: see `Forecast`.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..backends.backend import KRYLOV, SPARSE
from ..backends.forecast import Forecast, forecast_of
from ..backends.minres import UNLIMITED, lay_out_minres
from ..iteration.run import Run
from ..linalg.ldl import Factor
from ..linalg.ordering import cost
from ..matrix.stacked import has_pattern
from ..model.settings import Settings, is_experiment
from ..native.records import address, view
from ..native.system import seconds
from ..newton.kkt import restart_kkt

if TYPE_CHECKING:
    import scipy.sparse as sp

CHEAP_FLOPS = 1e7
"""A factorization with fewer costs less than an analysis."""

LARGE = 5000
"""With fewer variables and rows, factorizing is quick at any fill and gives a polished answer."""

PROMISING = 100
"""MINRES is tried if a factorization seems to cost this many steps: an easy iteration's worth."""

TRIAL = 150
"""An iteration may take this many steps before anything is spent on an ordering."""

PATIENCE = 4
"""If an ordering gives up, MINRES may take this many times its cost in all before the next tries.

So whatever the forecast, neither runs for long before the other has had as much work.
"""

THOROUGH = 3000
"""An ordering that costs more steps than this is of a matrix too full to factorize."""

SINGLE_PAYS = 3e6
"""The modelled nanoseconds of a factorization from which float32 saves more than it risks."""

SINGLE_FILL = 10
"""With fewer entries in a column of L the time goes to indices, which float32 does not shorten."""

SQUARE = 0.9
"""With so many equalities for each variable C is nearly square, and CCᵀ is beyond float32."""

Q_EFFORT, Q_PRICE = 600, 1500
"""Beside MINRES, Q is factorized to test it if ordering and factorizing cost at most these."""

TO_DIRECT = "switch to direct: minres needs too many steps"
TO_MINRES = "switch to minres: the factors do not fit in memory"
TO_FLOAT64 = "switch to float64"


class Backends:
    """A dense form needs nothing from here: its backend lives in the run's own memory."""

    def __init__(self, run: Run, settings: Settings) -> None:
        self._kkt, self._framed, self._settings = run.system.kkt, run.system.framed, settings
        self._backend, self._K = self._kkt.backend, self._framed.K
        self._analysed, self._values = run.analysed, 0
        self._memory: object = None
        self._for_speed = not is_experiment(settings)

    @property
    def iterates(self) -> bool:
        """Whether the backend is MINRES."""
        return bool(self._backend.kind == KRYLOV)

    def refit(self) -> None:
        """Take the form's matrix. If its pattern is the one before, what is known of it is kept."""
        K, known = self._K, self._analysed
        if K.values == self._values and has_pattern(K, known):
            return
        self._indptr = indptr = view(K.indptr, K.size + 1, np.int32).copy()
        self._indices = indices = view(K.indices, indptr[-1], np.int32).copy()
        known.n, known.size, known.indptr, known.indices = (
            K.n,
            K.size,
            *map(address, (indptr, indices)),
        )
        self._values, self._memory = K.values, None
        self._forecast = Forecast(indptr, indices, K.n)

    @property
    def is_settled(self) -> bool:
        """Whether later solves on this pattern need neither `begin` nor another test of Q."""
        return (
            self._memory is not None
            and self._settings.precision != "mixed"
            and self.factors_q_cheaply()
        )

    def begin(self) -> None:
        """Take the backend that a solve starts with. `auto` keeps to what it has had to learn."""
        settings, backend = self._settings, self._backend
        if settings.backend == "minres":
            self._iterate(UNLIMITED)
        elif self._memory is not None and backend.kind == SPARSE:
            self._factorize(settled=settings.precision == "auto" and not backend.single)
        elif not (settings.backend == "auto" and self._for_speed and self._K.size >= LARGE):
            self._factorize()
        elif self._is_curved() and self._forecast.guessed_steps >= PROMISING:
            self._iterate(TRIAL)
        else:
            self._compare(PROMISING, THOROUGH)

    def _is_curved(self) -> bool:
        """Whether Q holds most variables. If not, the matrix soon grows ill-conditioned."""
        return 2 * int(np.count_nonzero(view(self._K.diagonal, self._K.n))) >= self._K.n

    def _is_determined(self) -> bool:
        """Whether equalities all but fix the variables, as a discretised PDE's do."""
        K, slacks = self._K, self._framed.slacks
        counts = np.bincount(view(slacks.at, slacks.count, np.int32), minlength=K.size)
        return int(np.count_nonzero(counts[K.n :] == 0)) >= SQUARE * K.n

    def strengthen(self) -> str | None:
        """Replace a provisional backend that has failed. Returns the event, if anything changed."""
        backend, minres = self._backend, self._backend.minres
        before = backend.kind, backend.single
        if seconds() > backend.work.deadline:  # it was cut short, and the solve is about to end
            self._kkt.provisional = False
        elif self.iterates and minres.spent >= minres.limit:
            steps = min(minres.worth, max(minres.last, minres.spent))
            self._compare(2 * steps, max(2 * steps, minres.worth))
        elif self.iterates and backend.single and self._settings.precision != "float32":
            credit = minres.credit
            self._iterate(minres.worth, settled=True)
            minres.credit = credit
        else:
            return self.settle()
        return self._change_from(*before)

    def settle(self) -> str | None:
        """Take the strongest backend that is allowed. Returns the event, if anything changed."""
        before = self._backend.kind, self._backend.single
        if self.iterates and (
            self._settings.backend == "minres" or self._forecast.price(THOROUGH) is None
        ):
            self._iterate(UNLIMITED, settled=True)
        else:
            self._factorize(settled=True)
        return self._change_from(*before)

    def _change_from(self, kind: int, single: bool) -> str | None:
        restart_kkt(self._kkt)
        if self._backend.kind != kind:
            return TO_DIRECT if kind == KRYLOV else TO_MINRES
        return TO_FLOAT64 if self._backend.single != single else None

    def _compare(self, steps: int, effort: int) -> None:
        """Factorize, unless that costs over twice `steps`, or finding out costs over `effort`.

        Steps grow from one iteration to the next, so MINRES is worth only half of the price.
        """
        price, outgrown = self._forecast.price(effort), self._memory is not None
        settled = outgrown and not self._backend.single
        if price is None:
            self._iterate(PATIENCE * effort, settled)
            self._backend.minres.credit = PATIENCE * effort
        elif price > 2 * steps:
            self._iterate(int(price / 2), settled)
        else:  # what is too ill-conditioned for MINRES is so for float32
            self._factorize(settled=outgrown)

    def _tries_single(self, pays: bool) -> bool:
        precision = self._settings.precision
        return precision == "mixed" or (precision == "auto" and self._for_speed and pays)

    def _iterate(self, worth: int, settled: bool = False) -> None:
        """Use MINRES while an iteration takes at most `worth` steps.

        `settled` rules out a float32 that is only on trial.
        """
        minres = self._backend.minres
        trying = not settled and self._tries_single(self._K.size >= LARGE)
        dtype = np.float32 if trying or self._settings.precision == "float32" else np.float64
        if self._release_unless(KRYLOV, dtype):
            self._memory = lay_out_minres(minres, self._indptr, dtype, self._settings.threads)
            self._backend.solves_per_preparation = 0.0
        minres.worth, minres.credit, self._kkt.prepared = worth, UNLIMITED, False
        self._kkt.provisional = trying or worth < UNLIMITED

    def _factorize(self, settled: bool = False) -> None:
        """Use a factorization. If there is no room for it, `auto` takes what there is room for."""
        settings, analysis = self._settings, self._forecast.analysis
        costly = cost(analysis.flops, analysis.factor_nonzeros) >= SINGLE_PAYS
        filled = analysis.factor_nonzeros >= SINGLE_FILL * analysis.n
        pays = costly and filled and settings.backend != "reuse" and not self._is_determined()
        trying = not settled and self._tries_single(pays)
        dtype = np.float32 if trying or settings.precision == "float32" else np.float64
        self._kkt.provisional = trying
        if not self._release_unless(SPARSE, dtype):
            return
        if not analysis.fits(dtype):
            if settings.precision == "auto" and analysis.fits(np.float32):
                dtype, self._backend.single = np.float32, True
            elif settings.backend == "auto" and settings.retraction != "exponential":
                self._iterate(UNLIMITED, settled)
                return
        values = view(self._K.values, self._indptr[-1])
        self._memory = factor = Factor(analysis, values, dtype, settings.threads)
        self._backend.sparse = factor.factors
        self._backend.solves_per_preparation = analysis.solves_per_factorization

    def _release_unless(self, kind: int, dtype: type) -> bool:
        """Free the memory of any other backend before this one takes its own, and say if so."""
        backend, single = self._backend, dtype is np.float32
        if self._memory is not None and (backend.kind, backend.single) == (kind, single):
            return False
        self._memory, self._kkt.prepared = None, False
        backend.kind, backend.single = kind, single
        return True

    def factors_q_cheaply(self) -> bool:
        """Whether the backend can test Q for less than an analysis of Q alone would cost."""
        K = self._K
        if self.iterates or self._backend.single:
            return False
        analysis = self._forecast.analysis
        if analysis.flops < CHEAP_FLOPS:
            return True
        starts, splits = view(K.indptr, K.n, np.int32), view(K.split, K.n, np.int32)
        return 3 * int((splits - starts).sum()) >= 2 * analysis.entries

    def factor_for_q(self, Q: "sp.csr_array") -> Factor | None:
        """As `factor_outright`; None if nothing is to be factorized, or nothing so costly."""
        if self._settings.backend == "minres":
            return None
        forecast = forecast_of(Q)
        if self.iterates:
            price = forecast.price(Q_EFFORT)
            if price is None or price > Q_PRICE or not forecast.analysis.fits(np.float64):
                return None
        return Factor(forecast.analysis, Q.data, np.float64, self._settings.threads)
