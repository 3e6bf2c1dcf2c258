"""The program that CVXPY makes of a model, as our arrays. Shared, like `_cvxpy_base.py`.

A solver that sets `BOUNDED_VARIABLES` is given a variable's bounds as such. But CVXPY 1.9 then also
infers bounds for its auxiliary variables, and takes 0·∞ for 0 in doing so, which changes the model.
So we leave that flag off, receive the bounds as rows, and turn those rows back into bounds here.
"""

import copy
import inspect
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as cp
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.cvx_attr2constr import CvxAttr2Constr
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from ._cvxpy_entries import Block, Entries, SymmetricBlock, parameter_vector

CONES, LAYOUT = "cones", "layout"

KINDS = {SOC: "second_order", ExpCone: "exponential", PowCone3D: "power"}
"""Our name for each of CVXPY's cones, in the order of its program."""


@dataclass
class Layout:
    """CVXPY's constraints in the order of our rows of C, our rows of A and our cones."""

    equalities: list[Any]
    rows: list[Any]
    cones: list[Any]
    original_ids: dict[int, int]
    """CVXPY replaces each variable that has an attribute. This leads from the new id to the old."""
    constraint_ids: dict[int, int]
    """This leads from the id of a model's constraint to the program's, where they may differ."""
    in_logarithms: bool
    """Whether the unknowns and the objective are the logarithms of the model's, as with gp=True."""


def program_data(program: Any) -> dict[str, Any]:
    """The data under the keys that CVXPY's QP solvers use, with the cones and the layout."""
    parameters, split = parameter_vector(program), _SPLITS.get(program)
    while split is None or (data := split.data(parameters)) is None:
        split = _SPLITS[program] = _Split(program, parameters)
    return data | {cp.PARAM_PROB: program}


class _Split:
    """CVXPY's rows Rx + r, cut into equalities, bounds, inequalities and cones, in that order."""

    def __init__(self, program: Any, parameters: Any) -> None:
        dims, by_kind, n = copy.copy(program.cone_dims), program.constr_map, program.x.size
        # Without P, the objective has no squares, or use_quad_obj=False made cones of them.
        P = Entries(program.reduced_P, parameters.size, n or 1)
        R = Entries(program.reduced_A, parameters.size, n + 1)  # whose last column is r
        self._q, self._P, self._R = sp.csr_array(program.q), P, R
        if not n:  # every variable was empty or only in empty constraints, and we need one
            self._q, R.starts, n = sp.vstack([0 * self._q, self._q]), np.append(0, R.starts), 1
        self._squares = SymmetricBlock(P, n)

        equal, linear = dims.zero, dims.zero + dims.nonneg
        chain = held_by_a_caller(SolvingChain, "self", "solving_chain") or Chain()
        stated = _attributes(by_kind[NonNeg], chain)
        first = equal + sum(constraint.size for constraint in stated)
        self._bounds = _Bounds(R, equal, first, n) if stated else None
        if self._bounds and not self._bounds.can_state(self._rows_at(parameters)[1]):
            self._bounds, stated, first = None, [], equal
        dims.nonneg = linear - first
        self._equalities, self._rows = slice(equal), slice(first, linear)
        self._C, self._A = Block(R, np.arange(equal), n), Block(R, np.arange(first, linear), n, -1)
        rows = by_kind[NonNeg][len(stated) :]
        cones = [constraint for kind in KINDS for constraint in by_kind[kind]]
        self._fixed: dict[str, Any] = {
            **{cp.LOWER_BOUNDS: None, cp.UPPER_BOUNDS: None},
            **{cp.DIMS: dims, "n_var": n, "n_eq": equal, "n_ineq": dims.nonneg},
            LAYOUT: Layout(by_kind[Zero], rows, cones, *origins(chain)),
        }
        if cones:
            self._curved = linear + _cone_by_cone(cones)
            self._M, self._fixed[CONES] = Block(R, self._curved, n), cone_keys(dims)

    def _rows_at(self, parameters: Any) -> tuple[Any, Any]:
        """The stored values of R, and r."""
        R = self._R
        stored, r, last_column = R.tensor @ parameters, np.zeros(R.height), R.starts[-2]
        r[R.rows[last_column:]] = stored[last_column:]
        return stored, r

    def data(self, parameters: Any) -> dict[str, Any] | None:
        """None if the variables' attributes can no longer be said as bounds."""
        (stored, r), costs = self._rows_at(parameters), self._q @ parameters
        data = self._fixed | {
            cp.P: self._squares.matrix(self._P.tensor @ parameters),
            **{cp.Q: costs[:-1], cp.OFFSET: costs[-1]},
            **{cp.A: self._C.matrix(stored), cp.B: -r[self._equalities]},
            **{cp.F: self._A.matrix(stored), cp.G: r[self._rows]},
        }
        if self._bounds:
            if not self._bounds.can_state(r):
                return None
            data[cp.LOWER_BOUNDS], data[cp.UPPER_BOUNDS] = self._bounds.limits(stored, r)
        if CONES in data:
            data[CONES] = data[CONES] | {"M": self._M.matrix(stored), "b": r[self._curved]}
        return data


