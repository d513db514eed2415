"""The plots of what the observations say of the soil."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bnlevee.model.resolved.levee import Levee
from bnlevee.questions.learnt import Dependence, FieldProfile, Foretold
from bnlevee.views.plots.charts import AFTER, BEFORE, BLUE, GREY, RED, legend_below, probability_axis, short
from bnlevee.views.report.observations import HARD_TO_BELIEVE
from bnlevee.views.text.wording import coefficient, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASUREMENTS_IN_STRIP, _MOST_STRIPS = 55, 6
_LOGARITHMIC = 30
"""A field that spans more than this factor gets a logarithmic axis."""
_NAMED_SHARE = 0.045
"""A segment is named if it has this share of its strip."""


def draw_field(figure: "Figure", levee: Levee, profile: FieldProfile, foretold: list[Foretold]) -> None:
    """A long levee is cut into strips."""
    measured = [each for each in foretold if each.column.name == profile.node]
    start = min(each.start for each in levee.segments.values())
    end = max(each.start + each.length for each in levee.segments.values())
    strips = min(math.ceil(len(measured) / _MEASUREMENTS_IN_STRIP), _MOST_STRIPS) or 1
    figure.set_figheight(3.2 if strips == 1 else 0.8 + 1.45 * strips)
    panels = figure.subplots(strips, sharey=True, squeeze=False)[:, 0]
    for i, axes in enumerate(panels):
        low, high = (start + (end - start) * (i + k) / strips for k in (0, 1))
        _bands(axes, levee, profile, low, high)
        for is_odd, colour, label in ((False, "black", "Measured, ± its sd"), (True, RED, "Hard to believe")):
            if kept := [each for each in measured if (each.chance < HARD_TO_BELIEVE) == is_odd]:
                x = [levee.segments[each.column.segment].start + each.column.x for each in kept]
                errors = [each.error for each in kept]
                axes.errorbar(
                    x,
                    [each.value for each in kept],
                    errors,
                    fmt="o",
                    color=colour,
                    markersize=3,
                    linewidth=0.7,
                    label=label,
                )
        axes.set_xlim(low, high)
    if profile.prior.min() > 0 and profile.prior.max() > _LOGARITHMIC * profile.prior.min():
        probability_axis(panels[0])
    unit = levee.model.nodes[profile.node].unit if profile.node in levee.model.nodes else ""
    figure.supylabel(short(with_unit(profile.node, unit)), fontsize=9)
    panels[-1].set_xlabel("Distance along the levee, m")
    legend_below(figure)


def _bands(axes: "Axes", levee: Levee, profile: FieldProfile, low: float, high: float) -> None:
    owners = np.array([each.segment for each in profile.columns])
    along = np.array([each.x for each in profile.columns])
    for name, segment in levee.segments.items():
        first, last = max(segment.start, low), min(segment.start + segment.length, high)
        if first >= last:
            continue
        own = owners == name
        for band, colour, label, alpha in ((profile.prior, GREY, BEFORE, 0.22), (profile.posterior, BLUE, AFTER, 0.35)):
            axes.fill_between(
                segment.start + along[own],
                band[0, own],
                band[-1, own],
                color=colour,
                alpha=alpha,
                linewidth=0,
                label=label,
            )
        axes.plot(segment.start + along[own], profile.posterior[1, own], color=BLUE, linewidth=1)
        axes.axvline(segment.start, color=GREY, linewidth=0.4)
        if last - first > _NAMED_SHARE * (high - low):
            axes.text(
                (first + last) / 2,
                1,
                short(name, 10),
                transform=axes.get_xaxis_transform(),
                ha="center",
                va="bottom",
                fontsize=7.5,
            )


def draw_dependences(figure: "Figure", dependences: list[Dependence]) -> None:
    figure.set_figheight(1.3 + 0.36 * len(dependences))
    axes, places = figure.subplots(), np.arange(len(dependences))
    for shift, colour, label, found in (
        (-0.2, GREY, BEFORE, [each.prior for each in dependences]),
        (0.2, BLUE, AFTER, [each.posterior for each in dependences]),
    ):
        errors = [(each.ci95[1] - each.ci95[0]) / 2 for each in found]
        bars = axes.barh(
            places + shift,
            [each.value for each in found],
            0.4,
            xerr=errors,
            color=colour,
            label=label,
            error_kw={"linewidth": 0.7},
        )
        axes.bar_label(bars, fmt=coefficient, padding=3, fontsize=7.5)
    axes.set_yticks(places, [f"{short(each.a, 24)} and {short(each.b, 24)}" for each in dependences])
    axes.set(ylim=(len(places) - 0.5, -0.5), xlim=(-1.15, 1.15), xlabel="Rank correlation, with its 95% interval")
    axes.axvline(0, color="black", linewidth=0.8)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
