"""How many bytes results will take in the store, judged before anything is solved."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from solver import Problem
from solver.readers.limits import Limits
from workers.routing import ROW_COUNTS
from workers.store.records import PIECE, decode, encode

SUMMARY = 1000
"""A result without its vectors and names."""

TRACE_ROWS = 32
"""Room is set aside for so many rows of a job's trace. Further ones are kept if there is room."""

_TRACE_ROW, _DECIMAL, _PACKED = 450, 24, 11  # a row; a number in JSON; a number in base64


def of_names(problem: Problem) -> int:
    """The names that each result of a problem repeats."""
    return _names(problem.variable_names, problem.row_names)


def of_job(size: Mapping[str, int], names: int) -> int:
    return SUMMARY + TRACE_ROWS * _TRACE_ROW + _DECIMAL * _numbers(size) + names


def of_derivatives(size: Mapping[str, int], mode: str) -> int:
    """Beside those of the job. A gradient has a row, a column and a value for each nonzero."""
    if mode == "jvp":
        return _DECIMAL * _numbers(size)
    dense_rows = size.get("quadratic_rows", 0) * size["variables"]
    return _DECIMAL * (2 * _numbers(size) + 2 * size["nonzeros"] + dense_rows)


def of_update(size: Mapping[str, int], names: int) -> int:
    """One member of a batch with updates, whose vectors are packed if they fit in a piece."""
    packed = SUMMARY + _PACKED * _numbers(size) + names
    return packed if packed <= PIECE else SUMMARY + _DECIMAL * _numbers(size) + names


def of_member(text: bytes, limits: Limits) -> int:
    """One member of a batch of problems. It is not validated yet, and a bad one takes little."""
    with suppress(ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        member = decode(text)
        problem = member.get("problem", member)
        matrices = [problem.get("A"), problem.get("C"), (problem.get("cones") or {}).get("M")]
        shapes = [_shape(matrix) for matrix in matrices]
        rows = sum(rows for rows, _ in shapes) + len(problem.get("quadratic_rows") or ())
        variables = max(*_shape(problem["q"]), *_shape(problem.get("Q")), *(n for _, n in shapes))
        if rows <= limits.max_rows and variables <= limits.max_variables:
            names = _names(problem.get("variable_names"), problem.get("row_names"))
            return SUMMARY + _DECIMAL * _numbers({"variables": variables, "rows": rows}) + names
    return SUMMARY


def numbers_in(results: int, members: int) -> int:
    """About how many numbers there are in that many bytes of members' results."""
    return (results - members * SUMMARY) // _DECIMAL


def _numbers(size: Mapping[str, int]) -> int:
    return 2 * size["variables"] + sum(size.get(key, 0) for key in ROW_COUNTS)


def _names(*lists: Any) -> int:
    return sum(len(encode(names)) for names in lists if names)


def _shape(matrix: Any) -> tuple[int, int]:
    if isinstance(matrix, dict) and matrix:
        rows, columns = matrix["shape"]
        return max(round(rows), 0), max(round(columns), 0)
    if isinstance(matrix, list) and matrix:
        return (len(matrix), len(matrix[0])) if isinstance(matrix[0], list) else (1, len(matrix))
    return 0, 0
