"""What a pattern's factorization would cost, found out no further than a decision needs.

Costs are modelled from counts, and given in Krylov steps on the same matrix. No clock is read, so a
solve repeats exactly.
"""

import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..linalg.ldl import Analysis, Factor, analyze
from ..linalg.ordering import TYPICAL_USES, cost, first_order
from ..linalg.separator import guess_flops
from ..linalg.tree import Tree

VISIT, VISIT_IN_CACHE, CACHED = 20.0, 2.0, 10_000
"""The nanoseconds that minimum degree spends on each entry that it visits: the first for a large
matrix, and the second up to the third number of columns."""


class Forecast:
    """Learns in three stages, each dearer: a guess, a quick order, and the whole analysis."""

    def __init__(
        self, indptr: np.ndarray, indices: np.ndarray, positive: int, uses: int = TYPICAL_USES
    ) -> None:
        self._pattern, self._positive, self._uses = (indptr, indices), positive, uses
        self._step = 0.5 * indices.size + 2.0 * indptr.size  # nanoseconds
        self._visit = min(VISIT_IN_CACHE * max(indptr.size / CACHED, 1.0), VISIT)
        self._tree: Tree | None = None
        self._effort = 0.0  # the most that an ordering was given in vain

    @cached_property
    def guessed_steps(self) -> float:
        """For one factorization. It may be far too high."""
        return cost(guess_flops(*self._pattern)) / self._step

    def price(self, effort: float) -> float | None:
        """The steps that one factorization costs; None if finding out costs over `effort` steps."""
        if self._tree is None and effort > self._effort:
            self._tree = first_order(*self._pattern, effort * self._step / self._visit)
            self._effort = effort
        tree = self._tree
        return None if tree is None else cost(tree.flops, tree.nonzeros) / self._step

    @cached_property
    def analysis(self) -> Analysis:
        self.price(math.inf)
        return analyze(*self._pattern, self._positive, self._tree, self._uses)


def forecast_of(Q: sp.csr_array) -> Forecast:
    return Forecast(Q.indptr.astype(np.int32), Q.indices.astype(np.int32), Q.shape[0], uses=1)


def factor_outright(Q: sp.csr_array) -> Factor:
    """The memory to factorize a symmetric matrix that is given without its diagonal."""
    return Factor(forecast_of(Q).analysis, Q.data, np.float64)
