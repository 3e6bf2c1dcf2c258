"""Every part of one solve, and its memory."""

import numpy as np

from ..backends.backend import use_dense
from ..cones.block import Guess, Totals
from ..cones.tolerances import Judge, lay_out_judge
from ..convexity.definite import factors_as_definite, is_dominant
from ..matrix.stacked import (
    Answer,
    Given,
    Pattern,
    Stacked,
    has_pattern,
    lay_out_stacked,
    stack_matrices,
    stack_vectors,
)
from ..native.jit import inner
from ..native.memory import Memory, reals
from ..native.records import Reals, Record, record
from ..native.routines import routine
from ..newton.framed import fit_framed
from ..newton.regularisation import Regularisation
from ..newton.system import NewtonSystem, backend_of, fit_step, lay_out_system
from ..prepare.form import USUAL, Adjustments, Form, lay_out_form, make_form
from ..steps.active_set import lay_out_guess
from ..steps.fixed_sigma import FixedSigma, lay_out_fixed_sigma
from ..steps.point import Point, lay_out_point
from ..steps.rule import Rule, fit_rule, lay_out_rule
from ..verdict.optimality import first_crossed, judge_point
from ..verdict.units import fit_units
from .incumbent import Incumbent, lay_out_incumbent
from .monitor import Monitor, lay_out_monitor
from .trace import FIGURES, ROW_WORDS, Trace, open_trace, write_row


@record
class Run(Record):
    given: Given
    whole: Stacked
    adjustments: Adjustments
    form: Form
    new_matrices: bool  # whether the user's have changed since the form was made
    rebuilt: bool  # whether the form's have, so that the backend has to take them
    ready: bool  # whether the backend can go on as it is, if the matrix has the pattern `analysed`
    analysed: Pattern
    convex: bool  # whether that has been shown, with no warning to give
    solvable: bool  # whether that is known, so that no certificate is sought
    crossed: int  # see `first_crossed`

    point: Point
    here: Answer  # its x and multipliers
    system: NewtonSystem
    rule: Rule
    fixed: FixedSigma
    monitor: Monitor

    polishes: bool  # steps at μ = 0 are no part of the paper's algorithm
    guess: Guess
    start: Answer  # of a warm start, in the form's terms
    spare_guesses: int  # that polishing may still make
    kept_guesses: int  # of those, for cleaning the optimal point
    misses: int  # guesses that a warm start may still make in vain
    least_wrong: float  # of those that it has made
    learnt: Regularisation  # by the iteration, and kept from what a polish does to it

    as_written: bool  # whether the cones are, with no boost
    refutals: int  # that may still be tried before Python is asked
    totals: Totals  # of a certificate

    judge: Judge
    best: Incumbent
    stage: int  # see `advance`
    trace: Trace
    outcome: Reals  # see `pack`. The trace's table follows it.
    time_limit: float


@inner
def add_row(run: Run, mu: float, step: float) -> int:
    """See `write_row`."""
    return write_row(run.trace, backend_of(run.system), mu, step)


@routine
def lay_out(run: Run, memory: Memory) -> None:
    lay_out_stacked(run.whole, run.given, memory)
    n, size = run.whole.n, run.whole.size
    lay_out_form(run.form, run.given, memory)
    lay_out_point(run.point, size, memory)
    lay_out_rule(run.rule, run.point, size, memory)
    lay_out_monitor(run.monitor, size, memory)
    lay_out_guess(run.guess, size, memory)
    lay_out_judge(run.judge, size, memory)
    run.start.x, run.start.w = reals(memory, n), reals(memory, size)
    lay_out_incumbent(run.best, size, memory)
    run.outcome = reals(memory, FIGURES + n + size + ROW_WORDS * (run.trace.max_iterations + 2))
    run.trace.table = run.outcome + (FIGURES + n + size)
    lay_out_system(run.system, run.form, run.given, memory)
    lay_out_fixed_sigma(run.fixed, size, memory)
    run.new_matrices, run.ready = True, False


@routine
def take_problem(run: Run) -> None:
    """Start the clock, and take the data."""
    open_trace(run.trace, backend_of(run.system), run.time_limit)
    run.best.verdict.error = np.nan
    take_data(run)


@routine
def take_data(run: Run) -> None:
    """Read the user's data, and unless its limits cross make the usual form."""
    if run.new_matrices:
        stack_matrices(run.whole, run.given)
    stack_vectors(run.whole, run.given)
    run.crossed = first_crossed(run.whole)
    if run.crossed < 0:
        run.adjustments.balancing, run.adjustments.lift = USUAL, 0.0
        take_form(run)
        if run.rebuilt:
            K, kkt = run.system.framed.K, run.system.kkt
            run.ready = K.dense != 0 or (run.ready != 0 and has_pattern(K, run.analysed))
            run.convex = (
                run.solvable or is_dominant(K) or (run.ready and factors_as_definite(K, kkt))
            )
        run.judge.tolerance.constant = run.given.sense * run.given.constant
        fit_units(run.judge.tolerance, run.form, run.whole)


@routine
def judge_answer(run: Run) -> None:
    """Judge the best point again, on the user's data as it is now."""
    stack_matrices(run.whole, run.given)
    stack_vectors(run.whole, run.given)
    judge_point(run.judge, run.whole, run.form.cones, run.best.answer)


@routine
def take_form(run: Run) -> None:
    """Make the form that the adjustments ask for, and fit the iteration's parts to it."""
    form, changes, kkt = run.form, run.adjustments, run.system.kkt
    weight = form.scaling.weight
    unusual = changes.balancing != USUAL or changes.lift != 0.0
    run.rebuilt = make_form(form, run.whole, changes, run.new_matrices != 0 or unusual)
    run.new_matrices = unusual
    if run.rebuilt or form.scaling.weight != weight:
        kkt.prepared = False
    run.point.unknowns = fit_step(run.point, form)
    fit_framed(run.system.framed, form)
    fit_rule(run.rule, run.point, run.system, form)
    if run.given.dense:
        use_dense(kkt.backend, form.data)
