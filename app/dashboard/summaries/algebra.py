"""A small problem written out, each sum as a list of terms."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from app.api.exports.sections import Section
from app.dashboard.summaries.stored import Stored
from solver.model.arrays import Matrix, Vector

Terms = list[dict[str, Any]]


def algebra(job: Stored) -> dict[str, Any]:
    problem, table = job.problem, job.table
    name = table.variables.name
    linear = [_sum(name, row) for row in sp.vstack([problem.A, problem.C]).toarray()]
    quadratic = [_sum(name, row.q, Q=row.Q) for row in problem.quadratic_rows or ()]
    limits = (*_limits(table.constraints), *_limits(table.quadratic))
    return {
        "maximize": problem.maximize,
        "objective": _sum(name, problem.q, problem.constant, problem.Q),
        "constraints": [
            own | {"terms": terms} for own, terms in zip(limits, linear + quadratic, strict=True)
        ],
        "cones": list(_cones(job)),
        "bounds": list(_limits(table.variables)),
    }


def _cones(job: Stored) -> Iterator[dict[str, Any]]:
    if not (cones := job.problem.cones):
        return
    name = job.table.variables.name
    sums = [_sum(name, row, b) for row, b in zip(cones.M.toarray(), cones.b, strict=True)]
    for k, power in enumerate(cones.power_of_each()):
        kind, entries = job.table.cones.cone_kind(k), sums[cones.starts[k] : cones.starts[k + 1]]
        yield {"name": cones.name(k), "kind": kind, "entries": entries, "power": power or None}


def _sum(
    name: Callable[[int], str], q: Vector, constant: float = 0.0, Q: Matrix | None = None
) -> Terms:
    """½xᵀQx + qᵀx + constant."""
    terms: list[tuple[float, list[int]]] = []
    if Q is not None:
        # ½xᵀQx has ½Qᵢᵢ for each square, and Qᵢⱼ for each product with i < j.
        half = np.triu(Q.toarray()) - np.diag(Q.diagonal() / 2)
        terms += [(half[i, j], [i, j]) for i, j in np.argwhere(half).tolist()]
    terms += [(q[j], [j]) for j in np.flatnonzero(q).tolist()]
    terms += [(constant, [])] if constant else []
    return [{"coefficient": size, "factors": list(map(name, at))} for size, at in terms]


def _limits(section: Section) -> Iterator[dict[str, Any]]:
    for index, (lower, upper) in enumerate(zip(section.lower, section.upper, strict=True)):
        yield {"name": section.name(index), "lower": lower, "upper": upper}
