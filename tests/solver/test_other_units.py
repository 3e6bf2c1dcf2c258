"""The units that an attempt after a stall starts from."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Problem, Solver, solve
from solver.prepare.other_units import OtherUnits

NO_CONES = np.zeros(0, int)


def runaway(steps, cone=False):
    """x' = 3x + u from x = 1, with |u| ≤ 1. The best is to pull back fully, which is not enough."""
    C = np.hstack((np.eye(steps) - 3 * np.eye(steps, k=-1), -np.eye(steps)))
    limit = np.repeat([np.inf, 1], steps)
    problem = Problem(np.diag(np.repeat([2, 0], steps)), np.zeros(2 * steps), lb=-limit, ub=limit)
    if cone:  # the first input's limits again
        M = [np.zeros(2 * steps), np.eye(2 * steps)[steps]]
        problem = problem.replace(cones={"M": M, "b": [1, 0], "sizes": [2]})
    states = [Fraction(3**k + 1, 2) for k in range(1, steps + 1)]
    return problem.replace(C=C, d=3 * np.eye(steps)[0]), np.array(states, float)


@pytest.mark.parametrize("steps", [28, 40, 55])
@pytest.mark.parametrize("cone", [False, True])
def test_states_that_grow_by_up_to_1e26(steps, cone):
    problem, states = runaway(steps, cone)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.x[:steps] == pytest.approx(states, rel=1e-6)


def test_the_next_solve_is_in_the_usual_units_again():
    solver = Solver(runaway(40)[0])
    assert any("weighed" in (row.event or "") for row in solver.solve().trace)
    solver.update(d=0.1 * solver.problem.d)
    again, fresh = solver.solve(warm_start=False), solve(solver.problem)
    assert fresh.status == "optimal"
    assert np.array_equal(again.x, fresh.x)


def test_diagnostics_follow_a_change_of_units():
    result = solve(runaway(90)[0], diagnostics=True, max_iterations=100)
    restarted = next(row for row in result.trace if "weighed" in (row.event or ""))
    assert restarted.spectrum == "estimated"
    assert restarted.eigenvalue_max < 1e3


def test_evening_undoes_units_and_keeps_a_cones_rows_together():
    rng = np.random.default_rng(0)
    signs = sp.random_array((30, 20), density=0.4, rng=rng, format="csr").sign()
    rows = 10 ** np.append(rng.uniform(-6, 6, 25), np.repeat([3, -2], [3, 2]))
    A = sp.diags_array(rows) @ signs @ sp.diags_array(10 ** rng.uniform(-6, 6, 20))
    columns, rows = np.split(OtherUnits(A, np.array([3, 2])).evened(), [20])
    assert (sp.diags_array(rows) @ A @ sp.diags_array(columns)).data == pytest.approx(1, rel=1e-3)
    assert (len(set(rows[25:28])), len(set(rows[28:]))) == (1, 1)
    assert OtherUnits(signs, NO_CONES).evened() is None


@pytest.mark.filterwarnings("error")
def test_no_factor_overflows():
    units = OtherUnits(sp.csr_array(np.eye(6) + 1e-300 * np.eye(6, k=1))[:-1], NO_CONES)
    for factors in (units.evened(), units.weighed(np.array([1e300, 1, 1, 1, 1]))):
        assert factors.max() < 1e100


@pytest.mark.parametrize("dual", [0, 1e7, np.inf, np.nan])
def test_rows_are_not_weighed_by_ordinary_or_lost_duals(dual):
    assert OtherUnits(sp.csr_array(np.eye(2)), NO_CONES).weighed(np.array([1, dual])) is None
