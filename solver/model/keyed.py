"""Cones and quadratic rows are given as mappings, and are still mappings once checked."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, shorten, suggest

_KINDS = "cones.kinds names each cone's kind: second_order, exponential, power or semidefinite."
CONE_HINTS = dict.fromkeys(("type", "types", "kind"), _KINDS) | {
    "l": "a convex quadratic row has only an upper limit, u.",
}

Integers = NDArray[np.int64]


class Keyed(Mapping[str, Any]):
    """A dataclass that is also the mapping that it was made from."""

    __eq__, __hash__ = object.__eq__, object.__hash__  # a mapping's == fails on arrays

    def __getitem__(self, key: str) -> Any:
        if key not in list(self):
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(list(iter(self)))


def checked_mapping(label: str, value: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    """Its keys that are not None."""
    if not isinstance(value, Mapping):
        raise InputError(f"{label} must be a mapping with the keys {', '.join(keys)}.")
    for key in value:
        if key not in keys:
            hint = CONE_HINTS.get(key) or suggest(str(key), keys)
            raise InputError(f"Unknown key {shorten(key)} in {label}: {hint}")
    return {key: entry for key, entry in value.items() if entry is not None}
