"""A problem as a file that the readers take back. This module loads no compiled code."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..model.cones import Cones, QuadraticRows
from ..model.errors import InputError, shorten
from ..model.problem import MATRICES, VECTORS, Problem
from .matrices import NAMES
from .npz import npz_pieces
from .qps_writer import QpsWriter
from .values import batches, each

_PIECE = 2**16  # characters gathered before they are sent on


def dump_problem(problem: Problem, format: str) -> Iterator[bytes]:
    """The problem as json, qps or npz, in pieces of about a megabyte at most.

    JSON is a whole request, {name, problem}. It and .npz read back as the same problem, to the
    bit. QPS does too, with these exceptions, which a comment at the top of the file reports:

    - The rows of C become equality rows at the end of A.
    - A blank in a name, or a leading $, becomes _. Absent or repeated names become x0 or r0 and on.
    - A row with two limits is one limit and a width, so the other may move by a rounding.

    Raises `InputError`, before the first piece, for what QPS cannot hold: a row whose limits no
    range can give, a cone that is not second-order in plain variables, or weights for `relax`.
    """
    if format == "npz":
        return npz_pieces(problem)
    if format == "json":
        return _gathered(_json(problem))
    if format == "qps":
        return _gathered(QpsWriter(problem).lines())
    raise InputError(f"The format is {shorten(format)}; it must be json, qps or npz.")


def _gathered(texts: Iterable[str]) -> Iterator[bytes]:
    held, size = [], 0
    for text in texts:
        held.append(text)
        size += len(text)
        if size >= _PIECE:
            yield "".join(held).encode()
            held, size = [], 0
    if held:
        yield "".join(held).encode()


def _json(problem: Problem) -> Iterator[str]:
    yield f'{{"name": {json.dumps(problem.name)}, "problem": {{\n'
    yield f'"maximize": {json.dumps(problem.maximize)}, "constant": {problem.constant!r}'
    for key in MATRICES:
        matrix = getattr(problem, key)
        if matrix.shape[0]:
            entries = matrix.tocoo(copy=False)
            yield from _json_matrix(f',\n"{key}"', matrix.shape, *entries.coords, entries.data)
    for key in VECTORS:
        if getattr(problem, key).size:
            yield from _json_list(f',\n"{key}"', _json_numbers(getattr(problem, key)))
    for key in NAMES:
        if getattr(problem, key) is not None:
            yield from _json_list(f',\n"{key}"', map(json.dumps, getattr(problem, key)))
    if problem.cones:
        yield from _json_cones(problem.cones)
    if problem.quadratic_rows:
        yield from _json_quadratic_rows(problem.quadratic_rows)
    if weights := problem.relax_weights:
        for at, (key, values) in enumerate(weights.items()):
            opening = ",\n " if at else ',\n"relax_weights": {'
            yield from _json_list(f'{opening}"{key}"', _json_numbers(values))
        yield "}"
    yield "\n}}\n"


def _json_cones(cones: Cones) -> Iterator[str]:
    M = cones.M.tocoo(copy=False)
    yield from _json_matrix(',\n"cones": {"M"', M.shape, M.row, M.col, M.data)
    yield from _json_list(',\n "b"', _json_numbers(cones.b))
    yield from _json_list(',\n "sizes"', _json_numbers(cones.sizes))
    if cones.names:
        yield from _json_list(',\n "names"', map(json.dumps, cones.names))
    if cones.kinds:
        yield from _json_list(',\n "kinds"', map(json.dumps, cones.kinds))
    if cones.powers is not None:
        yield from _json_list(',\n "powers"', _json_numbers(cones.powers))
    yield "}"


def _json_quadratic_rows(rows: QuadraticRows) -> Iterator[str]:
    """Each q is a sparse matrix of one row, so that the text grows only with the nonzeros."""
    linear, n = rows.linear, rows.linear.shape[1]
    yield ',\n"quadratic_rows": ['
    for k, (u,) in enumerate(each(rows.u)):
        own = slice(*rows.starts[k : k + 2])
        opening = ',\n {"Q"' if k else '\n {"Q"'
        yield from _json_matrix(opening, (n, n), rows.row[own], rows.col[own], rows.data[own])
        own = slice(*linear.indptr[k : k + 2])
        if (col := linear.indices[own]).size:
            yield from _json_matrix(', "q"', (1, n), np.zeros_like(col), col, linear.data[own])
        if rows.names and rows.names[k]:
            yield f', "name": {json.dumps(rows.names[k])}'
        yield f', "u": {u!r}}}'
    yield "]"


def _json_matrix(key: str, shape: tuple[int, int], *triplets: Any) -> Iterator[str]:
    yield f'{key}: {{"shape": {json.dumps(shape)}'
    for part, values in zip(("row", "col", "data"), triplets, strict=True):
        yield from _json_list(f', "{part}"', _json_numbers(values))
    yield "}"


def _json_numbers(values: Any) -> Iterator[str]:
    """Runs of numbers, with null for no limit: strict parsers refuse Infinity."""
    for batch in batches(values):
        yield json.dumps(batch)[1:-1].replace("-Infinity", "null").replace("Infinity", "null")


def _json_list(key: str, items: Iterable[str]) -> Iterator[str]:
    yield f"{key}: ["
    for at, item in enumerate(items):
        yield f", {item}" if at else item
    yield "]"
