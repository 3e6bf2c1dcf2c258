"""Symmetric matrices in exact arithmetic, each given by its upper triangle, column by column."""

from fractions import Fraction

import numpy as np

from .exact import Array, exact, floats


def places(size: int) -> tuple[Array, Array]:
    """The row and the column of each entry."""
    j, i = np.tril_indices(int((2 * size) ** 0.5))
    return i, j


def off_diagonal(size: int) -> Array:
    return np.not_equal(*places(size))


def triangle(matrix: Array) -> Array:
    return matrix[places(len(matrix) * (len(matrix) + 1) // 2)]


def full(entries: Array) -> Array:
    i, j = places(entries.size)
    matrix = np.zeros((j[-1] + 1, j[-1] + 1), entries.dtype)
    matrix[i, j] = matrix[j, i] = entries
    return matrix


def is_semidefinite(matrix: Array) -> bool:
    """By elimination, in which a pivot of zero needs a row of zeros."""
    rest = exact(matrix)
    while rest.size:
        pivot, row = Fraction(rest[0, 0]), rest[0, 1:]
        if pivot < 0 or (not pivot and row.any()):
            return False
        rest = rest[1:, 1:] - np.outer(row, row) / (pivot or 1)
    return True


def violation(entries: Array) -> float:
    """0 if the matrix is semidefinite, and else the multiple of I that mends it, to within 10%."""
    matrix = full(entries)
    if is_semidefinite(matrix):
        return 0.0
    identity, low, high = exact(np.eye(len(matrix))), 1e-100, float(abs(floats(matrix)).sum())
    while high > 1.1 * low:
        middle = high**0.5 * low**0.5
        inside = is_semidefinite(matrix + identity * Fraction(middle))
        low, high = (low, middle) if inside else (middle, high)
    return low
