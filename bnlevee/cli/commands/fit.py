"""bnlevee fit: the commands that turn a table into a piece of a model."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bnlevee
from bnlevee.cli.options import Json, Plot, Seed, declare, listed, numbers
from bnlevee.cli.output import conclude, plot_to, reporting_mistakes, say

if TYPE_CHECKING:
    from bnlevee.fitting.fit import Fit
    from bnlevee.tables.table import Table

fit = typer.Typer(help="Fit a piece of a model to a table.", no_args_is_help=True, rich_markup_mode=None)


Name = Annotated[str, typer.Option(help="The name of the node in the YAML.")]
YamlFile = Annotated[
    Path | None, typer.Option("--yaml", metavar="FILE.yaml", help="Also write it as a file to include.")
]
OneSeries = Annotated[bool, typer.Option("--one-series", help="Take all rows as one series, though they seem several.")]


def _table(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Text or a workbook.", show_default=False)],
    filter: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Also != < <= > >=, and A|B.")
    ] = None,
    gaps: Annotated[list[str] | None, typer.Option(metavar="CODE", help="A code for a missing value, or none.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    header: Annotated[int | None, typer.Option(metavar="LINE", help="The line with the names, or 0 for none.")] = None,
    separator: Annotated[str | None, typer.Option(help="tab, semicolon, bar, comma, space or none.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    dates: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    unit: Annotated[list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="Where the table has none.")] = None,
    as_json: Json = False,
) -> "Table":
    options: dict[str, Any] = {"sheet": sheet, "header": header, "separator": separator, "decimal": decimal}
    if any("=" not in each for each in unit or ()):
        raise bnlevee.InputError("--unit takes a column, = and its unit, as in chainage=km")
    options["units"] = dict(each.rsplit("=", 1) for each in unit or ())
    return bnlevee.read_table(file, filter=filter or [], gaps=gaps or [], dates=dates, encoding=encoding, **options)


def _command(function: Callable[..., "Fit"]) -> None:
    """Make a command of a function of a table. It gets the options of `_table` after its own. If it has an `output`,
    its answer is plotted there."""
    file, *reading = inspect.signature(_table).parameters.values()
    own = list(inspect.signature(function).parameters.values())[1:]
    as_file = inspect.Parameter("yaml_file", file.kind, annotation=YamlFile, default=None)

    def command(**given: Any) -> None:
        with reporting_mistakes(given["as_json"]):
            table = _table(**{each.name: given[each.name] for each in (file, *reading)})
            writers = plot_to(given.get("output"), table)
            if path := given["yaml_file"]:
                from bnlevee.fitting.fit import check_fit_file

                check_fit_file(path, table.file)
                writers.append(partial(bnlevee.write_fit, path=path))
            answer = function(table, **{each.name: given[each.name] for each in own})
        conclude(answer, given["as_json"], text=_pieces(answer), writers=writers)
        if given["as_json"]:
            for note in answer.notes:
                say(note, error=True)

    declare(command, [file, *own, as_file, *reading])
    fit.command(function.__name__.replace("_", "-"), help=function.__doc__)(command)


def _pieces(answer: "Fit") -> str:
    survival = getattr(answer, "survival_yaml", None)
    offer = f"\n# Only if this levee, as it is now, survived that level:\n{survival}" if survival else ""
    return f"# For a model. Where it has such a key already, paste the lines below that key.\n{answer.yaml}{offer}"


def _time_columns(text: str | None) -> list[str] | None:
    if text is None:
        return None
    return [] if text == "none" else listed([text])


@_command
def extremes(
    table: "Table",
    column: Annotated[str | None, typer.Option(help="That of the load.")] = None,
    distribution: Annotated[
        str, typer.Option(help="gumbel, gev, gpd, or exceedance_curve for a frequency line.")
    ] = "gumbel",
    threshold: Annotated[float | None, typer.Option(help="For gpd: the peaks are the values above it.")] = None,
    decluster: Annotated[
        float | None, typer.Option(metavar="DAYS", help="Keep the highest of peaks this close.")
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="C1,C2", help="The columns of the time, or none.")] = None,
    years: Annotated[float | None, typer.Option(help="For gpd: the length of a record without regular times.")] = None,
    maxima: Annotated[bool, typer.Option("--maxima", help="Take each row as the maximum of a year.")] = False,
    first_month: Annotated[int, typer.Option(help="Of a year: 10 keeps each winter whole.")] = 1,
    min_coverage: Annotated[float, typer.Option(help="Leave out years with a smaller share on record.")] = 0.5,
    factor: Annotated[float, typer.Option(help="Multiply the values first: 0.01 from cm to m.")] = 1,
    one_series: OneSeries = False,
    uncertain: Annotated[
        bool, typer.Option("--uncertain", help="Carry the uncertainty of the fit into the YAML.")
    ] = False,
    name: Name = "h",
    output: Plot = None,
) -> "Fit":
    """Fit a load to yearly maxima or a time series."""
    return bnlevee.fit_extremes(
        table,
        column,
        distribution=distribution,
        threshold=threshold,
        decluster=decluster,
        time=_time_columns(time),
        years=years,
        maxima=maxima,
        first_month=first_month,
        min_coverage=min_coverage,
        factor=factor,
        one_series=one_series,
        name=name,
        uncertain=uncertain,
    )


@_command
def soil(
    table: "Table",
    column: Annotated[str | None, typer.Option(help="That of the tests.")] = None,
    distribution: Annotated[str, typer.Option(help="lognormal or normal.")] = "lognormal",
    variance_share: Annotated[
        float, typer.Option(help="The share that does not average out: 1 for a point, 0.25 regional, 0 local.")
    ] = 1,
    one_series: OneSeries = False,
    name: Annotated[str | None, typer.Option(help="The name of the node. Default: that of the column.")] = None,
) -> "Fit":
    """Fit a soil property to laboratory tests."""
    return bnlevee.fit_soil(
        table, column, distribution=distribution, variance_share=variance_share, one_series=one_series, name=name
    )


@_command
def variogram(
    table: "Table",
    column: Annotated[str, typer.Option(help="That of the measurements.")],
    x: Annotated[str, typer.Option("--x", help="That of the position.")],
    y: Annotated[str | None, typer.Option("--y", help="That of a second coordinate.")] = None,
    model: Annotated[str, typer.Option(help="spherical, exponential, gaussian or matern.")] = "spherical",
    smoothness: Annotated[float | None, typer.Option(help="Of a matern kernel. Default: 1.5.")] = None,
    log: Annotated[bool, typer.Option("--log", help="Take logarithms first.")] = False,
    nugget: Annotated[str, typer.Option(help="error (of the measurements), or real (variation).")] = "error",
    bins: Annotated[int, typer.Option(help="The number of equal bins.")] = 15,
    cutoff: Annotated[float | None, typer.Option(help="The end of the last. Default: a third of the extent.")] = None,
    levee_length: Annotated[float | None, typer.Option(help="To count components in. Default: the extent.")] = None,
    one_series: OneSeries = False,
    name: Annotated[str | None, typer.Option(help="The name of the node in the YAML. Default: the column's.")] = None,
    output: Plot = None,
) -> "Fit":
    """Fit a random field to measurements along a line or in the plane."""
    return bnlevee.fit_variogram(
        table,
        column,
        x,
        y,
        model=model,
        smoothness=smoothness,
        log=log,
        nugget=nugget,
        bins=bins,
        cutoff=cutoff,
        levee_length=levee_length,
        one_series=one_series,
        name=name,
    )


@_command
def arcs(
    table: "Table",
    parents: Annotated[list[str], typer.Option(metavar="CHILD=P1,P2", help="Columns, in order. Once for each child.")],
    declared: Annotated[
        list[str] | None, typer.Option(metavar="N1,N2", help="Nodes that the model has already.")
    ] = None,
    scope: Annotated[str, typer.Option(help="Of the new nodes: segment or system.")] = "segment",
    one_series: OneSeries = False,
    seed: Seed = 1,
) -> "Fit":
    """Fit conditional rank correlations and empirical marginals for a graph."""
    graph: dict[str, list[str]] = {}
    for text in parents:
        child, equals, above = text.partition("=")
        if not equals:
            raise bnlevee.InputError(f"--parents takes a child, = and its parents, as in k=d70,D, not {text!r}")
        graph.setdefault(child.strip(), []).extend(listed([above]))
    return bnlevee.fit_arcs(table, graph, declared=listed(declared), scope=scope, one_series=one_series, seed=seed)


@_command
def model_factor(
    table: "Table",
    column: Annotated[str, typer.Option(help="That of the computed stability factor: resistance over load.")],
    outcome: Annotated[str, typer.Option(help="The column that says failed or survived.")],
    lower_bound: Annotated[
        str | None, typer.Option(help="A column with the least true factor of failed tests.")
    ] = None,
    reading: Annotated[str, typer.Option(help="Of those failures: below, between, equal, or a column.")] = "below",
    prior: Annotated[str, typer.Option(help="informed or uniform.")] = "informed",
    limits: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="Experts' limits on the factor.")] = None,
    beyond_limits: Annotated[float, typer.Option(help="The largest probability beyond each limit.")] = 0.01,
    compare: Annotated[bool, typer.Option("--compare", help="Also score all four priors with all readings.")] = False,
    name: Name = "m",
) -> "Fit":
    """Fit a model factor to hindcasts of failures and survivals."""
    return bnlevee.fit_model_factor(
        table,
        column,
        outcome,
        lower_bound=lower_bound,
        reading=reading,
        prior=prior,
        limits=None if limits is None else numbers(limits, "--limits"),
        beyond_limits=beyond_limits,
        compare=compare,
        name=name,
    )
