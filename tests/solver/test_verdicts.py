"""Convexity, conflicts, limits and the trace."""

import numpy as np
import pytest

from benchmarks import yardstick
from benchmarks.problems import control, toy
from solver import Problem, Settings, Status, solve
from tests.solver import generators
from tests.solver.checks import assert_infeasible, assert_optimal

BACKENDS = pytest.mark.parametrize("backend", ["direct", "minres"])


def with_eigenvalues(values):
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((len(values),) * 2))[0]
    return basis @ np.diag(values) @ basis.T


def boxed(Q, **others):
    return Problem(Q=Q, q=np.linspace(-1, 1, len(Q)), lb=-1, ub=1, **others)


@BACKENDS
@pytest.mark.parametrize(
    "Q",
    [
        np.diag([1e6, -1]),
        np.array([[0, 1], [1, 0]]),
        1e-12 * np.array([[1, 2], [2, 1]]),
        np.array([[1e10, 0, 0], [0, 1, 1.1], [0, 1.1, 1]]),
        with_eigenvalues([*np.linspace(0.1, 1, 29), -0.01]),
    ],
)
def test_a_clearly_indefinite_q_is_not_convex(Q, backend):
    result = solve(boxed(Q), Settings(backend=backend))
    assert result.status == "not_convex"
    assert result.x is None


@BACKENDS
def test_maximising_a_convex_q_is_not_convex(backend):
    result = solve(boxed(np.eye(2), maximize=True), Settings(backend=backend))
    assert result.status == "not_convex"
    assert "maximising" in result.message


@BACKENDS
@pytest.mark.parametrize("decimals", [4, 6])
def test_a_rounded_covariance_is_solved_with_a_warning(decimals, backend):
    returns = np.random.default_rng(1).normal(0, 0.2, (10, 30))
    problem = Problem(
        Q=np.cov(returns.T).round(decimals), q=-returns[0], C=np.ones((1, 30)), d=[1], lb=0
    )
    assert np.linalg.eigvalsh(problem.Q.toarray())[0] < -1e-7
    result = solve(problem, Settings(backend=backend))
    assert_optimal(problem, result)
    assert "rounding" in result.warnings[0]


@BACKENDS
def test_a_singular_q_draws_no_warning(backend):
    result = solve(boxed(with_eigenvalues([0] * 10 + [1] * 5)), Settings(backend=backend))
    assert (result.status, result.warnings) == ("optimal", [])


def test_the_conflict_names_its_members_and_no_others():
    problem = Problem(
        q=[1, 1, 1], A=[[1, 1, 0], [1, 0, 1], [0, 1, 0]], l=[10, 0, None], u=[None, 50, 4],
        lb=0, ub=[5, None, 9],
        variable_names=["steel", "wood", "glue"], row_names=["demand", "storage", "forest"],
    )  # fmt: skip
    result = solve(problem)
    assert_infeasible(problem, result)
    members = [(member.kind, member.name, member.side) for member in result.conflict]
    assert members == [
        ("row", "demand", "lower"),
        ("row", "forest", "upper"),
        ("bound", "steel", "upper"),
    ]
    assert "row demand ≥ 10, row forest ≤ 4 and bound steel ≤ 5 cannot all hold" in result.message


@pytest.mark.parametrize(
    "data",
    [
        {"A": [[0, 0]], "l": [1]},
        {"C": [[1, 1], [2, 2]], "d": [1, 3]},
        {"C": [[1, 1]], "d": [3], "lb": 1, "ub": 1},
        {"A": [[2, 0]], "l": [4], "ub": 1},
    ],
)
def test_contradictions_that_presolve_meets_have_certificates(data):
    problem = Problem(Q=np.eye(2), q=[1, 1], **data)
    assert_infeasible(problem, solve(problem))


def test_crossed_limits_are_their_own_conflict():
    result = solve(Problem(q=[1], A=[[1]], l=[2], u=[1], row_names=["odd"]))
    assert result.status == "primal_infeasible"
    assert [(m.name, m.side) for m in result.conflict] == [("odd", "lower"), ("odd", "upper")]


def test_infeasibility_wins_over_a_ray():
    problem = Problem(q=[0, 0, -1], A=[[1, 1, 0], [1, 1, 0]], l=[1, None], u=[None, 0])
    assert_infeasible(problem, solve(problem))


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 2}, "iteration_limit"), ({"time_limit": 1e-9}, "time_limit")],
)
def test_a_limit_returns_the_best_point_with_its_true_residuals(limit, status):
    problem = control(10)
    result = solve(problem, Settings(**limit))
    assert result.status == status
    assert result.iterations <= 2
    reported = [result.residuals[key] for key in ("primal", "dual", "gap")]
    assert reported == pytest.approx(
        list(yardstick.residuals(problem, result)), rel=1e-6, abs=1e-12
    )


def test_the_callback_sees_each_row_and_can_stop():
    seen = []
    result = solve(control(10), on_iteration=lambda row: seen.append(row) or row.iteration == 3)
    assert seen == result.trace
    assert [row.iteration for row in seen] == [0, 1, 2, 3]
    assert result.status is Status.ITERATION_LIMIT


def test_the_trace_ends_at_the_result():
    result = solve(toy())
    last = result.trace[-1]
    assert result.objective == pytest.approx(0.105625, abs=1e-8)
    assert (last.iteration, last.objective) == (result.iterations, result.objective)
    assert (last.primal_residual, last.gap) == (result.residuals.primal, result.residuals.gap)


def test_polishing_settles_a_side_with_neither_slack_nor_dual():
    result = solve(Problem(Q=np.eye(2), q=[0, -3], lb=0))
    assert result.trace[-1].event == "polish"
    assert result.x == pytest.approx([0, 3], abs=1e-9)


def test_a_solve_leaves_the_problem_as_it_was():
    problem, _ = generators.with_optimum(3)
    before = [problem.q.copy(), problem.Q.data.copy(), problem.A.data.copy(), problem.l.copy()]
    solve(problem)
    after = [problem.q, problem.Q.data, problem.A.data, problem.l]
    assert all(np.array_equal(*pair) for pair in zip(before, after, strict=True))


@pytest.mark.parametrize("decades", [12, 150, 300])
def test_wild_data_gives_a_status_and_never_an_exception(decades):
    for seed in range(25):
        rng = np.random.default_rng(seed)

        def wild(*shape, rng=rng):
            return rng.integers(-2, 3, shape) * 10.0 ** rng.uniform(-decades, decades, shape)

        problem = Problem(
            Q=np.diag(abs(wild(3))),
            q=wild(3),
            A=wild(2, 3),
            u=wild(2).clip(-1e19),
            lb=-abs(wild(3)),
        )
        result = solve(problem, Settings(max_iterations=60))
        assert result.status != "not_convex"
        assert result.to_dict()["message"].endswith(".")


def test_a_row_of_zeros_whose_limit_is_only_rounding_holds():
    assert solve(Problem(q=[1], lb=0, C=[[0]], d=[0.3 - 0.1 - 0.2])).status == "optimal"
    assert solve(Problem(q=[1], lb=0, C=[[0]], d=[1e-6])).status == "primal_infeasible"
