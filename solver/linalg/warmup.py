"""Independent jobs that together compile every kernel of the factorization."""

from collections.abc import Callable
from functools import partial

import numpy as np

from solver.linalg.ldl import Analysis, Factor, analyze

_SIZE = 64


def _analyze_path() -> Analysis:
    """Analyse a path graph, which is sparse enough to need every step of the analysis."""
    band = np.eye(_SIZE, k=1) + np.eye(_SIZE, k=-1)
    columns, rows = np.nonzero(band)
    indptr = np.searchsorted(columns, np.arange(_SIZE + 1))
    return analyze(indptr.astype(np.int32), rows.astype(np.int32), band[rows, columns], _SIZE)


def _compile_analysis() -> None:
    _analyze_path()


def _compile_numeric(dtype: type[np.floating]) -> None:
    factor = Factor(_analyze_path(), dtype)
    factor.factorize(np.ones(_SIZE), np.full(_SIZE, 4.0), 1.0)
    factor.solve(np.ones(_SIZE), np.empty(_SIZE))


JOBS: dict[str, Callable[[], None]] = {
    "analysis": _compile_analysis,
    "float64 factors": partial(_compile_numeric, np.float64),
    "float32 factors": partial(_compile_numeric, np.float32),
}
