"""Whether a returned certificate or ray holds, recomputed from the problem's keywords."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from . import membership, symmetric
from .constraints import outside
from .exact import INF, Array, exact, floats, number, ratio
from .writing import Keywords

RESIDUAL = 1e-11
"""What may be left of a sum that should be zero, as a share of the magnitudes in it."""


def _limited(keywords: Keywords) -> tuple[Array, Array, Array]:
    """The rows of A, of C and of the bounds, with their lower and upper limits."""
    n = keywords["q"].size
    M = np.vstack([keywords[key] for key in ("A", "C") if key in keywords] + [np.eye(n)])
    lower, upper = (
        np.concatenate([keywords.get(key, []) for key in keys])
        for keys in (("l", "d", "lb"), ("u", "d", "ub"))
    )
    return M, lower, upper


def _in_cones(keywords: Keywords, vector: Array, noise: Array, dual: bool) -> bool:
    """Whether each block is in its cone, or the dual, once its entries move by their `noise`."""
    cones = keywords["cones"]
    ends, powers = np.cumsum(cones["sizes"])[:-1], iter(cones.get("powers", ()))
    kinds = cones.get("kinds") or ["second_order"] * len(cones["sizes"])
    for kind, s, room in zip(kinds, np.split(vector, ends), np.split(noise, ends), strict=True):
        if kind == "second_order":
            holds = outside(exact(s)) <= (room[0] if dual else room.sum())
        elif kind == "semidefinite":
            factors = np.where(symmetric.off_diagonal(s.size), 0.5**0.5, 1)
            raised = np.diag(symmetric.full(room * factors).sum(axis=0))
            holds = symmetric.is_semidefinite(exact(symmetric.full(s * factors)) + exact(raised))
        else:
            alpha = number(next(powers)) if kind == "power" else 0
            near = (
                exact([v, v - r, v + r, 0.0 if abs(v) <= r else v])
                for v, r in zip(s, room, strict=True)
            )
            points = (
                membership.from_dual(alpha, exact(p)) if dual else exact(p) for p in product(*near)
            )
            holds = any(membership.contains(alpha, point) for point in points)
        if not holds:
            return False
    return True


def _states_cone(Q: Array) -> bool:
    diagonal = Q.diagonal()
    return bool((diagonal < 0).any() or Q[diagonal == 0].any())


def names_a_cone(keywords: Keywords, result: Any) -> bool:
    """Whether the conflict has a row that states a cone, for whose dual no multiplier can stand."""
    members = [member for member in result.conflict or () if member.kind == "quadratic"]
    return any(_states_cone(keywords["quadratic_rows"][member.index]["Q"]) for member in members)


def certificate_flaw(
    keywords: Keywords, certificate: Mapping[str, Array], centre: Array, unit: Array
) -> str | None:
    """Σ multiplier·(limit − value) is at most 0 at a feasible x, so it must be positive at every x.

    What rounding leaves of its slope may not undo that within `unit` of `centre`.
    """
    rows = keywords.get("quadratic_rows", [])
    M, lower, upper = _limited(keywords)
    y = np.concatenate([certificate[key] for key in ("y", "y_eq", "z")])
    limits = np.select([y > 0, y < 0], [lower, upper])
    if np.isinf(limits).any():
        return "a multiplier stands on a side that has no limit"
    value, slope, terms = exact(y) @ exact(limits), -exact(y) @ exact(M), abs(y) @ abs(M)
    if cones := keywords.get("cones"):
        y = certificate["y_cones"]
        if not _in_cones(keywords, y, RESIDUAL * abs(y), dual=True):
            return "a multiplier is outside its cone"
        value, slope = value - exact(y) @ exact(cones["b"]), slope - exact(y) @ exact(cones["M"])
        terms = terms + abs(y) @ abs(cones["M"])

    x, curvature = centre, exact(np.zeros((centre.size, centre.size)))
    for weight, row in zip(-exact(certificate["y_quadratic"]) if rows else (), rows, strict=True):
        if weight < 0:
            return "a quadratic row's multiplier is positive"
        value, slope = value - weight * exact([row["u"]])[0], slope + exact(row["q"]) * weight
        curvature = curvature + exact(row["Q"]) * weight
        terms = terms + float(weight) * abs(row["q"])
    if curvature.any():
        x = _lowest_point(curvature, slope, centre)
        terms = terms + abs(floats(curvature)) @ floats(abs(x) + unit)
    value += ratio(x @ (curvature @ x + 2 * slope), 2)
    left = abs(floats(slope + curvature @ x))
    if (left > RESIDUAL * terms).any():
        return f"the multipliers leave {left.max():.3g} of the rows"
    if not value > left @ floats(unit):
        return f"the contradiction is {float(value):.3g}"
    return None


def _lowest_point(curvature: Array, slope: Array, x: Array) -> Array:
    """By Newton's method from x, with exact gradients."""
    H = floats(curvature)
    size = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), 1))
    for _ in range(2):
        gradient = floats(slope + curvature @ x)
        x = x - exact(np.linalg.lstsq(H / np.outer(size, size), gradient / size, 1e-14)[0] / size)
    return x


def ray_flaw(keywords: Keywords, ray: Array) -> str | None:
    """Along a ray the objective must improve, while nothing curves and no limit comes nearer."""

    def image(M: Array) -> tuple[Array, Array]:
        return floats(exact(M) @ exact(ray)), RESIDUAL * (abs(M) @ abs(ray))

    def curves(Q: Array) -> bool:
        bend, noise = image(Q)
        if _states_cone(Q):
            return bool(ray @ bend > abs(ray) @ noise)
        return bool((abs(bend) > noise).any())

    if not image(keywords["q"])[0] * (-1 if keywords.get("maximize") else 1) < 0:
        return "the objective does not improve"
    if "Q" in keywords and curves(keywords["Q"] * (-1 if keywords.get("maximize") else 1)):
        return "the objective curves"
    M, lower, upper = _limited(keywords)
    moved, noise = image(M)
    if ((moved < -noise) & (lower > -INF) | (moved > noise) & (upper < INF)).any():
        return "a limit stops it"
    if "cones" in keywords and not _in_cones(keywords, *image(keywords["cones"]["M"]), dual=False):
        return "it leaves a cone"
    for row in keywords.get("quadratic_rows", ()):
        slope, noise = image(row["q"])
        if curves(row["Q"]) or slope > noise:
            return "a quadratic row stops it"
    return None
