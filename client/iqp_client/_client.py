"""The client: three kinds of request, each to wait for or to leave running."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

import httpx

from ._archive import to_npz
from ._connection import Connection
from ._encoding import (
    is_problem,
    problem_fields,
    shared_fields,
    start_fields,
    to_form,
    to_json,
)
from ._errors import InputError
from ._handles import Batch, Job, address
from ._records import Result, TraceRow


class _Problem(Protocol):
    """The library's `Problem`."""

    q: Any


Problem = Mapping[str, Any] | _Problem
Source = Problem | str | os.PathLike[str]
Settings = Mapping[str, Any]


class Client:
    """A connection to a server, safe to share between threads.

    `api_key` defaults to the variable IQP_API_KEY. A request that gets no answer within
    `request_timeout` seconds, or is told to come back later, is sent again for up to `retry_for`
    seconds; a repeated submission never makes a second job.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        request_timeout: float = 120.0,
        retry_for: float = 60.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        key = os.environ.get("IQP_API_KEY") if api_key is None else api_key
        self._connection = Connection(url, key, request_timeout, retry_for, transport)
        options = {"request_timeout": request_timeout, "retry_for": retry_for}
        self._again = partial(type(self), url, api_key, transport=transport, **options)

    def solve(
        self,
        problem: Source | None = None,
        *,
        on_iteration: Callable[[TraceRow], object] | None = None,
        timeout: float | None = None,
        **request: Any,
    ) -> Result:
        """`submit`, then `Job.wait`. Ctrl-C, or an exception in the callback, cancels the job."""
        job = self.submit(problem, **request)
        with job._cancelled_if_interrupted():
            return job.wait(timeout, on_iteration=on_iteration)

    def submit(
        self,
        problem: Source | None = None,
        *,
        settings: Settings | None = None,
        warm_start: Any = None,
        name: str | None = None,
        idempotency_key: str | None = None,
        priority: int | None = None,
        callback_url: str | None = None,
        **keys: Any,
    ) -> Job:
        """Queue: minimise ½xᵀQx + qᵀx + constant with l ≤ Ax ≤ u, Cx = d and lb ≤ x ≤ ub.

        Give those keys (and `maximize`, `variable_names`, `row_names`) as keywords or in the
        mapping `problem`, with dense or sparse values; or give as `problem` the library's
        `Problem`, or the path of a file. `warm_start` is an earlier result, or a mapping of its
        vectors.

        `cones` is {M, b, sizes, names, kinds, powers}: Mx + b, cut into blocks of those sizes, has
        t ≥ ‖u‖₂ in each block (t, u), unless `kinds` makes it `exponential`, `power` or
        `semidefinite`. `quadratic_rows` lists {Q, q, u, name}, each for ½xᵀQx + qᵀx ≤ u.

        `relax_weights` is {A, C, bounds, cones, quadratic_rows}: what moving each limit costs under
        the setting `relax`. Infinity or None may not move.

        `priority`, from −10 to 10, orders this key's own queue. `callback_url` gets a signed POST
        when the job ends, if the server allows that address.
        """
        if is_problem(problem):
            name, problem = name or getattr(problem, "name", None), problem_fields(problem)
        options = _options(settings, name, priority, callback_url, start_fields(warm_start))

        def upload(filename: str, content: Any) -> dict[str, Any]:
            form, files = to_form(options), {"file": (filename, content)}
            return self._connection.create(
                "/v1/jobs/upload", idempotency_key, data=form, files=files
            )

        if isinstance(problem, str | os.PathLike):
            if keys:
                raise InputError(
                    f"{next(iter(keys))} cannot be given with a file: settings go in "
                    "settings={...}, and resolve changes a solved problem's vectors."
                )
            with open(problem, "rb") as file:
                content = file if file.seekable() else file.read()
                return Job(self._connection, upload(Path(problem).name, content))
        if not isinstance(problem, Mapping | None):
            raise InputError(
                "Give the problem by keyword (Q=..., q=...), or as a mapping, a Problem or a path."
            )
        fields = problem_fields({**(problem or {}), **keys})
        if archive := to_npz(fields):
            return Job(self._connection, upload("problem.npz", archive))
        body = to_json({"problem": fields, **options})
        return Job(self._connection, self._connection.create("/v1/jobs", idempotency_key, body))

    def resolve(
        self,
        parent: Result | Job | str,
        *,
        on_iteration: Callable[[TraceRow], object] | None = None,
        timeout: float | None = None,
        **request: Any,
    ) -> Result:
        """`submit_resolve`, then `Job.wait`; interrupted, it cancels like `solve`."""
        job = self.submit_resolve(parent, **request)
        with job._cancelled_if_interrupted():
            return job.wait(timeout, on_iteration=on_iteration)

    def submit_resolve(
        self,
        parent: Result | Job | str,
        *,
        settings: Settings | None = None,
        warm_start: Any = True,
        name: str | None = None,
        idempotency_key: str | None = None,
        priority: int | None = None,
        callback_url: str | None = None,
        **update: Any,
    ) -> Job:
        """Queue the problem of `parent` again with a new q, l, u, d, lb, ub, Q, A or C.

        `cones` and `quadratic_rows` replace the parent's. `cones={"b": b}` changes only their
        offsets, and `quadratic_rows=[{"u": 2.0}, None]` only the first of two limits.
        `relax_weights` replace the parent's.

        Only what changes is sent. `settings` are laid over the parent's, and the solve starts
        from the parent's solution, unless `warm_start` is false or is a start as in `submit`.
        """
        id = parent.id if isinstance(parent, Job) else getattr(parent, "job_id", parent)
        if not isinstance(id, str):
            raise InputError("resolve needs a job, its id or its result; a batch's member is none.")
        options = _options(settings, name, priority, callback_url, start_fields(warm_start))
        body = to_json({"update": problem_fields(update), **options})
        path = f"{address('jobs', id)}/resolve"
        return Job(self._connection, self._connection.create(path, idempotency_key, body))

    def solve_batch(
        self,
        problems: Iterable[Problem] | Problem,
        updates: Mapping[str, Any] | None = None,
        *,
        on_progress: Callable[[int, int], object] | None = None,
        timeout: float | None = None,
        **request: Any,
    ) -> list[Result]:
        """`submit_batch`, then `Batch.wait`; interrupted, it cancels like `solve`."""
        if updates is None and not (problems := _members(problems)):
            return []
        batch = self.submit_batch(problems, updates, **request)
        with batch._cancelled_if_interrupted():
            return batch.wait(timeout, on_progress=on_progress)

    def submit_batch(
        self,
        problems: Iterable[Problem] | Problem,
        updates: Mapping[str, Any] | None = None,
        *,
        settings: Settings | None = None,
        name: str | None = None,
        idempotency_key: str | None = None,
        priority: int | None = None,
        callback_url: str | None = None,
    ) -> Batch:
        """Queue many problems in one request, each a mapping of the keys of `submit`.

        Or give one problem and `updates`: for any of q, l, u, d, lb and ub, an array with a row for
        each member. That is far quicker, as the problem is sent and prepared once. For Q, A or C,
        give a 3-d array, or for each member a row of the values that the matrix stores in CSC form.
        """
        if updates is None:
            request: dict[str, Any] = {"problems": map(problem_fields, _members(problems))}
        elif isinstance(problems, Mapping) or is_problem(problems):
            request = shared_fields(problems, updates)
        else:
            raise InputError("With updates, give one problem: a mapping of its keys, or a Problem.")
        body = to_json(request | _options(settings, name, priority, callback_url))
        return Batch(
            self._connection, self._connection.create("/v1/batches", idempotency_key, body)
        )

    def job(self, id: str) -> Job:
        """A job that was submitted earlier, by this process or another."""
        return Job(self._connection, {"id": id}).refresh()

    def batch(self, id: str) -> Batch:
        """A batch that was submitted earlier, by this process or another."""
        return Batch(self._connection, {"id": id}).refresh()

    def close(self) -> None:
        """Close the connections. Jobs go on running."""
        self._connection.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the arguments, and opens connections of its own."""
        return self._again, ()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _members(problems: Any) -> list[Any]:
    if isinstance(problems, Mapping) or is_problem(problems):
        raise InputError("A batch is a list of problems, or one problem with updates={...}.")
    return list(problems)


def _options(
    settings: Settings | None,
    name: str | None,
    priority: int | None,
    callback_url: str | None,
    start: Any = None,
) -> dict[str, Any]:
    """What a request holds beside its problem. An older server knows only some of the keys."""
    others = {"name": name, "warm_start": start, "priority": priority, "callback_url": callback_url}
    given = {key: value for key, value in others.items() if value is not None}
    return {"settings": dict(settings or {}), **given}
