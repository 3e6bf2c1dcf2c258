"""CBF's semidefinite parts. The entries of each matrix variable follow the scalar variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...model.arrays import INFINITY, Vector
from ..limits import Limits
from ..tables import blocks
from ..triangles import LARGEST_ORDER, packed_places, refuse_repeats, row_starts
from ..words import Integers
from .outline import Outline


class Matrices:
    """Those that PSDVAR or PSDCON declares, with their upper triangles end to end."""

    def __init__(self, outline: Outline, word: str, limits: Limits) -> None:
        self._outline, self._word, self._limits = outline, word, limits
        parts = [np.zeros(0, np.int64)]
        if section := outline.sections.get(word):
            (count,) = section.counts("matrices")
            for block in blocks(outline.table(section), count, ("an order",)):
                orders = block.numbers(0).clip(0.0, 1e15)
                row_starts(orders * (orders + 1) / 2, limits)
                rule = f"an order is a whole number from 1 to {LARGEST_ORDER:,}."
                parts.append(block.whole(0, LARGEST_ORDER + 1, rule))
                block.refuse(parts[-1] == 0, lambda _: "a matrix cannot have order 0.")
        self.orders = np.concatenate(parts)
        self.starts = row_starts(self.orders * (self.orders + 1.0) / 2, limits)
        self.size = int(self.starts[-1])

    def table(self, word: str, fields: dict[str, int], off_diagonal: float) -> sp.csr_array:
        """The entries under a keyword, with a row for each place in these matrices.

        `fields` says what each index before the place counts, and how many there are. One is
        "matrix", and any other gives the column.
        """
        none, width = np.zeros(0, np.int64), 1
        parts: list[tuple[Integers, Integers, Vector, Integers]] = [(none, none, np.zeros(0), none)]
        for what, bound in fields.items():
            width = width if what == "matrix" else bound
        if section := self._outline.sections.get(word):
            (count,), last = section.counts("entries"), len(fields)
            self._limits.check("max_nonzeros", count, "nonzeros")
            names = (*(f"a {what}" for what in fields), "a row", "a column", "a value")
            for block in blocks(self._outline.table(section), count, names):
                found = {
                    what: block.whole(
                        at, bound, f"a {what}'s index is a whole number from 0, here below {bound}."
                    )
                    for at, (what, bound) in enumerate(fields.items())
                }
                owner, values = found.pop("matrix"), block.numbers(last + 2)
                block.refuse(abs(values) >= INFINITY, lambda _: "this value counts as infinite.")
                i, j, place = packed_places(block, last, self.orders[owner], 0)
                values = values * np.where(i == j, 1.0, off_diagonal)
                column = next(iter(found.values()), np.zeros_like(owner))
                parts.append((self.starts[owner] + place, column, values, block.lines))
        row, column, values, lines = map(np.concatenate, zip(*parts, strict=True))
        refuse_repeats(row, column, lines)
        return sp.csr_array((values, (row, column)), shape=(self.size, width))

    def packing(self) -> sp.csr_array:
        """The map from the entries to the cones' rows."""
        factors = np.full(self.size, np.sqrt(2.0))
        j = np.arange(self.orders.sum()) - (self.orders.cumsum() - self.orders).repeat(self.orders)
        factors[self.starts[:-1].repeat(self.orders) + j * (j + 3) // 2] = 1.0
        return sp.csr_array(
            (factors, np.arange(self.size), np.arange(self.size + 1)), (self.size,) * 2
        )

    @property
    def names(self) -> list[str]:
        return [f"{self._word}[{k}]" for k in range(self.orders.size)]


def semidefinite_parts(
    variables: Matrices, constraints: Matrices, n: int, m: int
) -> tuple[Vector, sp.csr_array, dict[str, Any]]:
    """The matrix variables' costs and their columns in CON's rows, and all the cones."""
    own, others = {"matrix": variables.orders.size}, {"matrix": constraints.orders.size}
    q = variables.table("OBJFCOORD", own, 2.0).toarray().ravel()
    columns = sp.csr_array(variables.table("FCOORD", {"row": m} | own, 2.0).T)
    H = constraints.table("HCOORD", others | {"variable": n}, np.sqrt(2.0))
    D = constraints.table("DCOORD", others, np.sqrt(2.0)).toarray().ravel()
    M = sp.block_diag((H, variables.packing()), format="csr")
    cones = {
        "M": sp.vstack((M[constraints.size :], M[: constraints.size]), format="csr"),
        "b": np.append(np.zeros(variables.size), D),
        "sizes": np.append(np.diff(variables.starts), np.diff(constraints.starts)),
        "names": variables.names + constraints.names,
    }
    return q, columns, cones
