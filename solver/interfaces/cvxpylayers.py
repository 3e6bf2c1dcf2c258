"""`CvxpyLayerSolver`: our solver and its derivatives, behind the layers of cvxpylayers."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..driver import checked_settings
from ..model.errors import InputError
from ..model.problem import Problem
from ._optional import optional
from ._solved import CONE_KEYS, Solved, checked_smoothing

if not TYPE_CHECKING:
    optional("cvxpylayers", "CvxpyLayerSolver")
    optional("cvxpy", "CvxpyLayerSolver")

from cvxpy.constraints import NonNeg, Zero
from cvxpylayers.interfaces import SolverInterface

from ._cvxpy_entries import Block, Entries, SymmetricBlock
from ._cvxpy_program import KINDS, Layout, cone_keys, origins
from ._cvxpy_relax import relax_weights

_ROWS = ("C", "d", -1, "y_eq"), ("A", "l", -1, "y"), ("M", "b", 1, "y_cones")
"""For each stretch of CVXPY's rows Rx + r: our keys for R and r, the sign of r, and its duals."""


class CvxpyLayerSolver(SolverInterface):
    """For `CvxpyLayer(problem, parameters, variables, solver=CvxpyLayerSolver())`.

    Keywords are settings, `smoothing`, and `relax_weights` as `CvxpySolver` takes them. The
    `solver_args` of a call to the layer are laid on top of them.
    """

    canon_solver = "CLARABEL"  # names the form of the data; that solver is never run
    supports_quad_obj = True

    def __init__(self, **options: Any) -> None:
        _read(options)
        self._options, self._forms = options, dict[Any, _Form]()

    def setup(self, ctx: Any) -> None:
        """One solver may serve several layers. A call says which by its `dims`."""
        self._forms[ctx.cone_dims] = _Form(ctx)
        ctx.solver_ctx = _ForJax(self, ctx.cone_dims)

    def solve_numpy_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Any, Any, Any]:
        solved = _Pass(self._forms[dims], P, q, A, self._options | solver_args)
        return solved.x, solved.duals(), solved if needs_grad else None

    def derivative_numpy_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> Any:
        return saved_state.gradients(dprimal, ddual)

    # By default cvxpylayers would hand over PyTorch's batch one member at a time.

    def solve_torch_batch(self, P: Any, q: Any, A: Any, *rest: Any) -> tuple[Any, Any, Any]:
        x, duals, solved = self.solve_numpy_batch(*_arrays(P, q, A), *rest)
        return q.new_tensor(x), q.new_tensor(duals), solved

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> Any:
        found = saved_state.gradients(*_arrays(dprimal, ddual))
        return tuple(None if part is None else dprimal.new_tensor(part) for part in found)


def _arrays(*tensors: Any) -> list[Any]:
    return [None if one is None else one.double().numpy(force=True) for one in tensors]


def _read(options: dict[str, Any]) -> tuple[Any, float]:
    settings = {k: v for k, v in options.items() if k not in ("smoothing", "relax_weights")}
    return checked_settings(None, settings), checked_smoothing(options.get("smoothing", 0.0))


class _Form:
    """Where a layer's stored values go in our problem, and which keys a parameter reaches."""

    def __init__(self, ctx: Any) -> None:
        dims, (width, parameters) = ctx.cone_dims, ctx.q.shape
        if dims.psd or dims.pnd:
            cone = "a semidefinite cone" if dims.psd else "a power cone of over three dimensions"
            raise InputError(f"CvxpyLayerSolver cannot solve this model, which needs {cone}.")
        n, self.cones = width - 1, cone_keys(dims)
        P, R = Entries(ctx.reduced_P, parameters, n), Entries(ctx.reduced_A, parameters, n + 1)
        ends = 0, dims.zero, dims.zero + dims.nonneg, R.height
        self.rows, self.height = [slice(*ends[k : k + 2]) for k in range(3)], R.height
        self.offsets = R.rows[R.starts[n] :]
        """The rows whose r is stored, after all of R."""
        self.squares, self.blocks = SymmetricBlock(P, n), {}
        moves, moving_r = _is_reached(R), np.zeros(R.height, bool)
        moving_r[self.offsets] = moves[R.starts[n] :]
        self.reached = {"q", "Q"} if _is_reached(P).any() else {"q"}
        for rows, (matrix, vector, _, _) in zip(self.rows, _ROWS, strict=True):
            block = self.blocks[matrix] = Block(R, np.arange(R.height)[rows], n)
            parts = {matrix: moves[block.taken], vector: moving_r[rows]}
            self.reached |= {key for key, part in parts.items() if part.any()}
        self.needs_duals = any(variable.source == "dual" for variable in ctx.var_recover)
        self.model, self.layout = ctx.problem, None if ctx.gp else _layout(ctx.problem)


def _is_reached(entries: Entries) -> Any:
    return np.diff(entries.tensor[:, :-1].indptr) > 0


