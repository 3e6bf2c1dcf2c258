"""What a solve returns."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import summary
from .arrays import Vector


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    PRIMAL_INFEASIBLE = "primal_infeasible"
    DUAL_INFEASIBLE = "dual_infeasible"
    NOT_CONVEX = "not_convex"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    NUMERICAL_ERROR = "numerical_error"
    RELAXED = "relaxed"


SOLVED = (Status.OPTIMAL, Status.RELAXED)
"""The statuses whose point is the best for the limits, as they were stated or as they moved."""


class _Record:
    """A dataclass whose fields also read by key, as they do in JSON."""

    __slots__ = ()

    def __getitem__(self, key: str) -> Any:
        try:
            return getattr(self, key)
        except AttributeError:
            raise KeyError(key) from None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values, with None for a number that is not finite."""
        return _plain(self)


@dataclass(slots=True)
class Residuals(_Record):
    """Largest constraint violation, largest stationarity error and duality gap, in user units."""

    primal: float
    dual: float
    gap: float


@dataclass(slots=True)
class TraceRow(_Record):
    """The point after one iteration, in the user's units; iteration 0 is the starting point.

    `factorized` and `krylov_iterations` are this iteration's own work. `event` says what changed
    course here (a restart, a switch of precision, polishing). The five fields after it describe the
    Newton matrix and are set only with `diagnostics`; the eigenvalues are magnitudes. `backend` is
    the one that ran, and None in a trace stored before it was recorded.
    """

    iteration: int
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    step: float
    factorized: bool
    krylov_iterations: int
    seconds: float
    precision: Literal["float64", "float32"] = "float64"
    event: str | None = None
    eigenvalue_min: float | None = None
    eigenvalue_max: float | None = None
    condition_number: float | None = None
    matrix_change: float | None = None
    spectrum: Literal["exact", "estimated"] | None = None
    backend: Literal["direct", "reuse", "minres"] | None = None


@dataclass(slots=True)
class ConflictMember(_Record):
    """One limit among those that contradict each other.

    `index` counts rows of A for a "row", rows of C for an "equality", variables for a "bound",
    cones for a "cone" and quadratic rows for a "quadratic".
    """

    kind: Literal["row", "equality", "bound", "cone", "quadratic"]
    index: int
    name: str
    side: Literal["lower", "upper", "both"]


@dataclass(slots=True)
class Move(_Record):
    """A limit that `relax` moved outwards by `amount`. The rest is as in a conflict."""

    kind: Literal["row", "equality", "bound", "cone", "quadratic"]
    index: int
    name: str
    side: Literal["lower", "upper", "both"]
    amount: float


class _Deferred(_Record):
    """Most callers read few fields. One that is not set is made when it is first read.

    It is the attribute of that name of its own source in `_sources`, or else of `_source`.
    """

    __slots__ = ("_source", "_sources")
    _source: Any
    _sources: Mapping[str, Any]

    def _defer(self, names: Collection[str], source: Any) -> None:
        self._sources = {**getattr(self, "_sources", {}), **dict.fromkeys(names, source)}
        for name in names:
            with suppress(AttributeError):
                delattr(self, name)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in self.__dataclass_fields__:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            value = getattr(self._sources.get(name) or self._source, name)
            setattr(self, name, value)
            return value

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {entry.name: getattr(self, entry.name) for entry in fields(self)}  # type: ignore[arg-type]

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """Earlier releases pickled fewer fields, and the maker of the trace beside its rows."""
        self.__init__(**{key: value for key, value in state[1].items() if key[0] != "_"})  # type: ignore[misc]


@dataclass(slots=True, repr=False)
class Result(_Deferred):
    """A verdict and its evidence.

    The point, its objective and its residuals are None when the problem is infeasible, unbounded or
    not convex. `certificate` is {y, y_eq, z} for an infeasible problem, {x} for an unbounded one.
    The first also has y_cones and y_quadratic if the problem has such constraints. `moves` is
    set when the point is one for moved limits, as under the status `relaxed`.
    """

    status: Status
    message: str
    objective: float | None = None
    x: Vector | None = None
    y: Vector | None = None
    y_eq: Vector | None = None
    z: Vector | None = None
    residuals: Residuals | None = None
    iterations: int = 0
    factorizations: int = 0
    krylov_iterations: int = 0
    solve_seconds: float = 0.0
    variable_names: list[str] | None = None
    row_names: list[str] | None = None
    certificate: dict[str, Vector] | None = None
    conflict: list[ConflictMember] | None = None
    conflict_minimal: bool | None = None
    warnings: list[str] = field(default_factory=list)
    trace: list[TraceRow] = field(default_factory=list)
    y_cones: Vector | None = None
    y_quadratic: Vector | None = None
    moves: list[Move] | None = None

    def __repr__(self) -> str:
        return (
            f"Result(status='{self.status}', objective={self.objective}, "
            f"iterations={self.iterations}, message={self.message!r})"
        )

    def __str__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if hasattr(value, "tocoo"):  # as a problem's JSON has a sparse matrix
        entries = value.tocoo()
        parts = {key: _plain(getattr(entries, key)) for key in ("row", "col", "data")}
        return {"shape": list(value.shape)} | parts
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {entry.name: _plain(getattr(value, entry.name)) for entry in fields(value)}
    return value
