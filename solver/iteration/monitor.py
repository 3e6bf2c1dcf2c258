"""Decides after each step whether the iteration is done, stuck or running away."""

import math
from collections.abc import Callable
from typing import Any

from solver.iteration.journal import Journal, Stop
from solver.iteration.point import Measure
from solver.iteration.rule import StepRule
from solver.prepare.stacked import Stacked
from solver.tune import T
from solver.verdict.optimality import Judgement, Tolerance, judge

SUSPICIOUS = 1e4
"""A Farkas or ray ratio above this suggests that there is no solution."""

RESOLUTION = 1e-15
"""The gap cannot be told from zero below this share of its terms."""

LAST_STEPS = 3
"""Once the barrier is at its floor, this many steps without progress are a stall."""


class Monitor:
    """Watches one rule. The iteration's own residuals only screen; `judge` has the last word."""

    def __init__(
        self,
        rule: StepRule,
        whole: Stacked,
        tolerance: Tolerance,
        journal: Journal,
        diagnose: Callable[[StepRule], dict[str, Any]] | None,
    ) -> None:
        self._rule, self._point, self._form = rule, rule.point, rule.point.form
        self._whole, self._tolerance, self._journal = whole, tolerance, journal
        self._diagnose = diagnose
        self.least_mu = 0.0
        """The barrier at which the gap is well within its tolerance; lower only costs accuracy."""
        self.suspicious = True
        """Whether to stop when the iterate looks like a certificate."""
        self._records, self._idle = [math.inf] * 4, 0
        self._best, self._best_error = self._point.unknowns.copy(), math.inf

    def observe(self, step: float) -> Stop | None:
        """Evaluate the point that a step of this length led to."""
        point, form, tolerance = self._point, self._form, self._tolerance
        m = point.evaluate()
        objective = m.objective + form.presolve.offset
        gap_room = max(tolerance.wanted_gap(objective), T("res", RESOLUTION) * m.gap_mass)
        self.least_mu = T("least", 0.05) * gap_room * form.cost / max(form.sides, 1)
        primal = m.primal / (tolerance.absolute + tolerance.relative * m.primal_terms + 1e-300)
        dual, gap = m.dual / tolerance.dual(m.dual_terms), m.gap / gap_room
        error, residuals, solved = max(primal, dual, gap), (m.primal, m.dual, m.gap), False
        at_floor = m.mu <= 2.0 * self.least_mu
        if error <= 1.0 or (at_floor and error <= 10.0):
            verdict = self.judge()
            objective, residuals = verdict.objective, (verdict.primal, verdict.dual, verdict.gap)
            error, solved = verdict.wanted_error, verdict.wanted_error <= 1.0
        if solved:
            self._best_error = 0.0
        elif error < self._best_error:
            self._best[:], self._best_error = point.unknowns, error

        limit = self._journal.record(
            objective + tolerance.constant, residuals, m.mu / form.cost, step,
            self._rule.system.refiner.precision, self._diagnose(self._rule) if self._diagnose else {},
        )  # fmt: skip
        if solved or limit:
            return Stop.SOLVED if solved else limit
        if self.suspicious and max(m.farkas, m.ray) > T("susp", SUSPICIOUS):
            return Stop.DIVERGING
        return Stop.STALLED if self._stalled(m, primal, dual, gap, error, at_floor) else None

    def judge(self) -> Judgement:
        """Measure the evaluated point on the user's data, and offer it as the best."""
        verdict = judge(self._whole, *self._form.to_user(self._point.x, self._point.w), self._tolerance)
        self._journal.offer(verdict)
        return verdict

    def return_to_best(self) -> None:
        """Put the point back where this rule was nearest to optimal, and offer that."""
        self._point.unknowns[:] = self._best
        self._point.evaluate()
        self.judge()

    def _stalled(
        self, m: Measure, primal: float, dual: float, gap: float, error: float, at_floor: bool
    ) -> bool:
        """Progress is a new record for the whole error, or for a part that is not yet small."""
        if not math.isfinite(m.objective + m.mu + m.gap):
            return True
        self._idle += 1
        parts = (m.primal_norm, primal), (m.dual_norm, dual), (m.mu, gap), (error, error)
        for k, (value, excess) in enumerate(parts):
            if excess > 1.0 and value < self._rule.progress * self._records[k]:
                self._records[k], self._idle = value, 0
        patience = self._rule.patience
        return self._idle >= (min(patience, T("last", LAST_STEPS)) if at_floor else patience)
