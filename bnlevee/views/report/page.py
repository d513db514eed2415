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
from bnlevee.questions.report import Review, review_of
from bnlevee.views.drawing.cross_section import CrossSectionDrawing
from bnlevee.views.drawing.svg import node_key, svg_of
from bnlevee.views.plots.answers import draw_fragility
from bnlevee.views.plots.charts import chart, data_address
from bnlevee.views.plots.densities import draw_densities
from bnlevee.views.report import assumptions, figures, observations, outcomes, verdict
from bnlevee.views.report.files import files_table
from bnlevee.views.report.further import further_sections, further_sentences
from bnlevee.views.report.load_lines import draw_load_lines, loads_of
from bnlevee.views.report.soil_figures import draw_dependences, draw_field
from bnlevee.views.text.answers import answer_tables
from bnlevee.views.text.cells import TextTable
from bnlevee.views.text.results import by_influence, gains_table, result_footer, scenario_table
from bnlevee.views.text.wording import harmless, with_unit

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
    year: int | None = None,
) -> Result:
    """Run a model as `run` does, write its review document as one .html file, and return the result.

    The fragility curves are against `load`, by default the shared input that varies in time and matters most. They,
    and what was learnt, may each take as long as the run.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{os.fspath(path)} would hold a web page; end its name with .html")
    network = as_network(model, year)
    inputs = levee_of(network).origin.files
    check_output(path, inputs)
    files = files_table(network)
    review = review_of(network, Options(cov, seed, max_time=max_time, progress=progress), load)
    try:
        with replacing(path, inputs) as stream:
            stream.write(_page(network, review, files).encode())
    except NotWrittenError as error:
        error.answer = review.result
        raise
    return review.result


def _page(network: Network, review: Review, files: TextTable) -> str:
    import jinja2

    model, result = network.model, review.result
    side = result.posterior or result.prior
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    return templates.get_template("page.html").render(
        model=model,
        result=result,
        chance=verdict.chance(side.system),
        verdict=verdict.verdict(result),
        sentences=[*verdict.sentences(model, result), *further_sentences(review)],
        overview=outcomes.overview(result),
        warnings=result.warnings,
        **_network(network),
        assumptions=list(assumptions.assumption_tables(network, result)),
        **_results(network, result),
        **_curves(model, review.fragility),
        **_observations(network, review),
        further=list(further_sections(review)),
        repeat=_repeat(result),
        files=files,
        source=as_yaml(model),
    )


def _picture(wanted: object, draw: Callable[..., None], **given: Any) -> str | None:
    drawer: Callable[[Figure], None] = partial(draw, **given)
    return data_address(chart(drawer, "svg")) if wanted else None


def _network(network: Network) -> dict[str, Any]:
    try:
        sheets = CrossSectionDrawing(network, is_bare=True).sheets()
    except InputError as error:
        return {"sheets": [], "nodes": [], "undrawn": str(error)}
    before = dependents(network, posterior=False)
    after = dependents(network, posterior=True) if network.model.observations else before
    drawn = {node.name for sheet in sheets for node in sheet.nodes}
    nodes = [
        {
            "name": name,
            "id": node_key(name),
            "facts": assumptions.definition(network, name),
            "before": before[name],
            "gained": [other for other in after[name] if other not in before[name]],
            "lost": [other for other in before[name] if other not in after[name]],
            "ids": [" ".join(map(node_key, each[name])) for each in (before, after)],
        }
        for name in network.cross_section
        if name in drawn
    ]
    return {"sheets": [(sheet.title, svg_of(sheet)) for sheet in sheets], "nodes": nodes}


def _results(network: Network, result: Result) -> dict[str, Any]:
    model, levee, side = network.model, levee_of(network), result.posterior or result.prior
    influential, loads = by_influence(result), loads_of(levee, result)
    is_plotted = any(each.pf > 0 for each in side.segments.values())
    is_mapped = is_plotted and len({each.geometry.crs for each in model.segments.values() if each.geometry}) == 1
    return {
        "ranking": outcomes.ranking(model, result) if side.segments else None,
        "by_mechanism": outcomes.by_mechanism(result),
        "scenarios": scenario_table(result),
        "design_points": list(outcomes.design_points(model, result)),
        "gains": side.gains
        and replace(gains_table("", side.gains), title="Where strengthening would help most", notes=()),
        "profile": _picture(is_plotted, figures.draw_profile, levee=levee, result=result),
        "map": _picture(is_mapped, figures.draw_map, model=model, side=side),
        "load_lines": _picture(loads, draw_load_lines, levee=levee, result=result, loads=loads),
        "influence": _picture(
            influential, figures.draw_influence, model=model, result=result, names=influential[:_MOST_INPUTS]
        ),
        "lesser": influential[_MOST_INPUTS:],
    }


def _curves(model: Model, curves: Fragility | str) -> dict[str, Any]:
    if isinstance(curves, str):
        return {"curves": curves, "curves_picture": None}
    some = list(curves.curves["prior"].segments)
    is_whole = len(some) == len(model.segments)
    return {
        "curves": curves,
        "curves_of": [] if is_whole else some,
        "curves_picture": _picture(
            True, draw_fragility, answer=curves, whole="System" if is_whole else "These together"
        ),
        "curves_tables": answer_tables(curves) if is_whole else [],
    }


def _observations(network: Network, review: Review) -> dict[str, Any]:
    model, learnt = network.model, review.learnt
    found = {"doubts": observations.doubts(review), "foretold": list(observations.foretold(levee_of(network), review))}
    if isinstance(learnt, str):
        return found | {"not_learnt": learnt}
    nodes = model.nodes
    titles = [
        f"{with_unit(each.label, nodes[each.node].unit)}  {nodes[each.node].description}" for each in learnt.changes
    ]
    panels = {title: (each.prior, each.posterior) for title, each in zip(titles, learnt.changes, strict=True)}
    return found | {
        "not_learnt": "",
        "learnt_notes": learnt.warnings,
        "fields": [
            (each.node, _picture(True, draw_field, levee=levee_of(network), profile=each, foretold=learnt.foretold))
            for each in learnt.profiles
        ],
        "densities": _picture(panels, draw_densities, panels=panels),
        "changes": observations.changes(learnt.changes),
        "dependences": _picture(learnt.dependences, draw_dependences, dependences=learnt.dependences),
    }


def _repeat(result: Result) -> TextTable:
    options, name = result.options, os.path.basename(result.model["file"] or "model.yaml")
    command = (
        f"bnlevee run {shlex.quote(name)} --cov {options['cov']:g} "
        f"--seed {result.seed} --max-time {options['max_time']:g}"
        f"{'' if result.year is None else f' --year {result.year}'}"
    )
    rows = [
        ("Command", f"{command} --plugin FILE.py" if options["functions"] else command),
        ("Python functions", ", ".join(options["functions"])),
        ("Hash of the model", result.model["hash"]),
        ("Versions", ", ".join(f"{name} {version}" for name, version in result.versions.items())),
        ("Method", result_footer(result)),
    ]
    return TextTable("", ("", ""), [row for row in rows if row[1]], (), 2)
