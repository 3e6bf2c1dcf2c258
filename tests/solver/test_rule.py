"""No point passes the rule by being huge, and no proof by being noise."""

import numpy as np
import pytest

from benchmarks import families
from checks import cases
from checks.families import SETS
from solver import Problem, solve
from solver.iteration.run import judge_answer
from solver.verdict import certificates
from solver.verdict.data import Data
from tests.solver.checks import prepared

INF = np.inf

PAIRED = Problem(q=[1, 2], A=[[1, 1], [-1, -1]], l=[1e8, -1e8], lb=0)
"""x + y = 1e8 as two inequalities, whose duals can be any size. The optimum is (1e8, 0)."""


def passes(problem, x, w, **settings):
    """Whether the rule calls this point, with the multipliers (z, y, y_cones), optimal."""
    workspace = prepared(problem, **settings).workspace
    own_x, own_w = workspace.point(workspace.best.answer)
    own_x[:], own_w[:] = x, w
    judge_answer(workspace.run)
    return workspace.run.judge.verdict.error <= 1


@pytest.mark.parametrize("settings", [{}, {"eps_abs": 1e-6, "eps_rel": 0}])
@pytest.mark.parametrize("dual", [1e4, 1e9, 1e12, 1e17, 1e30])
def test_huge_duals_excuse_no_wrong_point(dual, settings):
    assert passes(PAIRED, [1e8, 0], [0, 1, 5, 4], **settings)
    for x, z in ([7e7, 3e7], 0), ([7e7, 3e7], 1), ([0, 1e8], 0):
        assert not passes(PAIRED, x, [0, z, dual + 1, dual], **settings)


def test_a_huge_x_excuses_no_slope():
    """The objective (x − y)² − 1e-5·x falls for ever, by less than rounding leaves in Qx."""
    problem = Problem([[2, -2], [-2, 2]], [-1e-5, 0])
    assert not any(passes(problem, [size, size], [0, 0]) for size in (1e10, 1e12, 1e15))


def test_a_huge_x_excuses_no_violation_of_a_quadratic_row():
    near = {"Q": [[2, -2], [-2, 2]], "u": 1}
    problem = Problem(q=[0, 0], quadratic_rows=[near])
    assert passes(problem, [1e9 + 1, 1e9], np.zeros(5))
    assert not passes(problem, [1e9 + 2, 1e9], np.zeros(5))


def test_the_small_side_of_a_cone_is_judged_in_its_own_terms():
    """x·t ≥ 1 fails at t = 0, although the cone as it is written is missed by only 2e-9."""
    cones = {"M": [[1, 1], [1, -1], [0, 0]], "b": [0, 0, 2], "sizes": [3]}
    problem = Problem(q=[0, 1e9], lb=0, ub=[1e9, INF], cones=cones)
    assert not passes(problem, [1e9, 0], [0, 1e9, 0, 0, 0])


def test_the_objective_is_that_of_the_point_however_its_terms_cancel():
    problem = Problem(q=[0.1, -0.1, 1], lb=[1e15 + 1, 1e15, 0], ub=[1e15 + 1, 1e15, 1])
    assert solve(problem).objective == pytest.approx(0.1, rel=1e-12)


def test_a_dependency_among_rows_with_noise_in_it_proves_nothing():
    """Row 1 is three times row 0, and only row 2 meets a limit that is not zero."""
    problem = Problem(q=[0, 0], C=[[1, -1], [3, -3], [1, 0]], d=[0, 0, 1e9])
    data = Data.of(problem, None)
    assert certificates.farkas(data, np.array([3, -1, 1e-15]), np.ones(5)) is None
    truly = Data.of(problem.replace(d=[1e-3, 0, 0]), None)
    assert certificates.farkas(truly, np.array([3, -1, 0.0]), np.ones(5)) is not None


def test_a_free_direction_with_noise_in_it_is_no_ray():
    """x and y may move together at no cost, and t is at least their difference."""
    problem = Problem(q=[0, 0, 1], A=[[-1, 1, 1], [1, -1, 0]], l=0)
    assert certificates.ray(Data.of(problem, None), np.array([1, 1, -1e-15]), np.ones(3)) is None


@pytest.mark.parametrize("total", [1e6, 1e9, 1e12])
def test_a_large_x_is_scaled_down_so_that_the_duals_stay_small(total):
    result = solve(PAIRED.replace(l=[total, -total]))
    assert result.status == "optimal" and result.x == pytest.approx([total, 0])
    assert np.abs(result.y).max() < 1e3


