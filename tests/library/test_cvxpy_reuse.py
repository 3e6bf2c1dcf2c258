"""Solving a CVXPY model again, copying it and its solver, and choosing the solver by name."""

import copy
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines

from implicit_qp import CvxpySolver, Solver, register_with_cvxpy
from tests.shared import ROOT


def pickled(value):
    return pickle.loads(pickle.dumps(value))


class Model:
    """Its parameters reach every vector and matrix."""

    def __init__(self):
        x, capped = cp.Variable(3), cp.Variable(bounds=[-5, cp.Parameter(value=1.0)])
        self.weight, self.tilt = cp.Parameter(3, nonneg=True), cp.Parameter(3)
        self.slope, self.total = cp.Parameter(3), cp.Parameter()
        cost = self.weight @ cp.square(x) + self.tilt @ x - capped
        limits = [self.slope @ x <= self.total, (self.slope + 2) @ x == self.total]
        self.problem = cp.Problem(cp.Minimize(cost), limits)
        self.draw(np.random.default_rng(0))

    def draw(self, rng):
        for parameter in self.problem.parameters():
            parameter.value = rng.uniform(0.5, 1, parameter.shape)

    def check(self, solver, **options):
        value = self.problem.solve(solver=solver, enforce_dpp=True, **options)
        fresh = cp.Problem(self.problem.objective, self.problem.constraints)
        assert value == pytest.approx(fresh.solve(solver=cp.CLARABEL), abs=1e-6)


class ConeModel(Model):
    """Its parameters reach a cone's matrix and its offsets."""

    def __init__(self):
        x, self.radius = cp.Variable(3), cp.Parameter()
        self.scale, self.tilt = cp.Parameter(3), cp.Parameter(3)
        ball = cp.SOC(self.radius, cp.multiply(self.scale, x))
        self.problem = cp.Problem(cp.Minimize(self.tilt @ x), [ball, x >= -4])
        self.draw(np.random.default_rng(0))


@pytest.fixture
def calls(monkeypatch):
    """The `Solver`s that are made, as "new", and the keys of each update."""
    seen = []

    class Watched(Solver):
        def __init__(self, *arguments):
            seen.append("new")
            super().__init__(*arguments)

        def update(self, **keys):
            seen.append(set(keys))
            super().update(**keys)

    monkeypatch.setattr("solver.interfaces.cvxpy.Solver", Watched)
    return seen


def test_each_change_of_a_cone_gives_the_fresh_answer(solver):
    model, rng = ConeModel(), np.random.default_rng(1)
    for parameter in 2 * model.problem.parameters():
        parameter.value = rng.uniform(0.5, 1, parameter.shape)
        model.check(solver)
    model.scale.value = np.array([0.0, 1, 1])
    model.check(solver)


def test_the_analysis_is_kept_when_a_cone_changes(calls):
    model = ConeModel()
    model.check(CvxpySolver())
    for parameter in model.radius, model.tilt, model.scale:
        parameter.value = 2 * parameter.value
        model.check(CvxpySolver())
    assert calls == ["new", {"cones"}, {"q"}, {"cones"}]


def test_squares_can_be_sent_as_a_cone(solver):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [x <= 1])
    assert problem.solve(solver=solver, use_quad_obj=False) == pytest.approx(2, abs=1e-6)
    assert problem.solver_stats.extra_stats.y_cones.size == 4


def test_each_change_of_parameters_gives_the_fresh_answer(solver):
    model, rng = Model(), np.random.default_rng(1)
    for _ in range(2):
        for parameter in model.problem.parameters():
            parameter.value = rng.uniform(0.5, 1, parameter.shape)
            model.check(solver)
    model.check(solver)
    model.weight.value = np.array([0.0, 1, 1])
    model.check(solver)


def test_the_analysis_is_kept_and_only_what_changed_is_updated(calls):
    model = Model()
    model.check(CvxpySolver())
    model.tilt.value = -model.tilt.value
    model.check(CvxpySolver())
    model.weight.value, model.total.value = np.array([0.0, 1, 2]), 0.25
    model.check(CvxpySolver(), warm_start=False)
    assert calls == ["new", {"q"}, {"Q", "u", "d"}]


