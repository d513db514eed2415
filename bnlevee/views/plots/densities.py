"""Whole densities before and after the observations, as in figure 5.12 of Roscoe's dissertation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bnlevee.errors import InputError
from bnlevee.questions.describe import Description, Summary
from bnlevee.views.plots.charts import AFTER, BEFORE, BLUE, GREY, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 48
_HIGHEST = 12
"""A posterior that is higher than this many times its prior is cut off, so that the prior can still be seen."""


def draw_description(figure: "Figure", answer: Description) -> None:
    if len(answer.prior) > _MOST_PANELS:
        raise InputError(f"a plot holds at most {_MOST_PANELS} nodes, and these are {len(answer.prior)}; name fewer")
    draw_densities(figure, {label: (each, (answer.posterior or {}).get(label)) for label, each in answer.prior.items()})


def draw_densities(figure: "Figure", panels: Mapping[str, tuple[Summary, Summary | None]]) -> None:
    """By title."""
    from matplotlib.patches import Patch

    columns = min(len(panels), 2 if len(panels) <= 8 else 3)
    rows = -(-len(panels) // columns)
    figure.set_figheight(0.5 + (1.5 if rows > 1 else 2.5) * rows)
    for i, (title, (prior, posterior)) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, i)
        sides = [(prior, GREY), (posterior, BLUE)] if posterior else [(prior, BLUE)]
        if prior.probabilities:
            _bars(axes, sides)
        else:
            _curves(axes, sides)
        axes.set_title(short(title, 100 // columns), loc="left", fontsize=9)
    if any(posterior for _, posterior in panels.values()):
        handles = [Patch(color=colour, alpha=0.6) for colour in (GREY, BLUE)]
        figure.legend(handles, [BEFORE, AFTER], loc="outside lower center", ncols=2, frameon=False)


def _curves(axes: "Axes", sides: list[tuple[Summary, str]]) -> None:
    """A value that is known exactly is a line."""
    for summary, colour in sides:
        if summary.density:
            x, height = np.transpose(summary.density)
            axes.fill_between(x, height, color=colour, alpha=0.3, linewidth=0)
            axes.plot(x, height, color=colour, linewidth=1.3)
        else:
            axes.axvline(summary.mean, color=colour, linewidth=2)
    first = max((height for _, height in sides[0][0].density), default=1.0)
    axes.set(yticks=[], ylim=(0, min(axes.get_ylim()[1], _HIGHEST * first)))
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=5)


def _bars(axes: "Axes", sides: list[tuple[Summary, str]]) -> None:
    values, width = list(sides[0][0].probabilities), 0.8 / len(sides)
    for i, (summary, colour) in enumerate(sides):
        places = np.arange(len(values)) + width * (i - (len(sides) - 1) / 2)
        axes.bar(places, [summary.probabilities.get(value, 0) for value in values], width, color=colour, alpha=0.6)
    step = 1 + len(values) // 12
    axes.set_xticks(range(0, len(values), step), values[::step])
