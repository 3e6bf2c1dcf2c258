"""`iqp solve`: one file, solved in this process or on a server."""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from app.cli.solve_report import Report, say
from solver import InputError, Settings
from solver.model.result import SOLVED

NOT_OPTIMAL, NOT_SOLVED = 1, 2


def _with_setting_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer one option per setting in place of the command's `**flags`."""
    signature = inspect.signature(command)
    *parameters, _ = signature.parameters.values()
    for key, field in Settings.model_fields.items():
        kinds = [each for kind in get_args(field.annotation) for each in get_args(kind) or [kind]]
        choices = [kind for kind in kinds if isinstance(kind, str)]
        is_switch = field.annotation is bool
        option = typer.Option(
            help=field.description,
            metavar=None if is_switch else "|".join(choices) or "<number>",
            show_default=False if field.default is None else str(field.default).lower(),
        )
        # Text, so that a flag is read and refused by the same rules as a form's field.
        kind: Any = bool | None if is_switch else str | None
        parameters.append(
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind, option],
            )
        )
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@_with_setting_flags
def solve(
    file: Annotated[
        Path,
        typer.Argument(
            help="QPS/MPS, CPLEX LP, CBF, SDPA, JSON or .npz, plain or compressed.", metavar="FILE"
        ),
    ],
    url: Annotated[
        str | None, typer.Option(help="Solve on this server instead of in this process.")
    ] = None,
    api_key: Annotated[
        str | None, typer.Option(envvar="IQP_API_KEY", help="The server's key, if it needs one.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the whole result as JSON, and nothing else.")
    ] = False,
    **flags: str | bool | None,
) -> None:
    """Solve one problem, showing each iteration.

    A flag wins over the settings in a JSON file.

    Exits with 0 when it is optimal or relaxed, 1 on any other verdict, and 2 without a verdict.
    """
    # Imported here, so that the other commands load neither the solver nor an HTTP client.
    from solver.readers.settings import typed_settings

    report = Report(err=as_json)
    on_iteration = report.iteration if not as_json or sys.stderr.isatty() else None
    try:
        settings = typed_settings(flags)
        if url is None:
            from app.cli.solve_local import solve_here

            result, table = solve_here(file, settings, on_iteration)
        else:
            from app.cli.solve_remote import solve_there

            result, table = solve_there(url, api_key, file, settings, on_iteration)
    except BrokenPipeError:  # the table's reader has left, as `head` does; typer exits quietly
        raise
    except (InputError, OSError, MemoryError) as error:
        say(f"Error: {_cause(error)}", err=True)
        raise typer.Exit(NOT_SOLVED) from None
    if as_json:
        typer.echo(json.dumps(result))
    else:
        report.verdict(result, table)
    if result["status"] not in SOLVED:
        raise typer.Exit(NOT_OPTIMAL)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory for this problem; --backend minres needs the least."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)
