"""`torch_solve`: the solution as a layer of PyTorch."""

from functools import cache, reduce
from typing import Any

from ..model.errors import InputError
from ._layer import Layer, Pass
from ._optional import optional


def torch_solve(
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
    """The solution x of `Problem(Q, q, …)`, as a tensor with a gradient in each tensor given.

    Any argument, and the cones' M and b, may have a leading batch axis; the others are shared.
    `relax_weights` goes with the settings. A member that is not solved raises `RuntimeError`.
    """
    torch = optional("torch", "torch_solve")
    given = {"Q": Q, "q": q, "A": A, "l": l, "u": u, "C": C, "d": d, "lb": lb, "ub": ub}
    layer = Layer(given | {"cones": cones}, torch.Tensor, smoothing, settings)
    return _function(torch).apply(layer, *layer.tensors.values())


@cache
def _function(torch: Any) -> Any:
    def as_array(key: str, tensor: Any) -> Any:
        if tensor.layout != torch.strided:
            raise InputError(f"{key} must be a dense tensor, or a sparse matrix of SciPy's.")
        is_known = tensor.dtype == torch.float32 or tensor.is_complex()  # which is refused later
        return (tensor if is_known else tensor.double()).numpy(force=True)

    class Solve(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, layer: Layer, *tensors: Any) -> Any:
            keys = context.keys = list(layer.tensors)
            needs = zip(keys, context.needs_input_grad[1:], strict=True)
            values = {key: as_array(key, tensor) for key, tensor in layer.tensors.items()}
            context.solved = Pass(layer, values, [key for key, is_needed in needs if is_needed])
            context.save_for_backward(*tensors)  # so that a later change in place is noticed
            types = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
            dtype = reduce(torch.promote_types, types or [torch.float64])
            device = tensors[0].device if tensors else None
            return torch.tensor(context.solved.x, dtype=dtype, device=device)

        @staticmethod
        @torch.autograd.function.once_differentiable
        def backward(context: Any, in_x: Any) -> Any:
            tensors = zip(context.keys, context.saved_tensors, strict=True)
            found = context.solved.gradients(as_array("x", in_x))
            return None, *(
                torch.as_tensor(found[key]).to(tensor) if key in found else None
                for key, tensor in tensors
            )

    return Solve
