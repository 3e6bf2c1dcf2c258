"""What `auto` chooses, when it changes course, and that a named value is obeyed."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems import control, random_sparse
from solver import Problem, Solver, solve, solve_batch
from solver.backends import forecast
from solver.engine import backend_choice
from solver.linalg import capacity
from tests.solver.checks import absolute, assert_infeasible, assert_optimal


def laplacian(side, dimensions):
    line = matrix = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, line)
    return sp.csc_array(matrix)


def membrane(side=20, dimensions=3, power=1, shift=0.0):
    """Above an obstacle. With `power` 2 it is a plate, which is far worse conditioned."""
    Q, n = sp.linalg.matrix_power(laplacian(side, dimensions), power), side**dimensions
    floor = np.sin(np.linspace(0, 9, n)) - 1.5
    return Problem(Q=Q + shift * sp.eye_array(n), q=np.full(n, 0.005), lb=floor, ub=5)


def course(result):
    """The backends and precisions in the order in which they ran."""
    return list(dict.fromkeys((row.backend, row.precision) for row in result.trace))


@pytest.fixture
def free_memory(monkeypatch):
    def limit(nbytes):
        monkeypatch.setattr(capacity, "SURELY_FITS", 0)
        monkeypatch.setattr(capacity, "free_bytes", lambda: nbytes)

    return limit


@pytest.fixture
def no_ordering(monkeypatch):
    monkeypatch.setattr(forecast, "first_order", lambda *_: pytest.fail("it was ordered"))


def test_a_small_problem_is_factorized_in_float64():
    assert course(solve(random_sparse(200))) == [("direct", "float64")]


def test_a_large_problem_with_little_fill_never_tries_minres():
    result = solve(problem := membrane(90, 2), absolute(1e-6))
    assert_optimal(problem, result)
    assert result.krylov_iterations == 0


def test_an_easy_problem_with_much_fill_is_not_even_ordered(no_ordering):
    result = solve(problem := membrane(26, shift=0.1), absolute(1e-6))
    assert_optimal(problem, result)
    assert result.factorizations == 0


def test_minres_gives_way_when_its_steps_grow_and_the_trace_says_why():
    result = solve(problem := membrane(power=2), absolute(1e-8))
    assert_optimal(problem, result, 1e-8)
    first = next(row for row in result.trace if row.backend == "direct")
    assert first.event == backend_choice.TO_DIRECT
    assert result.krylov_iterations > 0
    assert course(result)[-1] == ("direct", "float64")
    assert np.array_equal(solve(problem, absolute(1e-8)).x, result.x)


def test_the_time_limit_is_no_reason_to_change_course(no_ordering):
    result = solve(membrane(26), time_limit=1e-9)
    assert result.status == "time_limit"
    assert course(result) == [("minres", "float32")]


def test_a_solver_keeps_to_the_factorization_that_it_came_to():
    solver = Solver(membrane(power=2), absolute(1e-8))
    assert solver.solve().krylov_iterations > 0
    solver.update(q=1.1 * solver.problem.q)
    assert_optimal(solver.problem, result := solver.solve(), 1e-8)
    assert result.krylov_iterations == 0


@pytest.mark.parametrize("power", [1, 2])
def test_a_batch_may_change_course(power):
    problem = membrane(power=power)
    costs = np.outer([1.0, 2.0, 0.5], problem.q)
    for q, result in zip(costs, solve_batch(problem, {"q": costs}, absolute(1e-6)), strict=True):
        assert_optimal(problem.replace(q=q), result)


@pytest.mark.parametrize("backend", ["direct", "reuse", "minres"])
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_named_values_are_obeyed(backend, precision):
    result = solve(membrane(18), absolute(1e-6, backend=backend, precision=precision))
    assert result.status == "optimal"
    assert course(result) == [(backend, precision)]


def test_minres_factorizes_nothing_however_hard_the_problem(no_ordering):
    result = solve(membrane(18, power=2), absolute(1e-8, backend="minres"))
    assert result.krylov_iterations > 1000
    assert result.factorizations == 0


def test_a_hard_start_does_not_use_up_the_steps_of_a_problem_without_limits():
    problem = Problem(Q=laplacian(3000, 1), q=np.linspace(0, 1e-3, 3000))
    result = solve(problem, absolute(1e-4, backend="minres"))
    assert_optimal(problem, result, 1e-4)
    assert result.krylov_iterations < 10 * problem.q.size  # so none went to a search for a ray


def test_the_papers_settings_need_no_backend_named():
    result = solve(membrane(8), absolute(1e-6, sigma=0.5, retraction="exponential"))
    assert result.status == "optimal"
    assert course(result) == [("direct", "float64")]


def test_without_room_for_factors_auto_iterates_and_direct_says_so(free_memory):
    problem = membrane(12)
    free_memory(10_000)
    result = solve(problem, absolute(1e-6))
    assert_optimal(problem, result)
    assert result.factorizations == 0
    with pytest.raises(MemoryError, match=r"needs .* GiB .* is free"):
        solve(problem, backend="direct")


def test_with_room_for_float32_alone_auto_takes_that(monkeypatch):
    monkeypatch.setattr(forecast.Analysis, "fits", lambda _, dtype: dtype is np.float32)
    result = solve(problem := membrane(12), absolute(1e-6))
    assert_optimal(problem, result)
    assert course(result) == [("direct", "float32")]


def test_a_barely_negative_eigenvalue_is_found_although_minres_would_run():
    least = 3 * (2 - 2 * np.cos(np.pi / 21))
    assert solve(membrane(shift=-least * (1 + 1e-2))).status == "not_convex"
    assert solve(membrane(shift=-least * (1 - 1e-2))).status == "optimal"


def test_a_q_that_is_not_factorized_to_test_it_comes_with_a_warning(monkeypatch):
    problem = membrane(shift=-0.01)
    assert not solve(problem).warnings
    monkeypatch.setattr(backend_choice, "Q_PRICE", 0)
    assert "Lanczos" in solve(problem).warnings[0]


def test_a_large_infeasible_problem_gets_its_certificate():
    problem = membrane()
    row = sp.csr_array(([1.0, 1.0], ([0, 0], [0, 1])), shape=(1, problem.q.size))
    problem = problem.replace(A=row, l=[11.0], u=[np.inf])
    assert_infeasible(problem, solve(problem))


@pytest.mark.parametrize("precision", ["float64", "mixed"])
def test_minres_gives_the_same_bits_on_any_number_of_threads(precision):
    problem = random_sparse(12_000)
    budget = sp.vstack((problem.C, np.ones((1, 12_000))))  # a long row is stored differently
    problem = problem.replace(C=budget, d=np.append(problem.d, 0.0))
    one, three = (
        solve(problem, absolute(1e-4, backend="minres", precision=precision, threads=threads))
        for threads in (1, 3)
    )
    assert_optimal(problem, one, 1e-4)
    assert np.array_equal(one.x, three.x)


def test_shared_products_give_the_same_bits():
    rng, (m, n) = np.random.default_rng(0), (6000, 60)
    A = sp.hstack((sp.csr_array(rng.standard_normal((m, n)) + 0.1), sp.eye_array(m)))
    slack = np.arange(n + m) >= n
    problem = Problem(
        sp.diags_array(1.0 - slack), 1.0 * slack, A=A, l=1, lb=np.where(slack, 0, -np.inf)
    )
    one, three = (solve(problem, absolute(1e-6, threads=threads)) for threads in (1, 3))
    assert_optimal(problem, one)
    assert np.array_equal(one.x, three.x)


def test_a_q_that_is_definite_by_a_margin_needs_no_ordering_and_no_warning(no_ordering):
    problem = random_sparse(6000)
    result = solve(Problem(problem.Q, problem.q, lb=-1, ub=1))
    assert (result.status, result.warnings) == ("optimal", [])


def test_zeroing_thousands_of_tiny_duals_does_not_cost_the_answer_its_digits():
    rng, (m, n) = np.random.default_rng(1), (3000, 20)
    A = sp.hstack((sp.csr_array(rng.standard_normal((m, n)) + 0.3), sp.eye_array(m)))
    slack = np.arange(n + m) >= n
    lb = np.where(slack, 0, -np.inf)
    problem = Problem(sp.diags_array(1.0 - slack), 1.0 * slack, A=A, l=1, lb=lb)
    trace = solve(problem, backend="minres", eps_abs=1e-5, eps_rel=1e-5).trace
    unclean = next(row for row in reversed(trace) if row.event != "polish")
    assert trace[-1].dual_residual <= 2e-5 + 2 * unclean.dual_residual


def test_float32_is_not_tried_where_equalities_all_but_fix_the_variables():
    C = laplacian(100, 2)[100:]
    problem = Problem(sp.eye_array(10_000), np.ones(10_000), C=C, d=np.full(9900, 1e-3), lb=-50)
    result = solve(problem, absolute(1e-6, backend="direct"))
    assert_optimal(problem, result)
    assert [row.event for row in result.trace if row.event not in (None, "polish")] == []
    assert solve(problem, absolute(1e-6, backend="direct", precision="mixed")).trace[0].event


def test_minres_cannot_run_on_where_the_ordering_was_wrongly_given_up(monkeypatch):
    """No single iteration takes too many steps here, but together they do."""
    orders = [lambda *_: None, forecast.first_order]
    monkeypatch.setattr(forecast, "first_order", lambda *args: orders.pop(0)(*args))
    monkeypatch.setattr(backend_choice, "THOROUGH", 500)
    result = solve(control(200).replace(Q=None, q=np.ones(3000)))
    assert result.status == "optimal" and result.trace[-1].backend == "direct"
    assert (
        max(row.krylov_iterations for row in result.trace) < 2000 < result.krylov_iterations < 4000
    )
