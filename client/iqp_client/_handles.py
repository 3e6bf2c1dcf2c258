"""Work that the server has accepted: a job, or a batch of problems."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, Self
from urllib.parse import quote

from ._connection import Connection
from ._derivatives import Change, Gradient, read_fields
from ._encoding import to_json
from ._errors import InputError, IqpError, JobCancelledError, JobFailedError, WaitTimeoutError
from ._records import Result, TraceRow, read_result

_LONGEST_HOLD = 25.0
"""Seconds that the server is asked to hold a request: below proxies' usual idle timeouts."""

_SHORTEST_POLL = 0.02
_PROGRESS_EVERY = 0.25


def address(collection: str, id: str) -> str:
    """The path of one job or batch."""
    return f"/v1/{collection}/{quote(id, safe='')}"


class _Handle:
    """`record` is the server's last answer; only the methods talk to the server."""

    _COLLECTION: ClassVar[str]
    _BRIEF: ClassVar[dict[str, Any]]

    def __init__(self, connection: Connection, record: dict[str, Any]) -> None:
        self._connection = connection
        self._path = address(self._COLLECTION, record["id"])
        self._asked_at = -math.inf
        self.record = record

    @property
    def id(self) -> str:
        """What `Client.job` or `Client.batch` finds this by, from any process."""
        return self.record["id"]

    @property
    def state(self) -> str:
        """queued, running, finished, failed or cancelled, when last asked."""
        return self.record["state"]

    @property
    def done(self) -> bool:
        """Whether it had ended when last asked."""
        return self.state in ("finished", "failed", "cancelled")

    def refresh(self) -> Self:
        """Ask for the present state, without waiting and without the solution."""
        self.record = self._connection.call("GET", self._path, params=self._BRIEF)
        return self

    def cancel(self) -> bool:
        """Stop the work. False if it had finished or failed already."""
        try:
            self.record = self._connection.call("POST", f"{self._path}/cancel")
        except InputError as refusal:
            if refusal.status_code != 409:
                raise
            self.refresh()
        return self.state == "cancelled"

    def delete(self) -> None:
        """Stop the work and remove all that the server keeps of it."""
        self._connection.call("DELETE", self._path)

    @contextmanager
    def _cancelled_if_interrupted(self) -> Iterator[None]:
        """For a caller without this handle, who could not stop the work once it is left behind."""
        try:
            yield
        except IqpError as error:
            error.job_id = self.id
            raise
        except BaseException:
            with suppress(IqpError):
                self._connection.call("POST", f"{self._path}/cancel", give_up_at=_deadline(2.0))
            raise

    def _poll(self, deadline: float, hold: float = _LONGEST_HOLD, **params: Any) -> None:
        """Ask once; the server answers as soon as it has news, or after `hold` seconds."""
        if not self.done:
            time.sleep(max(0.0, self._asked_at + _SHORTEST_POLL - time.monotonic()))
        self._asked_at = time.monotonic()
        params["wait"] = round(max(0.0, min(hold, deadline - self._asked_at)), 3)
        self.record = self._connection.call("GET", self._path, params=params, give_up_at=deadline)
        if not self.done and time.monotonic() >= deadline:
            raise WaitTimeoutError(
                f"{type(self).__name__} {self.id} is still {self.state}; it was not cancelled.",
                job_id=self.id,
            )

    def __repr__(self) -> str:
        return f"{type(self).__name__}(id={self.id!r}, state={self.state!r})"


class Job(_Handle):
    """One problem on the server."""

    _COLLECTION = "jobs"
    _BRIEF: ClassVar = {"solution": False}

    def wait(
        self,
        timeout: float | None = None,
        *,
        on_iteration: Callable[[TraceRow], object] | None = None,
    ) -> Result:
        """The result, whatever its status. Giving up on the wait leaves the job running.

        `on_iteration` gets each trace row as it appears, from the first; if the server has to run
        the job again, it gets the new run's rows from the first too.
        """
        deadline = _deadline(timeout)
        if on_iteration:
            self._follow(deadline, on_iteration)
        self._poll(deadline)
        while not self.done:
            self._poll(deadline)
        if self.state == "cancelled":
            raise JobCancelledError(f"Job {self.id} was cancelled.", job_id=self.id)
        if self.state == "failed":
            raise JobFailedError(self.record["error"], job_id=self.id)
        trace = [TraceRow(row) for row in self.record["trace"]]
        own = {"warnings": self.record["warnings"], "trace": trace, "job_id": self.id}
        return read_result(self.record["result"] | own)

    def table(self) -> dict[str, dict[str, list[Any]]]:
        """The solution by name: for each kind of limit, columns of values, limits and duals."""
        return self._connection.call("GET", f"{self._path}/table", holding="variables")

    def vjp(self, *, smoothing: float = 0.0, timeout: float | None = None, **loss: Any) -> Gradient:
        """A loss's gradient in the problem's data, from its gradient in the result.

        Give that as any of x, y, y_eq, z, y_cones, y_quadratic and objective. The rest are zero.
        """
        return Gradient(self._derive({"vjp": loss, "smoothing": smoothing}, timeout))

    def jvp(self, *, smoothing: float = 0.0, timeout: float | None = None, **change: Any) -> Change:
        """How fast the result changes along a change of the data.

        Give that as any of Q, q, A, l, u, C, d, lb, ub, cones={M, b} and quadratic_rows, which has
        {Q, q, u} or None for each row. The rest are zero.
        """
        return Change(self._derive({"jvp": change, "smoothing": smoothing}, timeout))

    def _derive(self, request: dict[str, Any], timeout: float | None) -> dict[str, Any]:
        record = self._connection.create(f"{self._path}/derivatives", None, to_json(request))
        job = Job(self._connection, record)
        with job._cancelled_if_interrupted():
            result = job.wait(timeout)
        if not result.get("derivatives"):
            raise JobFailedError(f"There are no derivatives. {result.message}", job_id=job.id)
        return read_fields(result["derivatives"]) | {"job_id": job.id}

    def _follow(self, deadline: float, on_iteration: Callable[[TraceRow], object]) -> None:
        seen, run = 0, None
        while True:
            self._poll(deadline, trace_from=seen, **self._BRIEF)
            if seen and (self.record["started_at"] != run or self.record["trace_length"] < seen):
                seen = 0
                continue
            run = self.record["started_at"]
            seen += len(self.record["trace"])
            for row in self.record["trace"]:
                on_iteration(TraceRow(row))
            if self.done:
                return


class Batch(_Handle):
    """Many problems on the server, solved with the same settings."""

    _COLLECTION = "batches"
    _BRIEF: ClassVar = {"results": False}

    @property
    def total(self) -> int:
        """How many problems it holds."""
        return self.record["total"]

    @property
    def completed(self) -> int:
        """How many of them were done when last asked."""
        return self.record["completed"]

    def wait(
        self,
        timeout: float | None = None,
        *,
        on_progress: Callable[[int, int], object] | None = None,
    ) -> list[Result]:
        """One result per problem, in order; `on_progress(completed, total)` is told of each gain.

        A member that was not solved has the status `invalid`, `failed` or `cancelled` and a
        message, so a cancelled batch still gives the results that it had.
        """
        deadline, reported = _deadline(timeout), None
        while True:
            if on_progress and self.completed != reported:
                reported = self.completed
                on_progress(self.completed, self.total)
            if self.done:
                break
            self._poll(deadline, _PROGRESS_EVERY if on_progress else _LONGEST_HOLD, **self._BRIEF)
        self._poll(deadline, packed=True)
        return [read_result(member) for member in self.record["results"]]


def _deadline(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout
