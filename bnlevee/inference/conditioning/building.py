"""Fitting the blocks of a levee to the values that were seen: those of the segments, and the shared one, in turn."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bnlevee.errors import InputError
from bnlevee.inference.conditioning.block import Block, StateProbability, Terms
from bnlevee.inference.conditioning.conditioned import Conditioned, SegmentScenario, likeliest_of, log_likelihood_of
from bnlevee.inference.conditioning.fitting import PROBES, BlockFit, SegmentEvidence, plain_block, split, wide_probes
from bnlevee.inference.conditioning.impossible import refuse_impossible_statements
from bnlevee.inference.conditioning.readings import groups_of, is_shared
from bnlevee.inference.conditioning.shapes import Shape
from bnlevee.inference.scenarios import Listing, Scenario, ScenarioVariable, in_scenario, is_certain, scenarios_of
from bnlevee.model.resolved.state import at_medians
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.normals import Key
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array

_MOST_PASSES = 4
_SETTLED = 0.5
"""The segments' tangents are laid again while the likeliest shared normals move by more than this."""
_MOST_RIVALS = 8
"""The scenarios whose hints each start a search for another peak of the shared normals."""


def conditioned_in_each_scenario(space: StandardNormalSpace, listing: Listing) -> list[Conditioned]:
    """A scenario that cannot give the values is left out. If none can, that is an `InputError`."""
    refuse_impossible_statements(space.segments, levee_wide=True)
    refusals: list[InputError] = []
    found = []
    fits = _Fits()
    for states, log_prior in scenarios_of(listing.shared, {}):
        try:
            found += _Builder(space, listing, states, fits).conditioned(log_prior)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    return found


def conditioned_as_one(space: StandardNormalSpace) -> Conditioned:
    """For populations, which sum over nothing: every input is sampled, and outskirts are widened to the whole."""
    found = conditioned_in_each_scenario(space, Listing.empty(space))[-1]
    scenarios = [[replace(each[-1], block=replace(each[-1].block, core=None))] for each in found.scenarios]
    return replace(found, block=replace(found.block, core=None), scenarios=scenarios)


def conditioned_plainly(space: StandardNormalSpace) -> Conditioned:
    """For the methods that check the default: every input is sampled, and only exact values steer the draws."""
    scenarios = []
    for segment in space.segments:
        block = plain_block(_own_terms(space, segment, [], {}))
        scenarios.append([SegmentScenario(segment, 0.0, block, Shape.flat(segment.scores.size))])
    hints = [scenario.block.message() for (scenario,) in scenarios if scenario.block.looks_above]
    block = plain_block(_shared_terms(space, [], {}), hints)
    return Conditioned(space, 0.0, block, Shape.flat(space.size), scenarios)


@dataclass
class _Fits:
    """Blocks, kept for the scenarios that make no difference to them."""

    own_fits: dict[object, BlockFit] = field(default_factory=dict)
    own: dict[object, list[tuple[Block, Shape]]] = field(default_factory=dict)
    shared: dict[object, tuple[list[tuple[Block, Shape]], Array]] = field(default_factory=dict)
    """Each with the shared normals about which the own blocks were fitted."""
    possible: set[object] = field(default_factory=set)
    """The scenarios of segments whose statements the formulas do not rule out."""


