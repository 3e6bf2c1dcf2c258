"""The limits that `relax` moved, each with its value before and after."""

from typing import Any

from app.dashboard.summaries.stored import Stored

_LISTED = 1000


def moves(job: Stored) -> dict[str, Any]:
    """The largest moves, the largest first."""
    largest = sorted(job.moves, key=lambda move: -move["amount"])[:_LISTED]
    return {"total": len(job.moves), "largest": [move | _limits(job, move) for move in largest]}


def _limits(job: Stored, move: dict[str, Any]) -> dict[str, Any]:
    section, index = job.table.place(move, job.problem.l.size)
    lower, upper, side = section.lower[index], section.upper[index], move["side"]
    rises = section.value[index] > upper if side == "both" else side == "upper"
    before = upper if rises else lower
    after = before + move["amount"] if rises else before - move["amount"]
    relation = "=" if lower == upper else "≤" if rises else "≥"
    kind = section.cone_kind(index)
    return {"relation": relation, "before": before, "after": after, "cone_kind": kind}
