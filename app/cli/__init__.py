"""The `iqp` command."""


def main() -> None:
    """Each command imports what it needs when it runs, so that `iqp --help` is quick."""
    import typer

    from app.cli import roles
    from app.cli.solve import solve
    from app.cli.version import options

    cli = typer.Typer(
        help="Solve convex quadratic programs, here or as a service.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # its boxes leave the help 18 columns of 80
    )
    cli.callback()(options)
    for command in (roles.serve, solve, roles.api, roles.worker, roles.openapi):
        cli.command()(command)
    cli(prog_name="iqp")
