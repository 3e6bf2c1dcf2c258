"""Refusals and verdicts in the terms of the user's CVXPY model. Shared, like `_cvxpy_base.py`.

The model is what the user wrote. The program is what CVXPY made of it: one vector of unknowns,
linear rows and cones, with auxiliary ones of each that stand for atoms such as `abs` and `norm`.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate
from math import prod
from operator import attrgetter
from typing import Any

import cvxpy
import numpy as np
import scipy.sparse as sp
from cvxpy import atoms, constraints
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms.partial_optimize import PartialProblem
from scipy.sparse.csgraph import connected_components

from ._cvxpy_program import KINDS, Layout, held_by_a_caller

_MOST_NAMED = 12
_LONGEST_TEXT = 80

_TAKEN = {constraints.Zero, constraints.NonNeg, constraints.PowConeND, constraints.PSD, *KINDS}


def obstacles(problem_form: Any) -> str:
    """What in a model needs integers, or a cone that we lack."""
    return _obstacles(problem_form._problem, problem_form.cones(quad_obj=True) - _TAKEN)


def late_obstacles(cones: Iterable[type]) -> str:
    """The same, for cones that showed only in the program."""
    return _obstacles(model_being_solved(), cones)


def is_maximised() -> bool:
    return isinstance(getattr(model_being_solved(), "objective", None), cvxpy.Maximize)


def _obstacles(model: Any, cones: Iterable[type]) -> str:
    causes = list(_variable_causes(model)) if model else []
    # For a rarer atom or constraint, CVXPY's name of the cone must do.
    return _listed(causes or sorted(f"it needs the cone {cone.__name__}" for cone in cones))


def _parts(model: Any) -> Iterator[tuple[str, Any]]:
    """The objective and each constraint, after what a message calls it."""
    if model:
        yield "the objective", model.objective.expr
        yield from ((title(part, at), part) for at, part in enumerate(model.constraints))


def _inside(node: Any) -> list[Any]:
    if isinstance(node, PartialProblem):
        return [node.args[0].objective.expr, *node.args[0].constraints]
    if isinstance(node, SuppFuncAtom):
        return [*node.args, *node._parent.constraints]
    return [*node.args, node.f] if isinstance(node, atoms.perspective) else list(node.args)


def _variable_causes(model: Any) -> Iterator[str]:
    for variable in model.variables():
        for attribute in "boolean", "integer":
            if variable.attributes[attribute]:
                yield f"the variable {variable.name()} is {attribute}"


def name_conflict(result: Any, program: Any, layout: Layout, arrays: Mapping[str, Any]) -> None:
    """Put the user's constraints and variables into an infeasible result's conflict and message."""
    names = _Names(program, layout)
    members = []
    entries: dict[str, list[str]] = {}
    domains = names.domains(result.conflict)
    for at, member in enumerate(result.conflict):
        if member.kind == "bound":
            name, phrase = names.bound(member, arrays)
            entry = ""
        elif at in domains:
            name, phrase, entry = domains[at], domains[at], ""
        else:
            phrase, entry = names.row(member)
            name = _at(phrase, [entry])
        if phrase:
            _set(member, name=name)
            members.append(member)
            entries.setdefault(phrase, []).append(entry)
    causes = _listed(_at(phrase, places) for phrase, places in entries.items())
    ending = "can never hold" if len(entries) == 1 else "cannot all hold"
    _set(result, conflict=members, message=f"The problem is infeasible: {causes} {ending}.")


def name_moves(result: Any, program: Any, layout: Layout, arrays: Mapping[str, Any]) -> None:
    """Put the user's constraints into a relaxed result's moves and message."""
    names, phrases = _Names(program, layout), []
    rises = arrays["C"] @ result.x > arrays["d"]
    for move in result.moves:
        phrase, entry = names.row(move)
        _set(move, name=_at(phrase, [entry]))
        way = "" if move.kind != "equality" else " up" if rises[move.index] else " down"
        amount = f"a factor of {np.exp(move.amount):.6g}" if layout.in_logarithms else None
        phrases.append(f"{move.name}{way} by {amount or format(move.amount, '.6g')}")
    _set(result, message=f"The problem is infeasible. Its nearest answer moves {_listed(phrases)}.")


def name_direction(result: Any, program: Any, layout: Layout) -> None:
    """Name in an unbounded result's message the user's variable that moves the most."""
    names, direction = _Names(program, layout), result.certificate["x"]
    for column in np.argsort(-np.abs(direction), kind="stable")[: np.count_nonzero(direction)]:
        if name := names.variable(column):
            moves = "rises" if direction[column] > 0 else "falls"
            cause = f"the objective improves without limit as {name} {moves}"
            _set(result, message=f"The problem is unbounded: {cause}.")
            return


class _Names:
    """The model's names for the program's rows and columns. CVXPY keeps ids, and no labels."""

    def __init__(self, program: Any, layout: Layout) -> None:
        model = self._model = model_being_solved()
        written = enumerate(model.constraints if model else ())
        ids = layout.constraint_ids
        self._constraints = {ids.get(part.id, part.id): (part, at) for at, part in written}
        new_ids = {old: new for new, old in layout.original_ids.items()}
        variables = model.variables() if model else program.variables
        self._variables = {new_ids.get(v.id, v.id): v for v in variables if v.size}
        self._original_ids, self._in_logarithms = layout.original_ids, layout.in_logarithms
        # CVXPY splits a complex variable in two; then no row is surely auxiliary.
        self._has_all = self._variables.keys() <= program.var_id_to_col.keys()
        self._columns = _Blocks(program.variables)
        self._rows = {
            "equality": _Blocks(layout.equalities),
            "row": _Blocks(layout.rows),
            "cone": _Blocks(layout.cones, lambda cone: (cone.num_cones(),)),
        }

    def row(self, member: Any) -> tuple[str, str]:
        """The constraint and the entry of it. Empty for a row or cone that defines an atom."""
        constraint, entry = self._rows[member.kind].locate(member.index)
        if constraint.id in self._constraints:
            return title(*self._constraints[constraint.id]), entry
        # Ids rise with time: a row that CVXPY made is younger than the variable that it defines.
        ids = (variable.id for variable in constraint.variables())
        older = {id for id in ids if self._original_ids.get(id, id) < constraint.id}
        if self._has_all and older - self._variables.keys():
            return "", ""
        if type(constraint) is constraints.SvecPSD and (own := older & self._variables.keys()):
            return f"the semidefinite cone of {self._variables[min(own)].name()}", entry
        return _text(constraint), entry

    def domains(self, conflict: list[Any]) -> dict[int, str]:
        """Names, by place, for the cones that only keep an atom such as sqrt within its domain.

        Auxiliary variables tie every other auxiliary cone to a constraint that is named itself.
        """
        if not any(member.kind == "cone" for member in conflict):
            return {}
        rows = {at: member for at, member in enumerate(conflict) if member.kind != "bound"}
        blocks = {at: self._rows[row.kind].locate(row.index)[0] for at, row in rows.items()}
        distinct = {block.id: at for at, block in blocks.items()}
        uses = {id: {v.id for v in blocks[at].variables()} for id, at in distinct.items()}
        group = _tied({id: used - self._variables.keys() for id, used in uses.items()})
        named = {group[id] for id, at in distinct.items() if self.row(rows[at])[0]}
        loose: dict[int, set[int]] = defaultdict(set)
        for id, used in uses.items():
            if group[id] not in named:
                loose[group[id]] |= used
        phrases = {number: self._domain(used) for number, used in loose.items()}
        cones = {at: group[blocks[at].id] for at, row in rows.items() if row.kind == "cone"}
        return {at: phrases[number] for at, number in cones.items() if number in phrases}

    def _domain(self, variables: set[int]) -> str:
        """In words, that of the model's atoms which are not defined for all these variables."""
        variables = {self._original_ids.get(id, id) for id in variables}
        found = [
            f"{_text(atom)} in {place}"
            for place, part in _parts(self._model)
            for atom in _with_domain(part)
            if any(variable.id in variables for variable in atom.variables())
        ]
        return f"the domain of {' or '.join(found[:3]) or 'an atom'}"

    def bound(self, member: Any, arrays: Mapping[str, Any]) -> tuple[str, str]:
        """The variable's name, and the bound in words."""
        name = self.variable(member.index)
        if not name:
            return "implied bound", "a bound that an atom implies"
        relation, key = ("≥", "lb") if member.side == "lower" else ("≤", "ub")
        limit = arrays[key][member.index]
        limit = np.exp(limit) if self._in_logarithms else limit
        return name, f"the bound {name} {relation} {limit:.12g}"

    def variable(self, column: int) -> str:
        """Empty for an auxiliary variable."""
        variable, entry = self._columns.locate(column)
        written = self._variables.get(variable.id)
        if written is None:
            return ""
        # A symmetric matrix is held as one triangle, whose places are not the user's.
        return written.name() + (entry if written.shape == variable.shape else "")


