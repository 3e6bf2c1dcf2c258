"""What `torch_solve` and `jax_solve` share: their arguments, and both passes in NumPy."""

from collections.abc import Collection, Mapping
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..driver import checked_settings
from ..model import arrays
from ..model.errors import InputError
from ..model.problem import Problem
from ._solved import CONE_KEYS, Solved, checked_smoothing

Shape = tuple[int, ...]

_MATRICES = "Q", "A", "C", "M"
_LIKE = {"l": "A", "u": "A", "d": "C", "b": "M", "lb": "q", "ub": "q"}
"""The argument that says how many entries a scalar stands for."""

NEARLY_SYMMETRIC = 1e-3
"""Q's triangles are averaged if they differ by at most this share of it, as under gradcheck."""


class Layer:
    """One call's arguments. `tensors` are those of the framework's type, and the rest are fixed."""

    def __init__(
        self, given: dict[str, Any], tensor: Any, smoothing: Any, settings: dict[str, Any]
    ) -> None:
        self.smoothing, self.weights = checked_smoothing(smoothing), settings.get("relax_weights")
        self.settings = checked_settings(
            None, {key: value for key, value in settings.items() if key != "relax_weights"}
        )
        cones = given.pop("cones")
        if not isinstance(cones, Mapping | None):
            raise InputError("cones must be a mapping with the keys M, b and sizes.")
        self.cones = {key: value for key, value in (cones or {}).items() if key not in CONE_KEYS}
        given |= {key: value for key, value in (cones or {}).items() if key in CONE_KEYS}
        given = {key: value for key, value in given.items() if value is not None}

        self.tensors = {key: value for key, value in given.items() if isinstance(value, tensor)}
        self.fixed = {
            key: value if sp.issparse(value) else arrays.floats(key, value)
            for key, value in given.items()
            if key not in self.tensors
        }
        self.shapes = {key: tuple(one.shape) for key, one in (self.tensors | self.fixed).items()}
        if not self.shapes.get("q"):
            raise InputError("q must be a vector, with one linear cost per variable.")
        self.batch, self.own = _axes(self.shapes)
        """The batch axis, if there is one, and each argument's shape in one member."""

    def is_batched(self, key: str) -> bool:
        return len(self.shapes[key]) > len(self.own[key])


def _axes(shapes: Mapping[str, Shape]) -> tuple[Shape, dict[str, Shape]]:
    own, counts = {}, {}
    for key, shape in shapes.items():
        rank, what = (2, "matrix") if key in _MATRICES else (1, "vector")
        if len(shape) not in (rank, rank + 1) and (shape or key not in _LIKE):
            raise InputError(f"{key} has shape {shape}, but must be a {what} or a batch of them.")
        own[key] = shape[-rank:]
        if len(shape) > rank:
            counts[key] = shape[0]
    if len(set(counts.values())) > 1 or 0 in counts.values():
        listed = ", ".join(f"{key} has {count}" for key, count in counts.items())
        raise InputError(f"Batch axes must have one length, of at least 1, but {listed}.")
    scalars = {key: own.get(_LIKE[key], (1,))[:1] for key, shape in own.items() if not shape}
    return tuple(set(counts.values())), own | scalars


class Pass:
    """One forward pass, and then any number of backward ones for the keys that are `wanted`.

    `values` are the tensors' own. Under JAX's `vmap` they have further leading axes, each of the
    length in `outer` or of 1. Gradients are never summed along those.
    """

    def __init__(
        self, layer: Layer, values: Mapping[str, Any], wanted: Collection[str], outer: Shape = ()
    ) -> None:
        self._layer, self._wanted, self._outer = layer, wanted, outer
        self._axes = axes = outer + layer.batch
        first: dict[str, Any] = {}
        self._updates: dict[str, Any] = {}
        for key, value in (layer.fixed | dict(values)).items():
            if sp.issparse(value):
                first[key] = value
                continue
            value = _symmetric(value) if key == "Q" else value
            own, before = layer.own[key], value.shape[: value.ndim - len(layer.shapes[key])]
            if layer.is_batched(key) or prod(before) > 1 or (key in wanted and outer):
                stack = np.broadcast_to(value.reshape(self._aligned(key, before)), axes + own)
                stack = self._updates[key] = arrays.floats(key, stack, False).reshape(-1, *own)
                first[key] = stack[0]
            else:
                first[key] = value.reshape(layer.shapes[key])
        if not self._updates or (outer and "q" not in self._updates):
            self._updates["q"] = np.tile(first["q"], (prod(axes), 1))
        if "M" in self._updates or "M" in wanted:
            first["M"] = _with_every_entry(first["M"])
        if "M" in self._updates:
            self._updates["M"] = self._updates["M"].mT.reshape(prod(axes), -1)

        cones = layer.cones | {key: first.pop(key) for key in CONE_KEYS & first.keys()}
        problem = Problem(**first, cones=cones or None, relax_weights=layer.weights)
        self._solved = Solved(problem, self._updates, layer.settings, axes)
        self.x = self._solved.results.x.reshape(axes + layer.own["q"])

    def _aligned(self, key: str, before: Shape) -> Shape:
        """An argument's shape, with a 1 for each axis that it lacks."""
        layer, shape = self._layer, self._layer.shapes[key]
        lacking = len(layer.batch + layer.own[key]) - len(shape)
        return before + (1,) * lacking + shape

    def gradients(self, in_x: Any) -> dict[str, Any]:
        """The loss's gradient in each wanted argument, from its gradient in x."""
        layer, outer = self._layer, self._outer
        seed = np.broadcast_to(in_x, self.x.shape).reshape(-1, self.x.shape[-1])
        found = self._solved.gradients(self._wanted, layer.smoothing, x=seed.astype(float))
        gradients = {}
        for key in self._wanted:
            part, own, shape = found[key], layer.own[key], layer.shapes[key]
            before = self._axes if key in self._updates else ()
            part = part.reshape(before + own[::-1]).mT if key == "M" else part.reshape(before + own)
            shared = tuple(range(len(outer), part.ndim - len(shape)))
            gradients[key] = part.sum(axis=shared) if shared else part
        return gradients


def _symmetric(Q: Any) -> Any:
    """In Q's own precision, by which the solver knows how much rounding to expect."""
    if Q.shape[-1] != Q.shape[-2] or np.array_equal(Q, Q.mT):
        return Q
    is_near = np.abs(Q - Q.mT).max() <= NEARLY_SYMMETRIC * np.abs(Q).max()
    return (Q + Q.mT) / 2 if is_near else Q


def _with_every_entry(dense: Any) -> Any:
    """M is kept sparse, and has a gradient only in the entries that it stores."""
    matrix = arrays.to_csc(np.ones(dense.shape))
    matrix.data = dense.ravel(order="F").astype(float)
    return matrix
