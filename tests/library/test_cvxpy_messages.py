"""Refusals and verdicts speak of the user's CVXPY model."""

import re

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from cvxpy.transforms.partial_optimize import partial_optimize

x, X = cp.Variable(3, name="x"), cp.Variable((2, 3), name="X")
boxed = cp.Variable(2, name="boxed", bounds=[2, 3])
long, short = cp.Variable(2, name="long", nonneg=True), cp.Variable(name="short", nonpos=True)
mirrored = cp.Variable((2, 2), name="mirrored", symmetric=True, bounds=[0, 1])
diagonal = cp.Variable((2, 2), name="diagonal", diag=True, nonneg=True)
t = cp.Variable(name="t")


def least(cost, *limits):
    return partial_optimize(cp.Problem(cp.Minimize(cost), list(limits)), [t])


def verdict(solver, limits, cost=0):
    problem = cp.Problem(cp.Minimize(cost), limits)
    problem.solve(solver=solver)
    return problem.solver_stats.extra_stats


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        (
            [x <= 5, (cp.sum(x) == 1).set_label("budget"), (x >= 0.6).set_label("floor")],
            ["floor at [0]", "floor at [1]", "floor at [2]", "budget"],
        ),
        (
            [X >= 0, x == 1, X[1, 2] <= -1],
            ["constraints[0] (0.0 <= X) at [1, 2]", "constraints[2] (X[1, 2] <= -1.0)"],
        ),
        (
            [cp.abs(x) <= 1, x[1] >= 2],
            ["constraints[0] (abs(x) <= 1.0) at [1]", "constraints[1] (2.0 <= x[1])"],
        ),
        ([x == 0, (boxed[1] <= 1).set_label("cap")], ["cap", "boxed[1]"]),
        ([(cp.abs(boxed[0]) <= 1).set_label("near")], ["near", "boxed[0]"]),
        ([x == 0, (cp.norm2(long + np.array([2, 0])) <= 1).set_label("ball")], ["ball", "long[0]"]),
        ([(cp.pos(1 - short) <= 0.5).set_label("hinge")], ["hinge", "short"]),
        ([(mirrored[0, 1] <= -1).set_label("corner")], ["corner", "mirrored"]),
        ([(cp.trace(diagonal) <= -1).set_label("trace")], ["trace", "diagonal", "diagonal"]),
        ([(cp.norm2(x) <= 1).set_label("ball"), (x[1] >= 2).set_label("far")], ["ball", "far"]),
        (
            [(cp.sum_squares(x) <= 1).set_label("risk"), X >= 0, (x[1] == 2).set_label("far")],
            ["risk", "far"],
        ),
        (
            [
                cp.SOC(x[0], x[1:]),
                (X[1, 2] >= 2).set_label("far"),
                cp.SOC(np.ones(3), X).set_label("tilt"),
            ],
            ["tilt at [2]", "far"],
        ),
        (
            [(X[1, 2] >= 2).set_label("far"), cp.SOC(np.ones(2), X, axis=1).set_label("tilt")],
            ["tilt at [1]", "far"],
        ),
    ],
)
def test_a_conflict_names_the_models_constraints(solver, limits, names):
    result = verdict(solver, limits)
    assert [member["name"] for member in result.to_dict()["conflict"]] == names
    assert names[0].split(" at ")[0] in result.message


def test_the_message_counts_a_constraints_entries_and_gives_a_bounds_value(solver):
    limits = [(x >= 0).set_label("long"), (cp.sum(x) + boxed[0] == 1).set_label("budget")]
    assert verdict(solver, limits).message == (
        "The problem is infeasible: long at 3 entries, budget and the bound boxed[0] ≥ 2 "
        "cannot all hold."
    )


def test_a_bound_that_is_a_parameter_is_named_with_its_present_value(solver):
    least = cp.Parameter(value=0.0)
    stock = cp.Variable(2, name="stock", bounds=[least, 9])
    problem = cp.Problem(cp.Minimize(cp.sum(stock)), [(stock[1] <= 1).set_label("cap")])
    assert problem.solve(solver=solver) == pytest.approx(0, abs=1e-7)
    least.value = 2.5
    problem.solve(solver=solver)
    result = problem.solver_stats.extra_stats
    assert "cap and the bound stock[1] ≥ 2.5 cannot all hold" in result.message
    assert (result.conflict[1].kind, result.conflict[1].side) == ("bound", "lower")


