"""Scenarios: the joint states of discrete inputs and mixtures, which are listed and summed over in place of sampled.

In a scenario a discrete input is a number and a mixture is one of its components, so each scenario is a smooth model
with its own conditioning and design points. An input cannot be listed if its state varies along a segment, or if the
joint states would be too many. It is then sampled like any other.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bnlevee.model.cross_section import Definition, Derived, Input
from bnlevee.model.dependence import Extent, Variation
from bnlevee.model.expression import Expression, names
from bnlevee.model.marginals.families import Mixture
from bnlevee.model.state import State, at_medians
from bnlevee.network.latent import Key
from bnlevee.network.space import Part, Space, meaning
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.composed import probability_between

MOST_OWN, MOST_SHARED = 128, 32
"""The number of scenarios of one segment, and of what the segments share. Each needs a search of its own."""


@dataclass(frozen=True, eq=False)
class Switch:
    """One copy of a discrete input or a mixture."""

    key: Key
    definition: Input
    part: Part
    """The first segment that has it."""
    event: str | None
    """An event in which it is used."""
    system_wide: bool
    """Whether all segments have this one copy."""
    shared: bool
    """Whether its score lies in the shared block."""
    alone: bool
    """Whether its score shows only in its value. If not, a state is an interval of a score that acts elsewhere too."""

    @property
    def states(self) -> tuple[Definition, ...]:
        """What stands in its place in each state."""
        return states_of(self.definition)

    @cached_property
    def causes(self) -> tuple[Key, ...]:
        """The scores that its probabilities are computed from."""
        return tuple(self.part.keys(self.event, names(*_deciding(self.definition))))

    def interval(self, state: State, index: int) -> tuple[Array, Array]:
        return _interval(self.definition, state, index)

    def probability(self, state: State, index: int) -> Array:
        return probability_of(self.definition, state, index)


def _interval(definition: Input, state: State, index: int) -> tuple[Array, Array]:
    """The scores between which a discrete input has this value."""
    distribution, value = state.distribution(definition), floats((definition.marginal.states or ())[index])
    return distribution.score_below(value), distribution.score(value)


def probability_of(definition: Input, state: State, index: int) -> Array:
    """Of one state of a discrete input or a mixture."""
    if definition.marginal.states:
        return probability_between(*_interval(definition, state, index))
    weights = [state.evaluate(weight) for weight in _deciding(definition)]
    return floats(np.where(weights[index] >= 0, weights[index], np.nan) / sum(weights))


Scenario = Mapping[Switch, int]
"""The number of the state of each switch."""


@lru_cache(maxsize=4096)
def states_of(definition: Input) -> tuple[Definition, ...]:
    marginal = definition.marginal
    if marginal.states:
        return tuple(Derived(value, definition.path) for value in marginal.states)
    assert isinstance(marginal, Mixture)
    return tuple(
        Input(definition.node, each.distribution, (*definition.path, "components", i, "distribution"))
        for i, each in enumerate(marginal.components or ())
    )


def _deciding(definition: Input) -> list[Expression]:
    """The parameters that decide on the state: a mixture's weights, or all those of a discrete input."""
    if definition.marginal.states:
        return list(definition.parameters.values())
    return [tree for key, tree in definition.parameters.items() if key.endswith(".weight")]


def in_scenario(part: Part, scenario: Scenario) -> Part:
    chosen = {
        switch.key: switch.states[index]
        for switch, index in scenario.items()
        if switch.system_wide or switch.part.reach is part.reach
    }
    return replace(part, scenario=chosen) if chosen else part


def is_certain(switch: Switch, scenario: Scenario) -> bool:
    """Whether the scenario fixes the probabilities of a switch."""
    listed = {each.key for each in scenario if each.definition.marginal.states}
    return listed.issuperset(switch.causes)


def scenarios_of(switches: Sequence[Switch], given: Scenario) -> list[tuple[Scenario, float]]:
    """The joint states that are possible, each with the states of `given`, and with the logarithm of the part of its
    prior probability that is a plain number. `conditioning` adds the rest, which depends on the normals."""
    found: list[tuple[Scenario, float]] = [(given, 0.0)]
    for switch in switches:
        grown: list[tuple[Scenario, float]] = []
        for scenario, log_prior in found:
            state = at_medians(in_scenario(switch.part, scenario).section(switch.event))
            for index in range(len(switch.states)):
                probability = switch.probability(state, index).item() if is_certain(switch, scenario) else 1.0
                if probability > 0:
                    log_factor = math.log(probability) if switch.alone else 0.0
                    grown.append(({**scenario, switch: index}, log_prior + log_factor))
        found = grown
    return found


