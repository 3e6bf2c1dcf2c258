"""Quadratic rows that state a cone are solved as that cone."""

import numpy as np
import pytest

from solver import Problem, Solver, solve, solve_batch

INF = np.inf
NORM = {"Q": np.diag([2.0, 2.0, -2.0]), "u": 0, "name": "norm"}
ROTATED = {"Q": [[2, 0, 0], [0, 0, -1], [0, -1, 0]], "u": 0, "name": "rotated"}


def disc(**limits):
    """The most of 3x + 4y with x² + y² ≤ t²."""
    return Problem(q=[-3, -4, 0], quadratic_rows=[NORM], **limits)


def stationarity(problem, result):
    pushes = zip(result.y_quadratic, problem.quadratic_rows, strict=True)
    forces = sum(y * (row.Q @ result.x + row.q) for y, row in pushes)
    return problem.Q @ result.x + problem.q - problem.A.T @ result.y - forces - result.z


@pytest.mark.parametrize(
    ("limits", "t"),
    [
        ({"lb": [-INF, -INF, 0], "ub": [INF, INF, 2]}, 2),
        ({"lb": [-INF, -INF, -2], "ub": [INF, INF, 0]}, -2),
        ({"A": [[0, 0, -3]], "l": [-6], "u": [0]}, 2),
        ({"lb": [-INF, -INF, 2], "ub": [INF, INF, 2]}, 2),
    ],
    ids=["positive", "negative", "by a row", "fixed"],
)
def test_a_limit_on_t_chooses_the_cone(limits, t):
    problem = disc(**limits)
    result = solve(problem)
    assert result.status == "optimal" and not result.warnings
    assert result.x == pytest.approx([1.2, 1.6, t], abs=1e-9)
    assert result.y_quadratic == pytest.approx([-1.25], abs=1e-9)
    assert stationarity(problem, result) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("cap", [4, 4e14])
def test_a_rotated_cone(sign, cap):
    lb, ub = np.sort([[0, 0], [sign * cap, sign]], axis=0)
    result = solve(Problem(q=[-1, 0, 0], lb=[-INF, *lb], ub=[INF, *ub], quadratic_rows=[ROTATED]))
    assert result.status == "optimal"
    assert result.x == pytest.approx([cap**0.5, sign * cap, sign], rel=1e-7)


def test_a_hyperbola_needs_only_one_factor_kept_from_zero():
    at_least_4 = {"Q": [[0, -1], [-1, 0]], "u": -4}
    result = solve(Problem(q=[1, 4], lb=[0.1, -INF], quadratic_rows=[at_least_4]))
    assert result.x == pytest.approx([4, 1], abs=1e-8)


def test_the_squares_may_be_any_convex_form_and_other_rows_keep_their_places():
    Q = [[4, 2, 0], [2, 4, 0], [0, 0, -2]]
    rows = [{"Q": 2 * np.eye(3), "u": 100}, {"Q": Q, "u": 0}, {"Q": np.diag([0, 0, 2]), "u": 6}]
    problem = Problem(q=[-1, -1, 0], lb=[-INF, -INF, 0], quadratic_rows=rows)
    result = solve(problem)
    assert result.x == pytest.approx([1, 1, 6**0.5], abs=1e-8)
    assert result.y_quadratic == pytest.approx([0, -1 / 6, -1 / 6], abs=1e-8)
    assert solve(problem, warm_start=result).iterations <= 1


@pytest.mark.parametrize(
    ("row", "lb"),
    [
        (NORM, [0, 0, -1]),
        (NORM | {"u": 1}, 0),
        (NORM | {"Q": np.diag([2, -2, -2])}, 0),
        (NORM | {"Q": [[2, 3, 0], [3, 2, 0], [0, 0, -2]]}, 0),
        (ROTATED, [0, 0, -INF]),
        (ROTATED | {"Q": [[2, 0, 0], [0, 0, 1], [0, 1, 0]]}, 0),
        (ROTATED | {"Q": [[2, 1, 0], [1, 0, 0], [0, 0, 0]]}, 0),
    ],
)
def test_a_row_that_only_looks_like_one_is_not_convex(row, lb):
    result = solve(Problem(q=[1, 1, 1], lb=lb, ub=5, quadratic_rows=[row]))
    assert result.status == "not_convex" and row["name"] in result.message


def test_new_limits_choose_again():
    solver = Solver(disc(lb=[-INF, -INF, 0], ub=[INF, INF, 1]))
    assert solver.solve().objective == pytest.approx(-5)
    solver.update(lb=[-INF, -INF, -2], ub=[INF, INF, 0])
    assert solver.solve().objective == pytest.approx(-10)
    solver.update(ub=[INF, INF, 1])
    assert solver.solve().status == "not_convex"
    members = {"lb": [[-9, -9, 0], [-9, -9, -1], [-9, -9, -2]], "ub": [[9, 9, 1]] * 2 + [[9, 9, 0]]}
    results = solve_batch(solver.problem, updates=members)
    assert [result.status for result in results] == ["optimal", "not_convex", "optimal"]
    assert [results[0].objective, results[2].objective] == pytest.approx([-5, -10])


def test_at_the_tip_the_row_has_no_multiplier_and_says_so():
    result = solve(disc(lb=[-INF, -INF, 0]).replace(q=[-3, -4, 6]))
    assert result.status == "optimal" and result.x == pytest.approx(0, abs=1e-9)
    assert "tip of the cone that quadratic row norm states" in result.warnings[0]


def test_a_conflict_has_the_limit_that_makes_the_row_a_cone():
    result = solve(disc(lb=[2, -INF, 0], ub=[INF, INF, 1]))
    assert result.status == "primal_infeasible" and result.certificate is None
    members = {(member.name, member.side) for member in result.conflict}
    assert members >= {("norm", "upper"), ("x[0]", "lower"), ("x[2]", "upper"), ("x[2]", "lower")}


def test_a_ray_lies_in_the_cone():
    result = solve(disc(lb=[-INF, -INF, 0]))
    *u, t = result.certificate["x"]
    assert result.status == "dual_infeasible" and np.hypot(*u) <= t * (1 + 1e-12)


def test_a_conflict_that_needs_no_stated_cone_has_a_certificate():
    for lowest in 2, 5, 9:
        cone = {"Q": np.diag([2.0, -2.0]), "u": 0}
        keys = {"A": [[1, 1], [1, 1]], "l": [lowest, None], "u": [None, -1], "lb": [None, 0]}
        result = solve(Problem(q=[1, 1], quadratic_rows=[cone], **keys))
        has_cone = any(member.kind == "quadratic" for member in result.conflict)
        assert result.status == "primal_infeasible" and (result.certificate is None) == has_cone
