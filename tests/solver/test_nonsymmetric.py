"""Exponential and power cones: each promise on a small problem, and the public collection."""

import csv
import pickle

import numpy as np
import pytest

from benchmarks import cone_problems
from benchmarks import cone_yardstick as yardstick
from checks import closed_forms
from solver import InputError, Problem, Solver, read_problem, solve, solve_batch
from tests.shared import shared_data

EXP = {"M": [[1, 0], [0, 0], [0, 1]], "b": [0, 1, 0], "sizes": [3], "kinds": ["exponential"]}
"""exp x ≤ t"""

ROOT = EXP | {"kinds": ["power"], "powers": [0.25]}
"""|t| ≤ x^¼"""


def assert_solved(problem, result, eps=1e-8):
    assert result.status == "optimal", result.message
    assert yardstick.relative_error(problem, result) <= eps


def mixed(seed, n=12):
    """Every kind of constraint, with the cones in no order, and zero inside them all."""
    rng = np.random.default_rng(seed)
    kinds = rng.permutation(["second_order", "exponential", "power"] * 3).tolist()
    sizes = [int(rng.integers(1, 7)) if kind == "second_order" else 3 for kind in kinds]
    inside = {"exponential": [-1, 1, 1], "power": [1, 1, 0]}
    b = [inside.get(kind, np.eye(size)[0]) for kind, size in zip(kinds, sizes, strict=True)]
    M = rng.standard_normal((sum(sizes), n)) * (rng.random((sum(sizes), n)) < 0.4)
    cones = {"M": M, "b": np.concatenate(b), "sizes": sizes, "kinds": kinds}
    return Problem(
        Q=np.diag(rng.uniform(0.1, 1, n)),
        q=5 * rng.standard_normal(n),
        C=rng.standard_normal((1, n)),
        d=0,
        lb=-1,
        cones=cones | {"powers": rng.uniform(0.05, 0.95, 3)},
        quadratic_rows=[{"Q": np.eye(n), "u": 2}],
    )


@pytest.mark.parametrize("sense", [1, -1])
def test_each_cone_has_its_exact_point_and_dual(sense):
    result = solve(Problem(q=[-2 * sense, sense], maximize=sense < 0, cones=EXP))
    assert result.x == pytest.approx([np.log(2), 2], abs=1e-9)
    assert sense * result.y_cones == pytest.approx([-2, 2 * np.log(2) - 2, 1], abs=1e-9)
    result = solve(Problem(q=[sense, -32 * sense], maximize=sense < 0, cones=ROOT))
    assert result.x == pytest.approx([16, 2], abs=1e-9)
    assert sense * result.y_cones == pytest.approx([1, 48, -32], abs=1e-8)


@pytest.mark.parametrize("cones", [EXP, ROOT])
def test_an_idle_cone_has_no_dual_at_all(cones):
    result = solve(Problem(np.eye(2), [-0.1, -2] if cones is EXP else [-2, -0.1], cones=cones))
    assert result.status == "optimal" and not result.y_cones.any()


@pytest.mark.parametrize("n", [12, 150])
def test_kinds_mix_in_any_order(n):
    for seed in range(15):
        assert_solved(problem := mixed(seed, n), solve(problem), 1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        {"backend": "reuse"},
        {"backend": "minres"},
        {"precision": "float32"},
        {"precision": "mixed"},
        {"method": "explicit"},
        {"diagnostics": True},
    ],
    ids=str,
)
def test_every_backend_and_precision(settings):
    for seed in range(4):
        assert_solved(problem := mixed(seed), solve(problem, **settings), 1e-7)


def test_a_fixed_sigma_is_refused():
    with pytest.raises(InputError, match="fixed sigma takes no exponential or power cones"):
        solve(Problem(q=[-2, 1], cones=EXP), sigma=0.5)


@pytest.mark.parametrize("backend", ["direct", "minres"])
def test_a_warm_start_saves_iterations(backend):
    cold = warm = 0
    for seed in range(10):
        first = mixed(seed)
        problem = first.replace(q=first.q + 0.01 * np.random.default_rng(seed).standard_normal(12))
        result = solve(problem, warm_start=solve(first), backend=backend)
        assert_solved(problem, result, 1e-7)
        cold, warm = cold + solve(problem, backend=backend).iterations, warm + result.iterations
    assert warm < 0.7 * cold


def test_a_solver_takes_other_kinds_and_powers_of_the_same_shape():
    solver = Solver(Problem(q=[0, -1], lb=[0.5, 0], ub=[0.5, 9], cones=ROOT))
    disc = {"M": [[0, 0], [1, 0], [0, 1]], "b": [1, 0, 0], "sizes": [3]}
    for cones, t in (
        (ROOT, 0.5**0.25),
        (ROOT | {"powers": [0.9]}, 0.5**0.9),
        (disc, 0.75**0.5),
        (EXP, 9),
    ):
        solver.update(cones=cones)
        assert solver.solve().x[1] == pytest.approx(t, abs=1e-8)


def test_a_batch_solves_each_member():
    prices = np.array([0.01, 1, 2, 500])
    results = solve_batch(Problem(q=[-1, 1], cones=EXP), updates={"q": np.c_[-prices, np.ones(4)]})
    assert [result.x[0] for result in results] == pytest.approx(np.log(prices), abs=1e-6)


