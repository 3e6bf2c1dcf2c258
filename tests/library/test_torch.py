"""`torch_solve`. The tests of `Solver.vjp` check the derivatives of each kind of constraint."""

import runpy

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.models import layer_batch
from implicit_qp import InputError, Problem, solve, torch_solve
from tests.library.packages import package
from tests.shared import ROOT

torch = package("torch")

TIGHT = {"eps_abs": 1e-11, "eps_rel": 1e-11}


def tensors(arrays, dtype=torch.float64):
    return {k: torch.tensor(v, dtype=dtype, requires_grad=True) for k, v in arrays.items()}


def batch(shared=(), members=3):
    data = layer_batch(np.random.default_rng(0), 5, members)
    data |= {
        "l": data["u"] - 9,
        "lb": np.full((members, 5), -3.0),
        "ub": np.full((members, 5), 2.0),
    }
    data["u"], data["d"] = np.abs(data["u"]) / 3, data["d"] / 9  # so that any mix is feasible
    data["q"] *= 3
    return {key: value[0] if key in shared else value for key, value in data.items()}


def gradcheck(function, data):
    def by_place(*values):
        return function(**dict(zip(data, values, strict=True)), **TIGHT)

    inputs = tuple(tensors(data).values())
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(by_place, inputs, atol=1e-6, rtol=1e-5, fast_mode=True)


def test_each_member_is_the_solution_of_its_own_problem():
    data = batch(shared=["A", "lb"])
    x = torch_solve(**tensors(data))
    for member in range(3):
        own = {key: v if key in ("A", "lb") else v[member] for key, v in data.items()}
        assert x[member].tolist() == pytest.approx(solve(Problem(**own)).x, abs=1e-7)


@pytest.mark.parametrize("shared", [(), ("Q", "A", "C", "lb"), ("q", "u", "d"), tuple(batch())])
def test_gradcheck(shared):
    gradcheck(torch_solve, batch(shared))


def test_gradcheck_of_every_entry_of_a_matrix_with_zeros():
    data = tensors({"Q": np.diag([0.1, 0.2]), "q": [-1, -1], "A": [[1, 0]], "u": [1]})
    Q, q, A, u = data.values()
    assert torch.autograd.gradcheck(torch_solve, (Q, q, A, None, u))


def test_a_scalar_limit_has_the_sum_of_its_entries_gradients():
    cap = torch.tensor(1.0, requires_grad=True)
    torch_solve(np.eye(3), [[-2, -2, 0], [-2, 0, 0]], ub=cap).sum().backward()
    assert cap.grad.item() == pytest.approx(3)


@pytest.mark.parametrize("shared", [(), ("M",), ("M", "b")])
@pytest.mark.parametrize("kind", ["second_order", "exponential"])
def test_gradcheck_with_cones(shared, kind):
    rng = np.random.default_rng(1)
    M = rng.normal(size=(2, 3, 4)) * (rng.random((2, 3, 4)) < 0.7)
    b = np.array([1, 0.2, 0.1] if kind == "second_order" else [-1, 1, 1]) + rng.random((2, 3)) / 9
    data = {"q": 5 * M.sum(axis=(0, 1)) * [1, -1, 1, 1], "M": M, "b": b}

    def with_cones(q, M, b, **settings):
        cones = {"M": M, "b": b, "sizes": [3], "kinds": [kind]}
        return torch_solve(np.eye(4), torch.stack([q, -q]), cones=cones, **settings)

    gradcheck(with_cones, {key: v[0] if key in shared else v for key, v in data.items()})


def test_a_sparse_matrix_of_scipys_is_a_constant():
    data = batch(shared=["Q", "A"])
    fixed = {key: sp.csr_array(data.pop(key)) for key in "QA"}
    gradcheck(lambda **rest: torch_solve(**fixed, **rest), data)


