"""Between a symmetric matrix and the rows that it has in a semidefinite cone."""

import math

import numpy as np

from .arrays import Vector


def place_of(row: int) -> tuple[int, int]:
    """The matrix's row and column, from 0, for one of the cone's rows."""
    j = (math.isqrt(8 * row + 1) - 1) // 2
    return row - j * (j + 1) // 2, j


def unpacked(block: Vector) -> Vector:
    """The matrix of a cone's block of Mx + b, or of `y_cones`."""
    j, i = np.tril_indices(order := math.isqrt(2 * block.size))
    matrix = np.empty((order, order))
    matrix[i, j] = matrix[j, i] = block * np.where(i == j, 1.0, math.sqrt(0.5))
    return matrix


def packed_identity(size: int) -> Vector:
    return np.equal(*np.tril_indices(math.isqrt(2 * size))).astype(float)
