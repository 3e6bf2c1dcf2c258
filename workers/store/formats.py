"""The earliest stored format that holds a job, so that only a worker that would err refuses it."""

from collections.abc import Iterable

from solver.model.problem import MATRICES
from workers.store.records import FORMAT, Spec

USUAL = 3
"""Of a record that uses nothing that format 4 added."""


def of_record(spec: Spec, members: Iterable[bytes] = ()) -> int:
    """`members` are those of a batch of separate problems."""
    is_later = any(key in MATRICES for key in spec.get("updates", ()))
    return FORMAT if is_later else USUAL
