"""Tables with one entry a line, as CBF and SDPA files have them, read a block at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Vector
from .messages import at_line, not_a_number, quote
from .words import Integers, values_of

_BLOCK_BYTES = 2**18  # small enough for a block's arrays to stay in the cache


class Table(NamedTuple):
    """It is text[start:stop], which begins and ends with a newline."""

    text: bytes
    word: str
    """What a refusal calls it."""
    line: int
    """The number of the line that ends at `start`."""
    start: int
    stop: int


class Block(NamedTuple):
    """Consecutive lines of a table: the spans of each one's fields, and its number."""

    text: bytes
    spans: Integers
    lines: Integers

    def raw(self, k: int, position: int) -> bytes:
        start, stop = self.spans[k, position]
        return self.text[start:stop]

    def numbers(self, position: int) -> Vector:
        spans = np.ascontiguousarray(self.spans[:, position])
        values = values_of(np.frombuffer(self.text, np.uint8), spans)
        self.refuse(~np.isfinite(values), lambda k: not_a_number(self.raw(k, position), values[k]))
        return values

    def whole(self, position: int, bound: int, rule: str) -> Integers:
        """Whole numbers from 0 and below `bound`."""
        values = self.numbers(position)
        self.refuse(
            (values < 0) | (values >= bound) | (values != np.floor(values)),
            lambda k: f"{quote(self.raw(k, position))} is out of range: {rule}",
        )
        return values.astype(np.int64)

    def refuse(self, bad: NDArray[np.bool_], cause: Callable[[int], str]) -> None:
        if bad.any():
            raise at_line(int(self.lines[bad.argmax()]), cause(int(bad.argmax())))


def blocks(table: Table, count: int, fields: tuple[str, ...]) -> Iterator[Block]:
    """The table's `count` lines, each of which must have these fields."""
    text, start, line, seen = table.text, table.start, table.line, 0
    while start < table.stop - 1:  # each piece runs from a newline to a newline
        stop = text.find(b"\n", start + _BLOCK_BYTES, table.stop) + 1 or table.stop
        piece = np.frombuffer(text, np.uint8, stop - start, start)
        filled, newlines = piece > ord(" "), np.flatnonzero(piece == ord("\n"))
        spans = np.flatnonzero(filled[1:] != filled[:-1]).reshape(-1, 2) + 1
        widths = np.diff(np.searchsorted(spans[:, 0], newlines))
        for k in np.flatnonzero((widths > 0) & (widths != len(fields)))[:1]:
            found = quote(text[start + newlines[k] : start + newlines[k + 1]].strip(), 70)
            expected = " and ".join(filter(None, (", ".join(fields[:-1]), fields[-1])))
            raise at_line(line + k + 1, f"found {found}, but {table.word} takes {expected}.")
        lines = line + 1 + np.flatnonzero(widths)
        if seen + lines.size > count:
            cause = f"{table.word} declares {count} lines, and this is one more."
            raise at_line(lines[count - seen], cause)
        yield Block(text, start + spans.reshape(-1, len(fields), 2), lines)
        start, line, seen = stop - 1, line + widths.size, seen + lines.size
    if seen < count:
        cause = f"{table.word} declares {count} lines but has {seen}. The file may be truncated."
        raise at_line(table.line, cause)
