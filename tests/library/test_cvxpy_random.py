"""Random CVXPY models, and whether their check tells a false answer from a right one."""

import cvxpy as cp
import numpy as np
import pytest

from checks.cvxpy_models import check
from checks.cvxpy_models.judge import judge
from checks.cvxpy_models.model import Model
from implicit_qp import CvxpySolver, Status


@pytest.mark.parametrize("seed", range(40, 90))
def test_a_random_model_is_solved(seed):
    grade, description = check(seed)
    assert grade == "right", description


@pytest.mark.parametrize("seed", range(25))
def test_a_random_model_with_exponential_and_power_cones_is_solved(seed):
    grade, description = check(seed, exponential=True)
    assert grade == "right", description


class Altered(CvxpySolver):
    """Gives a result with some fields replaced."""

    def __init__(self, **fields):
        super().__init__()
        self.fields = fields

    def invert(self, solution, inverse_data):
        for key, value in self.fields.items():
            setattr(solution, key, value)
        return super().invert(solution, inverse_data)


@pytest.mark.parametrize(
    ("fields", "grade", "reason"),
    [
        ({}, "right", "nothing contradicts"),
        ({"status": Status.INACCURATE}, "missed", "not solved by us"),
        ({"status": Status.PRIMAL_INFEASIBLE}, "false", "there is a feasible point"),
        ({"status": Status.DUAL_INFEASIBLE}, "false", "there is an optimum"),
        ({"objective": 1.001}, "false", "reported cost"),
        ({"objective": np.nan}, "false", "not finite"),
        ({"x": np.array([1.001]), "objective": 1.001}, "false", "costs less"),
        ({"x": np.array([0.999]), "objective": 0.999}, "false", "not feasible"),
    ],
)
def test_the_check_grades_an_altered_answer(fields, grade, reason):
    x = cp.Variable()
    finding = judge(Model([x], [x >= 1]), Altered(**fields))
    assert finding.grade == grade
    assert reason in finding.reason


def test_the_check_refutes_an_optimum_of_an_unbounded_model():
    x = cp.Variable()
    fields = {"objective": 1.0, "x": np.ones(1), "y": np.zeros(1), "y_eq": np.zeros(0)}
    finding = judge(Model([x], [x <= 1]), Altered(status=Status.OPTIMAL, **fields))
    assert (finding.grade, finding.reason) == ("false", "a feasible point costs less")


@pytest.mark.parametrize(
    ("top", "bottom", "holds"),
    [(1e-12, -1e-12, True), (0, 0, True), (1e-8, 0, False), (0, -1e-3, False), (1, 0.5, False)],
)
def test_only_rounding_is_forgiven_at_zero_over_zero(top, bottom, holds):
    x = cp.Variable(2)
    model = Model([x[0]], [cp.quad_over_lin(x[0], x[1]) <= 1])
    assert (model.evaluate({x.id: np.array([top, bottom], float)}).violation <= 1e-11) == holds


def test_a_failing_model_is_shrunk():
    grade, description = check(40, Altered(status=Status.PRIMAL_INFEASIBLE))
    assert grade == "false"
    assert len(description) < len(check(40)[1])
