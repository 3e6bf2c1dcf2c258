"""What each kind of request means. These run in the API or, unchanged, in a parser process."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.intake.changes import CURVED, refuse_emptying, stand_in, with_matrices
from app.intake.handling import take_handling
from app.intake.updates import read_updates
from solver.model.errors import InputError
from solver.model.problem import MATRICES, VECTORS
from solver.model.settings import Settings, refuse_unfit
from solver.readers import derivatives, json_text, sniff
from solver.readers.archive import packing, unpack
from solver.readers.json_arrays import vector
from solver.readers.json_problem import problem_from_json
from solver.readers.limits import Limits
from solver.readers.npz import dump_start
from solver.readers.settings import MISPLACED_SETTINGS, settings_from
from solver.readers.submission import (
    Submission,
    from_request,
    name_from,
    read_bytes,
    start_from,
)
from solver.readers.text import to_utf8
from workers.routing import size_of
from workers.store import sizes
from workers.store.contents import dump_stored, load_problem
from workers.store.records import Handling

USE_UPLOAD = "Send files to /v1/jobs/upload, as in: curl -F file=@model.qps …/v1/jobs/upload"

_IN_PROBLEM = (*MATRICES, *CURVED, "relax_weights")  # a change of these is stored as a new problem
_UPDATABLE = (*VECTORS, *_IN_PROBLEM)
_RESOLVE_HINTS = dict.fromkeys(_UPDATABLE, 'it belongs inside "update".') | MISPLACED_SETTINGS
_DERIVE_HINTS = {
    **dict.fromkeys(derivatives.OF_RESULT, 'it belongs inside "vjp".'),
    **dict.fromkeys(derivatives.OF_DATA, 'it belongs inside "jvp".'),
}
_COUNTED_BY = {"l": "rows", "u": "rows", "d": "equalities", "lb": "variables", "ub": "variables"}
_BATCH_KEYS = ("problems", "problem", "updates", "settings", "name")


class NeedsProblem(Exception):
    """A re-solve changes a matrix, so it must be parsed again with the stored problem."""


class Parsed(NamedTuple):
    """A parse's outcome in a form that crosses a pipe without pickle: JSON values, and bytes."""

    facts: dict[str, Any]
    blobs: list[bytes]


class Accepted(NamedTuple):
    """A valid job, with its problem and starting point in their stored form."""

    name: str | None
    settings: Settings
    size: dict[str, int]
    warnings: list[str]
    problem: bytes
    warm_start: bytes | None
    name_bytes: int
    handling: Handling

    @classmethod
    def of(cls, parsed: Parsed) -> "Accepted":
        facts, (problem, start) = parsed
        return cls(**_typed(facts), problem=problem, warm_start=start or None)


class Batch(NamedTuple):
    """Problems that share settings. Each member is one line of JSON, for `read_member` to judge."""

    name: str | None
    settings: Settings
    members: list[bytes]
    result_bytes: int
    handling: Handling

    @classmethod
    def of(cls, parsed: Parsed) -> "Batch":
        return cls(**_typed(parsed.facts), members=parsed.blobs)


class SharedBatch(NamedTuple):
    """One problem, and for each member a row of float64: its updates of these `lengths`.

    Of a matrix it has the stored values, or all entries by rows if that matrix is among `whole`.
    """

    name: str | None
    settings: Settings
    size: dict[str, int]
    members: int
    lengths: dict[str, int]
    whole: list[str]
    problem: bytes
    rows: bytes
    result_bytes: int
    handling: Handling

    @classmethod
    def of(cls, parsed: Parsed) -> "SharedBatch":
        facts, (problem, rows) = parsed
        return cls(**_typed(facts), problem=problem, rows=rows)


class Change(NamedTuple):
    """What a re-solve changes. `update` holds blobs by name: checked vectors, or a new problem."""

    name: str | None
    settings: Settings
    size: dict[str, int]
    warnings: list[str]
    update: dict[str, bytes]
    warm_start: bytes | None
    from_result: bool
    handling: Handling

    @classmethod
    def of(cls, parsed: Parsed) -> "Change":
        facts, (start, *blobs) = parsed
        update = dict(zip(facts["update"], blobs, strict=True))
        return cls(**_typed(facts, update=update), warm_start=start or None)


