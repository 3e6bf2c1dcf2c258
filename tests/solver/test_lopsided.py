"""Cones whose two sides are far apart in size, as modelling tools write squares and reciprocals."""

import numpy as np
import pytest
import scipy.sparse as sp

from checks import cases
from solver import Problem, Solver, solve, solve_batch

EVENED = "restart with the cones evened out"


def reciprocal(cap, order=(0, 1, 2), idle=0, **limits):
    """The least cap·t with x·t ≥ 1 and x ≤ cap, which is 1. Idle variables make it sparse."""
    M = np.pad([[1, 1], [1, -1], [0, 0]], ((0, 0), (0, idle)))[list(order)]
    cones = {"M": sp.csc_array(M), "b": np.array([0, 0, 2])[list(order)], "sizes": [3]}
    Q = sp.diags_array(np.r_[0, 0, np.ones(idle)])
    ub = np.r_[cap, np.full(1 + idle, np.inf)]
    return Problem(Q, np.r_[0, cap, np.zeros(idle)], ub=ub, cones=cones, **limits)


@pytest.mark.parametrize("cap", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
@pytest.mark.parametrize("idle", [0, 80])
@pytest.mark.parametrize("lb", [-np.inf, 0])
def test_a_reciprocal(cap, order, idle, lb):
    result = solve(reciprocal(cap, order, idle, lb=lb))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("settings", [{"backend": "minres"}, {"diagnostics": True}, {"sigma": 0.3}])
def test_other_settings(settings):
    assert solve(reciprocal(1e9), **settings).objective == pytest.approx(1, rel=1e-6)


def test_the_duals_and_residuals_are_those_of_the_cone_as_it_was_written():
    problem = reciprocal(1e9)
    result = solve(problem)
    assert EVENED in [row.event for row in result.trace]
    assert result.y_cones == pytest.approx([5e8, -5e8, -1], rel=1e-6)
    M, y = problem.cones.M.toarray(), result.y_cones.astype(np.longdouble)
    left = np.abs(problem.q - M.T @ y - result.z).max()
    assert result.residuals.dual == pytest.approx(float(left), rel=1e-2, abs=1e-10)


def test_the_next_solve_and_the_next_member_begin_with_the_cone_as_it_was_written():
    solver, mild = Solver(reciprocal(1e9)), reciprocal(2)
    assert EVENED in [row.event for row in solver.solve().trace]
    solver.update(q=mild.q, ub=mild.ub)
    assert np.array_equal(solver.solve(warm_start=False).y_cones, solve(mild).y_cones)
    problems = [mild, reciprocal(1e9), mild] * 3
    updates = {key: [getattr(problem, key) for problem in problems] for key in ("q", "ub")}
    for problem, member in zip(problems, solve_batch(mild, updates, threads=2), strict=True):
        assert np.array_equal(member.y_cones, solve(problem).y_cones)


@pytest.mark.parametrize("floor", [1e-3, 1e4, 1e8])
def test_a_parabola_far_from_1(floor):
    row = {"Q": [[2, 0], [0, 0]], "q": [0, -1], "u": 0}
    result = solve(Problem(q=[0, 1], lb=[floor, -np.inf], quadratic_rows=[row]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(floor**2, rel=1e-6)
    assert result.y_quadratic == pytest.approx([-1], rel=1e-6)


def test_a_root_with_no_cap_is_never_optimal():
    root = {"M": [[1, 0], [1, 0], [0, 2]], "b": [1, -1, 0], "sizes": [3]}
    result = solve(Problem(q=[0, -1], cones=root))
    assert result.status == "inaccurate" and "may be unbounded" in result.message


@pytest.mark.parametrize(
    ("generator", "seed"),
    [
        *(("far_quadratic_rows", seed) for seed in (241076200382, 241076202573, 241076204653)),
        *(("quadratic_rows", seed) for seed in (241076201939, 296942696769)),
    ],
)
def test_a_cone_that_is_violated_by_little_does_not_let_x_go_far(generator, seed):
    assert cases.check(generator, seed)[0] == "right"


def test_a_parabola_behind_equalities_is_not_left_along_a_ray_of_rounding():
    """An error of 7e-14 in the equalities would open the cone to a ray with a clear slope."""
    C = [[-20478.8125, 61436.375, 1, 0, 0], [-20478.8125, 61436.375, 0, 1, 0], [-2, 6, 0, 0, 1]]
    limits = {"A": [[1, -1, 0, 0, 0]], "u": [7167.59375], "C": C}
    limits["d"] = [-377451199.8125, -377451201.8125, -26623.25]
    cones = {"M": np.eye(5)[2:], "sizes": [3]}
    result = solve(Problem(q=[0.125, -0.25, 0, 0, 0], cones=cones, **limits))
    assert result.status == "inaccurate" or result.objective == pytest.approx(1919.90625, rel=1e-3)
