"""What a scenario that is too rare for equally likely samples could add to the mean and the spread of a node."""

from collections.abc import Iterator, Mapping

import numpy as np

from bnlevee.estimation.accuracy import FEWEST_HITS
from bnlevee.estimation.results import ScenarioEstimate
from bnlevee.inference.discrete_values import MOST_VALUES
from bnlevee.inference.scenarios import probability_of, states_of
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.columns import Column

_MATTERS = 0.1
"""As a share of the variance that the samples show."""

Known = Mapping[str, Mapping[str, ScenarioEstimate]]
"""By discrete input and value."""


def hides_spread(section: CrossSection, column: Column, known: Known, variance: float, samples: int) -> bool:
    """The states that are not `known` have their prior probabilities, and all other inputs are at their medians."""
    with np.errstate(all="ignore"):
        return any(added > _MATTERS * variance for added in _added(section, column, known, FEWEST_HITS / samples))


def _added(section: CrossSection, column: Column, known: Known, rare: float) -> Iterator[float]:
    """To the variance, by each rare state."""
    for name, definition in section.inputs((column.name,)).items():
        if not (definition.marginal.states or definition.marginal.type == "mixture"):
            continue
        states = states_of(definition)[:MOST_VALUES]
        chances = [probability_of(definition, at_medians(section, column.x), i).item() for i in range(len(states))]
        if name in known:
            chances = [each.probability for each in known[name].values()]
        if any(0 < chance < rare for chance in chances):
            values = [at_medians(section.replaced({name: each}), column.x).value(column.name).item() for each in states]
            usual = values[int(np.argmax(chances))]
            yield from (p * (value - usual) ** 2 for p, value in zip(chances, values, strict=True) if p < rare)
