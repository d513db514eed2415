"""The FN curves, the front of plans, and the worth of an investigation along the levee."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from bnlevee.questions.investigate import Investigations, InvestigationWorth, Worth
from bnlevee.questions.optimise import Plans
from bnlevee.questions.risk import Exceedance, Risk
from bnlevee.views.plots.charts import AFTER, BEFORE, BLUE, GREY, RED, band, legend_below, probability_axis, short
from bnlevee.views.text.investigations import site_in_words
from bnlevee.views.text.plans import chosen_plans
from bnlevee.views.text.wording import number, short_exponent, standard, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_MOST_NAMED = 12
"""Segments that are named along the levee."""
_NARROW = 40
"""Levels that span less than this factor are labelled at 1, 2 and 5."""
_TOTALS_SHOWN = 3
"""The totals are shown up to this many times the least."""


def draw_risk(figure: "Figure", answer: Risk) -> None:
    names = list(answer.prior.consequences)[:_MOST_PANELS]
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure.set_figheight(1 + 3 * rows)
    sides = [(BEFORE, GREY, answer.prior), (AFTER, BLUE, answer.posterior)]
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, place)
        for label, colour, side in sides if answer.posterior else [(None, BLUE, answer.prior)]:
            if side:
                _steps(axes, side.consequences[name].exceedance, colour, label)
        axes.set_xlabel(short(with_unit(name, answer.prior.consequences[name].unit)))
        axes.set_ylabel("Chance of at least this in a year")
        axes.grid(alpha=0.3)
    if answer.posterior:
        legend_below(figure)


def _steps(axes: "Axes", curve: tuple[Exceedance, ...], colour: str, label: str | None) -> None:
    """Each chance holds from the level before it. One without a lower bound is left out."""
    known = [(each.level, each.pf, *each.ci95) for each in curve if each.ci95 and each.ci95[0] > 0]
    probability_axis(axes)
    if not known:
        return
    levels, pf, low, high = np.array([(known[0][0] / 2, *known[0][1:]), *known]).T
    axes.step(levels, pf, where="pre", color=colour, label=label)
    axes.plot(levels[1:], pf[1:], ".", color=colour)
    axes.fill_between(levels, low, high, step="pre", color=colour, alpha=0.15, linewidth=0)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(lambda value, _: short_exponent(f"{value:g}"))
    is_narrow = levels[-1] < _NARROW * levels[0]
    axes.xaxis.set_minor_formatter(lambda value, _: number(value) if is_narrow and f"{value:e}"[0] in "25" else "")


def draw_plans(figure: "Figure", answer: Plans) -> None:
    panels = figure.subplots(1, 2 if answer.economic else 1, squeeze=False)[0]
    front, safety, money = answer.front, panels[0], panels[-1]
    costs, intervals = [each.cost for each in front], [each.system.ci95 or (0, 1) for each in front]
    band(safety, costs, [each.system.pf for each in front], intervals, color=BLUE, label="The front")
    safety.set_ylabel("Failure probability, with its 95% interval")
    if answer.limit:
        safety.axhline(
            answer.limit, color=RED, linewidth=1, linestyle="--", label=f"Standard, {standard(answer.limit)}"
        )
    if answer.economic and answer.economic.total:
        totals = [each.total or 0 for each in front]
        money.plot(costs, totals, ".-", color=BLUE)
        money.plot(costs, [each.risk.value if each.risk else 0 for each in front], ":", color=GREY, label="Risk alone")
        chosen = max(each.total or 0 for each in chosen_plans(answer).values())
        money.set_ylim(0, 1.05 * max(chosen, min(max(totals), _TOTALS_SHOWN * answer.economic.total)))
        money.set_ylabel("Total of cost and risk")
    for title, plan in chosen_plans(answer).items():
        marker, colour = ("D", "black") if plan is answer.economic else ("o", RED)
        look = {"marker": marker, "color": colour, "linestyle": "", "markersize": 9, "fillstyle": "none", "zorder": 3}
        safety.plot(plan.cost, plan.system.pf or np.nan, label=title, **look)
        if not plan.system.pf:
            safety.plot(plan.cost, 0, transform=safety.get_xaxis_transform(), clip_on=False, **look)
        if plan.total:
            money.plot(plan.cost, plan.total, **look)
    for axes in panels:
        axes.set_xlabel(short(with_unit("Cost", answer.unit)))
        axes.grid(alpha=0.3)
    legend_below(figure)


def draw_investigations(figure: "Figure", answer: Investigations) -> None:
    """A panel for each investigation that has several places, and one that compares all."""
    along = [name for name, each in answer.investigations.items() if len(each.places) > 1][:_MOST_PANELS]
    heights = [3.0] * len(along)
    if len(answer.investigations) > 1 or not along:
        heights.append(1 + 0.3 * len(answer.investigations))
    figure.set_figheight(0.5 + sum(heights))
    panels = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    label = short(with_unit("Value", answer.unit)) if answer.plan else "Chance of then meeting the standard"
    for panel, name in zip(panels, along, strict=False):
        axes = panel.subplots()
        _along_the_levee(axes, answer.investigations[name])
        axes.set(xlabel="Along the levee, m", ylabel=label)
        axes.set_title(short(name), loc="left", fontweight="bold")
    if len(panels) > len(along):
        _side_by_side(panels[-1].subplots(), answer, label)


def _judged_by(worth: Worth) -> tuple[float, float, float]:
    """Its value, or without one its chance of meeting the standard, and the ends of the interval."""
    if worth.value is not None and worth.value_ci95:
        return worth.value, *worth.value_ci95
    low, high = worth.meets_ci95 or (0.0, 1.0)
    return worth.meets or 0.0, low, high


def _along_the_levee(axes: "Axes", found: InvestigationWorth) -> None:
    segments = {name: list(own) for name, own in itertools.groupby(found.places, key=lambda each: each.segment)}
    for name, places in segments.items():
        x, value, low, high = np.array([(each.chainage, *_judged_by(each)) for each in places]).T
        axes.plot(x, value, ".-", color=BLUE)
        axes.fill_between(x, low, high, color=BLUE, alpha=0.15, linewidth=0)
        if 1 < len(segments) <= _MOST_NAMED:
            axes.axvline(x[0] - (places[0].at or 0), color=GREY, linewidth=0.5)
            where: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            axes.text(x.mean(), 1, short(name or "", 12), color=GREY, fontsize=8, **where)
    best = _judged_by(found)[0]
    axes.plot(found.chainage or 0, best, "o", color=RED, label=f"Best: {short(site_in_words(found))}")
    if found.cost and found.value is not None:
        axes.axhline(found.cost, color="black", linewidth=0.8, linestyle="--", label="Its price")
    lowest, highest = axes.get_ylim()
    axes.set_ylim(min(lowest, 0), highest + 0.12 * (highest - min(lowest, 0)))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _side_by_side(axes: "Axes", answer: Investigations, label: str) -> None:
    found = list(answer.investigations.values())
    value, low, high = np.array([_judged_by(each) for each in found]).T
    places = np.arange(len(found))
    axes.barh(places, value, 0.6, xerr=[value - low, high - value], color=BLUE, alpha=0.6)
    if answer.plan:
        prices = [(each.value or 0) - (each.net or 0) for each in found]
        axes.plot(
            prices, places, "|", color=RED, markersize=16, markeredgewidth=2, label="Its price, and that of a failure"
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    axes.set_yticks(places, [short(name, 24) for name in answer.investigations])
    axes.invert_yaxis()
    axes.set_xlabel(f"{label}, with its 95% interval")
    axes.set_title("Each at its best place", loc="left", fontweight="bold")
