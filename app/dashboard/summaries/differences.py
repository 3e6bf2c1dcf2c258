"""What differs in the data of two jobs, one kind of change at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from app.api.exports.sections import Section
from app.dashboard.summaries.matching import Indices, Match
from solver import Problem
from solver.model.arrays import Vector
from solver.model.cones import CONE_KINDS, Cones, QuadraticRows
from solver.model.packing import place_of
from solver.model.weights import DEFAULTS

Change = tuple[str, Any, Any]
"""What changed, and its value before and after."""


class Changes(NamedTuple):
    """The changes of one kind. `each` is lazy, since only the first few are ever shown."""

    total: int
    each: Iterator[Change]


def differences(old: Problem, new: Problem, matches: Sequence[Match]) -> Iterator[Changes]:
    """`matches` has one for each section of a table."""
    variables, constraints, cones, quadratic = matches
    senses = ["maximise" if problem.maximize else "minimise" for problem in (old, new)]
    yield _in_scalar("Sense", *senses)
    yield _in_scalar("Objective constant", old.constant, new.constant)
    yield _in_vector("Cost", variables, old.q, new.q)
    for match in (constraints, quadratic, cones, variables):
        yield _unmatched(match.before, match.old, "present", "removed")
        yield _unmatched(match.after, match.new, "absent", "added")
        yield from _in_limits(match)
    stacked = [sp.vstack([problem.A, problem.C], "csc") for problem in (old, new)]
    yield _in_rows(variables, constraints, *stacked)
    yield _in_matrix(
        lambda i, j: f"Entry of Q for {variables.name(i)} and {variables.name(j)}",
        sp.triu(old.Q[:, variables.old][variables.old], format="csc"),
        sp.triu(new.Q[:, variables.new][variables.new], format="csc"),
    )
    yield _in_weights(old.relax_weights or {}, new.relax_weights or {})
    if old.cones and new.cones:
        yield from _in_cones(variables, cones, old.cones, new.cones)
    if old.quadratic_rows and new.quadratic_rows:
        yield from _in_quadratic_rows(variables, quadratic, old.quadratic_rows, new.quadratic_rows)


def _unmatched(section: Section, matched: Indices, before: str, after: str) -> Changes:
    alone = np.delete(np.arange(section.value.size), matched)
    kind = "Quadratic row" if section.kind == "quadratic" else section.kind.capitalize()
    return Changes(alone.size, ((f"{kind} {section.name(int(k))}", before, after) for k in alone))


def _in_limits(match: Match) -> Iterator[Changes]:
    """An equality that stays one has a single limit, and so a single change."""
    before, after = match.before, match.after
    fixed = (before.lower == before.upper)[match.old] & (after.lower == after.upper)[match.new]
    yield _in_vector("Limit", match.only(fixed), before.lower, after.lower)
    yield _in_vector("Lower limit", match.only(~fixed), before.lower, after.lower)
    yield _in_vector("Upper limit", match.only(~fixed), before.upper, after.upper)


def _in_cones(variables: Match, match: Match, old: Cones, new: Cones) -> Iterator[Changes]:
    """Cones that kept their kind and size are compared entry by entry."""
    kinds = [np.array(CONE_KINDS)[cones.kind_numbers()] for cones in (old, new)]
    yield _in_vector("Kind", match, *kinds)
    match = match.only(kinds[0][match.old] == kinds[1][match.new])
    yield _in_vector("Power", match, old.power_of_each(), new.power_of_each())
    yield _in_vector("Size", match, old.sizes.astype(float), new.sizes.astype(float))
    match = match.only(old.sizes[match.old] == new.sizes[match.new])
    sizes = new.sizes[match.new]
    pair = np.arange(sizes.size).repeat(sizes)
    place = np.arange(pair.size) - (sizes.cumsum() - sizes)[pair]

    rows = match._replace(
        after=match.after._replace(name=lambda row: entry_name(new, row)),
        old=old.starts[match.old][pair] + place,
        new=new.starts[match.new][pair] + place,
    )
    yield _in_vector("Offset", rows, old.b, new.b)
    yield _in_rows(variables, rows, old.M, new.M)


def entry_name(cones: Cones, row: int) -> str:
    """What a row of M is to its cone, such as "t of disc"."""
    cone = int(np.searchsorted(cones.starts, row, "right")) - 1
    within = row - cones.starts[cone]
    if cones.kinds and cones.kinds[cone] == "semidefinite":
        i, j = place_of(int(within))
        return f"{'' if i == j else '√2 × '}entry [{i}, {j}] of {cones.name(cone)}"
    if cones.kinds and cones.kinds[cone] != "second_order":
        return f"{'xyz'[within]} of {cones.name(cone)}"
    return f"{f'u[{within - 1}]' if within else 't'} of {cones.name(cone)}"


def _in_quadratic_rows(
    variables: Match, match: Match, old: QuadraticRows, new: QuadraticRows
) -> Iterator[Changes]:
    n = variables.new.size

    def flattened(rows: QuadraticRows, shared: Indices, chosen: Indices) -> sp.csr_array:
        """Each Q's upper triangle among the shared variables, as one row of n² columns."""
        place = np.full(rows.linear.shape[1], -1)
        place[shared] = np.arange(n)
        i, j = place[rows.row], place[rows.col]
        kept = (i >= 0) & (i <= j)
        entries = rows.data[kept], (rows.owner[kept], (i * n + j)[kept])
        return sp.csr_array(entries, shape=(len(rows), n * n))[chosen]

    def entry(k: int, at: int) -> str:
        i, j = map(variables.name, divmod(at, n))
        return f"Entry of Q for {i} and {j} in {match.name(k)}"

    yield _in_rows(variables, match, old.linear, new.linear)
    yield _in_matrix(
        entry, flattened(old, variables.old, match.old), flattened(new, variables.new, match.new)
    )


def _in_weights(old: dict[str, Vector], new: dict[str, Vector]) -> Changes:
    def shown(weights: Any) -> Any:
        return "one for each" if np.size(weights) != 1 else float(np.ravel(weights)[0])

    pairs = {key: (old.get(key, usual), new.get(key, usual)) for key, usual in DEFAULTS.items()}
    found = [
        (f"Relax weights of {key}", shown(before), shown(after))
        for key, (before, after) in pairs.items()
        if not np.array_equal(np.ravel(before), np.ravel(after))
    ]
    return Changes(len(found), iter(found))


def _in_scalar(what: str, before: Any, after: Any) -> Changes:
    found = [] if before == after else [(what, before, after)]
    return Changes(len(found), iter(found))


def _in_vector(what: str, match: Match, before: Any, after: Any) -> Changes:
    pairs = np.flatnonzero(before[match.old] != after[match.new])
    each = (
        (f"{what} of {match.name(k)}", before[match.old[k]], after[match.new[k]]) for k in pairs
    )
    return Changes(pairs.size, each)


def _in_rows(variables: Match, rows: Match, before: Any, after: Any) -> Changes:
    return _in_matrix(
        lambda i, j: f"Coefficient of {variables.name(j)} in {rows.name(i)}",
        before[:, variables.old][rows.old],
        after[:, variables.new][rows.new],
    )


def _in_matrix(what: Callable[[int, int], str], before: Any, after: Any) -> Changes:
    rows, columns = (before != after).nonzero()
    each = ((what(i, j), before[i, j], after[i, j]) for i, j in zip(rows, columns, strict=True))
    return Changes(rows.size, each)
