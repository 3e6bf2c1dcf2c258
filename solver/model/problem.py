"""A validated quadratic program.

A problem's checked data is never changed and never handed to a user, so problems and solves share
it freely. An attribute is a copy of it, made when it is first read. Whoever needs the data takes a
`Snapshot`, for which the attributes that were edited or assigned are validated again.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import numpy as np

from . import arrays, labels, lending
from .arrays import Matrix, Owned, Stored, Vector
from .cones import Cones, checked_cones
from .errors import InputError, shorten, suggest
from .hints import FOREIGN_KEYS
from .quadratic_rows import QuadraticRows, checked_quadratic_rows
from .symmetry import symmetric
from .weights import checked_weights, counts_of

KEYS = (
    *("Q", "q", "constant", "maximize"),
    *("A", "l", "u", "C", "d", "lb", "ub"),
    *("variable_names", "row_names"),
    *("cones", "quadratic_rows", "relax_weights"),
)
"""The keys that define a problem, here and in JSON."""

MATRICES = ("Q", "A", "C")
VECTORS = ("q", "l", "u", "d", "lb", "ub")

ABSENT = {"l": -np.inf, "lb": -np.inf, "u": np.inf, "ub": np.inf}
"""What stands for no limit."""

PER = dict.fromkeys(VECTORS, "variable") | {"l": "row of A", "u": "row of A", "d": "row of C"}
"""What each vector has one entry for."""


_WITH_MATRICES = (*MATRICES, "cones", "quadratic_rows")
_KEYS, _VECTORS = frozenset(KEYS), frozenset(VECTORS)

T = TypeVar("T")


class _Lent(Generic[T]):
    """An attribute that is made when it is first read, and is an ordinary one from then on."""

    def __set_name__(self, owner: type, key: str) -> None:
        self._key = key

    def __get__(self, problem: "Problem | None", owner: type | None = None) -> T:
        return self if problem is None else problem._lend(self._key)  # type: ignore[return-value]


class UnknownKeyError(InputError, TypeError):
    """An argument that `Problem` does not take."""


class Problem:
    """Minimise (or maximise) ½xᵀQx + qᵀx + constant with l ≤ Ax ≤ u, Cx = d and lb ≤ x ≤ ub.

    Matrices may be dense or sparse and read back in CSC form, an absent one empty. Absent limits
    are kept as ±inf, and a scalar limit holds for every entry. `row_names` names the rows of A, or
    those of A and then those of C. `name` and `warnings` are what a file's reader had to say.
    The labels of pandas objects are the names where none are given, and warn if they disagree.
    Raises `InputError` for data that is not a quadratic program.

    `cones` is {M, b, sizes, names, kinds, powers}: Mx + b is cut into blocks of those sizes, and
    each lies in a cone of its kind. By default that is t ≥ ‖u‖₂ for the block (t, u).
    `quadratic_rows` lists {Q, q, u, name}, each for ½xᵀQx + qᵀx ≤ u. Both read back in that shape,
    or as None.

    `relax_weights` is {A, C, bounds, cones, quadratic_rows}: what moving each limit costs under the
    setting `relax`, as one number or one for each constraint. Infinity or None may not move.

    The data is copied. Attributes may be edited or assigned: that changes this problem alone, and
    is validated when it is next solved.
    """

    Q, A, C = _Lent[Matrix](), _Lent[Matrix](), _Lent[Matrix]()
    q, l, u, d = _Lent[Vector](), _Lent[Vector](), _Lent[Vector](), _Lent[Vector]()
    lb, ub = _Lent[Vector](), _Lent[Vector]()
    constant, maximize = _Lent[float](), _Lent[bool]()
    cones, quadratic_rows = _Lent[Cones | None](), _Lent[QuadraticRows | None]()
    variable_names, row_names = _Lent[list[str] | None](), _Lent[list[str] | None]()
    relax_weights = _Lent[dict[str, Vector] | None]()

    _imprints: Mapping[str, Any] = MappingProxyType({})
    """Of the attributes as they were made. One without an imprint counts as edited."""

    _dense: tuple[str, ...] = ()
    """The keys whose matrices were given as dense ones. Their gradients are dense too."""

    def __init__(
        self,
        Q: Any = None,
        q: Any = None,
        *,
        constant: float = 0.0,
        maximize: bool = False,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        C: Any = None,
        d: Any = None,
        lb: Any = None,
        ub: Any = None,
        cones: Any = None,
        quadratic_rows: Any = None,
        relax_weights: Any = None,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        name: str | None = None,
        warnings: Sequence[str] = (),
        **unknown: Any,
    ) -> None:
        for key in unknown:
            hint = FOREIGN_KEYS.get(key) or suggest(key, KEYS)
            raise UnknownKeyError(f"Unknown key {shorten(key)} in problem: {hint}")
        self.name, self.warnings = name, list(warnings)
        given = Q, A, C, q, l, u, d, lb, ub, cones, quadratic_rows
        if q is None:
            raise InputError("q is required: one linear cost per variable, zeros if there is none.")
        q = arrays.finite_vector("q", q)
        n = q.size
        if n == 0:
            raise InputError("q is empty: a problem needs at least one variable.")
        Q = arrays.zeros(n, n) if Q is None else symmetric("Q", Q, n, self.warnings)
        constant = _constant(constant)
        if not isinstance(maximize, (bool, np.bool_)):
            raise InputError("maximize must be true or false.")

        A, C = _rows("A", A, n, l=l, u=u), _rows("C", C, n, d=d)
        m, p = A.shape[0], C.shape[0]
        checked: dict[str, Any] = {
            "Q": Q,
            "q": q,
            "constant": constant,
            "maximize": bool(maximize),
            "A": A,
            "l": _vector("l", l, m),
            "u": _vector("u", u, m),
            "C": C,
            "d": np.zeros(0) if d is None else _vector("d", d, p),
            "lb": _vector("lb", lb, n),
            "ub": _vector("ub", ub, n),
            "cones": None,
            "quadratic_rows": None,
            "relax_weights": None,
            "variable_names": None,
            "row_names": None,
        }
        if cones is not None or quadratic_rows is not None:
            checked["cones"] = checked_cones(cones, n)
            checked["quadratic_rows"] = checked_quadratic_rows(quadratic_rows, n, self.warnings)
        if relax_weights is not None:
            checked["relax_weights"] = checked_weights(relax_weights, counts_of(checked))
        if variable_names is not None or row_names is not None:
            columns, rows = labels.given_names(variable_names), labels.given_names(row_names)
            checked["variable_names"] = arrays.names("variable_names", columns, (n,), "variable")
            per = "row of A (then of C, if named)"
            checked["row_names"] = arrays.names("row_names", rows, (m, m + p), per)
        self._checked, self._dense = checked, _dense_keys(checked, cones, quadratic_rows)
        if labels.has_labels(*given, variable_names, row_names):
            data = dict(zip((*MATRICES, *VECTORS, "cones", "quadratic_rows"), given, strict=True))
            self._take_labels(data, variable_names, row_names)

    @staticmethod
    def _adopting(Q: Any = None, q: Any = None, **keys: Any) -> "Problem":
        """A problem that keeps these matrices themselves, for a caller who lets go of them."""
        keys["Q"] = Q
        keys |= {key: Owned(keys[key]) for key in _WITH_MATRICES if keys.get(key) is not None}
        return Problem(q=q, **keys)

    def _take_labels(self, data: dict[str, Any], *earlier: Any) -> None:
        named = Snapshot._holding(self._checked, self)
        labels.take_labels(named, data, *earlier)
        self._checked = self._checked | {
            "variable_names": named.variable_names,
            "row_names": named.row_names,
        }
        self.warnings = named.warnings

    def _lend(self, key: str) -> Any:
        """Make an attribute. Dense data is converted only for a caller who asks."""
        checked = self._stored(key)
        is_dense = key in MATRICES and isinstance(checked, np.ndarray)
        copy_of = deepcopy if key == "relax_weights" else lending.copy_of
        lent = arrays.to_csc(checked) if is_dense else copy_of(checked)
        if lending.is_large(lent):
            lent = self.__dict__.setdefault(key, lent)
            self._checked = {other: kept for other, kept in self._checked.items() if other != key}
            return lent
        if is_dense and 2 * lent.nnz < checked.size:  # or each solve might convert it again
            self._checked = self._checked | {key: lending.copy_of(lent)}
        self._imprints = {**self._imprints, key: lending.imprint(lent)}
        return self.__dict__.setdefault(key, lent)

    def _stored(self, key: str) -> Any:
        """A key's value in whichever form it is kept, only to be read."""
        checked = self._checked
        return self.__dict__[key] if key in self.__dict__ else checked[key]

    def _edits(self) -> dict[str, Any]:
        """The attributes that are not known to hold the checked data."""
        before, imprint = self._imprints, lending.imprint
        return {
            key: value
            for key, value in self.__dict__.copy().items()
            if key in _KEYS and (key not in before or imprint(value) != before[key])
        }

    def _snapshot(self) -> "Snapshot":
        """The problem as it now stands. Raises `InputError` if an edit has made it bad."""
        checked = self._checked
        if not _KEYS.isdisjoint(self.__dict__) and (edits := self._edits()):
            edited = self._changed(edits, Problem)
            return Snapshot._holding(edited._checked, edited)
        return Snapshot._holding(checked, self)

    @classmethod
    def _holding(cls, checked: dict[str, Any], like: "Problem") -> Self:
        """A problem with this data, and the name and warnings of another."""
        problem = object.__new__(cls)
        problem._checked, problem.name, problem.warnings = checked, like.name, list(like.warnings)
        problem._dense = like._dense
        return problem

    def replace(self, **changes: Any) -> "Problem":
        """This problem with some of its keys changed, validated again."""
        return self._changed(self._edits() | changes, Problem)

    def _changed(self, changes: dict[str, Any], kind: "type[P]") -> "P":
        """The matrices that stay are shared, and not looked at again."""
        if _VECTORS.issuperset(changes) and (vectors := self._new_vectors(changes)) is not None:
            other, checked = kind._holding(self._checked | vectors, self), self._checked
            if labels.has_labels(*changes.values()):
                other._take_labels(changes, checked["variable_names"], checked["row_names"])
            return other
        kept: dict[str, Any] = self._checked | {"name": self.name, "warnings": self.warnings}
        for key in _WITH_MATRICES:
            if kept.get(key) is not None:
                kept[key] = Owned(kept[key], is_checked=True)
        changed = Problem(**(kept | changes))
        kept_dense = (key for key in self._dense if key not in changes)
        changed._dense = (*kept_dense, *(key for key in changed._dense if key in changes))
        return kind._holding(changed._checked, changed)

    def _new_vectors(self, changes: dict[str, Any]) -> dict[str, Vector] | None:
        """None if one is absent, bad or of another length. The long way deals with those."""
        vectors = {}
        for key, value in changes.items():
            size = self._checked[key].size
            try:
                vectors[key] = _vector(key, value, size)
            except InputError:
                return None
            if value is None or ((key == "q" or not size) and _length(value) != size):
                return None
        return vectors

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled a problem as its attributes, which are validated again."""
        if "_checked" in state:
            self.__dict__.update(state)
            self._checked = {"relax_weights": None} | self._checked
        else:
            keys = state.pop("_matrices", {}) | state
            Problem.__init__(self, **keys)

    def __copy__(self) -> Self:
        """Like any other copy of a problem, it does not see this one's later edits."""
        other = object.__new__(type(self))
        other.__dict__.update(
            (key, deepcopy(value) if key in (*KEYS, "warnings") else value)
            for key, value in self.__dict__.items()
        )
        return other

    @property
    def size(self) -> dict[str, int]:
        """Counts of variables, rows of A, rows of C and stored nonzeros.

        `cones` and `quadratic_rows` are counted too, if there are any.
        """
        size = {
            "variables": np.size(self._stored("q")),
            "rows": np.size(self._stored("l")),
            "equalities": np.size(self._stored("d")),
            "nonzeros": sum(arrays.nonzeros(self._stored(key)) for key in MATRICES),
        }
        if cones := self._stored("cones"):
            size["cones"] = cones.sizes.size
            size["nonzeros"] += cones.M.nnz
        if rows := self._stored("quadratic_rows"):
            size["quadratic_rows"] = len(rows)
            size["nonzeros"] += rows.data.size + rows.linear.nnz
        return size

    def variable_name(self, index: int) -> str:
        """The user's name for a variable, or its place: `x[2]`."""
        return self.variable_names[index] if self.variable_names else f"x[{index}]"

    def row_name(self, index: int) -> str:
        """The user's name for a row, or its place: `A[3]`. The rows of C follow those of A."""
        if self.row_names and index < len(self.row_names):
            return self.row_names[index]
        return f"A[{index}]" if index < self.l.size else f"C[{index - self.l.size}]"

    def __repr__(self) -> str:
        return f"Problem({', '.join(f'{count} {what}' for what, count in self.size.items())})"


