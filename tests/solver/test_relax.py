"""The nearest answer to an infeasible problem, and the quick verdict that comes before it."""

import copy
import pickle

import numpy as np
import pytest

from benchmarks.infeasible import contradicted, least_sum_by_highs
from benchmarks.models import small_dense
from benchmarks.yardstick import relative_error
from solver import InputError, Problem, Solver, read_problem, solve, solve_batch
from solver.engine.engine import Engine
from tests.shared import shared_data
from tests.solver.relax_cases import SURFACES, planted

DEMAND = Problem(np.eye(2), [0, -1], A=[[1, 1], [1, 0]], l=[10, -9], u=[99, 2], lb=0, ub=4)


def amounts(result):
    return {(move.kind, move.index): move.amount for move in result.moves}


def with_limits_moved(problem, moves):
    """Linear ones only. Equalities become rows, so that both of their sides can move."""
    l, u = np.append(problem.l, problem.d), np.append(problem.u, problem.d)
    lb, ub = problem.lb.copy(), problem.ub.copy()
    for move in moves:
        lower, upper = (lb, ub) if move.kind == "bound" else (l, u)
        at = move.index + problem.l.size * (move.kind == "equality")
        lower[at] -= move.amount * (move.side != "upper")
        upper[at] += move.amount * (move.side != "lower")
    A = np.vstack((problem.A.toarray(), problem.C.toarray()))
    return Problem(problem.Q, problem.q, maximize=problem.maximize, A=A, l=l, u=u, lb=lb, ub=ub)


@pytest.mark.parametrize("curved", [None, *SURFACES, "row"])
@pytest.mark.parametrize("relax", ["sum", "squares"])
def test_the_least_move_and_the_best_point_are_the_planted_ones(relax, curved):
    for seed in range(12):
        keys, x, moves = planted(seed, relax == "squares", curved)
        result = solve(problem := Problem(**keys), relax=relax)
        assert result.status == "relaxed"
        assert result.x == pytest.approx(x, abs=1e-6)
        assert amounts(result) == pytest.approx(moves, abs=1e-6)
        assert result.objective == pytest.approx(x @ (keys["Q"] @ x / 2 + keys["q"]), abs=1e-5)
        if not curved:
            result.y, result.y_eq = np.append(result.y, result.y_eq), np.zeros(0)
            assert relative_error(with_limits_moved(problem, result.moves), result) < 1e-8


@pytest.mark.parametrize("settings", [{"backend": "minres"}, {"precision": "float32"}], ids=str)
def test_other_backends_find_it_too(settings):
    for seed in range(5):
        keys, x, _ = planted(seed, seed % 2, None)
        result = solve(Problem(**keys), relax=["sum", "squares"][seed % 2], **settings)
        assert result.status == "relaxed" and result.x == pytest.approx(x, abs=1e-5)


def test_among_the_least_moves_the_objective_chooses():
    result = solve(DEMAND, relax="sum")
    assert result.x == pytest.approx([2, 4]) and amounts(result) == pytest.approx({("row", 0): 4})
    assert "moving row A[0] by 4" in result.message and result.moves[0].side == "lower"
    assert amounts(solve(DEMAND, relax="squares")) == pytest.approx({("row", 0): 2, ("row", 1): 2})
    cheap_bounds = DEMAND.replace(relax_weights={"bounds": [None, 0.5]})
    assert amounts(solve(cheap_bounds, relax="sum")) == pytest.approx({("bound", 1): 4})


def test_a_feasible_problem_is_solved_as_ever():
    problem = DEMAND.replace(l=[3, -9])
    plain, relaxed = solve(problem), solve(problem, relax="sum")
    assert (relaxed.status, relaxed.moves, relaxed.iterations) == (
        "optimal",
        None,
        plain.iterations,
    )
    assert relaxed.x.tolist() == plain.x.tolist()


@pytest.mark.parametrize("relax", ["sum", "squares"])
def test_crossed_limits_move_apart(relax):
    result = solve(Problem(q=[1], A=[[1]], l=[3], u=[1]), relax=relax)
    assert result.x == pytest.approx([1 if relax == "sum" else 2])
    assert sum(move.amount for move in result.moves) == pytest.approx(2)


def test_limits_that_may_not_move_give_their_own_conflict():
    problem = DEMAND.replace(C=[[1, -1]], d=[9], relax_weights={"A": [np.inf, 1]})
    result = solve(problem, relax="sum")
    assert result.status == "primal_infeasible" and "relax_weights" in result.warnings[0]
    assert {member.name for member in result.conflict} == {"A[0]", "x[0]", "x[1]"}
    assert result.certificate["y"][1] == result.certificate["y_eq"][0] == 0


def test_a_problem_may_be_unbounded_once_it_is_moved():
    result = solve(Problem(q=[0, -1], A=[[1, 0], [1, 0]], l=[1, None], u=[None, 0]), relax="sum")
    assert result.status == "dual_infeasible" and result.certificate["x"] == pytest.approx([0, 1])


