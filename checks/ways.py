"""Ways to solve a problem. Each is a script, so what is printed for a failure is what was run."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .constraints import Semidefinite
from .exact import INF, Array, Rng, floats, pick
from .model import Model
from .writing import Keywords, written

ROUTES = ("neighbour", "far start", "update", "batch")

HEADER = """\
from numpy import inf
from scipy.sparse import csc_array
from implicit_qp import Problem, Solver, solve, solve_batch
"""


@dataclass(frozen=True)
class Way:
    """`route` is "cold" or one of `ROUTES`, and `seed` draws the neighbour or the start."""

    route: str = "cold"
    settings: dict[str, str] = field(default_factory=dict)
    seed: int = 0


def random_way(rng: Rng, model: Model | None = None) -> Way:
    """More than half are cold solves with the default settings."""
    settings = {}
    if rng.random() < 0.25:
        settings["backend"] = pick(rng, "auto", "direct", "reuse", "minres")
        settings["precision"] = pick(rng, "auto", "float64", "float32", "mixed")
        if settings["backend"] != "reuse" and rng.random() < 0.2:
            settings["method"] = "explicit"
    if model and any(isinstance(c, Semidefinite) for c in model.constraints):
        settings = {"method": settings.get("method", "auto")}
    route = pick(rng, *ROUTES) if rng.random() < 0.3 else "cold"
    chosen = {key: value for key, value in settings.items() if value != "auto"}
    return Way(route, chosen, int(rng.integers(2**32)))


def script(model: Model, way: Way) -> str:
    """Python that leaves the answer in `result`."""
    keywords, rng = written(model), np.random.default_rng(way.seed)

    def call(name: str, *first: str, **values: Any) -> str:
        rest = [f"{key}={_literal(value, model.sparse)}" for key, value in values.items()]
        parts = [*first, *rest]
        if sum(map(len, parts)) < 70:
            return f"{name}({', '.join(parts)})"
        return f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + ")"

    lines = [HEADER, "problem = " + call("Problem", **_without_absent_limits(keywords))]
    changes = _neighbour(model, keywords, rng, matrices=way.route != "batch")
    neighbour = "neighbour = " + call("problem.replace", **changes)
    if way.route == "cold":
        lines.append("result = " + call("solve", "problem", **way.settings))
    elif way.route == "neighbour":
        solved = call("solve", "problem", "warm_start=solve(neighbour)", **way.settings)
        lines += [neighbour, f"result = {solved}"]
    elif way.route == "far start":
        start = _far_start(model, keywords, rng)
        lines.append("result = " + call("solve", "problem", warm_start=start, **way.settings))
    elif way.route == "update":
        lines += [neighbour, "solver = " + call("Solver", "neighbour", **way.settings)]
        lines += [
            "solver.solve()",
            call("solver.update", **{key: keywords[key] for key in changes}),
        ]
        lines.append("result = solver.solve()")
    else:
        members = {key: [other, keywords[key]] for key, other in changes.items()}
        solved = call("solve_batch", "problem", updates=members, **way.settings)
        lines.append(f"result = {solved}[1]")
    return "\n".join(lines)


def run(source: str) -> Any:
    names: dict[str, Any] = {}
    exec(source, names)
    return names["result"]


def _without_absent_limits(keywords: Keywords) -> Keywords:
    absent = [key for key in ("lb", "ub") if np.isinf(keywords[key]).all()]
    return {key: value for key, value in keywords.items() if key not in absent}


def _literal(value: Any, sparse: bool) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k!r}: {_literal(v, sparse)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_literal(item, sparse) for item in value) + "]"
    if not isinstance(value, np.ndarray):
        return repr(value)
    text = repr((value + 0.0).tolist())
    if sparse and value.ndim == 2:
        return f"csc_array({text})"
    return text.replace(".0,", ",").replace(".0]", "]")


def _neighbour(model: Model, keywords: Keywords, rng: Rng, matrices: bool) -> Keywords:
    """Other costs and wider limits, and at times other matrices. It may have another status."""
    size, unit = pick(rng, 1e-6, 1e-2, 1.0, 3.0), floats(model.unit)

    def noisy(values: Array) -> Array:
        return values * (1 + size * rng.uniform(-1, 1, values.shape))

    def room(M: Array) -> Array:
        return size * rng.random(len(M)) * (abs(M) @ unit)

    changes = {"q": noisy(keywords["q"])}
    for lower, upper, M in ("lb", "ub", np.eye(model.n)), ("l", "u", keywords.get("A")):
        if M is not None and rng.random() < 0.7:
            changes |= {lower: keywords[lower] - room(M), upper: keywords[upper] + room(M)}
    if rng.random() < 0.2:  # in a box, so that an unbounded problem's neighbour has a solution
        box = (floats(abs(model.x)) + unit) * pick(rng, 1e1, 1e4, 1e8)
        changes["lb"] = np.where(keywords["lb"] > -INF, keywords["lb"], -box)
        changes["ub"] = np.where(keywords["ub"] < INF, keywords["ub"], box)
    if "d" in keywords and rng.random() < 0.5:
        changes["d"] = keywords["d"] + keywords["C"] @ (size * rng.uniform(-1, 1, model.n) * unit)
    if matrices and rng.random() < 0.3:
        changes |= {key: noisy(keywords[key]) for key in ("A", "C") if key in keywords}
        changes |= {"Q": 2 * keywords["Q"]} if "Q" in keywords else {}
    return changes


def _far_start(model: Model, keywords: Keywords, rng: Rng) -> Keywords:
    """A point up to 1e15 units away, at times along the ray or with duals as large."""
    distance = 10.0 ** rng.integers(0, 16)
    way = floats(model.ray if model.ray.any() else model.unit * rng.integers(-3, 4, model.n))
    start = {"x": floats(model.x) + distance * way}
    if rng.random() < 0.5:
        for dual, limit in ("y", "l"), ("y_eq", "d"), ("z", "lb"):
            if limit in keywords:
                start[dual] = distance * rng.integers(-3, 4, keywords[limit].size)
    return start
