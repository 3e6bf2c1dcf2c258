"""What the readers of text files put in their refusals and warnings."""

import math
import re
from collections.abc import Callable
from typing import Any

from ..model.errors import InputError, shorten

UNSUPPORTED = "Only continuous convex problems are solved, and no part of a model is left out."


def at_line(line: int, cause: str) -> InputError:
    """A refusal of one line."""
    return InputError(f"Line {line}: {cause}")


def quote(raw: bytes, limit: int = 40) -> str:
    """A piece of the file, short enough for a message."""
    return shorten(raw[: 4 * limit + 4].decode(errors="ignore"), limit)


def some(name: Callable[[int], str], numbers: Any) -> str:
    """The subject and verb of a sentence about any count of names: "'X' and 2 more are"."""
    shown = ", ".join(name(number) for number in numbers[:3])
    more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
    return f"{shown}{more} {'is' if len(numbers) == 1 else 'are'}"


def not_a_number(word: bytes, value: float) -> str:
    """Why a word whose `value` is not finite is refused."""
    if math.isinf(value):
        return f"{quote(word)} is infinite, but a coefficient must be a finite number."
    if re.fullmatch(rb"[+-]?[\d.]*+,[\d.,]++([eEdD][+-]?\d+)?", word):
        return (
            f"{quote(word)} has a comma, which could be a decimal comma or a thousands separator. "
            "Write numbers with a decimal point and no separators."
        )
    if word.lower().lstrip(b"+-") == b"nan":
        return f"{quote(word)} is refused: NaN is not a number that a problem can hold."
    return f"{quote(word)} stands where a number belongs, and is not one."
