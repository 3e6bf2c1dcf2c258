"""Each request goes to the nearest place that can parse it without holding others up."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from starlette.requests import Request

from app.intake import body
from app.intake.budget import Budget, OverBudget
from app.intake.form import bare_upload, form_upload
from app.intake.parsing import PARSERS, USE_UPLOAD, Accepted, Batch, Change, Parsed
from app.intake.pipe import Blob, size_of
from app.intake.process import ParserProcess
from solver.model.errors import InputError
from solver.model.settings import Settings
from solver.readers.archive import packing
from solver.readers.limits import Limits
from solver.readers.sample import SAMPLE_QPS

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
        return Accepted.of(await self._json("job", request))

    async def batch(self, request: Request) -> Batch:
        """A JSON request for many solves."""
        return Batch.of(await self._json("batch", request))

    async def resolve(self, request: Request, size: dict[str, int], settings: Settings) -> Change:
        """A JSON request to solve a stored job again, given that job's size and settings."""
        return Change.of(await self._json("resolve", request, size=size, settings=dict(settings)))

    async def upload(self, request: Request) -> Accepted:
        """A file in a multipart form, or as the whole body."""
        _refuse_settings_in_url(request)
        if body.is_form(request):
            async with body.form(request, self._limits) as parts:
                upload = await form_upload(parts, self._limits)
                return Accepted.of(await self._elsewhere("upload", *upload))
        async with body.whole(request, self._limits) as content:
            if isinstance(content, bytes) and (not content or content.startswith(b"file=")):
                raise InputError(f"The request holds no file. {USE_UPLOAD}")
            return Accepted.of(await self._elsewhere("upload", *bare_upload(content)))

    async def _json(self, kind: str, request: Request, **options: Any) -> Parsed:
        _refuse_settings_in_url(request)
        if body.is_form(request):
            raise InputError(f"The body is a form, but this route takes JSON. {USE_UPLOAD}")
        async with body.whole(request, self._limits) as content:
            if (
                isinstance(content, bytes)
                and len(content) <= _INLINE_BYTES
                and not packing(content)
            ):
                with suppress(OverBudget):
                    return PARSERS[kind](self._inline, content, **options)
            return await self._elsewhere(kind, [content], options)

    async def _elsewhere(self, kind: str, blobs: Sequence[Blob], options: dict[str, Any]) -> Parsed:
        if sum(map(size_of, blobs)) <= _QUICK_BYTES:
            with suppress(OverBudget):
                return await self._quick.parse(kind, blobs, options)
        return await self._bulk.parse(kind, blobs, options)


def _refuse_settings_in_url(request: Request) -> None:
    """Unknown query parameters are ignored, which here would solve with the wrong settings."""
    for key in request.query_params:
        if key in Settings.model_fields:
            raise InputError(
                f"The setting {key} is in the URL. Give it under settings in JSON, or as a form "
                f"field of an upload: -F {key}=…"
            )
