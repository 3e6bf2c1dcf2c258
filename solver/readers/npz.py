"""Problems and starting points as .npz archives, for upload and for the store. Never pickle."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..model import arrays as checked
from ..model.cones import QuadraticRows
from ..model.errors import InputError, shorten
from ..model.problem import KEYS, MATRICES, VECTORS, Problem
from ..model.start import WarmStart
from ..model.weights import DEFAULTS
from . import json_text, matrices
from .archive import reading
from .json_arrays import names
from .limits import UNLIMITED, Limits
from .matrices import HINTS, LIMITS, NAMES, STACKED, Tally
from .npz_archive import Archive, pieces
from .quadratic_rows import quadratic_rows

FORMAT = 1
CURVED_FORMAT = 2
"""The version of an archive with cones or quadratic rows, which commit c4ffbb9 must refuse."""
LATER_FORMAT = 4
"""The version of one with kinds of cones or weights. It follows the store's, so there is no 3."""

_MATRICES = (*MATRICES, "cones_M", STACKED, "quadratic_rows_q")
_NESTED = ("cones", "quadratic_rows", "relax_weights")
_WEIGHTS = {f"relax_weights_{key}": key for key in DEFAULTS}
_COMPRESSED = ("shape", "indptr", "indices", "data")
_LAYOUTS = {"csc": _COMPRESSED, "csr": _COMPRESSED, "coo": ("shape", "row", "col", "data")}
"""The arrays of a sparse matrix, by the name that SciPy's `.format` gives its layout."""
_PARTS = ("format", "shape", "indptr", "indices", "row", "col", "data")
_KNOWN = (
    *(key for key in KEYS if key not in _NESTED),
    *("cones_M", "cones_b", "cones_sizes", "cones_names", "cones_kinds", "cones_powers"),
    *(STACKED, "quadratic_rows_q", "quadratic_rows_u", "quadratic_rows_names"),
    *_WEIGHTS,
    "version",
    "name",
    "warnings",
)
_HINTS = HINTS | {
    "cones": "give its parts as the arrays cones_M, cones_b, cones_sizes, cones_names, "
    "cones_kinds and cones_powers.",
    "quadratic_rows": "give quadratic_rows_Q, with each row's Q under the one before, "
    "quadratic_rows_q, quadratic_rows_u and quadratic_rows_names.",
    "relax_weights": f"give its parts as the arrays {', '.join(_WEIGHTS)}.",
    "arr_0": "give each array its key, as in numpy.savez(path, Q=Q, q=q).",
    **dict.fromkeys(
        ("indices", "row"),
        "this is one matrix from scipy.sparse.save_npz; a problem has q, and matrices "
        "such as Q_format, Q_shape, Q_indptr, Q_indices and Q_data.",
    ),
}


def dump_npz(problem: Problem) -> bytes:
    """The store's archive, which `load_npz` turns into an equal problem.

    Equal problems give equal bytes. Its `version` says that matrices are by columns; it has no
    `M_format`, which a worker of commit c4ffbb9 would refuse.
    """
    return b"".join(pieces(_arrays(problem)))


def npz_pieces(problem: Problem) -> Iterator[bytes]:
    """An archive for a user, in which each matrix states its layout."""
    arrays = _arrays(problem)
    arrays.pop("warnings", None)  # they speak of the file that the problem first came in
    return pieces(arrays | {f"{key}_format": "csc" for key in _MATRICES if f"{key}_data" in arrays})


def _arrays(problem: Problem) -> dict[str, Any]:
    arrays: dict[str, Any] = {"version": FORMAT, "q": problem.q}
    for key in MATRICES:
        matrix = getattr(problem, key)
        if matrix.nnz or (key != "Q" and matrix.shape[0]):
            arrays |= _by_columns(key, matrix)
    for key in ("d", *LIMITS):
        values = getattr(problem, key)
        # A side with no limits is left out, except that A must come with one of its sides.
        if np.isfinite(values).any() or (key == "u" and values.size and "l" not in arrays):
            arrays[key] = values
    arrays |= {
        key: getattr(problem, key) for key in ("constant", "maximize") if getattr(problem, key)
    }
    texts = {key: getattr(problem, key) for key in (*NAMES, "name", "warnings")}
    if cones := problem.cones:
        arrays |= _by_columns("cones_M", cones.M)
        arrays |= {"version": CURVED_FORMAT, "cones_b": cones.b, "cones_sizes": cones.sizes}
        texts |= {"cones_names": cones.names, "cones_kinds": cones.kinds}
        if cones.powers is not None:
            arrays["cones_powers"] = cones.powers
    if rows := problem.quadratic_rows:
        n = problem.q.size
        index = np.int32 if len(rows) * n < 2**31 else np.int64  # as small as in any other matrix
        places = (rows.owner * n + rows.row).astype(index), rows.col.astype(index)
        arrays |= _by_columns(STACKED, sp.csc_array((rows.data, places), shape=(len(rows) * n, n)))
        arrays |= _by_columns("quadratic_rows_q", rows.linear.tocsc())
        arrays |= {"version": CURVED_FORMAT, "quadratic_rows_u": rows.u}
        texts["quadratic_rows_names"] = rows.names
    if weights := problem.relax_weights:
        arrays |= {name: weights[key] for name, key in _WEIGHTS.items() if key in weights}
    if weights or (cones and cones.kinds):
        arrays["version"] = LATER_FORMAT
    # Text goes as JSON bytes: a unicode array would pad every name to the longest one's length.
    for key, text in texts.items():
        if text:
            arrays[key] = np.frombuffer(json.dumps(text).encode(), np.uint8)
    return arrays


