"""Each ending as a `Result`: its evidence in the user's terms, and one plain sentence."""

import numpy as np

from ..lowering.lowered import Lowered
from ..model.problem import Problem
from ..model.result import ConflictMember, Move, Result, Status
from ..native.jit import Floats

NAMED = 12
"""A message names at most this many members of a conflict."""

OPTIMAL = "Optimal, with the residuals checked on the original data"

ROUNDED_Q = (
    "Q is indefinite, but by no more than rounding of its entries explains; "
    "the problem was solved as a convex one."
)

SAMPLED_Q = (
    "Q is too costly to factorize, so its convexity was tested by Lanczos steps, which can miss a "
    "slightly negative eigenvalue; backend=direct tests it exactly."
)

ROUNDED_LIMITS = "A lower limit is above its upper limit by rounding; they were taken to be equal."

EXACT_TO_ROUNDING = (
    "The tolerance is finer than float64 can express for this problem. The point is exact to "
    "rounding, and its residuals are the true ones."
)

ADVICE = (
    "Try units that bring the data nearer to 1, no limit in place of a huge one, a looser eps_abs "
    "and eps_rel, or the default backend and precision."
)

RIGID = "relax cannot help: relax_weights lets none of these limits move."

ONCE_MOVED = (
    "The problem is infeasible as it stands, and unbounded once relax has moved its limits."
)

NO_LEAST_MOVE = "The least move of its limits was not found."

NO_BEST_OBJECTIVE = "The least move of the limits was found, but not the best point within it."

NO_MULTIPLIERS = (
    "The moved limits only touch a curved constraint, where exact duals need not exist. "
    "These are approximate, and the residuals are their true ones."
)

_NONE = np.zeros(0)


def short_of_optimal(result: Result, status: Status, opening: str) -> None:
    """Say how good the point is."""
    assert result.residuals
    primal, dual, gap = result.residuals.primal, result.residuals.dual, result.residuals.gap
    result.status, result.message = (
        status,
        (
            f"{opening}; the best point seen has primal residual {primal:.1e}, "
            f"dual residual {dual:.1e} and gap {gap:.1e}."
        ),
    )
    result.message += f" {ADVICE}" if status is Status.INACCURATE else ""
    result.warnings = [text for text in result.warnings if text is not EXACT_TO_ROUNDING]


def without_point(status: Status, opening: str) -> Result:
    status = Status.NUMERICAL_ERROR if status is Status.INACCURATE else status
    return Result(status, f"{opening}, and no point with finite residuals was found.")


def add_conic_duals(result: Result, lowered: Lowered, sense: float) -> None:
    """Replace the multipliers of the lowered cones by those of the user's constraints."""
    assert result.y_cones is not None
    duals = lowered.duals(sense * result.y_cones, result.x)
    result.y_cones, result.y_quadratic = (sense * part + 0.0 for part in duals)


def rounded_rows(problem: Problem, rows: list[int]) -> str:
    return (
        f"The Q of {_some_rows(problem, rows)} is indefinite, but by no more than rounding "
        "explains; its diagonal was raised to mend that."
    )


def rows_at_tips(problem: Problem, rows: list[int]) -> str:
    return (
        f"x is at the tip of the cone that {_some_rows(problem, rows)} states, where the row has "
        "no multiplier. The residuals are those of the cone; give it as a cone to get its dual."
    )


def _some_rows(problem: Problem, rows: list[int]) -> str:
    assert problem.quadratic_rows
    more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"quadratic row {_short(problem.quadratic_rows.name(rows[0]))}{more}"


def not_convex(problem: Problem, quadratic_row: int | None = None) -> Result:
    if problem.quadratic_rows and quadratic_row is not None:
        name = _short(problem.quadratic_rows.name(quadratic_row))
        cause = (
            f"the Q of quadratic row {name} is not positive semidefinite, and the row states no "
            "cone, as ‖u‖² ≤ t² does with a limit t ≥ 0, or ‖u‖² ≤ vw with v, w ≥ 0"
        )
    elif problem.maximize:
        cause = "maximising needs a negative semidefinite Q, and this one has a positive eigenvalue"
    else:
        cause = "Q is not positive semidefinite, having a clearly negative eigenvalue"
    return Result(Status.NOT_CONVEX, f"The problem is not convex: {cause}.")


def crossed(problem: Problem, activity: int) -> Result:
    """A lower limit above its upper one is its own proof; no signed multiplier expresses it."""
    lo, hi = np.append(problem.lb, problem.l)[activity], np.append(problem.ub, problem.u)[activity]
    conflict = [member_of(problem, activity, lower) for lower in (True, False)]
    message = (
        f"The problem is infeasible: the lower limit of {_short(conflict[0].name)} ({lo:.15g}) "
        f"is above its upper limit ({hi:.15g})."
    )
    return Result(Status.PRIMAL_INFEASIBLE, message, conflict=conflict, conflict_minimal=True)


