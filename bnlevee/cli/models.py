"""The commands that write, check, expand and draw a model."""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.app import Json, ModelFile, Plugins, app, loaded, not_the_model
from bnlevee.cli.output import emit, reporting_mistakes, say, warn, wrote


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The model to write. Leave it out to list them.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped models, or write one to the current folder."""
    if name is not None:
        with reporting_mistakes(as_json):
            path = bnlevee.write_example(name)
        wrote(path, as_json)
    elif as_json:
        emit({"format": 1, "examples": bnlevee.examples()})
    else:
        from bnlevee.views import tables, terminal

        listed = tables.Table("Shipped models", ("Name", "What it shows"), [*bnlevee.examples().items()], (), 2)
        terminal.show([listed], footer="Write one to the current folder with: bnlevee example NAME")


@app.command()
def check(model: ModelFile, plugins: Plugins = None, as_json: Json = False) -> None:
    """Validate a model, and report every mistake at once."""
    with reporting_mistakes(as_json):
        warnings = bnlevee.compile(loaded(model, plugins)).warnings
    if as_json:
        emit({"format": 1, "ok": True, "errors": [], "warnings": warnings})
    else:
        say(f"{model}: no mistakes found.")
    warn(warnings)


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
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Show what a model expands to."""
    with reporting_mistakes(as_json):
        network = bnlevee.compile(loaded(model, plugins))
        if correlation:
            network.write_correlation(not_the_model(correlation, model))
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
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Draw the network."""
    with reporting_mistakes(as_json):
        path = not_the_model(output or Path(f"{model.stem}.svg"), model)
        bnlevee.render(loaded(model, plugins), path, sections=sections)
    wrote(path, as_json)
