"""Routing by size. The small lane has a process of its own, so long jobs never starve tiny ones."""

from collections.abc import Mapping, Sequence
from typing import Literal

from solver import Settings

Lane = Literal["small", "large"]

SMALL_WORK = 5_000_000
"""The most that a small job can cost, in entries times iterations: a few seconds at worst."""

_CHUNKS, _CHUNK_MEMBERS, _CHUNK_BYTES = 16, 200, 1 << 20
_BYTES_PER_ENTRY = 8


def lane_of_job(size: Mapping[str, int], settings: Settings) -> Lane:
    return _lane(sum(size.values()), settings)


def lane_of_batch(members: Sequence[bytes], settings: Settings) -> Lane:
    """Members are not parsed yet, so one that brings its own settings counts as large."""
    if any(b'"settings"' in member for member in members):
        return "large"
    return _lane(sum(map(len, members)) // _BYTES_PER_ENTRY, settings)


def split_batch(members: Sequence[bytes]) -> list[list[bytes]]:
    """Chunks small enough to keep several workers busy, and large enough to cost little each."""
    most = min(-(-len(members) // _CHUNKS), _CHUNK_MEMBERS)
    chunks: list[list[bytes]] = []
    room = 0
    for member in members:
        if len(member) > room or len(chunks[-1]) == most:
            chunks.append([])
            room = _CHUNK_BYTES
        chunks[-1].append(member)
        room -= len(member)
    return chunks


def _lane(entries: int, settings: Settings) -> Lane:
    # An iteration costs as much as some hundred entries however few there are, and one that runs
    # a Krylov or eigenvalue method many times more.
    work = (entries + 200) * settings.max_iterations
    if settings.backend == "minres" or settings.diagnostics:
        work *= 20
    return "small" if work <= SMALL_WORK else "large"