def _layout(model: Any) -> Layout:
    """From the program that cvxpylayers has just had compiled."""
    by_kind, chain = model._cache.param_prog.constr_map, model._cache.solving_chain
    cones = [constraint for kind in KINDS for constraint in by_kind[kind]]
    return Layout(by_kind[Zero], by_kind[NonNeg], cones, *origins(chain))


class _Pass:
    """One batch. P, q and A hold a row of CVXPY's stored values for each member."""

    def __init__(self, form: _Form, P: Any, q: Any, A: Any, options: dict[str, Any]) -> None:
        settings, self._smoothing = _read(options)
        self._form = form
        self._shapes: tuple[Any, ...] = np.shape(P), q.shape, A.shape
        P, r = np.zeros((len(q), 0)) if P is None else P, np.zeros((len(q), form.height))
        r[:, form.offsets] = A[:, A.shape[1] - form.offsets.size :]
        first = {"Q": form.squares.filled(form.squares.values(P[0])), "q": q[0, :-1]}
        updates = {"q": q[:, :-1]} | ({"Q": form.squares.values(P)} if "Q" in form.reached else {})
        for rows, (matrix, vector, sign, _) in zip(form.rows, _ROWS, strict=True):
            block = form.blocks[matrix]
            first |= {matrix: block.filled(block.values(A[0])), vector: sign * r[0, rows]}
            updates |= {matrix: block.values(A)} if matrix in form.reached else {}
            updates |= {vector: sign * r[:, rows]} if vector in form.reached else {}
        cones = {key: first.pop(key) for key in CONE_KEYS} | form.cones
        if settings.relax and not form.layout:
            raise InputError("CvxpyLayerSolver cannot relax a model with gp=True.")
        if settings.relax and form.layout:
            given = options.get("relax_weights")
            first["relax_weights"] = relax_weights(given, form.model, form.layout)
        problem = Problem(**first, cones=cones if cones["sizes"].size else None)
        self._solved = Solved(problem, updates, settings, (len(q),))
        self.x = self._solved.results.x

    def duals(self) -> Any:
        """Zeros, unless the layer returns some."""
        form, duals = self._form, np.zeros((len(self.x), self._form.height))
        for member in range(len(duals) if form.needs_duals else 0):
            result = self._solved.results[member]
            for rows, (*_, field) in zip(form.rows, _ROWS, strict=True):
                duals[member, rows] = result[field]
        return duals

    def gradients(self, in_x: Any, in_duals: Any) -> tuple[Any, Any, Any]:
        form, seeds = self._form, {"x": in_x}
        for rows, (*_, field) in zip(form.rows, _ROWS, strict=True):
            if form.needs_duals and rows.stop > rows.start:
                seeds[field] = in_duals[:, rows]
        found = self._solved.gradients(form.reached, self._smoothing, **seeds)
        zeros: list[Any] = [np.zeros(shape) for shape in self._shapes]
        P, q, A = zeros
        q[:, :-1], r = found["q"], np.zeros((len(q), form.height))
        if "Q" in found:
            P = form.squares.spread(found["Q"], P.shape[1])
        for rows, (matrix, vector, sign, _) in zip(form.rows, _ROWS, strict=True):
            A[:, form.blocks[matrix].taken] = found.get(matrix, 0.0)
            r[:, rows] = sign * found.get(vector, 0.0)
        A[:, A.shape[1] - form.offsets.size :] = r[:, form.offsets]
        return P if P.ndim else None, q, A


class _ForJax:
    """The JAX layer of cvxpylayers 1.2 calls no `SolverInterface`, but these methods."""

    def __init__(self, solver: CvxpyLayerSolver, dims: Any, data: tuple[Any, ...] = ()) -> None:
        self._solver, self._dims, self._data = solver, dims, data

    def jax_to_data(self, *data: Any) -> "_ForJax":
        """P, q and A, each with the batch axis last if there is one."""
        return _ForJax(self._solver, self._dims, data)

    def jax_solve(self, solver_args: dict[str, Any]) -> tuple[Any, Any, Any]:
        P, q, A = (None if a is None else np.atleast_2d(np.array(a, float).T) for a in self._data)
        x, duals, solved = self._solver.solve_numpy_batch(P, q, A, self._dims, solver_args, True)
        return self._array(x), self._array(duals), solved

    def jax_solve_only(self, solver_args: dict[str, Any]) -> tuple[Any, Any]:
        return self.jax_solve(solver_args)[:2]

    def jax_derivative(self, in_x: Any, in_duals: Any, solved: _Pass) -> tuple[Any, ...]:
        found = solved.gradients(np.array(in_x, float), np.array(in_duals, float))
        return tuple(
            None if like is None else self._array(part.T.reshape(like.shape))
            for part, like in zip(found, self._data, strict=True)
        )

    def _array(self, values: Any) -> Any:
        return optional("jax.numpy", "This layer").asarray(values, self._data[1].dtype)
