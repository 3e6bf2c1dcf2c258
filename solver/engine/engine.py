"""One problem's solves: from its data to a checked verdict, keeping what can be used again."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..backends.backend import KRYLOV, SCHUR
from ..backends.forecast import factor_outright
from ..convexity.definite import factors_as_definite
from ..iteration.course import FROM_LAST, FROM_SCRATCH, FROM_TRIAL, begin, solve_plainly
from ..iteration.loop import return_to_best
from ..iteration.outcome import pack, pack_figures
from ..iteration.run import judge_answer, take_problem
from ..iteration.trace import (
    DIVERGING,
    EVENTS,
    ITERATION_LIMIT,
    PACKED,
    REFUTED,
    SOLVED,
    STALLED,
    TIME_LIMIT,
    UNPREPARED,
)
from ..linalg.blas_threads import blas_threads
from ..matrix.stacked import Answer
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.result import Residuals, Result, Status, TraceRow
from ..model.settings import Settings, refuse_unfit
from ..model.start import WarmStart
from ..native.system import seconds
from ..verdict import report
from .attempts import CALLED_OFF, RUNAWAY, Attempts
from .backend_choice import Backends
from .conflict import Conflict
from .reduced_backend import ReducedBackend
from .workspace import Workspace

if TYPE_CHECKING:
    from ..convexity.curvature import Curvature
    from ..lowering.lowered import Lowered
    from .refutation import Refutation

NO_BLAS = 64
"""A matrix of this order has no product that BLAS would give to threads."""

NEGLIGIBLE = 0.1
"""A contradiction below this share of the absolute tolerance is no verdict."""

_ENDINGS = {
    STALLED: (Status.INACCURATE, "Progress stalled short of the tolerance"),
    DIVERGING: (
        Status.INACCURATE,
        "The problem may be unbounded: it has a very slight slope where Q is zero to rounding",
    ),
    RUNAWAY: (Status.INACCURATE, "The problem may be unbounded: x keeps growing along a cone"),
    ITERATION_LIMIT: (Status.ITERATION_LIMIT, "The iteration limit was reached"),
    TIME_LIMIT: (Status.TIME_LIMIT, "The time limit was reached"),
    CALLED_OFF: (Status.ITERATION_LIMIT, "on_iteration stopped the solve"),
}


class Engine:
    """Give `workspace` new data, and solve again.

    An exception may leave it half changed, so an engine that has raised is never used again.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        refuse_unfit(settings, problem)
        self.workspace, self.settings = Workspace(problem, settings), settings
        self.inner: Engine | None = None
        """One that is at work for this one, as on a linear program for a certificate."""
        self._backends: Backends | None = None
        self._curvature: Curvature | None = None
        """What is known of a Q that the quick tests did not pass."""
        self._refutation: Refutation | None = None
        self._announce: Callable[[str], Any] = str

    def solve(
        self,
        start: WarmStart | bool | None = None,
        on_iteration: Callable[[TraceRow], Any] | None = None,
        on_phase: Callable[[str], Any] | None = None,
    ) -> Result:
        """`start` is True for the last solve's solution, if there is one."""
        if self.is_small:
            return self._solve(start, on_iteration, on_phase)
        shares = self.workspace.dense or self.workspace.run.given.packed_rows
        limit = blas_threads(self.settings.threads if shares else 1)
        return limit.run(self._solve, start, on_iteration, on_phase)

    @property
    def is_small(self) -> bool:
        workspace = self.workspace
        return workspace.n <= NO_BLAS and (workspace.dense or workspace.rows <= NO_BLAS)

    def call_off(self) -> None:
        """From another thread: put the time limit in the past, for this solve and all to come."""
        self.workspace.run.time_limit = self.workspace.backend.work.deadline = -math.inf
        if inner := self.inner:
            inner.call_off()

    def prepare(self) -> bool:
        """Make the form and its backend. False if the limits cross or the problem is not convex."""
        take_problem(self.workspace.run)
        return self._fit()

    def prepare_to_factorize(self) -> None:
        """With the strongest backend that fits, which is then kept for this pattern."""
        self.prepare()
        if self._backends:
            self._backends.settle()
        self.workspace.run.ready = True

    @property
    def has_whole_factors(self) -> bool:
        """Whether the last solve left float64 factors, of a form with every limit that can bind."""
        run, backend = self.workspace.run, self.workspace.backend
        is_whole = not (
            run.new_matrices or run.form.presolve.moves or run.form.presolve.substitution.count
        )
        is_whole = is_whole and run.form.data.size - run.form.data.n == self.workspace.rows
        return is_whole and backend.kind not in (KRYLOV, SCHUR) and not backend.single

    def examine(self, point: WarmStart) -> tuple[Residuals, float]:
        """A point's residuals, and its worst condition over that one's tolerance."""
        run, best = self.workspace.run, self.workspace.best
        take_problem(run)
        self._place(point, best.answer)
        judge_answer(run)
        verdict = run.judge.verdict
        return Residuals(verdict.primal, verdict.dual, verdict.gap), verdict.error

    def _fit(self) -> bool:
        run, lowered = self.workspace.run, self.workspace.lowered
        if run.crossed >= 0 or (lowered and lowered.not_convex is not None):
            return False
        if not self.workspace.dense:
            kind = ReducedBackend if run.given.packed_rows else Backends
            if type(self._backends) is not kind:
                self._backends = None
            if run.rebuilt or self._backends is None:
                self._announce("ordering")
                self._backends = self._backends or kind(run, self.settings)
                self._backends.refit()
            self._backends.begin()
        if run.rebuilt and not run.convex:
            self._curvature = found = self._examine_q()
            run.convex = not (found and (found.indefinite or found.rounded or found.sampled))
        self._note_readiness()
        return bool(run.convex) or not (self._curvature and self._curvature.indefinite)

    def _note_readiness(self) -> None:
        self.workspace.run.ready = self._backends is None or self._backends.is_settled

    def _examine_q(self) -> "Curvature | None":
        from ..convexity.curvature import Curvature

        workspace, run = self.workspace, self.workspace.run
        cheap = self._backends and self._backends.factors_q_cheaply()
        if cheap and factors_as_definite(workspace.system.framed.K, workspace.system.kkt):
            return None
        free = workspace.ints(run.form.presolve.kept, run.form.presolve.n)
        with np.errstate(all="ignore"):
            if backends := self._backends:
                return Curvature(workspace.problem, free, backends.factor_for_q, backends.iterates)
            return Curvature(workspace.problem, free, factor_outright)

    def _solve(
        self,
        start: WarmStart | bool | None,
        on_iteration: Callable[[TraceRow], Any] | None,
        on_phase: Callable[[str], Any] | None,
    ) -> Result:
        workspace, lowered = self.workspace, self.workspace.lowered
        if start is True:
            origin = FROM_LAST if workspace.has_solution else FROM_SCRATCH
        else:
            origin = FROM_TRIAL if start else FROM_SCRATCH
            if start:
                self._place(start, workspace.best.trial)
        watched = workspace.trace.watched = bool(
            on_iteration or on_phase or self.settings.diagnostics
        )
        if watched or (lowered and lowered.needs_python):
            take_problem(workspace.run)
            stop = UNPREPARED
        elif (stop := solve_plainly(workspace.run, origin)) == PACKED:
            workspace.has_solution, result = True, workspace.outcome().result()
            if lowered:
                report.add_conic_duals(result, lowered, workspace.terms.sense)
            return result
        elif stop == REFUTED:
            workspace.has_solution, outcome = False, workspace.outcome()
            return outcome.without_point(self._infeasible(outcome.w))
        self._announce, self._refutation = on_phase or str, None
        result = self._go_on(stop, origin, on_iteration)
        workspace.drop_boosts()
        workspace.has_solution = result.status is Status.OPTIMAL
        return result

    def _place(self, start: WarmStart, answer: Answer) -> None:
        x, w = self.workspace.point(answer)
        x[:], w[:] = in_own_terms(start, self.workspace.lowered, self.workspace.terms.sense)

    def _go_on(self, stop: int, origin: int, watch: Callable[[TraceRow], Any] | None) -> Result:
        """Whatever compiled code cannot do alone."""
        workspace, run = self.workspace, self.workspace.run
        self._backends = None if workspace.dense else self._backends
        if stop == UNPREPARED:
            if not self._fit():
                return self._with_work(self._refusal(), EVENTS)
            if self.settings.diagnostics:
                from .diagnostics import Diagnostics

                watch = Diagnostics(workspace, self.settings, watch)
            self._announce("finding a start")
            watch = watch if self._announce is str else _announcing(self._announce, watch)
            stop = begin(run, origin)
        curvature = None if run.convex else self._curvature
        attempts = Attempts(workspace, self._backends, self.settings, self._refute, watch)
        stop = attempts.find(stop, curvature.lift if curvature else 0.0)
        if stop == STALLED and not attempts.is_good_enough:
            self._refute(trust_rows=False)  # a contradiction within the tolerance counts too
        self._note_readiness()
        if verdict := self._verdict(stop, curvature):
            result = self._with_work(verdict, attempts.events)
        else:
            result = self._with_point(stop, curvature, attempts.events)
        if watch:
            result.trace = attempts.watched_rows
        return result

    def _refusal(self) -> Result:
        problem, crossed, lowered = (
            self.workspace.problem,
            self.workspace.run.crossed,
            self.workspace.lowered,
        )
        if crossed >= 0:
            return report.crossed(problem, crossed)
        return report.not_convex(problem, lowered.not_convex if lowered else None)

    def _verdict(self, stop: int, curvature: "Curvature | None") -> Result | None:
        """The result, if it is one without a point."""
        workspace, proof, problem = self.workspace, self._refutation, self.workspace.problem
        if stop == REFUTED:
            return self._infeasible(workspace.outcome().w)
        if stop != SOLVED and proof and proof.farkas is not None:
            return self._infeasible(proof.farkas)
        if proof and proof.ray and proof.ray.sure:
            return report.unbounded(problem, proof.ray.direction)
        if stop == DIVERGING:
            return_to_best(workspace.run)
        x = workspace.point(workspace.best.answer)[0]
        if curvature and stop in (SOLVED, STALLED) and curvature.matters_at(x):
            return report.not_convex(problem)
        if not math.isfinite(workspace.best.verdict.error):
            return report.without_point(*_ENDINGS[stop])
        return None

    def _infeasible(self, w: np.ndarray) -> Result:
        workspace, problem = self.workspace, self.workspace.problem
        left = workspace.backend.work.deadline - seconds()
        solve_lp = partial(solve_alone, self.settings, left)
        return Conflict(lambda: problem, workspace.as_written, w, solve_lp).result()

    def _with_work(self, result: Result, events: tuple[str, ...]) -> Result:
        pack_figures(self.workspace.run.outcome, self.workspace.run)
        return self.workspace.outcome(events).without_point(result)

    def _with_point(
        self, stop: int, curvature: "Curvature | None", events: tuple[str, ...]
    ) -> Result:
        workspace, run = self.workspace, self.workspace.run
        problem, lowered = workspace.problem, workspace.lowered
        pack(run.outcome, run)
        result = workspace.outcome(events).result()
        if stop != SOLVED:
            report.short_of_optimal(result, *_ENDINGS[stop])
        if lowered:
            report.add_conic_duals(result, lowered, workspace.terms.sense)
            x, w = workspace.point(workspace.best.answer)
            if stop == SOLVED and (tips := lowered.at_tips(x, w[-lowered.b.size :])):
                result.warnings.append(report.rows_at_tips(problem, tips))
            if lowered.boosts:
                result.residuals = self._residuals_as_written(lowered)
        if run.crossed != -1:
            result.warnings.append(report.ROUNDED_LIMITS)
        if curvature and curvature.rounded:
            result.warnings.append(report.ROUNDED_Q)
        if lowered and lowered.rounded:
            result.warnings.append(report.rounded_rows(problem, lowered.rounded))
        if curvature and curvature.sampled and self.settings.backend == "auto":
            result.warnings.append(report.SAMPLED_Q)
        return result

    def _residuals_as_written(self, lowered: "Lowered") -> Residuals:
        """The point was judged on boosted cones, whose duals lose digits on their way back."""
        run = self.workspace.run
        self.workspace.boost_cones(lowered.without_boosts())
        judge_answer(run)
        verdict = run.judge.verdict
        return Residuals(verdict.primal, verdict.dual, verdict.gap)

    def _refute(self, trust_rows: bool = True) -> bool:
        """Whether the problem has no solution, or none that its data can define."""
        from .refutation import Refutation

        workspace, run = self.workspace, self.workspace.run
        best = run.best.verdict
        self._announce("looking for a conflict")
        x, w = workspace.current_point()
        judged = math.isfinite(best.error)
        feasible = trust_rows and judged and not best.rows_in_doubt
        dual_feasible = judged and not best.duals_in_doubt
        with np.errstate(all="ignore"):
            self._refutation = proof = self._refutation or Refutation(
                workspace.problem, self._solve_lp
            )
            try:
                found = proof.attempt(x, w[x.size :], feasible, dual_feasible)
            except InputError:  # data so extreme that a linear program made from it overflows
                found = False
            found = found and proof.violation() > NEGLIGIBLE * workspace.row_tolerance()
        self._announce("iterating")
        return found

    def _solve_lp(self, lp: Problem) -> tuple[np.ndarray, np.ndarray]:
        """Within the solve's time, and outside its trace."""
        work, self.inner = self.workspace.backend.work, Engine.for_lp(lp, self.settings)
        point = self.inner.best_point(work.deadline - seconds())
        own, self.inner = self.inner.workspace.backend.work, None
        work.factorizations += own.factorizations
        work.krylov_iterations += own.krylov_iterations
        return point

    @staticmethod
    def for_lp(lp: Problem, like: Settings) -> "Engine":
        """For a linear program that has a solution, to be found as accurately as float64 allows."""
        own = like.model_dump(include={"backend", "precision", "threads"})
        own |= {"backend": "direct"} if own["backend"] == "reuse" else {}
        return Engine(lp, Settings(eps_abs=1e-14, eps_rel=0.0, max_iterations=150, **own))

    def best_point(self, time_limit: float) -> tuple[np.ndarray, np.ndarray]:
        workspace, run = self.workspace, self.workspace.run
        run.time_limit, run.solvable = min(run.time_limit, time_limit), True
        if not self.prepare():
            raise InputError("The limits cross.")
        Attempts(workspace, self._backends, self.settings).find(begin(run, FROM_SCRATCH))
        x, w = workspace.point(run.best.answer)
        if lowered := workspace.lowered:
            w = np.append(w[: -lowered.b.size], lowered.duals(w[-lowered.b.size :], x)[0])
        return x, w


def in_own_terms(
    start: WarmStart, lowered: "Lowered | None", sense: float
) -> tuple[np.ndarray, np.ndarray]:
    """x, and every activity's multiplier when minimising."""
    parts = [sense * start.z, sense * start.y, sense * start.y_eq]
    if lowered:
        parts.append(lowered.multipliers(start.x, sense * start.y_cones, sense * start.y_quadratic))
    return start.x, np.concatenate(parts)


def solve_alone(like: Settings, time_limit: float, lp: Problem) -> tuple[np.ndarray, np.ndarray]:
    """A linear program that makes a conflict smaller, after the solve has returned."""
    return blas_threads(1).run(Engine.for_lp(lp, like).best_point, time_limit)


def _announcing(
    announce: Callable[[str], Any], on_iteration: Callable[[TraceRow], Any] | None
) -> Callable[[TraceRow], Any]:
    def watch(row: TraceRow) -> Any:
        if row.iteration == 0:
            announce("iterating")
        return on_iteration and on_iteration(row)

    return watch
