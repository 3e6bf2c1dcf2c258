"""A solution by name, as columns of JSON or as CSV, written a slice at a time."""

import csv
import io
from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Iterator
from dataclasses import fields
from typing import Any

from app.api.exports.sections import Section, Table
from solver import TraceRow
from workers.store import records

_SLICE = 5000  # rows; between slices the event loop gets the GIL
_LINEAR = ("name", "value", "lower", "upper", "dual", "active")
_CURVED = (*_LINEAR, "slack", "t", "norm")  # a CSV has the last three only if some row does
_OCCASIONAL = ("cone_kind", "moved")  # the last columns, of the sections that have them
_IN_JSON = {  # by kind: a section's key, and its columns
    "variable": ("variables", _LINEAR),
    "constraint": ("constraints", _LINEAR),
    "cone": ("cones", ("name", "t", "norm", "slack", "dual", "active")),
    "quadratic": ("quadratic_rows", ("name", "value", "upper", "slack", "dual", "active")),
}


def table_json(table: Table) -> Iterator[bytes]:
    for place, section in enumerate(table.shown()):
        title, keys = _IN_JSON[section.kind][0], _columns(section)
        yield (b"}," if place else b"{") + f'"{title}":{{'.encode()
        for key in keys:
            yield f'"{key}":['.encode()
            for part in _slices(section):
                entries = records.encode(section.column(key, part))[1:-1]
                yield (b"," if part.start else b"") + entries
            yield b"]" if key == keys[-1] else b"],"
    yield b"}}"


def solution_csv(table: Table) -> Iterator[bytes]:
    usual = _CURVED if table.cones.value.size or table.quadratic.value.size else _LINEAR
    keys = (*usual, *(key for key in _OCCASIONAL if any(key in section.more for section in table)))
    yield _csv([("kind", *keys)])
    for section in table.shown():
        own = _columns(section)
        for part in _slices(section):
            blank = [None] * (part.stop - part.start)
            columns = (section.column(key, part) if key in own else blank for key in keys)
            yield _csv((section.kind, *row) for row in zip(*columns, strict=True))


async def trace_csv(trace: AsyncIterator[bytes]) -> AsyncGenerator[bytes, None]:
    """Each piece of `trace` is JSON rows joined by commas."""
    keys = [field.name for field in fields(TraceRow)]
    yield _csv([keys])
    async for piece in trace:
        yield _csv(map(row.get, keys) for row in records.decode(b"[%b]" % piece))


def _columns(section: Section) -> tuple[str, ...]:
    return (*_IN_JSON[section.kind][1], *(key for key in _OCCASIONAL if key in section.more))


def _slices(section: Section) -> Iterator[slice]:
    size = section.value.size
    return (slice(start, min(start + _SLICE, size)) for start in range(0, size, _SLICE))


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    """A spreadsheet runs a cell that looks like a formula, unless an apostrophe leads it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and (
        value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(("=", "+", "-", "@"))
    ):
        return "'" + value
    return value
