"""The yardstick for problems with cones or quadratic rows. None of it is the solver's code."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.yardstick import Residuals, capped, limited, objective


def outside(v: np.ndarray, cones: Any, dual: bool = False) -> np.ndarray:
    """How far each block of v is outside its cone, or the dual. For (t, u) that is ‖u‖ − t."""
    heads, tails = np.cumsum(cones.sizes) - cones.sizes, np.array(v, np.longdouble)
    tails[heads] = 0
    found = np.sqrt(np.add.reduceat(tails**2, heads)) - v[heads]
    for kind, inward in ("exponential", (-1, 1, 1)), ("power", (1, 1, 0)):
        if (own := np.flatnonzero(np.array(cones.kinds or "") == kind)).size:
            blocks = np.array(v[heads[own] + np.arange(3)[:, None]], np.longdouble)
            alpha = cones.powers if kind == "power" else None
            found[own] = _depth(blocks, np.array(inward)[:, None], alpha, dual)
    for k in np.flatnonzero(np.array(cones.kinds or "") == "semidefinite"):
        found[k] = -np.linalg.eigvalsh(unpacked(v[heads[k] :][: cones.sizes[k]]))[0]
    return found


def unpacked(v: np.ndarray) -> np.ndarray:
    """The matrix that a semidefinite cone's block stands for."""
    j, i = np.tril_indices(order := int((2 * v.size) ** 0.5))
    matrix = np.zeros((order, order))
    matrix[i, j] = matrix[j, i] = v / np.where(i == j, 1, 2**0.5)
    return matrix


@np.errstate(all="ignore")
def _depth(blocks: np.ndarray, inward: np.ndarray, alpha: Any, dual: bool) -> np.ndarray:
    """The multiple of `inward` that mends each column, by bisection of its exponent."""

    def holds(t: Any) -> np.ndarray:
        x, y, z = blocks + t * inward
        if alpha is None:
            x, y = (x - y, -x) if dual else (x, y)
            return (y > 0) & (z > 0) & (y * np.log(z / y) >= x)
        x, y = (x / alpha, y / (1 - alpha)) if dual else (x, y)
        return (x >= 0) & (y >= 0) & (y * np.exp(alpha * np.log(x / y)) >= abs(z))

    low, high = np.full(blocks.shape[1], -150.0), np.full(blocks.shape[1], 150.0)
    for _ in range(16):
        inside = holds(np.exp2(middle := (low + high) / 2))
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.where(low == -150, 0, np.exp2(high))


def _largest(*parts: Any) -> float:
    return max(float(np.abs(part).max(initial=0)) for part in parts)


def relative_residuals(problem: Any, answer: Any) -> Residuals:
    """Each of the three over 1 plus its largest term, with the duals' terms in the gap capped."""
    sense, (A, lo, hi) = -1 if problem.maximize else 1, limited(problem)
    x = np.asarray(answer.x, np.longdouble)
    w = sense * np.concatenate((answer.y, answer.y_eq, answer.z), dtype=np.longdouble)
    side = np.where(w > 0, lo, hi)
    bounded, Ax, Qx, q = np.isfinite(side), A @ x, sense * (problem.Q @ x), sense * problem.q
    violations, values, misplaced = [lo - Ax, Ax - hi], [Ax], [np.abs(w[~bounded])]
    forces, gap = [Qx, q, -(A.T @ w)], [x @ Qx, q @ x, -(w[bounded] @ side[bounded])]
    if cones := problem.cones:
        Mx, y = cones.M @ x, sense * np.asarray(answer.y_cones, np.longdouble)
        violations.append(outside(Mx + cones.b, cones))
        values += [Mx, cones.b]
        misplaced.append(outside(y, cones, dual=True))
        forces.append(-(cones.M.T @ y))
        gap.append(y @ cones.b)
    for k, row in enumerate(problem.quadratic_rows or ()):
        y, gradient = sense * answer.y_quadratic[k], row.Q @ x
        violations.append(np.array([x @ (gradient / 2 + row.q) - row.u]))
        values.append(np.array([x @ gradient / 2, x @ row.q, row.u]))
        misplaced.append(np.array([y]))
        forces.append(-y * (gradient + row.q))
        gap.append(-y * (row.u + x @ gradient / 2))
    own = _largest(gap[:2])
    return Residuals(
        float(np.concatenate(violations).max(initial=0)) / (1 + _largest(*values)),
        float(np.concatenate([np.abs(sum(forces)), *misplaced]).max()) / (1 + _largest(*forces)),
        float(abs(sum(gap))) / (1 + max(own, capped(_largest(gap[2:]), own))),
    )


