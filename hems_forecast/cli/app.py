"""This module lists the commands, and turns every mistake of a user into exit code 2."""

import sys
from importlib import import_module

import typer

from hems_forecast import __version__
from hems_forecast.core.allocator import keep_freed_memory
from hems_forecast.core.errors import HemsError

# Each module has a `command`: a function, or a Typer group.
_COMMANDS = (
    "demo",
    "run",
    "import",
    "convert",
    "forecast",
    "backtest",
    "advise",
    "check",
    "predictability",
    "compare",
    "portfolio",
    "train",
)
_USER_MISTAKE = 2


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Show the version."),
) -> None:
    """Forecast the load of a home, its appliances and its solar panels, or of a retailer's portfolio."""


def _build(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    # Importing only the command asked for keeps pandas and scikit-learn out of the service.
    for name in [name for name in _COMMANDS if [name] == arguments[:1]] or _COMMANDS:
        command = import_module(f"hems_forecast.cli.commands.{name}_command").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    keep_freed_memory()
    try:
        _build(arguments)(arguments, prog_name="hems-forecast")
    except HemsError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(_USER_MISTAKE)
