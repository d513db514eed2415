"""The program."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import bnlevee
from bnlevee import process
from bnlevee.cli.commands.fit import fit
from bnlevee.cli.output import MISTAKE, say

COMMANDS = (
    *("example", "check", "schema", "compile", "render"),
    *("run", "dsep", "sample", "describe", "chance", "correlation", "report"),
    *("compare", "bounds", "convergence"),
    *("fragility", "sweep", "lifetime", "risk", "optimise", "investigate", "library"),
)
"""In the order of --help. Each is the function of that name, in the module of that name in `commands`."""

app = typer.Typer(
    help="Failure probabilities of levee systems. Start with: bnlevee example zutphen, then bnlevee run zutphen.yaml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


for name in COMMANDS:
    app.command(name)(getattr(import_module(f"bnlevee.cli.commands.{name}"), name))
app.add_typer(fit, name="fit")


def main() -> None:
    for name, value in process.ONE_THREAD.items():
        os.environ.setdefault(name, value)
    process.seldom_look_for_garbage()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Typer would prepare the options of every command.
    if called := [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]:
        app.registered_commands, app.registered_groups = called, []
    try:
        try:
            app(prog_name="bnlevee")
        finally:
            gc.freeze()  # Nor is it worth looking for garbage at the exit.
            sys.stdout.flush()
    except OSError as error:
        # What is left in the buffer would fail once more at the exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"cannot go on: {error}; check that the disk is not full", error=True)
        sys.exit(MISTAKE)


def _version(wanted: bool) -> None:
    if wanted:
        say(f"bnlevee {bnlevee.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass
