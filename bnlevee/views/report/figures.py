"""The plots of the review document."""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from bnlevee.estimation.results import Probabilities, Result
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.views.plots.charts import AFTER, BEFORE, BLUE, GREY, probability_axis, short
from bnlevee.views.text.wording import coefficient

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELLED = 6
_POINTER = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0}
_DECADES = ("#2166ac", "#92c5de", "#f6c141", "#ef8a3c", "#b2182b")
_IN_KILOMETRES = 5000


def shown(result: Result) -> list[tuple[str, str, Probabilities]]:
    """Each side with its label and its colour."""
    if result.posterior:
        return [(BEFORE, GREY, result.prior), (AFTER, BLUE, result.posterior)]
    return [("", BLUE, result.prior)]


def _weakest(side: Probabilities) -> list[str]:
    return sorted(side.segments, key=lambda name: -side.segments[name].pf)[:_LABELLED]


def draw_profile(figure: "Figure", levee: Levee, result: Result) -> None:
    figure.set_figheight(3.8)
    axes, segments, top = figure.subplots(), levee.segments, 0.0
    unit = 1000 if max(each.start + each.length for each in segments.values()) > _IN_KILOMETRES else 1
    for label, colour, side in shown(result):
        whole, sections = [], []
        for name, segment in side.segments.items():
            start, gap = segments[name].start, (math.nan, math.nan)
            whole += [(start, segment.pf), (start + segments[name].length, segment.pf), gap]
            sections += [*((start + point.x, point.pf) for point in segment.profile), gap]
            top = max(top, segment.pf)
        for points, width, style, what in (
            (whole, 2.5, "-", "Whole segment"),
            (sections, 1, "--", "One cross section"),
        ):
            x, pf = np.reshape(points, (-1, 2)).T
            text = f"{what}, {label.lower()}" if label else what
            axes.plot(
                x / unit,
                np.where(pf > 0, pf, np.nan),
                style,
                color=colour,
                linewidth=width,
                label=text,
                solid_capstyle="butt",
            )
    placed: list[float] = []
    for name in _weakest(side):
        x = (segments[name].start + segments[name].length / 2) / unit
        if side.segments[name].pf > 0 and all(abs(x - other) > 0.05 * np.ptp(axes.get_xlim()) for other in placed):
            near = [
                n
                for n, r in segments.items()
                if abs((r.start + r.length / 2) / unit - x) < 0.04 * np.ptp(axes.get_xlim())
            ]
            height = max(each.segments[n].pf for _, _, each in shown(result) for n in near if n in each.segments)
            axes.annotate(
                short(name, 14), (x, side.segments[name].pf), (x, 1.5 * height), ha="center", arrowprops=_POINTER
            )
            placed.append(x)
    probability_axis(axes)
    axes.set_ylim(max(axes.get_ylim()[0], top * 1e-7), 5 * top)
    axes.set(xlabel=f"Distance along the levee, {'km' if unit > 1 else 'm'}", ylabel="Failure probability")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def draw_map(figure: "Figure", model: Model, side: Probabilities) -> None:
    from matplotlib.lines import Line2D

    drawn = {name: each.geometry for name, each in model.segments.items() if each.geometry and name in side.segments}
    points = np.concatenate([line for geometry in drawn.values() for line in geometry.lines])
    degrees = bool((np.abs(points) <= [360, 90]).all()) and next(iter(drawn.values())).crs != "metres"
    aspect = 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.05) if degrees else 1
    width, height = np.ptp(points, axis=0)
    figure.set_figheight(float(np.clip(1.6 + 6.5 * aspect * height / max(width, 1e-9), 2.8, 6)))
    axes, worst = figure.subplots(), math.ceil(math.log10(max(*(side.segments[name].pf for name in drawn), 1e-30)))
    for name, geometry in sorted(drawn.items(), key=lambda item: side.segments[item[0]].pf):
        rank = max(math.ceil(math.log10(max(side.segments[name].pf, 1e-300))) - worst + len(_DECADES) - 1, 0)
        for line in geometry.lines:
            axes.plot(*np.transpose(line), color=_DECADES[rank], linewidth=2 + rank, solid_capstyle="butt")
    placed = [np.full(2, np.inf)]
    for name in (name for name in _weakest(side) if name in drawn):
        middle = np.mean(drawn[name].lines[0], axis=0)
        if np.linalg.norm((middle - np.array(placed)) * [1, aspect], axis=1).min() > 0.04 * max(width, aspect * height):
            axes.annotate(
                short(name, 14),
                tuple(middle),
                (0, 14),
                textcoords="offset points",
                ha="center",
                arrowprops=_POINTER,
            )
            placed.append(middle)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.margins(0.05, 0.15)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_xlabel("Longitude and latitude" if degrees else short(next(iter(drawn.values())).crs))
    ends = [f"1e{worst - i}".replace("1e0", "1") for i in range(len(_DECADES))]
    labels = [*(f"{low} to {high}" for high, low in itertools.pairwise(ends)), f"Below {ends[-1]}"]
    handles = [Line2D([], [], color=colour, linewidth=2 + rank) for rank, colour in enumerate(_DECADES)][::-1]
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)


def draw_influence(figure: "Figure", model: Model, result: Result, names: list[str]) -> None:
    sides = [(label, colour, side.influence) for label, colour, side in shown(result) if side.influence]
    figure.set_figheight(1.2 + 0.3 * len(names))
    axes, thickness = figure.subplots(), 0.8 / len(sides)
    for i, (label, colour, influence) in enumerate(sides):
        places = np.arange(len(names)) + thickness * (i - (len(sides) - 1) / 2)
        bars = axes.barh(places, [influence.get(name, 0) for name in names], thickness, color=colour, label=label)
        axes.bar_label(bars, fmt=coefficient, padding=3, fontsize=7.5)
    titles = [short(": ".join(filter(None, (name, model.nodes[name].description))), 48) for name in names]
    axes.set_yticks(range(len(names)), titles)
    axes.set(ylim=(len(names) - 0.5, -0.5), xlim=(-1.15, 1.15), xlabel="Higher is worse  ←      →  Higher is safer")
    axes.axvline(0, color="black", linewidth=0.8)
    if result.posterior:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
