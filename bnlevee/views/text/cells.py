"""A table of plain text cells, for the terminal, notebooks and the report; and probabilities as such cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from bnlevee.decisions.amounts import Amount
from bnlevee.estimation.results import Estimate
from bnlevee.views.text.wording import probabilities, probability, rough, short_exponent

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
    return probability(chance) if low else f"< {probability(high)}", probabilities((low, high))


class EstimateCells(NamedTuple):
    pf: str
    interval: str
    beta: str = ""
    return_period: str = ""


def estimate_cells(estimate: Estimate) -> EstimateCells:
    low, high = estimate.ci95 or (0.0, 1.0)
    mark = "" if estimate.converged else f"{UNMET} "
    interval = probabilities((low, high)) if estimate.ci95 else ""
    if low == high:
        interval = "exact"
    has_only_upper_bound = (estimate.cov is None or low == 0 < high) and high < 1
    if has_only_upper_bound:
        return EstimateCells(f"{mark}< {probability(high)}", interval)
    pf = f"{mark}{probability(estimate.pf)}"
    if not 0 < estimate.pf < 1:
        return EstimateCells(pf, interval)
    period = float(f"{estimate.return_period:.3g}")
    written = f"{period:,.0f}" if 100 <= period < 1e7 else short_exponent(f"{period:.3g}")
    return EstimateCells(pf, interval, f"{estimate.beta:.2f}", written)


def pf_and_interval(estimate: Estimate) -> tuple[str, str]:
    cells = estimate_cells(estimate)
    return cells.pf, cells.interval


def interval_cell(interval: tuple[float, float]) -> str:
    low, high = interval
    return f"{rough(low)} – {'unknown' if math.isinf(high) else rough(high)}"


def amount_cells(amount: Amount) -> tuple[str, str]:
    """One from too few failures has no figure."""
    mark = "" if amount.converged else f"{UNMET} "
    if math.isinf(amount.ci95[1]):
        return f"{mark}unknown", ""
    return f"{mark}{rough(amount.value)}", "exact" if amount.ci95[1] == 0 else interval_cell(amount.ci95)


def evenly(items: Sequence[T], most: int) -> list[T]:
    """At most this many, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / (most - 1))] for i in range(most)]


class Sampled(Protocol):
    @property
    def converged(self) -> bool: ...

    @property
    def evaluations(self) -> int: ...

    @property
    def seed(self) -> int: ...


def sampling_footer(answer: Sampled, meanings: str, reasons: Iterable[str], unmet: str = NOT_CONVERGED) -> str:
    """`reasons` says how the prior and any posterior were sampled."""
    how = " After the observations: ".join(dict.fromkeys(reasons))
    effort = f" {answer.evaluations:,} samples, seed {answer.seed}." if answer.evaluations else ""
    return f"{'' if answer.converged else unmet}{meanings} {how}{effort}"
