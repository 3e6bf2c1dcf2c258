"""Residuals and certificates recomputed from a problem's data. Nothing here is the solver's code."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp


class Residuals(NamedTuple):
    primal: float
    dual: float
    gap: float


def _limited(problem: Any, real: type = np.float64) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """Every constraint as a row of M with lo ≤ Mx ≤ hi: those of A, of C, then the bounds."""
    M = sp.vstack((problem.A, problem.C, sp.eye_array(problem.q.size)), format="csr").astype(real)
    lo = np.concatenate((problem.l, problem.d, problem.lb)).astype(real)
    return M, lo, np.concatenate((problem.u, problem.d, problem.ub)).astype(real)


def residuals(problem: Any, answer: Any, real: type = np.float64) -> Residuals:
    """The three measures of `qpbenchmark`, for an answer with x, y, y_eq and z.

    With `real=np.longdouble` the evaluation's own rounding is (on x86) 2,000 times smaller.
    """
    sense = -1 if problem.maximize else 1
    M, lo, hi = _limited(problem, real)
    x = np.asarray(answer.x, real)
    duals = sense * np.concatenate((answer.y, answer.y_eq, answer.z)).astype(real)
    Qx, q = sense * (problem.Q.astype(real) @ x), sense * problem.q.astype(real)
    side = np.where(duals > 0, lo, hi)
    bounded = np.isfinite(side)
    return Residuals(
        float(np.maximum(lo - M @ x, M @ x - hi).max(initial=0)),
        float(np.abs(np.append(Qx + q - M.T @ duals, duals[~bounded])).max()),
        float(abs(x @ Qx + q @ x - duals[bounded] @ side[bounded])),
    )


def proves_infeasible(problem: Any, certificate: dict[str, Any]) -> bool:
    """Aᵀy + Cᵀy_eq + z = 0 to rounding, while Σ multiplier·limit is far larger than what is left."""
    M, lo, hi = _limited(problem)
    duals = np.concatenate([certificate[key] for key in ("y", "y_eq", "z")])
    value = duals[duals > 0] @ lo[duals > 0] + duals[duals < 0] @ hi[duals < 0]
    left = np.abs(M.T @ duals)
    return bool((left <= 1e-11 * (abs(M).T @ np.abs(duals))).all() and value > 1e3 * left.max())


def proves_unbounded(problem: Any, certificate: dict[str, Any]) -> bool:
    """Along x the objective improves and, to rounding, Q is flat and no limit comes nearer."""
    M, lo, hi = _limited(problem)
    d = np.asarray(certificate["x"])
    noise, moved = 1e-11 * (abs(M) @ np.abs(d)), M @ d
    stopped = ((moved < -noise) & np.isfinite(lo)) | ((moved > noise) & np.isfinite(hi))
    flat = np.abs(problem.Q @ d) <= 1e-11 * (abs(problem.Q) @ np.abs(d))
    return bool(flat.all() and not stopped.any() and (problem.q @ d > 0) == problem.maximize)
