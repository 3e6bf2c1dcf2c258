"""What each kind of request means. These run in the API or, unchanged, in a parser process."""

from collections.abc import Callable
from typing import Any, NamedTuple

from solver.model.arrays import finite_vector, zeros
from solver.model.errors import InputError
from solver.model.problem import Problem
from solver.model.settings import Settings
from solver.readers import json_text, sniff
from solver.readers.archive import packing, unpack
from solver.readers.json_problem import vector
from solver.readers.limits import Limits
from solver.readers.matrices import MATRICES, VECTORS
from solver.readers.npz import dump_npz, dump_start
from solver.readers.settings import MISPLACED_SETTINGS, settings_from
from solver.readers.submission import (
    Submission,
    from_request,
    name_from,
    read_bytes,
    start_from,
)
from solver.readers.text import to_utf8

USE_UPLOAD = "Send files to /v1/jobs/upload, as in: curl -F file=@model.qps …/v1/jobs/upload"

_RESOLVE_HINTS = dict.fromkeys(VECTORS, 'it belongs inside "update".') | MISPLACED_SETTINGS
_UPDATE_HINTS = dict.fromkeys(MATRICES, "a matrix cannot be updated; submit a new job.")


class Parsed(NamedTuple):
    """A parse's outcome in a form that crosses a pipe without pickle: JSON values, and bytes."""

    facts: dict[str, Any]
    blobs: list[bytes]


class Accepted(NamedTuple):
    """A valid job, its problem and starting point packed as `solver.readers.npz` reads them."""

    name: str | None
    settings: Settings
    size: dict[str, int]
    warnings: list[str]
    problem: bytes
    warm_start: bytes | None

    @classmethod
    def of(cls, parsed: Parsed) -> "Accepted":
        facts, (problem, start) = parsed
        settings = Settings(**facts["settings"])
        return cls(
            facts["name"], settings, facts["size"], facts["warnings"], problem, start or None
        )


class Batch(NamedTuple):
    """Problems that share settings. Each member is one line of JSON, for `read_member` to judge."""

    name: str | None
    settings: Settings
    members: list[bytes]

    @classmethod
    def of(cls, parsed: Parsed) -> "Batch":
        return cls(parsed.facts["name"], Settings(**parsed.facts["settings"]), parsed.blobs)


class Change(NamedTuple):
    """What a re-solve changes. `update` holds checked vectors, as little-endian float64 bytes."""

    name: str | None
    settings: Settings
    update: dict[str, bytes]
    warm_start: bytes | None
    from_result: bool

    @classmethod
    def of(cls, parsed: Parsed) -> "Change":
        facts, (start, *vectors) = parsed
        settings, update = Settings(**facts["settings"]), zip(facts["update"], vectors, strict=True)
        return cls(facts["name"], settings, dict(update), start or None, facts["from_result"])


def job(limits: Limits, body: bytes) -> Parsed:
    """{name, problem, settings, warm_start}."""
    text, warnings = _json_text(body, limits)
    found = from_request(json_text.parse(text, limits), limits)
    found.problem.warnings += warnings
    return _packed(found)


def upload(
    limits: Limits,
    file: bytes,
    start: bytes,
    *,
    filename: str,
    name: str | None,
    settings: dict[str, Any],
) -> Parsed:
    """A file, and the form's fields, which win over what the file says."""
    found = read_bytes(file, filename, settings, limits)
    if start.strip():
        point = field_json("warm_start", start, limits)
        found = found._replace(warm_start=start_from(point, found.problem))
    return _packed(found._replace(name=name or found.name))


def batch(limits: Limits, body: bytes) -> Parsed:
    """{name, problems, settings}."""
    value = json_text.parse_except(_json_text(body, limits)[0], "problems", limits)
    request = json_text.record(
        value, "the batch", ("problems", "settings", "name"), MISPLACED_SETTINGS
    )
    members = request.get("problems")
    if not isinstance(members, list) or not members:
        raise InputError("problems must be a list of at least one problem.")
    settings = settings_from(request.get("settings"))
    return Parsed({"name": name_from(request.get("name")), "settings": dict(settings)}, members)


def resolve(
    limits: Limits, body: bytes, *, size: dict[str, int], settings: dict[str, Any]
) -> Parsed:
    """{name, update, settings, warm_start}, for a stored job of this size and these settings."""
    value = json_text.parse(_json_text(body, limits)[0], limits) if body.strip() else {}
    request = json_text.record(
        value, "the request", ("update", "settings", "warm_start", "name"), _RESOLVE_HINTS
    )
    update, start = request.get("update"), request.get("warm_start")
    update = json_text.record({} if update is None else update, "update", VECTORS, _UPDATE_HINTS)
    if not isinstance(start, bool | dict | None):
        raise InputError("warm_start must be true, false, or an object with x, y, y_eq and z.")
    facts: dict[str, Any] = {
        "name": name_from(request.get("name")),
        "settings": dict(settings_from(settings, request.get("settings"))),
        "update": [key for key in VECTORS if update.get(key) is not None],
        "from_result": start is True,
    }
    changed = _stand_in(size, {key: vector(key, update[key]) for key in facts["update"]}, limits)
    point = start_from(start if isinstance(start, dict) else None, changed)
    vectors = [getattr(changed, key).astype("<f8").tobytes() for key in facts["update"]]
    return Parsed(facts, [b"" if point is None else dump_start(point), *vectors])


PARSERS: dict[str, Callable[..., Parsed]] = {f.__name__: f for f in (job, upload, batch, resolve)}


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
        if start.startswith((b"%7B", b"problem=")):
            raise InputError("The body is form-encoded; send the JSON itself, as curl --json does.")
        if start.rstrip().endswith(b".json"):
            raise InputError("The body is a file's name, not JSON. With curl, write -d @name.")
    return text, warnings


def _stand_in(size: dict[str, int], vectors: dict[str, Any], limits: Limits) -> Problem:
    """A problem of the stored one's shape with empty matrices, which checks the new vectors."""
    n, m, p = size["variables"], size["rows"], size["equalities"]
    limits.check("max_variables", n, "variables")
    limits.check("max_rows", m + p, "rows")
    q = finite_vector("q", vectors.get("q", 0.0), n, "variable")
    fields: dict[str, Any] = {"l": 0.0, "d": 0.0} | vectors | {"q": q}
    return Problem(**fields, A=zeros(m, n), C=zeros(p, n))


def _packed(found: Submission) -> Parsed:
    facts = {
        "name": found.name,
        "settings": dict(found.settings),
        "size": found.problem.size,
        "warnings": found.problem.warnings,
    }
    start = b"" if found.warm_start is None else dump_start(found.warm_start)
    return Parsed(facts, [dump_npz(found.problem), start])
