"""The commands that hold the methods of practice."""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.app import Cov, Json, MaxTime, ModelFile, Plot, Plugins, Seed, app, loaded
from bnlevee.cli.output import conclude, plotting, progress_bar, reporting_mistakes


@app.command()
def compare(
    model: ModelFile,
    output: Plot = None,
    a: Annotated[float, typer.Option("--dutch-a", help="The share of the length in the Dutch rule 1 + a L / b.")] = 0.4,
    b: Annotated[float, typer.Option("--dutch-b", help="Its length b, in metres.")] = 300,
    cov: Cov = 0.01,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Put every method of practice that applies beside the sampled answer."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        plot = plotting(output)
        answer = plot(
            bnlevee.compare(loaded(model, plugins), cov=cov, seed=seed, max_time=max_time, a=a, b=b, progress=progress)
        )
    conclude(answer, as_json, heading=answer.name)


@app.command()
def bounds(
    model: ModelFile,
    cov: Cov = 0.01,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Bound the system's prior failure probability, with the segments as components."""
    with reporting_mistakes(as_json):
        answer = bnlevee.bounds(loaded(model, plugins), cov=cov, seed=seed, max_time=max_time)
    conclude(answer, as_json)


@app.command()
def convergence(
    model: ModelFile,
    segment: Annotated[str | None, typer.Option(help="The segment, if there are several.")] = None,
    output: Plot = None,
    cov: Cov = 0.01,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give a segment's failure probability against its number of sections, with the papers' stopping rule."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        plot = plotting(output)
        answer = plot(
            bnlevee.convergence(
                loaded(model, plugins), segment=segment, cov=cov, seed=seed, max_time=max_time, progress=progress
            )
        )
    conclude(answer, as_json)
