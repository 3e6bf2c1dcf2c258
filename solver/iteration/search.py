"""The attempts that one solve makes, each when the one before has stalled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.iteration.active_set import Warm, polish
from solver.iteration.diagnostics import Diagnostics
from solver.iteration.journal import Journal, Stop
from solver.iteration.loop import iterate, newton_system, step_rule
from solver.iteration.monitor import Monitor
from solver.iteration.point import Point
from solver.iteration.rule import StepRule
from solver.iteration.start import cold_start
from solver.jit import Floats
from solver.model.settings import Settings
from solver.newton.system import NewtonSystem
from solver.prepare.form import Form
from solver.prepare.stacked import Stacked
from solver.verdict.optimality import Tolerance

WIDENING = 0.1
"""The last attempt moves the rows' limits out by this share of the absolute tolerance."""


class Attempt(NamedTuple):
    """A starting point with its system, and what the trace calls it."""

    point: Point
    system: NewtonSystem
    event: str | None
    warm: tuple[Floats, Floats] | None = None


class Search:
    """Looks for an optimal point, which ends up in `journal.best`.

    `refute(point)` is asked when an iterate diverges or an attempt stalls. If it says that there is
    no solution, the search ends as DIVERGING.
    """

    def __init__(
        self,
        whole: Stacked,
        settings: Settings,
        tolerance: Tolerance,
        journal: Journal,
        refute: Callable[[Point], bool] | None,
    ) -> None:
        self._whole, self._settings, self._tolerance = whole, settings, tolerance
        self._journal, self._refute = journal, refute
        # Steps at μ = 0 need a factorization each, and are no part of the paper's algorithm.
        self._guesses = settings.backend != "minres" and settings.sigma is None

    def run(self, start: tuple[Floats, Floats] | None = None) -> Stop:
        """Try from `start`, a pair (x, multipliers), or from scratch."""
        for attempt in self._attempts(start):
            stop = self._pursue(attempt)
            if stop is not Stop.STALLED:
                return stop
        return Stop.STALLED

    def _attempts(self, start: tuple[Floats, Floats] | None) -> Iterator[Attempt]:
        whole, settings, work = self._whole, self._settings, self._journal.work
        form = Form(whole)
        system = newton_system(form, settings, work)
        if start is not None:
            yield Attempt(Point(form), system, "warm start", form.from_user(*start))
        yield self._cold(system, None if start is None else "restart cold")
        if settings.precision == "mixed":
            settings = settings.model_copy(update={"precision": "float64"})
            system.refiner.set_precision("float64")
            yield self._cold(system, "restart in float64")
        if self._refute is None:
            return
        del system  # free the factors
        system = newton_system(Form(whole, rebalance=True), settings, work)
        yield self._cold(system, "restart with the objective rescaled", expect_idle=False)
        del system
        system = newton_system(Form(self._widened()), settings, work)
        yield self._cold(system, "restart with the limits widened")

    def _cold(self, system: NewtonSystem, event: str | None, expect_idle: bool = True) -> Attempt:
        point = Point(system.form)
        system.refiner.regularisation.reset()
        cold_start(point, system, expect_idle)
        return Attempt(point, system, event)

    def _widened(self) -> Stacked:
        """The rows' limits moved out by part of the tolerance, which gives them an interior."""
        whole, tolerance = self._whole, self._tolerance
        margin = np.zeros(whole.size)
        margin[whole.n :] = WIDENING * max(tolerance.absolute, 1e-14)
        return whole._replace(lo=whole.lo - margin, hi=whole.hi + margin)

    def _pursue(self, attempt: Attempt) -> Stop:
        """Iterate to the end; after a stall, polish, and then ask whether a solution exists."""
        point, settings, journal = attempt.point, self._settings, self._journal
        interior = partial(step_rule, point, attempt.system, settings)
        rule = Warm(point, attempt.system, attempt.warm, interior, self._guesses) if attempt.warm else interior()
        diagnose = Diagnostics(point.form, settings, journal.work) if settings.diagnostics else None
        monitor = Monitor(rule, self._whole, self._tolerance, journal, diagnose)
        monitor.suspicious = self._refute is not None and not attempt.warm
        journal.event = attempt.event

        stop = monitor.observe(0.0) or iterate(rule, monitor)
        if stop is Stop.DIVERGING:
            if self._refute and self._refute(point):
                return stop
            monitor.suspicious = False
            stop = iterate(rule, monitor)
        if stop is Stop.SOLVED:
            if self._undecided(point) and journal.best and journal.has_room():
                self._polish(rule, monitor, 2, journal.best.wanted_error)
            return stop
        monitor.return_to_best()
        if stop is not Stop.STALLED or attempt.warm:
            return stop
        if self._polish(rule, monitor, 4, 1.0) or (journal.best and journal.best.error <= 1.0):
            return Stop.SOLVED
        monitor.return_to_best()
        return Stop.DIVERGING if self._refute and self._refute(point) else stop

    def _undecided(self, point: Point) -> bool:
        """Whether some side is so far from both λ = 0 and s = 0 that x lacks digits the gap has.

        Only a relative tolerance asks for those digits.
        """
        settings = self._settings
        if not (settings.eps_rel and self._guesses):
            return False
        doubt = np.minimum(point.lam, point.s).max(initial=0.0)
        return bool(doubt > 100.0 * max(settings.eps_rel, settings.eps_abs))

    def _polish(self, rule: StepRule, monitor: Monitor, guesses: int, to_beat: float) -> bool:
        """A polish that succeeds is one more row of the trace; one that fails leaves none."""
        verdict = polish(rule, monitor, guesses, to_beat)
        if verdict:
            self._journal.event = "polish"
            monitor.observe(1.0, verdict)
        return verdict is not None