def _tied(uses: Mapping[int, set[int]]) -> dict[int, int]:
    """A number for each constraint, the same for those that a chain of variables connects."""
    pairs = [(id, other) for id, used in uses.items() for other in (id, *used)]
    ids, ends = np.unique(pairs, return_inverse=True)  # CVXPY has one count for all ids
    links = sp.coo_array((np.ones(len(pairs)), ends.reshape(-1, 2).T), shape=(ids.size,) * 2)
    return dict(zip(ids.tolist(), connected_components(links)[1].tolist(), strict=True))


def _with_domain(node: Any) -> Iterator[Any]:
    if isinstance(node, atoms.atom.Atom) and not node.is_constant() and node._domain():
        yield node
    for part in _inside(node):
        yield from _with_domain(part)


class _Blocks:
    """Variables or constraints, each flattened by columns, laid end to end."""

    def __init__(
        self, blocks: list[Any], shape: Callable[[Any], Any] = attrgetter("shape")
    ) -> None:
        self._blocks, self._shapes = blocks, list(map(shape, blocks))
        self._starts = [0, *accumulate(map(prod, self._shapes))]

    def locate(self, index: int) -> tuple[Any, str]:
        """The block that holds `index`, and the place in it, as in "[2, 0]"; empty for a scalar."""
        at = bisect_right(self._starts, index) - 1
        block, shape = self._blocks[at], self._shapes[at]
        if prod(shape) == 1:
            return block, ""
        place = np.unravel_index(index - self._starts[at], shape, order="F")
        return block, str([int(i) for i in place])


def model_being_solved() -> Any:
    return held_by_a_caller(cvxpy.Problem, "problem")


def title(constraint: Any, at: int) -> str:
    return constraint.label or f"constraints[{at}] ({_text(constraint)})"


def _at(phrase: str, entries: list[str]) -> str:
    if not entries[0]:
        return phrase
    return f"{phrase} at {entries[0] if len(entries) == 1 else f'{len(entries)} entries'}"


def _text(node: Any) -> str:
    text = " ".join(str(node).split())
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]}…{text[-half:]}"


def _listed(phrases: Iterable[str]) -> str:
    shown = list(dict.fromkeys(phrases))
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _set(record: Any, **fields: Any) -> None:
    """The client's records are dicts, and the library's are dataclasses."""
    for key, value in fields.items():
        if isinstance(record, dict):
            record[key] = value
        else:
            setattr(record, key, value)
