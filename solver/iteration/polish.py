"""Active-set polishing: the implicit method at μ = 0.

b₀(v) = max(v, 0), so the sign of v = λ − s says which sides are active. A step solves for the point
at which those hold with equality and the others have no dual. If the guess was right that is the
optimum; if not, the new signs are the next guess.
"""

import math

import numpy as np

from solver.iteration.monitor import Monitor
from solver.iteration.rule import StepRule
from solver.newton.refinement import Allowance
from solver.verdict.optimality import Judgement

OFF = 1e-20
"""Stands for a weight of zero."""


def polish(rule: StepRule, monitor: Monitor, guesses: int, to_beat: float) -> Judgement | None:
    """Polish the rule's evaluated point, for as long as each guess improves on the last.

    Returns the first point whose `wanted_error` is at most `to_beat`.
    """
    point, system, step = rule.point, rule.system, rule.step
    gap, error = monitor.least_mu * max(point.form.sides, 1), math.inf
    for _ in range(guesses):
        active = point.lam > point.s
        dual, primal = gap / (1.0 + point.measure.x_sum), gap / (1.0 + point.measure.y_sum)
        system.linearize(np.where(active, 1.0, OFF), np.where(active, OFF, 1.0))
        system.refresh()
        c = -np.where(active, point.s, point.lam)
        system.direction(point, c, step, Allowance(dual, primal, min(dual, primal)))
        point.unknowns += step.unknowns
        point.s[active], point.lam[~active] = 0.0, 0.0
        point.evaluate()
        verdict = monitor.judge()
        if verdict.wanted_error <= to_beat:
            return verdict
        if not verdict.wanted_error < error or system.refiner.work.out_of_time():
            break
        error = verdict.wanted_error
    return None