def test_derivatives_have_the_curvature_of_the_surfaces():
    for seed in range(6):
        problem, change = mixed(seed), np.random.default_rng(seed).standard_normal(12)
        solver = Solver(problem, eps_abs=1e-12, eps_rel=1e-12)
        solver.solve()
        ends = [problem.replace(q=problem.q + step * change) for step in (1e-5, -1e-5)]
        up, down = (solve(end, eps_abs=1e-12, eps_rel=1e-12).x for end in ends)
        assert solver.jvp(q=change).x == pytest.approx((up - down) / 2e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("cones", "limits"),
    [(EXP, {"lb": [1, -9], "ub": [9, 2.7]}), (ROOT, {"lb": [-9, 2.01], "ub": [16, 9]})],
)
def test_a_conflict_names_its_cone_among_others(cones, limits):
    both = {
        "M": np.vstack((np.zeros((1, 2)), np.eye(2), cones["M"])),
        "b": [99, 0, 0, *cones["b"]],
        "sizes": [3, 3],
        "kinds": ["second_order", *cones["kinds"]],
        "names": ["wide", "curve"],
    }
    problem = Problem(q=[1, 1], cones=cones | both, **limits)
    result = solve(problem)
    assert result.status == "primal_infeasible"
    assert yardstick.proves_infeasible(problem, result.certificate)
    assert {member.name for member in result.conflict} == {"curve", "x[0]", "x[1]"}


def test_a_conflict_may_press_on_a_cones_last_entry_alone():
    result = solve(Problem(q=[0, 0], ub=[np.inf, -1], cones=EXP))
    assert [member.kind for member in result.conflict] == ["cone", "bound"]


@pytest.mark.parametrize(("cones", "q"), [(EXP, [1, 1]), (ROOT, [-1, 1])])
def test_a_ray_along_an_edge_is_certified(cones, q):
    result = solve(problem := Problem(q=q, cones=cones))
    assert result.status == "dual_infeasible"
    assert yardstick.proves_unbounded(problem, result.certificate)


@pytest.mark.parametrize("alpha", [0.9, 0.99, 0.999])
def test_a_far_optimum_is_not_taken_for_a_ray(alpha):
    """x − 2x^α is least at (2α)^(1/(1 − α))."""
    result = solve(Problem(q=[1, -2], cones=ROOT | {"powers": [alpha]}))
    x = (2 * alpha) ** (1 / (1 - alpha))
    assert result.status in ("optimal", "inaccurate", "iteration_limit")
    assert result.status != "optimal" or result.objective == pytest.approx(x - x / alpha, rel=1e-6)


@pytest.mark.parametrize("x", [20.0, 30.0])
def test_the_rounding_of_a_huge_entry_excuses_nothing_in_the_others(x):
    problem = Problem(q=[-1, 0], ub=[x + 1e-3, np.exp(x)], cones=EXP)
    result = solve(problem, warm_start={"x": problem.ub, "z": [-1, 0]}, eps_rel=0)
    assert result.status == "optimal" and result.x[0] == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize("name", closed_forms.MODELS)
def test_models_with_a_closed_form(name):
    grades = [closed_forms.check(name, seed)[0] for seed in range(10)]
    assert "false" not in grades and grades.count("right") >= 9


def test_the_benchmarks_models():
    models = (
        cone_problems.logistic(300, 8),
        cone_problems.risk_parity(40),
        cone_problems.entropy(500),
    )
    for problem in models:
        assert_solved(problem, solve(problem))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"kinds": ["copositive"]},
            "kinds that can be solved are second_order, exponential, power",
        ),
        ({"kinds": "power"}, "cones.kinds must be a list of strings"),
        ({"kinds": ["power"] * 2}, "cones.kinds has 2 entries but needs 1"),
        ({"sizes": [1, 2], "kinds": ["second_order", "power"]}, "power cones have 3 rows"),
        ({"powers": None}, "cones needs powers"),
        ({"kinds": None}, "cones.powers has 1 entries but needs 0"),
        ({"powers": [1]}, "above 0 and below 1"),
        ({"powers": [0]}, "above 0 and below 1"),
        ({"powers": [np.nan]}, "must be a finite number"),
    ],
)
def test_bad_kinds_and_powers_are_named(change, words):
    with pytest.raises(InputError, match=words):
        Problem(q=[1, 1], cones=ROOT | change)


def test_second_order_cones_keep_their_released_form():
    cones = Problem(q=[1, 1], cones=EXP | {"kinds": ["second_order"], "powers": []}).cones
    assert list(cones) == ["M", "b", "sizes", "names"]
    del vars(cones)["kinds"], vars(cones)["powers"]  # as an earlier release pickled it
    old = pickle.loads(pickle.dumps(cones))
    assert old.kinds is old.powers is None


def test_an_edited_power_is_seen():
    problem = Problem(q=[0, -1], ub=[16, 99], cones=ROOT)
    assert solve(problem).objective == pytest.approx(-2)
    problem.cones.powers[0] = 0.5
    assert solve(problem).objective == pytest.approx(-4)


def test_cblib():
    with shared_data("cblib-exp-pow.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        problem = read_problem(shared_data("cblib-exp-pow", f"{row['name']}.cbf.gz"))
        result = solve(problem)
        if row["clarabel_status"] == "PrimalInfeasible":
            assert yardstick.proves_infeasible(problem, result.certificate)
            continue
        assert_solved(problem, result)
        if row["clarabel_status"] == "Solved":
            assert result.objective == pytest.approx(float(row["clarabel_objective"]), 1e-5, 1e-7)


@pytest.mark.parametrize("x", [42.0, 100.0])
def test_a_lopsided_cone_is_evened_out_and_its_dual_comes_back(x):
    result = solve(problem := Problem(q=[0, 1], lb=[x, 0], cones=EXP))
    assert_solved(problem, result)
    assert result.y_cones == pytest.approx([-np.exp(x), (x - 1) * np.exp(x), 1], 1e-6)
