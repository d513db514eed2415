"""The warnings about the sampling of one `side`, which is "prior" or "posterior"."""

from collections.abc import Iterator

from bnlevee.errors import Problem
from bnlevee.inference.sampler import UnsampledRegion
from bnlevee.inference.tally import ANY_MECHANISM, Tally

_UNLIKELY = 0.01
"""Evidence with less probability than this makes the model suspect."""


def on_evidence(tally: Tally) -> Iterator[str]:
    is_known = tally.system.effective[ANY_MECHANISM] > 0 and tally.evidence.effective > 0
    if is_known and tally.evidence.value < _UNLIKELY:
        chance = f"only {float(tally.evidence.value):.2g}" if tally.evidence.value else "next to nothing"
        yield (
            f"The model gave what was observed a chance of {chance}. The model is then suspect: it may lack "
            "something that protects or weakens the levee. Review it before you rely on the posterior."
        )


def on_soundness(
    side: str, unsampled: list[UnsampledRegion], broken: list[str], undefined: Problem | None
) -> Iterator[str]:
    for region in unsampled:
        yield f"{region.description}, so the {side}'s interval runs up to what it could add. {region.remedy}."
    for relation in broken:
        yield f"The {side} cannot be trusted: {relation}. Check it with another --seed or --method."
    if undefined:
        yield f"{undefined}. This is too rare to change the answer, and was counted as failure."


def too_coarse(side: str, segments: list[str]) -> str:
    return (
        f"The {side} of segment {', '.join(segments)} still changes at the largest number of sections. "
        "Split it into shorter segments, or give it `sections`."
    )


def goal_not_reached(side: str) -> str:
    return (
        f"Some figures of the {side} could not reach the accuracy that was asked for: "
        "no failure was met, or no more samples fit in memory. Read their intervals."
    )


def no_case_found(side: str) -> str:
    return (
        f"For some figures of the {side} no case was found, nor could it be proven impossible. Only their "
        "upper bounds say anything. Check that the condition can hold at all, or try --method subset."
    )
