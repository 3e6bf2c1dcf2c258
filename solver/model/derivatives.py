"""What `Solver.vjp` and `Solver.jvp` return."""

from dataclasses import dataclass
from typing import Any

from .arrays import Stored, Vector
from .result import _Record


@dataclass(slots=True)
class Gradient(_Record):
    """A loss's gradient in each part of the data. A matrix's is dense, or on its own pattern.

    `cones` is {M, b}, and `quadratic_rows` lists {Q, q, u}; each is None if there is none.
    """

    Q: Stored
    q: Vector
    A: Stored
    l: Vector
    u: Vector
    C: Stored
    d: Vector
    lb: Vector
    ub: Vector
    cones: dict[str, Any] | None
    quadratic_rows: list[dict[str, Any]] | None
    warnings: list[str]


@dataclass(slots=True)
class Change(_Record):
    """How each of these fields of the result moves."""

    x: Vector
    y: Vector
    y_eq: Vector
    z: Vector
    y_cones: Vector
    y_quadratic: Vector
    objective: float
    warnings: list[str]
