"""The same problem in another order and other units."""

import numpy as np
import scipy.sparse as sp

from solver import Problem


def disguise(problem: Problem, seed: int, decades: float = 1.0) -> Problem:
    """Shuffle rows and variables and rescale each by up to 10^±decades. The optimum is the same."""
    rng = np.random.default_rng(seed)

    def draw(size: int) -> tuple[np.ndarray, np.ndarray]:
        return rng.permutation(size), 10 ** rng.uniform(-decades, decades, size)

    (columns, c), (rows, r), (equalities, e) = map(
        draw, (problem.q.size, problem.l.size, problem.d.size)
    )

    def matrix(M: sp.csc_array, order: np.ndarray, factors: np.ndarray) -> sp.coo_array:
        moved = sp.coo_array(M[order][:, columns])
        moved.data *= factors[moved.row] * c[moved.col]
        return moved

    return Problem(
        Q=matrix(problem.Q, columns, c),
        q=problem.q[columns] * c,
        constant=problem.constant,
        maximize=problem.maximize,
        A=matrix(problem.A, rows, r),
        l=problem.l[rows] * r,
        u=problem.u[rows] * r,
        C=matrix(problem.C, equalities, e),
        d=problem.d[equalities] * e,
        lb=problem.lb[columns] / c,
        ub=problem.ub[columns] / c,
    )
