"""The look that all plots share. Matplotlib is imported only when one is drawn."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bnlevee.views.text.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREY = "#2b6ca3", "#b2182b", "#777777"
BEFORE, AFTER = "Before the observations", "After the observations"
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bnlevee",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MOST_MARKERS = 24
_NARROW_AXIS, _WIDE_AXIS = 6, 200
"""An axis that spans more than the first factor is labelled at 1, 2 and 5, and beyond the second at powers of ten."""


def chart(draw: Callable[["Figure"], None], form: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    # A letter that the font lacks is drawn as a box. In SVG it stays text.
    with warnings.catch_warnings(action="ignore", category=UserWarning), matplotlib.rc_context(_STYLE):  # type: ignore[arg-type, unused-ignore]
        figure, stream = Figure(figsize=(7.5, 4.5), layout="constrained"), io.BytesIO()
        draw(figure)
        for axes in figure.axes:
            _explain_if_empty(axes)
        figure.savefig(stream, format=form, dpi=150, metadata={"Date": None} if form == "svg" else None)
    return stream.getvalue()


def _explain_if_empty(axes: "Axes") -> None:
    """A logarithmic axis cannot show a probability of zero. A standard is drawn in other coordinates."""
    curves = [line for line in axes.get_lines() if line.get_transform() == axes.transData]
    is_empty = not any((np.asarray(line.get_ydata(), dtype=float) > 0).any() for line in curves)
    if axes.get_yscale() == "log" and is_empty and not axes.patches:
        axes.set_yscale("linear")
        axes.set(ylim=(0, 1), xticks=[], yticks=[])
        axes.text(0.5, 0.5, "No failure, or too few to show", ha="center", transform=axes.transAxes, color=GREY)


def band(
    axes: "Axes", x: Sequence[float], pf: Sequence[float], ends: Sequence[tuple[float, float]], **look: Any
) -> None:
    """A curve with its interval, in the order of x. One without a lower bound is left out."""
    x, pf, low, high = np.array([(*point, *interval) for *point, interval in sorted(zip(x, pf, ends, strict=True))]).T
    shown, low, high = (np.where(low > 0, each, np.nan) for each in (pf, low, high))
    (line,) = axes.plot(x, shown, marker="." if len(x) <= _MOST_MARKERS else "", **look)
    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    probability_axis(axes)


def probability_axis(axes: "Axes") -> None:
    axes.set_yscale("log")

    def tick(value: float, minor: bool) -> str:
        low, high = axes.get_ylim()
        mantissa, exponent = f"{value:.5e}".split("e")
        text = f"{float(mantissa):g}e{int(exponent)}".removesuffix("e0")
        if minor and (high > _WIDE_AXIS * low or (high > _NARROW_AXIS * low and text[0] not in "25")):
            return ""
        return text

    axes.yaxis.set_major_formatter(lambda value, _: tick(value, False))
    axes.yaxis.set_minor_formatter(lambda value, _: tick(value, True))


def legend_below(figure: "Figure") -> None:
    """One for all its panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=4, frameon=False)


def short(text: str, most: int = 40) -> str:
    return text if len(text := printable(text)) <= most else f"{text[: most - 1]}…"


def data_address(svg: bytes) -> str:
    """For an image inside a page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
