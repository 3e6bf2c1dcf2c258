"""Derivatives of the solution, against central differences and against each other."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver import InputError, Problem, Settings, Solver, solve
from solver.batch import SolvedBatch
from tests.solver.relax_cases import SURFACES, planted

FIELDS = "x", "y", "y_eq", "z", "y_cones", "y_quadratic", "objective"
KINDS = "linear", "presolved", "cones", "other cones", "quadratic rows"


def problem_of(kind, rng, n=6):
    """Strictly convex, with limits of every sort that x = 0.1 meets."""
    root, A, C = (rng.normal(size=(rows, n)) for rows in (n + 2, 5, 1))
    x = np.full(n, 0.1)
    keys = {"Q": root.T @ root, "q": 4 * rng.normal(size=n), "A": A, "C": C, "d": C @ x}
    keys |= {"l": A @ x - [0.3, 0.5, np.inf, 1, np.inf], "u": A @ x + [0.4, np.inf, 0.2, 1, np.inf]}
    keys |= {"lb": np.full(n, -0.4), "ub": np.array([0.5, np.inf] * (n // 2))}
    if kind == "presolved":
        A[0], A[0, 1], keys["l"][0], keys["u"][0] = 0, 2, 0.19, 0.21
    if kind == "cones":
        M = rng.normal(size=(9, n))
        keys["cones"] = {"M": M, "b": np.eye(9)[[0, 3, 8]].sum(0) / 2 - M @ x, "sizes": [3, 5, 1]}
    if kind == "other cones":
        M, inside = rng.normal(size=(9, n)), np.array([0.5, 0, 0, -0.1, 0.5, 0.6, 0.5, 0.5, 0.3])
        keys["cones"] = {"M": M, "b": inside - M @ x, "sizes": [3, 3, 3], "powers": [0.3]}
        keys["cones"]["kinds"] = ["second_order", "exponential", "power"]
    if kind == "quadratic rows":
        F, q = rng.normal(size=(n, n)), rng.normal(size=n)
        keys["quadratic_rows"] = [{"Q": F.T @ F, "q": q, "u": (F @ x) @ (F @ x) / 2 + q @ x + 0.2}]
    return keys


def walk(function, *trees):
    """Apply it to the arrays of the first tree, with what the others have in the same places."""
    if isinstance(first := trees[0], dict):
        return {key: walk(function, *(tree[key] for tree in trees)) for key in first}
    if isinstance(first, list):
        return [walk(function, *parts) for parts in zip(*trees, strict=True)]
    return function(*trees)


def total(tree):
    parts = tree.values() if isinstance(tree, dict) else tree
    return sum(map(total, parts)) if isinstance(tree, dict | list) else tree


def direction_for(keys, rng):
    data = {key: value for key, value in keys.items() if key not in ("maximize", "relax_weights")}
    if "cones" in data:
        data["cones"] = {key: data["cones"][key] for key in "Mb"}
    data = {
        key: value if key in ("cones", "quadratic_rows") else np.array(value)
        for key, value in data.items()
    }
    change = walk(lambda value: rng.normal(size=np.shape(value)) * (np.asarray(value) != 0), data)
    for owner in change, *change.get("quadratic_rows", ()):
        owner["Q"] = owner["Q"] + owner["Q"].T
    return change


def moved(keys, change, step):
    new = walk(lambda delta, value: np.asarray(value) + step * delta, change, keys)
    return keys | new | ({"cones": keys["cones"] | new["cones"]} if "cones" in new else {})


def differences(keys, change, fields=FIELDS, step=1e-5, **settings):
    ahead, behind = (solve(Problem(**moved(keys, change, h)), **settings) for h in (step, -step))
    return {key: (ahead[key] - behind[key]) / (2 * step) for key in fields}


def solved(keys, **settings):
    solver = Solver(Problem(**keys), **settings)
    return solver, solver.solve()


def assert_adjoint(solver, result, change, rng, fields=FIELDS, tolerance=1e-9, **options):
    seeds = {key: rng.normal(size=np.shape(result[key])) for key in fields}
    forward, gradient = solver.jvp(**change, **options), solver.vjp(**seeds, **options)
    terms = walk(lambda delta, slope: (slope * delta).sum(), change, gradient)
    expected = sum(np.sum(seeds[key] * forward[key]) for key in fields)
    assert total(terms) == pytest.approx(expected, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize("settings", [{}, {"backend": "minres"}, {"precision": "float32"}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_both_products_agree_with_central_differences(kind, settings):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        keys = problem_of(kind, rng)
        if seed % 2:
            keys |= {"Q": -keys["Q"], "q": -keys["q"], "maximize": True}
        change, (solver, result) = direction_for(keys, rng), solved(keys, **settings)
        forward = solver.jvp(**change)
        assert not forward.warnings
        for key, expected in differences(keys, change, eps_abs=1e-12, eps_rel=1e-12).items():
            assert forward[key] == pytest.approx(expected, rel=2e-5, abs=2e-5), (seed, key)
        assert_adjoint(solver, result, change, rng)
        assert_adjoint(solver, result, change, rng, smoothing=1e-2)


@pytest.mark.parametrize("settings", [{}, {"eps_abs": 1e-5, "eps_rel": 0}], ids=str)
def test_the_gradient_is_that_of_the_active_set_to_nine_digits(settings):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        keys, seed_x = problem_of("linear", rng, 30), rng.normal(size=30)
        exact = solve(Problem(**keys))
        G = np.vstack((keys["A"][exact.y != 0], keys["C"], np.eye(30)[exact.z != 0]))
        kkt = np.block([[keys["Q"], G.T], [G, np.zeros((len(G),) * 2)]])
        p = np.linalg.solve(kkt, np.append(seed_x, np.zeros(len(G))))[:30]
        gradient = solved(keys, **settings)[0].vjp(x=seed_x)
        assert np.abs(gradient.q + p).max() < 1e-11
        assert np.abs(gradient.Q + (np.outer(p, exact.x) + np.outer(exact.x, p)) / 2).max() < 1e-11


def test_smoothing_differentiates_the_central_path():
    """Of ½x² + qx with x ≥ 0, on which x(x + q) = κ."""
    for q in -1.0, 0.0, 0.3:
        solver, result = solved({"Q": [[1]], "q": [q], "lb": 0})
        slope = (q / np.sqrt(q * q + 0.04) - 1) / 2
        assert solver.vjp(x=[1], smoothing=0.01).q == pytest.approx([slope], rel=1e-9)
        assert result.x == pytest.approx([max(-q, 0)], abs=1e-8)


def test_a_matrix_gradient_has_the_form_that_was_given():
    keys = problem_of("presolved", np.random.default_rng(0))
    problem = Problem(**keys | {"C": sp.csr_array(keys["C"]), "Q": np.diag(np.diag(keys["Q"]))})
    assert sp.issparse(problem.Q)
    (solver := Solver(problem)).solve()
    dense = solver.vjp(x=np.ones(6))
    assert (
        isinstance(dense.Q, np.ndarray) and isinstance(dense.A, np.ndarray) and sp.issparse(dense.C)
    )
    solver.update(A=sp.csc_array(keys["A"]))
    solver.solve()
    sparse = solver.vjp(x=np.ones(6)).A
    assert sparse.nnz == 25
    assert sparse.toarray() == pytest.approx(dense.A * (keys["A"] != 0), abs=1e-10)


def test_equal_limits_share_their_gradient():
    keys = {"Q": np.eye(3), "q": [0, 0, 0], "A": [[1, 1, 1]], "l": 3, "u": 3}
    gradient = solved(keys | {"lb": [-9, -9, 1], "ub": [9, 9, 1]})[0].vjp(x=[1, 0, 0])
    assert [*gradient.l, *gradient.u] == pytest.approx([0.25, 0.25])
    assert gradient.lb == pytest.approx([0, 0, -0.25]) and gradient.ub == pytest.approx(gradient.lb)


@pytest.mark.parametrize(
    ("keys", "words", "slope"),
    [
        ({"Q": np.eye(2), "q": [0, -1], "lb": 0}, "kink", [-1, 0]),
        ({"Q": np.ones((2, 2)), "q": [-1, -1]}, "not unique", [-0.25, -0.25]),
        ({"Q": np.eye(2), "q": [0, 0], "C": np.ones((2, 2)), "d": 1}, "dependent", [-0.5, 0.5]),
    ],
)
def test_where_there_is_no_derivative_a_finite_choice_says_so(keys, words, slope):
    solver, _ = solved(keys)
    gradient = solver.vjp(x=[1, 0])
    assert gradient.q == pytest.approx(slope, abs=1e-6)
    assert [words in text for text in gradient.warnings] == [True]
    assert np.abs(solver.jvp(q=[1, 0], d=[1, 0] if "d" in keys else None).x).max() < 2


@pytest.mark.parametrize("curved", [None, *SURFACES, "row"])
@pytest.mark.parametrize("relax", ["sum", "squares"])
def test_a_relaxed_answer_has_a_derivative(relax, curved):
    for seed in range(3):
        keys, rng = planted(seed, relax == "squares", curved)[0], np.random.default_rng(seed)
        change = direction_for(keys, rng)
        change = {key: change[key] for key in ("Q", "q", "l", "u", "d") if key in change}
        solver, result = solved(keys, relax=relax)
        expected = differences(keys, change, ["x", "objective"], 1e-5, relax=relax)
        forward = solver.jvp(**change)
        for key, value in expected.items():
            assert forward[key] == pytest.approx(value, rel=1e-4, abs=1e-4), (seed, key)
        assert_adjoint(solver, result, change, rng, ["x"], 1e-5)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("smoothing", [0, 1e-2])
def test_a_batch_has_each_members_gradient_and_sums_the_shared(sparse, smoothing):
    rng = np.random.default_rng(3)
    keys = problem_of("cones", rng)
    updates = {"q": rng.normal(size=(5, 6)), "A": keys["A"] * rng.uniform(0.9, 1.1, (5, 5, 6))}
    updates["d"] = keys["d"] + np.array([[0], [0], [40], [0], [0]])
    settings = Settings(threads=2, relax="sum", precision="float32" if sparse else "auto")
    batch, seeds = SolvedBatch(Problem(**keys), updates, settings), rng.normal(size=(5, 6))
    found, _ = batch.vjp(x=seeds, wanted=["q", "A", "Q", "ub", "M"], smoothing=smoothing)
    assert [result.status for result in batch].count("relaxed") == 1 and not batch.unsolved
    own = [keys | {key: rows[k] for key, rows in updates.items()} for k in range(5)]
    each = [
        solved(member, relax="sum")[0].vjp(x=x, smoothing=smoothing)
        for member, x in zip(own, seeds, strict=True)
    ]
    for key in "q", "A":
        assert found[key] == pytest.approx(np.array([one[key] for one in each]), rel=1e-4, abs=1e-4)
    for key in "Q", "ub":
        assert found[key] == pytest.approx(sum(one[key] for one in each), abs=1e-4)
    assert found["M"] == pytest.approx(sum(one.cones["M"] for one in each), rel=1e-4, abs=1e-4)


def test_the_solves_own_factors_serve_and_the_next_solve_is_unchanged():
    keys = problem_of("linear", np.random.default_rng(1))
    keys["u"][4] = 50
    (solver, _), (other, _) = solved(keys | {"lb": None}), solved(keys | {"lb": None})
    work = solver._engine.workspace.backend.work
    before = work.factorizations
    solver.vjp(x=np.ones(6))
    assert solver._jacobian._at._engine is solver._engine and work.factorizations == before
    for each in solver, other:
        each.update(q=keys["q"] + 0.1)
    assert solver.solve().x.tolist() == other.solve().x.tolist()


def test_a_derivative_needs_a_solved_problem_and_arguments_that_fit():
    solver = Solver(Problem(np.eye(2), [1, 1], A=[[1, 1]], l=[3], ub=1))
    with pytest.raises(RuntimeError, match="solve this problem first"):
        solver.vjp(x=[1, 0])
    solver.solve()
    with pytest.raises(RuntimeError, match="ended primal_infeasible"):
        solver.jvp(q=[1, 0])
    solver.update(ub=5)
    solver.solve()
    for call, words in [
        (lambda: solver.vjp(x=[1, 2, 3]), "x has 3 entries"),
        (lambda: solver.vjp(y=[np.nan]), "finite"),
        (lambda: solver.jvp(A=np.ones((2, 2))), "A has 2 rows"),
        (lambda: solver.jvp(ubb=1), "did you mean 'ub'"),
        (lambda: solver.jvp(q=1, smoothing=-1), "smoothing is -1"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    assert solver.jvp(l=[1]).x == pytest.approx([0.5, 0.5])
    solver.update(l=[2])
    with pytest.raises(RuntimeError, match="solve this problem first"):
        solver.vjp(x=[1, 0])
