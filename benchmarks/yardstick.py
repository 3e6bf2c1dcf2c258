"""Residuals and certificates recomputed from a problem's data. None of it is the solver's code."""

import operator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp


class Residuals(NamedTuple):
    primal: float
    dual: float
    gap: float


def _limited(problem: Any) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """Every constraint as a row of M with lo ≤ Mx ≤ hi: those of A, of C, then the bounds."""
    M = sp.vstack((problem.A, problem.C, sp.eye_array(problem.q.size)), format="csr")
    lo = np.concatenate((problem.l, problem.d, problem.lb))
    return M, lo, np.concatenate((problem.u, problem.d, problem.ub))


def _fractions(values: np.ndarray) -> np.ndarray:
    return np.array([Fraction(value) for value in values.tolist()], dtype=object)


def _exact_product(M: sp.sparray, v: np.ndarray) -> np.ndarray:
    entries, out = sp.coo_array(M), np.zeros(M.shape[0], dtype=object)
    np.add.at(out, entries.row, _fractions(entries.data) * v[entries.col])
    return out


def residuals(problem: Any, answer: Any, exact: bool = False) -> Residuals:
    """The three measures of `qpbenchmark`, for an answer with x, y, y_eq and z.

    They are computed in float64, or with `exact` in rational numbers, which is slow.
    """
    number, product = (_fractions, _exact_product) if exact else (np.asarray, operator.matmul)
    sense, (M, lo, hi) = -1 if problem.maximize else 1, _limited(problem)
    duals = sense * np.concatenate((answer.y, answer.y_eq, answer.z))
    side, below, above = np.where(duals > 0, lo, hi), np.isfinite(lo), np.isfinite(hi)
    bounded = np.isfinite(side)
    x, q, duals = number(np.asarray(answer.x)), number(sense * problem.q), number(duals)
    Mx, Qx = product(M, x), product(sense * problem.Q, x)
    return Residuals(
        float(
            np.append(number(lo[below]) - Mx[below], Mx[above] - number(hi[above])).max(initial=0)
        ),
        float(np.abs(np.append(Qx + q - product(M.T, duals), duals[~bounded])).max()),
        float(abs(x @ Qx + q @ x - duals[bounded] @ number(side[bounded]))),
    )


def proves_infeasible(problem: Any, certificate: dict[str, Any]) -> bool:
    """Aᵀy + Cᵀy_eq + z = 0 to rounding, while Σ multiplier·limit is far above what is left."""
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
