"""An LP file's statements to a problem, with a warning wherever it may not say what was meant."""

import re
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...model.arrays import Matrix, Vector
from ...model.errors import InputError
from ...model.problem import Problem
from ..file_rows import FileRows, count_nonzeros
from ..limits import Limits
from ..matrices import saturated
from ..messages import some
from ..quadratic_rows import joined
from .outline import Outline
from .statements import Relations, Statements
from .tokens import EQUAL, GREATER, LESS

_DIVIDED = re.compile(r"/[\d.]+\Z")
_SIGNED = re.compile(r"[\d.]|[^\[({+-]*+[+-]")  # a digit first, or a sign outside a subscript


class Assembly:
    """Builds the problem. Terms that are repeated add up."""

    def __init__(self, outline: Outline, statements: Statements, limits: Limits) -> None:
        self._outline, self._statements, self._limits = outline, statements, limits
        self._column, self._n = statements.columns.quoted, statements.columns.count
        self._warnings = list(outline.warnings)

    @np.errstate(over="ignore", invalid="ignore")  # Problem refuses a sum that has overflowed
    def problem(self) -> Problem:
        said = self._statements
        if not self._n:
            raise InputError("The file has no variables: its objective and constraints name none.")
        # The largest part comes last, when the others have let go of their statements.
        q = np.bincount(said.costs.take("column"), said.costs.take("value"), self._n)
        l, u = self._sides()
        lb, ub = self._bounds()
        Q, A = self._hessian(), self._rows()
        variable_names = self._variable_names()
        constraints = self._with_squares(FileRows(A, l, u, self._row_names()))
        self._limits.check("max_nonzeros", Q.nnz + count_nonzeros(constraints), "nonzeros")
        return Problem(
            Q,
            q,
            constant=float(said.constants.take("value").sum()),
            maximize=self._outline.maximize,
            **constraints,
            lb=lb,
            ub=ub,
            variable_names=variable_names,
            warnings=self._warnings,
        )

    def _rows(self) -> Matrix:
        entries, shape = self._statements.entries, (self._statements.row_count, self._n)
        starts = np.r_[0, self._statements.row_ends.take("entries")]
        if entries.count < 2**31:  # or SciPy would widen every index
            starts = starts.astype(np.int32)
        A = sp.csr_array((entries.take("value"), entries.take("column"), starts), shape).tocsc()
        A.sum_duplicates()
        A.eliminate_zeros()
        return A

    def _hessian(self) -> Matrix:
        _, i, j, values = self._statements.brackets.terms()
        upper = sp.csc_array((values, (i, j)), shape=(self._n, self._n))
        return sp.csc_array(upper + sp.triu(upper, 1).T)

    def _with_squares(self, rows: FileRows) -> dict[str, Any]:
        """The problem's keys for its linear and quadratic rows."""
        brackets = self._statements.row_brackets
        marked, places = brackets.opened.take("row"), brackets.opened.take("at")
        upper = brackets.terms()
        upper = joined([upper._replace(owner=marked[upper.owner])]).summed()
        terms = joined([upper, upper.take(upper.row != upper.col).transposed()])
        keys = rows.split(
            marked, terms, lambda row, why: self._outline.error(places[marked == row][0], why)
        )
        if names := keys["row_names"]:  # one without a label is called as if none had one
            keys["row_names"] = [name or f"A[{i}]" for i, name in enumerate(names)]
        return keys

    def _sides(self) -> tuple[Vector, Vector]:
        m, constants = self._statements.row_count, self._statements.row_constants
        lower, upper = self._stated(self._statements.rows, m)
        moved = np.bincount(constants.take("row"), constants.take("value"), m)
        l, u = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
        return l - moved, u - moved

    def _bounds(self) -> tuple[Vector, Vector]:
        columns = self._statements.bounded.take("column")
        freed = self._statements.freed.take("statement")
        lower, upper = self._stated(self._statements.bounds, columns.size)
        lower[freed], upper[freed] = -np.inf, np.inf
        lb, ub = self._latest(columns, lower), self._latest(columns, upper)
        if (negative := np.flatnonzero(np.isnan(lb) & (ub < 0))).size:
            self._warnings.append(
                f"{some(self._column, negative)} given a negative upper bound and no lower bound. "
                "In LP format the lower bound stays 0, so no value fits; for none, write "
                "-inf <= x <= -1."
            )
        return np.where(np.isnan(lb), 0.0, lb), np.where(np.isnan(ub), np.inf, ub)

    def _latest(self, columns: NDArray[np.int32], values: Vector) -> Vector:
        """Each column's last value that is not NaN, or else NaN."""
        given, last = np.flatnonzero(~np.isnan(values)), np.full(self._n, -1)
        np.maximum.at(last, columns[given], given)
        return np.append(values, np.nan)[last]

    def _stated(self, relations: Relations, count: int) -> tuple[Vector, Vector]:
        """Each statement's lower and upper limit, NaN where it has none."""
        lower, upper = np.full((2, count), np.nan)
        for side, means_lower in (relations.left, LESS), (relations.right, GREATER):
            kinds, statements = side.comparisons.take("kind"), side.limits.take("statement")
            values, places = saturated(side.limits.take("value")), side.limits.take("at")
            for limits, chosen, absent in (
                (lower, (kinds == means_lower) | (kinds == EQUAL), -np.inf),
                (upper, kinds != means_lower, np.inf),
            ):
                for bad, cause in (
                    (values == -absent, "no value can meet this infinite limit."),
                    (~np.isnan(limits[statements]), "a range has <= twice, or >= twice."),
                ):
                    if (bad & chosen).any():
                        raise self._outline.error(places[(bad & chosen).argmax()], cause)
                limits[statements[chosen]] = values[chosen]
        return lower, upper

    def _variable_names(self) -> list[str]:
        names = self._statements.columns.strings(slice(None))
        if idle := range(self._statements.used_columns, self._n):
            self._warnings.append(
                f"{some(self._column, idle)} in Bounds but in neither the objective nor a row, so "
                "taken as a new variable. Check the spelling and letter case."
            )
        if divided := [j for j, name in enumerate(names) if "/" in name and _DIVIDED.search(name)]:
            self._warnings.append(
                f"{some(self._column, divided)} taken as a name, since LP format has no division. "
                "For half of x, write 0.5 x."
            )
        if self._outline.by_gurobi and (
            signed := [j for j, name in enumerate(names) if _SIGNED.match(name)]
        ):
            self._warnings.append(
                f"{some(self._column, signed)} taken as one name, as Gurobi, which wrote this "
                "file, means it. For a sum or a product, put blanks between the parts."
            )
        return names

    def _row_names(self) -> list[str] | None:
        """A row without a label has an empty name."""
        labels, labelled = self._statements.labels, self._statements.row_labels
        if not labels.count:
            return None
        numbers = labelled.take("label")
        names = labels.strings(numbers)
        if (repeated := np.flatnonzero(np.bincount(numbers) > 1)).size:
            self._warnings.append(
                f"{some(labels.quoted, repeated)} the name of several rows, which all hold."
            )
        if len(names) == self._statements.row_count:
            return names
        by_row = dict(zip(labelled.take("row").tolist(), names, strict=True))
        return [by_row.get(i, "") for i in range(self._statements.row_count)]
