"""Products with K that are exact for the numbers given, however large the terms that cancel."""

from typing import Any

from ..linalg.vectors import fused, lanes, load, store, zeros
from ..native.jit import exact_inner, inner
from ..native.memory import Memory, reals
from ..native.records import Reals, Record, record
from ..native.routines import exact_routine
from .stacked import Stacked

ROUNDING = 5e-15
"""The share of the magnitudes in a sum that rounding explains: of the data, x and the duals."""

NEAR_ZERO = 0.1 * ROUNDING
"""Beside an exact zero, a smaller number is taken to be what is left of numbers near 1."""


@record
class Sums(Record):
    """Each sum is `high` + `low`, and `terms` is the same sum in magnitudes."""

    high: Reals
    low: Reals
    terms: Reals


@record
class Products(Record):
    by_x: Sums  # Qx for a variable, with the diagonal; Ax for a row
    by_rows: Sums  # for a variable, Aᵀ times the rows' part of u


@inner
def lay_out_products(products: Products, size: int, memory: Memory) -> None:
    for sums in (products.by_x, products.by_rows):
        sums.high = reals(memory, size)
        sums.low = reals(memory, size)
        sums.terms = reals(memory, size)


@exact_inner
def add_exactly(high: Any, low: Any, term: Any) -> tuple[Any, Any]:
    """(high + low) + term, keeping in `low` what the sum rounds away. For numbers or vectors."""
    total = high + term
    taken = total - high
    return total, low + ((high - (total - taken)) + (term - taken))


@exact_inner
def add_product(high: Any, low: Any, terms: Any, a: Any, b: float) -> tuple[Any, Any, Any]:
    product = fused(a, b, 0.0)  # a plain a·b could be fused into the sum that follows
    high, low = add_exactly(high, low, product)
    return high, low + fused(a, b, product * -1.0), terms + abs(product)


@exact_routine
def _dense(columns: Reals, stride: int, v: Reals, count: int, length: int, sums: Sums) -> None:
    """Σ v[c] times the `length` numbers at columns + c·stride. Each lane is one sum."""
    step = lanes(v)
    for i in range(0, length, step):
        high = low = terms = zeros(v)
        for c in range(count):
            if v[c] != 0.0:
                entries = load(columns + (c * stride + i), length - i)
                high, low, terms = add_product(high, low, terms, entries, v[c])
        store(sums.high + i, step, high)
        store(sums.low + i, step, low)
        store(sums.terms + i, step, terms)


@exact_inner
def _sparse(K: Stacked, start: int, end: int, v: Reals, sums: Sums, j: int) -> None:
    high = low = terms = 0.0
    for p in range(start, end):
        high, low, terms = add_product(high, low, terms, K.values[p], v[K.indices[p]])
    sums.high[j], sums.low[j], sums.terms[j] = high, low, terms


@exact_routine
def multiply_exactly(K: Stacked, u: Reals, products: Products) -> None:
    n, by_x = K.n, products.by_x
    if K.dense:
        _dense(K.values, K.size, u, n, K.size, by_x)
        _dense(K.values + K.indptr[n], n, u + n, K.size - n, n, products.by_rows)
    else:
        for j in range(K.size):
            _sparse(K, K.indptr[j], K.split[j] if j < n else K.indptr[j + 1], u, by_x, j)
        for j in range(n):
            _sparse(K, K.split[j], K.indptr[j + 1], u, products.by_rows, j)
    for j in range(n):
        by_x.high[j], by_x.low[j], by_x.terms[j] = add_product(
            by_x.high[j], by_x.low[j], by_x.terms[j], K.diagonal[j], u[j]
        )


@exact_inner
def gradient_less(products: Products, j: int, q: float, z: float) -> float:
    """(Qx + q − Aᵀy − z)ⱼ, from the products with u = (x, −y)."""
    by_x, by_rows = products.by_x, products.by_rows
    high, low = add_exactly(by_x.high[j], by_x.low[j] + by_rows.low[j], by_rows.high[j])
    high, low = add_exactly(high, low, q)
    high, low = add_exactly(high, low, -z)
    return high + low
