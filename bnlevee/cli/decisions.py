"""The commands that vary something: a load, or any number in the model."""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.app import Cov, Json, MaxTime, ModelFile, Plot, Plugins, Seed, app, loaded, numbers
from bnlevee.cli.output import conclude, emit, plotting, progress_bar, reporting_mistakes

_VALUES = "3,4,5, or FROM:TO:COUNT as in 3:5:21."


@app.command()
def fragility(
    model: ModelFile,
    load: Annotated[str, typer.Option(metavar="NODE", help="The input or constant that is the load.")],
    levels: Annotated[str, typer.Option(help=_VALUES)],
    output: Plot = None,
    cov: Cov = 0.02,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the failure probability at each level of a load."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        plot, values = plotting(output), numbers(levels, "--levels")
        answer = plot(
            bnlevee.fragility(
                loaded(model, plugins), load, values, cov=cov, seed=seed, max_time=max_time, progress=progress
            )
        )
    conclude(answer, as_json)


@app.command()
def sweep(
    model: ModelFile,
    parameter: Annotated[str, typer.Argument(help="berm, k.mean, k@13a.mean, 13a.length or flood.h.")],
    values: Annotated[str, typer.Option(help=_VALUES)],
    future: Annotated[
        bool, typer.Option("--future", help="Change it only from now on, not in what was observed.")
    ] = False,
    output: Plot = None,
    cov: Cov = 0.02,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the system's failure probability as a parameter, a length or a survived level varies."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        plot, listed = plotting(output), numbers(values, "--values")
        answer = plot(
            bnlevee.sweep(
                loaded(model, plugins),
                parameter,
                listed,
                future_only=future,
                cov=cov,
                seed=seed,
                max_time=max_time,
                progress=progress,
            )
        )
    conclude(answer, as_json)


@app.command()
def library(
    name: Annotated[str | None, typer.Argument(help="The one to show in full. Leave it out to list them.")] = None,
    as_json: Json = False,
) -> None:
    """List the mechanisms that a model can include, with their inputs."""
    with reporting_mistakes(as_json):
        found = bnlevee.library(name)
    if as_json:
        emit({"format": 1, "library": found})
    else:
        from bnlevee.views import tables, terminal

        terminal.show(tables.library_tables(found, in_full=name is not None), footer="Use one with: include: [NAME]")
