"""What comes back: the server's JSON objects, with attributes and NumPy arrays."""

from binascii import a2b_base64
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

CURVED_DUALS = ("y_cones", "y_quadratic")
POINT = ("x", "y", "y_eq", "z", *CURVED_DUALS)

_NO_WORK = {"iterations": 0, "factorizations": 0, "krylov_iterations": 0, "solve_seconds": 0.0}


class _Record(dict[str, Any]):
    """A dict whose keys read as attributes, so it keeps any field that a newer server adds."""

    if not TYPE_CHECKING:  # hidden, so that a type checker still catches a misspelt field

        def __getattr__(self, name):
            if name in self or name in type(self).__annotations__:
                return self.get(name)
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")


class Residuals(_Record):
    """Largest constraint violation, largest stationarity error and duality gap."""

    primal: float
    dual: float
    gap: float


class TraceRow(_Record):
    """The point after one iteration; iteration 0 is the start. A number that overflowed is None."""

    iteration: int
    objective: float | None
    primal_residual: float | None
    dual_residual: float | None
    gap: float | None
    mu: float | None
    step: float | None
    factorized: bool
    krylov_iterations: int
    seconds: float
    precision: str
    event: str | None
    eigenvalue_min: float | None
    eigenvalue_max: float | None
    condition_number: float | None
    matrix_change: float | None
    spectrum: str | None
    backend: str | None


class ConflictMember(_Record):
    """One limit among those that contradict each other."""

    kind: str
    index: int
    name: str
    side: str


class Move(_Record):
    """A limit that the setting `relax` moved outwards by `amount`."""

    kind: str
    index: int
    name: str
    side: str
    amount: float


class Result(_Record):
    """A verdict and its evidence. Check `status` first: not every verdict comes with a point.

    Duals are shadow prices: Qx + q − Aᵀy − Cᵀy_eq − z = 0, less Mᵀy_cones for cones and
    y_quadraticᵢ(Qᵢx + qᵢ) for each quadratic row. A batch's member has no `job_id` and no trace.
    """

    status: str
    message: str
    objective: float | None
    x: Vector | None
    y: Vector | None
    y_eq: Vector | None
    z: Vector | None
    y_cones: Vector | None
    y_quadratic: Vector | None
    residuals: Residuals | None
    iterations: int
    factorizations: int
    krylov_iterations: int
    solve_seconds: float
    variable_names: list[str] | None
    row_names: list[str] | None
    certificate: dict[str, Vector] | None
    conflict: list[ConflictMember] | None
    conflict_minimal: bool | None
    moves: list[Move] | None
    warnings: list[str]
    trace: list[TraceRow]
    job_id: str | None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values."""
        plain = {**self, **{key: _list(self.get(key)) for key in POINT}}
        if self.certificate:
            plain["certificate"] = {key: _list(part) for key, part in self.certificate.items()}
        return plain

    def __repr__(self) -> str:
        shown = ("status", "objective", "iterations", "message")
        return f"Result({', '.join(f'{key}={self.get(key)!r}' for key in shown)})"


def read_result(fields: dict[str, Any]) -> Result:
    """A result from its JSON form."""
    result = Result(_NO_WORK, warnings=[], trace=[])
    result.update(fields)
    for key in POINT:
        result[key] = _vector(fields.get(key))
    if result["y_cones"] is None and result["x"] is not None:  # as commit c4ffbb9 stored it
        result.update({key: np.zeros(0) for key in CURVED_DUALS})
    if residuals := fields.get("residuals"):
        result["residuals"] = Residuals(residuals)
    if certificate := fields.get("certificate"):
        result["certificate"] = {key: _vector(part) for key, part in certificate.items()}
    if conflict := fields.get("conflict"):
        result["conflict"] = [ConflictMember(member) for member in conflict]
    if moves := fields.get("moves"):
        result["moves"] = [Move(move) for move in moves]
    return result


def _vector(values: Any) -> Vector | None:
    if isinstance(values, dict):
        text = values["base64"]
        return np.frombuffer(a2b_base64(text), "<f8").astype(np.float64) if text else np.empty(0)
    return None if values is None else np.array(values, dtype=np.float64)


def _list(vector: Vector | None) -> list[float | None] | None:
    if vector is None:
        return None
    return np.where(np.isfinite(vector), vector.astype(object), np.array(None)).tolist()
