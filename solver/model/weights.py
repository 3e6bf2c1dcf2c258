"""What it costs to move each limit, when `relax` looks for the nearest answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import arrays
from .arrays import Vector
from .errors import InputError, shorten, suggest

DEFAULTS = {"A": 1.0, "C": 1.0, "bounds": np.inf, "cones": 1.0, "quadratic_rows": 1.0}

_PER = {"A": "row of A", "C": "row of C", "bounds": "variable"}
_PER |= {"cones": "cone", "quadratic_rows": "quadratic row"}


def counts_of(data: Mapping[str, Any]) -> dict[str, int]:
    """How many constraints each key weighs, in a problem with this checked data."""
    linear = {"A": data["l"].size, "C": data["d"].size, "bounds": data["q"].size}
    cones = data["cones"].sizes.size if data["cones"] else 0
    return linear | {"cones": cones, "quadratic_rows": len(data["quadratic_rows"] or ())}


def checked_weights(value: Any, counts: Mapping[str, int]) -> dict[str, Vector] | None:
    """The keys that were given, each with one weight or one for each constraint."""
    if not isinstance(value, Mapping):
        raise InputError(f"relax_weights must be a mapping with any of {', '.join(DEFAULTS)}.")
    for key in value:
        if key not in DEFAULTS:
            hint = suggest(str(key), DEFAULTS)
            raise InputError(f"Unknown key {shorten(key)} in relax_weights: {hint}")
    return {key: _weights(key, given, counts[key]) for key, given in value.items()} or None


def _weights(key: str, value: Any, count: int) -> Vector:
    name = f"relax_weights.{key}"
    entries = value if isinstance(value, list | tuple) else [value] if value is None else None
    if entries is not None:
        value = [np.inf if entry is None else entry for entry in entries]
    weights = np.atleast_1d(arrays.floats(name, value))
    if weights.ndim > 1 or weights.size not in (1, count):
        raise InputError(
            f"{name} has shape {weights.shape}, but needs one number, or {count}: "
            f"one per {_PER[key]}."
        )
    if not (positive := weights > 0).all():
        at = int(positive.argmin())
        raise InputError(
            f"{name}[{at}] is {weights[at]:g}; a weight must be positive, "
            "or infinity (null in JSON) for a limit that may not move."
        )
    return np.where(weights < arrays.INFINITY, weights, np.inf)
