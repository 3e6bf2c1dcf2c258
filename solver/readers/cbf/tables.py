"""The lines under a CBF keyword, a block at a time: coordinates, and domains."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Vector
from ..messages import at_line, quote
from ..tables import Block, blocks
from ..words import Integers
from .outline import Outline

DOMAINS = (b"F", b"L+", b"L-", b"L=", b"Q", b"QR", b"EXP", b"EXP*", b"@k:POW", b"@k:POW*")
FREE, NONNEGATIVE, NONPOSITIVE, ZERO, CONE, ROTATED, EXP, DUAL_EXP, POW, DUAL_POW = range(10)

_POWER = re.compile(rb"@(\d{1,18}):POW(\*?)")
_OTHER_CONES = {
    b"GMEAN": "a geometric-mean cone",
    b"PSD": "a semidefinite cone, which is read only under PSDVAR or PSDCON",
    b"NORM": "the cone of a norm other than the Euclidean",
}


class Domains(NamedTuple):
    """Consecutive variables or rows, cut into stretches that each lie in one of `DOMAINS`."""

    kinds: Integers
    sizes: Integers
    powers: Vector
    """A power cone's α, and otherwise 0."""

    def each(self) -> NDArray[np.int8]:
        """The domain of each variable or row."""
        return self.kinds.astype(np.int8).repeat(self.sizes)


class Coordinates(NamedTuple):
    """Entries of a vector or a matrix, with the line that gave each."""

    places: Integers
    """Row by row, in one count."""
    values: Vector
    lines: Integers


def power_table(outline: Outline, word: str) -> Vector:
    """The α of each cone under POWCONES or POW*CONES, or NaN if it has other than two weights.

    A cone is a line with its number of weights, and then a line for each.
    """
    if not (section := outline.sections.get(word)):
        return np.zeros(0)
    count, weights = section.counts("cones", "weights")
    parts = [np.zeros(0)]
    for block in blocks(outline.table(section), count + weights, ("one number",)):
        parts.append(block.numbers(0))
        block.refuse(parts[-1] <= 0, lambda _: f"every number under {word} must be positive.")
    numbers, heads, at = np.concatenate(parts), [], 0
    while at < numbers.size and numbers.item(at).is_integer():
        heads.append(at)
        at += 1 + int(numbers.item(at))
    if (len(heads), at) != (count, numbers.size):
        cause = f"{word} declares {count} cones with {weights} weights, but lists others."
        raise at_line(section.line, cause)
    first = np.array(heads, np.int64)
    a, b = 0.5 * numbers[first + 1], 0.5 * numbers.take(first + 2, mode="clip")  # a + b is finite
    return np.where(numbers[first] == 2, a / (a + b).clip(5e-324), np.nan)


def domains(outline: Outline, word: str, tables: dict[int, Vector]) -> Domains:
    """The table under VAR or CON. `tables` has the `power_table` of POW and of DUAL_POW."""
    none = np.zeros(0, np.int64)
    if not (section := outline.sections.get(word)):
        return Domains(none, none, np.zeros(0))
    total, count = section.counts("variables" if word == "VAR" else "rows", "domains")
    kinds, sizes, powers = [none], [none], [np.zeros(0)]
    for block in blocks(outline.table(section), count, ("a domain", "its size")):
        codes, numbers = _kinds(block)
        kinds.append(codes)
        powers.append(_powers(block, codes, numbers, tables))
        sizes.append(block.whole(1, total + 1, f"a size is a whole number, here up to {total}."))
        block.refuse(
            sizes[-1] < (kinds[-1] == CONE) + 2 * (kinds[-1] == ROTATED),
            lambda _: "this cone is too small: Q has at least one entry, and QR two.",
        )
        block.refuse(
            (codes >= EXP) & (sizes[-1] != 3),
            lambda _: "an exponential or power cone is read only if it has three entries.",
        )
    found = Domains(np.concatenate(kinds), np.concatenate(sizes), np.concatenate(powers))
    if (covered := int(found.sizes.sum())) != total:
        cause = f"{word} declares {total}, but the sizes of its domains sum to {covered}."
        raise at_line(section.line, cause)
    return found


def coordinates(outline: Outline, word: str, **bounds: int) -> Coordinates:
    """A table of indices and a value. `bounds` says what each index counts, and how many."""
    none = np.zeros(0, np.int64)
    if not (section := outline.sections.get(word)):
        return Coordinates(none, np.zeros(0), none)
    (count,) = section.counts("entries")
    parts = [(none, np.zeros(0), none)]
    for block in blocks(
        outline.table(section), count, (*(f"a {what}" for what in bounds), "a value")
    ):
        places = np.zeros(block.lines.size, np.int64)
        for position, (what, bound) in enumerate(bounds.items()):
            rule = f"a {what}'s index is a whole number from 0, here below {bound}."
            places = places * bound + block.whole(position, bound, rule)
        parts.append((places, block.numbers(len(bounds)), block.lines))
    found = Coordinates(*map(np.concatenate, zip(*parts, strict=True)))
    _refuse_repeats(found, word)
    return found


def _refuse_repeats(found: Coordinates, word: str) -> None:
    ordered = np.sort(found.places)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        first, second = found.lines[found.places == repeated[0]][:2]
        raise at_line(second, f"duplicate entry: {word} has this place on line {first} too.")


def _kinds(block: Block) -> tuple[Integers, Integers]:
    """Each line's domain, and for a power cone its number in its table."""
    words = [block.text[start:stop].upper() for start, stop in block.spans[:, 0].tolist()]
    codes = {word: (code, 0) for code, word in enumerate(DOMAINS[:POW])}
    for match in filter(None, map(_POWER.fullmatch, set(words))):
        codes[match[0]] = DUAL_POW if match[2] else POW, int(match[1])
    found = np.array([codes.get(word, (-1, 0)) for word in words], np.int64).reshape(-1, 2)
    block.refuse(found[:, 0] < 0, lambda k: _other_domain(words[k]))
    return found[:, 0], found[:, 1]


def _powers(block: Block, kinds: Integers, numbers: Integers, tables: dict[int, Vector]) -> Vector:
    powers, unlisted = np.zeros(kinds.size), np.zeros(kinds.size, np.bool_)
    for kind, table in tables.items():
        unlisted |= (kinds == kind) & (numbers >= table.size)
        listed = (kinds == kind) & ~unlisted
        powers[listed] = table[numbers[listed]]
    for bad, cause in (
        (unlisted, "is not listed under POWCONES, or POW*CONES for a dual cone."),
        (np.isnan(powers), "is read only if it has two weights."),
        ((kinds >= POW) & np.isin(1.0 - powers, (0, 1)), "has weights too far apart for float64."),
    ):
        for k in np.flatnonzero(bad)[:1]:
            raise at_line(int(block.lines[k]), f"the power cone {quote(block.raw(k, 0))} {cause}")
    return powers


def _other_domain(word: bytes) -> str:
    known = f"The domains that are read are {b', '.join(DOMAINS).decode()}."
    for mark, kind in _OTHER_CONES.items():
        if mark in word:
            return f"{quote(word)} is {kind}. {known}"
    return f"unknown domain {quote(word)}. {known}"
