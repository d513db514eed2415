"""Scenarios: the joint states of discrete inputs and mixtures, which are listed and summed over in place of sampled.

In a scenario a discrete input is a number and a mixture is one of its components, so each scenario is a smooth model
with its own conditioning and design points. An input cannot be listed if its state varies along a segment, if the
joint states would be too many, or if its probabilities lie behind switches. It is then sampled like any other.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bnlevee.model.formulas.expression import Call, Expression, names
from bnlevee.model.resolved.cross_section import Definition, Derived, Input, meaning
from bnlevee.model.resolved.dependence import Extent, Variation
from bnlevee.model.resolved.state import State, at_medians
from bnlevee.model.schema.marginals.families import Mixture
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import Key
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.switches import comparisons
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.composed import probability_between

MOST_OWN, MOST_SHARED = 128, 32
"""The number of scenarios of one segment, and of what the segments share. Each needs a search of its own."""


@dataclass(frozen=True, eq=False)
class ScenarioVariable:
    """One copy of a discrete input or a mixture."""

    key: Key
    definition: Input
    segment: DiscretisedSegment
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
        return tuple(self.segment.keys(self.event, names(*_deciding(self.definition))))

    def interval(self, state: State, index: int) -> tuple[Array, Array]:
        return _interval(self.definition, state, index)

    def probability(self, state: State, index: int) -> Array:
        return probability_of(self.definition, state, index)

    @property
    def name(self) -> str:
        name, _ = self.key
        return name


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


Scenario = Mapping[ScenarioVariable, int]
"""The number of the state of each scenario variable."""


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


def in_scenario(segment: DiscretisedSegment, states: Scenario) -> DiscretisedSegment:
    chosen = {
        variable.key: variable.states[index]
        for variable, index in states.items()
        if variable.system_wide or variable.segment.resolved is segment.resolved
    }
    return replace(segment, scenario=chosen) if chosen else segment


def is_certain(variable: ScenarioVariable, states: Scenario) -> bool:
    """Whether the scenario fixes the probabilities of a scenario variable."""
    listed = {each.key for each in states if each.definition.marginal.states}
    return listed.issuperset(variable.causes)


def scenarios_of(variables: Sequence[ScenarioVariable], given: Scenario) -> list[tuple[Scenario, float]]:
    """The joint states that are possible, each with the states of `given`, and with the logarithm of the part of its
    prior probability that is a plain number. `conditioning` adds the rest, which depends on the normals."""
    found: list[tuple[Scenario, float]] = [(given, 0.0)]
    for variable in variables:
        grown: list[tuple[Scenario, float]] = []
        for states, log_prior in found:
            state = at_medians(in_scenario(variable.segment, states).section(variable.event))
            for index in range(len(variable.states)):
                probability = variable.probability(state, index).item() if is_certain(variable, states) else 1.0
                if probability > 0:
                    log_factor = math.log(probability) if variable.alone else 0.0
                    grown.append(({**states, variable: index}, log_prior + log_factor))
        found = grown
    return found


@dataclass(frozen=True)
class Listing:
    shared: list[ScenarioVariable]
    own: list[list[ScenarioVariable]]
    """For each segment."""

    @classmethod
    def empty(cls, space: StandardNormalSpace) -> "Listing":
        return cls([], [[] for _ in space.segments])

    @classmethod
    def of(cls, space: StandardNormalSpace) -> "Listing":
        """Parents come before their children. Where not all fit, what the future event depends on goes first."""
        candidates = list(_candidates(space))
        shared = _fitting([each for each in candidates if each.shared], [], MOST_SHARED)
        by_segment: dict[DiscretisedSegment, list[ScenarioVariable]] = defaultdict(list)
        for variable in candidates:
            if not variable.shared:
                by_segment[variable.segment].append(variable)
        return cls(shared, [_fitting(by_segment[segment], shared, MOST_OWN) for segment in space.segments])


def _fitting(candidates: list[ScenarioVariable], above: list[ScenarioVariable], most: int) -> list[ScenarioVariable]:
    """The copies of an input in past events are listed all together or not at all."""
    future: dict[str, list[ScenarioVariable]] = defaultdict(list)
    past: dict[str, list[ScenarioVariable]] = defaultdict(list)
    for variable in candidates:
        name, event = variable.key
        (future if event is None else past)[name].append(variable)
    chosen: list[ScenarioVariable] = []
    for copies in (*future.values(), *past.values()):
        known = dict.fromkeys([*above, *chosen], 0)
        # An interval of a score can be sampled only if its ends are known.
        possible = all(variable.alone or is_certain(variable, known) for variable in copies)
        if possible and math.prod(len(variable.states) for variable in [*chosen, *copies]) <= most:
            chosen += copies
    return chosen


def uses(space: StandardNormalSpace, segment: DiscretisedSegment) -> Iterator[tuple[str, str | None, Input]]:
    """Each input that the question or the evidence depends on in a segment, with the event."""
    asked = ((event, (name,)) for name, event in space.question.nodes)
    future = names(*segment.margins, *space.question.losses)
    for event, wanted in dict.fromkeys([(None, future), *segment.evidence.needs(), *asked]):
        yield from ((name, event, definition) for name, definition in segment.section(event).inputs(wanted).items())


def _candidates(space: StandardNormalSpace) -> Iterator[ScenarioVariable]:
    model = space.levee.model
    joined = {end for arc in model.arcs for end in (arc.from_, arc.to)}
    copies: dict[tuple[Key, DiscretisedSegment | None], list[tuple[DiscretisedSegment, str | None, Input]]] = (
        defaultdict(list)
    )
    definitions = (each for section in space.levee.sections for each in section.definitions.items())
    listable = {name for name, each in definitions if isinstance(each, Input) and _has_states(each)}
    for segment in space.segments if listable else ():
        for option in segment.options:
            for name, event, definition in (each for each in uses(space, option) if each[0] in listable):
                system_wide = Variation.of(definition.node, model).extent == Extent.SYSTEM
                copies[segment.key(name, event), None if system_wide else segment].append((option, event, definition))
    for (key, owner), used in copies.items():
        first, event, definition = used[0]
        segment = space.segment_of(first.resolved)
        variation = Variation.of(definition.node, model)
        name, _ = key
        alone = name not in joined and variation.kernel is None and variation.persistence in (0, 1)
        variable = ScenarioVariable(key, definition, segment, event, owner is None, _is_shared(segment, key), alone)
        can_be_listed = (
            _has_states(definition) and _has_one_state(space, variable, used) and _has_plain_states(variable)
        )
        if can_be_listed and (key in space.seen or not _is_behind_switches(variable)):
            yield variable


def _has_states(definition: Input) -> bool:
    return bool(definition.marginal.states) or isinstance(definition.marginal, Mixture)


def _is_behind_switches(variable: ScenarioVariable) -> bool:
    """Whether comparisons of several continuous inputs decide on its probabilities. The search for design points can
    throw those switches only if it is an input like any other."""
    section = variable.segment.section(variable.event)
    compared = names(*comparisons(section, Call("+", tuple(_deciding(variable.definition)))))
    return sum(not each.marginal.states for each in section.inputs(compared).values()) > 1


def _is_shared(segment: DiscretisedSegment, key: Key) -> bool:
    return all(term.shared for term in segment.scores.terms[key])


def _has_plain_states(variable: ScenarioVariable) -> bool:
    """A mixture's component is no interval of its score, so it can stand in its place only if the score is `alone`."""
    marginal = variable.definition.marginal
    if marginal.states:
        return marginal.clip is None
    return variable.alone and not (marginal.has_atoms or marginal.truncate)


