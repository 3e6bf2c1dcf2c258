"""The earliest stored format that holds a job, so that only a worker that would err refuses it."""

import re
from collections.abc import Iterable
from typing import Any

from solver import Settings
from solver.model.problem import MATRICES
from solver.readers import npz
from workers.store.records import FORMAT, Spec

USUAL = 3
"""Of a record that uses nothing that format 4 added."""

_LATER_KEY = re.compile(rb'"(relax|relax_weights|kinds|powers)"\s*:')


def stored_settings(settings: Settings) -> dict[str, Any]:
    """Without `relax` unless it is set, since a worker of format 3 refuses that key."""
    return {key: value for key, value in settings if key != "relax" or value}


def of_problem(blob: bytes) -> int:
    """Of a stored problem, or of a batch's member."""
    is_later = npz.version_of(blob) >= FORMAT if blob[:2] == b"PK" else _LATER_KEY.search(blob)
    return FORMAT if is_later else USUAL


def of_record(spec: Spec, members: Iterable[bytes] = ()) -> int:
    """`members` are those of a batch of separate problems."""
    varies_matrices = any(key in MATRICES for key in spec.get("updates", ()))
    if varies_matrices or "relax" in spec["settings"] or "derivatives" in spec:
        return FORMAT
    return max([spec.get("problem_format", USUAL), *map(of_problem, members)])
