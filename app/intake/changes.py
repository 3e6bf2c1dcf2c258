"""The `update` of a re-solve, laid over the stored problem."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from solver.model.arrays import finite_vector, zeros
from solver.model.cones import Cones, QuadraticRows
from solver.model.errors import InputError
from solver.model.problem import Problem
from solver.readers import json_text
from solver.readers.json_arrays import vector
from solver.readers.json_problem import problem_from_json, weights_from_json
from solver.readers.limits import Limits
from workers.routing import ROW_COUNTS, size_of

CURVED = ("cones", "quadratic_rows")


def refuse_emptying(update: dict[str, Any], size: dict[str, int]) -> None:
    """Some languages write null as [] or {}, so that could mean to keep them or to drop them."""
    for key in CURVED:
        if key in size and update.get(key) in ([], {}):
            raise InputError(
                f"update.{key} is empty. Leave it out to keep the stored ones; to solve without "
                "any, submit the problem as a new job."
            )


def with_matrices(
    parent: Problem, matrices: dict[str, Any], vectors: dict[str, Any], limits: Limits
) -> Problem:
    """Matrices may bring another number of rows, if the limits of those rows come with them.

    Cones given as {b} alone, and quadratic rows as {u} or null each, amend the stored ones.
    """
    changes: dict[str, Any] = {}
    if "relax_weights" in matrices:
        changes["relax_weights"] = weights_from_json(matrices["relax_weights"])
    if _has_only("b", matrices.get("cones")):
        changes["cones"] = _with_offsets(parent.cones, matrices["cones"]["b"])
    rows = matrices.get("quadratic_rows", [])
    rows = rows if isinstance(rows, list) else [rows]  # as MATLAB writes a list of one
    if rows and all(json_text.is_absent(row) or _has_only("u", row) for row in rows):
        changes["quadratic_rows"] = _with_limits(parent.quadratic_rows, rows)
    whole = {key: value for key, value in matrices.items() if key not in changes}
    sides = {side: 0 for key, side in (("A", "u"), ("C", "d")) if key in whole}
    read = problem_from_json({"q": [0] * parent.q.size} | whole | sides, limits)
    changes |= {key: getattr(read, key) for key in whole}
    if "A" in whole and read.l.size != parent.l.size:
        changes |= {side: None for side in "lu" if np.isinf(getattr(parent, side)).all()}
    changed = parent.replace(**changes | vectors, warnings=parent.warnings + read.warnings)
    _check(size_of(changed), limits)
    limits.check("max_nonzeros", changed.size["nonzeros"], "nonzeros")
    return changed


def stand_in(size: dict[str, int], vectors: dict[str, Any], limits: Limits) -> Problem:
    """A problem of the stored one's shape with empty matrices, which checks the new vectors."""
    _check(size, limits)
    n = size["variables"]
    q = finite_vector("q", vectors.get("q", 0.0), n, "variable")
    fields: dict[str, Any] = {"l": 0.0, "d": 0.0} | vectors | {"q": q}
    if rows := size.get("cone_rows"):
        fields["cones"] = {"M": zeros(rows, n), "sizes": [rows]}
    if rows := size.get("quadratic_rows"):
        starts, none = np.zeros(rows + 1, np.int64), np.zeros(0, np.int64)
        fields["quadratic_rows"] = QuadraticRows(
            starts, none, none, np.zeros(0), sp.csr_array((rows, n)), np.zeros(rows), None
        )
    return Problem(**fields, A=zeros(size["rows"], n), C=zeros(size["equalities"], n))


def _check(size: dict[str, int], limits: Limits) -> None:
    limits.check("max_variables", size["variables"], "variables")
    limits.check("max_rows", sum(size.get(key, 0) for key in ROW_COUNTS), "rows")


def _has_only(key: str, value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {key}


def _with_offsets(cones: Cones | None, b: Any) -> Cones:
    if cones is None:
        raise InputError("update.cones has only b, but the job has no cones: give M and sizes too.")
    label, size = "update.cones.b", cones.b.size
    return replace(cones, b=finite_vector(label, vector(label, b, size), size, "row of cones.M"))


def _with_limits(rows: QuadraticRows | None, entries: list[Any]) -> QuadraticRows:
    if rows is None or len(entries) != len(rows):
        raise InputError(
            f"update.quadratic_rows has only limits, for {len(entries)} row(s), but the job has "
            f"{len(rows or ())}. Give {{u}} or null for each stored row, or whole rows with Q."
        )
    u = rows.u.copy()
    for at, entry in enumerate(entries):
        if not json_text.is_absent(entry):
            label = f"update.quadratic_rows[{at}].u"
            u[at] = finite_vector(label, vector(label, entry["u"]), 1, "row")[0]
    return replace(rows, u=u)
