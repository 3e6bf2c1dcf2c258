"""Active-set polishing: the implicit method at μ = 0."""

import numpy as np

from solver.iteration.rule import StepRule
from solver.newton.refinement import Allowance

OFF = 1e-20
"""Stands for a weight of zero."""


class Polish(StepRule):
    """b₀(v) = max(v, 0), so the sign of v = λ − s says which sides are active.

    Each step solves for the point at which those sides hold with equality and the others have no
    dual. If the guess was right that is the optimum; if not, the new signs are the next guess.
    """

    progress, patience = 0.5, 2

    def advance(self, least_mu: float) -> float:
        point, step = self.point, self.step
        active = point.lam > point.s
        lam, s = np.where(active, 1.0, OFF), np.where(active, OFF, 1.0)
        self.c[:] = -np.where(active, point.s, point.lam)
        gap, measure = least_mu * max(active.size, 1), point.measure
        dual, primal = gap / (1.0 + measure.x_sum), gap / (1.0 + measure.y_sum)
        self.system.linearize(lam, s)
        self.system.refresh()
        self.system.direction(point, self.c, step, Allowance(dual, primal, min(dual, primal)))
        point.unknowns += step.unknowns
        point.s[active], point.lam[~active] = 0.0, 0.0
        return 1.0
