"""The products of one solution's Jacobian: `vjp` for a loss, and `jvp` for a change of the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..model import arrays
from ..model.derivatives import Change, Gradient
from ..model.errors import InputError, shorten, suggest
from ..model.problem import MATRICES, VECTORS, Snapshot
from ..model.result import Status
from ..native.jit import Floats
from .outer import Adjoint, blocks_of, of_matrix, of_vector, outer
from .sensitivity import AtSolution, Sensitivity

CHANGES = (*MATRICES, *VECTORS, "cones", "quadratic_rows")


def checked_smoothing(value: Any) -> float:
    smoothing = float(arrays.finite_vector("smoothing", value, 1, "call")[0])
    if smoothing < 0.0:
        raise InputError(f"smoothing is {smoothing:g}; it must be 0 or positive.")
    return smoothing


class Jacobian:
    """Of an engine's last solve, which ended optimal or relaxed."""

    def __init__(self, engine: Any, status: Status, smoothing: float) -> None:
        self.smoothing, self._problem = smoothing, engine.workspace.problem
        self._blocks, self._sense = blocks_of(self._problem), engine.workspace.terms.sense
        self._at: Sensitivity
        self._if_duals: list[str] = []
        if status is Status.RELAXED:
            from .relaxed import CONSTANT_DUALS, AtRelaxed

            self._at, self._if_duals = AtRelaxed(engine, smoothing), [CONSTANT_DUALS]
        else:
            self._at = AtSolution(engine, smoothing)

    def _slope(self) -> Floats:
        return self._problem._stored("Q") @ self._at.x + self._problem.q

    def adjoint(self, seeds: Mapping[str, Any]) -> tuple[Adjoint, list[str]]:
        at = self._at
        x, w = _vector("x", seeds.get("x"), at.x.size), np.zeros(at.w.size)
        for key, block in self._blocks.items():
            w[block] = self._sense * _vector(key, seeds.get(key), block.stop - block.start)
        if objective := float(_vector("objective", seeds.get("objective"), 1)[0]):
            x += objective * self._slope()
        h = 0.0 * w if self._if_duals else -w
        p, below, above = at.respond(-x, h, h)
        warnings = at.warnings + (self._if_duals if w.any() else [])
        return Adjoint(
            at.x[None], at.w[None], p[None], below[None], above[None], objective
        ), warnings

    def vjp(self, seeds: Mapping[str, Any]) -> Gradient:
        problem, (at, warnings) = self._problem, self.adjoint(seeds)
        fields: dict[str, Any] = {key: of_vector(key, problem, at)[0] for key in VECTORS}
        fields |= {key: self._of_matrix(key, at) for key in MATRICES}
        cones = problem.cones and {
            "M": self._of_matrix("M", at),
            "b": of_vector("b", problem, at)[0],
        }
        rows = [self._of_row(k, at) for k in range(len(problem.quadratic_rows or ()))]
        return Gradient(**fields, cones=cones, quadratic_rows=rows or None, warnings=warnings)

    def _of_matrix(self, key: str, at: Adjoint) -> Any:
        pattern = pattern_of(self._problem, key)
        return _as_matrix(of_matrix(key, self._problem, at, pattern, True), pattern)

    def _of_row(self, k: int, at: Adjoint) -> dict[str, Any]:
        """The row is a constraint with the normal Qx + q, and the value ½xᵀQx + qᵀx."""
        problem, place = self._problem, self._blocks["y_quadratic"].start + k
        assert problem.quadratic_rows
        w, v = at.w[0, place], at.below[0, place] + at.above[0, place]
        half = 0.5 * w * at.p + 0.25 * v * at.x
        pattern = None if "quadratic_rows" in problem._dense else problem.quadratic_rows[k].Q
        Q = _as_matrix(outer((half, at.x), (at.x, half), pattern, True), pattern)
        return {"Q": Q, "q": (w * at.p + v * at.x)[0], "u": float(0.0 - v)}

    def jvp(self, changes: Mapping[str, Any]) -> Change:
        _parts("jvp", changes, CHANGES)
        at, blocks, n = self._at, self._blocks, self._at.x.size
        cones = _parts("cones", changes.get("cones"), ("M", "b"))
        rise, dq = _times("Q", changes.get("Q"), n, at.x, at.x), _vector("q", changes.get("q"), n)
        push = 0.5 * (rise[0] + rise[1]) + dq
        g, lower, upper = self._sense * push, np.zeros(at.w.size), np.zeros(at.w.size)
        for field, name, matrix, low, high in (
            ("z", "", None, "lb", "ub"),
            ("y", "A", changes.get("A"), "l", "u"),
            ("y_eq", "C", changes.get("C"), "d", "d"),
            ("y_cones", "cones.M", cones.get("M"), "", ""),
        ):
            w = at.w[blocks[field]]
            moved, pull = _times(name, matrix, w.size, at.x, w)
            moved += 0.0 if low else _vector("cones.b", cones.get("b"), w.size)
            g -= pull
            for side, key in (lower, low), (upper, high):
                side[blocks[field]] = _vector(key, changes.get(key), w.size) - moved
        for place, label, row in self._rows(changes.get("quadratic_rows")):
            bend, tilt = (
                _times(f"{label}.Q", row.get("Q"), n, at.x, at.x),
                _vector(f"{label}.q", row.get("q"), n),
            )
            g -= at.w[place] * (0.5 * (bend[0] + bend[1]) + tilt)
            lower[place] = upper[place] = (
                _vector(f"{label}.u", row.get("u"), 1)[0] - (0.5 * bend[0] + tilt) @ at.x
            )
        dx, below, above = at.respond(g, lower, upper)
        dw = (0.0 if self._if_duals else self._sense) * (below + above) + 0.0
        objective = float(self._slope() @ dx + (0.5 * rise[0] + dq) @ at.x)
        duals = {key: dw[block] for key, block in blocks.items()}
        return Change(dx, **duals, objective=objective, warnings=at.warnings + self._if_duals)

    def _rows(self, value: Any) -> list[tuple[int, str, Mapping[str, Any]]]:
        block = self._blocks["y_quadratic"]
        if value is None:
            return []
        if not isinstance(value, list | tuple) or len(value) != block.stop - block.start:
            raise InputError("quadratic_rows must list {Q, q, u}, or None, for each such row.")
        labels = (f"quadratic_rows[{k}]" for k in range(len(value)))
        return [
            (place, label, _parts(label, row, ("Q", "q", "u")))
            for place, (label, row) in enumerate(zip(labels, value, strict=True), block.start)
        ]


