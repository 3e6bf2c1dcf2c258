"""An infeasible problem's result. Its conflict is made minimal only when someone reads it."""

from collections.abc import Callable
from functools import cached_property, partial

from ..lowering.lowered import Lowered
from ..model.problem import Problem
from ..model.result import ConflictMember, Result, Status
from ..native.jit import Floats
from ..verdict import report

SolveLp = Callable[[Problem], tuple[Floats, Floats]]


class Conflict:
    """`w` is a checked certificate. `problem` is called when the problem is first needed."""

    FIELDS = "certificate", "conflict", "conflict_minimal", "message"

    def __init__(
        self, problem: Callable[[], Problem], lowered: Lowered | None, w: Floats, solve_lp: SolveLp
    ) -> None:
        self._problem, self._lowered, self._w, self._solve_lp = problem, lowered, w, solve_lp

    def result(self) -> Result:
        result = Result(Status.PRIMAL_INFEASIBLE, "")
        result._defer(self.FIELDS, self)
        return result

    @property
    def certificate(self) -> dict[str, Floats] | None:
        """A smaller proof may do without a row that states a cone, which has no multiplier."""
        own = partial(report.certificate, self._problem(), self._lowered)
        return own(self._w) or own(self._smallest[0])

    @cached_property
    def _smallest(self) -> tuple[Floats, bool]:
        from .refutation import Refutation

        return Refutation(self._problem(), self._solve_lp).smallest(self._w)

    @cached_property
    def _worded(self) -> Result:
        return report.infeasible(self._problem(), self._lowered, *self._smallest)

    @property
    def conflict(self) -> list[ConflictMember] | None:
        return self._worded.conflict

    @property
    def conflict_minimal(self) -> bool | None:
        return self._worded.conflict_minimal

    @property
    def message(self) -> str:
        return self._worded.message
