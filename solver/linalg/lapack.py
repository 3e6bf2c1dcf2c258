"""SciPy's LAPACK, for compiled code. Each matrix is n by n, in float64, and stored by columns."""

from typing import Any

from ..native.jit import operation
from .pointers import Pointer


@operation
def potrf(n: int, a: Pointer) -> Any:
    """Put the L of A = LLᵀ in A's lower triangle. Returns 0 if A is positive definite."""


@operation
def sygst(n: int, a: Pointer, factor: Pointer) -> Any:
    """A's lower triangle becomes that of LᵀAL."""


@operation
def syevd(n: int, a: Pointer, values: Pointer, work: Pointer, indices: Pointer) -> Any:
    """Replace A, given by its lower triangle, by its eigenvectors. Returns 0 if they were found.

    The eigenvalues rise. `work` has 2n² + 70n + 1 numbers, and `indices` 5n + 3.
    """


@operation
def trmm(n: int, factor: Pointer, b: Pointer) -> Any:
    """B becomes LB."""


@operation
def trsm(n: int, factor: Pointer, b: Pointer) -> Any:
    """B becomes L⁻ᵀB."""
