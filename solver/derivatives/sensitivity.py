"""How one solution answers a change, in the user's terms.

Here the *constraints* are the bounds, the rows of A, C and M, and the quadratic rows, in order.
Each has a multiplier w, with the sign that it has when minimising.
"""

from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from ..engine.engine import Engine
from ..linalg.blas_threads import blas_threads
from ..lowering.lowered import Lowered
from ..model.errors import InputError
from ..model.problem import Snapshot
from ..model.settings import Settings
from ..native.jit import Floats
from ..native.records import address
from .linear import APPROXIMATE, KINK, OFF_PATH, Linear, linearise, respond
from .singular import DEPENDENT, NOT_UNIQUE

WARNINGS = {
    KINK: "A limit binds with no dual, so the solution has a kink here. This is the derivative "
    "with that limit idle; smoothing gives one that looks across the kink.",
    NOT_UNIQUE: "x is not unique, so it has no derivative. This is that of the least change of x.",
    DEPENDENT: "The limits that bind are dependent, so their duals are not unique, and some "
    "changes of them have no derivative. This is the least-squares choice.",
    OFF_PATH: "The point of the central path at this smoothing was not reached, as happens when "
    "the limits leave no interior. The derivative is taken at the last point on the way.",
    APPROXIMATE: "With a semidefinite cone the derivative is taken near the end of the central "
    "path. It has about four digits, and a kink is not noticed.",
}

_EXACT = Settings(precision="float64")


class Sensitivity(Protocol):
    x: Floats
    w: Floats

    @property
    def warnings(self) -> list[str]: ...

    def respond(self, g: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """Δx and the parts of Δw that the lower and the upper limits have, for these changes of the
        dual equations and of the limits."""


def twin_engine(problem: Snapshot, threads: int = 1) -> Engine:
    """One whose presolve leaves every limit that can bind as it was written."""
    engine = Engine(problem, _EXACT.model_copy(update={"threads": threads}))
    run = engine.workspace.run
    run.form.presolve.is_sparing = run.solvable = True
    run.system.kkt.pinned.allowed = False
    return engine


def dual_map(lowered: Lowered | None, linear: int) -> Any:
    """The matrix that takes a run's multipliers to the constraints'. None if they are the same."""
    if lowered is None:
        return None
    if lowered.stated:
        raise InputError(
            "A quadratic row that states a cone has no derivatives here: give it in cones instead."
        )
    return sp.csr_array(sp.block_diag((sp.eye_array(linear), lowered.dual_map())))


class AtSolution:
    """Uses the solve's own factors if they are those of the whole active set."""

    def __init__(self, solved: Engine, smoothing: float) -> None:
        problem = solved.workspace.problem
        self._engine = (
            solved
            if not smoothing and solved.has_whole_factors
            else twin_engine(problem, solved.settings.threads)
        )
        workspace = self._engine.workspace
        self._n, size = workspace.n, workspace.terms.size
        self._map = dual_map(workspace.lowered, workspace.terms.linear)
        point = np.concatenate(solved.workspace.point(solved.workspace.best.answer))
        self._lower, self._change = np.empty(size), np.empty(point.size)
        self._linear = Linear(smoothing, *map(address, (point, self._lower, self._change)))
        if self._engine is not solved:
            self._engine.prepare_to_factorize()
        blas_threads(1).run(linearise, workspace.run, self._linear)
        self.x, w = point[: self._n], point[self._n :]
        self.w = w if self._map is None else self._map @ w
        if self._map is not None:
            self._lower = np.append(
                self._lower[: workspace.terms.linear], np.ones(self.w.size - workspace.terms.linear)
            )

    @property
    def warnings(self) -> list[str]:
        return [text for flag, text in WARNINGS.items() if self._linear.flags & flag]

    def respond(self, g: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        h, n = self._lower * lower + (1.0 - self._lower) * upper, self._n
        self._change[:n], self._change[n:] = g, h if self._map is None else h @ self._map
        blas_threads(1).run(respond, self._engine.workspace.run, self._linear)
        dw = self._change[n:] if self._map is None else self._map @ self._change[n:]
        return self._change[:n].copy(), self._lower * dw, (1.0 - self._lower) * dw