_SPLITS: WeakKeyDictionary[Any, _Split] = WeakKeyDictionary()
"""Each program's own, since cutting a small one takes longer than solving it."""


class _Bounds:
    """The rows from `start` to `stop`, which state the variables' attributes, as lb and ub."""

    def __init__(self, R: Entries, start: int, stop: int, n: int) -> None:
        rows = R.rows[: R.starts[n]]
        (self._entries,) = np.nonzero((start <= rows) & (rows < stop))
        self._rows, self._n = rows[self._entries], n
        self._columns = np.searchsorted(R.starts, self._entries, side="right") - 1
        counts = np.bincount(self._rows - start, minlength=stop - start)
        self._are_single = counts.max(initial=0) <= 1
        # A row is empty where a diagonal or sparse variable is always zero.
        self._empty = start + np.flatnonzero(counts == 0)
        self._last: tuple[Any, Any] | None = None

    def can_state(self, r: Any) -> bool:
        return self._are_single and not (self._empty.size and (r[self._empty] < 0).any())

    def limits(self, stored: Any, r: Any) -> tuple[Any, Any]:
        offsets = r[self._rows]
        if self._last is None or not same(offsets, self._last[0]):
            slopes = stored[self._entries]  # which no parameter reaches
            limits, lower = -offsets / slopes + 0.0, slopes > 0  # the sum turns −0 into 0
            lb, ub = np.full(self._n, -np.inf), np.full(self._n, np.inf)
            with np.errstate(invalid="ignore"):  # CVXPY reports a NaN itself
                np.maximum.at(lb, self._columns[lower], limits[lower])
                np.minimum.at(ub, self._columns[~lower], limits[~lower])
            self._last = offsets, (lb, ub)
        return self._last[1]


def same(new: Any, old: Any) -> bool:
    """Whether two vectors, CSC matrices, lists or dicts of them are equal."""
    if new is old:
        return True
    if isinstance(new, np.ndarray):
        return new.shape == old.shape and not np.count_nonzero(new != old)
    if isinstance(new, dict):
        return all(same(part, old[key]) for key, part in new.items())
    if isinstance(new, list):
        return new == old
    return (
        same(new.data, old.data) and same(new.indptr, old.indptr) and same(new.indices, old.indices)
    )


def held_by_a_caller(kind: type, *names: str) -> Any:
    """CVXPY hands a solver only the program, but the methods that call it hold the rest."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for name in names:
            if name in frame.f_code.co_varnames and isinstance(frame.f_locals.get(name), kind):
                return frame.f_locals[name]
    return None


def _attributes(inequalities: list[Any], chain: Any) -> list[Any]:
    """The inequalities that state attributes, which come first."""
    step = next((s for s in chain.reductions if type(s) is CvxAttr2Constr), None)
    if step is None or not (step.cons_id_map or step.var_id_map):
        return []
    others = set(step.cons_id_map.values())
    count = next((at for at, c in enumerate(inequalities) if c.id in others), len(inequalities))
    return inequalities[:count]


def origins(chain: Any) -> tuple[dict[int, int], dict[int, int], bool]:
    """The last three fields of a `Layout`."""
    original_ids: dict[int, int] = {}
    steps = [step for step in chain.reductions if type(step) in (Dgp2Dcp, CvxAttr2Constr)]
    for step in steps:
        original_ids |= {new: original_ids.pop(old, old) for old, (new,) in step.var_id_map.items()}
    return original_ids, chain.compose_constr_id_map(), Dgp2Dcp in map(type, steps)


def cone_keys(dims: Any) -> dict[str, Any]:
    """All but M and b. Second-order cones alone need no kinds, which an older server refuses."""
    counts = len(dims.soc), dims.exp, len(dims.p3d)
    keys: dict[str, Any] = {"sizes": np.array([*dims.soc, *[3] * sum(counts[1:])])}
    if any(counts[1:]):
        keys["kinds"] = np.repeat(list(KINDS.values()), counts).tolist()
    return keys | ({"powers": np.array(dims.p3d, dtype=float)} if dims.p3d else {})


def _cone_by_cone(constraints: list[Any]) -> Any:
    """The order of rows that puts each cone's together. CVXPY lists them argument by argument."""
    orders, first = [], 0
    for constraint in constraints:
        rows, count = first + np.arange(constraint.size), constraint.num_cones()
        rest = rows[count:].reshape((count, -1), order="C" if type(constraint) is SOC else "F")
        orders.append(np.column_stack([rows[:count], rest]).ravel())
        first += rows.size
    return np.concatenate(orders)
