"""A request's body, received within the size limit and spooled to disk when it is large."""

import zlib
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from app.intake.pipe import Blob
from solver.model.errors import InputError, shorten
from solver.readers.archive import packing, reading
from solver.readers.limits import Limits

_IN_MEMORY = 2**20


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


@asynccontextmanager
async def whole(request: Request, limits: Limits) -> AsyncIterator[Blob]:
    """The body as it was sent. Unpacking it is the parser's work."""
    gzipped = _is_gzipped(request)
    chunks, held = _chunks(request, limits), bytearray()
    async for chunk in chunks:
        held += chunk
        if len(held) > _IN_MEMORY:
            break
    if gzipped and packing(bytes(held[:8])) != "gzip":
        raise InputError("Content-Encoding says gzip, but the body is not gzip data.")
    if len(held) <= _IN_MEMORY:
        yield bytes(held)
        return
    with TemporaryFile() as spool:
        async for chunk in chunks:
            held += chunk
            if len(held) > _IN_MEMORY:
                await run_in_threadpool(spool.write, held)
                held.clear()
        await run_in_threadpool(spool.write, held)
        held.clear()
        yield spool


@asynccontextmanager
async def form(request: Request, limits: Limits) -> AsyncIterator[FormData]:
    """The parts of a multipart body."""
    chunks = _chunks(request, limits)
    if _is_gzipped(request):
        chunks = _gunzipped(chunks, limits)
    parser = MultiPartParser(
        request.headers, chunks, max_files=8, max_fields=100, max_part_size=limits.max_body_bytes
    )
    try:
        parts = await parser.parse()
    except MultiPartException as error:
        raise InputError(
            f"The multipart form cannot be read. {error.message} "
            "Let the HTTP client set Content-Type itself, as curl -F does."
        ) from None
    try:
        yield parts
    finally:
        await parts.close()


def _is_gzipped(request: Request) -> bool:
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise InputError(f"Content-Encoding {shorten(encoding)} is not supported; use gzip.")
    return encoding.endswith("gzip")


async def _chunks(request: Request, limits: Limits) -> AsyncGenerator[bytes, None]:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        limits.check("max_body_bytes", int(declared[:20]), "bytes in the request body")
    received = 0
    async for chunk in request.stream():
        received += len(chunk)
        limits.check("max_body_bytes", received, "bytes in the request body")
        yield chunk


async def _gunzipped(chunks: AsyncIterator[bytes], limits: Limits) -> AsyncGenerator[bytes, None]:
    """A form is taken apart in the API itself, so unpacked it still counts as the body."""
    inflater, size = zlib.decompressobj(wbits=31), 0
    async for chunk in chunks:
        while chunk and not inflater.eof:
            with reading("gzip"):
                piece = await run_in_threadpool(inflater.decompress, chunk, _IN_MEMORY)
            chunk, size = inflater.unconsumed_tail, size + len(piece)
            limits.check("max_body_bytes", size, "bytes in the unpacked form")
            limits.check("max_unpacked_bytes", size, "bytes in the unpacked form")
            yield piece
    if not inflater.eof:
        raise InputError("The gzip body is cut short. Send it again.")
