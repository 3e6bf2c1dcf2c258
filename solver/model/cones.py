"""A problem's cones, validated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import arrays
from .arrays import Matrix, Owned, Vector
from .errors import InputError, shorten
from .keyed import CONE_HINTS, Integers, Keyed, checked_mapping
from .quadratic_rows import (
    QUADRATIC_KEYS,
    QuadraticRow,
    QuadraticRows,
    checked_quadratic_rows,
    require_row_keys,
)

__all__ = [  # pickles of released versions look here for the quadratic rows
    "CONE_HINTS",
    "CONE_KEYS",
    "CONE_KINDS",
    "QUADRATIC_KEYS",
    "Cones",
    "Integers",
    "QuadraticRow",
    "QuadraticRows",
    "checked_cones",
    "checked_quadratic_rows",
    "require_row_keys",
]

CONE_KEYS = ("M", "b", "sizes", "names", "kinds", "powers")
CONE_KINDS = ("second_order", "exponential", "power", "semidefinite")

_NUMBERS = {kind: number for number, kind in enumerate(CONE_KINDS)}


@dataclass(frozen=True, eq=False)
class Cones(Keyed):
    """Mx + b, cut into blocks of these `sizes`, lies in a cone of each block's kind.

    A `second_order` block (t, u) has ‖u‖₂ ≤ t. An `exponential` block (x, y, z) has y·exp(x/y) ≤ z
    with y > 0, or is a limit of such points. A `power` block has x^α·y^(1−α) ≥ |z| with x, y ≥ 0.
    A `semidefinite` block is the upper triangle of such a matrix, by columns, with each entry off
    the diagonal times √2.

    `kinds` is None if every cone is second-order. `powers` has the α of each power cone, and is
    None if there is none. As a mapping, this has those two keys only where they are not None.
    """

    M: Matrix
    b: Vector
    sizes: Integers
    names: list[str] | None
    kinds: list[str] | None = None
    powers: Vector | None = None

    def __iter__(self) -> Iterator[str]:
        yield from CONE_KEYS[:4]
        yield from (key for key in CONE_KEYS[4:] if getattr(self, key) is not None)

    @cached_property
    def starts(self) -> Integers:
        """Each cone's first row of M, and then the number of rows."""
        return np.append(0, self.sizes.cumsum())

    def kind_numbers(self) -> Integers:
        """The place of each cone's kind in `CONE_KINDS`."""
        if self.kinds is None:
            return np.zeros(self.sizes.size, np.int64)
        return _numbers(self.kinds)

    def power_of_each(self) -> Vector:
        """The α of every cone, and 0 for one that has none."""
        powers = np.zeros(self.sizes.size)
        if self.powers is not None:
            powers[self.kind_numbers() == _NUMBERS["power"]] = self.powers
        return powers

    @cached_property
    def has_semidefinite(self) -> bool:
        return "semidefinite" in (self.kinds or ())

    def are_semidefinite(self) -> np.ndarray:
        return self.kind_numbers() == _NUMBERS["semidefinite"]

    def name(self, index: int) -> str:
        """The user's name for a cone, or its place: `cones[2]`."""
        return self.names[index] if self.names else f"cones[{index}]"


def checked_cones(value: Any, n: int) -> Cones | None:
    """None if there is no cone."""
    if value is None:
        return None
    if is_owned := type(value) is Owned:
        value, is_checked = value
        if is_checked and value.M.shape[1] == n:
            return value
    given = checked_mapping("cones", value, CONE_KEYS)
    if not given:
        return None
    for key in ("M", "sizes"):
        if key not in given:
            raise InputError(f"cones needs {key}: Mx + b is cut into cones of the given sizes.")
    M = arrays.matrix("cones.M", Owned(given["M"]) if is_owned else given["M"], n)
    sizes = arrays.finite_vector("cones.sizes", given["sizes"])
    if (wrong := (sizes < 1) | (sizes != np.floor(sizes))).any():
        at = int(wrong.argmax())
        raise InputError(f"cones.sizes[{at}] is {sizes[at]:g}; it must be a whole number from 1.")
    if (total := sum(sizes.tolist())) != M.shape[0]:
        raise InputError(f"cones.sizes sum to {total:g}, but cones.M has {M.shape[0]} rows.")
    b = arrays.finite_vector("cones.b", given.get("b", 0.0), M.shape[0], "row of cones.M")
    names = arrays.names("cones.names", given.get("names"), (sizes.size,), "cone")
    kinds = _checked_kinds(given.get("kinds"), sizes)
    powers = _checked_powers(given.get("powers"), kinds.count("power") if kinds else 0)
    M = arrays.to_csc(M) if isinstance(M, np.ndarray) else M
    return Cones(M, b, sizes.astype(np.int64), names, kinds, powers) if sizes.size else None


def _numbers(kinds: list[str]) -> Integers:
    return np.fromiter(map(_NUMBERS.__getitem__, kinds), np.int64, len(kinds))


def _checked_kinds(value: Any, sizes: Vector) -> list[str] | None:
    kinds = arrays.names("cones.kinds", value, (sizes.size,), "cone")
    if kinds is None:
        return None
    if unknown := set(kinds).difference(CONE_KINDS):
        at = next(k for k, kind in enumerate(kinds) if kind in unknown)
        raise InputError(
            f"cones.kinds[{at}] is {shorten(kinds[at])}; the kinds that can be solved are "
            f"{', '.join(CONE_KINDS[:-1])} and {CONE_KINDS[-1]}."
        )
    numbers = _numbers(kinds)
    packed, orders = numbers == _NUMBERS["semidefinite"], np.floor(np.sqrt(2.0 * sizes))
    if (wrong := packed & (orders * (orders + 1) != 2 * sizes)).any():
        at = int(wrong.argmax())
        raise InputError(
            f"cones.sizes[{at}] is {sizes[at]:g}, but a semidefinite cone of order k has "
            "k(k + 1)/2 rows, such as 1, 3, 6 or 10: one for each entry of its upper triangle."
        )
    if (wrong := (numbers > 0) & ~packed & (sizes != 3)).any():
        at = int(wrong.argmax())
        raise InputError(f"cones.sizes[{at}] is {sizes[at]:g}, but {kinds[at]} cones have 3 rows.")
    return kinds if numbers.any() else None


def _checked_powers(value: Any, count: int) -> Vector | None:
    if value is None:
        if count:
            raise InputError("cones needs powers: one α between 0 and 1 for each power cone.")
        return None
    powers = arrays.finite_vector("cones.powers", value)
    if powers.size != count:
        raise InputError(
            f"cones.powers has {powers.size} entries but needs {count}, "
            "one per power cone in cones.kinds."
        )
    if (wrong := (powers <= 0) | (powers >= 1)).any():
        at = int(wrong.argmax())
        raise InputError(f"cones.powers[{at}] is {powers[at]:g}; it must be above 0 and below 1.")
    return powers if count else None
