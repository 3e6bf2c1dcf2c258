"""A model as the keywords of `Problem`, in float64. No number may be rounded on the way,
except by the factor √2 that a semidefinite cone has off its diagonal.
"""

from typing import Any

import numpy as np

from .constraints import Cone, Conic, Nonsymmetric, QuadraticRow, Row, Semidefinite, mirrored
from .exact import INF, Array, unrounded
from .model import Model
from .symmetric import off_diagonal

Keywords = dict[str, Any]


def stated_as_row(cone: Cone) -> Array | None:
    """The Q of ‖u‖² − t² ≤ 0, if that reads Σ c·x² − c·t² ≤ 0 or Σ c·x² − c·vw ≤ 0."""
    if not cone.as_row or cone.b.any() or (cone.M[0] < 0).any():
        return None
    Q = -2 * cone.M.T @ np.array([mirrored(column) for column in cone.M.T]).T
    heads = np.flatnonzero(cone.M[0])
    negative = np.zeros(Q.shape, bool)
    negative[heads, heads[::-1]] = True
    squares = np.diag((Q.diagonal() > 0) & (cone.M[0] == 0))
    fits = heads.size in (1, 2) and (negative == (Q < 0)).all() and (squares == (Q > 0)).all()
    return Q if fits and squares.any() else None


def _kind(cone: Conic) -> str:
    if isinstance(cone, Nonsymmetric):
        return "power" if cone.power else "exponential"
    return "semidefinite" if isinstance(cone, Semidefinite) else "second_order"


def _factors(cone: Conic) -> Array:
    size = cone.b.size
    return (
        np.where(off_diagonal(size), 2**0.5, 1) if _kind(cone) == "semidefinite" else np.ones(size)
    )


def _linear(model: Model) -> Keywords:
    lb, ub = np.full(model.n, -INF, object), np.full(model.n, INF, object)
    rows: list[Row] = []
    equalities: list[Row] = []
    for c in model.rows:
        j = int(np.argmax(c.a != 0))
        is_bound = c.form == "bound" and np.count_nonzero(c.a) == 1 and c.a[j] == 1
        if is_bound and max(lb[j], c.lower) <= min(ub[j], c.upper):
            lb[j], ub[j] = max(lb[j], c.lower), min(ub[j], c.upper)
        else:
            (equalities if c.form == "equality" and c.lower == c.upper else rows).append(c)
    keywords = {"lb": unrounded(lb), "ub": unrounded(ub)}
    if rows:
        keywords["A"] = unrounded([c.a for c in rows])
        keywords["l"] = unrounded([c.lower for c in rows])
        keywords["u"] = unrounded([c.upper for c in rows])
    if equalities:
        keywords["C"] = unrounded([c.a for c in equalities])
        keywords["d"] = unrounded([c.lower for c in equalities])
    return keywords


def written(model: Model) -> Keywords:
    """Every matrix is dense. Raises `RoundedError` if float64 cannot hold the data."""
    f = model.objective.times(-1 if model.maximize else 1)
    keywords: Keywords = {"q": unrounded(f.q)}
    if f.F.any():
        keywords["Q"] = unrounded(f.Q)
    if f.constant:
        keywords["constant"] = unrounded([f.constant]).item()
    if model.maximize:
        keywords["maximize"] = True
    keywords |= _linear(model)

    cones: list[Conic] = []
    rows = []
    for c in model.constraints:
        if isinstance(c, QuadraticRow):
            limit = unrounded([-c.f.constant]).item()
            rows.append({"Q": unrounded(c.f.Q), "q": unrounded(c.f.q), "u": limit})
        elif isinstance(c, Nonsymmetric | Semidefinite):
            cones.append(c)
        elif isinstance(c, Cone):
            heads, Q = np.flatnonzero(c.M[0]), stated_as_row(c)
            if Q is None or (keywords["ub"][heads] < 0).any():
                cones.append(c)
            else:
                rows.append({"Q": unrounded(Q), "q": np.zeros(model.n), "u": 0.0})
                keywords["lb"][heads] = np.maximum(keywords["lb"][heads], 0)
    if cones:
        factors = np.concatenate([_factors(c) for c in cones])
        keywords["cones"] = {
            "M": unrounded(np.vstack([c.M for c in cones])) * factors[:, None],
            "b": unrounded(np.concatenate([c.b for c in cones])) * factors,
            "sizes": [c.b.size for c in cones],
        }
    if not all(isinstance(c, Cone) for c in cones):
        keywords["cones"]["kinds"] = list(map(_kind, cones))
    if powers := [c.power for c in cones if isinstance(c, Nonsymmetric)]:
        keywords["cones"]["powers"] = unrounded([alpha for alpha in powers if alpha])
    if rows:
        keywords["quadratic_rows"] = rows
    return keywords
