"""Gathers the commands, and turns a user's mistake into one message and exit code 2."""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from napari_bdm.cli import commands
from napari_bdm.cli.console import tolerate_any_encoding
from napari_bdm.errors import InputError, route_notices
from napari_bdm.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for _module in pkgutil.iter_modules(commands.__path__):
    _source = importlib.import_module(f"{commands.__name__}.{_module.name}")
    app.command()(getattr(_source, _module.name))


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Synthetic fluorescence movies with exact ground truth. With no command, opens napari.

    Example: napari-bdm simulate langerin-rab11 -o my-run
    """
    if version:
        print(__version__)
        raise typer.Exit
    if context.invoked_subcommand is None:
        from napari_bdm.cli.commands.view import view

        view()


def _print_notice(message: str) -> bool:
    print(f"Notice: {message}", file=sys.stderr)
    return True


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Always ends in `SystemExit`."""
    tolerate_any_encoding()
    with warnings.catch_warnings():
        route_notices(_print_notice)
        try:
            app(arguments, prog_name="napari-bdm")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
