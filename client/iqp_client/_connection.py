"""HTTP with retries that are safe to make."""

import random
import time
import uuid
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from ._errors import (
    AuthenticationError,
    InputError,
    IqpError,
    NotFoundError,
    ServerError,
    UnavailableError,
)

_ERRORS: dict[int, type[IqpError]] = {
    **dict.fromkeys((400, 409, 413, 415, 422), InputError),
    **dict.fromkeys((401, 403), AuthenticationError),
    **dict.fromkeys((429, 502, 503, 504), UnavailableError),
    404: NotFoundError,
}

_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 4.0

_GRACE = 5.0
"""Seconds past a caller's deadline in which an answer that is on its way is still awaited."""

_FIRST_CONTACT = 2.0
"""Seconds of retries for an address that has never taken a connection: it is most likely wrong."""


class Connection:
    """Sends a request until it is answered, or has been failing for `retry_for` seconds."""

    def __init__(
        self,
        url: str,
        api_key: str | None,
        request_timeout: float,
        retry_for: float,
        transport: httpx.BaseTransport | None,
    ) -> None:
        address, headers = _address(url), _authorization(api_key)
        if address.host in _THIS_MACHINE:
            headers["Accept-Encoding"] = "identity"  # here compressing is slower than sending
        self._http = httpx.Client(base_url=address, headers=headers, transport=transport)
        self._shown = str(self._http.base_url.copy_with(userinfo=b"")).rstrip("/")
        self._request_timeout = request_timeout
        self._retry_for = retry_for
        self._reached = False

    def close(self) -> None:
        self._http.close()

    def create(
        self, path: str, idempotency_key: str | None, json: bytes | None = None, **form: Any
    ) -> dict[str, Any]:
        """POST under one idempotency key, so that however often it is sent it makes one job."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        if json is not None:
            headers["Content-Type"] = "application/json"
        return self.call("POST", path, headers=headers, content=json, **form)

    def call(
        self,
        method: str,
        path: str,
        *,
        params: dict[str, Any] | None = None,
        give_up_at: float = float("inf"),
        holding: str = "id",
        **options: Any,
    ) -> dict[str, Any]:
        """The JSON answer, which is not our server's unless it has the key `holding`.

        `give_up_at`, on the monotonic clock, ends the retries early.
        """
        left = max(0.0, give_up_at - time.monotonic()) + _GRACE
        timeout = min(self._request_timeout + (params or {}).get("wait", 0), left)
        request = self._http.build_request(method, path, params=params, timeout=timeout, **options)
        backoff, first_failure = _FIRST_PAUSE, None
        while True:
            pause = backoff * random.uniform(0.5, 1)
            try:
                response = self._http.send(request)
            except httpx.RequestError as cause:
                self._reached |= not isinstance(cause, httpx.ConnectError | httpx.ConnectTimeout)
                reason = str(cause).rstrip(".") or type(cause).__name__
                error: IqpError = UnavailableError(
                    f"No answer from {self._shown}: {reason}. Is the server running there?"
                )
            else:
                self._reached = True
                deleted_already = first_failure is not None and response.status_code == 404
                if method == "DELETE" and (response.is_success or deleted_already):
                    return {}
                answer = _json_object(response)
                if response.is_success and holding in answer:
                    return answer
                error = self._refusal(response, answer)
                if not isinstance(error, UnavailableError):
                    raise error
                pause += _retry_after(response)
            now = time.monotonic()
            first_failure = first_failure or now
            patience = self._retry_for if self._reached else min(self._retry_for, _FIRST_CONTACT)
            if now + pause > min(first_failure + patience, give_up_at):
                raise error
            time.sleep(pause)
            backoff = min(2 * backoff, _LONGEST_PAUSE)

    def _refusal(self, response: httpx.Response, answer: dict[str, Any]) -> IqpError:
        code = response.status_code
        kind = _ERRORS.get(code, ServerError)
        explained = answer.get("detail", response.reason_phrase) != response.reason_phrase
        if explained and "problem+json" in response.headers.get("Content-Type", ""):
            remedy = " Give it to this client, or set IQP_API_KEY." if code == 401 else ""
            return kind(f"{answer['detail']}{remedy}", status_code=code)
        message = f"{self._shown} answered {code} {response.reason_phrase}"
        if response.has_redirect_location:
            message += f": use the address that it redirects to, {response.headers['Location']}"
        elif response.is_success or code in (404, 405, 501):
            kind = ServerError
            message = f"{message}, which an implicit-qp server would not: check the address"
        return kind(f"{message}.", status_code=code)


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    except httpx.InvalidURL:
        pass
    raise InputError(f"{url!r} is not a server's address, such as http://127.0.0.1:8000.")


def _authorization(api_key: str | None) -> dict[str, str]:
    key = (api_key or "").strip()
    if not (key.isascii() and key.isprintable()):
        raise AuthenticationError("The API key holds characters that are not printable ASCII.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _json_object(response: httpx.Response) -> dict[str, Any]:
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _retry_after(response: httpx.Response) -> float:
    """The seconds that the header asks for, given as a number or as a date."""
    value = response.headers.get("Retry-After", "0")
    try:
        return max(0.0, float(value))
    except ValueError:
        try:
            return max(0.0, (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds())
        except (TypeError, ValueError):
            return 0.0