def test_a_model_with_bounds_keeps_its_analysis_when_they_move(calls):
    cap = cp.Parameter(value=1.0)
    x = cp.Variable(2, nonneg=True, bounds=[-1, cap])
    problem = cp.Problem(cp.Maximize(x[0] - x[1]))
    for cap.value in 1.0, 3.0, 3.0:
        assert problem.solve(solver=CvxpySolver()) == pytest.approx(cap.value)
    assert calls == ["new", {"ub"}, set()]


def test_a_setting_lasts_for_one_call(solver):
    model = Model()
    with pytest.warns(UserWarning, match="may be inaccurate"):
        model.problem.solve(solver=solver, max_iterations=np.int64(1))
    model.check(solver)
    assert model.problem.status == cp.OPTIMAL


def test_a_refused_value_does_not_spoil_the_next_solve(solver):
    model = Model()
    model.check(solver)
    model.tilt.value, model.total.value = -model.tilt.value, np.inf
    with pytest.raises(cp.SolverError, match="infinite"):
        model.problem.solve(solver=solver)
    model.total.value = 0.5
    model.check(solver)


def test_warm_start_false_repeats_the_first_solve(solver):
    problem, starts = Model().problem, []
    for warm_start in True, True, False:
        problem.solve(solver=solver, warm_start=warm_start, verbose=True)
        starts.append(problem.solver_stats.extra_stats.trace[0].objective)
    assert starts[0] == starts[2] != starts[1]


def test_a_matrix_that_is_not_symmetric_means_its_quadratic_form(solver):
    x, M = cp.Variable(2), np.array([[2.0, 2], [0, 2]])
    cost = cp.QuadForm(x, cp.psd_wrap(M)) - cp.sum(x)
    cp.Problem(cp.Minimize(cost)).solve(solver=solver)
    assert x.value == pytest.approx(np.linalg.solve(M + M.T, np.ones(2)))


def test_a_parameter_may_scale_a_matrix_whose_pattern_is_not_symmetric(solver):
    x, weight, M = cp.Variable(2), cp.Parameter(nonneg=True), np.array([[2.0, 2], [0, 2]])
    problem = cp.Problem(cp.Minimize(weight * cp.QuadForm(x, cp.psd_wrap(M)) - cp.sum(x)))
    for weight.value in 1.0, 4.0:
        problem.solve(solver=solver, enforce_dpp=True)
        assert x.value == pytest.approx(np.linalg.solve(weight.value * (M + M.T), np.ones(2)))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])
def test_a_used_solver_can_be_copied_and_pickled(solver, duplicate):
    Model().check(solver)
    twin = duplicate(solver)
    assert twin is not solver
    assert (twin, hash(twin)) == (solver, hash(solver))
    Model().check(twin)


def test_a_solved_model_can_be_pickled_and_solved_again(solver):
    model = Model()
    model.check(solver)
    twin = pickled(model)
    twin.draw(np.random.default_rng(2))
    twin.check(solver)


def test_the_name_works_once_it_is_registered(monkeypatch):
    script = """
import pickle, sys
import cvxpy as cp, pytest, implicit_qp

x = cp.Variable()
problem = cp.Problem(cp.Minimize(cp.square(x - 2)))
with pytest.raises(cp.SolverError, match="not installed"):
    problem.solve(solver="IMPLICIT_QP")
name = pickle.load(sys.stdin.buffer)  # as a worker of joblib receives it
assert problem.solve(solver=name) == pytest.approx(0)
assert implicit_qp.register_with_cvxpy() == name == "IMPLICIT_QP"
assert cp.installed_solvers().count("IMPLICIT_QP") == 1
problem.solve(solver="IMPLICIT_QP")
assert (problem.solver_stats.solver_name, x.value) == ("IMPLICIT_QP", pytest.approx(2))
scale = cp.Variable(nonneg=True)
ratio = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), scale)), [x == 2, scale <= 8])
assert ratio.solve(solver="IMPLICIT_QP") == pytest.approx(0.5)
problem.solve()
assert problem.solver_stats.solver_name != "IMPLICIT_QP"
with pytest.raises(cp.SolverError, match="the variable k is integer"):
    cp.Problem(cp.Minimize(cp.Variable(integer=True, name="k"))).solve(solver="IMPLICIT_QP")
"""
    monkeypatch.setattr(defines, "SOLVER_MAP_QP", dict(defines.SOLVER_MAP_QP))
    name, command = pickle.dumps(register_with_cvxpy()), [sys.executable, "-c", script]
    run = subprocess.run(command, cwd=ROOT, input=name, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
