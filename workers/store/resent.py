"""Whether a request is the one that a record of format 1 or 2 was made from.

Such a record's fingerprint is of bytes that the same request may no longer give, so a request that
comes again with its Idempotency-Key is compared by content.
"""

from collections.abc import Mapping, Sequence

from solver import Settings
from solver.readers.npz import dump_npz, dump_start, load_start
from workers.store.contents import load_problem
from workers.store.records import Spec


def is_same_spec(stored: Spec, sent: Spec, format: int) -> bool:
    """`auto` became a default after format 1, so there it stands for whatever the default was."""
    beside = ("name", "parent", "priority", "callback_url", "updates", "whole")
    before, now = (dict(Settings()) | spec["settings"] for spec in (stored, sent))
    return all(stored.get(key) == sent.get(key) for key in beside) and all(
        before[key] == value or (format == 1 and value == "auto") for key, value in now.items()
    )


def are_same_members(spec: Spec, stored: Sequence[bytes], sent: Sequence[bytes]) -> bool:
    """Both are a batch's chunks, which may have been cut in different places."""
    glue = b"" if "updates" in spec else b"\n"
    return glue.join(stored) == glue.join(sent)


def is_same_data(stored: Mapping[str, bytes], sent: Mapping[str, bytes]) -> bool:
    """Both hold blobs of the same names."""
    return all(_content(name, stored[name]) == _content(name, sent[name]) for name in sent)


def _content(name: str, blob: bytes) -> bytes:
    if name == "problem":
        return dump_npz(load_problem({name: blob}).replace(warnings=()))
    return dump_start(load_start(blob)) if name == "start" else blob
