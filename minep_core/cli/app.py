"""The command `minep` and its subcommands."""

import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from minep_core.cli.console import say, seal_stdout
from minep_core.cli.exits import guarded
from minep_core.version import __version__

# Each is a function in the module of the same name.
_COMMANDS = ("solve", "verify", "check", "generate", "plugins", "study", "plot")


def build_app(wanted: str | None = None) -> typer.Typer:
    """Return the application. If `wanted` is a command, the others are not even imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_minep)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        command = getattr(import_module(f"minep_core.cli.{name}"), str(name))
        app.command(name)(guarded(command))
    return app


def main() -> None:
    """Run the command line, and exit with its code."""
    try:
        build_app(sys.argv[1] if sys.argv[1:] else None)(prog_name="minep")
    finally:
        seal_stdout()
        gc.freeze()  # the process is ending, and collecting a compiler's objects takes long


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"minep {__version__}")
        raise typer.Exit


def _minep(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find Nash equilibria of mixed-integer games, and prove them.

    Try: minep solve cournot

    Exit codes: 0 a proven answer, 1 undecided or not an equilibrium, 2 bad input or an unfit
    solver, 130 interrupted.
    """
