"""Convex quadratic programs, solved by an implicit interior-point method.

`solve` and `read_problem` load on first use, so a process that only validates never loads numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.model.errors import InputError
from solver.model.problem import Problem
from solver.model.result import Result, Status, TraceRow
from solver.model.settings import Settings

if TYPE_CHECKING:
    from solver.driver import solve
    from solver.readers import read_problem

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "Settings",
    "Status",
    "TraceRow",
    "read_problem",
    "solve",
]

_LAZY = {"solve": "solver.driver", "read_problem": "solver.readers"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_LAZY[name]), name)
    return globals()[name]
