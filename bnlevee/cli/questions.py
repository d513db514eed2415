"""The commands that ask something of a model."""

import math
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.app import (
    NODE,
    Cov,
    Json,
    MaxTime,
    Method,
    ModelFile,
    Plugins,
    Posterior,
    Seed,
    app,
    listed,
    loaded,
    not_the_model,
    numbers,
)
from bnlevee.cli.output import NOT_CONVERGED, conclude, progress_bar, reporting_mistakes, say, wrote

Count = Annotated[int, typer.Option("--samples", "-n", help="The number of samples.")]


@app.command()
def run(
    model: ModelFile,
    cov: Cov = 0.02,
    seed: Seed = 1,
    method: Method = "auto",
    max_time: MaxTime = 600,
    workers: Annotated[int, typer.Option(help="The number of local processes to sample in.")] = 1,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Sample on this Dask scheduler.")] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Also print the profile along each segment.")] = False,
    outputs: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv or .geojson file.")
    ] = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the failure probabilities before and after the observations."""
    from bnlevee.analysis.exports import export_format

    with reporting_mistakes(as_json), progress_bar() as progress:
        network = bnlevee.compile(loaded(model, plugins))
        for path in outputs or ():
            export_format(network.model, path)
        result = bnlevee.run(
            network,
            cov=cov,
            seed=seed,
            method=method,
            max_time=max_time,
            progress=progress,
            workers=workers,
            cluster=cluster,
        )
        for path in outputs or ():
            say(f"Wrote {bnlevee.write_results(network, result, path)}", error=True)
    from bnlevee.views import tables

    more = tables.profile_tables(result) if profile else ()
    conclude(result, as_json, heading=result.model["name"], more=more, footer=tables.result_footer(result))


@app.command()
def dsep(
    model: ModelFile,
    a: Annotated[str | None, typer.Argument(metavar="A", help=f"Nodes, with commas between them: {NODE}.")] = None,
    b: Annotated[str | None, typer.Argument(metavar="B", help="Other nodes.")] = None,
    given: Annotated[list[str] | None, typer.Option(metavar="N1,N2", help="Nodes whose values are known.")] = None,
    posterior: Posterior = False,
    separator: Annotated[bool, typer.Option("--separator", help="Find a minimal set that separates them.")] = False,
    joined: Annotated[
        bool, typer.Option("--joined", help="In place of A and B: list what the observations joined.")
    ] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Draw the open path.")] = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Say whether nodes are independent, and why."""
    with reporting_mistakes(as_json):
        if joined and (a or given or separator or output):
            raise bnlevee.InputError("--joined is about all pairs; leave out A, B, --given, --separator and -o")
        if not joined and not (a and b):
            raise bnlevee.InputError("name two nodes, as in `bnlevee dsep MODEL R1 R2`, or ask for --joined")
        network, sides = bnlevee.compile(loaded(model, plugins)), (listed([a or ""]), listed([b or ""]))
        if output:
            path = bnlevee.dsep(network, *sides, given=listed(given), posterior=posterior)
            say(f"Wrote {bnlevee.render(network, not_the_model(output, model), highlight=path)}", error=True)
        question = bnlevee.separator if separator else bnlevee.dsep
        answer = (
            bnlevee.joined(network) if joined else question(network, *sides, given=listed(given), posterior=posterior)
        )
    conclude(answer, as_json)


@app.command()
def sample(
    model: ModelFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="A row for each sample.")],
    n: Count = 1000,
    nodes: Annotated[list[str] | None, typer.Option(metavar="N1,N2", help=f"Only these: {NODE}.")] = None,
    posterior: Posterior = False,
    seed: Seed = 1,
    max_time: Annotated[float, typer.Option(metavar="SECONDS", help="Then stop, and write nothing.")] = math.inf,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Write joint samples of the nodes."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        warnings = bnlevee.write_samples(
            loaded(model, plugins),
            n,
            not_the_model(output, model),
            nodes=listed(nodes),
            posterior=posterior,
            seed=seed,
            max_time=max_time,
            progress=progress,
        )
    wrote(output, as_json, warnings)


@app.command()
def describe(
    model: ModelFile,
    nodes: Annotated[list[str] | None, typer.Argument(help=f"{NODE}. Default: all.", show_default=False)] = None,
    quantiles: Annotated[
        str, typer.Option(metavar="P1,P2", help="The probabilities of the quantiles.")
    ] = "0.05,0.5,0.95",
    samples: Count = 10_000,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the mean, spread and quantiles of nodes, before and after the observations."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        shares = numbers(quantiles, "--quantiles")
        answer = bnlevee.describe(
            loaded(model, plugins),
            listed(nodes),
            quantiles=shares,
            samples=samples,
            seed=seed,
            max_time=max_time,
            progress=progress,
        )
    conclude(answer, as_json)


@app.command()
def chance(
    model: ModelFile,
    condition: Annotated[str, typer.Argument(help='In quotes, such as "k > 1e-3".')],
    at: Annotated[
        str | None, typer.Option(metavar="PLACE", help="13a or 13a:350. Default: anywhere along the levee.")
    ] = None,
    cov: Cov = 0.02,
    seed: Seed = 1,
    method: Method = "auto",
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the probability of any condition, before and after the observations."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        answer = bnlevee.chance(
            loaded(model, plugins),
            condition,
            at=at,
            cov=cov,
            seed=seed,
            method=method,
            max_time=max_time,
            progress=progress,
        )
    conclude(answer, as_json)


@app.command()
def correlation(
    model: ModelFile,
    a: Annotated[str, typer.Argument(metavar="A", help=f"A node: {NODE}.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another node.")],
    samples: Count = 10_000,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Give the rank correlation of two nodes, before and after the observations."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        answer = bnlevee.correlation(
            loaded(model, plugins), a, b, samples=samples, seed=seed, max_time=max_time, progress=progress
        )
    conclude(answer, as_json)


@app.command()
def report(
    model: ModelFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Default: MODEL.html here.")
    ] = None,
    load: Annotated[
        str | None, typer.Option(metavar="NODE", help="That of the fragility curves. Default: the main load.")
    ] = None,
    cov: Cov = 0.02,
    seed: Seed = 1,
    max_time: MaxTime = 600,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Run a model, and write the document from which a reviewer can check it."""
    with reporting_mistakes(as_json), progress_bar() as progress:
        path = not_the_model(output or Path(f"{model.stem}.html"), model)
        result = bnlevee.report(
            loaded(model, plugins), path, load=load, cov=cov, seed=seed, max_time=max_time, progress=progress
        )
    wrote(path, as_json, result.warnings)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