def _lasts_through_years(space: StandardNormalSpace, variable: ScenarioVariable, events: list[str | None]) -> bool:
    """Whether it has one state in all the years that it is followed through. One that varies in time has a state in
    the future event, whichever year that is taken to be in, but none in a span."""
    is_in_span = any(event in space.levee.spans for event in events)
    if not (is_in_span or space.years is not None):
        return True
    section, parents = variable.segment.section(variable.event), variable.definition.parents
    if section.uses_year(parents):
        return False
    if variable.definition.node.persistence < 1:
        return not is_in_span
    return all(each.node.persistence == 1 for each in section.inputs(parents).values())


def _has_one_state(
    space: StandardNormalSpace, variable: ScenarioVariable, used: list[tuple[DiscretisedSegment, str | None, Input]]
) -> bool:
    """Whether it is in the same state wherever and whenever it is used, at every level of a load."""
    segment, section, parents = variable.segment, variable.segment.section(variable.event), variable.definition.parents
    ancestry, keys = section.ancestry(parents), tuple(segment.keys(variable.event, parents))
    if section.uses_position(parents) or (space.levels and space.levels.load in (*ancestry, variable.name)):
        return False
    if not _lasts_through_years(space, variable, [event for _, event, _ in used]):
        return False
    if any(len(term.basis) > 1 for key in (variable.key, *keys) for term in segment.scores.terms[key]):
        return False
    if variable.shared and not all(_is_shared(segment, key) for key in keys):
        return False
    in_several_segments = any(other.name != segment.name for other, _, _ in used)
    if in_several_segments and any(each.node.scope != "system" for each in section.inputs(parents).values()):
        return False
    for other, event, definition in used:
        if definition.marginal != variable.definition.marginal or tuple(other.keys(event, parents)) != keys:
            return False
        there = other.section(event)
        if any(meaning(there.definitions[name]) != meaning(section.definitions[name]) for name in ancestry):
            return False
    return True
