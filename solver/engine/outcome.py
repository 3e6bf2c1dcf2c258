"""A result's fields, each made from a solve's packed outcome when it is first read."""

from typing import Any, NamedTuple

from ..iteration import outcome as at
from ..iteration.trace import EVENTS, FIGURES
from ..model.result import Residuals, Result, Status, TraceRow
from ..native.jit import Floats
from ..trace import Table
from ..verdict.report import EXACT_TO_ROUNDING, OPTIMAL

_OF_ANY_SOLVE = (
    *("iterations", "factorizations", "krylov_iterations", "solve_seconds", "trace"),
    *("variable_names", "row_names"),
)


class Terms(NamedTuple):
    """All that a result holds of its problem, to put an outcome in the user's terms."""

    n: int
    rows: int
    equalities: int
    size: int  # all the activities
    sense: float
    constant: float
    variable_names: list[str] | None
    row_names: list[str] | None
    warnings: list[str]
    factorizing: str  # see `Table`

    @property
    def linear(self) -> int:
        return self.n + self.rows + self.equalities


class Outcome:
    """Has each field of an optimal `Result`. `numbers` may go on with the rows of the trace."""

    __slots__ = ("_events", "_numbers", "_terms")

    status, message = Status.OPTIMAL, f"{OPTIMAL}."
    certificate = conflict = conflict_minimal = moves = None

    def __init__(self, numbers: Floats, terms: Terms, events: tuple[str, ...] = EVENTS) -> None:
        self._numbers, self._terms, self._events = numbers, terms, events

    def result(self) -> Result:
        result: Any = object.__new__(Result)
        result._source, result._sources, result.status = self, {}, self.status
        return result

    @property
    def w(self) -> Floats:
        """The multipliers, or the certificate, of the problem as it is minimised."""
        return self._numbers[FIGURES + self._terms.n :][: self._terms.size]

    def without_point(self, result: Result) -> Result:
        """Give another result the problem's names and warnings, the work and the trace."""
        result._defer(_OF_ANY_SOLVE, self)
        result.warnings = self._terms.warnings + result.warnings
        return result

    @property
    def x(self) -> Floats:
        return self._numbers[FIGURES : FIGURES + self._terms.n].copy()

    def _duals(self, first: int, count: int) -> Floats:
        w = self._numbers[FIGURES + self._terms.n + first :][:count]
        return w + 0.0 if self._terms.sense > 0.0 else 0.0 - w

    @property
    def z(self) -> Floats:
        return self._duals(0, self._terms.n)

    @property
    def y(self) -> Floats:
        return self._duals(self._terms.n, self._terms.rows)

    @property
    def y_eq(self) -> Floats:
        return self._duals(self._terms.n + self._terms.rows, self._terms.equalities)

    @property
    def y_cones(self) -> Floats:
        """Of all the lowered cones, so `report.add_conic_duals` must replace them if any exist."""
        return self._duals(self._terms.linear, self._terms.size - self._terms.linear)

    @property
    def y_quadratic(self) -> Floats:
        return self._duals(0, 0)

    @property
    def objective(self) -> float:
        return self._terms.sense * self._numbers.item(at.OBJECTIVE) + self._terms.constant

    @property
    def residuals(self) -> Residuals:
        return Residuals(*self._numbers[at.PRIMAL : at.GAP + 1].tolist())

    @property
    def iterations(self) -> int:
        return int(self._numbers.item(at.ITERATIONS))

    @property
    def factorizations(self) -> int:
        return int(self._numbers.item(at.FACTORIZATIONS))

    @property
    def krylov_iterations(self) -> int:
        return int(self._numbers.item(at.KRYLOV_ITERATIONS))

    @property
    def solve_seconds(self) -> float:
        return self._numbers.item(at.SECONDS)

    @property
    def variable_names(self) -> list[str] | None:
        return self._terms.variable_names and self._terms.variable_names[:]

    @property
    def row_names(self) -> list[str] | None:
        return self._terms.row_names and self._terms.row_names[:]

    @property
    def warnings(self) -> list[str]:
        return self._terms.warnings + [EXACT_TO_ROUNDING] * int(self._numbers.item(at.ROUNDED))

    @property
    def trace(self) -> list[TraceRow]:
        terms = self._terms
        rows = self._numbers[FIGURES + terms.n + terms.size :].tobytes()
        return Table(rows, 0, terms.sense, terms.constant, self._events, terms.factorizing).read()
