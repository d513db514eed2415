"""Conditioning on the values that inputs were seen to have."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from bnlevee.errors import listing
from bnlevee.model.cross_section import Input
from bnlevee.model.state import State
from bnlevee.network.evidence import Reading
from bnlevee.network.reference import Constraints, Reference
from bnlevee.network.space import Part, Space
from bnlevee.probability.arrays import Array, floats

_AGREEMENT = 0.02
"""How far, in scores, exact values may be from the nearest state that the model allows."""
_SUSPECT = 1e-5


@dataclass(frozen=True)
class Given:
    reference: Reference
    warnings: tuple[str, ...]


def given_readings(space: Space) -> Given:
    constraints = {part.reach.name: _constraints(space, part) for part in space.parts if part.evidence.readings}
    reference = Reference(space.size, constraints)
    for part in space.parts:
        if part.evidence.readings:
            _refuse_contradictions(part, constraints[part.reach.name], reference)
    return Given(reference, _warnings(space, reference))


def _constraints(space: Space, part: Part) -> Constraints:
    readings = part.evidence.readings
    rows = [part.scores.rows(part.key(r.node, r.event), part.index(floats([r.x])), space.size) for r in readings]
    return Constraints(np.concatenate(rows), floats([_score(part, r) for r in readings]), np.zeros(len(readings)))


def _score(part: Part, reading: Reading) -> float:
    section = part.levee.section_in(reading.event, part.reach)
    definition = section.definitions[reading.node]
    assert isinstance(definition, Input)
    with np.errstate(all="ignore"):
        distribution = State(section, floats([reading.x]), floats).distribution(definition)
        score = distribution.score(floats(reading.value)).item()
        low, high = distribution.value(floats([-5, 5])).ravel()
    if not abs(score) < 30:
        raise part.levee.origin.error(
            reading.path,
            f"{reading.node} cannot have been {reading.value:g} in {reading.observation}: its distribution lies "
            f"all but wholly between {low:.4g} and {high:.4g}; check the value, its unit and the distribution",
        )
    return score


def _refuse_contradictions(part: Part, constraints: Constraints, reference: Reference) -> None:
    misses: Array = np.abs(reference.linear(part.reach.name, constraints.rows)[0] - constraints.values)
    if misses.max() > _AGREEMENT:
        reading = part.evidence.readings[len(misses) - 1 - int(misses.round(6)[::-1].argmax())]
        raise part.levee.origin.error(
            reading.path,
            f"{reading.node} cannot have been exactly {reading.value:g} in {reading.observation}, given the other "
            "values. If it changes between events, write `time: varying` on it; if it was measured, give the `error`",
        )


def _warnings(space: Space, reference: Reference) -> tuple[str, ...]:
    count = len(reference.surprise)
    if not count or chdtrc(count, reference.surprise @ reference.surprise) > _SUSPECT:
        return ()
    observations = list(dict.fromkeys(r.observation for part in space.parts for r in part.evidence.readings))
    named = listing(observations) if len(observations) < 6 else "the observations"
    return (
        f"The model finds the values of {named} very unlikely (a chance below {_SUSPECT:g}), so the posterior is "
        "suspect. Check the values and their units, the distributions and the correlation lengths.",
    )
