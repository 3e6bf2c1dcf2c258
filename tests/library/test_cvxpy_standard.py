"""CVXPY's own tests of a solver with our cones, as its distribution ships them."""

import pytest
from cvxpy.tests import solver_test_helpers as helpers
from cvxpy.tests import test_qp_solvers

KINDS = "qp", "lp", "soc", "exp", "pcp", "power"

# Left out: integers, semidefinite cones, and test_lp_7, which needs extended precision.
STANDARD = [
    *(getattr(helpers.StandardTestLPs, f"test_lp_{case}") for case in [*range(7), "bound_attr"]),
    *(
        getattr(suite, name)
        for suite in (
            helpers.StandardTestQPs,
            helpers.StandardTestSOCPs,
            helpers.StandardTestECPs,
            helpers.StandardTestPCPs,
            helpers.StandardTestMixedCPs,
            helpers.StandardTestInfeasibleProblems,
        )
        for name in vars(suite)
        if name.startswith(tuple(f"test_{kind}" for kind in KINDS))
    ),
]

# What their `test_all_solvers` runs.
MODELS = [
    *("quad_over_lin", "power", "power_matrix", "square_affine", "quad_form", "affine_problem"),
    *("maximize_problem", "abs", "quad_form_coeff", "quad_form_bound", "rep_quad_form"),
    *("regression_1", "regression_2", "control", "sparse_system", "smooth_ridge"),
    *("huber_small", "huber", "equivalent_forms_1", "equivalent_forms_2", "equivalent_forms_3"),
]


@pytest.mark.parametrize("check", STANDARD, ids=lambda check: check.__name__)
def test_standard_problem(solver, check):
    check(solver=solver)


@pytest.mark.parametrize("model", MODELS)
def test_qp_model(solver, model):
    case = test_qp_solvers.TestQp()
    case.setUp()
    getattr(case, model)(solver)