class _Builder:
    def __init__(self, space: StandardNormalSpace, listing: Listing, states: Scenario, fits: _Fits) -> None:
        self._space, self._listing, self._scenario, self._fits = space, listing, states, fits

    def conditioned(self, log_prior: float) -> list[Conditioned]:
        space, nothing = self._space, np.zeros(0)
        fit = BlockFit(_shared_terms(space, self._listing.shared, self._scenario), np.zeros((0, PROBES)))
        key = frozenset(self._relevant_to_values())
        if key in self._fits.shared:
            blocks, centre = self._fits.shared[key]
            return self._with_segments(blocks, centre, log_prior)
        block, shape = fit.fitted(nothing)
        probes = _probes(block)
        centre, below = probes[:, 0], None
        if space.size and any(segment.evidence.readings for segment in space.segments):
            # First tangents alone place the shared normals well enough that one pass is mostly all it takes.
            rough = [
                likeliest_of(scenarios, centre[:, None]).block
                for scenarios in self._all_scenarios(centre, probes, rough=True)
            ]
            hints = [each.message() for each in rough if each.looks_above]
            centre = _probes(fit.rough(nothing, hints))[:, 0]
        for _ in range(_MOST_PASSES):
            scenarios, fitted_at = self._all_scenarios(centre, probes), centre
            dependent = [each for each in scenarios if any(scenario.block.looks_above for scenario in each)]
            if not dependent:
                break
            below = _below(dependent, centre)
            block, shape = fit.fitted(nothing, below)
            centre = _probes(block)[:, 0]
            same = all(
                likeliest_of(each, fitted_at[:, None]) is likeliest_of(each, centre[:, None]) for each in dependent
            )
            if same and np.abs(centre - fitted_at).max() < _SETTLED:
                break
        blocks = split(block, shape, nothing, below)
        self._fits.shared[key] = blocks, fitted_at
        return self._with_segments(blocks, fitted_at, log_prior)

    def _with_segments(self, blocks: list[tuple[Block, Shape]], centre: Array, log_prior: float) -> list[Conditioned]:
        """The first shared block, and any outskirts of it."""
        probes = _probes(blocks[0][0])
        return [
            Conditioned(self._space, log_prior, *each, self._all_scenarios(centre, probes, in_outskirts=i > 0))
            for i, each in enumerate(blocks)
        ]

    def _relevant_to_values(self) -> Iterator[tuple[ScenarioVariable, int]]:
        """The states of the shared scenario that make a difference to any block."""
        for segment, own in zip(self._space.segments, self._listing.own, strict=True):
            keys = _keys_of_values(segment, self._listing.shared, self._scenario)
            keys.update(key for variable in own for key in variable.causes)
            yield from ((variable, index) for variable, index in self._scenario.items() if variable.key in keys)

    def _all_scenarios(
        self, centre: Array, probes: Array, *, rough: bool = False, in_outskirts: bool = False
    ) -> list[list[SegmentScenario]]:
        return [self._scenarios(i, centre, probes, rough, in_outskirts) for i in range(len(self._space.segments))]

    def _scenarios(
        self, segment_index: int, centre: Array, probes: Array, rough: bool, in_outskirts: bool
    ) -> list[SegmentScenario]:
        space, variables, fits = self._space, self._listing.own[segment_index], self._fits
        scenarios, refusals = [], []
        for states, log_prior in scenarios_of(variables, self._scenario):
            segment = in_scenario(space.segments[segment_index], states)
            keys = _keys_of_values(space.segments[segment_index], variables, states)
            key = (
                segment_index,
                in_outskirts,
                *((variable, index) for variable, index in states.items() if variable.key in keys),
            )
            try:
                if segment.scenario and not rough and (tried := (segment_index, *states.items())) not in fits.possible:
                    refuse_impossible_statements([segment])
                    fits.possible.add(tried)
                if key not in fits.own_fits:
                    terms = _own_terms(space, segment, variables, states)
                    fits.own_fits[key] = BlockFit(terms, probes, follows_above=not in_outskirts)
                fit = fits.own_fits[key]
                where = key, rough, centre[fit.looks_at].round(1).tobytes()
                if where not in fits.own and rough:
                    fits.own[where] = [(fit.rough(centre), Shape.flat(segment.scores.size))]
                elif where not in fits.own:
                    fits.own[where] = split(*fit.fitted(centre), centre, None)
            except InputError as error:
                refusals.append(error)
            else:
                scenarios += [SegmentScenario(segment, log_prior, *each) for each in fits.own[where]]
        if not scenarios:
            raise refusals[0]
        return scenarios


def _probes(shared: Block) -> Array:
    """The likeliest shared normals, and others that are spread widely about them."""
    return shared.draw(wide_probes(shared.terms.size), np.zeros((0, PROBES))).normals


def _below(segments: list[list[SegmentScenario]], centre: Array) -> SegmentEvidence:
    hints = [likeliest_of(scenarios, centre[:, None]).block.message() for scenarios in segments]
    blocks = [list(dict.fromkeys(scenario.block for scenario in scenarios)) for scenarios in segments]
    rivals = max(map(len, blocks))
    others = [[each[min(j, len(each) - 1)].message() for each in blocks] for j in range(min(rivals, _MOST_RIVALS))]
    rows = np.unique(np.concatenate([block.rows[:, : len(centre)] for each in blocks for block in each]), axis=0)
    is_weighted = rivals > 1 or any(block.weighted for each in blocks for block in each)
    return SegmentEvidence(hints, rows, partial(log_likelihood_of, segments), others if rivals > 1 else [], is_weighted)


def _keys_of_values(segment: DiscretisedSegment, variables: list[ScenarioVariable], states: Scenario) -> set[Key]:
    """The scores that a segment's values, or the probabilities of these variables, make a block depend on."""
    keys = {key for reading in segment.evidence.readings for key in segment.keys(reading.event, (reading.node,))}
    for variable in variables:
        if not (variable.alone and is_certain(variable, states)):
            keys.update([variable.key, *variable.causes])
    return keys


def _shared_terms(space: StandardNormalSpace, variables: list[ScenarioVariable], states: Scenario) -> Terms:
    terms = Terms(0, space.size)
    for segment in space.segments:
        if readings := [reading for reading in segment.evidence.readings if is_shared(segment, reading)]:
            terms.groups.extend(groups_of(in_scenario(segment, states), readings, space.size, own=False))
    return _with_variables(terms, space, variables, states)


def _own_terms(
    space: StandardNormalSpace, segment: DiscretisedSegment, variables: list[ScenarioVariable], states: Scenario
) -> Terms:
    unlisted = space.segment_of(segment.resolved)
    readings = [reading for reading in segment.evidence.readings if not is_shared(unlisted, reading)]
    terms = Terms(space.size, segment.scores.size, groups_of(segment, readings, space.size, own=True))
    return _with_variables(terms, space, variables, states)


def _with_variables(
    terms: Terms, space: StandardNormalSpace, variables: list[ScenarioVariable], states: Scenario
) -> Terms:
    """With what is left of the scenario's probability beside the number that `scenarios_of` gives."""
    for variable in variables:
        segment, index, width = in_scenario(variable.segment, states), states[variable], terms.above + terms.size
        if variable.alone and is_certain(variable, states):
            continue
        keys = variable.causes if variable.alone else (variable.key,)
        rows = np.concatenate([segment.scores.rows(key, slice(1), space.size)[:, :width] for key in keys])
        if variable.alone:
            terms.chances.append(StateProbability(variable, index, segment, rows))
        else:
            low, high = variable.interval(at_medians(segment.section(variable.event)), index)
            terms.intervals.append((rows[0], low.item(), high.item()))
    return terms
