"""LDLᵀ of a quasi-definite matrix: analyse once, then factorize and solve many times."""

from typing import Any

import numpy as np

from solver.jit import kernel
from solver.linalg.minimum_degree import minimum_degree
from solver.linalg.tree import elimination_tree


class Analysis:
    def __init__(self, indptr: Any, indices: Any, values: Any, positive: int) -> None:
        self.tree = elimination_tree(indptr, indices, minimum_degree(indptr, indices))
        self.matrix = (indptr, indices, values, positive)
        self.factor_nonzeros = self.tree.nonzeros
        self.flops = self.tree.flops
        self.solves_per_factorization = 2 + self.flops / (4 * self.factor_nonzeros + 1)


def analyze(indptr: Any, indices: Any, values: Any, positive: int) -> Analysis:
    return Analysis(indptr, indices, values, positive)


class Factor:
    def __init__(self, analysis: Analysis, dtype: Any, threads: int = 1) -> None:
        tree = analysis.tree
        n = len(tree.order)
        start = np.zeros(n + 1, np.int64)
        np.cumsum(tree.count[:n], out=start[1:])
        rows, lower = np.empty(start[n], np.uint32), np.empty(start[n], dtype)
        self._factors = (tree.order, start, rows, lower, np.empty(n, dtype), np.zeros(n, dtype))
        self._rest = (*analysis.matrix, tree.parent, np.empty((4, n), np.int64))
        self._eps = float(np.finfo(dtype).eps)
        self.nbytes = lower.nbytes

    def factorize(self, scale: Any, diagonal: Any, floor: float) -> int:
        return _factorize(self._factors, self._rest, scale, diagonal, floor, self._eps)

    def solve(self, rhs: Any, out: Any) -> None:
        _solve(self._factors, rhs, out)


@kernel
def _factorize(factors: Any, rest: Any, scale: Any, diagonal: Any, floor: float, eps: float) -> int:
    order, start, rows, lower, inverse, x = factors
    indptr, indices, values, positive, parent, work = rest
    rank, end, seen, stack = work[0], work[1], work[2], work[3]
    n, replaced = len(order), 0
    for k in range(n):
        rank[order[k]] = k
        x[k] = 0
    for k in range(n):
        own, top = order[k], n
        end[k], seen[k] = start[k], k
        for p in range(indptr[own], indptr[own + 1]):
            i, depth = rank[indices[p]], 0
            if i < k:
                x[i] = values[p] * scale[own] * scale[indices[p]]
                while seen[i] != k:
                    seen[i], stack[depth] = k, i
                    depth += 1
                    i = parent[i]
                for q in range(depth):
                    stack[top - 1 - q] = stack[depth - 1 - q]
                top -= depth
        pivot, mass = diagonal[own], abs(diagonal[own])
        for t in range(top, n):
            j = stack[t]
            y = x[j]
            x[j] = 0
            for q in range(np.uint64(start[j]), np.uint64(end[j])):
                x[rows[q]] -= lower[q] * y
            entry = y * inverse[j]
            rows[end[j]], lower[end[j]] = k, entry
            end[j] += 1
            pivot -= entry * y
            mass += abs(entry * y)
        sign = 1.0 if own < positive else -1.0
        if not sign * pivot > 2 * eps * mass:
            pivot = sign * max(floor, 32 * eps * mass, abs(pivot))
            replaced += 1
        inverse[k] = 1 / pivot
    return replaced


@kernel
def _solve(factors: Any, rhs: Any, out: Any) -> None:
    order, start, rows, lower, inverse, x = factors
    n, size = len(order), 1e-300
    for k in range(n):
        size = max(size, abs(rhs[k]))
    for k in range(n):
        x[k] = rhs[order[k]] / size
    for k in range(n):
        y = x[k]
        for q in range(np.uint64(start[k]), np.uint64(start[k + 1])):
            x[rows[q]] -= lower[q] * y
    for k in range(n - 1, -1, -1):
        y = x[k] * inverse[k]
        for q in range(np.uint64(start[k]), np.uint64(start[k + 1])):
            y -= lower[q] * x[rows[q]]
        x[k] = y
        out[order[k]] = y * size
