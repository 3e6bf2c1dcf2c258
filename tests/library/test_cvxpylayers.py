"""`CvxpyLayerSolver`, in the layers of cvxpylayers."""

import copy

import cvxpy as cp
import numpy as np
import pytest

from implicit_qp import CvxpyLayerSolver, InputError
from tests.examples import test_manual
from tests.library.packages import package

torch, CvxpyLayer = package("torch"), package("cvxpylayers.torch").CvxpyLayer

pytestmark = pytest.mark.filterwarnings("ignore:Sparse CSR tensor support")

x = cp.Variable(3)
A, b, weight = cp.Parameter((4, 3)), cp.Parameter(4), cp.Parameter(nonneg=True)
budget = cp.sum(x) == weight
MODELS = {
    "least squares": (cp.sum_squares(A @ x - b), [x >= 0, budget]),
    "a parameter in Q": (weight * cp.sum_squares(x - 3), [A @ x <= b]),
    "a fixed cone": (b @ np.eye(4, 3) @ x, [cp.norm(x) <= weight, A[0] @ x <= 0.1]),
    "a moving cone": (cp.norm(A @ x - b) + cp.sum_squares(x), [budget]),
    "exponential": (cp.sum(cp.logistic(A @ x - b)) - cp.sum(cp.entr(x)), [budget]),
    "power": (cp.sum_squares(A @ x - b) - cp.sum(cp.power(x, 0.3, approx=False)), [budget]),
}


def layer_of(name, outputs=(x,), kind=CvxpyLayer):
    cost, limits = MODELS[name]
    problem = cp.Problem(cp.Minimize(cost), limits)
    solver = CvxpyLayerSolver(eps_abs=1e-11, eps_rel=1e-11)
    return problem, kind(problem, [A, b, weight], list(outputs), solver=solver)


def values():
    rng = np.random.default_rng(0)
    return rng.normal(size=(2, 4, 3)), rng.uniform(0.1, 1, 4), rng.uniform(1, 2, 2)


def tensors():
    return tuple(torch.tensor(value, requires_grad=True) for value in values())


@pytest.mark.parametrize("name", MODELS)
def test_the_values_are_cvxpys_and_the_gradients_pass_gradcheck(name):
    dual = MODELS[name][1][-1].dual_variables[0]
    problem, layer = layer_of(name, [x, dual])
    found = layer(*tensors())
    for member in range(2):
        A.value, b.value, weight.value = values()[0][member], values()[1], values()[2][member]
        problem.solve(solver=cp.CLARABEL)
        for ours, theirs in zip(found, (x, dual), strict=True):
            assert ours[member].tolist() == pytest.approx(theirs.value, abs=2e-4)
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(layer, tensors(), eps=1e-5, atol=1e-5, fast_mode=True)


def test_float32_without_a_batch_axis():
    (A, _), b, (weight, _) = tensors()
    layer = layer_of("least squares")[1]
    found = [layer(A.to(kind), b.to(kind), weight.to(kind))[0] for kind in (torch.float32, float)]
    assert found[0].shape == (3,)
    single, double = (torch.autograd.grad(one.square().sum(), b)[0] for one in found)
    torch.testing.assert_close(single, double, atol=1e-5, rtol=1e-4)


def test_the_jax_layer_has_the_same_gradients():
    jax = package("jax")
    layer = layer_of("least squares", kind=package("cvxpylayers.jax").CvxpyLayer)[1]
    found = jax.grad(lambda *given: (layer(*given)[0] ** 2).sum(), (0, 1, 2))(*values())
    given = tensors()
    layer_of("least squares")[1](*given)[0].square().sum().backward()
    for ours, tensor in zip(found, given, strict=True):
        np.testing.assert_allclose(ours, tensor.grad, atol=1e-4)


def test_one_solver_serves_two_layers_and_their_copies():
    solver, y = CvxpyLayerSolver(), cp.Variable()
    first, second = (
        CvxpyLayer(cp.Problem(cp.Minimize(cp.sum(v)), [v >= weight]), [weight], [v], solver=solver)
        for v in (x, y)
    )
    assert first(torch.tensor(2.0))[0].tolist() == pytest.approx([2, 2, 2])
    assert copy.copy(second)(torch.tensor(3.0))[0].item() == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:Member")  # the variable that stands for abs is not unique
def test_an_infeasible_member_is_named_or_relaxed_as_the_model_was_written():
    y = cp.Variable()
    floor, cap = y >= weight, 10 * cp.abs(y) <= 10
    problem = cp.Problem(cp.Minimize(cp.square(y)), [floor, cap])
    layer = CvxpyLayer(problem, [weight], [y], solver=CvxpyLayerSolver(relax_weights={floor: 100}))
    floors = torch.tensor([0.5, 3.0], dtype=float, requires_grad=True)
    with pytest.raises(RuntimeError, match="Member 1 of the batch ended primal_infeasible"):
        layer(floors)
    (found,) = layer(floors, solver_args={"relax": "squares"})
    assert found.tolist() == pytest.approx([0.5, 2])
    assert torch.autograd.grad(found.sum(), floors)[0].tolist() == pytest.approx([1, 0.5])


def test_what_cannot_work_is_refused_early():
    with pytest.raises(InputError, match="Unknown setting"):
        CvxpyLayerSolver(max_iter=3)
    S = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(weight * cp.trace(S)))
    with pytest.raises(InputError, match="needs a semidefinite cone"):
        CvxpyLayer(problem, [weight], [S], solver=CvxpyLayerSolver())


def test_the_manuals_page_runs(request, monkeypatch, capsys):
    package("jax")
    test_manual.test_the_pages_code_runs("docs/derivatives.md", request, monkeypatch, capsys)
