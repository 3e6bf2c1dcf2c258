"""Who is right, decided by the model's own objective and constraints at each point."""

import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from .model import Evaluation, Model, Point, dense

FEASIBLE = 1e-6
"""The largest violation that an answer may have."""

PROOF = 1e-8
"""The largest violation of a point that refutes an answer, so that it gains nothing by that."""

BESIDE = 1e-12
"""A cost may be taken this share of the way from a point to the inside of the atoms' domains."""

SAME_COST = 1e-5
"""Two costs are the same if they differ by less than this share of their terms."""

FAR = 1e4
"""A slight slope is looked for in a box this many times the size of a claimed optimum."""

_HONEST = "optimal_inaccurate", "user_limit", "numerical_error", "iteration_limit", "time_limit"


class Answer(NamedTuple):
    status: str
    claimed: float = np.nan
    """The cost that the solver reported."""
    found: Evaluation | None = None
    point: Point | None = None

    def __str__(self) -> str:
        if not self.found:
            return self.status
        cost, _, violation = self.found
        return (
            f"{self.status} with the cost {self.claimed:.9g}; "
            f"its point costs {cost:.9g} and has the violation {violation:.1e}"
        )


class Finding(NamedTuple):
    grade: str
    reason: str
    ours: Answer
    theirs: Answer

    def is_like(self, other: "Finding") -> bool:
        return (self.reason, self.theirs.status) == (other.reason, other.theirs.status)

    def __str__(self) -> str:
        return f"{self.reason}.\nours: {self.ours}\nClarabel: {self.theirs}"


def judge(model: Model, solver: Any) -> Finding:
    ours, theirs = _answer(model, solver, again=True), _answer(model, cp.CLARABEL)
    if ours.status.startswith(_HONEST):
        is_solved = not theirs.status.endswith("inaccurate") and not _fault(
            model, theirs, ours, cp.CLARABEL
        )
        by_whom = "us" if is_solved else "either solver"
        return Finding("missed", f"it was not solved by {by_whom}", ours, theirs)
    if fault := _fault(model, ours, theirs, solver):
        return Finding("false", fault, ours, theirs)
    return Finding("right", "nothing contradicts the answer", ours, theirs)


def _fault(model: Model, ours: Answer, theirs: Answer, solver: Any) -> str | None:
    """Why the first answer is false, if it is. The second stands unless a point refutes it."""
    points = [theirs.point]
    if ours.point and (theirs.status != cp.OPTIMAL or _is_outside(theirs)):
        # There is no point to beat yet. An unbounded model has a better one nearby too.
        points += [_answer(model.near(ours.point), peer).point for peer in (cp.CLARABEL, cp.ECOS)]
    known = [*map(model.evaluate, model.witnesses), *(_moved_inside(model, p) for p in points if p)]
    feasible = [point for point in known if point.violation <= PROOF]

    if ours.status == cp.INFEASIBLE:
        return "there is a feasible point" if feasible else None
    if ours.status == cp.UNBOUNDED:
        if theirs.status == cp.INFEASIBLE and not feasible:
            return "there is no feasible point"
        if theirs.status not in (cp.OPTIMAL, cp.UNBOUNDED) or _is_outside(theirs):
            theirs = _answer(model, cp.ECOS)
        if theirs.status != cp.OPTIMAL or not theirs.found or _is_outside(theirs):
            return None
        if far := _answer(model.near(theirs.point or {}, FAR), solver).point:
            feasible += [p for p in [_moved_inside(model, far)] if p.violation <= PROOF]
        refuted = any(_beats(model, point, theirs.found) for point in feasible)
        return None if refuted else "there is an optimum"
    if ours.status != cp.OPTIMAL or not ours.found:
        return "the model is convex and needs only our cones"
    if _is_outside(ours):
        return "the point is not feasible"
    if not np.isfinite([ours.claimed, ours.found.cost]).all():
        return "the cost is not finite"
    claimed = ours.found._replace(cost=ours.claimed)
    if _beats(model, claimed, ours.found) or _beats(model, ours.found, claimed):
        return "the reported cost is not that of the point"
    if any(_beats(model, point, ours.found) for point in feasible):
        return "a feasible point costs less"
    return None


def _moved_inside(model: Model, point: Point) -> Evaluation:
    """Move a point towards the one that the model was built around, until it is feasible."""
    inner = model.witnesses[0] if model.witnesses else point
    for share in 0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2:
        found = model.evaluate(_towards(inner, point, share))
        if found.violation <= PROOF:
            break
    return found


def _towards(inner: Point, point: Point, share: float) -> Point:
    return {id: x + share * (inner[id] - x) for id, x in point.items()}


def _is_outside(answer: Answer) -> bool:
    return answer.found is not None and answer.found.violation > FEASIBLE


def _beats(model: Model, one: Evaluation, other: Evaluation) -> bool:
    """The smaller size counts, so that a point cannot widen its allowance by being far away."""
    allowance = SAME_COST * (min(one.size, other.size) + model.cost_unit) + 1e-7
    return one.cost < other.cost - allowance


def _answer(model: Model, solver: Any, again: bool = False) -> Answer:
    """With `again`, a model that has parameters is first solved for other values of them."""
    problem = model.problem()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if again and problem.parameters():
            _solve_for_other_values(problem, solver)
        try:
            _solve(problem, solver)
        except cp.SolverError as error:
            return Answer(str(error))
        except BaseException as error:
            # ECOS refuses a matrix with no entries. Clarabel can panic on power cones, and CVXPY
            # cannot give it those of different sizes.
            is_known = type(error).__name__ in ("ValueError", "PanicException")
            if not (is_known and solver in (cp.ECOS, cp.CLARABEL)):
                raise
            return Answer(str(error))
        if problem.status not in cp.settings.SOLUTION_PRESENT:
            return Answer(problem.status)
        point = {variable.id: dense(variable.value) for variable in problem.variables()}
    claimed = problem.solution.opt_val * (-1 if model.maximize else 1)
    found = model.evaluate(point)
    if model.witnesses and found.cost > claimed:  # as where rounding leaves 1e-32/0 of a 0/0
        beside = model.evaluate(_towards(model.witnesses[0], point, BESIDE))
        if beside.cost < found.cost:
            found = beside._replace(violation=found.violation)
    return Answer(problem.status, claimed, found, point)


def _solve(problem: cp.Problem, solver: Any) -> None:
    for variable in problem.variables():
        variable.value = None  # CVXPY cannot compile cvar of a variable that has a value
    problem.solve(solver=solver)


def _solve_for_other_values(problem: cp.Problem, solver: Any) -> None:
    values = [(parameter, parameter.value) for parameter in problem.parameters()]
    for at, (parameter, value) in enumerate(values):
        parameter.value = value * (0.75, 1.25, 1.0)[at % 3]
    try:
        _solve(problem, solver)
    except cp.SolverError:
        pass  # only the second solve is graded
    finally:
        for parameter, value in values:
            parameter.value = value
