"""What `iqp solve` shows a person: a line per iteration, then the verdict."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import typer

SHOWN = 20
"""The most variables, cones, quadratic rows, moves or members of a conflict that are listed."""

_COLUMNS = {  # a trace row's field: heading, width, format
    "iteration": ("iter", 4, "d"),
    "objective": ("objective", 14, ".7e"),
    "primal_residual": ("primal", 8, ".1e"),
    "dual_residual": ("dual", 8, ".1e"),
    "gap": ("gap", 8, ".1e"),
    "mu": ("mu", 8, ".1e"),
    "step": ("step", 5, ".2f"),
    "factorized": ("fact", 4, "d"),
    "krylov_iterations": ("krylov", 6, "d"),
    "seconds": ("seconds", 7, ".3f"),
}
_DIAGNOSTICS = {
    "eigenvalue_min": ("eig min", 8, ".1e"),
    "eigenvalue_max": ("eig max", 8, ".1e"),
    "condition_number": ("cond", 8, ".1e"),
    "matrix_change": ("change", 8, ".1e"),
}
_SIDES = {"lower": "lower limit", "upper": "upper limit", "both": "both limits"}
_CURVED = {  # a key of the table: the heading of each column that is shown
    "cones": {"t": "t", "norm": "norm", "slack": "slack", "dual": "dual"},
    "quadratic_rows": {"value": "value", "upper": "limit", "slack": "slack", "dual": "dual"},
}


class Outcome(NamedTuple):
    """A result as JSON values. `table` is the API's, and is empty unless the report needs it."""

    result: dict[str, Any]
    table: Mapping[str, Any]


def needs_table(result: Mapping[str, Any]) -> bool:
    """Cones and quadratic rows are listed by name, which a result alone does not give."""
    return bool(result["y_cones"] or result["y_quadratic"])


def say(line: str = "", *, err: bool = False) -> None:
    """Print a line at once. A name from a file can neither steer the terminal nor fail to print."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    typer.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)


class Report:
    """Prints rows and results by key, so a local solve and a server's look the same."""

    def __init__(self, *, err: bool) -> None:
        self._err = err
        self._columns: dict[str, tuple[str, int, str]] = {}

    def iteration(self, row: Mapping[str, Any]) -> None:
        """One line of the table, under a heading if it is the first or has other columns."""
        columns = self._columns | _COLUMNS | (_DIAGNOSTICS if row["spectrum"] else {})
        if columns != self._columns:
            self._columns = columns
            self._say(" ".join(heading.rjust(width) for heading, width, _ in columns.values()))
        cells = [_number(row[key], form).rjust(width) for key, (_, width, form) in columns.items()]
        self._say(" ".join(cells) + (f"  {row['event']}" if row["event"] else ""))

    def verdict(self, result: Mapping[str, Any], table: Mapping[str, Any]) -> None:
        """The status, its evidence and any warnings."""
        if self._columns:
            self._say()
        self._say(result["message"])
        facts = [("status", result["status"])]
        if result["residuals"]:
            residuals = (f"{key} {_number(r, '.1e')}" for key, r in result["residuals"].items())
            facts.append(("objective", _number(result["objective"], ".10g")))
            facts.append(("residuals", ", ".join(residuals)))
        work = (
            f"{result['iterations']} iterations, {result['factorizations']} factorizations, "
            f"{result['krylov_iterations']} Krylov steps, {result['solve_seconds']:.3g} s"
        )
        facts.append(("work", work))
        if "job_id" in result:
            facts.append(("job", result["job_id"]))
        self._pairs(facts)
        if x := result["x"]:
            names = result["variable_names"] or [f"x[{j}]" for j in range(min(len(x), SHOWN))]
            values = (_number(value, " .8g") for value in x)
            self._section("variables", zip(names, values, strict=False), len(x))
        for key, headings in _CURVED.items():
            if columns := table.get(key):
                lines = _lines(columns, headings)
                self._section(key.replace("_", " "), lines, len(columns["name"]))
        if conflict := result["conflict"]:
            limits = ((member["name"], _limit(member)) for member in conflict)
            self._section("conflict", limits, len(conflict))
        if moves := result.get("moves"):  # which an older server does not give
            largest = sorted(moves, key=lambda move: -move["amount"])
            amounts = ((m["name"], f"{_limit(m)}, by {m['amount']:.8g}") for m in largest)
            self._section("moves", amounts, len(moves))
        for warning in result["warnings"]:
            say(f"Warning: {warning}", err=True)

    def _section(self, title: str, pairs: Iterable[tuple[str, str]], count: int) -> None:
        self._say()
        part = f" (the first {SHOWN} of {count:,}; --json gives all)" if count > SHOWN else ""
        self._say(f"{title}{part}:")
        self._pairs(list(islice(pairs, SHOWN)))

    def _pairs(self, pairs: list[tuple[str, str]]) -> None:
        width = max(len(label) for label, _ in pairs)
        for label, text in pairs:
            self._say(f"  {label:{width}}  {text}")

    def _say(self, line: str = "") -> None:
        say(line, err=self._err)


def _lines(columns: Mapping[str, Any], headings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for index, name in enumerate(columns["name"]):
        cells = [f"{text} {_number(columns[key][index], '.6g')}" for key, text in headings.items()]
        if "cone_kind" in columns and columns["cone_kind"][index] != "second_order":
            cells[:2] = [columns["cone_kind"][index]]  # which has no t and no norm
        yield name, ", ".join(cells)


def _limit(member: Mapping[str, Any]) -> str:
    kind = {"quadratic": "quadratic row"}.get(member["kind"], member["kind"])
    return kind if kind == "cone" else f"{kind}, {_SIDES[member['side']]}"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
