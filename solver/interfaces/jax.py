"""`jax_solve`: the solution as a function of JAX."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ._layer import Layer, Pass
from ._optional import optional


def jax_solve(
    Q: Any,
    q: Any,
    A: Any = None,
    l: Any = None,
    u: Any = None,
    C: Any = None,
    d: Any = None,
    lb: Any = None,
    ub: Any = None,
    cones: Any = None,
    smoothing: float = 0.0,
    **settings: Any,
) -> Any:
    """The solution x of `Problem(Q, q, …)`, as an array that works under jit, vmap and grad.

    Any argument, and the cones' M and b, may have a leading batch axis; the others are shared.
    `relax_weights` goes with the settings. A member that is not solved raises `RuntimeError`.
    """
    jax = optional("jax", "jax_solve")
    given = {"Q": Q, "q": q, "A": A, "l": l, "u": u, "C": C, "d": d, "lb": lb, "ub": ub}
    layer = Layer(given | {"cones": cones}, jax.Array, smoothing, settings)
    tensors, layer.tensors = layer.tensors, {}  # a tracer must not outlive its trace
    types = {key: tensor.dtype for key, tensor in tensors.items()}
    types["x"] = jax.numpy.result_type(float, *tensors.values())
    passes = _Passes(layer, types)
    like_x = jax.ShapeDtypeStruct(layer.batch + layer.own["q"], types["x"])

    def outside(function: Callable[..., Any], like: Any, *values: Any) -> Any:
        """A callback is compiled anew for each call, so it serves only where JAX is tracing."""
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values)):
            return jax.pure_callback(function, like, *values, vmap_method="expand_dims")
        return jax.tree.map(jax.numpy.asarray, function(*values))

    @jax.custom_vjp
    def solve(values: dict[str, Any]) -> Any:
        return outside(partial(passes.forward, None), like_x, values)

    def forward(primals: dict[str, Any]) -> Any:
        values = {key: primal.value for key, primal in primals.items()}
        wanted = {key: None for key, primal in primals.items() if primal.perturbed}
        x = outside(partial(passes.forward, tuple(sorted(wanted))), like_x, values)
        return x, (values, wanted)

    def backward(saved: Any, in_x: Any) -> Any:
        values, wanted = saved
        if isinstance(in_x, jax.custom_derivatives.SymbolicZero):
            return (dict.fromkeys(values),)
        like = {key: jax.ShapeDtypeStruct(layer.shapes[key], types[key]) for key in wanted}
        found = outside(partial(passes.backward, tuple(sorted(wanted))), like, values, in_x)
        return (dict.fromkeys(values) | found,)

    solve.defvjp(forward, backward, symbolic_zeros=True)
    return solve(tensors)


class _Passes:
    """JAX hands the backward pass nothing but arrays.

    So the last forward pass is kept here. If it had other values, as in a loop, we solve again.
    """

    def __init__(self, layer: Layer, types: dict[str, Any]) -> None:
        self._layer, self._types = layer, types
        self._kept: list[tuple[Any, dict[str, Any], Pass]] = []

    def forward(self, wanted: tuple[str, ...] | None, values: dict[str, Any]) -> Any:
        values = _copies(values)
        outer = self._outer(values)
        solved = Pass(self._layer, values, wanted or (), outer)
        if wanted:
            self._kept = [((wanted, outer), values, solved)]
        return solved.x.astype(self._types["x"])

    def backward(self, wanted: tuple[str, ...], values: dict[str, Any], in_x: Any) -> Any:
        values, in_x = _copies(values), np.asarray(in_x)
        outer = self._outer(values, in_x.shape[: -1 - len(self._layer.batch)])
        try:
            kind, before, solved = self._kept.pop()  # which no other thread then has
        except IndexError:
            kind = None
        if kind != (wanted, outer) or not all(np.array_equal(values[k], before[k]) for k in values):
            solved = Pass(self._layer, values, wanted, outer)
        found = solved.gradients(in_x)
        return {key: np.asarray(part, self._types[key]) for key, part in found.items()}

    def _outer(self, values: dict[str, Any], *more: tuple[int, ...]) -> tuple[int, ...]:
        """The axes that vmap has added."""
        shapes = self._layer.shapes
        added = (value.shape[: value.ndim - len(shapes[key])] for key, value in values.items())
        return np.broadcast_shapes(*added, *more)


def _copies(values: dict[str, Any]) -> dict[str, Any]:
    return {key: np.array(value) for key, value in values.items()}
