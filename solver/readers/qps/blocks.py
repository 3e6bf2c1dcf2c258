"""A section's lines, a block at a time, as arrays on which its rules are checked all at once."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Vector
from ...model.errors import InputError
from ..messages import not_a_number, quote
from ..words import Integers, Names, Numbers, values_of
from . import kernels
from .kernels import COMMENT, FIELD_3_COLUMN, FIELDS, MISALIGNED

_BLOCK_BYTES = 2**18  # small enough for a block's arrays to stay in the cache


class FieldError(InputError):
    """A refusal of a line that another way of splitting it into fields might lift."""

    def __init__(self, line: int, cause: str, *, spaced: bool) -> None:
        super().__init__(cause)
        self.line, self.spaced = line, spaced


class Block:
    """Consecutive data lines. `rows` below are positions among them, not rows of the problem."""

    def __init__(
        self, text: bytes, start: int, stop: int, line: int, *, fixed: bool, typed: bool
    ) -> None:
        self._text, self._bytes, self._typed = text, np.frombuffer(text, np.uint8), typed
        self.newlines = text.count(b"\n", start, stop)
        self._starred = text.find(b"*", start, stop) >= 0
        self._spans = np.zeros((self.newlines + 1, FIELDS, 2), np.int64)
        counts, lines = np.empty((2, self.newlines + 1), np.int64)
        found = kernels.split(
            self._bytes, start, stop, line, fixed, typed, self._spans, counts, lines
        )
        self.counts, self.lines = counts[:found], lines[:found]
        self.all = np.flatnonzero(self.counts)  # the rest hold only a comment

    def fields(self, rows: Integers, position: Any) -> Integers:
        """The spans of the field at `position`, one number or one per line, on these lines."""
        return self._spans.reshape(-1, 2).take(rows * FIELDS + position, axis=0)

    def types(self) -> NDArray[np.bytes_]:
        """Each line's first field in upper case, if it has one or two characters."""
        start, stop = self.fields(self.all, 0).T
        letters = np.stack([self._bytes[start], self._bytes[stop - 1]], axis=1)
        letters[(letters >= ord("a")) & (letters <= ord("z"))] -= ord("a") - ord("A")
        letters[stop - start == 1, 1] = 0
        letters[stop - start > 2] = 0
        return letters.view("S2").ravel()

    def numbers(self, rows: Integers, position: Any, *, finite: bool) -> Vector:
        spans = self.fields(rows, position)
        values = values_of(self._bytes, spans)
        bad = ~np.isfinite(values) if finite else np.isnan(values)
        self.refuse(bad, rows, lambda k: not_a_number(self.raw(spans[k]), values[k]))
        return values

    def is_number(self, rows: Integers, position: int) -> NDArray[np.bool_]:
        return ~np.isnan(values_of(self._bytes, self.fields(rows, position)))

    def declared(self, names: Names, rows: Integers, position: Any) -> Numbers:
        """The numbers of the problem's rows named at `position`."""
        spans = self.fields(rows, position)
        numbers = names.find(spans)
        self.refuse(
            numbers < 0,
            rows,
            lambda k: (
                f"the row {quote(self.raw(spans[k]))} is not declared in ROWS. "
                "Declare it, or check its spelling and letter case."
            ),
        )
        return numbers

    def pairs(self, rows: Integers, first: Any) -> tuple[Integers, Integers]:
        """The line and the position of each name-and-value pair, of which a line has one or two."""
        first = np.broadcast_to(first, rows.shape)
        each = np.repeat(np.arange(rows.size), (self.counts[rows] - first) // 2)
        position = first[each]
        position[1:] += 2 * (each[1:] == each[:-1])
        return rows[each], position

    def expect(self, good: NDArray[np.bool_], layout: str) -> None:
        """Refuse a line whose count of fields does not fit the section."""

        def cause(k: int) -> str:
            line, count = self.line(self.all[k]), self.counts[self.all[k]]
            return f"{quote(line, 70)} has {count} field{'s' * int(count != 1)}; expected {layout}."

        self.refuse(~good, self.all, cause)

    def commented(self, rows: Integers | slice) -> NDArray[np.bool_]:
        return self._spans[rows, COMMENT, 1] > 0

    def check_alignment(self) -> None:
        self.refuse(
            self.counts[self.all] == MISALIGNED,
            self.all,
            lambda _: (
                "this file has names with spaces, so its fields must keep to the columns "
                "2-3, 5-12, 15-22, 25-36, 40-47 and 50-61, and this line's do not."
            ),
        )

    def without_first_name(self) -> NDArray[np.bool_]:
        """Which lines are only pairs, and leave blank the fixed columns of the name before them."""
        blank = self.counts[self.all] % 2 == 0
        starts = self.fields(self.all[blank], 0)[:, :1]
        before = self._bytes[np.maximum(starts - np.arange(1, FIELD_3_COLUMN + 1), 0)]
        blank[blank] = (before == ord(" ")).all(axis=1)
        return blank

    def drop_star_comments(self, names: Names) -> None:
        """End a line at a field that opens with *, unless the field is one of `names`.

        A line's first two fields are never surplus, but a lone * before no name is a comment.
        """
        if not self._starred:
            return
        start, stop = self.fields(self.all, 0).T
        lone = self.all[(self._bytes[start] == ord("*")) & (stop - start == 1)]
        self.counts[lone[names.find(self.fields(lone, 1)) < 0]] = 0
        for position in range(2, COMMENT):
            rows = np.flatnonzero(self.counts > position)
            rows = rows[self._bytes[self.fields(rows, position)[:, 0]] == ord("*")]
            self.counts[rows[names.find(self.fields(rows, position)) < 0]] = position
        self.all = np.flatnonzero(self.counts)

    def check_comments(self, names: Names) -> None:
        """Refuse a $ comment that is also a name, since an entry would be lost with it."""
        rows = np.flatnonzero(self.commented(slice(self.counts.size)))
        numbers = names.find(self.fields(rows, COMMENT))
        self.refuse(
            numbers >= 0,
            rows,
            lambda k: (
                f"a $ opens a comment here, but {names.quoted(numbers[k])} is also a name. "
                "Rename it so that it does not start with $."
            ),
        )

    def refuse(self, bad: NDArray[np.bool_], rows: Integers, cause: Callable[[int], str]) -> None:
        """Raise for the first of `rows` that is bad. `cause` is given its place among them."""
        if bad.any():
            k = int(bad.argmax())
            raise FieldError(int(self.lines[rows[k]]), cause(k), spaced=self._spaced(rows[k]))

    def raw(self, span: Integers) -> bytes:
        return self._text[span[0] : span[1]]

    def line(self, row: Any) -> bytes:
        """The line's words, for a message."""
        start, stop = self._extent(row)
        return b" ".join(self._text[start:stop][:1000].split())

    def _extent(self, row: Any) -> tuple[int, int]:
        inside = max(1, int(self._spans[row, :, 0].max()))
        return self._text.rfind(b"\n", 0, inside) + 1, self._text.find(b"\n", inside)

    def _spaced(self, row: Any) -> bool:
        """Whether the fixed columns would read a name with spaces on this line."""
        again = Block(self._text, *self._extent(row), 0, fixed=True, typed=self._typed)
        return bool(again.all.size and 0 < again.counts[again.all[0]] != self.counts[row])


def blocks(
    text: bytes, start: int, stop: int, line: int, *, fixed: bool, typed: bool
) -> Iterator[Block]:
    """The data lines of text[start:stop], whose first line has the number `line`."""
    while start < stop:
        end = text.find(b"\n", start + _BLOCK_BYTES, stop) + 1 or stop
        block = Block(text, start, end, line, fixed=fixed, typed=typed)
        block.check_alignment()
        yield block
        start, line = end, line + block.newlines
