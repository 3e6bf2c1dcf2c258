"""Problems from files and payloads. The QPS, LP and CBF readers run compiled code."""

import os

from ..model.problem import Problem
from .limits import Limits
from .submission import read_file

__all__ = ["Limits", "read_problem"]


def read_problem(path: str | os.PathLike[str], limits: Limits | None = None) -> Problem:
    """Read a QPS/MPS, CPLEX LP, CBF, SDPA, JSON or .npz file, plain or compressed, by content.

    The problem's `warnings` say where the reader had to choose. Raises `InputError`, naming the
    line or field, for a file that is not a problem of ours, or not within `limits`.
    """
    return read_file(path, limits=limits).problem
