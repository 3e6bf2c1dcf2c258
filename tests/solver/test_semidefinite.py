"""Semidefinite cones. Each answer is judged from the problem's own data."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.cone_yardstick import proves_infeasible, proves_unbounded, relative_error, unpacked
from checks import cases
from solver import InputError, Problem, Settings, Solver, read_problem, solve
from solver.batch import SolvedBatch
from tests.shared import shared_data


def packed(matrix):
    j, i = np.tril_indices(len(matrix))
    return np.asarray(matrix, float)[i, j] * np.where(i == j, 1, 2**0.5)


def symmetric(rng, k):
    matrix = rng.normal(size=(k, k))
    return matrix + matrix.T


def one_cone(M, b, **more):
    return {"M": M, "b": b, "sizes": [len(b)], "kinds": ["semidefinite"], **more}


def largest_eigenvalue(matrix, **more):
    """The least t that makes tI − matrix semidefinite."""
    cones = one_cone(packed(np.eye(len(matrix)))[:, None], -packed(matrix), names=["top"])
    return Problem(q=[1], cones=cones, **more)


def least_eigenvalue(matrix):
    """The least ⟨matrix, X⟩ over the matrix variables X of trace 1."""
    q = packed(matrix)
    cones = one_cone(sp.eye_array(q.size), 0 * q)
    return Problem(q=q, C=[packed(np.eye(len(matrix)))], d=[1], cones=cones)


def solved(problem, **settings):
    result = solve(problem, **settings)
    assert result.status == "optimal"
    assert relative_error(problem, result) < 1e-7
    return result


@pytest.mark.parametrize("k", [1, 2, 7, 30, 130])
@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_an_extreme_eigenvalue_is_found_from_either_side(k, method):
    matrix = symmetric(np.random.default_rng(k), k)
    values = np.linalg.eigvalsh(matrix)
    assert solved(largest_eigenvalue(matrix), method=method).objective == pytest.approx(values[-1])
    assert solved(least_eigenvalue(matrix), method=method).objective == pytest.approx(values[0])


def test_a_matrix_variable_does_not_cost_the_sixth_power_of_its_order():
    """A dense block on its 51,360 entries could not even be indexed."""
    matrix = symmetric(np.random.default_rng(0), 320)
    result = solve(least_eigenvalue(matrix), eps_abs=1e-3, eps_rel=1e-3)
    assert result.objective == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-2)


def test_a_problem_that_cannot_fit_is_told_so_before_it_starts():
    size, rows = 320 * 321 // 2, []
    identity = sp.eye_array(size)
    problem = Problem(q=np.ones(size), lb=-1, cones=one_cone(identity, np.zeros(size)))
    with pytest.raises(MemoryError, match="couples 51,360 variables"):
        solve(problem, on_iteration=rows.append)
    assert not rows


def projection(matrix):
    q = -packed(matrix)
    return Problem(np.eye(q.size), q, cones=one_cone(np.eye(q.size), 0 * q))


def test_a_quadratic_objective_gives_the_nearest_semidefinite_matrix():
    matrix = symmetric(np.random.default_rng(1), 8)
    values, vectors = np.linalg.eigh(matrix)
    nearest = vectors * values.clip(0) @ vectors.T
    assert unpacked(solved(projection(matrix)).x) == pytest.approx(nearest, abs=1e-4)


def nearest_correlation(matrix, with_leaves, **more):
    """With leaves, the cost is on variables that equal the differences, as CVXPY writes it."""
    target, diagonal = packed(matrix), packed(np.eye(len(matrix))) != 0
    identity = sp.eye_array(target.size, format="csr")
    C, d = identity[diagonal], np.ones(len(matrix))
    if not with_leaves:
        return Problem(identity, -target, C=C, d=d, cones=one_cone(identity, 0 * target), **more)
    Q, M = sp.block_diag((0 * identity, identity)), sp.hstack((identity, 0 * identity))
    C, d = sp.block_array([[C, None], [identity, -identity]]), np.append(d, target)
    return Problem(Q, np.zeros(2 * target.size), C=C, d=d, cones=one_cone(M, 0 * target), **more)


@pytest.mark.parametrize("with_leaves", [False, True])
def test_a_squared_distance_does_not_cost_the_sixth_power_either(with_leaves, monkeypatch):
    """Here a block on all the entries is said not to fit."""
    monkeypatch.setattr("solver.backends.elimination.fits", lambda needed: needed < 1e6)
    matrix = symmetric(np.random.default_rng(3), 40) / 3
    free = solved(nearest_correlation(matrix, with_leaves))
    lb = np.full(free.x.size, -np.inf)
    lb[[1, 3, 4]] = free.x[[1, 3, 4]] + 0.1
    stressed = solved(nearest_correlation(matrix, with_leaves, lb=lb))
    assert stressed.objective > free.objective + 1e-3


def within_a_norm(matrix, **more):
    """The least t ≥ ‖X − matrix‖, over the semidefinite X of trace 1."""
    target, size = packed(matrix), len(packed(matrix))
    entries = sp.eye_array(size, size + 1, format="csr")
    cones = {"M": sp.vstack((entries, sp.eye_array(1, size + 1, k=size), entries))}
    cones |= {"b": np.r_[0 * target, 0, -target], "sizes": [size, size + 1]}
    cones["kinds"] = ["semidefinite", "second_order"]
    trace = [packed(np.eye(len(matrix))) @ entries]
    return Problem(q=np.arange(size + 1) == size, C=trace, d=[1], cones=cones, **more)


def test_nor_does_a_norm(monkeypatch):
    monkeypatch.setattr("solver.backends.elimination.fits", lambda needed: needed < 1e6)
    basis = np.linalg.qr(symmetric(np.random.default_rng(5), 40))[0]
    matrix = basis * np.r_[1.5, 1.5, np.full(38, -1)] @ basis.T  # the nearest has ½, ½, 0, …
    free = solved(within_a_norm(matrix))
    assert free.objective == pytest.approx(40**0.5)
    lb = np.full(free.x.size, -np.inf)
    lb[[0, 3, 4]] = free.x[[0, 3, 4]] + 0.02
    assert solved(within_a_norm(matrix, lb=lb)).objective > free.objective + 1e-4


def test_a_norm_has_a_conflict_a_derivative_and_a_warm_start():
    matrix, change = (symmetric(np.random.default_rng(seed), 9) for seed in (6, 7))
    problem = within_a_norm(matrix)
    solver = Solver(problem)
    first, db = solver.solve(), within_a_norm(change).cones.b
    up, down = (solved(within_a_norm(matrix + h * change)).objective for h in (1e-3, -1e-3))
    assert solver.jvp(cones={"b": db}).objective == pytest.approx((up - down) / 2e-3, abs=1e-3)
    assert solved(problem, warm_start=first).iterations < first.iterations
    tight = problem.replace(ub=np.r_[np.full(45, np.inf), first.objective / 2])
    result = solve(tight)
    assert result.status == "primal_infeasible" and proves_infeasible(tight, result.certificate)
    assert {"cones[1]", "x[45]"} <= {member.name for member in result.conflict}


def test_new_costs_change_whether_they_are_one_distance():
    problem = nearest_correlation(symmetric(np.random.default_rng(4), 12), False)
    solver = Solver(problem)
    for weights in np.ones(78), np.r_[np.ones(70), np.full(8, 5)], np.arange(1, 79), np.ones(78):
        solver.update(Q=sp.diags_array(1.0 * weights))
        result = solver.solve()
        assert result.status == "optimal" and relative_error(solver.problem, result) < 1e-7


def test_it_mixes_with_every_other_kind_in_any_order():
    """The least t + s − a with [t 3; 3 t] semidefinite, ‖(3, 4)‖ ≤ s, exp a ≤ t and a² ≤ 9."""
    M = np.zeros((9, 3))
    M[0, 1] = M[3, 0] = M[5, 0] = M[6, 2] = M[8, 0] = 1
    cones = {"M": M, "b": [0, 3, 4, 0, 3 * 2**0.5, 0, 0, 1, 0], "sizes": [3, 3, 3]}
    cones["kinds"] = ["second_order", "semidefinite", "exponential"]
    row = {"Q": np.diag([0, 0, 2.0]), "u": 9}
    problem = Problem(q=[1, 1, -1], cones=cones, quadratic_rows=[row])
    assert solved(problem).x == pytest.approx([3, 5, np.log(3)], abs=1e-6)


def test_new_bounds_change_which_variables_are_eliminated():
    problem = least_eigenvalue(symmetric(np.random.default_rng(2), 9))
    solver = Solver(problem)
    first, lb = solver.solve(), np.where(np.arange(45) % 4, -np.inf, 0.0)
    solver.update(lb=lb)
    result = solver.solve()
    assert result.status == "optimal" and result.objective > first.objective + 0.01
    assert relative_error(problem.replace(lb=lb), result) < 1e-7


def test_an_infeasible_problem_has_a_certificate_and_names_its_cone():
    problem = largest_eigenvalue([[1, 2], [2, 1]], ub=[2.5])
    result = solve(problem)
    assert result.status == "primal_infeasible" and proves_infeasible(problem, result.certificate)
    assert {(one.kind, one.name) for one in result.conflict} == {("bound", "x[0]"), ("cone", "top")}


def test_a_certificate_has_no_multiplier_that_is_only_rounding():
    assert cases.check("infeasible_semidefinite", 582597843574)[0] != "false"


def test_a_point_that_has_drifted_far_out_is_not_forgiven_its_last_digits():
    """Both parts of a split variable reach 1e26, where the data ask for 1e13."""
    assert cases.check("semidefinite_without_interior", 582597843679)[0] != "false"


def test_an_unbounded_problem_has_a_ray():
    problem = least_eigenvalue(np.diag([1, -1, 2.0])).replace(C=None, d=None)
    result = solve(problem)
    assert result.status == "dual_infeasible" and proves_unbounded(problem, result.certificate)


@pytest.mark.parametrize("corner", [1e-4, 1e-7])
def test_a_solution_that_is_merely_huge_is_not_called_infeasible(corner):
    """[x 1; 1 corner] needs x ≥ 1/corner."""
    result = solve(Problem(q=[1], cones=one_cone([[1], [0], [0]], [0, 2**0.5, corner])))
    assert result.status in ("optimal", "inaccurate")
    assert result.status != "optimal" or result.objective == pytest.approx(1 / corner, rel=1e-5)


def test_a_cone_that_can_only_be_approached_is_not_called_optimal():
    """No x makes [x 1; 1 0] semidefinite, though a large one nearly does."""
    result = solve(Problem(q=[1], cones=one_cone([[1], [0], [0]], [0, 2**0.5, 0])))
    assert result.status != "optimal"


@pytest.mark.parametrize("how", ["sum", "squares"])
def test_relax_moves_the_cone_along_the_identity(how):
    """[x 2; 2 x] needs x ≥ 2, and the bound x ≤ 1 may not move. y has a best value of its own."""
    cones = one_cone([[1, 0], [0, 0], [1, 0]], [0, 8**0.5, 0])
    result = solve(Problem(np.eye(2), [0, -3], ub=[1, 9], cones=cones), relax=how)
    assert result.status == "relaxed"
    assert [move.amount for move in result.moves] == pytest.approx([1], abs=1e-6)
    assert result.x == pytest.approx([1, 3], abs=1e-4)


@pytest.mark.parametrize("make", [projection, least_eigenvalue])
def test_derivatives_agree_with_those_of_the_eigenvectors(make):
    def exact(matrix):
        values, vectors = np.linalg.eigh(matrix)
        weights = values.clip(0) if make is projection else values == values[0]
        return packed(vectors * weights @ vectors.T)

    rng = np.random.default_rng(3)
    matrix, change, seed = symmetric(rng, 8), symmetric(rng, 8), rng.normal(size=36)
    slope = (exact(matrix + 1e-6 * change) - exact(matrix - 1e-6 * change)) / 2e-6
    problem, dq = make(matrix), make(change).q
    solver = Solver(problem)
    solver.solve()
    assert solver.jvp(q=dq).x == pytest.approx(slope, abs=1e-4)
    gradient = solver.vjp(x=seed)
    assert gradient.q @ dq == pytest.approx(seed @ slope, abs=1e-4)
    assert ["four digits" in text for text in gradient.warnings] == [True]
    batch = SolvedBatch(problem, {"q": np.array([dq, problem.q])}, Settings())
    found, _ = batch.vjp(["q"], x=np.array([seed, seed]))
    assert found["q"][1] == pytest.approx(gradient.q, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("backend", "minres"), ("backend", "reuse"), ("sigma", 0.5), ("diagnostics", True)),
        *(("precision", "float32"), ("precision", "mixed")),
    ],
)
def test_a_setting_that_cannot_work_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name}={value} takes no semidefinite cones"):
        solve(largest_eigenvalue(np.eye(2)), **{name: value})


def test_a_size_that_no_matrix_has_is_refused():
    with pytest.raises(InputError, match=r"sizes\[0\] is 4, but a semidefinite cone"):
        Problem(q=[1], cones=one_cone(np.ones((4, 1)), np.zeros(4)))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("control1", 17.78463), ("truss3", -9.109996), ("theta1", 23), ("mcp100", 226.1574)],
)
def test_sdplib(name, optimum):
    problem = read_problem(shared_data("sdplib", f"{name}.dat-s.gz"))
    assert solved(problem).objective == pytest.approx(optimum, rel=1e-6)
