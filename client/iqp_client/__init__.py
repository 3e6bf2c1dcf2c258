"""Solve convex quadratic programs on an implicit-qp server.

Imports inside this package are relative: the server's wheel carries it under another name.
"""

from ._client import Client
from ._derivatives import Change, Gradient
from ._errors import (
    AuthenticationError,
    InputError,
    IqpError,
    JobCancelledError,
    JobFailedError,
    NotFoundError,
    ServerError,
    UnavailableError,
    WaitTimeoutError,
)
from ._handles import Batch, Job
from ._records import ConflictMember, Move, Residuals, Result, TraceRow

__all__ = [
    "AuthenticationError",
    "Batch",
    "Change",
    "Client",
    "ConflictMember",
    "Gradient",
    "InputError",
    "IqpError",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "Move",
    "NotFoundError",
    "Residuals",
    "Result",
    "ServerError",
    "TraceRow",
    "UnavailableError",
    "WaitTimeoutError",
]