def pattern_of(problem: Snapshot, key: str) -> Any:
    """None if the matrix was given as a dense one."""
    if ("cones" if key == "M" else key) in problem._dense:
        return None
    return problem.cones.M if key == "M" and problem.cones else getattr(problem, key)


def _as_matrix(values: Floats, pattern: Any) -> Any:
    if pattern is None:
        return values
    return sp.csc_array((values, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape)


def _vector(key: str, value: Any, size: int) -> Floats:
    return (
        np.zeros(size) if value is None else arrays.finite_vector(key, value, size, "entry there")
    )


def _times(key: str, value: Any, rows: int, x: Floats, w: Floats) -> tuple[Floats, Floats]:
    """A matrix's change times x, and its transpose times w."""
    if value is None:
        return np.zeros(rows), np.zeros(x.size)
    matrix = arrays.matrix(key, value, x.size)
    if matrix.shape[0] != rows:
        raise InputError(f"{key} has {matrix.shape[0]} rows, but the problem's has {rows}.")
    return matrix @ x, w @ matrix


def _parts(label: str, value: Any, keys: tuple[str, ...]) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{label} must be a mapping with any of {', '.join(keys)}.")
    for key in value or ():
        if key not in keys:
            raise InputError(f"Unknown key {shorten(key)} in {label}: {suggest(str(key), keys)}")
    return value or {}
