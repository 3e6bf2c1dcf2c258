"""Decide which columns stay scalar and which are joined into supernodes, by predicted cost.

A supernode is a set of columns stored with one pattern, the union of theirs. Joining stores and
multiplies some zeros, and saves a scattered update and a visit in every sweep.

Each column starts as a node of its own. A node is named by its last column, has `width` columns and
`below` rows under them, and `joined[j]` is the later node that took j in, or j.
"""

from typing import NamedTuple

import numpy as np

from solver.jit import kernel
from solver.linalg.pointers import Pointer, inner, pointer
from solver.linalg.tree import Tree

PANEL_WIDTH = 128  # a wider supernode is cut into panels, to store less of its upper triangle

_SCALAR_COUNT = 6  # a longer column is cheaper in a panel
_SMALL_SUBTREE = 16  # columns; comparing the patterns of larger siblings costs more than it saves
_COUPLED, _FLAT = -2, -1


class Partition(NamedTuple):
    """Nodes in their final order: the scalar columns, then supernodes, children before parents."""

    order: np.ndarray  # the matrix's own index of each column
    first: np.ndarray  # each node's first column; one more entry ends the last node
    below: np.ndarray
    parent: np.ndarray
    flat: np.ndarray  # 1 where a supernode's columns do not touch each other
    scalars: int
    nodes: int


class _Forest(NamedTuple):
    n: int
    parent: Pointer
    below: Pointer
    width: Pointer
    joined: Pointer
    level: Pointer  # a scalar column's height above the leaves; _FLAT or _COUPLED for a supernode


def partition(indptr: np.ndarray, indices: np.ndarray, tree: Tree) -> Partition:
    """Uses up the tree's counts."""
    n = len(tree.order)
    out = np.empty((5, n + 1), np.int32)
    work = np.empty(9 * (n + 1) + _SCALAR_COUNT, np.int32)
    scalars, nodes = _partition(indptr, indices, tree.order, tree.parent, tree.count, work, out)
    return Partition(out[0], out[1], out[2], out[3], out[4], scalars, nodes)


@inner
def _cost(width: int, below: int, kind: int) -> float:
    """Nanoseconds that a supernode adds to one factorization and four solves."""
    k, r = float(width), float(below)
    square = k * (kind == _COUPLED)
    flops = k * (r * r + square * (r + k / 3))
    return 350 + r * (8 + 0.3 * r) + 0.035 * flops + 1.5 * k * (r + square / 2)


@inner
def _join_if_cheaper(f: _Forest, j: int, later: int, below: int, kind: int) -> bool:
    """`below` and `kind` describe the supernode that the two would make."""
    apart = _cost(f.width[j], f.below[j], f.level[j])
    apart += _cost(f.width[later], f.below[later], f.level[later])
    if _cost(f.width[j] + f.width[later], below, kind) >= apart:
        return False
    f.joined[j] = later
    f.width[later] += f.width[j]
    f.below[later] = below
    f.level[later] = kind
    return True


@inner
def _find(f: _Forest, j: int) -> int:
    """The node that column j is in."""
    while f.joined[j] != j:
        f.joined[j] = f.joined[f.joined[j]]
        j = f.joined[j]
    return j


@inner
def _join_chains(f: _Forest) -> None:
    """Mark the scalar columns, and join each other column to a parent with the same pattern.

    Scalar columns are eliminated before all others, so all their descendants must be scalar. A flat
    supernode has no square to take a panel's update, so the same holds for it.
    """
    for j in range(f.n + 1):
        f.width[j] = 1
        f.joined[j] = j
        f.level[j] = 0
    for j in range(f.n):
        above = f.parent[j]
        if f.level[j] >= 0 and f.below[j] <= _SCALAR_COUNT:
            if f.level[above] >= 0:
                f.level[above] = max(f.level[above], f.level[j] + 1)
            continue
        f.level[j] = min(f.level[j], _FLAT)
        f.level[above] = _COUPLED
        if above < f.n and f.width[above] == 1 and f.below[j] == f.below[above] + 1:
            f.joined[j] = above
            f.width[above] += f.width[j]


@inner
def _join_children(f: _Forest, kind: int) -> None:
    """Join supernodes of one kind to their parents, whose rows cover theirs."""
    for j in range(f.n):
        if f.level[j] == kind and f.joined[j] == j and f.parent[j] < f.n:
            above = _find(f, f.parent[j])
            _join_if_cheaper(f, j, above, f.below[above], _COUPLED)