def relative_error(problem: Any, answer: Any, optimum: float | None = None) -> float:
    """The largest of the residuals, and of the objective's error over 1 plus any known optimum."""
    if answer.x is None:
        return np.inf
    errors = list(relative_residuals(problem, answer))
    if optimum is not None:
        errors.append(abs(objective(problem, answer.x)[0] - optimum) / (1 + abs(optimum)))
    return float(np.max(errors))


def proves_infeasible(problem: Any, certificate: dict[str, Any]) -> bool:
    """Σ multiplier·(limit − activity) is at most 0 where x is feasible, yet is always positive."""
    (A, lo, hi), n = limited(problem), problem.q.size
    w = np.concatenate([certificate[key] for key in ("y", "y_eq", "z")])
    value = w[w > 0] @ lo[w > 0] + w[w < 0] @ hi[w < 0]
    slope, terms, curvature = -(A.T @ w), abs(A).T @ np.abs(w), sp.csr_array((n, n))
    if cones := problem.cones:
        y = certificate["y_cones"]
        if outside(y, cones, dual=True).max() > 1e-15 * np.abs(y).max():
            return False
        value -= y @ cones.b
        slope, terms = slope - cones.M.T @ y, terms + abs(cones.M).T @ np.abs(y)
    for y, row in zip(certificate["y_quadratic"], problem.quadratic_rows or (), strict=True):
        if y > 0:
            return False
        value, curvature = value + y * row.u, curvature - y * row.Q
        slope, terms = slope - y * row.q, terms + abs(y * row.q)
    if curvature.nnz:  # go to the lowest point
        size = np.sqrt(np.where(curvature.diagonal() > 0, curvature.diagonal(), 1))
        x = np.linalg.lstsq(curvature.toarray() / np.outer(size, size), -slope / size)[0] / size
        value += x @ (curvature @ x / 2 + slope)
        slope, terms = slope + curvature @ x, terms + abs(curvature) @ np.abs(x)
    return bool((np.abs(slope) <= 1e-11 * terms).all() and value > 1e3 * np.abs(slope).max())


def proves_unbounded(problem: Any, certificate: dict[str, Any]) -> bool:
    """Along x the objective improves and, to rounding, nothing curves or comes nearer."""
    (A, lo, hi), d = limited(problem), np.asarray(certificate["x"])

    def noise(matrix: Any) -> np.ndarray:
        return 1e-11 * (abs(matrix) @ np.abs(d))

    stopped = ((A @ d < -noise(A)) & np.isfinite(lo)) | ((A @ d > noise(A)) & np.isfinite(hi))
    rows = list(problem.quadratic_rows or ())
    flat = all((np.abs(Q @ d) <= noise(Q)).all() for Q in (problem.Q, *(row.Q for row in rows)))
    free = all(row.q @ d <= noise(row.q) for row in rows)
    if cones := problem.cones:
        room = np.add.reduceat(noise(cones.M), np.cumsum(cones.sizes) - cones.sizes)
        free = free and (outside(cones.M @ d, cones) <= room).all()
    return bool(flat and free and not stopped.any() and (problem.q @ d > 0) == problem.maximize)