def _typed(facts: dict[str, Any], **others: Any) -> dict[str, Any]:
    return facts | others | {"settings": Settings(**facts["settings"])}


def job(limits: Limits, body: bytes) -> Parsed:
    """{name, problem, settings, warm_start}."""
    text, warnings = _json_text(body, limits)
    request = json_text.parse(text, limits)
    handling = take_handling(request)
    found = from_request(request, limits)
    found.problem.warnings += warnings
    return _packed(found, handling, request["problem"])


def upload(
    limits: Limits,
    file: bytes,
    start: bytes,
    *,
    filename: str,
    name: str | None,
    settings: dict[str, Any],
    handling: Handling,
) -> Parsed:
    """A file, and the form's fields, which win over what the file says."""
    found = read_bytes(file, filename, settings, limits)
    if start.strip():
        point = field_json("warm_start", start, limits)
        found = found._replace(warm_start=start_from(point, found.problem))
    return _packed(found._replace(name=name or found.name), handling)


def batch(limits: Limits, body: bytes) -> Parsed:
    """{name, problems, settings}, or {name, problem, updates, settings}."""
    text, warnings = _json_text(body, limits)
    value = json_text.parse_except(text, "problems", limits)
    handling = take_handling(value)
    request = json_text.record(value, "the batch", _BATCH_KEYS, MISPLACED_SETTINGS)
    given = {key for key in ("problems", "problem", "updates") if request.get(key) is not None}
    if given not in ({"problems"}, {"problem", "updates"}):
        raise InputError(
            "A batch has either problems, a list of at least one problem, or both problem and "
            'updates, as in {"problem": {…}, "updates": {"q": [[1, 0], [0, 1]]}}.'
        )
    name, settings = name_from(request.get("name")), settings_from(request.get("settings"))
    facts: dict[str, Any] = {"name": name, "settings": dict(settings), "handling": handling}
    if "problems" in given:
        members = request["problems"]
        if not isinstance(members, list) or not members:
            raise InputError("problems must be a list of at least one problem.")
        owed = sum(sizes.of_member(member, limits) for member in members)
        return Parsed(facts | {"result_bytes": owed}, members)
    problem = problem_from_json(request["problem"], limits)
    refuse_unfit(settings, problem)
    problem.warnings += warnings
    updates = read_updates(request["updates"], problem, limits)
    rows = np.hstack([values.reshape(len(values), -1) for values in updates.values()], dtype="<f8")
    lengths = {key: values[0].size for key, values in updates.items()}
    facts["whole"] = [key for key, values in updates.items() if values.ndim == 3]
    facts |= {"size": size_of(problem), "members": len(rows), "lengths": lengths}
    facts["result_bytes"] = len(rows) * sizes.of_update(facts["size"], sizes.of_names(problem))
    return Parsed(facts, [dump_stored(problem, request["problem"]), rows.tobytes()])


