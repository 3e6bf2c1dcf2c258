"""The .npz container: arrays by key, read within the limits and written in pieces. Never pickle."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from functools import lru_cache
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..model.errors import InputError, shorten
from . import json_text
from .archive import files_in
from .limits import Limits

_PIECE = 2**20  # bytes copied at a time, so that no array is ever held twice


class Archive:
    """Reads arrays one at a time. numpy.load would allocate whatever a header declares."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._zip, self._limits = zipfile.ZipFile(io.BytesIO(data)), limits
        files = files_in(self._zip)
        limits.check("max_unpacked_bytes", sum(f.file_size for f in files), "bytes once unpacked")
        self.entries = {file.filename.removesuffix(".npy"): file for file in files}
        if len(self.entries) < len(files):
            raise InputError("The .npz archive holds two arrays under one key.")

    def size(self, key: str) -> int:
        """An array's count of entries, from its header alone."""
        with self._zip.open(self.entries[key]) as stream:
            return math.prod(self._header(key, stream)[0])

    def numbers(self, key: str) -> NDArray[Any]:
        array = self._array(key)
        if array.dtype.kind not in "biuf":
            raise InputError(f"{key} must hold real numbers, but its type is {array.dtype.name}.")
        return array

    def text(self, key: str) -> Any:
        array = self._array(key)
        try:
            if array.dtype == np.uint8:
                return json_text.parse(array.tobytes(), self._limits)
            if array.ndim > 1:
                raise InputError(f"{key} must be a flat array of strings.")
            limit = "max_rows" if key.startswith(("row", "cones", "quadratic")) else "max_variables"
            self._limits.check(limit, array.size, f"entries in {key}")
            if array.dtype.kind == "U":  # any four bytes make a "character" there
                array.astype(array.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
            return (np.char.decode(array) if array.dtype.kind == "S" else array).tolist()
        except UnicodeDecodeError:
            raise InputError(f"{key} holds text that is not valid Unicode.") from None

    def _array(self, key: str) -> NDArray[Any]:
        with self._zip.open(self.entries[key]) as stream:
            shape, by_column, dtype = self._header(key, stream)
            array = np.empty(math.prod(shape), dtype)
            target = array.view(np.uint8).data
            for at in range(0, array.nbytes, _PIECE):
                target[at : at + _PIECE] = stream.read(min(_PIECE, array.nbytes - at))
        return array.reshape(shape, order="F" if by_column else "C")

    def _header(self, key: str, stream: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
        try:
            width = 2 if npy.read_magic(stream) == (1, 0) else 4
            length = stream.read(width)
            header = length + stream.read(min(int.from_bytes(length, "little"), 4096))
            shape, by_column, dtype = _parse_header(header, width)
        except (ValueError, TypeError, LookupError, SyntaxError, TokenError, RecursionError):
            raise InputError(f"{shorten(key)} in the archive is not a NumPy array.") from None
        if dtype.hasobject:
            raise InputError(
                f"{key} is an array of Python objects, which needs pickle and is never loaded. "
                "Store numbers as floats with inf for no limit, names as strings, and a sparse "
                "matrix M as M_format, M_shape, M_indptr, M_indices and M_data."
            )
        count = math.prod(shape)
        # Counted as float64, the size it will have here whatever its size in the archive.
        is_text = key.endswith(("names", "name", "kinds", "warnings"))
        width = dtype.itemsize if is_text else max(8, dtype.itemsize)
        self._limits.check("max_unpacked_bytes", count * width, f"bytes in {key}")
        stored = self.entries[key].file_size - stream.tell()
        if min(shape, default=0) < 0 or count * dtype.itemsize != stored or not dtype.itemsize:
            raise InputError(f"{key} in the archive is damaged: its shape does not fit its data.")
        return shape, by_column, dtype


@lru_cache(maxsize=256)
def _parse_header(header: bytes, width: int) -> Any:
    """Cached because NumPy parses a header as Python source, slower than a small array is read."""
    read = npy.read_array_header_1_0 if width == 2 else npy.read_array_header_2_0
    return read(io.BytesIO(header))


@lru_cache(maxsize=256)
def _make_header(shape: tuple[int, ...], dtype: str) -> bytes:
    header = io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": dtype, "fortran_order": False, "shape": shape})
    return header.getvalue()


class _Outlet(io.RawIOBase):
    """Where a zip is written: it cannot seek, so what it has been given can be sent on."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, data: Any) -> int:
        self._written.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        written, self._written = self._written, []
        return b"".join(written)


def pieces(arrays: Mapping[str, Any]) -> Iterator[bytes]:
    """An archive of these arrays, a piece at a time."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w") as archive:
        for key, value in arrays.items():
            array, entry = np.asarray(value), zipfile.ZipInfo(f"{key}.npy")
            header, content = _make_header(array.shape, array.dtype.str), array.ravel().view("u1")
            entry.file_size = len(header) + content.size  # tells zipfile whether it needs ZIP64
            with archive.open(entry, "w") as stream:
                stream.write(header)
                for at in range(0, content.size, _PIECE):
                    stream.write(content[at : at + _PIECE].data)
                    yield outlet.drain()
    yield outlet.drain()
