"""The spectrum of the paper's Newton matrices, for the trace.

With G the sides' rows and C the equalities, of the presolved and scaled problem,

    J = [Q − GᵀG, −Gᵀ(B₊ + B₋), −Cᵀ; −G, −B₋, 0; −C, 0, 0]    (B₊ + B₋ = I for the softplus)
    E = [Q,       −Gᵀ,          −Cᵀ; −G, −S/Λ, 0; −C, 0, 0]

On a cone B₋ and S/Λ are diagonal in its frame.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .backends.backend import KRYLOV
from .backends.choice import Backends
from .cones.slopes import Slopes
from .iteration.fixed_sigma import linearize
from .iteration.run import take_form, take_problem
from .jit import Floats
from .model.result import TraceRow
from .model.settings import Settings
from .native.records import address
from .newton.refinement import restart_refiner
from .newton.system import direction, factor
from .workspace import Workspace

EXACT_UP_TO = 400
"""The largest order of matrix whose eigenvalues are all computed."""

ARNOLDI_STEPS = 20
INVERSE_STEPS = 6


class Diagnostics:
    """Fills in each trace row as it is made, and then passes it on."""

    def __init__(
        self, workspace: Workspace, settings: Settings, then: Callable[[TraceRow], Any] | None
    ) -> None:
        self._workspace, self._settings, self._then = workspace, settings, then
        self._matrix: _Matrix | None = None

    def __call__(self, row: TraceRow) -> Any:
        with np.errstate(all="ignore"):
            if self._matrix is None or (row.event or "").startswith("restart"):
                self._matrix = _Matrix(self._workspace, self._settings)
            for name, value in self._matrix.describe(*self._slopes()).items():
                setattr(row, name, value)
        return self._then and self._then(row)

    def _slopes(self) -> tuple[Floats, Floats, Slopes]:
        """(B₊, B₋), the slopes of λ and −s against v at the current point, and their frames."""
        workspace, run = self._workspace, self._workspace.run
        rule, sides = run.rule, run.form.scalars
        pairs: Any = run.point
        if rule.sigma and rule.implicit:
            rule.target, pairs = rule.sigma * run.point.measure.mu, run.fixed
            linearize(run.fixed, rule, run.point, sides)
        cones = Slopes(rule.pairs, rule.target if rule.sigma and rule.implicit else None)
        lam = np.abs(np.append(workspace.reals(pairs.lam, sides), cones.lam))
        s = np.abs(np.append(workspace.reals(pairs.s, sides), cones.s))
        total = 1.0 if rule.exponential else np.maximum(lam + s, 1e-300)
        return lam / total, s / total, cones


class _Matrix:
    """One form's matrix at each point, described exactly if it is small, else by estimates."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        form, self._explicit = workspace.run.form, settings.method == "explicit"
        self._symmetric = settings.retraction == "softplus"
        self._n, self._size, self._sides = n, size, sides = form.data.n, form.data.size, form.sides
        K = workspace.off_diagonal(form.data)
        self._Q = K[:n, :n] + sp.diags_array(workspace.reals(form.data.diagonal, n))
        activities = sp.vstack((sp.eye_array(n), K[n:, :n]), format="csr")
        lo, hi = workspace.reals(form.data.lo, size), workspace.reals(form.data.hi, size)
        self._equalities = np.flatnonzero(lo == hi)
        signs = sp.diags_array(workspace.reals(form.sign, sides))
        self._G = signs @ activities[workspace.ints(form.at, sides)]
        self._C = activities[self._equalities]
        self._row_squares = self._G.power(2).sum(axis=1)
        self._order = n + sides + self._equalities.size
        self._before: tuple[Floats, Floats, Slopes] | None = None
        if self._order > EXACT_UP_TO:
            self._make_twin(workspace, settings)

    def _make_twin(self, workspace: Workspace, settings: Settings) -> None:
        """A second run of the same form leaves the solve's factors and counts as they are."""
        krylov = workspace.backend.kind == KRYLOV
        own = Settings(backend="minres" if krylov else "direct", precision="float64")
        self._twin = Workspace(workspace.problem, own)
        run = self._twin.run
        run.time_limit = workspace.run.time_limit
        take_problem(run)
        run.recipe = workspace.run.recipe
        take_form(run)
        if not run.given.dense:
            self._backends = Backends(run.system.refiner, run.system.refiner.turned.form.data, own)
            self._backends.refit()
            self._backends.begin()
        restart_refiner(run.system.refiner)

    def describe(self, plus: Floats, minus: Floats, cones: Slopes) -> dict[str, Any]:
        """The trace's fields for these slopes."""
        self._plus, self._minus = plus, minus = np.maximum(plus, 1e-150), np.maximum(minus, 1e-150)
        self._coupling = np.ones(plus.size) if self._explicit else plus + minus
        self._middle = minus / plus if self._explicit else minus
        if not (self._order and np.isfinite(self._coupling + self._middle).all()):
            return {}
        self._cones = cones
        change = self._change_from(*self._before) if self._before else None
        self._before = self._coupling, self._middle, cones
        exact = self._order <= EXACT_UP_TO
        least, most = self._exact() if exact else self._estimate()
        return {
            "eigenvalue_min": float(least),
            "eigenvalue_max": float(most),
            "condition_number": float(np.float64(most) / least),
            "matrix_change": change,
            "spectrum": "exact" if exact else "estimated",
        }

    def _change_from(self, coupling: Floats, middle: Floats, cones: Slopes) -> float:
        """The largest column of the difference, often its only entry; with cones its norm."""
        if cones.rows:
            return _dominant(
                lambda v: self._cones.times(self._middle, v) - cones.times(middle, v),
                self._sides,
                ARNOLDI_STEPS,
            )
        across = (self._coupling - coupling) * self._row_squares**0.5
        return float(np.hypot(across, self._middle - middle).max(initial=0.0))

    def multiply(self, v: Floats) -> Floats:
        """The matrix of the last call times a vector or the columns of an array."""
        G, C = self._G, self._C
        x, side, gamma = np.split(v, [self._n, self._n + self._sides])
        Gx, pushed = G @ x, (self._coupling * side.T).T
        first = self._Q @ x - G.T @ (pushed if self._explicit else pushed + Gx) - C.T @ gamma
        return np.concatenate((first, -Gx - self._cones.times(self._middle, side), -(C @ x)))

    def _exact(self) -> tuple[float, float]:
        """The least eigenvalue comes from the inverse: beside E's largest it is below rounding."""
        matrix = self.multiply(np.eye(self._order))
        eigenvalues = np.linalg.eigvalsh if self._symmetric else np.linalg.eigvals
        most = np.abs(eigenvalues(matrix)).max()
        try:
            return 1.0 / np.abs(eigenvalues(np.linalg.inv(matrix))).max(), most
        except np.linalg.LinAlgError:
            return 0.0, most

    def _estimate(self) -> tuple[float, float]:
        run = self._twin.run
        self._cones.give_to(run.rule.pairs)
        factor(run.system, run.form, address(self._plus), address(self._minus))
        inverse = _dominant(self._solve, self._order, INVERSE_STEPS)
        most = _dominant(self.multiply, self._order, ARNOLDI_STEPS)
        return 1.0 / inverse if inverse else 0.0, most

    def _solve(self, f: Floats) -> Floats:
        """The inverse times f, as the Newton step for residuals that make f the right side."""
        twin, n, sides = self._twin, self._n, self._sides
        aim, step = twin.run.rule.aim, twin.run.rule.step
        first, r_side, r_equal = np.split(f, [n, n + sides])
        r = twin.reals(aim.r, self._size)
        r[:] = twin.reals(aim.c, sides)[:] = 0.0
        r[:n] = -first if self._explicit else self._G.T @ r_side - first
        r[self._equalities], twin.reals(aim.r_side, sides)[:] = r_equal, r_side
        aim.dual = aim.primal = aim.equality = 1e-2 * np.abs(f).max()
        direction(twin.run.system, twin.run.form, aim, step)
        u = twin.reals(step.u, self._size)
        lam, s = twin.reals(step.lam, sides), twin.reals(step.s, sides)
        side = lam if self._explicit else (lam - s) / self._coupling
        return np.concatenate((u[:n], side, -u[self._equalities]))


def _dominant(operator: Callable[[Floats], Floats], order: int, steps: int) -> float:
    """The largest Ritz value in magnitude, or infinity if the operator overflows."""
    v = np.random.default_rng(0).standard_normal(order)
    basis, hessenberg = [v / np.linalg.norm(v)], np.zeros((steps + 1, steps))
    for k in range(steps):
        w = operator(basis[k])
        for _ in range(2):
            for i, earlier in enumerate(basis):
                hessenberg[i, k] += (overlap := earlier @ w)
                w -= overlap * earlier
        hessenberg[k + 1, k] = length = np.linalg.norm(w)
        if not np.isfinite(length):
            return np.inf
        if length <= 1e-12 * np.abs(hessenberg).max():
            break
        basis.append(w / length)
    return float(np.abs(np.linalg.eigvals(hessenberg[: k + 1, : k + 1])).max())
