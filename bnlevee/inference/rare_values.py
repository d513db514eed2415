"""Rare values of discrete inputs that are sampled, and lie between likelier ones, where no shift singles them out."""

from collections.abc import Iterator

import numpy as np

from bnlevee.inference.sampler import BlindSpot
from bnlevee.inference.scenarios import Listing, uses
from bnlevee.model.state import at_medians
from bnlevee.network.space import Space
from bnlevee.probability.arrays import floats
from bnlevee.probability.composed import probability_between

_NARROW = 0.005
"""The width, in scores, of a value that a few thousand samples may all step over."""


def unlisted_values(space: Space, listing: Listing) -> Iterator[BlindSpot]:
    """For each input that has such values, with its parents at their medians."""
    found: dict[str, float] = {}
    for part, own in zip(space.parts, listing.own, strict=True):
        listed = {switch.key for switch in (*listing.shared, *own)}
        for name, event, definition in uses(space, part):
            if (values := definition.marginal.states) and part.key(name, event) not in listed:
                distribution = at_medians(part.section(event)).distribution(definition)
                low, high = distribution.score_below(floats(values)), distribution.score(floats(values))
                narrow = (high > low) & (high - low < _NARROW)
                copies = len(part.x) if definition.node.autocorrelation else 1
                found[name] = found.get(name, 0) + copies * float(np.sum(probability_between(low, high) * narrow))
    for name, probability in found.items():
        if probability:
            yield BlindSpot(
                f"A rare value of {name} lies between likelier ones, where the samples may have missed it",
                "Make it the highest or the lowest value, or use --method monte-carlo",
                probability,
                is_prior=True,
            )