def test_a_cone_with_an_empty_row_may_press():
    """As a modelling tool writes ‖Fx − g‖² ≤ t, with t ≤ −1 beside it."""
    for seed in range(10):
        rng = np.random.default_rng(seed)
        F, g = rng.normal(size=(2, 2)), rng.normal(size=2)
        M = np.block([[np.zeros((3, 2)), np.array([[1], [0], [-1]])], [2 * F, np.zeros((2, 1))]])
        cones = {"M": M, "b": [1, 0, 1, *(-2 * g)], "sizes": [5]}
        problem = Problem(
            q=[1, 1, 0], A=[[0, 0, 1]], u=[-1], cones=cones, relax_weights={"cones": None}
        )
        result = solve(problem, relax="sum")
        assert result.status == "relaxed" and amounts(result) == pytest.approx({("row", 0): 1})
        assert result.x[:2] == pytest.approx(np.linalg.solve(F, g), abs=1e-6)


def test_a_row_that_states_a_cone_stays_where_it_is():
    cone = {"Q": np.diag([2.0, -2.0]), "u": 0}
    problem = Problem(q=[0, 0], A=np.eye(2), l=[3, 0], u=[None, 1], quadratic_rows=[cone])
    result = solve(problem.replace(lb=[None, 0]), relax="squares")
    assert amounts(result) == pytest.approx({("row", 0): 1, ("row", 1): 1}, abs=1e-6)


@pytest.mark.parametrize("relax", ["sum", "squares"])
def test_a_solver_and_a_batch_give_each_steps_own_answer(relax):
    lowers = [[demand, -9] for demand in (10, 11, 3, 12, 12.5, 5.9, 7)] + [[7, -np.inf]]
    solver, batch = Solver(DEMAND, relax=relax), solve_batch(DEMAND, {"l": lowers}, relax=relax)
    for l, member in zip(lowers, batch, strict=True):
        solver.update(l=np.array(l, float))
        alone = solve(DEMAND.replace(l=l), relax=relax)
        for result in solver.solve(), member, copy.copy(solver).solve():
            assert result.status == alone.status and result.x == pytest.approx(alone.x)
    solver.update(relax_weights={"A": [np.inf, 1]})
    assert amounts(solver.solve()) == pytest.approx({("row", 1): 1})


def test_the_stages_form_one_trace_within_one_limit():
    rows = []
    result = solve(DEMAND, relax="sum", on_iteration=rows.append)
    assert [row.iteration for row in result.trace] == list(range(result.iterations + 1))
    assert rows == result.trace == pickle.loads(pickle.dumps(result)).trace
    events = [row.event for row in rows if (row.event or "").startswith("relax")]
    assert events == ["relax: the least move", "relax: the best objective"]
    for limit in range(1, result.iterations - 1):
        cut = solve(DEMAND, relax="sum", max_iterations=limit)
        assert cut.iterations <= limit and cut.status in ("iteration_limit", "relaxed")
    for last in range(result.iterations - 1):
        stopped = solve(DEMAND, relax="sum", on_iteration=lambda row, k=last: row.iteration >= k)
        assert stopped.iterations <= last + 1 and stopped.status != "relaxed"


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"A": [1, 0]}, r"relax_weights.A\[1\] is 0"),
        ({"A": np.nan}, "must be positive"),
        ({"A": [1, 2, 3]}, "one number, or 2: one per row of A"),
        ({"bound": 1}, "did you mean 'bounds'"),
        ([1, 2], "must be a mapping"),
    ],
)
def test_bad_weights_are_refused_by_name(weights, words):
    with pytest.raises(InputError, match=words):
        DEMAND.replace(relax_weights=weights)


@pytest.mark.parametrize("name", ["galenet", "itest2", "woodinfe", "ex73a", "bgdbg1", "chemcom"])
def test_the_least_sum_is_that_of_highs(name):
    problem = read_problem(shared_data("netlib-infeasible", f"{name}.qps.gz"))
    result = solve(problem, relax="sum")
    assert result.status == "relaxed"
    assert sum(amounts(result).values()) == pytest.approx(least_sum_by_highs(problem), rel=1e-7)


def test_the_certificate_comes_from_the_iterate_and_the_conflict_when_it_is_read(monkeypatch):
    problem = contradicted(small_dense(np.random.default_rng(0), 20))
    uppers = np.array([problem.u, problem.u + 1e3])
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "_go_on", None)
        patch.setattr(Engine, "for_lp", None)
        batch = solve_batch(problem, {"u": uppers})
        uppers[:] = 0
        results = [solve(problem), batch[0]]
        proofs = [result.certificate for result in results]
    assert batch[1].status == "optimal"
    for result, proof in zip(results, proofs, strict=True):
        assert np.abs(problem.A.T @ proof["y"] + proof["z"]).max() < 1e-12
        assert proof["y"] @ problem.u - np.abs(proof["z"]).sum() > 1e-3 and proof["y"].max() <= 0
        assert result.conflict_minimal and result.conflict[0].name in result.message