def resolve(
    limits: Limits,
    body: bytes,
    *stored: bytes,
    size: dict[str, int],
    settings: dict[str, Any],
    names: Sequence[str] = (),
) -> Parsed:
    """{name, update, settings, warm_start}, for a stored job of this size and these settings.

    Raises `NeedsProblem` for new matrices, unless that job's blobs are `stored`, by their `names`.
    """
    value = json_text.parse(_json_text(body, limits)[0], limits) if body.strip() else {}
    handling = take_handling(value)
    request = json_text.record(
        value, "the request", ("update", "settings", "warm_start", "name"), _RESOLVE_HINTS
    )
    request = json_text.present(request)
    update = json_text.record(request.get("update", {}), "update", _UPDATABLE)
    refuse_emptying(update, size)
    update = json_text.present(update)
    start = json_text.unboxed(request.get("warm_start"))
    if not isinstance(start, bool | dict | None):
        raise InputError("warm_start must be true, false, or an object with x and its duals.")
    name, merged = name_from(request.get("name")), settings_from(settings, request.get("settings"))
    facts: dict[str, Any] = {"name": name, "settings": dict(merged), "from_result": start is True}
    facts["handling"] = handling
    vectors = {
        key: vector(key, update[key], size.get(_COUNTED_BY.get(key, ""), 0))
        for key in VECTORS
        if key in update
    }
    if matrices := {key: update[key] for key in _IN_PROBLEM if key in update}:
        if not stored:
            raise NeedsProblem
        parent = load_problem(dict(zip(names, stored, strict=True)))
        changed = with_matrices(parent, matrices, vectors, limits)
        facts |= {"size": size_of(changed), "warnings": changed.warnings[len(parent.warnings) :]}
        blobs = {"problem": dump_stored(changed)}
    else:
        changed = stand_in(size, vectors, limits)
        facts |= {"size": size, "warnings": []}
        blobs = {key: getattr(changed, key).astype("<f8").tobytes() for key in vectors}
    refuse_unfit(merged, changed)
    point = start_from(start if isinstance(start, dict) else None, changed)
    packed_start = b"" if point is None else dump_start(point)
    return Parsed(facts | {"update": list(blobs)}, [packed_start, *blobs.values()])


def derive(
    limits: Limits, body: bytes, *, size: dict[str, int], settings: dict[str, Any]
) -> Parsed:
    """{vjp or jvp, smoothing, name}, as a `Change` whose one blob is that request."""
    value = json_text.parse(_json_text(body, limits)[0], limits)
    handling = take_handling(value)
    request = json_text.record(value, "the request", (*derivatives.KEYS, "name"), _DERIVE_HINTS)
    facts: dict[str, Any] = {"name": name_from(request.pop("name", None)), "handling": handling}
    facts |= {"settings": settings, "size": size, "warnings": [], "from_result": False}
    facts["update"] = [derivatives.derivation_from_json(request, size, limits).mode]
    return Parsed(facts, [b"", json.dumps(request, sort_keys=True, separators=(",", ":")).encode()])


PARSERS: dict[str, Callable[..., Parsed]] = {
    parser.__name__: parser for parser in (job, upload, batch, resolve, derive)
}


def field_json(field: str, content: bytes, limits: Limits) -> Any:
    """The JSON in a form's field."""
    try:
        return json_text.parse(to_utf8(content)[0], limits)
    except InputError as error:
        raise type(error)(f"In the form field {field}: {error}") from None


def _json_text(body: bytes, limits: Limits) -> tuple[bytes, list[str]]:
    body = unpack(body, limits)
    if packing(body):
        raise InputError(f"The body is an .npz archive, but this route takes JSON. {USE_UPLOAD}")
    text, warnings = to_utf8(body)
    start = text[:4096].lstrip()
    if not start.startswith(b"{"):
        if not text.strip():
            raise InputError("The body is empty; this route takes a JSON object.")
        if start.startswith((b"NAME", b"*")) or sniff.ROWS_HEADER.search(start):
            raise InputError(f"The body is a QPS/MPS file, but this route takes JSON. {USE_UPLOAD}")
        if sniff.opens_as_lp(start):
            raise InputError(
                f"The body is an LP-format file, but this route takes JSON. {USE_UPLOAD}"
            )
        if sniff.opens_as_cbf(start):
            raise InputError(f"The body is a CBF file, but this route takes JSON. {USE_UPLOAD}")
        if start.startswith((b"%7B", b"problem=")):
            raise InputError("The body is form-encoded; send the JSON itself, as curl --json does.")
        if start.rstrip().endswith(b".json"):
            raise InputError("The body is a file's name, not JSON. With curl, write -d @name.")
    return text, warnings


def _packed(found: Submission, handling: Handling, source: Any = None) -> Parsed:
    refuse_unfit(found.settings, found.problem)
    facts = {
        "name": found.name,
        "settings": dict(found.settings),
        "size": size_of(found.problem),
        "warnings": found.problem.warnings,
        "name_bytes": sizes.of_names(found.problem),
        "handling": handling,
    }
    start = b"" if found.warm_start is None else dump_start(found.warm_start)
    return Parsed(facts, [dump_stored(found.problem, source), start])
