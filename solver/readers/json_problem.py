"""A problem from its JSON form, as any language writes it, wherever that has only one meaning."""

import math
from typing import Any

import numpy as np

from ..model.cones import CONE_HINTS, CONE_KEYS
from ..model.errors import InputError
from ..model.problem import KEYS, MATRICES, Problem
from ..model.weights import DEFAULTS
from .json_arrays import matrix, names, number, numbers, vector
from .json_rows import rows_from_json
from .json_text import present, record, unboxed
from .limits import UNLIMITED, Limits
from .matrices import HINTS, NAMES, Tally


def problem_from_json(value: Any, limits: Limits = UNLIMITED) -> Problem:
    """The problem that a parsed JSON object describes. A key of null, [] or {} is left out."""
    given = present(record(value, "problem", KEYS, HINTS))
    fields: dict[str, Any] = {"q": vector("q", given.get("q", []))}
    if not np.size(fields["q"]):
        raise InputError("q is required: one linear cost per variable, zeros if there is none.")
    tally = Tally(np.size(fields["q"]), limits)
    fields |= {key: matrix(key, given[key], tally) for key in MATRICES if key in given}
    sizes = {"lb": tally.variables, "ub": tally.variables}
    for key, sides in ("A", ("l", "u")), ("C", ("d",)):
        sizes |= dict.fromkeys(sides, fields[key].shape[0] if key in fields else 0)
        if value.get(key) == [] and not any(isinstance(given.get(side), list) for side in sides):
            fields[key] = []  # a matrix of no rows may keep its one limit for all rows
    fields |= {key: vector(key, given[key], size) for key, size in sizes.items() if key in given}
    if "constant" in given:
        fields["constant"] = number("constant", given["constant"])
    for key in NAMES:
        if key in given:
            fields[key] = names(key, given[key])
    if "cones" in given:
        fields["cones"] = _cones(given["cones"], tally)
    if "quadratic_rows" in given:
        warnings = fields.setdefault("warnings", [])
        fields["quadratic_rows"] = rows_from_json(given["quadratic_rows"], tally, warnings)
    if "relax_weights" in given:
        fields["relax_weights"] = weights_from_json(given["relax_weights"])
    return Problem._adopting(**fields, maximize=unboxed(given.get("maximize", False)))


def weights_from_json(value: Any) -> dict[str, Any]:
    """Here a key of null is not left out: it stands for limits that may not move."""
    return {
        key: (numbers if isinstance(part, list) else number)(f"relax_weights.{key}", part, math.inf)
        for key, part in record(value, "relax_weights", DEFAULTS).items()
    }


def _cones(value: Any, tally: Tally) -> dict[str, Any]:
    given = present(record(value, "cones", CONE_KEYS, CONE_HINTS))
    if "M" in given:
        given["M"] = matrix("cones.M", given["M"], tally)
    if "b" in given:
        given["b"] = vector("cones.b", given["b"], given["M"].shape[0] if "M" in given else 0)
    if "sizes" in given:
        given["sizes"] = vector("cones.sizes", given["sizes"])
    elif "M" in given and not given["M"].shape[0]:
        given["sizes"] = []
    for key in ("names", "kinds"):
        if key in given:
            given[key] = names(f"cones.{key}", given[key])
    if "powers" in given:
        given["powers"] = vector("cones.powers", given["powers"])
    return given
