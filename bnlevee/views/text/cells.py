"""A table of plain text cells, for the terminal, notebooks and the report; and probabilities as such cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from bnlevee.estimation.results import Estimate
from bnlevee.views.text.wording import probability

UNMET = "!"
NOT_CONVERGED = f"NOT CONVERGED: figures marked {UNMET} miss the accuracy that was asked for. "
T = TypeVar("T")


@dataclass(frozen=True)
class TextTable:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    notes: tuple[str, ...] = ()
    text_columns: int = 1
    """How many of the first columns are words. The rest are figures."""


def sides(prior: T, posterior: T | None) -> list[tuple[str, T]]:
    return [("Prior", prior), *([("Posterior", posterior)] if posterior else [])]


def chance_cells(chance: float, interval: tuple[float, float]) -> tuple[str, str]:
    """A probability and its interval. One that has no lower bound is shown as its upper bound."""
    low, high = interval
    if low == high:
        return probability(chance), "exact"
    return probability(chance) if low else f"< {probability(high)}", f"{probability(low)} – {probability(high)}"


class EstimateCells(NamedTuple):
    pf: str
    interval: str
    beta: str = ""
    return_period: str = ""


def estimate_cells(estimate: Estimate) -> EstimateCells:
    low, high = estimate.ci95 or (0.0, 1.0)
    mark = "" if estimate.converged else f"{UNMET} "
    interval = f"{probability(low)} – {probability(high)}" if estimate.ci95 else ""
    if low == high:
        interval = "exact"
    has_only_upper_bound = (estimate.cov is None or low == 0 < high) and high < 1
    if has_only_upper_bound:
        return EstimateCells(f"{mark}< {probability(high)}", interval)
    pf = f"{mark}{probability(estimate.pf)}"
    if not 0 < estimate.pf < 1:
        return EstimateCells(pf, interval)
    period = float(f"{estimate.return_period:.3g}")
    written = f"{period:,.0f}" if 100 <= period < 1e7 else f"{period:.3g}".replace("e+0", "e").replace("e+", "e")
    return EstimateCells(pf, interval, f"{estimate.beta:.2f}", written)


def pf_and_interval(estimate: Estimate) -> tuple[str, str]:
    cells = estimate_cells(estimate)
    return cells.pf, cells.interval
