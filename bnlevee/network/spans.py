"""Spans of years that were survived. All spans share one set of past years, each with normals of its own.

Survival of many years is mostly decided by the year with the highest load. So the normals are arranged such that one
of them, z, gives the highest of the n scores of that load: Phi(highest) = Phi(z)^(1/n). The other years lie uniformly
below it, which leaves the years independent and standard normal (David and Nagaraja 2003, section 2.5).

A search then sees a span as one flood: its *stand-in*, in the middle year, with that highest load, and with all else
that varies at its median. That only aims the draws. Whether a draw survived is decided year by year.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from bnlevee.model.formulas.expression import names
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.evidence import Evidence
from bnlevee.network.probes import PROBES, probed
from bnlevee.probability.arrays import Array, floats

HIGHEST = "\0highest"
"""In place of an event, in the key of the normal z. No name of a user's can be this."""
_MOST_PROBED = 12
"""Segments, spread along the levee, that are asked which load leads."""
_SMALLEST_PROBABILITY = 1e-300


class LeadingLoad(NamedTuple):
    name: str
    sign: int
    """1 if its high scores are the dangerous ones, and -1 if its low ones are."""
    ties: Mapping[str, float]
    """The correlation of its score with each that follows it, itself included."""

    def highest(self, z: Array, count: int) -> Array:
        """Its most dangerous score in this many years."""
        return floats(self.sign * ndtri_exp(log_ndtr(self.sign * z) / count))

    def arranged(self, z: Array, scores: Array) -> Array:
        """Independent scores (years, samples), rescaled such that the most dangerous is the one that z gives."""
        below = ndtr(self.sign * scores)
        below *= np.exp(log_ndtr(self.sign * z) / len(scores)) / below.max(axis=0)
        return floats(self.sign * ndtri(below.clip(_SMALLEST_PROBABILITY, np.nextafter(1, 0))))


@dataclass(frozen=True)
class PastYears:
    years: Array
    """Those of all spans, each once."""
    loads: tuple[LeadingLoad, ...]
    """No statement depends on more than one."""

    @classmethod
    def of(cls, levee: Levee, evidence: Mapping[str, Evidence]) -> "PastYears | None":
        if not any(statement.event in levee.spans for each in evidence.values() for statement in each.statements):
            return None
        years = floats(sorted({year for years in levee.spans.values() for year in years}))
        return cls(years, _leading_loads(levee, evidence))


class _Response(NamedTuple):
    """Of one statement in one segment."""

    violated: float
    """The share of the probes."""
    slopes: dict[str, float]
    """For each load that it depends on, the correlation of its score with the rank of the margin."""


def _leading_loads(levee: Levee, evidence: Mapping[str, Evidence]) -> tuple[LeadingLoad, ...]:
    """Each statement names the load that it responds to most, and those that are nearest to failing go first."""
    responses = sorted(_responses(levee, evidence), key=lambda each: -each.violated)
    signs: dict[str, int] = {}
    for response in (each for each in responses if each.slopes):
        name = max(response.slopes, key=lambda each: abs(response.slopes[each]))
        if not any(name in other.slopes and not signs.keys().isdisjoint(other.slopes) for other in responses):
            signs[name] = 1 if response.slopes[name] > 0 else -1
    return tuple(LeadingLoad(name, sign, _ties(levee, name)) for name, sign in signs.items())


def _ties(levee: Levee, name: str) -> dict[str, float]:
    return {other: tie for other, tie in levee.correlations.get(name, {}).items() if tie} | {name: 1.0}


def _responses(levee: Levee, evidence: Mapping[str, Evidence]) -> Iterator[_Response]:
    covered = [name for name, each in evidence.items() if any(said.event in levee.spans for said in each.statements)]
    for segment in covered[:: -(-len(covered) // _MOST_PROBED)]:
        for statement in (each for each in evidence[segment].statements if each.event in levee.spans):
            section = levee.section_in(statement.event, levee.segments[segment])
            state, inputs = probed(levee, section, statement.x), section.inputs(names(statement.margin))
            margins = np.broadcast_to(np.atleast_2d(state.evaluate(statement.margin)).max(axis=0), PROBES)
            ranks = np.searchsorted(np.sort(margins), margins)
            slopes = {
                name: float(np.nan_to_num(np.corrcoef(ranks, state.scores(name))[0, 1]))
                for name in levee.system_loads
                if not inputs.keys().isdisjoint(_ties(levee, name))
            }
            yield _Response(float((margins >= 0).mean()), slopes)