P = TypeVar("P", bound=Problem)


class Snapshot(Problem):
    """A problem that no user holds. Its attributes are the checked data itself: only read them."""

    @classmethod
    def _holding(cls, checked: dict[str, Any], like: Problem) -> Self:
        problem = object.__new__(cls)
        problem.__dict__ = attributes = checked.copy()
        del attributes["Q"], attributes["A"], attributes["C"]  # which may be dense
        problem._checked, problem.name, problem.warnings = checked, like.name, list(like.warnings)
        problem._dense = like._dense
        return problem

    def _take_labels(self, data: dict[str, Any], *earlier: Any) -> None:
        super()._take_labels(data, *earlier)
        self.variable_names = self._checked["variable_names"]
        self.row_names = self._checked["row_names"]

    def _lend(self, key: str) -> Matrix:
        if isinstance(matrix := self._checked[key], np.ndarray):
            self._checked = self._checked | {key: arrays.to_csc(matrix)}
        return self._checked[key]

    def _snapshot(self) -> "Snapshot":
        return self

    def replace(self, **changes: Any) -> "Snapshot":
        return self._changed(changes, Snapshot)

    def with_plain_vectors(self, changes: dict[str, Any]) -> "Snapshot | None":
        """A quicker `replace`, which takes only NumPy's own vectors, of the sizes as before."""
        for key, value in changes.items():
            if key not in _VECTORS or type(value) is not np.ndarray:
                return None
        vectors = self._new_vectors(changes)
        return None if vectors is None else self.with_checked_vectors(vectors)

    def with_checked_vectors(self, vectors: dict[str, Vector]) -> "Snapshot":
        other = object.__new__(Snapshot)
        other.__dict__ = self.__dict__ | vectors
        other._checked = self._checked | vectors
        return other

    def for_user(self) -> Problem:
        return Problem._holding(self._checked, self)


