"""The spectrum of the paper's Newton matrices, for the trace.

With G the slacks' rows and C the equalities, of the presolved and scaled problem,

    J = [Q − GᵀG, −Gᵀ(B₊ + B₋), −Cᵀ; −G, −B₋, 0; −C, 0, 0]    (B₊ + B₋ = I for the softplus)
    E = [Q,       −Gᵀ,          −Cᵀ; −G, −S/Λ, 0; −C, 0, 0]

On a cone B₋ and S/Λ are diagonal in its frame.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..backends.backend import KRYLOV
from ..iteration.run import take_form, take_problem
from ..model.result import TraceRow
from ..model.settings import Settings
from ..native.jit import Floats
from ..newton.kkt import restart_kkt
from ..newton.system import direction, factor
from .backend_choice import Backends
from .slopes import Slopes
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
            for name, value in self._matrix.describe().items():
                setattr(row, name, value)
        return self._then and self._then(row)


class _Matrix:
    """One form's matrix at each point, described exactly if it is small, else by estimates."""

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        form, self._explicit = workspace.run.form, settings.method == "explicit"
        self._symmetric = settings.retraction == "softplus"
        self._n, self._size, self._slacks = n, size, slacks = (
            form.data.n,
            form.data.size,
            form.slacks.count,
        )
        K = workspace.off_diagonal(form.data)
        self._Q = K[:n, :n] + sp.diags_array(workspace.reals(form.data.diagonal, n))
        activities = sp.vstack((sp.eye_array(n), K[n:, :n]), format="csr")
        lo, hi = workspace.reals(form.data.lo, size), workspace.reals(form.data.hi, size)
        self._equalities = np.flatnonzero(lo == hi)
        signs = sp.diags_array(workspace.reals(form.slacks.sign, slacks))
        self._G = signs @ activities[workspace.ints(form.slacks.at, slacks)]
        self._C = activities[self._equalities]
        self._row_squares = self._G.power(2).sum(axis=1)
        self._order = n + slacks + self._equalities.size
        self._before: tuple[Floats, Floats, Slopes] | None = None
        self._workspace, self._twin = workspace, _twin(workspace)
        if self._order > EXACT_UP_TO and not self._twin.dense:
            krylov = workspace.backend.kind == KRYLOV
            own = Settings(backend="minres" if krylov else "direct", precision="float64")
            self._backends = Backends(self._twin.run, own)
            self._backends.refit()
            self._backends.begin()
        restart_kkt(self._twin.system.kkt)

    def describe(self) -> dict[str, Any]:
        """The trace's fields at the current point."""
        self._slopes = slopes = Slopes(self._workspace, self._twin)
        plus, minus = slopes.plus, slopes.minus
        self._coupling = np.ones(plus.size) if self._explicit else plus + minus
        self._middle = minus / plus if self._explicit else minus
        if not (self._order and np.isfinite(self._coupling + self._middle).all()):
            return {}
        change = self._change_from(*self._before) if self._before else None
        self._before = self._coupling, self._middle, slopes
        exact = self._order <= EXACT_UP_TO
        least, most = self._exact() if exact else self._estimate()
        return {
            "eigenvalue_min": float(least),
            "eigenvalue_max": float(most),
            "condition_number": float(np.float64(most) / least),
            "matrix_change": change,
            "spectrum": "exact" if exact else "estimated",
        }

    def _change_from(self, coupling: Floats, middle: Floats, slopes: Slopes) -> float:
        """The largest column of the difference, often its only entry; with cones its norm."""
        if self._workspace.lowered:
            return _dominant(
                lambda v: self._slopes.times(self._middle, v) - slopes.times(middle, v),
                self._slacks,
                ARNOLDI_STEPS,
            )
        across = (self._coupling - coupling) * self._row_squares**0.5
        return float(np.hypot(across, self._middle - middle).max(initial=0.0))

    def multiply(self, v: Floats) -> Floats:
        """The matrix of the last call times a vector or the columns of an array."""
        G, C = self._G, self._C
        x, slack, gamma = np.split(v, [self._n, self._n + self._slacks])
        Gx, pushed = G @ x, (self._coupling * slack.T).T
        first = self._Q @ x - G.T @ (pushed if self._explicit else pushed + Gx) - C.T @ gamma
        return np.concatenate((first, -Gx - self._slopes.times(self._middle, slack), -(C @ x)))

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
        self._slopes.load()
        factor(self._twin.system, self._twin.run.form)
        inverse = _dominant(self._solve, self._order, INVERSE_STEPS)
        most = _dominant(self.multiply, self._order, ARNOLDI_STEPS)
        return 1.0 / inverse if inverse else 0.0, most

    def _solve(self, f: Floats) -> Floats:
        """The inverse times f, as the Newton step for residuals that make f the right side."""
        twin, n, slacks = self._twin, self._n, self._slacks
        rhs, step = twin.run.rule.rhs, twin.run.rule.step
        first, r_slack, r_equal = np.split(f, [n, n + slacks])
        r = twin.reals(rhs.r, self._size)
        r[:] = twin.reals(rhs.c, slacks)[:] = 0.0
        r[:n] = -first if self._explicit else self._G.T @ r_slack - first
        r[self._equalities], twin.reals(rhs.r_slack, slacks)[:] = r_equal, r_slack
        rhs.dual = rhs.primal = rhs.equality = 1e-2 * np.abs(f).max()
        direction(twin.run.system, twin.run.form, rhs, step)
        u = twin.reals(step.u, self._size)
        lam, s = twin.reals(step.lam, slacks), twin.reals(step.s, slacks)
        slack = lam if self._explicit else (lam - s) / self._coupling
        return np.concatenate((u[:n], slack, -u[self._equalities]))


def _twin(workspace: Workspace) -> Workspace:
    """A second run of the same form leaves the solve's factors and counts as they are."""
    twin = Workspace(workspace.problem, Settings(backend="direct" if workspace.dense else "minres"))
    if workspace.lowered and workspace.lowered is not workspace.as_written:
        twin.boost_cones(workspace.lowered)
    twin.run.time_limit = workspace.run.time_limit
    take_problem(twin.run)
    twin.run.adjustments = workspace.run.adjustments
    take_form(twin.run)
    return twin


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
