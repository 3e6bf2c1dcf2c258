"""Where a CBF file's keywords are, and what the line under each says."""

import re
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple

from ...model.errors import InputError
from ..messages import UNSUPPORTED, at_line, quote
from ..tables import Table
from ..text import line_at

_KEYWORDS = (
    *("VER", "POWCONES", "POW*CONES", "OBJSENSE", "VAR", "CON"),
    *("OBJACOORD", "OBJBCOORD", "ACOORD", "BCOORD"),
    *("PSDVAR", "OBJFCOORD", "FCOORD", "PSDCON", "HCOORD", "DCOORD"),
)
_OTHER_MODELS = {"INT": "integer variables"}
_VERSIONS = (b"1", b"2", b"3", b"4")
_ANY = b"|".join(re.escape(word).encode() for word in (*_KEYWORDS, *_OTHER_MODELS, "CHANGE"))
# A known keyword, or any lone word that is not a value. The lookahead spares lines of numbers.
_KEYWORD = re.compile(
    rb"(?i)\n[ \t]*+(?=[A-Z])((?:%b)(?!\S)|(?!MIN|MAX|INF|NAN)[A-Z*]{3,}+(?=[ \t]*+\n))" % _ANY
)
_CONTENT = re.compile(rb"[^\x00-\x20].*")


class Section(NamedTuple):
    """A keyword, the fields of the line under it, and the text of the table under that."""

    word: str
    header: list[bytes]
    line: int
    """The header's, which is also that of `start`."""
    start: int
    stop: int

    def counts(self, *meanings: str) -> list[int]:
        """The header, which must be a whole number for each of `meanings`."""
        if len(self.header) != len(meanings) or not all(map(bytes.isdigit, self.header)):
            raise self.error(" and ".join(f"the number of {what}" for what in meanings))
        return [int(digits.lstrip(b"0")[:30] or 0) for digits in self.header]

    def error(self, expected: str) -> InputError:
        found = quote(b" ".join(self.header))
        return at_line(self.line, f"found {found} under {self.word}, but expected {expected}.")


@dataclass
class Outline:
    """A file's text without its comments, and its sections by keyword."""

    text: bytes
    sections: dict[str, Section] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def line_of(self, offset: int) -> int:
        return line_at(self.text, offset) - 1  # the text has a newline put before it

    def table(self, section: Section) -> Table:
        return Table(self.text, section.word, section.line, section.start, section.stop)

    def value(self, word: str) -> Section:
        """A section that must be there, and has one line."""
        if word not in self.sections:
            raise InputError(f"The file has no {word}, which CBF requires. It may be truncated.")
        section = self.sections[word]
        if extra := _CONTENT.search(self.text, section.start, section.stop):
            cause = f"{quote(extra[0])} is a second line under {word}, which takes one."
            raise at_line(self.line_of(extra.start()), cause)
        return section


def outline_of(text: bytes) -> Outline:
    """Find the sections, refusing a file of another model class."""
    text = text.replace("\xa0".encode(), b" ").replace("\ufeff".encode(), b"")
    outline = Outline(b"\n%b\n" % re.sub(rb"#.*+", b"", text))
    for keyword, following in pairwise(chain(_KEYWORD.finditer(outline.text), [None])):
        if keyword:
            _add(outline, keyword, following.start() + 1 if following else len(outline.text))
    if (version := outline.value("VER")).header not in ([known] for known in _VERSIONS):
        raise version.error("a version from 1 to 4")
    return outline


def _add(outline: Outline, keyword: re.Match[bytes], stop: int) -> None:
    text, word = outline.text, keyword[1][:100].upper().decode()
    if not outline.sections and not re.fullmatch(_ANY, word.encode()):
        return  # a title
    line = outline.line_of(keyword.start(1))
    if not outline.sections:
        _check_opening(outline, word, line, keyword.start())
    if word == "CHANGE":
        raise at_line(line, "CHANGE opens another problem of a sequence. Send one at a time.")
    if word not in _KEYWORDS and word not in _OTHER_MODELS:
        known = ", ".join(_KEYWORDS)
        raise at_line(line, f"unknown keyword {quote(keyword[1])}. Those read are {known}.")
    if word in outline.sections:
        raise at_line(line, f"{word} appears twice.")
    header = _CONTENT.search(text, keyword.end(), stop)
    if not header:
        raise at_line(line, f"{word} has nothing under it. The file may be truncated.")
    line += text.count(b"\n", keyword.end(), header.start())
    section = Section(word, header[0][:1000].split(), line, header.end(), stop)
    if word in _OTHER_MODELS and (
        set(section.header) != {b"0"} or _CONTENT.search(text, section.start, stop)
    ):
        cause = f"{word} holds {_OTHER_MODELS[word]}. {UNSUPPORTED}"
        raise at_line(outline.line_of(keyword.start(1)), cause)
    outline.sections[word] = section


def _check_opening(outline: Outline, word: str, line: int, start: int) -> None:
    if word != "VER":
        raise at_line(line, f"{word} comes before VER, which must be first.")
    if title := _CONTENT.search(outline.text, 0, start):
        line = outline.line_of(title.start())
        outline.warnings.append(f"Line {line}: text above the model was taken as a title.")