def _vector(key: str, value: Any, size: int) -> Vector:
    if key in ABSENT:
        return arrays.limits(key, value, size, PER[key], ABSENT[key])
    return arrays.finite_vector(key, value, size, PER[key])


def _dense_keys(checked: dict[str, Any], cones: Any, rows: Any) -> tuple[str, ...]:
    keys = [key for key in MATRICES if type(checked[key]) is np.ndarray]
    if type(cones) is dict and not hasattr(cones.get("M"), "nnz"):
        keys.append("cones")
    if type(rows) is list and not any(hasattr(row["Q"], "nnz") for row in rows):
        keys.append("quadratic_rows")
    return tuple(keys)


def _length(value: Any) -> int:
    return value.size if type(value) is np.ndarray else np.size(value)


def _constant(value: Any) -> float:
    if isinstance(value, float) and abs(value) < np.inf:
        return float(value)
    return float(arrays.finite_vector("constant", value, 1, "problem")[0])


def _rows(name: str, value: Any, n: int, **sides: Any) -> Stored:
    if value is None:
        for key, side in sides.items():
            if side is not None and np.size(np.asarray(side, dtype=object)):
                raise InputError(
                    f"{key} is given without {name}; limits on variables go in lb and ub."
                )
        return np.empty((0, n))
    rows = arrays.matrix(name, value, n)
    for side in sides.values():
        if side is not None or not rows.shape[0]:
            return rows
    raise InputError(f"{name} is given without {' or '.join(sides)}, so it constrains nothing.")
