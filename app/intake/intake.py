"""Each request goes to the nearest place that can parse it without holding others up."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any

from starlette.requests import ClientDisconnect, Request

from app.intake import body, handling
from app.intake.budget import Budget, OverBudget
from app.intake.form import bare_upload, form_upload
from app.intake.parsing import (
    PARSERS,
    USE_UPLOAD,
    Accepted,
    Batch,
    Change,
    NeedsProblem,
    Parsed,
    SharedBatch,
)
from app.intake.pipe import Blob, size_of
from app.intake.process import ParserProcess
from solver.model.errors import InputError
from solver.model.settings import Settings
from solver.readers.archive import packing
from solver.readers.limits import Limits
from solver.readers.sample import SAMPLE_QPS

log = logging.getLogger(__name__)

_INLINE_BYTES = 2**17
_QUICK_BYTES = 2**23


class Intake:
    """Turns requests into validated values, raising `InputError` or its subclass `LimitError`.

    Small plain JSON is parsed on the spot. Files and middling bodies go to one process and large
    ones to another, so small ones never wait for a large one, and only one large parse takes
    memory at a time.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._inline = Budget.within(limits, _INLINE_BYTES)
        self._quick = ParserProcess(Budget.within(limits, _QUICK_BYTES))
        self._bulk = ParserProcess(Budget.within(limits, None))

    def start(self) -> None:
        """Get ready for the first upload, in the background."""
        self._quick.submit("upload", *bare_upload(SAMPLE_QPS))

    def close(self) -> None:
        """End the parser processes."""
        self._quick.close()
        self._bulk.close()

    async def job(self, request: Request) -> Accepted:
        """A JSON request for one solve."""
        async with self._json(request) as content:
            return Accepted.of(await self._parse(request, "job", [content]))

    async def batch(self, request: Request) -> Batch | SharedBatch:
        """A JSON request for many solves."""
        async with self._json(request) as content:
            parsed = await self._parse(request, "batch", [content])
        return SharedBatch.of(parsed) if "lengths" in parsed.facts else Batch.of(parsed)

    async def resolve(
        self,
        request: Request,
        size: dict[str, int],
        settings: Mapping[str, Any],
        fetch: Callable[[], Awaitable[dict[str, bytes]]],
    ) -> Change:
        """A JSON request to solve a stored job again, given that job's size and settings.

        `fetch` gives the blobs of its problem, which only new matrices need.
        """
        options = {"size": size, "settings": dict(settings)}
        async with self._json(request) as content:
            with suppress(NeedsProblem):
                return Change.of(await self._parse(request, "resolve", [content], **options))
            stored = await fetch()
            blobs = [content, *stored.values()]
            parsed = await self._parse(request, "resolve", blobs, **options, names=list(stored))
            return Change.of(parsed)

    async def derive(
        self, request: Request, size: dict[str, int], settings: Mapping[str, Any]
    ) -> Change:
        """A JSON request for the derivatives of a stored job of this size and these settings."""
        options = {"size": size, "settings": dict(settings)}
        async with self._json(request) as content:
            return Change.of(await self._parse(request, "derive", [content], **options))

    async def upload(self, request: Request) -> Accepted:
        """A file in a multipart form, or as the whole body."""
        _refuse_settings_in_url(request)
        if body.is_form(request):
            async with body.form(request, self._limits) as parts:
                upload = await form_upload(parts, self._limits)
                return Accepted.of(await self._elsewhere(request, "upload", *upload))
        async with body.whole(request, self._limits) as content:
            if isinstance(content, bytes) and (not content or content.startswith(b"file=")):
                raise InputError(f"The request holds no file. {USE_UPLOAD}")
            return Accepted.of(await self._elsewhere(request, "upload", *bare_upload(content)))

    def _json(self, request: Request) -> AbstractAsyncContextManager[Blob]:
        _refuse_settings_in_url(request)
        if body.is_form(request):
            raise InputError(f"The body is a form, but this route takes JSON. {USE_UPLOAD}")
        return body.whole(request, self._limits)

    async def _parse(
        self, request: Request, kind: str, blobs: Sequence[Blob], **options: Any
    ) -> Parsed:
        is_plain = isinstance(blobs[0], bytes) and not packing(blobs[0])
        if is_plain and sum(map(size_of, blobs)) <= _INLINE_BYTES:
            with suppress(OverBudget):
                return PARSERS[kind](self._inline, *blobs, **options)
        return await self._elsewhere(request, kind, blobs, options)

    async def _elsewhere(
        self, request: Request, kind: str, blobs: Sequence[Blob], options: dict[str, Any]
    ) -> Parsed:
        owner = request.state.owner
        if sum(map(size_of, blobs)) <= _QUICK_BYTES:
            with suppress(OverBudget):
                return await _while_connected(
                    request, self._quick.parse(owner, kind, blobs, options)
                )
        return await _while_connected(request, self._bulk.parse(owner, kind, blobs, options))


async def _while_connected(request: Request, parse: Awaitable[Parsed]) -> Parsed:
    """Drop a parse whose client has gone: nobody would learn the id of its job."""
    # The body has been read, so the only message left to receive is the disconnect.
    parsing, leaving = asyncio.ensure_future(parse), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait((parsing, leaving), return_when=asyncio.FIRST_COMPLETED)
        if leaving.done() and leaving.result()["type"] == "http.disconnect":
            log.info("A request is dropped, as its client has gone")
            raise ClientDisconnect
        return await parsing
    finally:
        parsing.cancel()
        leaving.cancel()


def _refuse_settings_in_url(request: Request) -> None:
    """Unknown query parameters are ignored, which here would solve with the wrong settings."""
    for key in request.query_params:
        if key in handling.KEYS:
            raise InputError(
                f"{key} is in the URL. Give it as a key of the JSON, or as a form field of an "
                f"upload: -F {key}=…"
            )
        if key in Settings.model_fields:
            raise InputError(
                f"The setting {key} is in the URL. Give it under settings in JSON, or as a form "
                f"field of an upload: -F {key}=…"
            )
