"""A problem with its name, settings and starting point, from a file or from JSON."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError
from ..model.problem import KEYS, Problem
from ..model.settings import Settings
from ..model.start import WarmStart
from . import json_text, sniff
from .archive import packing, unpack
from .collector import uncollected
from .json_arrays import vector
from .json_problem import problem_from_json
from .limits import Limits
from .npz import load_npz
from .settings import MISPLACED_SETTINGS, settings_from
from .text import to_utf8

NAME_LENGTH = 200

_BESIDE = ("name", "settings", "warm_start")
_MISPLACED = {
    **dict.fromkeys(KEYS, 'it belongs inside "problem", as in {"problem": {"q": [1, 2]}}.'),
    **MISPLACED_SETTINGS,
    "problems": "several problems go to /v1/batches.",
}
_SUFFIXES = re.compile(r"(?i)(\.(qps|mps|lp|cbf|dat-s|sif|json|npz|txt|gz|bz2|xz|zip)){1,3}$")


class Submission(NamedTuple):
    """Everything that one solve needs."""

    name: str | None
    problem: Problem
    settings: Settings
    warm_start: WarmStart | None


def read_file(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    limits: Limits | None = None,
) -> Submission:
    """Read a file of any accepted format. `overrides` win over the settings in a JSON file."""
    file = Path(path)
    return read_bytes(file.read_bytes(), file.name, overrides, limits or Limits())


@uncollected()
def read_bytes(
    data: bytes, filename: str, overrides: Mapping[str, Any] | None, limits: Limits
) -> Submission:
    """As `read_file`. The file's name only names a problem that has no name of its own."""
    data = unpack(data, limits)
    if packing(data):
        found = _alone(load_npz(data, limits), overrides)
    else:
        sniff.refuse_binary(data)
        data, warnings = to_utf8(data)
        format = sniff.format_of(data)
        if format == "qps":
            from .qps import read_qps

            found = _alone(read_qps(data, limits), overrides)
        elif format == "lp":
            from .lp import read_lp

            found = _alone(read_lp(data, limits), overrides)
        elif format == "cbf":
            from .cbf import read_cbf

            found = _alone(read_cbf(data, limits), overrides)
        elif format == "sdpa":
            from .sdpa import read_sdpa

            found = _alone(read_sdpa(data, limits), overrides)
        else:
            request = _as_request(json_text.parse(data, limits))
            found = from_request(request, limits, overrides=overrides)
        found.problem.warnings[:0] = warnings
    stem = _SUFFIXES.sub("", re.split(r"[/\\]", filename)[-1])
    name = (found.name or stem.encode(errors="replace").decode())[:NAME_LENGTH] or None
    found.problem.name = name
    return found._replace(name=name)


def read_member(text: bytes, settings: Settings, limits: Limits) -> Submission:
    """One member of a batch: a bare problem, or a request whose settings win over `settings`."""
    return from_request(_as_request(json_text.parse(text, limits)), limits, base=settings)


@uncollected()
def from_request(
    value: Any,
    limits: Limits,
    *,
    base: Settings | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Submission:
    """The submission in parsed JSON of the form {name, problem, settings, warm_start}."""
    sniff.refuse_foreign_json(value)
    request = json_text.record(value, "the request", ("problem", *_BESIDE), _MISPLACED)
    if "problem" not in request:
        raise InputError('problem is required, as in {"problem": {"Q": [[2]], "q": [1]}}.')
    name = name_from(request.get("name"))
    settings = settings_from(request.get("settings"), dict(overrides or {}), base=base)
    sniff.refuse_foreign_json(request["problem"])
    problem = problem_from_json(request["problem"], limits)
    return Submission(name, problem, settings, start_from(request.get("warm_start"), problem))


def name_from(value: Any) -> str | None:
    """A job's name as the user gave it; a blank one is no name."""
    value = json_text.unboxed(value)
    name = "" if value is None else json_text.string(value, "name").strip()
    if len(name) > NAME_LENGTH:
        raise InputError(f"name has {len(name):,} characters; at most {NAME_LENGTH} are allowed.")
    return name or None


def start_from(value: Any, problem: Problem) -> WarmStart | None:
    """The starting point in parsed JSON, which must fit the problem."""
    if json_text.is_absent(value):
        return None
    parts = json_text.present(json_text.record(value, "warm_start", WarmStart._fields))
    given = {key: vector(f"warm_start.{key}", part) for key, part in parts.items()}
    return WarmStart.fit(given, problem)


def _alone(problem: Problem, overrides: Mapping[str, Any] | None) -> Submission:
    return Submission(problem.name, problem, settings_from(dict(overrides or {})), None)


def _as_request(value: Any) -> Any:
    """Wrap a bare problem, which may have a request's other keys beside its own."""
    if not isinstance(value, dict):
        return {"problem": value}
    if "problem" in value or "problems" in value:
        return value
    beside = {key: value.pop(key) for key in _BESIDE if key in value}
    return beside | {"problem": value}
