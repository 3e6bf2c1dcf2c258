"""Newton steps from an earlier factorization.

Only the slopes B₋ = s̄/(λ̄ + s̄) change between Newton matrices. A step from factors frozen at B₋*
meets every linear equation exactly, and misses complementarity by e = (B₋* − B₋)·Δv alone.
"""

from types import SimpleNamespace

import numpy as np

from solver.jit import Floats
from solver.newton.gcr import Gcr
from solver.newton.refinement import Allowance, Refiner
from solver.newton.system import NewtonSystem, Residuals, Step


class FrozenSystem(NewtonSystem):
    """The paper's inexact Newton method: keep the factors while ‖e‖ ≤ θ‖r_side + φ‖."""

    def __init__(self, refiner: Refiner, theta: float) -> None:
        super().__init__(refiner)
        self.theta, self.solves_per_matrix = theta, 0.0

    def linearize(self, lam: Floats, s: Floats) -> None:
        self._lam, self._s, self.fresh = lam, s, False
        if not self.refiner.prepared or not lam.size or self.theta == 0.0:
            self.refresh()

    def refresh(self) -> None:
        if not self.fresh:
            super().linearize(self._lam.copy(), self._s.copy())
            self.fresh = True

    def direction(
        self, at: Residuals, c: Floats, step: Step, allowance: Allowance, predictor: bool = False
    ) -> None:
        if not self.fresh:
            phi = -c / (self._lam + self._s)
            miss = self._frozen_step(at, phi, step, allowance)
            if self._mend(at, phi, miss, step, allowance):
                return
            self.refresh()
        super().direction(at, c, step, allowance, predictor)

    def _frozen_step(self, at: Residuals, phi: Floats, step: Step, allowance: Allowance) -> Floats:
        """Solve B₋*·Δλ + B₊*·Δs = −φ with the linear equations, and return e."""
        lam, s = self.matrix.lam, self.matrix.s
        super().direction(at, -(lam + s) * phi, step, allowance)
        # B₋* − B₋, in a form that does not cancel where both are near 1.
        drift = (s * self._lam - lam * self._s) / ((lam + s) * (self._lam + self._s))
        return drift * (step.lam - step.s)

    def _mend(
        self, at: Residuals, phi: Floats, miss: Floats, step: Step, allowance: Allowance
    ) -> bool:
        """Make the frozen step usable, or say that it cannot be."""
        step.lam += miss  # Δλ = B₊Δv − φ and Δs = −B₋Δv − φ, with the current slopes
        step.s += miss
        return bool(np.linalg.norm(miss) <= self.theta * np.linalg.norm(at.r_side + phi))


class PreconditionedSystem(FrozenSystem):
    """Our extension: correct a frozen step by GCR on φ for as long as that beats factorizing."""

    def __init__(self, refiner: Refiner, theta: float) -> None:
        super().__init__(refiner, theta)
        form = self.form
        self._budget = max(2, min(int(0.5 * refiner.backend.solves_per_preparation), 30))
        self._correction = Step(form)
        self._gcr = Gcr(self._correction.unknowns.size, form.sides, self._budget)
        self._nothing = SimpleNamespace(r=np.zeros(form.size), r_side=np.zeros(form.sides))

    def _mend(
        self, at: Residuals, phi: Floats, miss: Floats, step: Step, allowance: Allowance
    ) -> bool:
        # Each pair's barrier may be missed by θ times the mean of its own and the target's.
        lam, s, gcr = self._lam, self._s, self._gcr
        weight = (lam + s) / (self.theta * (0.5 * lam * s + 5.0 * allowance.complementarity))
        residual = -miss
        error = float(np.abs(weight * residual).max())
        for k in range(self._budget):
            if error <= 1.0:
                break
            extra = self._frozen_step(self._nothing, residual, self._correction, allowance)
            gcr.corrections[k], gcr.images[k] = self._correction.unknowns, residual + extra
            error, left = gcr.absorb(k, weight, step.unknowns, residual)
            if k and not error * left ** (self._budget - k - 1) <= 1.0:
                break  # at this rate the budget will not do
        return error <= 1.0
