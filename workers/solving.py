"""What a pool process does with a claim: solve a job, or the members of a batch's chunk."""

import logging
import time

from redis import RedisError

import solver
from solver import InputError, Settings, TraceRow
from solver.readers.submission import read_member
from workers import machine
from workers.config import WorkerConfig
from workers.routing import Lane, lane_of_job
from workers.store import records
from workers.store.leases import Claim, Leases
from workers.store.records import encode

log = logging.getLogger(__name__)

FLUSH_SECONDS = 0.1
"""Rows are stored this often, so a quick solve stores them all with its result."""

OVERTIME_SECONDS = 1.25
"""The solver looks at its time limit between iterations. It is killed if it is this late."""

MEMORY_ADVICE = "Try backend=minres, whose memory grows only with the nonzeros, or a larger worker."

_LARGE_MEMBER = 1 << 17  # bytes


def solve_next(leases: Leases, lane: Lane, config: WorkerConfig) -> None:
    """Take the oldest job or chunk of a lane, if there is one, and bring it to an end."""
    claim = leases.claim(lane)
    if claim is None:
        return
    level = logging.INFO if claim.kind == "job" and lane == "large" else logging.DEBUG
    log.log(level, "job=%s started, attempt %d", claim.id, claim.attempt)
    try:
        settings = Settings(**records.read_spec(claim.format, claim.spec)["settings"])
        if claim.kind == "job":
            _solve_job(leases, claim, settings, config)
        else:
            _Chunk(leases, claim, config).solve(settings)
    except _VoidError:
        leases.release(claim)
        log.info("job=%s was cancelled or given to another worker; its work is dropped", claim.id)
    except SystemExit:  # SIGTERM to this process alone
        leases.release(claim)
        raise
    except Exception as error:
        leases.give_up(claim, _explain(claim, error))


class _VoidError(Exception):
    """The store no longer wants this claim's result."""


def _solve_job(leases: Leases, claim: Claim, settings: Settings, config: WorkerConfig) -> None:
    problem, start = records.load_problem(claim.blobs), records.load_warm_start(claim.blobs)
    claim.blobs.clear()
    settings, notes = _share_cores(settings, leases, config.workers)
    if settings.time_limit:
        leases.checkpoint(claim, (), _deadline(settings))
    trace = _Trace(leases, claim)
    result = solver.solve(problem, settings, warm_start=start, on_iteration=trace.add)
    if trace.void:
        raise _VoidError
    if settings.time_limit and claim.lane == "large":
        leases.checkpoint(claim, ())  # writing a large result out is not solving

    warnings = notes + [text for text in result.warnings if text not in problem.warnings]
    rows = [encode(row) for row in result.trace[claim.rows_stored :]]
    if not leases.commit(claim, rows, *records.split_result(result), encode(warnings)):
        raise _VoidError
    log.info(
        "job=%s %s after %d iterations and %.3g s, attempt %d",
        *(claim.id, result.status, result.iterations, result.solve_seconds, claim.attempt),
    )


class _Trace:
    """Stores a running job's rows, and learns from that whether the job is still wanted."""

    def __init__(self, leases: Leases, claim: Claim) -> None:
        self._leases, self._claim = leases, claim
        self._rows: list[TraceRow] = []
        self._due = time.monotonic() + (FLUSH_SECONDS if claim.lane == "small" else 0)
        self.void = False

    def add(self, row: TraceRow) -> bool:
        self._rows.append(row)
        if time.monotonic() >= self._due:
            fresh = [encode(row) for row in self._rows[self._claim.rows_stored :]]
            try:
                self.void = not self._leases.progress(self._claim, fresh)
                self._due = time.monotonic() + FLUSH_SECONDS
            except RedisError:  # solve on; the rows go with a later flush
                self._due = time.monotonic() + 2
        return self.void


class _Chunk:
    """Solves the members of a chunk that have no result yet.

    If this process dies, the store blames the first member without a result. So the results are
    brought up to date around any member that could be the cause: a large one, or any one of a
    chunk that was interrupted before.
    """

    def __init__(self, leases: Leases, claim: Claim, config: WorkerConfig) -> None:
        self._leases, self._claim, self._config = leases, claim, config
        self._results: list[bytes] = []
        self._due = time.monotonic() + FLUSH_SECONDS

    def solve(self, settings: Settings) -> None:
        claim = self._claim
        for member in claim.blobs["members"].split(b"\n")[claim.rows_stored :]:
            if claim.fence > 1 or len(member) > _LARGE_MEMBER or time.monotonic() >= self._due:
                self._store()
            result = self._solve_member(member, settings)
            self._results.append(result)
        if not self._leases.commit(claim, self._results):
            raise _VoidError

    def _solve_member(self, member: bytes, shared: Settings) -> bytes:
        try:
            name, problem, settings, start = read_member(member, shared, self._config)
            settings, notes = _share_cores(settings, self._leases, self._config.workers)
            if lane_of_job(problem.size, settings) == "large":
                self._store(_deadline(settings))
                self._due = 0
            result = solver.solve(problem, settings, warm_start=start)
            result.warnings = notes + result.warnings
            return encode(records.result_fields(result) | {"name": name})
        except _VoidError:
            raise
        except InputError as error:
            return encode({"status": "invalid", "message": str(error)})
        except Exception as error:
            return encode({"status": "failed", "message": _explain(self._claim, error)})

    def _store(self, deadline: float | None = None) -> None:
        if not self._leases.checkpoint(self._claim, self._results, deadline):
            raise _VoidError
        self._results = []
        self._due = time.monotonic() + FLUSH_SECONDS


def _deadline(settings: Settings) -> float | None:
    return settings.time_limit and settings.time_limit + OVERTIME_SECONDS


def _share_cores(settings: Settings, leases: Leases, slots: int) -> tuple[Settings, list[str]]:
    """Cap `threads` at a process's share of the cores, among all the workers on this machine."""
    if settings.threads == 1:
        return settings, []
    sharing = max(slots, leases.slots_on(machine.identity()))
    share = max(1, min(machine.cores() // slots, machine.host_cores() // sharing))
    if settings.threads <= share:
        return settings, []
    note = (
        f"threads={settings.threads} was lowered to {share}, a job's share of the cores with "
        f"{sharing} solver process(es) on the machine. Fewer workers leave more threads to each."
    )
    return settings.model_copy(update={"threads": share}), [note]


def _explain(claim: Claim, error: Exception) -> str:
    """Log why a solve raised, and word it for the job's owner."""
    if isinstance(error, MemoryError):
        text = f"Out of memory. {error}".strip().rstrip(".") + "."
        text = text if "minres" in text else f"{text} {MEMORY_ADVICE}"
    elif isinstance(error, InputError | records.NewerFormatError):
        text = str(error)
    else:
        log.error("job=%s failed", claim.id, exc_info=error)
        return f"The solver failed with {type(error).__name__}; the worker's log has the details."
    log.warning("job=%s failed: %a", claim.id, text)
    return text