def test_a_variable_that_is_really_huge_hides_in_no_rays_rounding():
    """x[0] − x[2] and x[1] are fixed, so x[3] has a cap of 6e26. Moving x[0] and x[2] together
    would let it gain their terms' rounding for ever."""
    F = np.array([[1, 0, -1, 0, 0], [0, 1, 0, 0, 0]])
    Q = F.T @ [[172032, -90112], [-90112, 90112]] @ F
    cap = {"Q": Q, "q": [-7.3728e15, 1.2288e15, 7.3728e15, 1, 0], "u": 3.997696e26}
    A = np.vstack((np.array([[3, 0], [3, 3], [3, -1], [2, 0]]) @ F, [0, 0, 0, 1, -1]))
    limits = {"l": [2.1e11, -INF, 1.6e11, 1.4e11, 0], "u": [INF, 3.6e11, 1.6e11, 1.4e11, INF]}
    q, lb = [0, -1.6384e14, 0, 0, -1], [-INF, -INF, 0, -INF, -INF]
    result = solve(Problem(q=q, lb=lb, A=A, **limits, quadratic_rows=[cap]))
    assert result.status in ("optimal", "inaccurate")


def test_a_cost_as_a_variable_hides_no_other_variable_from_a_ray():
    """The cost and its copy cancel in one row, where the small entries that they need are lost."""
    _, _, case = next(SETS["rewrites"].cases(range(102631, 102632), ""))
    assert families.attempt("iqp", case) != "false"


def test_a_rows_large_coefficients_hide_no_variable_that_a_ray_needs():
    assert cases.check("cones", 296942693841)[0] != "false"


def test_a_far_start_hides_no_violation_in_the_rounding_of_a_norm():
    M = [[-2, 0, -3, 3, 2], [2, 0, 2, -3, 1], [0, -1, 0, 3, 0]]
    cones = {"M": M, "b": [-14, 5, -23], "sizes": [3]}
    lb, ub = [1, -np.inf, -3, 4, -np.inf], [4, np.inf, 0, np.inf, np.inf]
    start = {"x": np.array([-2, 2, -3, -2, -3]) * 1e13 + [4, 1, 0, 7, 4]}
    x = solve(Problem(q=[0, 0, -3, 0, 0], lb=lb, ub=ub, cones=cones), warm_start=start).x
    t, *u = np.array(M, np.longdouble) @ x + cones["b"]
    assert np.hypot(*u) - t < 1e-7


def test_split_variables_that_drift_do_not_excuse_a_quadratic_row():
    """Three small ellipsoids far from the origin, with x written as a difference."""
    bowl, split = np.outer([0, 2, -3], [0, 4, -6]), np.hstack((np.eye(3), -np.eye(3)))
    rows = [
        (bowl, [-16, 51200344, -76800504], -163842099203776),
        (2 * np.eye(3), [3199944, -6400104, -12800136], -53761113607296),
        (2 * np.eye(3), [3199920, -6400048, -12800176], -53761152009280),
    ]
    problem = Problem(
        q=[48, 592, -576] @ split,
        constant=1868800000,
        lb=0,
        A=[[0, -1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]] @ split,
        l=[-INF, 3200000, 6400064, -1599976],
        u=[-3200024, INF, 6400072, INF],
        quadratic_rows=[{"Q": split.T @ Q @ split, "q": q @ split, "u": u} for Q, q, u in rows],
    )
    result = solve(problem)
    assert result.status == "inaccurate" or result.objective == pytest.approx(-21120, abs=400)


def test_rounding_in_equalities_lets_no_ray_out_of_a_cone():
    slope = [123110, 98230, -29110, -81530, -189080]
    C = [slope, slope, [0, 6, 0, 6, 4], [2, -2, -6, -2, 2], [2, 6, 4, 0, 6], [-6, -6, 0, 4, 2]]
    named = np.eye(6)[:, [0, 1, 4, 5]]
    problem = Problem(
        q=[710, 670, 130, -610, 100, 0, 0, 0, 0],
        C=np.hstack((C, named)),
        d=[-1457339299, -1457339301, -7360, 18020, 0, 0],
        cones={
            "M": np.hstack((np.zeros((6, 5)), named)),
            "b": [0, 0, 7360, -18020, 0, 0],
            "sizes": [6],
        },
    )
    result = solve(problem)
    assert result.status == "inaccurate" or result.objective == pytest.approx(-2274400, rel=1e-2)


def test_a_problem_that_is_unbounded_and_slightly_infeasible_is_not_called_unbounded():
    last = [0.3125, -0.5, -(2**-9), 0.046875, 2**-9, 0.15625, 5 * 2**-12, 4, 2**-10]
    problem = Problem(
        q=2**-10 * np.eye(9)[8],
        A=np.vstack((np.eye(9)[:8], [0, 0.25, 0, 0.1875, 0, 0.5, -(2**-10), -4, 0], last)),
        l=[1.6e11, 4e10, -INF, 1.28e12, -INF, 0, 5.12e13, -INF, -INF, 0],
        u=[INF, 4e10, INF, 1.28e12, 5.12e12, INF, 5.12e13, 3.5e10, 59843750000, INF],
    )
    assert solve(problem).status == "primal_infeasible"


def test_a_certificate_leaves_no_force_from_an_idle_quadratic_row():
    row = {"Q": [[0]], "q": [-1], "u": -0.015625}
    result = solve(Problem(q=[1], A=[[0]], u=[-4], quadratic_rows=[row]))
    assert result.status == "primal_infeasible" and not result.certificate["y_quadratic"].any()
