"""A batch's data as compiled code takes it: one problem's shape, and each member's values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..iteration.batch import Members
from ..model import arrays
from ..model.problem import MATRICES, Snapshot
from ..model.updates import checked_updates, of_member
from ..native.records import address
from .crew import Crew
from .workspace import Workspace

PIECE_NUMBERS = 2**20
"""Members' vectors are laid out for compiled code this many numbers at a time."""

PIECES_PER_THREAD = 4
"""So that threads finish together although members differ."""


class StackedData:
    """`template` has an entry wherever any member has one. It is never solved."""

    def __init__(self, problem: Snapshot, updates: Any, crew: Crew) -> None:
        warnings: list[str] = []
        self.updates = updates = checked_updates(problem, updates, warnings)
        self.problem, self.count = problem, len(next(iter(updates.values())))
        self.has_matrices = not updates.keys().isdisjoint(MATRICES)
        whole = {key: _union(stack) for key, stack in updates.items() if stack.ndim == 3}
        sparse = {key: getattr(problem, key) for key in MATRICES if key in updates.keys() - whole}
        self.template = _with(problem, whole | sparse, warnings)
        workspace = crew.spare_engine(self.template).workspace
        if whole and not workspace.dense:
            patterns = {key: arrays.to_csc(union) for key, union in whole.items()}
            self.template = _with(self.template, patterns, [])
            workspace.take(self.template, new_matrices=True)
        self._entries = {} if workspace.dense else {key: whole[key].T.nonzero() for key in whole}
        self.terms, self.lowered = workspace.terms, workspace.lowered

    def pieces(self, threads: int) -> list[range]:
        share = -(-self.count // (PIECES_PER_THREAD * threads if threads > 1 else 1))
        width = 3 * self.terms.size + sum(rows.size for _, rows in self._entries.values())
        step = max(1, min(PIECE_NUMBERS // width, share))
        return [range(self.count)[k : k + step] for k in range(0, self.count, step)]

    def member(self, index: int) -> Snapshot:
        return _member(self.problem, self.updates, index)

    def kept(self, members: np.ndarray) -> list[Callable[[], Snapshot]]:
        """What gives each of these members later, whatever becomes of the caller's arrays."""
        own = {key: stack[members] for key, stack in self.updates.items()}
        return [partial(_member, self.problem, own, index) for index in range(members.size)]

    def point_at(self, piece: range, members: Members, workspace: Workspace) -> object:
        """Returns what must be kept alive."""
        own = {key: stack[piece.start : piece.stop] for key, stack in self.updates.items()}
        vectors = np.empty((len(piece), workspace.vectors.size))
        vectors[:] = workspace.vectors
        stacks = {"vectors": vectors}
        for key, stack in own.items():
            if key in self._entries:
                columns, rows = self._entries[key]
                stacks[key] = np.ascontiguousarray(stack[:, rows, columns])
            elif key in MATRICES:
                stacks[key] = stack
            else:
                for place in workspace.places[key]:
                    vectors[:, place : place + stack.shape[1]] = stack
        for key, stack in stacks.items():
            getattr(members, key).values, getattr(members, key).width = (
                address(stack),
                stack[0].size,
            )
        return stacks


def _member(problem: Snapshot, updates: dict[str, np.ndarray], index: int) -> Snapshot:
    return problem.replace(**of_member(problem, updates, index))


def _union(stack: np.ndarray) -> np.ndarray:
    """Ones where any member has an entry."""
    first = stack[:1].any(axis=0)
    return (first if first.all() else stack.any(axis=0)).astype(float)


def _with(problem: Snapshot, matrices: dict[str, Any], warnings: list[str]) -> Snapshot:
    changed = Snapshot._holding(problem._checked | matrices, problem)
    changed.warnings += warnings
    return changed
