"""Plots of answers. Matplotlib is imported only when one is drawn."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from bnlevee.analysis.comparison import Comparison
from bnlevee.analysis.convergence import IN_A_ROW, Convergence
from bnlevee.analysis.results import Answer
from bnlevee.errors import InputError
from bnlevee.files import PathLike, replacing
from bnlevee.views.tables import sides
from bnlevee.views.wording import printable, probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, RED, GREY = "#2b6ca3", "#b2182b", "#777777"
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def plot_format(path: PathLike) -> str:
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in ("svg", "png", "pdf"):
        raise InputError(f"cannot tell the format of {os.fspath(path)}; end its name with .svg, .png or .pdf")
    return form


def plot(answer: Answer, path: PathLike) -> Path:
    """Draw what `compare` or `convergence` gave as .svg, .png or .pdf, by the ending of `path`."""
    form = plot_format(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type, unused-ignore]
        figure = Figure(figsize=(7.5, 4.5), layout="constrained")
        if isinstance(answer, Comparison):
            _comparison(figure, answer)
        elif isinstance(answer, Convergence):
            _convergence(figure, answer)
        else:
            raise InputError(f"a {type(answer).__name__} has no plot; a network is drawn by `render`")
        with replacing(path) as stream:
            figure.savefig(stream, format=form, dpi=150)
    return Path(path)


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
            text, left = f"{ratio:.3g}{' unsafe' * row.unsafe}", ratio < 1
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
    axes.set(xscale="log", xlim=(min(ratios) / room, max(ratios) * room**0.6))
    axes.set_xlabel("Failure probability over the sampled one (grey: its 95% interval)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if room < 5 and f"{x:e}"[0] in "25" else "")


def _convergence(figure: "Figure", answer: Convergence) -> None:
    axes, ladder = figure.subplots(), answer.ladder
    counts = [rung.sections for rung in ladder]
    low, high = ([(rung.ci95 or (rung.pf, rung.pf))[end] for rung in ladder] for end in (0, 1))
    axes.fill_between(counts, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    axes.plot(counts, [rung.pf for rung in ladder], ".-", color=BLUE, label="Sampled")
    if answer.continuous:
        axes.axhline(answer.continuous.pf, color="black", linewidth=0.8, label="The continuous levee")
    if answer.stopped_at:
        label = f"The papers' rule stops at {answer.stopped_at}: {IN_A_ROW} in a row agree"
        axes.axvline(answer.stopped_at, color=RED, linestyle="--", linewidth=0.8, label=label)
    axes.set(xlabel="Number of cross sections", ylabel="Prior failure probability", ylim=(0, None))
    axes.set_title(f"Segment {printable(answer.segment)[:80]}")
    axes.legend(loc="lower right")
