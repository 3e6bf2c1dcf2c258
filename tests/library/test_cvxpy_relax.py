"""`relax` moves a CVXPY model's own constraints, and names them."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore:The moved limits only", "ignore:relax cannot help"
)

x = cp.Variable(2, name="x")
floor, cap = (x[0] >= 3).set_label("floor"), (x[0] <= 1).set_label("cap")


def moves(problem, solver, relax="sum", **options):
    with pytest.warns(UserWarning, match="The problem is infeasible. Its nearest answer moves"):
        problem.solve(solver=solver, relax=relax, **options)
    assert problem.status == cp.OPTIMAL_INACCURATE
    assert problem.solver_stats.extra_stats.status == "relaxed"
    return {move.name: move.amount for move in problem.solver_stats.extra_stats.moves}


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def least_squares(*limits):
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), list(limits))


def test_a_relaxed_answer_has_values_duals_and_a_message(solver):
    level = (x[1] == 2).set_label("level")
    problem = least_squares(floor, cap, level)
    assert moves(problem, solver, relax_weights={floor: 2}) == near({"cap": 2})
    assert (*x.value, problem.value) == near((3, 2, 13))
    assert (floor.dual_value - cap.dual_value, level.dual_value) == near((6, -4))
    assert problem.solver_stats.extra_stats.message.endswith("moves cap by 2.")


def test_a_feasible_model_is_solved_as_ever(solver):
    problem = least_squares(floor)
    assert problem.solve(solver=solver, relax="sum") == near(9)
    assert problem.status == cp.OPTIMAL


def test_weights_may_go_by_label_and_change_between_solves(solver):
    problem = least_squares(floor, cap)
    assert moves(problem, solver, "squares") == near({"floor": 1, "cap": 1})
    for weights, expected in [
        ({"floor": 3}, {"floor": 0.5, "cap": 1.5}),
        ({cap: np.inf}, {"floor": 2}),
        ({floor: None}, {"cap": 2}),
    ]:
        assert moves(problem, solver, "squares", relax_weights=weights) == near(expected)
    problem.solve(solver=solver)
    assert problem.status == cp.INFEASIBLE


def test_each_entry_of_a_matrix_may_have_its_own_weight(solver):
    X = cp.Variable((2, 3))
    limits = [(X >= 1).set_label("low"), (X <= 0).set_label("high")]
    weights = {"low": [[2, 0.5, 2], [2, 2, 2]]}
    moved = moves(cp.Problem(cp.Minimize(0), limits), solver, relax_weights=weights)
    assert [name for name in moved if name.startswith("low")] == ["low at [0, 1]"]
    assert X.value == near(np.array([[1, 0, 1], [1, 1, 1]]))


@pytest.mark.parametrize(
    ("limit", "amount"),
    [
        (10 * cp.abs(x[0]) <= 10, 20),
        (10 * cp.norm1(x) <= 10, 20),
        (cp.sum_squares(x) <= 1, 8),
        (10 * cp.norm2(x) <= 10, 20),
        (cp.SOC(cp.Constant(1), x), 2),
        (cp.NonNeg(1 - x[0]), 2),
        (x[0] == 1, 2),
    ],
    ids=str,
)
def test_the_amount_is_that_of_the_constraint_as_written(solver, limit, amount):
    problem = least_squares(floor, limit.set_label("own"))
    assert moves(problem, solver, relax_weights={floor: np.inf}) == near({"own": amount})


def test_an_equality_says_which_way_it_moved(solver):
    problem = least_squares(floor, cap := (x[1] <= -1), (x == 0).set_label("rest"))
    moves(problem, solver, relax_weights={floor: None, cap: None})
    message = problem.solver_stats.extra_stats.message
    assert "rest at [0] up by 3" in message
    assert "rest at [1] down by 1" in message


@pytest.mark.filterwarnings("ignore:invalid value")  # CVXPY takes a power of −1e-12
def test_attributes_domains_and_indicators_do_not_move(solver):
    y = cp.Variable(3, bounds=[[2, -9, -9], 9])
    cost = indicator([y[1] >= 1]) + cp.power(y[2], 1.5)
    problem = cp.Problem(cp.Minimize(cost), [(10 * y <= -10).set_label("low")])
    expected = {"low at [0]": 30, "low at [1]": 20, "low at [2]": 10}
    assert moves(problem, solver) == near(expected)


def test_constraints_that_may_not_move_can_still_conflict(solver):
    problem = least_squares(floor, cap, x[1] >= 1, x[1] <= 0)
    problem.solve(solver=solver, relax="sum", relax_weights={floor: None, cap: None})
    assert problem.status == cp.INFEASIBLE
    assert "floor and cap cannot all hold" in problem.solver_stats.extra_stats.message


def test_a_controller_goes_in_and_out_of_feasibility(solver):
    least = cp.Parameter(value=0.5)
    problem = least_squares((x[0] >= least).set_label("floor"), cap)
    for least.value in 2.0, 4.0:
        moved = moves(problem, solver, relax_weights={cap: 5})
        assert moved == near({"floor": least.value - 1})
    least.value = 0.5
    assert problem.solve(solver=solver, relax="sum", relax_weights={cap: 5}) == near(0.25)


z = cp.Variable(complex=True)
turned = (z == 1j).set_label("turned")


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 2], "must map constraints"),
        ({"flor": 1}, "'flor', which is neither"),
        ({x[0] >= 3: 1}, "neither one of problem.constraints"),
        ({floor: 0}, "for floor: it must be positive"),
        ({floor: np.nan}, "for floor: it must be positive"),
        ({floor: [1, 2]}, r"for floor: .* shape \(\)"),
        ({floor: "heavy"}, "for floor: it must be one number"),
        ({turned: 1}, "for turned: this kind of constraint cannot move"),
    ],
)
def test_a_bad_weight_is_refused(solver, weights, cause):
    with pytest.raises(cp.SolverError, match=cause):
        least_squares(floor, cap, turned).solve(solver=solver, relax="sum", relax_weights=weights)
