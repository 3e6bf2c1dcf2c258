"""Convex quadratic programs, solved by an implicit interior-point method.

This folder is `solver` in the server, and `implicit_qp` when it is installed alone. Each name loads
on first use, so a process that only validates never loads the compiled code.
"""

from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from .batch import solve_batch
    from .driver import solve
    from .interfaces.cvxpy import CvxpySolver, register_with_cvxpy
    from .interfaces.cvxpylayers import CvxpyLayerSolver
    from .interfaces.jax import jax_solve
    from .interfaces.qpsolvers import register_with_qpsolvers, solve_qp
    from .interfaces.torch import torch_solve
    from .model.errors import InputError
    from .model.problem import Problem
    from .model.result import Result, Status, TraceRow
    from .model.settings import Settings
    from .readers import read_problem
    from .repeated import Solver
    from .warmup import warm_up

__all__ = [
    "CvxpyLayerSolver",
    "CvxpySolver",
    "InputError",
    "Problem",
    "Result",
    "Settings",
    "Solver",
    "Status",
    "TraceRow",
    "jax_solve",
    "read_problem",
    "register_with_cvxpy",
    "register_with_qpsolvers",
    "solve",
    "solve_batch",
    "solve_qp",
    "torch_solve",
    "warm_up",
]

_MODULES = {
    "CvxpyLayerSolver": ".interfaces.cvxpylayers",
    "CvxpySolver": ".interfaces.cvxpy",
    "InputError": ".model.errors",
    "Problem": ".model.problem",
    "Result": ".model.result",
    "Settings": ".model.settings",
    "Solver": ".repeated",
    "Status": ".model.result",
    "TraceRow": ".model.result",
    "jax_solve": ".interfaces.jax",
    "read_problem": ".readers",
    "register_with_cvxpy": ".interfaces.cvxpy",
    "register_with_qpsolvers": ".interfaces.qpsolvers",
    "solve": ".driver",
    "solve_batch": ".batch",
    "solve_qp": ".interfaces.qpsolvers",
    "torch_solve": ".interfaces.torch",
    "warm_up": ".warmup",
}


def _home() -> str:
    """The package that the names come from.

    With the server installed too, the library hands out the server's objects, so that a process has
    one `Problem` and one set of kernels. The server's `solver` has `implicit_qp.py` beside it.
    """
    found = PathFinder.find_spec("solver")
    folders = (found and found.submodule_search_locations) or ()
    is_servers = any(Path(folder).with_name("implicit_qp.py").is_file() for folder in folders)
    return "solver" if is_servers else __name__


_HOME = _home()
_MISSING: dict[str, Any] = {}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        globals()[name] = getattr(import_module(_MODULES[name], _HOME), name)
    except ImportError as error:
        if error.name not in ("cvxpy", "cvxpylayers"):
            raise
        # So that `import *` and help() work without them.
        return _MISSING.setdefault(name, _failing_when_called(error))
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


def _failing_when_called(error: ImportError) -> Any:
    def fail(*arguments: Any, **keywords: Any) -> NoReturn:
        raise error

    return fail
