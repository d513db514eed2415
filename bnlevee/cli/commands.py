"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.output import NOT_CONVERGED, emit, progress_bar, reporting_mistakes, say

app = typer.Typer(
    help="Failure probabilities of levee systems. Start with: bnlevee example zutphen, then bnlevee run zutphen.yaml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="The model, a YAML file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on standard output.")]


def main() -> None:
    # The matrices are small, so threads inside the linear algebra only cost time. This must precede NumPy's import.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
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


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The model to write. Leave it out to list them.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped models, or write one to the current folder."""
    with reporting_mistakes(as_json):
        if name is not None:
            _wrote(bnlevee.write_example(name), as_json)
        elif as_json:
            emit({"format": 1, "examples": bnlevee.examples()})
        else:
            from bnlevee.views import tables, terminal

            listed = tables.Table("Shipped models", ("Name", "What it shows"), [*bnlevee.examples().items()], (), 2)
            terminal.show([listed], footer="Write one to the current folder with: bnlevee example NAME")


@app.command()
def check(model: ModelFile, as_json: Json = False) -> None:
    """Validate a model, and report every mistake at once."""
    with reporting_mistakes(as_json):
        bnlevee.load(model)
    if as_json:
        emit({"format": 1, "ok": True, "errors": []})
    else:
        say(f"{model}: no mistakes found.")


@app.command()
def schema(as_json: Json = False) -> None:
    """Print the JSON Schema of a model file, for an editor."""
    emit(bnlevee.json_schema())


@app.command()
def compile(
    model: ModelFile,
    correlation: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the labelled correlation matrix of the normal scores."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what a model expands to."""
    with reporting_mistakes(as_json):
        network = bnlevee.compile(bnlevee.load(model))
        if correlation:
            network.write_correlation(_not_the_model(correlation, model))
        summary = network.to_dict()
    if as_json:
        emit(summary)
    else:
        from bnlevee.views import tables, terminal

        footer = f"Wrote {correlation}" if correlation else ""
        terminal.show(tables.network_tables(summary), heading=network.model.name, footer=footer)


@app.command()
def render(
    model: ModelFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .svg, .png, .pdf or .dot file. Default: MODEL.svg here."
        ),
    ] = None,
    sections: Annotated[
        int | None, typer.Option(metavar="N", help="Draw N sections of each segment, in place of the compact view.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw the network."""
    with reporting_mistakes(as_json):
        path = _not_the_model(output or Path(f"{model.stem}.svg"), model)
        _wrote(bnlevee.render(bnlevee.load(model), path, sections=sections), as_json)


@app.command()
def dsep(
    model: ModelFile,
    a: Annotated[str, typer.Argument(metavar="A", help="A node: k, k@13a (in one segment) or k@13a:350 (at 350 m).")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another node.")],
    given: Annotated[list[str] | None, typer.Option(metavar="N1,N2", help="Nodes whose values are known.")] = None,
    posterior: Annotated[bool, typer.Option("--posterior", help="Add the model's observations.")] = False,
    as_json: Json = False,
) -> None:
    """Say whether two nodes are independent, and why."""
    with reporting_mistakes(as_json):
        answer = bnlevee.dsep(bnlevee.load(model), a, b, given=_listed(given or []), posterior=posterior)
    if as_json:
        emit(answer.to_dict())
    else:
        say(str(answer))


@app.command()
def run(
    model: ModelFile,
    cov: Annotated[float, typer.Option(help="The coefficient of variation to reach for the system.")] = 0.02,
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 1,
    method: Annotated[str, typer.Option(help="auto, importance or monte-carlo.")] = "auto",
    max_time: Annotated[float, typer.Option(metavar="SECONDS", help="Then give the estimates so far.")] = 600,
    as_json: Json = False,
) -> None:
    """Give the failure probabilities before and after the observations."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        result = bnlevee.run(
            bnlevee.load(model), cov=cov, seed=seed, method=method, max_time=max_time, progress=progress
        )
    if as_json:
        emit(result.to_dict())
    else:
        from bnlevee.views import tables, terminal

        terminal.show(tables.result_tables(result), heading=result.model["name"], footer=tables.result_footer(result))
    for warning in result.warnings:
        say(f"Warning: {warning}", error=True)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _listed(texts: list[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _not_the_model(output: Path, model: Path) -> Path:
    if output.exists() and model.exists() and output.samefile(model):
        raise bnlevee.InputError(f"writing {output} would replace the model; choose another name")
    return output


def _wrote(path: Path, as_json: bool) -> None:
    if as_json:
        emit({"format": 1, "file": str(path)})
    else:
        say(f"Wrote {path}")
