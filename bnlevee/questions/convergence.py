"""The papers' convergence study: a segment's prior failure probability against its number of sections."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import monotonic

from bnlevee import clock
from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Estimate
from bnlevee.model.checks.mistakes import find_problems
from bnlevee.model.checks.warnings import input_warnings
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.question import Question

IN_A_ROW = 8
"""That of the papers' stopping rule."""
MOST_SECTIONS = 501
_CLEARLY_BELOW = 3
"""In standard errors."""


@dataclass(frozen=True, kw_only=True)
class SectionsEstimate(Estimate):
    sections: int


@dataclass(frozen=True, kw_only=True)
class Convergence(AnswerForYear):
    segment: str
    ladder: tuple[SectionsEstimate, ...]
    stopped_at: int | None
    """The number of sections at which the papers' rule stops. None if it had not by the last rung."""
    continuous: Estimate | None
    """What `sections: auto` gives. None for a rough field, which has no such limit."""
    converged: bool
    warnings: tuple[str, ...]


@clock.stoppable()
def convergence(
    model: Model | Network,
    *,
    segment: str | None = None,
    cov: float = 0.01,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Convergence:
    """Take 1, 3, 5, ... sections until eight estimates in a row lie in the 95% interval of the last of them (Roscoe
    et al. 2020, section 4.2). `cov` sets that interval. `segment` is needed where there are several."""
    options, levee = Options(cov, seed, max_time=max_time), levee_of(as_network(model, year))
    name, deadline = _studied(levee, segment), monotonic() + max_time

    def estimate(count: int | str, own_seed: int) -> Estimate:
        asked = replace(options, seed=own_seed, max_time=max(deadline - monotonic(), 1e-9))
        (prior,) = ask(_with_sections(levee, name, count), asked, Question()).sides
        return prior.overall()

    continuous = None if find_problems(_with_sections(levee, name, "auto")) else estimate("auto", seed)
    ladder: list[SectionsEstimate] = []
    stopped = None
    for count in range(1, MOST_SECTIONS + 1, 2):
        # Seeds differ, as in the papers, and the rule's interval is the one asked for even where sampling does better.
        if not (found := estimate(count, MOST_SECTIONS * seed + count)).converged:
            break
        ladder.append(SectionsEstimate(**vars(found), sections=count))
        if progress and continuous and continuous.pf:
            progress(min(found.pf / continuous.pf, 1) ** 8)
        agree = all(abs(each.pf - found.pf) <= 1.96 * cov * found.pf for each in ladder[-IN_A_ROW:])
        if len(ladder) >= IN_A_ROW and agree:
            stopped = count
            break
    return Convergence(
        year=levee.year,
        segment=name,
        ladder=tuple(ladder),
        stopped_at=stopped,
        continuous=continuous,
        converged=bool(stopped),
        warnings=(*_warnings(ladder[-1] if stopped else None, continuous, cov), *input_warnings(levee)),
    )


def _studied(levee: Levee, wanted: str | None) -> str:
    segments = levee.model.segments
    if not (segments and levee.mechanisms):
        raise InputError("a convergence study needs a `failure` condition and a segment")
    name = next(iter(segments)) if wanted is None and len(segments) == 1 else str(wanted)
    if name not in segments:
        raise InputError(f"say which segment to study, with --segment; {suggest(wanted or '', segments)}")
    return name


def _with_sections(levee: Levee, name: str, count: int | str) -> Levee:
    declared = levee.model.segments[name].model_copy(update={"sections": count, "spacing": None})
    return levee.but(segments={name: declared}, observations={}, cut_sets=())


def _warnings(stopped: Estimate | None, continuous: Estimate | None, cov: float) -> Iterator[str]:
    if clock.interrupted():
        yield "The study was interrupted. These are the estimates so far."
    elif stopped is None:
        yield "The papers' rule had not stopped when the time or the number of sections ran out."
    elif continuous and stopped.pf < continuous.pf * (1 - _CLEARLY_BELOW * cov):
        yield f"The rule stops {1 - stopped.pf / continuous.pf:.0%} below the continuous levee, which is unsafe."
    if continuous is None:
        yield (
            "The model has a rough field, so the probability keeps rising with more sections, and there is no "
            "continuous levee to converge to. Take sections about as wide as a failure."
        )
