"""`Solver` and `solve_batch` give what fresh solves give."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems import control, portfolio, toy
from solver import InputError, Problem, Settings, Solver, solve, solve_batch
from solver.backends import forecast
from tests.solver import generators
from tests.solver.checks import assert_optimal

SHAPES = pytest.mark.parametrize(
    "make", [lambda: portfolio(12), lambda: control(12)], ids=["dense", "sparse"]
)


def assert_same(result, fresh):
    assert result.status == fresh.status
    if fresh.status == "optimal":
        assert result.objective == pytest.approx(fresh.objective, rel=1e-7, abs=1e-7)


def random_update(problem, rng):
    """Any key, in ways that fix variables, free limits, change a pattern or end feasibility."""
    n, key = (
        problem.q.size,
        rng.choice(["q", "l", "u", "d", "lb", "ub", "Q", "A", "C", "fix", "zero"]),
    )
    if key == "fix":
        return {"ub": np.where((rng.random(n) < 0.3) & np.isfinite(problem.lb), problem.lb, 9.0)}
    if key == "zero":
        return {"A": problem.A.toarray() * (rng.random(problem.A.shape) < 0.8)}
    old = getattr(problem, key)
    if key == "Q":
        return {"Q": old * rng.uniform(0.1, 9) + sp.diags_array(rng.random(n))}
    if sp.issparse(old):
        return {key: old * rng.uniform(0.9, 1.1)}
    return {
        key: old + rng.normal(0, 0.3, old.size) + {"l": -1, "lb": -1, "u": 1, "ub": 1}.get(key, 0)
    }


@pytest.mark.parametrize(
    "options", [{}, {"precision": "mixed"}, {"backend": "minres"}, {"backend": "reuse"}]
)
def test_any_update_gives_the_answer_of_a_fresh_solve(options):
    statuses = set()
    for seed in range(6 if options else 30):
        rng = np.random.default_rng(seed)
        problem = generators.with_optimum(seed, n=None if seed % 3 else 60)[0]
        solver = Solver(problem, **options)
        for _ in range(8):
            solver.update(**(keys := random_update(problem, rng)))
            problem = problem.replace(**keys)
            result = solver.solve(warm_start=bool(rng.random() < 0.8))
            assert_same(result, solve(problem))
            statuses.add(result.status)
    assert {"optimal", "primal_infeasible"} <= statuses


def test_new_values_on_one_pattern_keep_the_analysis(monkeypatch):
    problem, analyses = control(12), []
    analyze = forecast.analyze
    monkeypatch.setattr(
        forecast, "analyze", lambda *args, **keys: analyses.append(1) or analyze(*args, **keys)
    )
    solver = Solver(problem)
    solver.solve()
    for keys in {"d": 0.9 * problem.d}, {"C": 1.01 * problem.C}, {"Q": 3 * problem.Q}:
        solver.update(**keys)
        assert_optimal(solver.problem, solver.solve(), 1e-8)
    assert len(analyses) == 1
    solver.update(Q=problem.Q + 0.1 * (sp.eye_array(180, k=1) + sp.eye_array(180, k=-1)))
    assert_optimal(solver.problem, solver.solve(), 1e-8)
    assert len(analyses) == 2


@SHAPES
def test_a_solver_starts_from_its_last_solution_unless_told_not_to(make):
    solver = Solver(make())
    first = solver.solve()
    kept = first.x.copy()
    solver.update(d=0.99 * solver.problem.d)
    warm, cold = solver.solve(), solver.solve(warm_start=False)
    assert (warm.trace[0].event, cold.trace[0].event) == ("warm start", None)
    assert warm.iterations < cold.iterations
    assert np.array_equal(first.x, kept)
    assert first.trace[-1].objective == first.objective


@SHAPES
def test_an_update_can_end_convexity_change_the_sense_or_the_size(make):
    solver = Solver(problem := make())
    solver.update(Q=-problem.Q)
    assert solver.solve().status == solver.solve().status == "not_convex"
    solver.update(q=-problem.q, maximize=True, constant=2.0)
    assert solver.solve().objective == pytest.approx(2 - solve(problem).objective)
    solver.update(Q=[[-2]], q=[2], A=None, l=None, u=None, C=None, d=None, lb=None, ub=None)
    assert solver.solve().x == pytest.approx([1])


def test_a_bad_update_is_refused_and_changes_nothing():
    solver = Solver(toy())
    for keys, message in (
        ({"q": [1, 2, 3]}, "needs 3"),
        ({"q": [1, 1], "l": [np.nan] * 4}, r"l\[0\] is NaN"),
        ({"d": [1]}, "d has 1 entries|without C"),
        ({"P": np.eye(2)}, "the quadratic term is Q"),
    ):
        with pytest.raises(InputError, match=message):
            solver.update(**keys)
    assert solver.solve().objective == pytest.approx(0.105625)


@SHAPES
@pytest.mark.parametrize("options", [{}, {"threads": 2}, {"precision": "mixed"}, {"sigma": 0.3}])
def test_each_member_of_a_batch_gets_the_result_of_its_own_solve(make, options):
    problem, rng = make(), np.random.default_rng(0)
    updates = {
        "q": problem.q + rng.normal(0, 0.1, (24, problem.q.size)),
        "ub": np.tile(problem.ub, (24, 1)),
    }
    updates["ub"][3, 0] = problem.lb[0]  # presolve removes a variable
    updates["ub"][7, 1] = problem.lb[1] - 1  # crossed
    updates["ub"][8] = updates["ub"][23] = problem.lb + 1e-3  # infeasible
    results = solve_batch(problem, updates, Settings(**options))
    assert len(results) == 24
    for k, result in enumerate(results):
        fresh = solve(problem.replace(q=updates["q"][k], ub=updates["ub"][k]), **options)
        assert_same(result, fresh)
        assert (result.trace, result.iterations) == ([], fresh.iterations)
        if result.x is not None:
            assert result.x == pytest.approx(fresh.x, abs=1e-9)
            assert result.z == pytest.approx(fresh.z, abs=1e-9)
    assert [k for k, result in enumerate(results) if result.status != "optimal"] == [7, 8, 23]
    assert results[-1] is results[23] is results[22:][1]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_batch_may_be_a_list_of_problems(threads):
    problems = [generators.with_optimum(1)[0], generators.infeasible(1), generators.unbounded(1)]
    results = solve_batch(problems, threads=threads)
    assert [r.status for r in results] == ["optimal", "primal_infeasible", "dual_infeasible"]
    assert list(solve_batch([])) == list(solve_batch(toy(), {"q": []})) == []


@pytest.mark.parametrize(
    ("updates", "message"),
    [
        (None, "updates must map"),
        ({"P": [np.eye(2)]}, "unknown key 'P'"),
        ({"q": [1, 2]}, r"shape \(2,\) but needs one row of 2"),
        ({"q": [[1, 2], [1]]}, "rows of equal length"),
        ({"q": [[1, 2], [1, np.nan]]}, r"updates.q\[1\]\[1\] is NaN"),
        ({"q": [[1, 2]], "lb": [[0, 0], [0, 0]]}, "q has 1, lb has 2"),
    ],
)
def test_bad_updates_are_refused_by_name(updates, message):
    with pytest.raises(InputError, match=message):
        solve_batch(toy(), updates)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_results_and_problems_can_be_copied_with_what_they_have_not_made_yet(duplicate):
    result = solve(duplicate(toy()))
    assert duplicate(result).trace == result.trace != []
    assert duplicate(solve_batch(toy(), {"q": [[0, 0]]}))[0].objective == result.objective


def test_a_matrix_that_was_read_back_and_changed_is_the_one_solved():
    problem = Problem(Q=np.eye(2), q=[-1, -1])
    problem.Q.data *= 2
    assert solve(problem).x == pytest.approx([0.5, 0.5])