@inner
def _join_siblings(
    f: _Forest, indptr: Pointer, indices: Pointer, order: Pointer, work: Pointer
) -> None:
    """Join successive small siblings with similar rows, such as the rows of a dense constraint block.

    The rows of a node are the later neighbours of its subtree. `group` is the node being grown, and
    its rows are those with member[row] == label.
    """
    n = f.n
    rank, start, member, seen, rows = (
        work,
        work + n,
        work + 2 * n + 1,
        work + 3 * n + 1,
        work + 4 * n + 1,
    )
    for j in range(n):
        rank[order[j]] = start[j] = j
        member[j] = seen[j] = -1
    group = label = -1
    for j in range(n):
        if f.parent[j] == n:
            continue
        start[f.parent[j]] = min(start[f.parent[j]], start[j])
        if f.level[j] >= 0 or f.joined[j] != j or j - start[j] >= _SMALL_SUBTREE:
            continue
        count = fresh = 0
        for column in range(start[j], j + 1):
            for p in range(indptr[order[column]], indptr[order[column] + 1]):
                i = rank[indices[p]]
                if i > j and seen[i] != j:
                    seen[i] = j
                    rows[count] = i
                    count += 1
                    fresh += member[i] != label
        if not (
            group >= 0
            and f.width[group] + f.width[j] <= PANEL_WIDTH  # a flat supernode cannot be cut
            and _find(f, f.parent[group]) == _find(f, f.parent[j])
            and _join_if_cheaper(
                f, group, j, f.below[group] + fresh, min(f.level[group], f.level[j])
            )
        ):
            label = j
        group = j
        for p in range(count):
            member[rows[p]] = label


@inner
def _sort(count: int, items: Pointer, key: Pointer, keys: int, out: Pointer, end: Pointer) -> None:
    """A stable counting sort of the items by key[item] < keys."""
    for k in range(keys + 1):
        end[k] = 0
    for p in range(count):
        end[key[items[p]] + 1] += 1
    for k in range(keys):
        end[k + 1] += end[k]
    for p in range(count):
        out[end[key[items[p]]]] = items[p]
        end[key[items[p]]] += 1


@inner
def _list_nodes(f: _Forest, nodes: Pointer, work: Pointer) -> tuple[int, int]:
    """List the nodes in their final order. Returns the numbers of scalar columns and of nodes.

    Scalar columns go by level and then by length: neighbours do not wait for each other's results,
    and the processor can predict the loops over them.
    """
    scalars = 0
    for j in range(f.n):
        nodes[scalars] = j
        scalars += f.level[j] >= 0
    _sort(scalars, nodes, f.below, _SCALAR_COUNT + 1, work, work + f.n)
    _sort(scalars, work, f.level, scalars, nodes, work + f.n)
    count = scalars
    for j in range(f.n):
        if f.level[j] < 0 and f.joined[j] == j:
            nodes[count] = j
            count += 1
    return scalars, count


@kernel
def _partition(
    indptr: np.ndarray,
    indices: np.ndarray,
    order: np.ndarray,
    parent: np.ndarray,
    count: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> tuple[int, int]:
    n, size = len(order), len(order) + 1
    w, new_order = pointer(work), pointer(out)
    first, below = new_order + size, new_order + 2 * size
    above, flat = new_order + 3 * size, new_order + 4 * size
    f = _Forest(n, pointer(parent), pointer(count), w, w + size, w + 2 * size)
    listed, scratch = w + 3 * size, w + 4 * size
    _join_chains(f)
    for kind in range(_COUPLED, 0):
        if kind == _FLAT:
            _join_siblings(f, pointer(indptr), pointer(indices), pointer(order), scratch)
        _join_children(f, kind)
    scalars, nodes = _list_nodes(f, listed, scratch)
    number, place = scratch, scratch + size
    first[0] = 0
    number[n] = nodes
    for s in range(nodes):
        j = listed[s]
        number[j] = s
        place[j] = first[s]
        first[s + 1] = first[s] + f.width[j]
        below[s] = f.below[j]
        flat[s] = f.level[j] == _FLAT
    for j in range(n):
        node = _find(f, j)
        new_order[place[node]] = pointer(order)[j]
        place[node] += 1
        if node == j:
            above[number[j]] = number[_find(f, f.parent[j])]
    return scalars, nodes
