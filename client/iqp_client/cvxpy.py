"""A CVXPY solver that runs on the server: `problem.solve(solver=RemoteSolver(url))`."""

from contextlib import suppress
from typing import Any, Self

from ._client import Client
from ._cvxpy_base import BaseSolver, Call, SolverError
from ._errors import IqpError, NotFoundError
from ._records import Result

__all__ = ["RemoteSolver"]


class RemoteSolver(BaseSolver):
    """Solves the models that `CvxpySolver` does, on the server at `url`, or through a `Client`.

    Keywords of `problem.solve` are the server's settings, and the server's own result is
    `problem.solver_stats.extra_stats`. Solving a problem again starts from the last solution, and
    sends only the vectors if no parameter changed a matrix. A pickle holds `api_key`.
    """

    def __init__(self, url: str | Client, api_key: str | None = None) -> None:
        super().__init__()
        self._arguments = (url, api_key)
        self._client = url if isinstance(url, Client) else Client(url, api_key)

    def _solve(self, call: Call, last: Call | None) -> Result:
        try:
            return self._send(call, last)
        except IqpError as error:
            raise SolverError(str(error)) from error

    def _send(self, call: Call, last: Call | None) -> Result:
        request: dict[str, Any] = {"settings": call.settings, "on_iteration": call.on_iteration}
        start = call.start(last)
        # A re-solve inherits its parent's settings, and these must not outlive their call.
        if last and start and call.settings == last.settings:
            changes = call.changed_vectors(last)
            if changes is not None:
                with suppress(NotFoundError):  # the old job has expired
                    return self._client.resolve(start, **changes, **request)
        return self._client.solve(call.arrays, warm_start=start, **request)

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps a compiled model for as long as it is given an equal solver."""
        return isinstance(other, RemoteSolver) and self._arguments == other._arguments

    def __hash__(self) -> int:
        return hash(self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy shares the client, which is safe in threads and holds nothing of a model."""
        twin = type(self)(self._client)
        twin._arguments = self._arguments
        return twin
