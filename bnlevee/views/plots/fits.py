"""Plots of fits."""

from typing import TYPE_CHECKING

import numpy as np

from bnlevee.fitting.extremes import ExtremesFit
from bnlevee.fitting.variogram import VariogramFit
from bnlevee.views.plots.charts import BLUE, GREY, RED
from bnlevee.views.text.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_THRESHOLD = (
    ("M", "mean_excess", "Mean excess: straight above a good one"),
    ("S", "shape", "Shape: level above it"),
)
_MOST_LABELLED = 30


def draw_extremes(figure: "Figure", fit: ExtremesFit) -> None:
    """The return levels, and for peaks the two plots by which a threshold is judged."""
    panels = figure.subplot_mosaic("LL;MS" if fit.thresholds else "L")
    axes, curve, column = panels["L"], fit.return_levels, printable(fit.column)[:60]
    periods = [each.period for each in curve]
    axes.plot(periods, [each.level for each in curve], color=BLUE, label=fit.distribution["type"].replace("_", " "))
    if ends := [each.ci95 for each in curve if each.ci95]:
        axes.fill_between(periods, *np.transpose(ends), color=BLUE, alpha=0.15, linewidth=0, label="95% interval")
        seen = np.transpose([(each.period, each.level) for each in fit.observed])
        axes.plot(*seen, "o", color="black", markersize=3, label="Observed")
        top = max(curve[-1].level, seen[1].max())
        axes.set_ylim(
            top=min(axes.get_ylim()[1], 2 * top - seen[1].min()), bottom=seen[1].min() - 0.05 * np.ptp(seen[1])
        )
    axes.set(xscale="log", xlabel="Return period, years", ylabel=column, title="Return levels")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    if not fit.thresholds:
        return
    for panel, key, title in _BY_THRESHOLD:
        axes, levels = panels[panel], [each.threshold for each in fit.thresholds]
        low, high = np.transpose([getattr(each, f"{key}_ci95") for each in fit.thresholds])
        figure.set_figheight(7)
        axes.plot(levels, [getattr(each, key) for each in fit.thresholds], ".-", color=BLUE)
        axes.fill_between(levels, low, high, color=BLUE, alpha=0.15, linewidth=0)
        axes.axvline(fit.distribution["threshold"], color=RED, linestyle="--", label="Chosen")
        axes.set(xlabel="Threshold", title=title)
        axes.legend(loc="best")


def draw_variogram(figure: "Figure", fit: VariogramFit) -> None:
    axes, column = figure.subplots(), printable(fit.column)[:60]
    distances = np.linspace(0, 1.05 * max(fit.bins[-1].distance, fit.range), 300)
    axes.plot(distances, fit.semivariance(distances), color=BLUE, label=f"Fitted: {fit.autocorrelation['type']}")
    points = np.transpose([(lag.distance, lag.semivariance) for lag in fit.bins])
    axes.plot(*points, "o", color="black", label="Bins, with their numbers of pairs")
    labelled = fit.bins if len(fit.bins) <= _MOST_LABELLED else ()
    for lag in labelled:
        where = (lag.distance, lag.semivariance)
        axes.annotate(str(lag.pairs), where, (0, 6), textcoords="offset points", ha="center", color=GREY, fontsize=7)
    sill = fit.nugget + fit.partial_sill
    axes.axhline(sill, color=GREY, linestyle=":", label=f"Sill {sill:.3g}, of which nugget {fit.nugget:.3g}")
    axes.axvline(fit.range, color=RED, linestyle="--", label=f"Range {fit.range:.4g} m")
    axes.set(xlim=(0, distances[-1]), ylim=(0, 1.12 * max(sill, points[1].max())), xlabel="Distance, m")
    axes.set_ylabel(f"Semivariance of {f'log({column})' if fit.log else column}")
    axes.legend(loc="lower right")