def _by_columns(key: str, matrix: Any) -> dict[str, Any]:
    return {f"{key}_{part}": getattr(matrix, part) for part in _COMPRESSED}


def load_npz(data: bytes, limits: Limits = UNLIMITED) -> Problem:
    """The problem in an .npz archive."""
    with reading(".npz"):
        archive = Archive(data, limits)
        _refuse_unknown_keys(archive)
        if _version(archive) not in (FORMAT, CURVED_FORMAT, LATER_FORMAT):
            raise InputError(
                f"The .npz archive's version is not {FORMAT}, {CURVED_FORMAT} or {LATER_FORMAT}, "
                "which this release reads."
            )
        tally = Tally(archive.size("q") if "q" in archive.entries else 0, limits)
        fields: dict[str, Any] = {key: _matrix(archive, key, tally) for key in MATRICES}
        for key in archive.entries:
            if key in (*VECTORS, "constant"):
                fields[key] = archive.numbers(key)
            elif key == "maximize":
                flag = archive.numbers(key).ravel()[:2].tolist()
                fields[key] = bool(flag[0]) if flag in ([0], [1]) else None
            elif key == "name":
                fields[key] = json_text.string(archive.text(key), key)
            elif key in (*NAMES, "warnings"):
                fields[key] = names(key, archive.text(key))
            elif key in _WEIGHTS:
                fields.setdefault("relax_weights", {})[_WEIGHTS[key]] = archive.numbers(key)
        fields["cones"] = _cones(archive, tally)
        if tally.variables and any(key.startswith("quadratic_rows") for key in archive.entries):
            warnings = fields.setdefault("warnings", [])
            fields["quadratic_rows"] = _quadratic_rows(archive, tally, warnings)
    problem = Problem._adopting(**fields)
    if "version" not in archive.entries:
        problem.warnings += _unstated_layouts(archive, problem._snapshot())
    return problem


def _refuse_unknown_keys(archive: Archive) -> None:
    """A refusal lists a sparse matrix's arrays only for a key that begins like them."""
    for key in archive.entries:
        alike = [name for name in _MATRICES if key.lower().startswith(f"{name.lower()}_")]
        parts = (f"{name}_{part}" for name in alike for part in _PARTS)
        json_text.record({key: None}, "the .npz archive", (*_KNOWN, *parts), _HINTS)


def version_of(data: bytes) -> int:
    """Of an archive that `dump_npz` wrote."""
    return _version(Archive(data, UNLIMITED))


def _version(archive: Archive) -> Any:
    return archive.numbers("version").tolist() if "version" in archive.entries else FORMAT


def dump_start(start: WarmStart) -> bytes:
    """A starting point as an archive."""
    optional = WarmStart._field_defaults
    parts = {key: part for key, part in start._asdict().items() if part.size or key not in optional}
    return b"".join(pieces(parts))


def load_start(data: bytes) -> WarmStart:
    """The starting point that `dump_start` wrote."""
    archive = Archive(data, UNLIMITED)
    return WarmStart(**{key: archive.numbers(key) for key in archive.entries})


def _cones(archive: Archive, tally: Tally) -> dict[str, Any]:
    cones = {"M": _matrix(archive, "cones_M", tally)}
    for key in ("b", "sizes", "powers"):
        if f"cones_{key}" in archive.entries:
            cones[key] = archive.numbers(f"cones_{key}")
    for key in ("names", "kinds"):
        if f"cones_{key}" in archive.entries:
            cones[key] = names(f"cones_{key}", archive.text(f"cones_{key}"))
    return cones


def _quadratic_rows(archive: Archive, tally: Tally, warnings: list[str]) -> QuadraticRows:
    if "quadratic_rows_u" not in archive.entries:
        raise InputError("quadratic_rows_u is missing: it has the limit of each quadratic row.")
    n, count = tally.variables, archive.size("quadratic_rows_u")
    tally.rows("quadratic_rows_u", count)
    u = checked.finite_vector("quadratic_rows_u", archive.numbers("quadratic_rows_u"))
    Q, q = _matrix(archive, STACKED, tally), _matrix(archive, "quadratic_rows_q", tally)
    if Q is None:
        raise InputError(f"{STACKED} is missing: it has each row's Q, under the one before.")
    q = sp.coo_array((count, n)) if q is None else q
    Q = _stacked(STACKED, Q, (count * n, n), (count, n, n))
    q = _stacked("quadratic_rows_q", q, (count, n), (n,) if count == 1 else (count, n))
    row_names = None
    if (key := "quadratic_rows_names") in archive.entries:
        row_names = checked.names(key, names(key, archive.text(key)), (count,), "quadratic row")
    return quadratic_rows(Q, q, u, row_names, warnings)


