"""`jax_solve`, under each of JAX's transformations."""

import numpy as np
import pytest

from benchmarks.models import layer_batch
from implicit_qp import Problem, Solver, jax_solve
from tests.library.packages import package

jax = package("jax")
jnp = jax.numpy

DATA = layer_batch(np.random.default_rng(0), 5, 3)
TILT = np.arange(5.0)


@pytest.fixture(autouse=True)
def double_precision():
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", before)


def member(index, data=DATA):
    return {key: value[index] for key, value in data.items()}


def loss(data, **settings):
    return (jax_solve(**data, **settings) @ TILT).sum()


def exact(data):
    solver = Solver(Problem(**data))
    solver.solve()
    found = solver.vjp(x=TILT)
    return {key: getattr(found, key) for key in data}


def stacked(parts):
    return {key: np.array([part[key] for part in parts]) for key in parts[0]}


def assert_close(found, expected, tolerance=1e-8):
    assert found.keys() == expected.keys()
    for key, part in found.items():
        np.testing.assert_allclose(part, expected[key], tolerance, tolerance, err_msg=key)


@pytest.mark.parametrize(
    "gradient",
    [
        jax.grad(loss),
        jax.jit(jax.grad(loss)),
        jax.vmap(jax.grad(loss)),
        jax.jit(jax.grad(lambda data: jax.vmap(loss)(data).sum())),
        jax.grad(lambda data: jax.lax.map(loss, data).sum()),
    ],
    ids=["grad", "jit", "vmap of grad", "grad of vmap", "grad of a loop"],
)
def test_each_member_has_its_own_gradient(gradient):
    assert_close(gradient(DATA), stacked([exact(member(k)) for k in range(3)]))


def test_a_shared_arguments_gradient_is_summed_along_the_batch_but_not_along_vmap():
    shared, costs = member(0), np.random.default_rng(1).normal(size=(2, 3, 5))
    del shared["q"]
    gradient = jax.grad(lambda shared, q: loss(shared | {"q": q}))
    each = [stacked([exact(shared | {"q": q}) for q in row]) for row in costs]
    sums = [{key: row[key].sum(axis=0) for key in shared} for row in each]
    assert_close(gradient(shared, costs[0]), sums[0])
    assert_close(jax.vmap(gradient, (None, 0))(shared, costs), stacked(sums))


def test_the_jacobian_agrees_with_central_differences():
    def x(u):
        return jax_solve(**member(0) | {"u": u})

    u, steps = DATA["u"][0], 1e-5 * np.eye(10)
    differences = (jax.vmap(x)(u + steps) - jax.vmap(x)(u - steps)).T / 2e-5
    assert np.abs(differences).max() > 0.1
    np.testing.assert_allclose(jax.jacrev(x)(u), differences, atol=1e-6)


def test_a_cones_data_and_a_scalar_limit_have_gradients():
    def total(radius, cap):
        cones = {"M": np.eye(3, 2, -1), "b": jnp.array([radius, 0, 0]), "sizes": [3]}
        return jax_solve(None, -np.array([1.0, 9.0]), ub=cap, cones=cones).sum()

    found = jax.vmap(jax.grad(total, (0, 1)), (0, None))(jnp.array([5.0, 2.0]), 4.0)
    np.testing.assert_allclose(found, [[5 / 3, 10 / 82**0.5], [-1 / 3, 0]], atol=1e-6)


@pytest.mark.parametrize("has_doubles", [False, True])
def test_float32_goes_in_and_out(has_doubles):
    jax.config.update("jax_enable_x64", has_doubles)
    data = {key: jnp.float32(value) for key, value in member(0).items()}
    found = jax.jit(jax.grad(loss))(data)
    assert {part.dtype for part in (jax_solve(**data), *found.values())} == {np.dtype("float32")}
    assert_close(found, exact(member(0)), 1e-4)


def test_a_member_that_is_not_solved_is_named_unless_it_is_relaxed():
    def x(cap, **settings):
        return jax_solve([[1]], [0], A=[[1], [1]], l=[1, -9], u=jnp.array([9, cap]), **settings)[0]

    caps = jnp.array([2.0, 0.0])
    for function in jax.vmap(x), jax.jit(jax.vmap(x)):
        with pytest.raises(Exception, match="Member 1 of the batch ended primal_infeasible"):
            function(caps).block_until_ready()
    found = jax.vmap(jax.value_and_grad(lambda cap: x(cap, relax="squares")))(caps)
    np.testing.assert_allclose(found, [[1, 0.5], [0, 0.5]], atol=1e-7)


def test_smoothed_gradients_agree_with_qpax():
    qpax = package("qpax")

    def theirs(data, kappa):
        arguments = (data[key] for key in "QqCdAu")
        # The default backend of qpax 0.1.4 multiplies A's gradient by the duals once too often.
        options = {"backend": "i", "solver_tol": 1e-10, "target_kappa": kappa}
        return qpax.solve_qp_primal(*arguments, **options) @ TILT

    gradient = jax.jit(jax.vmap(jax.grad(theirs), (0, None)))
    for kappa in 1e-1, 1e-3:
        assert_close(jax.grad(loss)(DATA, smoothing=kappa), gradient(DATA, kappa), 1e-6)