def test_the_domain_of_an_atom_of_a_bounded_variable_is_named(solver):
    message = verdict(solver, [], cost=-cp.sqrt(short - 1)).message
    assert re.search(
        r"the domain of Power.*short.* in the objective and the bound short ≤ 0", message
    )


def test_a_variable_with_an_attribute_is_named_when_it_runs_away(solver):
    assert verdict(solver, [], cost=long[0] - long[1]).message.endswith("as long[1] rises.")


def test_a_domain_inside_a_partial_optimum_is_named(solver):
    result = verdict(solver, [x == -1], cost=x[1] + least(-cp.sqrt(t), t <= x[0]))
    assert "the domain of Power" in result.message


def test_a_constraint_inside_the_objective_stays_in_the_conflict(solver):
    result = verdict(solver, [x[0] >= 2], cost=cp.transforms.indicator([cp.abs(x[0]) <= 1]))
    assert len(result.conflict) == 2


def test_an_atoms_domain_is_named_when_it_is_in_the_conflict(solver):
    limits = [(x[0] <= -1).set_label("short"), cp.norm2(x) <= 9]
    message = verdict(solver, limits, cost=-cp.sqrt(x[0]) + cp.inv_pos(X[0, 0])).message
    assert re.search(
        r": the domain of Power\w*\(x\[0\], 0.5\) in the objective and short can", message
    )


def test_names_hold_when_a_compiled_model_turns_infeasible(solver):
    floor = cp.Parameter(value=0.0)
    limits = [(x[0] >= floor).set_label("floor"), (x[0] <= 1).set_label("cap")]
    problem = cp.Problem(cp.Maximize(-cp.sum_squares(x)), limits)
    problem.solve(solver=solver)
    verdict(solver, [x >= 1, x <= 0])
    floor.value = 2.0
    problem.solve(solver=solver)
    assert "floor and cap cannot all hold" in problem.solver_stats.extra_stats.message


def test_an_unbounded_model_is_told_which_variable_runs_away(solver):
    result = verdict(solver, [x == 0], cost=cp.sum_squares(X[0]) + cp.abs(X[1, 0]) - X[1, 2])
    assert result.message.endswith("as X[1, 2] rises.")


@pytest.mark.parametrize(
    ("cost", "limits", "cause"),
    [
        (cp.sum(cp.exp(x)), [cp.sigma_max(X) <= 1], r": sigma_max\(X\) in constraints\[0\]"),
        (0, [cp.ExpCone(*x), (X[:, :2] >> 0).set_label("tilt")], ": tilt needs a semidefinite"),
        (cp.sigma_max(X), [], r"sigma_max\(X\) in the objective needs a semidefinite cone"),
        (cp.trace(cp.Variable((2, 2), PSD=True, name="S")), [], "the variable S is PSD"),
        (cp.perspective(cp.square(x[0]), cp.Variable(nonneg=True)), [], "perspective.* needs a s"),
        (cp.transforms.indicator([X[:, :2] >> 0]), [], "the objective needs a semidefinite"),
        (cp.sum_squares(x - 1.5), [cp.FiniteSet(x, [1, 2])], "FiniteSet needs integer"),
        (cp.Variable(name="on", boolean=True), [], "the variable on is boolean"),
        (0, [cp.Variable(2, name="k", integer=[(0,)]) >= 0], "the variable k is integer"),
        (least(cp.sigma_max(X) + cp.abs(t)), [], r"sigma_max\(X\) in the objective needs a semi"),
        (0, [least(t, cp.sigma_max(X) <= t) <= 1], r"sigma_max\(X\) in constraints\[0\]"),
        (cp.quad_form(x, cp.psd_wrap(np.diag([1.0, -1, 1]))), [cp.abs(x) <= 1], "not_convex"),
        (0, [x == np.inf], "infinite"),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning")  # from inside FiniteSet
def test_a_model_that_is_not_ours_is_told_the_cause(solver, cost, limits, cause, monkeypatch):
    monkeypatch.delitem(defines.SOLVER_MAP_QP, "IMPLICIT_QP", raising=False)  # of another test
    with pytest.raises(cp.SolverError, match=cause):
        verdict(solver, limits, cost)
