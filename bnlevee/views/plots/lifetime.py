"""A lifetime: the yearly probability and the hazard against the standard, the cumulative probability, and the parts."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from bnlevee.estimation.results import Estimate
from bnlevee.questions.lifetime import Life, Lifetime, SystemInYear
from bnlevee.views.plots.charts import AFTER, BEFORE, BLUE, GREY, RED, band, short
from bnlevee.views.text.lifetime import weakest_segments
from bnlevee.views.text.wording import standard

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SEGMENTS = 5
_DEEPEST = 1e-4
"""Parts are shown down to this share of the system's lowest probability."""
_LEGEND: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "frameon": False, "fontsize": 8}


def draw_lifetime(figure: "Figure", answer: Lifetime) -> None:
    life = answer.posterior or answer.prior
    some_year = next(iter(life.years.values()))
    parts = {"Mechanisms": list(some_year.mechanisms), "Weakest segments": weakest_segments(life, _MOST_SEGMENTS)}
    shown = {title: names for title, names in parts.items() if len(names) > 1}
    figure.set_figheight(8 if shown else 4.4)
    rows = figure.subfigures(2 if shown else 1, squeeze=False)[:, 0]
    each_year, cumulative = rows[0].subplots(1, 2)
    _system(each_year, cumulative, answer)
    if shown:
        for axes, (title, names) in zip(rows[1].subplots(1, len(shown), squeeze=False)[0], shown.items(), strict=True):
            _parts(axes, life, names, attrgetter("mechanisms" if title == "Mechanisms" else "segments"))
            axes.set_title(f"{title}{', after' if answer.posterior else ''}", loc="left")


def _system(each_year: "Axes", cumulative: "Axes", answer: Lifetime) -> None:
    sides = (
        [(BEFORE, GREY, answer.prior), (AFTER, BLUE, answer.posterior)]
        if answer.posterior
        else [("", BLUE, answer.prior)]
    )
    for (label, colour, life), offset in zip(sides, ((-26, 5), (6, -11)), strict=False):
        when = f", {label.split()[0].lower()}" if label else ""
        _curve(each_year, life, attrgetter("yearly"), color=colour, linewidth=2, label=f"Yearly{when}")
        _curve(each_year, life, attrgetter("hazard"), color=colour, linestyle=":", label=f"Hazard{when}")
        _curve(cumulative, life, attrgetter("cumulative"), color=colour, linewidth=2, label=label or None)
        missed = life.first_missed.yearly if life.first_missed else None
        if answer.standard and missed and missed > min(life.years):
            each_year.plot(missed, answer.standard, "o", color=colour, zorder=3)
            each_year.annotate(str(missed), (missed, answer.standard), offset, textcoords="offset points", color=colour)
    if answer.standard:
        each_year.axhline(
            answer.standard, color=RED, linewidth=1, linestyle="--", label=f"Standard, {standard(answer.standard)}"
        )
    each_year.set_title("In each year", loc="left")
    each_year.set_ylabel("Failure probability, with its 95% interval")
    each_year.legend(ncols=2, **_LEGEND)
    cumulative.set_title(f"In any year since {min(answer.prior.years)}", loc="left")
    if answer.posterior:
        cumulative.legend(**_LEGEND)


def _parts(axes: "Axes", life: Life, names: list[str], kind: Callable[[SystemInYear], Any]) -> None:
    _curve(axes, life, attrgetter("yearly"), color="black", linewidth=2, label="System")
    for name in names:

        def yearly(year: SystemInYear, name: str = name) -> Estimate:
            found: Estimate = kind(year)[name].yearly
            return found

        _curve(axes, life, yearly, label=short(name, 20).lstrip("_"))
    lowest = min((each.yearly.pf for each in life.years.values() if each.yearly.pf > 0), default=1)
    axes.set_ylim(max(axes.get_ylim()[0], _DEEPEST * lowest), None)
    axes.set_ylabel("Yearly failure probability")
    axes.legend(ncols=3, **_LEGEND)


def _curve(axes: "Axes", life: Life, figure: Callable[[SystemInYear], Estimate], **look: Any) -> None:
    estimates = [figure(each) for each in life.years.values()]
    band(axes, list(life.years), [each.pf for each in estimates], [each.ci95 or (0, 1) for each in estimates], **look)
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.grid(alpha=0.3)
