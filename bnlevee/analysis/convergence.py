"""The papers' convergence study: a segment's prior failure probability against its number of sections."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic

from bnlevee.errors import InputError, suggest
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Answer, Estimate
from bnlevee.model.checks import find_problems
from bnlevee.model.levee import Levee
from bnlevee.model.schema import Model
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.space import Question

IN_A_ROW = 8
MOST_SECTIONS = 501


@dataclass(frozen=True, kw_only=True)
class Rung(Estimate):
    sections: int


@dataclass(frozen=True, kw_only=True)
class Convergence(Answer):
    segment: str
    ladder: tuple[Rung, ...]
    stopped_at: int | None
    """The number of sections at which the papers' rule stops. None if it had not by the last rung."""
    continuous: Estimate | None
    """What `sections: auto` gives. None for a rough field, which has no such limit."""
    converged: bool
    warnings: tuple[str, ...]


def convergence(
    model: Model | Network,
    *,
    segment: str | None = None,
    cov: float = 0.01,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
) -> Convergence:
    """Take 1, 3, 5, ... sections until eight estimates in a row lie in the 95% interval of the last of them (Roscoe
    et al. 2020, section 4.2). `cov` sets that interval. `segment` is needed where there are several."""
    options, levee = Options(cov, seed, max_time=max_time), as_network(model)._levee
    segments, deadline = levee.model.segments, monotonic() + max_time
    if not (segments and levee.mechanisms):
        raise InputError("a convergence study needs a `failure` condition and a segment")
    name = next(iter(segments)) if segment is None and len(segments) == 1 else str(segment)
    if name not in segments:
        raise InputError(f"say which segment to study, with --segment; {suggest(segment or '', segments)}")

    def with_sections(count: int | str) -> Levee:
        part = segments[name].model_copy(update={"sections": count, "spacing": None})
        return levee.but(segments={name: part}, observations={}, cut_sets=())

    def estimate(count: int | str, own_seed: int) -> Estimate:
        asked = replace(options, seed=own_seed, max_time=max(deadline - monotonic(), 1e-9))
        return ask(with_sections(count), asked, Question())[0][0].overall()

    continuous = None if find_problems(with_sections("auto")) else estimate("auto", seed)
    ladder: list[Rung] = []
    stopped = None
    for count in range(1, MOST_SECTIONS + 1, 2):
        # Seeds differ, as in the papers, and the rule's interval is the one asked for even where sampling does better.
        if not (found := estimate(count, MOST_SECTIONS * seed + count)).converged:
            break
        ladder.append(Rung(**vars(found), sections=count))
        if progress and continuous and continuous.pf:
            progress(min(found.pf / continuous.pf, 1) ** 8)
        if len(ladder) >= IN_A_ROW and all(
            abs(rung.pf - found.pf) <= 1.96 * cov * found.pf for rung in ladder[-IN_A_ROW:]
        ):
            stopped = count
            break
    warnings = ["The papers' rule had not stopped when the time or the number of sections ran out."] * (not stopped)
    if stopped and continuous and ladder[-1].pf < continuous.pf * (1 - 3 * cov):
        warnings.append(
            f"The rule stops {1 - ladder[-1].pf / continuous.pf:.0%} below the continuous levee, which is unsafe."
        )
    if continuous is None:
        warnings.append(
            "The model has a rough field, so the probability keeps rising with more sections, and there is no "
            "continuous levee to converge to. Take sections about as wide as a failure."
        )
    return Convergence(
        segment=name,
        ladder=tuple(ladder),
        stopped_at=stopped,
        continuous=continuous,
        converged=bool(stopped),
        warnings=tuple(warnings),
    )
