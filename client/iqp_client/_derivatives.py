"""Derivatives as they come back, with NumPy arrays and SciPy matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ._records import Vector, _Record


class Gradient(_Record):
    """A loss's gradient in a problem's data. A matrix's is on the entries that it stores."""

    Q: sp.csc_array
    q: Vector
    A: sp.csc_array
    l: Vector
    u: Vector
    C: sp.csc_array
    d: Vector
    lb: Vector
    ub: Vector
    cones: Any
    quadratic_rows: Any
    warnings: list[str]
    job_id: str


class Change(_Record):
    """How fast a result changes along a change of the data."""

    x: Vector
    y: Vector
    y_eq: Vector
    z: Vector
    y_cones: Vector
    y_quadratic: Vector
    objective: float
    warnings: list[str]
    job_id: str


def read_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: _read(key, value) for key, value in fields.items()}


def _read(key: str, value: Any) -> Any:
    if key == "warnings" or not isinstance(value, list | dict):
        return value
    if key == "quadratic_rows":
        return [_Record(read_fields(row)) for row in value]
    if isinstance(value, list):
        return np.array(value, np.float64)
    if "shape" not in value:
        return _Record(read_fields(value))
    places = np.array(value["row"], np.int64), np.array(value["col"], np.int64)
    return sp.csc_array((np.array(value["data"], np.float64), places), shape=value["shape"])
