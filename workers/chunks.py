"""Solving the members of a batch's chunk that have no result yet.

If the process dies, the store blames the first member without a result. So the results are brought
up to date around any member that could be the cause: a large one, or any one of a chunk whose last
attempt was lost.
"""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from redis import RedisError

import solver
from solver import InputError, Result, Settings
from solver.model.problem import MATRICES
from solver.model.updates import of_member
from solver.readers.submission import read_member
from workers import drain
from workers.attempt import FLUSH_SECONDS, Allowance, Attempt, deadline
from workers.routing import lane_of_job, size_of, size_of_member
from workers.store import contents, records
from workers.store.leases import Claim, VoidError
from workers.store.records import PIECE, SOLUTION, Spec, encode, encode_packed

TURN_SECONDS = 0.5
"""After this long, a chunk goes back to the queue between two members if another key is waiting."""

_LARGE_MEMBER = 1 << 17  # bytes

Step = Callable[[], list[bytes]]
"""Solves the next members, and returns their rows."""


def solve(attempt: Attempt, spec: Spec) -> Claim | None:
    """Bring a chunk to its end, or to the end of its turn. Returns any next claim."""
    return _Chunk(attempt, spec).solve()


class _Chunk:
    def __init__(self, attempt: Attempt, spec: Spec) -> None:
        self._attempt, self._spec = attempt, spec
        self._leases, self._claim = attempt.leases, attempt.claim
        self._settings = Settings(**spec["settings"])
        self._is_suspect = attempt.claim.attempt > 1
        self._rows: list[bytes] = []
        self._due = time.monotonic() + FLUSH_SECONDS

    def solve(self) -> Claim | None:
        blobs = self._leases.load(self._claim)
        steps = self._shared(blobs) if "updates" in self._spec else self._separate(blobs)
        first, turn_ends = self._claim.rows_stored, time.monotonic() + TURN_SECONDS
        for step in steps:
            if self._is_suspect or time.monotonic() >= self._due:
                self._store()
                has_had_turn = self._claim.rows_stored > first and time.monotonic() > turn_ends
                if (has_had_turn and self._claim.others_wait) or drain.is_requested():
                    self._leases.end(self._claim, "returned")
                    return None
            rows = step()
            self._rows += rows
        return self._attempt.commit(self._rows)

    def _separate(self, blobs: dict[str, bytes]) -> Iterator[Step]:
        for member in blobs["members"].split(b"\n")[self._claim.rows_stored :]:
            if len(member) > _LARGE_MEMBER:
                self._due = 0
            yield partial(self._alone, partial(self._solve_member, member))

    def _solve_member(self, member: bytes) -> list[bytes]:
        name, problem, settings, start = read_member(member, self._settings, self._attempt.config)
        allowed = self._attempt.allow(settings)
        self._guard(size_of(problem), allowed.settings)
        result = solver.solve(problem, allowed.settings, warm_start=start)
        return [self._row(result, name, allowed, encode)]

    def _shared(self, blobs: dict[str, bytes]) -> Iterator[Step]:
        problem = contents.load_problem(blobs)
        updates = contents.load_updates(blobs["members"], self._spec)
        size = size_of_member(size_of(problem), self._spec["updates"])
        members = range(self._claim.rows_stored, len(next(iter(updates.values()))))
        allowed = self._attempt.allow(self._settings)
        settings = allowed.settings

        prepared = cache(partial(solver.Solver, problem, settings))

        def alone(member: int) -> list[bytes]:
            self._guard(size, settings)
            changes = of_member(problem, updates, member)
            if not changes.keys().isdisjoint(MATRICES):  # or one member's would pass to the next
                changes["warnings"] = problem.warnings
            prepared().update(**changes)
            return [self._row(prepared().solve(warm_start=False), None, allowed, encode_packed)]

        def together() -> list[bytes]:
            try:
                rows = {key: values[members.start :] for key, values in updates.items()}
                results = solver.solve_batch(problem, updates=rows, settings=settings)
                return [self._row(result, None, allowed, encode_packed) for result in results]
            except (VoidError, RedisError):
                raise
            except Exception:  # to find the member at fault, and spare the others
                return [row for k in members for row in self._alone(partial(alone, k))]

        if self._is_suspect or lane_of_job(size, settings) == "large":
            yield from (partial(self._alone, partial(alone, member)) for member in members)
        else:
            yield together

    def _alone(self, step: Step) -> list[bytes]:
        """One member's row, which tells of the error if its step raises one."""
        try:
            return step()
        except (VoidError, RedisError):
            raise
        except InputError as error:
            return [encode({"status": "invalid", "message": str(error)})]
        except Exception as error:
            return [encode({"status": "failed", "message": self._attempt.explain(error)})]

    def _guard(self, size: dict[str, int], settings: Settings) -> None:
        """Before a large solve, make it the one that a death or the time limit is laid to."""
        if lane_of_job(size, settings) == "large":
            self._store(deadline(settings))
            self._due = 0

    def _row(
        self, result: Result, name: str | None, allowed: Allowance, write: Callable[[Any], bytes]
    ) -> bytes:
        fields = records.result_fields(result)
        fields["name"], fields["warnings"] = name, allowed.notes(result.status) + result.warnings
        if len(row := write(fields)) <= PIECE:
            return row
        self._store()  # which lifts the deadline: writing a large result out is not solving
        large = {key: fields.pop(key) for key in (*SOLUTION, "conflict")}
        blob, pieces = self._leases.stage(self._claim, encode(large))
        return f"@{blob} {pieces} ".encode() + encode(fields)

    def _store(self, seconds: float | None = None) -> None:
        self._leases.checkpoint(self._claim, self._rows, seconds)
        self._rows = []
        self._due = time.monotonic() + FLUSH_SECONDS
