"""Batches whose matrices vary, and results whose fields are made when they are read."""

import copy
import dataclasses
import gc
import pickle
import weakref

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.models import layer_batch
from benchmarks.problems import control
from solver import InputError, Problem, Solver, solve, solve_batch
from solver.engine.engine import Engine


def members_of(data):
    return [dict(zip(data, parts, strict=True)) for parts in zip(*data.values(), strict=True)]


@pytest.fixture
def python_solves(monkeypatch):
    """The solves that compiled code did not finish alone."""
    calls, go_on = [], Engine._go_on
    monkeypatch.setattr(Engine, "_go_on", lambda *args: calls.append(1) or go_on(*args))
    return calls


@pytest.mark.parametrize("threads", [1, 2])
def test_dense_members_get_what_solve_gives_without_python(threads, python_solves):
    data = layer_batch(np.random.default_rng(0), 10, 20)
    members = members_of(data)
    results = solve_batch(Problem(**members[0]), data, threads=threads)
    assert not python_solves
    for keys, result in zip(members, results, strict=True):
        alone = solve(Problem(**keys))
        assert (result.status, result.iterations) == ("optimal", alone.iterations)
        assert result.x.tolist() == alone.x.tolist() and result.y.tolist() == alone.y.tolist()


@pytest.mark.parametrize("whole", [False, True])
def test_sparse_members_share_one_analysis(whole, python_solves):
    problem, rng = control(12), np.random.default_rng(0)
    values = {
        "C": problem.C.data * rng.uniform(0.99, 1.01, (6, problem.C.nnz)),
        "Q": problem.Q.data * rng.uniform(0.5, 2, (6, problem.Q.nnz)),
    }
    values["C"][4, 7] = 0

    def matrix(key, row):
        own = getattr(problem, key)
        return sp.csc_array((row, own.indices, own.indptr), own.shape)

    stacks = {key: [matrix(key, row).toarray() for row in rows] for key, rows in values.items()}
    results = solve_batch(problem, stacks if whole else values)
    assert len(python_solves) == 3  # the first, the one with another pattern, and the one after it
    for member, result in zip(members_of(values), results, strict=True):
        alone = solve(problem.replace(**{key: matrix(key, row) for key, row in member.items()}))
        assert result.status == "optimal" and result.x == pytest.approx(alone.x, abs=1e-9)


def test_each_member_has_its_own_verdict():
    problem = Problem(np.eye(2), [-1, -1], A=[[1, 1]], l=[1], lb=0)
    Q = [np.eye(2), -np.eye(2), np.zeros((2, 2)), np.eye(2), [[2, 1], [1 + 1e-15, 2]]]
    results = solve_batch(problem, {"Q": Q, "A": [[[a, a]] for a in (1, 1, 1, -1, 1)]})
    statuses = ["optimal", "not_convex", "dual_infeasible", "primal_infeasible", "optimal"]
    assert [result.status for result in results] == statuses
    assert results[4].x == pytest.approx([0.5, 0.5]) and len(results[3].conflict) == 3


@pytest.mark.parametrize(
    ("updates", "words"),
    [
        ({"Q": [[[1, 1], [0, 1]]]}, r"updates.Q\[0\] is not symmetric"),
        ({"A": [[[1, np.inf]]]}, r"updates.A\[0\]\[0\]\[1\] is not a finite"),
        ({"A": np.ones((3, 2, 2))}, r"a matrix of shape \(1, 2\), or one row of the 2 values"),
        ({"A": [sp.csc_array([[1, 2]])]}, "the .data of each member"),
        ({"A": np.ones((3, 2)), "q": np.ones((2, 2))}, "A has 3, q has 2"),
    ],
)
def test_bad_matrices_are_refused_by_name(updates, words):
    with pytest.raises(InputError, match=words):
        solve_batch(Problem(np.eye(2), [1, 1], A=[[1, 1]], l=[1]), updates)


def test_a_re_solve_needs_no_python_even_with_new_values_in_a_matrix(python_solves):
    solver = Solver(problem := control(12))
    solver.solve()
    solver.update(d=0.9 * problem.d, C=1.01 * problem.C)
    assert solver.solve().status == "optimal" and len(python_solves) == 1


def test_a_result_that_is_read_late_is_that_of_its_own_solve():
    solver = Solver(Problem(np.eye(2), [0, 0], A=[[1, 1]], l=[1], variable_names=["a", "b"]))
    first, twin = solver.solve(), solve(solver.problem)
    expected = twin.to_dict()
    solver.update(l=np.array([4.0]), constant=3, variable_names=["c", "d"])
    solver.solve()
    gone = weakref.ref(solver._problem)
    del solver
    gc.collect()
    assert gone() is None
    for result in copy.copy(first), pickle.loads(pickle.dumps(first)), dataclasses.replace(first):
        found = result.to_dict()
        for key in expected.keys() - {"solve_seconds", "trace"}:
            assert found[key] == expected[key]
        assert len(found["trace"]) == len(expected["trace"])


@pytest.mark.parametrize("settings", [{}, {"precision": "float32"}], ids=str)
def test_members_that_share_their_matrices_have_q_tested_once(settings, monkeypatch):
    tests, examine = [], Engine._examine_q
    monkeypatch.setattr(Engine, "_examine_q", lambda engine: tests.append(1) or examine(engine))
    problem = control(12)
    root = sp.eye_array(180) + 2 * sp.eye_array(180, k=1)
    problem = problem.replace(
        Q=root.T @ root + sp.diags_array([3.0, 0.0] * 90) + root @ root.T @ root @ root.T
    )
    results = solve_batch(problem, {"d": np.outer([1, 0.9, 0.8, 0.7], problem.d)}, **settings)
    assert [result.status for result in results] == ["optimal"] * 4 and len(tests) == 1
