"""Putting the review document together. Users' text reaches it only through the template, which escapes all."""

import os
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.results import Result
from bnlevee.files import PathLike
from bnlevee.model.declared import Model, as_yaml
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.outputs import NotWrittenError, check_output, replacing
from bnlevee.questions.fragility import Fragility
from bnlevee.questions.joined import dependents
from bnlevee.questions.report import Learnt, Review, review_of
from bnlevee.views.drawing.compact import compact_graph, element_id
from bnlevee.views.drawing.render import laid_out
from bnlevee.views.plots.answers import plotted
from bnlevee.views.plots.charts import chart, data_address
from bnlevee.views.report import assumptions, figures, verdict
from bnlevee.views.text.answers import answer_tables
from bnlevee.views.text.cells import TextTable, estimate_cells, pf_and_interval
from bnlevee.views.text.results import by_influence, gains_table, result_footer, scenario_table
from bnlevee.views.text.wording import figure, harmless, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INPUTS = 15


def report(
    model: Model | Network,
    path: PathLike,
    *,
    load: str | None = None,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Run a model as `run` does, write its review document as one .html file, and return the result.

    The fragility curves are against `load`, by default the shared input that varies in time and matters most. They,
    and the changes in the inputs, may each take another quarter of `max_time`.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{os.fspath(path)} would hold a web page; end its name with .html")
    network = as_network(model)
    inputs = levee_of(network).origin.files
    check_output(path, inputs)
    review = review_of(network, Options(cov, seed, max_time=max_time, progress=progress), load)
    try:
        with replacing(path, inputs) as stream:
            stream.write(_page(network, review).encode())
    except NotWrittenError as error:
        error.answer = review.result
        raise
    return review.result


def _page(network: Network, review: Review) -> str:
    import jinja2

    model, result, curves, learnt = network.model, review.result, review.fragility, review.learnt
    side = result.posterior or result.prior
    influential = by_influence(result)
    plotted_along = bool(side.segments) and any(each.pf > 0 for each in side.segments.values())
    mapped = plotted_along and len({each.geometry.crs for each in model.segments.values() if each.geometry}) == 1

    def picture(wanted: object, draw: Callable[..., None], **given: Any) -> str | None:
        drawer: Callable[[Figure], None] = partial(draw, **given)
        return data_address(chart(drawer, "svg")) if wanted else None

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    warnings = (
        *result.warnings,
        *(f"Fragility curves: {w}" for w in getattr(curves, "warnings", ()) if w not in result.warnings),
    )
    return templates.get_template("page.html").render(
        model=model,
        result=result,
        chance=verdict.chance(side.system),
        verdict=verdict.verdict(result),
        sentences=verdict.sentences(model, result),
        overview=_overview(result),
        warnings=warnings,
        **_network(network),
        assumptions=list(assumptions.assumption_tables(network, result)),
        ranking=_ranking(model, result) if side.segments else None,
        scenarios=scenario_table(result),
        gains=side.gains
        and replace(gains_table("", side.gains), title="Where strengthening would help most", notes=()),
        profile=picture(plotted_along, figures.draw_profile, levee=levee_of(network), result=result),
        map=picture(mapped, figures.draw_map, model=model, side=side),
        influence=picture(
            influential, figures.draw_influence, model=model, result=result, names=influential[:_MOST_INPUTS]
        ),
        lesser=influential[_MOST_INPUTS:],
        curves=curves,
        curves_picture=isinstance(curves, Fragility) and data_address(plotted(curves, "svg")),
        curves_tables=answer_tables(curves) if isinstance(curves, Fragility) else [],
        learnt=learnt if isinstance(learnt, str) else _learnt(learnt),
        learnt_picture=picture(not isinstance(learnt, str), figures.draw_learnt, model=model, learnt=learnt),
        repeat=_repeat(network, result),
        source=as_yaml(model),
    )


def _network(network: Network) -> dict[str, Any]:
    try:
        drawing = laid_out(compact_graph(network, bare=True), "svg").decode()
    except InputError as error:
        return {"drawing": None, "nodes": [], "undrawn": str(error)}
    before = dependents(network, posterior=False)
    after = dependents(network, posterior=True) if network.model.observations else before
    nodes = [
        {
            "name": name,
            "id": element_id(name),
            "facts": assumptions.definition(network, name),
            "before": before[name],
            "gained": [other for other in after[name] if other not in before[name]],
            "lost": [other for other in before[name] if other not in after[name]],
            "ids": [" ".join(map(element_id, each[name])) for each in (before, after)],
        }
        for name in network.cross_section
    ]
    return {"drawing": drawing[drawing.index("<svg") :], "nodes": nodes}


def _overview(result: Result) -> TextTable:
    rows = []
    for label, _, side in figures.shown(result):
        parts = side.mechanisms if len(side.mechanisms) > 1 else {}
        rows += [(label or "The system", *estimate_cells(side.system))]
        rows += [(f"– by {name}", *estimate_cells(each)) for name, each in parts.items()]
    return TextTable("", ("", "Failure probability", "95% interval", "Reliability index", "Return period"), rows)


def _ranking(model: Model, result: Result) -> TextTable:
    side, rows = result.posterior or result.prior, []
    for rank, name in enumerate(sorted(side.segments, key=lambda each: -side.segments[each].pf), 1):
        segment, before = side.segments[name], result.prior.segments[name]
        ways = segment.mechanisms if len(segment.mechanisms) > 1 and segment.pf > 0 else {}
        rows.append(
            (
                str(rank),
                name,
                max(ways, key=lambda each: ways[each].pf, default=""),
                number(round(model.segments[name].length, 1)),
                *pf_and_interval(segment),
                estimate_cells(segment).beta,
                estimate_cells(before).pf if result.posterior else "",
                estimate_cells(segment.cross_section).pf,
                f"{segment.length_effect:.1f}" if segment.length_effect else "",
            )
        )
    header = ("", "Segment", "Mostly by", "Length, m", "Failure probability", "95% interval", "Reliability index")
    note = "The length effect is the segment's probability over that of the one cross section in its middle."
    return TextTable("", (*header, "Before the observations", "One cross section", "Length effect"), rows, (note,), 3)


def _learnt(learnt: list[Learnt]) -> TextTable:
    rows = [
        (
            each.label,
            *(figure(side.mean) for side in (each.prior, each.posterior)),
            *(
                f"{figure(side.quantiles[0.05])} – {figure(side.quantiles[0.95])}"
                for side in (each.prior, each.posterior)
            ),
        )
        for each in learnt
    ]
    note = "k@A:350 is the input k in segment A, 350 m from its start."
    return TextTable("", ("Input", "Mean before", "Mean after", "5% to 95% before", "5% to 95% after"), rows, (note,))


def _repeat(network: Network, result: Result) -> TextTable:
    options, name = result.options, os.path.basename(result.model["file"] or "model.yaml")
    command = (
        f"bnlevee run {shlex.quote(name)} --cov {options['cov']:g} "
        f"--seed {result.seed} --max-time {options['max_time']:g}"
    )
    rows = [
        ("Command", f"{command} --plugin FILE.py" if options["functions"] else command),
        ("Files read", ", ".join(sorted(levee_of(network).origin.names_of_files))),
        ("Python functions", ", ".join(options["functions"])),
        ("Hash of the model", result.model["hash"]),
        ("Versions", ", ".join(f"{name} {version}" for name, version in result.versions.items())),
        ("Method", result_footer(result)),
    ]
    return TextTable("", ("", ""), [row for row in rows if row[1]], (), 2)