def test_float32_goes_in_and_out():
    single, double = tensors(batch(["Q"]), torch.float32), tensors(batch(["Q"]))
    for data in single, double:
        x = torch_solve(**data)
        assert x.dtype == data["q"].dtype
        x.square().sum().backward()
    for key, tensor in single.items():
        torch.testing.assert_close(tensor.grad, double[key].grad.float(), atol=1e-4, rtol=1e-3)


def test_threads_change_nothing():
    found = []
    for threads in 1, 2:
        data = tensors(batch(["A"], members=16))
        torch_solve(**data, threads=threads).square().sum().backward()
        found.append([tensor.grad for tensor in data.values()])
    torch.testing.assert_close(*found)


def test_the_backward_pass_may_come_after_other_solves_and_be_repeated():
    q = torch.tensor([-1.0, -3.0], requires_grad=True)
    x = torch_solve(np.eye(2), q, ub=2)
    torch_solve(np.eye(2), -q, ub=2)
    for _ in range(2):
        assert torch.autograd.grad(x.sum(), q, retain_graph=True)[0].tolist() == [-1, 0]


def test_a_change_in_place_before_the_backward_pass_is_noticed():
    data = tensors(batch())
    x = torch_solve(**data)
    data["A"].detach().zero_()
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        x.sum().backward()


def test_a_kink_warns_and_smoothing_gives_it_a_slope():
    q = torch.zeros(1, requires_grad=True)
    with pytest.warns(UserWarning, match="derivative"):
        torch_solve([[1]], q, lb=0).backward()
    (slope,) = torch.autograd.grad(torch_solve([[1]], q, lb=0, smoothing=0.01), q)
    assert slope.item() == pytest.approx(-0.5)


CLASH = {"Q": np.eye(2), "A": [[1, 1], [1, 1]], "l": [2, -9]}
CAPS = {"q": [[1.0, 0]] * 3, "u": [[9, 5], [9, 1], [9, 0.5]]}


def test_a_member_that_is_not_solved_is_named():
    with pytest.raises(
        RuntimeError, match=r"Member 1 of the batch ended primal_inf.* solved: 1, 2"
    ):
        torch_solve(**CLASH, **tensors(CAPS))
    with pytest.raises(RuntimeError, match="The problem ended dual_infeasible"):
        torch_solve(None, torch.ones(2))


@pytest.mark.parametrize(("relax", "totals"), [("sum", [2, 2, 2]), ("squares", [2, 1.75, 1.625])])
def test_a_relaxed_member_has_an_answer_and_a_gradient(relax, totals):
    def relaxed(**data):
        return torch_solve(**CLASH, **data, relax=relax, relax_weights={"A": [3, 1]})

    assert relaxed(**CAPS).sum(axis=1).tolist() == pytest.approx(totals)
    gradcheck(relaxed, CAPS)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"q": torch.ones(2, 5)}, "Batch axes must have one length.* q has 2"),
        ({"A": torch.ones(5)}, r"A has shape \(5,\), but must be a matrix"),
        ({"q": torch.tensor([[0.0] * 5, [0] * 5, [np.nan] * 5])}, r"^q\[2\]\[0\] is NaN"),
        ({"Q": torch.ones(5, 5).triu()}, "Q is not symmetric"),
        ({"Q": torch.eye(5).to_sparse()}, "Q must be a dense tensor"),
        ({"q": torch.ones(5) * 1j}, "q must hold real numbers"),
        ({"q": None}, "q must be a vector"),
        ({"cones": [1]}, "cones must be a mapping"),
        ({"smoothing": -1}, "smoothing is -1"),
        ({"max_iter": 3}, "Unknown setting"),
    ],
)
def test_bad_input_is_told_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        torch_solve(**(tensors(batch()) | change))


def test_the_example_finds_the_experts_costs(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.argv", ["learn_costs.py", str(tmp_path / "loss.png")])
    runpy.run_path(str(ROOT / "examples" / "learn_costs.py"))
    learnt = list(map(float, capsys.readouterr().out.split()[-2:]))
    assert learnt == pytest.approx([4, 0.5], abs=2e-3)
    assert (tmp_path / "loss.png").stat().st_size