def certificate(problem: Problem, lowered: Lowered | None, w: Floats) -> dict[str, Floats] | None:
    """None if it involves a row that states a cone, whose dual is no multiplier of that row."""
    z, y, y_eq, y_cones, y_quadratic = _split(problem, lowered, w + 0.0)
    if lowered is None:
        return {"y": y, "y_eq": y_eq, "z": z}
    if lowered.limits_that_choose(y_quadratic):
        return None
    return {"y": y, "y_eq": y_eq, "z": z, "y_cones": y_cones, "y_quadratic": y_quadratic}


def infeasible(problem: Problem, lowered: Lowered | None, w: Floats, minimal: bool) -> Result:
    """With the conflict that w shows."""
    z, y, y_eq, y_cones, y_quadratic = _split(problem, lowered, w)
    conflict = []
    if cones := problem.cones:
        pressed = np.flatnonzero(np.logical_or.reduceat(y_cones != 0, cones.starts[:-1]))
        conflict += [ConflictMember("cone", c, cones.name(c), "lower") for c in pressed.tolist()]
    if rows := problem.quadratic_rows:
        pressed = np.flatnonzero(y_quadratic)
        conflict += [
            ConflictMember("quadratic", k, rows.name(k), "upper") for k in pressed.tolist()
        ]
    involved = [*(z.size + np.flatnonzero(np.append(y, y_eq))), *np.flatnonzero(z)]
    conflict += [member_of(problem, int(activity), w[activity] > 0) for activity in involved]
    halves = lowered.limits_that_choose(y_quadratic) if lowered else []
    conflict += [m for half in halves if (m := member_of(problem, *half)) not in conflict]
    phrases = [_phrase(problem, member) for member in conflict[:NAMED]]
    if len(conflict) > NAMED:
        phrases.append(f"{len(conflict) - NAMED} more")
    if len(phrases) == 1:
        cause = f"{phrases[0]} can never hold"
    else:
        cause = f"{', '.join(phrases[:-1])} and {phrases[-1]} cannot all hold"
    return Result(
        Status.PRIMAL_INFEASIBLE,
        f"The problem is infeasible: {cause}.",
        conflict=conflict,
        conflict_minimal=minimal and not halves,
    )


def relaxed(moves: list[Move]) -> str:
    phrases = [f"{move.kind} {_short(move.name)} by {move.amount:.6g}" for move in moves[:NAMED]]
    more = f", and {len(moves) - NAMED} more" if len(moves) > NAMED else ""
    return (
        f"The problem is infeasible. This is its optimum after moving {', '.join(phrases)}{more}."
    )


def unbounded(problem: Problem, ray: Floats) -> Result:
    leading = int(np.abs(ray).argmax())
    moves = "rises" if problem.maximize else "falls"
    pushes = "raises" if ray[leading] > 0 else "lowers"
    message = (
        f"The problem is unbounded: the objective {moves} without limit along certificate.x, "
        f"which mostly {pushes} {_short(problem.variable_name(leading))}."
    )
    return Result(Status.DUAL_INFEASIBLE, message, certificate={"x": ray})


def _split(problem: Problem, lowered: Lowered | None, w: Floats) -> tuple[Floats, ...]:
    """(z, y, y_eq, y_cones, y_quadratic)"""
    n, end = problem.q.size, problem.q.size + problem.l.size
    if lowered is None:
        return w[:n], w[n:end], w[end:], _NONE, _NONE
    linear = end + problem.d.size
    return w[:n], w[n:end], w[end:linear], *lowered.duals(w[linear:], None)


def member_of(problem: Problem, activity: int, lower: bool) -> ConflictMember:
    row = activity - problem.q.size
    if row >= problem.l.size:
        return ConflictMember("equality", row - problem.l.size, problem.row_name(row), "both")
    if row >= 0:
        return ConflictMember("row", row, problem.row_name(row), "lower" if lower else "upper")
    name = problem.variable_name(activity)
    return ConflictMember("bound", activity, name, "lower" if lower else "upper")


def _phrase(problem: Problem, member: ConflictMember) -> str:
    name, at = _short(member.name), member.index
    if member.kind == "cone":
        return f"cone {name}"
    if member.kind == "quadratic" and problem.quadratic_rows:
        return f"quadratic row {name} ≤ {problem.quadratic_rows.u[at]:.12g}"
    if member.kind == "equality":
        return f"row {name} = {problem.d[at]:.12g}"
    lo, hi = (problem.l, problem.u) if member.kind == "row" else (problem.lb, problem.ub)
    relation = "=" if lo[at] == hi[at] else "≥" if member.side == "lower" else "≤"
    return f"{member.kind} {name} {relation} {(lo if member.side == 'lower' else hi)[at]:.12g}"


def _short(name: str) -> str:
    return name if len(name) <= 80 else name[:80] + "…"
