"""Routing by size. The small lane has a process of its own, so long jobs never starve tiny ones."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from solver import Problem, Settings
from solver.model.problem import MATRICES

Lane = Literal["small", "large"]

SMALL_WORK = 5_000_000
"""The most work, in entries times iterations, that is tried in the small lane. Fill-in cannot be
foreseen, so the warden moves on a job that proves heavy there."""

ROW_COUNTS = ("rows", "equalities", "cone_rows", "quadratic_rows")
"""The keys of a size that count rows, each of which has one dual."""

_CHUNKS, _CHUNK_MEMBERS, _CHUNK_BYTES = 16, 200, 1 << 20
_BYTES_PER_ENTRY = 8
_TINY_ENTRIES, _TINY_WORK = 300, 250_000
_OVERHEAD = 200  # an iteration costs as much as this many entries however few there are

_SHARED_ENTRIES = 250_000  # over a chunk's members: some tens of milliseconds of solving
_FEWEST_SHARED_CHUNKS, _MOST_SHARED_CHUNKS = 4, 1000  # to use several workers; to store quickly


class Chunk(NamedTuple):
    """Members of a batch that are claimed together: how many, and their stored form."""

    members: int
    data: bytes


def size_of(problem: Problem) -> dict[str, int]:
    """A job's size. The rows of the cones' M count, since even empty ones take time and memory."""
    size, cones = problem.size, problem._stored("cones")
    return size | {"cone_rows": cones.b.size} if cones else size


def size_of_member(size: Mapping[str, int], lengths: Mapping[str, int]) -> dict[str, int]:
    """Of a batch with updates of these lengths, whose matrices may be fuller than the problem's."""
    own = sum(lengths.get(key, 0) for key in MATRICES)
    return {**size, "nonzeros": size["nonzeros"] + own}


class Load(NamedTuple):
    """So many entries, solved so many times with these settings."""

    entries: int
    settings: Settings
    times: int = 1

    @property
    def work(self) -> int:
        settings = self.settings
        is_costly = settings.backend == "minres" or settings.diagnostics  # Krylov; eigenvalues
        iterations = settings.max_iterations * self.times * (20 if is_costly else 1)
        return (self.entries + _OVERHEAD) * iterations

    @property
    def lane(self) -> Lane:
        return "small" if self.work <= SMALL_WORK else "large"

    @property
    def doubtful_work(self) -> int:
        """`work`, or 0 for what is too tiny to prove heavy, and so always takes the small lane."""
        return 0 if self.entries <= _TINY_ENTRIES and self.work <= _TINY_WORK else self.work


def load_of_job(size: Mapping[str, int], settings: Settings, times: int = 1) -> Load:
    return Load(sum(size.values()), settings, times)


def load_of_batch(members: Sequence[bytes], numbers: int, settings: Settings) -> Load:
    """`numbers` are those of the results. A member with its own settings counts as large."""
    if any(b'"settings"' in member for member in members):
        return Load(SMALL_WORK, settings)
    return Load(max(sum(map(len, members)) // _BYTES_PER_ENTRY, numbers), settings)


def lane_of_job(size: Mapping[str, int], settings: Settings) -> Lane:
    return load_of_job(size, settings).lane


def split_batch(members: Sequence[bytes]) -> list[Chunk]:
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
    return [Chunk(len(chunk), b"\n".join(chunk)) for chunk in chunks]


def split_shared(rows: bytes, members: int, size: Mapping[str, int]) -> list[Chunk]:
    """The same for members that share a problem, which each chunk prepares once."""
    width = len(rows) // members
    most = min(
        _SHARED_ENTRIES // (sum(size.values()) + _OVERHEAD),
        _CHUNK_BYTES // width,
        -(-members // _FEWEST_SHARED_CHUNKS),
    )
    step = max(most, -(-members // _MOST_SHARED_CHUNKS)) * width
    parts = (rows[start : start + step] for start in range(0, len(rows), step))
    return [Chunk(len(part) // width, part) for part in parts]
