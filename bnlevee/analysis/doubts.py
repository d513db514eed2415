"""Reasons to distrust a sampled figure that its own standard error does not show."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bnlevee.analysis.results import Estimate
from bnlevee.analysis.standing import Standing
from bnlevee.inference.tally import Tally

_UNLIKELY = 0.01


class Doubt(NamedTuple):
    """Why an estimate cannot be trusted, and an interval that its own is widened to hold."""

    reason: str
    low: float = 1.0
    high: float = 0.0

    def cast_on(self, estimate: Estimate) -> Estimate:
        low, high = estimate.ci95 or (0, 1)
        return replace(estimate, converged=False, ci95=(min(low, self.low), min(max(high, self.high), 1)))


def unseen_values(standing: Standing) -> Iterator[Doubt]:
    """Plain sampling meets a rare value as often as it occurs, so its interval holds."""
    main, system = standing.main, standing.system[0]
    unseen = main.unseen / max(float(main.tally.evidence.value), 1e-300)
    if main.sampler.method not in ("monte-carlo", "directional") and unseen > standing.cov / 3 * system.pf:
        yield Doubt(
            "A rare value of a discrete input lies between likelier ones, where the samples may have missed it, so "
            "the interval runs up to its whole probability. Make it the highest or the lowest value, or use "
            "--method monte-carlo.",
            high=float(system.high) + unseen,
        )


def unlikely_evidence(tally: Tally) -> Iterator[str]:
    if tally.system.effective[0] > 0 and tally.evidence.effective > 0 and tally.evidence.value < _UNLIKELY:
        chance = f"only {float(tally.evidence.value):.2g}" if tally.evidence.value else "next to nothing"
        yield (
            f"The model gave what was observed a chance of {chance}. The model is then suspect: it may lack "
            "something that protects or weakens the levee. Review it before you rely on the posterior."
        )
