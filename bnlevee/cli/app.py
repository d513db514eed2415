"""The program, and the arguments that its commands share."""

import gc
import io
import os
import sys
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.output import say

app = typer.Typer(
    help="Failure probabilities of levee systems. Start with: bnlevee example zutphen, then bnlevee run zutphen.yaml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

NODE = "k, k@13a (in one segment) or k@13a:350 (at 350 m)"
ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="The model, a YAML file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this Python file, so that formulas can call its functions."),
]
Plot = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also plot it: .svg, .png or .pdf.")]
Posterior = Annotated[bool, typer.Option("--posterior", help="Add the model's observations.")]
Cov = Annotated[float, typer.Option(help="The coefficient of variation to reach.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
Method = Annotated[
    str,
    typer.Option(
        help="auto, importance, subset, monte-carlo or directional. For run also the approximations form, outcrossing, "
        "outcrossing-deltares and level-crossing."
    ),
]
MaxTime = Annotated[float, typer.Option(metavar="SECONDS", help="Then give the estimates so far.")]


def main() -> None:
    # The matrices are small, so threads inside the linear algebra only cost time. This must precede NumPy's import.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Imports make many objects and no garbage. At Python's default, looking for some takes a third of a short run.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    app(prog_name="bnlevee")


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


def loaded(model: Path, plugins: list[Path] | None) -> "bnlevee.Model":
    functions = {name: function for path in plugins or () for name, function in bnlevee.load_plugin(path).items()}
    return bnlevee.load(model, functions=functions)


def listed(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def not_the_model(output: Path, model: Path) -> Path:
    if output.exists() and model.exists() and output.samefile(model):
        raise bnlevee.InputError(f"writing {output} would replace the model; choose another name")
    return output


def numbers(text: str, option: str) -> list[float]:
    try:
        if text.count(":") == 2:
            first, last, count = text.split(":")
            start, end = Fraction(first), Fraction(last)
            steps = min(max(int(count) - 1, 1), 10_000)
            return [float(start + (end - start) * i / steps) for i in range(steps + 1)]
        return [float(part) for part in listed([text])]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise bnlevee.InputError(
            f"{option} takes numbers with commas between them, or FROM:TO:COUNT, not {text!r}"
        ) from None
