"""The values of the limits in a conflict, which a result names but does not state."""

from typing import Any

from app.dashboard.summaries.stored import Stored


def limits(job: Stored) -> dict[str, Any]:
    """The two limits of each member, or its kind of cone, in the members' order."""
    places = [job.table.place(member, job.problem.l.size) for member in job.conflict]
    return {
        "lower": [section.lower[index] for section, index in places],
        "upper": [section.upper[index] for section, index in places],
        "cone_kind": [section.cone_kind(index) for section, index in places],
    }
