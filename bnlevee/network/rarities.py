"""The normals along which the evidence may have a second explanation that plain draws seldom meet."""

from collections.abc import Iterator

import numpy as np

from bnlevee.model.state import at_medians
from bnlevee.network.given import Given
from bnlevee.network.latent import Key
from bnlevee.network.space import Part
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.distributions import median_between

_FEW = 40
_RARE = 1.9
"""The size of a state's score from which it counts as rare: a probability of about 5%."""


def rare_states(given: Given) -> Iterator[tuple[int, Key, Array]]:
    """Discrete inputs that the evidence depends on and that are no fields: the reach, and scores of rare states."""
    space = given.space
    for i, part in enumerate(space.parts):
        seen = {
            part.key(name, event): (event, definition)
            for event, wanted in part.evidence.needs()
            for name, definition in space.levee.section_in(event, part.reach).inputs(wanted).items()
        }
        for key, (event, definition) in seen.items() if given.informs(part) else ():
            if definition.marginal.states and _scalar(part, key):
                values, section = floats(definition.marginal.states), space.levee.section_in(event, part.reach)
                distribution = at_medians(section, part.x[0]).distribution(definition)
                scores = median_between(distribution.score_below(values), distribution.score(values)).ravel()
                if len(rare := scores[(np.abs(scores) > _RARE) & (np.abs(scores) < 10)]):
                    yield i, key, rare


def worth_widening(given: Given) -> dict[int | None, Mask]:
    """For each block, None being the shared one: all normals where there are few, and else those of rare states."""
    space = given.space
    sizes: dict[int | None, int] = {None: space.size, **{i: part.scores.size for i, part in enumerate(space.parts)}}
    found = {block: np.full(size, sum(sizes.values()) <= _FEW) for block, size in sizes.items()}
    for i, key, _ in rare_states(given):
        for term in space.parts[i].scores.terms[key]:
            found[None if term.shared else i][term.columns] = True
    return found if 0 < sum(mask.sum() for mask in found.values()) <= 2 * _FEW else {}


def _scalar(part: Part, key: Key) -> bool:
    return all(len(term.basis) == 1 for term in part.scores.terms[key])
