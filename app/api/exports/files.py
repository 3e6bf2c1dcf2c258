"""Each download as a function of a job's blobs. As a program, it makes one for the API."""

from collections.abc import Iterator

from app.api.exports import child, tables
from app.api.exports.sections import Table
from solver.readers.writers import dump_problem
from workers.store import contents


def write(what: str, jobs: list[child.Source]) -> Iterator[bytes]:
    """`what` is table, csv, or a problem's format."""
    ((name, blobs),) = jobs
    problem = contents.load_problem(blobs)
    point = contents.load_point(blobs["solution"]) if "solution" in blobs else None
    moves = contents.load_moves(blobs.get("solution", b""))
    blobs.clear()
    if point is None:
        problem.name = name
        return dump_problem(problem, what)
    table = Table.of(problem, point, moves)
    return tables.table_json(table) if what == "table" else tables.solution_csv(table)


def main() -> None:
    child.serve(write)
