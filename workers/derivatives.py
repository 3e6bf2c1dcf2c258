"""A job that asks for derivatives: its problem is solved again, and then differentiated."""

import json
from collections.abc import Callable
from typing import Any

from solver import Problem, Result, Settings, Solver, TraceRow
from solver.model.problem import MATRICES
from solver.model.result import SOLVED
from solver.readers.derivatives import derivation_from_json
from solver.readers.limits import UNLIMITED
from workers.routing import size_of


def solve(
    problem: Problem, settings: Settings, request: bytes, on_iteration: Callable[[TraceRow], Any]
) -> tuple[Result, dict[str, Any] | None]:
    """The result, and the derivatives as JSON values if it has any."""
    mode, arguments = derivation_from_json(json.loads(request), size_of(problem), UNLIMITED)
    # Sparse, so that a gradient has the same entries in whichever form the problem was stored.
    solver = Solver(problem.replace(**{key: getattr(problem, key) for key in MATRICES}), settings)
    result = solver.solve(on_iteration=on_iteration)
    if result.status not in SOLVED:
        result.warnings.append(f"There are no derivatives, since the status is {result.status}.")
        return result, None
    derivatives = getattr(solver, mode)(**arguments)
    result.warnings += derivatives.warnings
    return result, derivatives.to_dict()