@dataclass(frozen=True)
class Listing:
    shared: list[Switch]
    own: list[list[Switch]]
    """For each segment."""

    @classmethod
    def empty(cls, space: Space) -> "Listing":
        return cls([], [[] for _ in space.parts])

    @classmethod
    def of(cls, space: Space) -> "Listing":
        """Parents come before their children. Where not all fit, what the future event depends on goes first."""
        candidates = list(_candidates(space))
        shared = _fitting([each for each in candidates if each.shared], [], MOST_SHARED)
        by_part: dict[Part, list[Switch]] = defaultdict(list)
        for switch in candidates:
            if not switch.shared:
                by_part[switch.part].append(switch)
        return cls(shared, [_fitting(by_part[part], shared, MOST_OWN) for part in space.parts])


def _fitting(candidates: list[Switch], above: list[Switch], most: int) -> list[Switch]:
    """The copies of an input in past events are listed all together or not at all."""
    teams: dict[tuple[bool, str], list[Switch]] = defaultdict(list)
    for switch in candidates:
        teams[switch.key[1] is not None, switch.key[0]].append(switch)
    chosen: list[Switch] = []
    for _, team in sorted(teams.items(), key=lambda item: item[0][0]):
        known = dict.fromkeys([*above, *chosen], 0)
        # An interval of a score can be sampled only if its ends are known.
        possible = all(switch.alone or is_certain(switch, known) for switch in team)
        if possible and math.prod(len(switch.states) for switch in [*chosen, *team]) <= most:
            chosen += team
    return chosen


def uses(space: Space, part: Part) -> Iterator[tuple[str, str | None, Input]]:
    """Each input that the question or the evidence depends on in a segment, with the event."""
    asked = ((event, (name,)) for name, event in space.question.nodes)
    for event, wanted in dict.fromkeys([(None, names(*part.margins)), *part.evidence.needs(), *asked]):
        yield from ((name, event, definition) for name, definition in part.section(event).inputs(wanted).items())


def _candidates(space: Space) -> Iterator[Switch]:
    model = space.levee.model
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    copies: dict[tuple[Key, Part | None], list[tuple[Part, str | None, Input]]] = defaultdict(list)
    for part in space.parts:
        for name, event, definition in uses(space, part):
            if definition.marginal.states or isinstance(definition.marginal, Mixture):
                system_wide = Variation.of(definition.node, model).extent == Extent.SYSTEM
                copies[part.key(name, event), None if system_wide else part].append((part, event, definition))
    for (key, owner), used in copies.items():
        part, event, definition = used[0]
        variation = Variation.of(definition.node, model)
        alone = key[0] not in joined and variation.kernel is None and variation.persistence in (0, 1)
        switch = Switch(key, definition, part, event, owner is None, _is_shared(part, key), alone)
        if _has_one_state(space, switch, used) and _has_plain_states(switch):
            yield switch


def _is_shared(part: Part, key: Key) -> bool:
    return all(term.shared for term in part.scores.terms[key])


def _has_plain_states(switch: Switch) -> bool:
    """A mixture's component is no interval of its score, so it can stand in its place only if the score is `alone`."""
    marginal = switch.definition.marginal
    if marginal.states:
        return marginal.clip is None
    return switch.alone and not (marginal.has_atoms or marginal.truncate)


def _has_one_state(space: Space, switch: Switch, used: list[tuple[Part, str | None, Input]]) -> bool:
    """Whether it is in the same state wherever and whenever it is used, at every level of a load."""
    part, section, parents = switch.part, switch.part.section(switch.event), switch.definition.parents
    ancestry, keys = section.ancestry(parents), tuple(part.keys(switch.event, parents))
    if section.uses_position(parents) or (space.levels and space.levels.load in (*ancestry, switch.key[0])):
        return False
    if any(len(term.basis) > 1 for key in (switch.key, *keys) for term in part.scores.terms[key]):
        return False
    if switch.shared and not all(_is_shared(part, key) for key in keys):
        return False
    in_several_segments = any(other is not part for other, _, _ in used)
    if in_several_segments and any(each.node.scope != "system" for each in section.inputs(parents).values()):
        return False
    for other, event, definition in used:
        if definition.marginal != switch.definition.marginal or tuple(other.keys(event, parents)) != keys:
            return False
        there = other.section(event)
        if any(meaning(there.definitions[name]) != meaning(section.definitions[name]) for name in ancestry):
            return False
    return True
