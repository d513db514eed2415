"""The frequency lines of the loads."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from bnlevee.estimation.results import Result
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.marginals.loads import OF_MAXIMA
from bnlevee.model.schema.nodes import score_name
from bnlevee.probability.arrays import Array
from bnlevee.probability.distributions import Distribution, tail
from bnlevee.views.plots.charts import BLUE, GREY, RED, legend_below, short
from bnlevee.views.text.results import by_influence
from bnlevee.views.text.wording import with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PERIODS = np.geomspace(2, 1e6, 80)
_MOST_LOADS, _MOST_LINES, _MOST_SEEN = 4, 100, 5
_GREEN, _ORANGE = "#1b7837", "#e08214"


def loads_of(levee: Levee, result: Result) -> list[str]:
    """The inputs that are new in every event and have a distribution of maxima.

    If there are none, it is the one that matters most, and sooner one that is worse when high. A capacity is no load.
    """
    rank, scores = by_influence(result), set(map(score_name, levee.given_probabilities))
    inputs = levee.section.inputs(levee.failure_names)
    varying = [n for n, each in inputs.items() if not (each.node.persistence or each.marginal.states or n in scores)]
    varying = [name for name in varying if inputs[name].marginal.type != "fragility"]
    varying.sort(key=lambda name: rank.index(name) if name in rank else len(rank))
    worse_when_high = [name for name in varying if result.prior.influence.get(name, 0) < 0]
    maxima = [name for name in varying if inputs[name].marginal.type in OF_MAXIMA]
    return maxima[:_MOST_LOADS] or worse_when_high[:1] or varying[:1]


def draw_load_lines(figure: "Figure", levee: Levee, result: Result, loads: list[str]) -> None:
    columns = min(len(loads), 2)
    rows = -(-len(loads) // columns)
    figure.set_figheight(0.5 + 2.8 * rows)
    for i, name in enumerate(loads, 1):
        axes, node = figure.add_subplot(rows, columns, i), levee.model.nodes[name]
        with np.errstate(all="ignore"):
            _lines(axes, levee, result, name)
        axes.set(xscale="log", xlabel="Return period, years", ylabel=short(with_unit(name, node.unit)))
        axes.set_title(short(node.description, 90 // columns), loc="left", fontsize=9)
        axes.set_xticks([10, 100, 1e3, 1e4, 1e5, 1e6], ["10", "100", "1,000", "10,000", "1e5", "1e6"])
        axes.grid(alpha=0.3)
    legend_below(figure)


def _lines(axes: "Axes", levee: Levee, result: Result, name: str) -> None:
    """In a drought it is the low levels that are rare."""
    side = result.posterior or result.prior
    sign = (
        -1
        if side.influence.get(name, 0) > 0 and levee.section.inputs((name,))[name].marginal.type not in OF_MAXIMA
        else 1
    )
    shapes, years = _distributions(levee, name, levee.year), levee.model.years
    changes = any(each.section.uses_year((name,)) for each in levee.distinct)
    if years and changes and levee.year != years.to:
        _plot(axes, _distributions(levee, name, years.to).values(), sign, f"In {years.to}", _ORANGE)
    _plot(axes, shapes.values(), sign, f"In {levee.year}" if changes else "", None)
    for point in side.design_points.values():
        if name in point.values and (point.segment or "") in shapes:
            exceeded = tail(sign * shapes[point.segment or ""].score(np.array(point.values[name]))).item()
            if 1 / _PERIODS[-1] <= exceeded <= 1 / _PERIODS[0]:
                axes.plot(
                    [1 / exceeded], [point.values[name]], "v", color=RED, label="Likeliest failure of a mechanism"
                )
    seen = sorted(
        (each.values[name] for each in levee.model.observations.values() if name in each.values),
        key=lambda v: -sign * v,
    )
    for level in seen[:_MOST_SEEN]:
        axes.axhline(level, color=_GREEN, linewidth=0.8, linestyle="--", label="Observed")


def _distributions(levee: Levee, name: str, year: int | None) -> dict[str, Distribution]:
    """By segment."""
    found = {}
    for key, each in levee.segments.items():
        section = each.section if year is None else each.section.in_year(year)
        if isinstance(definition := section.definitions[name], Input):
            found[key] = at_medians(section, each.length / 2).distribution(definition)
    return found


def _plot(axes: "Axes", shapes: Iterable[Distribution], sign: int, label: str, colour: str | None) -> None:
    lines: dict[bytes, Array] = {}
    for shape in shapes:
        levels = np.ravel(shape.value(-sign * ndtri(1 / _PERIODS)))
        lines.setdefault(levels.tobytes(), levels)
    for levels in list(lines.values())[:: 1 + len(lines) // _MOST_LINES]:
        if len(lines) > 1:
            axes.plot(
                _PERIODS, levels, color=colour or GREY, linewidth=0.6, label=f"Each segment {label.lower()}".strip()
            )
        else:
            axes.plot(_PERIODS, levels, color=colour or BLUE, label=label or None)
