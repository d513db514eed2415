"""Plots of answers."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnlevee.answers import Answer
from bnlevee.errors import InputError
from bnlevee.files import PathLike
from bnlevee.fitting.extremes import ExtremesFit
from bnlevee.fitting.variogram import VariogramFit
from bnlevee.outputs import format_of, replacing
from bnlevee.questions.compare import Comparison
from bnlevee.questions.convergence import IN_A_ROW, Convergence
from bnlevee.questions.describe import Description
from bnlevee.questions.fragility import Fragility
from bnlevee.questions.investigate import Investigations
from bnlevee.questions.lifetime import Lifetime
from bnlevee.questions.optimise import Plans
from bnlevee.questions.risk import Risk
from bnlevee.questions.sweep import Sweep
from bnlevee.views.plots.charts import BLUE, GREY, RED, band, chart, legend_below
from bnlevee.views.plots.decisions import draw_investigations, draw_plans, draw_risk
from bnlevee.views.plots.densities import draw_description
from bnlevee.views.plots.fits import draw_extremes, draw_variogram
from bnlevee.views.plots.lifetime import draw_lifetime
from bnlevee.views.text.cells import sides
from bnlevee.views.text.wording import printable, probability, standard, with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


PLOT_FORMATS = ("svg", "png", "pdf")


def plot_format(path: PathLike) -> str:
    return format_of(path, PLOT_FORMATS)


def plot(answer: Answer, path: PathLike) -> Path:
    """Draw an answer as .svg, .png or .pdf. Those of the commands that can plot have a picture."""
    content = plotted(answer, plot_format(path))
    with replacing(path) as stream:
        stream.write(content)
    return Path(path)


def plotted(answer: Answer, form: str) -> bytes:
    if type(answer) not in DRAWERS:
        raise InputError(f"a {type(answer).__name__} has no plot; a network is drawn by `render`")
    return chart(lambda figure: DRAWERS[type(answer)](figure, answer), form)


def _comparison(figure: "Figure", answer: Comparison) -> None:
    shown = [
        (title, side, [row for row in side.methods if row.ratio])
        for title, side in sides(answer.prior, answer.posterior)
    ]
    heights = [len(rows) + 2 for _, _, rows in shown]
    figure.set_figheight(1 + 0.27 * sum(heights))
    figure.suptitle(printable(answer.name)[:90] or "Methods beside the sampled answer")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    ratios = [1.0, *(row.ratio or 1 for _, _, rows in shown for row in rows)]
    for axes, (title, side, rows) in zip(panels, shown, strict=True):
        axes.set_title(f"{title}: sampled {probability(side.sampled.pf)}", loc="left", fontweight="bold")
        axes.axvline(1, color="black", linewidth=0.8)
        if side.sampled.pf > 0 and side.sampled.ci95:
            axes.axvspan(*(end / side.sampled.pf for end in side.sampled.ci95), color=GREY, alpha=0.25, linewidth=0)
        for i, row in enumerate(rows):
            ratio, colour = row.ratio or 1, RED if row.unsafe else BLUE
            axes.plot([1, ratio], [i, i], color=colour, marker="v" if row.unsafe else "o", markevery=[1])
            text, left = f"{ratio:.3g} unsafe" if row.unsafe else f"{ratio:.3g}", ratio < 1
            axes.annotate(
                text,
                (ratio, i),
                (-7 if left else 7, 0),
                textcoords="offset points",
                ha="right" if left else "left",
                va="center",
                color=colour,
            )
        axes.set_yticks(range(len(rows)), [row.method for row in rows])
        axes.set_ylim(len(rows) - 0.3, -0.7)
    room = (max(ratios) / min(ratios) + 0.5) ** 0.3
    axes.set(xscale="log", xlim=(min(ratios) / room**1.3, max(ratios) * room**0.6))
    axes.set_xlabel("Failure probability over the sampled one (grey: its 95% interval)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if room < 5 and f"{x:e}"[0] in "25" else "")


def draw_fragility(figure: "Figure", answer: Fragility, whole: str = "System") -> None:
    panels = figure.subplots(1, len(answer.curves), sharex=True, sharey=True, squeeze=False)[0]
    prior = answer.curves["prior"]
    segments = (
        sorted(prior.segments, key=lambda name: -sum(prior.segments[name].pf))[:5] if len(prior.segments) > 1 else []
    )
    for axes, (side, curves) in zip(panels, answer.curves.items(), strict=True):
        band(axes, answer.levels, curves.system.pf, curves.system.ci95, color="black", linewidth=2, label=whole)
        for name, curve in curves.mechanisms.items():
            band(axes, answer.levels, curve.pf, curve.ci95, linestyle="--", label=printable(name)[:30].lstrip("_"))
        for name in segments:
            band(
                axes,
                answer.levels,
                curves.segments[name].pf,
                curves.segments[name].ci95,
                label=f"Segment {printable(name)[:30]}",
            )
        axes.set(title=side.capitalize(), xlabel=printable(with_unit(answer.load, answer.unit)))
        axes.grid(alpha=0.3)
    lowest = min((pf for curves in answer.curves.values() for pf in curves.system.pf if pf > 0), default=1e-6)
    panels[0].set(ylabel="Failure probability, with its 95% interval", ylim=(max(lowest / 30, 1e-12), 1.5))
    legend_below(figure)


def _sweep(figure: "Figure", answer: Sweep) -> None:
    axes, values = figure.subplots(), [row.value for row in answer.rows]
    for side, colour in (("prior", GREY if answer.rows[0].posterior else BLUE), ("posterior", BLUE)):
        if found := [each for row in answer.rows if (each := getattr(row, side))]:
            band(
                axes,
                values,
                [each.pf for each in found],
                [each.ci95 for each in found],
                color=colour,
                label=side.capitalize(),
            )
    if answer.standard:
        axes.axhline(answer.standard, color=RED, linestyle="--", label=f"Standard, {standard(answer.standard)}")
    axes.set(xlabel=printable(answer.parameter) + (", in the future levee only" if answer.future_only else ""))
    axes.set_ylabel("The system's failure probability, with its 95% interval")
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="best")


def _convergence(figure: "Figure", answer: Convergence) -> None:
    axes, ladder = figure.subplots(), answer.ladder
    counts = [step.sections for step in ladder]
    intervals = [step.ci95 or (step.pf, step.pf) for step in ladder]
    low, high = [low for low, _ in intervals], [high for _, high in intervals]
    axes.fill_between(counts, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    axes.plot(counts, [step.pf for step in ladder], ".-", color=BLUE, label="Sampled")
    if answer.continuous:
        axes.axhline(answer.continuous.pf, color="black", linewidth=0.8, label="The continuous levee")
    if answer.stopped_at:
        label = f"The papers' rule stops at {answer.stopped_at}: {IN_A_ROW} in a row agree"
        axes.axvline(answer.stopped_at, color=RED, linestyle="--", linewidth=0.8, label=label)
    axes.set(xlabel="Number of cross sections", ylabel="Prior failure probability", ylim=(0, None))
    axes.set_title(f"Segment {printable(answer.segment)[:80]}")
    axes.legend(loc="lower right")


DRAWERS: dict[type, Callable[["Figure", Any], None]] = {
    Comparison: _comparison,
    Convergence: _convergence,
    Description: draw_description,
    Fragility: draw_fragility,
    Investigations: draw_investigations,
    Lifetime: draw_lifetime,
    Plans: draw_plans,
    Risk: draw_risk,
    Sweep: _sweep,
    ExtremesFit: draw_extremes,
    VariogramFit: draw_variogram,
}
