"""CVXPY's atoms and constraints that need exponential or power cones."""

import re

import cvxpy as cp
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore:The moved limits only"
)

x, X = cp.Variable(3, name="x"), cp.Variable((2, 3), name="X")
TILT = np.array([0.3, -0.2, 0.5])


def answer(problem, solver, **options):
    problem.solve(solver=solver, **options)
    duals = [dual.value for limit in problem.constraints for dual in limit.dual_variables]
    parts = [problem.value, *(variable.value for variable in problem.variables()), *duals]
    return np.concatenate([np.ravel(part) for part in parts])


def agrees_with_clarabel(problem, solver, **options):
    ours = answer(problem, solver, **options)
    assert problem.status == cp.OPTIMAL
    fresh = cp.Problem(problem.objective, problem.constraints)
    theirs = answer(fresh, cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, **options)
    assert ours[0] == pytest.approx(theirs[0], abs=1e-7, rel=1e-7)
    assert ours == pytest.approx(theirs, abs=2e-4, rel=2e-4)


@pytest.mark.parametrize(
    "atom",
    [
        *(cp.exp(x), cp.logistic(x), cp.log_sum_exp(x), cp.xexp(cp.pos(x)), -cp.log(x)),
        *(-cp.log1p(x), -cp.entr(x), cp.kl_div(x, 2), cp.rel_entr(x[1:], x[:2])),
        *(-cp.log_normcdf(x), cp.loggamma(x)),
        *(cp.power(x, power, approx=False) for power in (1.7, -0.4)),
        *(-cp.power(x, 0.3, approx=False), cp.pnorm(x, 2.5, approx=False)),
        -cp.geo_mean(x, [1, 2, 4], approx=False),
    ],
    ids=lambda atom: str(atom)[:24],
)
def test_an_atom_agrees_with_clarabel(solver, atom):
    cost = cp.sum(atom) + cp.sum_squares(x - TILT)
    agrees_with_clarabel(cp.Problem(cp.Minimize(cost), [cp.sum(x) == 2]), solver)


def test_cones_of_every_kind_and_shape_keep_their_duals(solver):
    Y, Z, W = (cp.Variable((2, 3)) for _ in range(3))
    grid = np.arange(1, 7).reshape(2, 3) / 7
    limits = [
        cp.PowCone3D(Y, Z, X + 3, grid),
        cp.SOC(np.ones(3), W),
        cp.ExpCone(X + 2, Y, Z),
        cp.PowConeND(Y, x, np.array([[0.2, 0.5, 0.7], [0.8, 0.5, 0.3]])),
    ]
    cost = sum(cp.sum_squares(V - k * grid) for k, V in enumerate((X, Y, Z, W)))
    agrees_with_clarabel(cp.Problem(cp.Minimize(cost + cp.sum_squares(x - 9)), limits), solver)


def test_new_parameters_give_the_fresh_answer(solver):
    slope, cap = cp.Parameter(3, value=TILT), cp.Parameter(value=1.0)
    limits = [cp.log_sum_exp(cp.multiply(slope, x)) <= cap, cp.pnorm(x, 3, approx=False) <= 4]
    problem = cp.Problem(cp.Maximize(cp.sum(x)), limits)
    for slope.value, cap.value in (TILT, 1.0), (TILT, 1.2), (2 * TILT, 1.2):
        agrees_with_clarabel(problem, solver)


def box(least_height=0.1):
    """The largest box with limits on its walls and floor."""
    h = cp.Variable(name="h", pos=True, bounds=[least_height, 100])
    w, d, walls = cp.Variable(pos=True), cp.Variable(pos=True), cp.Parameter(pos=True, value=100)
    limits = [(2 * (h * w + h * d) <= walls).set_label("walls"), w * d <= 10, w >= 1, d >= 1]
    return cp.Problem(cp.Maximize(h * w * d), limits), walls


def test_a_geometric_program_is_solved_for_each_parameter(solver):
    problem, walls = box()
    for walls.value in 100, 50:
        value = problem.solve(solver=solver, gp=True, enforce_dpp=True)
        assert value == pytest.approx(walls.value * 10**0.5 / 4)
        assert problem.constraints[0].dual_value == pytest.approx(1, abs=1e-5)


def test_a_geometric_programs_conflict_has_its_own_names_and_numbers(solver):
    problem, _ = box(least_height=50)
    problem.solve(solver=solver, gp=True)
    message = problem.solver_stats.extra_stats.message
    assert "walls" in message
    assert "the bound h ≥ 50 " in message


def test_a_geometric_programs_limit_moves_by_a_factor(solver):
    problem, _ = box(least_height=50)
    with pytest.warns(UserWarning, match="moves walls by a factor of 2[.]$"):
        problem.solve(solver=solver, gp=True, relax="sum", relax_weights={"walls": 0.1})


def test_the_cones_that_define_an_atom_do_not_move(solver):
    floor, growth = x[0] >= 2, (10 * cp.exp(x[0]) <= 10).set_label("growth")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [floor, growth])
    with pytest.warns(UserWarning, match="moves growth by"):
        problem.solve(solver=solver, relax="sum", relax_weights={floor: None})
    (move,) = problem.solver_stats.extra_stats.moves
    assert move.amount == pytest.approx(10 * np.exp(2) - 10)


@pytest.mark.parametrize(
    ("cost", "limits", "cause"),
    [
        (0, [(cp.exp(x[0]) <= 1).set_label("cap")], "floor and cap|cap and floor"),
        (0, [cp.ExpCone(x, np.ones(3), np.ones(3)).set_label("cap")], "cap"),
        (0, [cp.PowCone3D(1, 1, x[0], 0.3).set_label("mix")], "mix"),
        (0, [cp.PowConeND(np.ones(3), x[0], np.ones(3) / 3).set_label("mix")], "mix"),
        (-cp.log(1 - x[0]), [], r"the domain of log\(.* in the objective"),
    ],
)
def test_a_conflict_names_the_models_constraints(solver, cost, limits, cause):
    problem = cp.Problem(cp.Minimize(cost), [(x[0] >= 2).set_label("floor"), *limits])
    problem.solve(solver=solver)
    assert problem.status == cp.INFEASIBLE
    assert re.search(cause, problem.solver_stats.extra_stats.message)
