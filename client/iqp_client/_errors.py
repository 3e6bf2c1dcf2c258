"""What the client raises. A verdict such as `primal_infeasible` is a result, not an exception."""


class IqpError(Exception):
    """The base of every exception here. Its text is the server's own message where there is one.

    `status_code` is the HTTP status of a refused request, and `job_id` the job or batch that did
    not finish; each is None where it does not apply.
    """

    def __init__(
        self, message: str, *, status_code: int | None = None, job_id: str | None = None
    ) -> None:
        super().__init__(message)
        self.status_code = status_code
        self.job_id = job_id


class InputError(IqpError, ValueError):
    """The request was refused as wrong or too large, and nothing was queued."""


class AuthenticationError(IqpError):
    """The API key is missing or wrong."""


class NotFoundError(IqpError):
    """No such job or batch: it expired, was deleted or belongs to another key."""


class UnavailableError(IqpError):
    """The server stayed unreachable or busy through every retry."""


class ServerError(IqpError):
    """The answer was an internal error, or did not come from an implicit-qp server."""


class JobFailedError(IqpError):
    """The job ended with an error instead of a result."""


class JobCancelledError(IqpError):
    """The job was cancelled before it had a result."""


class WaitTimeoutError(IqpError, TimeoutError):
    """The wait ran out. The work goes on, and can be waited for again by its `job_id`."""