def _stacked(key: str, value: Any, shape: tuple[int, int], other: tuple[int, ...]) -> sp.csc_array:
    """A matrix of this shape, which may also come as a dense array of the `other`."""
    if value.shape not in (shape, other):
        raise InputError(
            f"{key} has shape {list(value.shape)} but needs {list(shape)}, "
            "to go with the lengths of q and quadratic_rows_u."
        )
    if isinstance(value, np.ndarray):
        return checked.to_csc(value.reshape(shape))
    return value.tocsc()


def _matrix(archive: Archive, name: str, tally: Tally) -> Any:
    if not any(f"{name}_{part}" in archive.entries for part in _PARTS):
        return _dense(archive, name, tally) if name in archive.entries else None
    layout = _layout(archive, name)
    shape = matrices.shape_of(f"{name}_shape", archive.numbers(f"{name}_shape"))
    tally.shape(name, *shape)
    if shape[0] > np.iinfo(np.int64).max // 2:
        raise InputError(f"{name}_shape has more rows than can be counted.")
    tally.entries(name, archive.size(f"{name}_data"))
    data = archive.numbers(f"{name}_data")
    if layout == "coo":
        row, col = archive.numbers(f"{name}_row"), archive.numbers(f"{name}_col")
        return matrices.from_triplets(f"{name}_", shape, row, col, data)
    lines, length = shape if layout == "csr" else shape[::-1]
    indptr = archive.numbers(f"{name}_indptr")
    if indptr.size == length + 1 != lines + 1:
        other = "csc" if layout == "csr" else "csr"
        raise InputError(
            f"{name}_indptr has {indptr.size} entries but needs {lines + 1}. That fits a matrix "
            f"in {other.upper()} form: if it is one, save {name}_format='{other}' with it."
        )
    indptr = matrices.indices(f"{name}_indptr", indptr, lines + 1, data.size + 1)
    places = archive.numbers(f"{name}_indices")
    places = matrices.indices(f"{name}_indices", places, data.size, length)
    if indptr[0] != 0 or indptr[-1] != data.size or np.count_nonzero(indptr[1:] < indptr[:-1]):
        raise InputError(f"{name}_indptr must rise from 0 to {data.size}, the length of the data.")
    build = sp.csr_array if layout == "csr" else sp.csc_array
    return build((data.astype(np.float64, copy=False).ravel(), places, indptr), shape=shape)


def _layout(archive: Archive, name: str) -> str:
    """A sparse matrix's layout: the one stated, or else the first that has its arrays."""
    parts = {part for part in _PARTS if f"{name}_{part}" in archive.entries}
    fitting = [layout for layout, needed in _LAYOUTS.items() if parts - {"format"} == set(needed)]
    if name in archive.entries or not fitting:
        forms = (", ".join(f"{name}_{part}" for part in _LAYOUTS[form]) for form in ("csc", "coo"))
        raise InputError(
            f"Give {name} in exactly one way: a dense array {name}; or {'; or '.join(forms)}."
        )
    if "format" not in parts:
        return fitting[0]
    stated = json_text.string(archive.text(f"{name}_format"), f"{name}_format")
    if stated.lower() not in fitting:
        raise InputError(
            f"{name}_format is {shorten(stated)}; with these arrays it must be "
            f"{' or '.join(map(repr, fitting))}."
        )
    return stated.lower()


def _unstated_layouts(archive: Archive, problem: Problem) -> Iterator[str]:
    """A square matrix has the same arrays by rows as its transpose by columns. Q is its own."""
    found = {"A": problem.A, "C": problem.C}
    if problem.cones:
        found["cones_M"] = problem.cones.M
    if problem.quadratic_rows:
        found["quadratic_rows_q"] = problem.quadratic_rows.linear
    for name, matrix in found.items():
        unstated = f"{name}_indptr" in archive.entries and f"{name}_format" not in archive.entries
        if unstated and matrix.shape[0] == matrix.shape[1] and (matrix != matrix.T).nnz:
            yield (
                f"{name} is square and has no {name}_format, so it was read by columns (CSC). If "
                f"it was saved by rows (CSR), its transpose was read. Save {name}_format='csc' "
                "or 'csr' with it, as SciPy's .format gives."
            )


def _dense(archive: Archive, name: str, tally: Tally) -> NDArray[Any]:
    array = archive.numbers(name)
    if array.ndim == 2:
        tally.shape(name, *array.shape)
    tally.entries(name, int(np.count_nonzero(array)))
    return array
