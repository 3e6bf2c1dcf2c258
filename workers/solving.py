"""What a pool process does when it is woken: claim work, and bring each claim to an end."""

import logging
import os
import time

from redis import RedisError

import solver
from solver import Settings, TraceRow
from workers import chunks, derivatives, drain
from workers.attempt import FLUSH_SECONDS, Attempt, deadline
from workers.config import WorkerConfig
from workers.routing import Lane
from workers.store import contents, records
from workers.store.leases import Claim, Leases, VoidError
from workers.store.outage import Outage, cause
from workers.store.records import encode

log = logging.getLogger(__name__)

SPELL_SECONDS = 0.25
"""A process takes further jobs for this long without a message, which costs more than a small job.
Then it returns to Celery, which serves the other lane and replaces a process that has swollen."""

_OUTAGE_FLUSH_SECONDS = 2  # a flush that fails can take seconds, which are the solve's


def solve_next(leases: Leases, lane: Lane, config: WorkerConfig) -> None:
    """Take a lane's next job or chunk, if there is one, and those that wait behind it."""
    spell_ends = time.monotonic() + SPELL_SECONDS
    try:
        claim = None if drain.is_requested() else leases.claim(lane)
        while claim:
            claim = _settle(Attempt(leases, claim, config, spell_ends))
    except Exception:
        # The store may still say that this process holds a job, whose lease would be renewed for
        # as long as the process lives. Once it is dead, the warden returns the job.
        log.exception("This process cannot tell Redis how its work ended, so it exits")
        os._exit(1)


def _settle(attempt: Attempt) -> Claim | None:
    """End a claim in one way or another. Returns the next, if one was taken."""
    leases, claim = attempt.leases, attempt.claim
    level = logging.INFO if claim.kind == "job" and claim.lane == "large" else logging.DEBUG
    log.log(level, "job=%s started, attempt %d", claim.id, claim.attempt)
    try:
        spec = records.read_spec(claim.format, claim.spec)
        return _solve_job(attempt, spec) if claim.kind == "job" else chunks.solve(attempt, spec)
    except VoidError:
        leases.end(claim, "returned")
        log.info("job=%s was cancelled or given to another worker; its work is dropped", claim.id)
    except SystemExit:  # SIGTERM to this process alone
        leases.end(claim, "returned")
        raise
    except RedisError as error:
        log.warning("job=%s gives up attempt %d (%s)", claim.id, claim.attempt, cause(error))
        leases.end(claim, "lost", f"The job store (Redis) kept failing it with {cause(error)}.")
    except Exception as error:
        leases.end(claim, "failed", attempt.explain(error))
    return None


def _solve_job(attempt: Attempt, spec: records.Spec) -> Claim | None:
    leases, claim = attempt.leases, attempt.claim
    blobs = leases.load(claim)
    problem, start = contents.load_problem(blobs), contents.load_warm_start(blobs)
    request = blobs.get(spec.get("derivatives", ""))
    del blobs
    allowed = attempt.allow(Settings(**spec["settings"]))
    settings = allowed.settings
    if settings.time_limit:
        leases.checkpoint(claim, (), deadline(settings))
    report = _Report(leases, claim)
    more = {}
    if request:
        result, more["derivatives"] = derivatives.solve(problem, settings, request, report.add)
    else:
        result = solver.solve(
            problem, settings, warm_start=start, on_iteration=report.add, on_phase=report.enter
        )
    if report.void:
        raise VoidError
    if settings.time_limit and claim.lane == "large":
        leases.checkpoint(claim, ())  # writing a large result out is not solving

    own = [text for text in result.warnings if text not in problem.warnings]
    warnings = allowed.notes(result.status) + own
    rows = [encode(row) for row in result.trace[claim.rows_stored :]]
    following = attempt.commit(rows, *records.split_result(result, **more), encode(warnings))
    log.info(
        "job=%s %s after %d iterations and %.3g s, attempt %d",
        *(claim.id, result.status, result.iterations, result.solve_seconds, claim.attempt),
    )
    return following


class _Report:
    """Stores a running job's rows and phase, and learns from that whether it is still wanted."""

    def __init__(self, leases: Leases, claim: Claim) -> None:
        self._leases, self._claim = leases, claim
        self._rows: list[TraceRow] = []
        self._phase = ""
        self._due = time.monotonic() + FLUSH_SECONDS
        self._outage = Outage(f"job={claim.id}")
        self.void = False

    def add(self, row: TraceRow) -> bool:
        self._rows.append(row)
        self.enter("iterating")
        return self.void

    def enter(self, phase: str) -> None:
        # A large job's next step may be long, so its phase is told at once.
        is_news = phase != self._phase and self._claim.lane == "large" and not self._outage.seconds
        self._phase = phase
        if is_news or time.monotonic() >= self._due:
            self._flush()

    def _flush(self) -> None:
        fresh = [encode(row) for row in self._rows[self._claim.rows_stored :]]
        pause = FLUSH_SECONDS
        try:
            self._leases.progress(self._claim, fresh, self._phase)
            self._outage.ended()
        except VoidError:
            self.void = True
        except RedisError as error:  # solve on; the rows go with a later flush
            self._outage.failed(error)
            pause = _OUTAGE_FLUSH_SECONDS
        self._due = time.monotonic() + pause
