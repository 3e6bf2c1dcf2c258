"""SDPA's sparse format: minimise cᵀx such that Σ xᵢFᵢ − F₀ is semidefinite, block by block."""

import re

import numpy as np
import scipy.sparse as sp

from ..model.arrays import INFINITY, Vector
from ..model.errors import InputError
from ..model.problem import Problem
from .limits import Limits
from .messages import at_line, quote
from .tables import Table, blocks
from .text import line_at
from .triangles import LARGEST_ORDER, packed_places, refuse_repeats, row_starts
from .words import Integers, values_of

_PUNCTUATION = bytes.maketrans(b",(){}", b"     ")
_LINE = re.compile(rb"[^\x00-\x20].*")
_FIELDS = "a matrix", "a block", "a row", "a column", "a value"


class _Header:
    """Reads the lists of numbers that open the file. A remark may follow each on its last line."""

    def __init__(self, text: bytes) -> None:
        self._text, self._end = b"\n%b\n" % text, 0

    def numbers(self, count: int, what: str) -> Vector:
        parts = []
        while count:
            if not (line := _LINE.search(self._text, self._end)):
                raise InputError(f"The file ends before {what}. It may be truncated.")
            self._end = line.end()
            text = np.frombuffer(b" %b " % line[0].replace(b"=", b" ="), np.uint8)
            spans = np.flatnonzero(np.diff(text > ord(" "))).reshape(-1, 2) + 1
            values = values_of(text, np.ascontiguousarray(spans[: count + 1]))
            if not np.isfinite(values[:count]).all() or np.isfinite(values[count:]).any():
                raise self.error(f"found {quote(line[0])}, but expected {what}.")
            parts.append(values[:count])
            count -= parts[-1].size
        return np.concatenate(parts)

    def count(self, what: str) -> int:
        (value,) = self.numbers(1, f"the number of {what}")
        if value < 1 or not value.is_integer():
            raise self.error(f"the number of {what} must be a whole number from 1.")
        return int(value)

    def error(self, cause: str) -> InputError:
        return at_line(self._line(), cause)

    def rest(self) -> Table:
        """The lines below those that have been read."""
        return Table(self._text, "SDPA", self._line(), self._end, len(self._text))

    def _line(self) -> int:
        return line_at(self._text, self._end) - 1  # the text has a newline put before it


def read_sdpa(text: bytes, limits: Limits) -> Problem:
    """A diagonal block, which has a negative size, becomes rows of A. Any other is a cone."""
    text = re.sub(rb'(?m)^[ \t]*+["*].*+', b"", text).translate(_PUNCTUATION)
    header = _Header(text)
    limits.check("max_variables", n := header.count("variables"), "variables")
    limits.check("max_rows", count := header.count("blocks"), "blocks")
    sizes = header.numbers(count, f"the sizes of {count} blocks")
    if ((sizes == 0) | (sizes != np.floor(sizes))).any():
        raise header.error("a block's size must be a whole number other than 0.")
    sizes = sizes.clip(-1e15, 1e15)
    lengths = np.where(sizes < 0, -sizes, sizes * (sizes + 1) / 2)
    starts = row_starts(lengths, limits)
    if np.abs(sizes).max() > LARGEST_ORDER:
        raise header.error(f"a block's size may be at most {LARGEST_ORDER:,}.")
    q = header.numbers(n, f"the costs of {n} variables")

    row, column, values = _entries(header.rest(), n, sizes.astype(np.int64), starts, limits)
    constant, b = column == 0, np.zeros(starts[-1])
    b[row[constant]] = values[constant]
    at = row[~constant], column[~constant] - 1
    whole = sp.csr_array((values[~constant], at), shape=(b.size, n))
    whole.eliminate_zeros()
    linear, conic = (sizes < 0).repeat(np.diff(starts)), np.flatnonzero(sizes > 0)
    cones = {
        "M": whole[~linear],
        "b": 0.0 - b[~linear],
        "sizes": lengths[conic],
        "kinds": ["semidefinite"] * conic.size,
        "names": [f"block {k + 1}" for k in conic],
    }
    return Problem._adopting(q=q, A=whole[linear], l=b[linear], cones=cones if conic.size else None)


def _entries(
    table: Table, n: int, sizes: Integers, starts: Integers, limits: Limits
) -> tuple[Integers, Integers, Vector]:
    """Each one's row among all the blocks' rows, the number of its matrix, and its packed value."""
    count = sum(1 for _ in _LINE.finditer(table.text, table.start))
    limits.check("max_nonzeros", count, "nonzeros")
    if not count:
        raise InputError("The file ends before the matrices' entries. It may be truncated.")
    parts, rule = [], f"a block's number is a whole number from 1 to {sizes.size}."
    for block in blocks(table, count, _FIELDS):
        column = block.whole(0, n + 1, f"a matrix's number is a whole number from 0 to {n}.")
        owner, values = block.whole(1, sizes.size + 1, rule) - 1, block.numbers(4)
        block.refuse(owner < 0, lambda _: rule)
        i, j, place = packed_places(block, 2, np.abs(sizes[owner]), 1)
        diagonal = sizes[owner] < 0
        block.refuse(diagonal & (i != j), lambda _: "this block is diagonal, but the entry is not.")
        block.refuse(np.abs(values) >= INFINITY, lambda _: "a value this large counts as infinite.")
        values = values * np.where(i == j, 1.0, np.sqrt(2.0))
        parts.append((starts[owner] + np.where(diagonal, i, place), column, values, block.lines))
    row, column, values, lines = map(np.concatenate, zip(*parts, strict=True))
    refuse_repeats(row, column, lines)
    return row, column, values
