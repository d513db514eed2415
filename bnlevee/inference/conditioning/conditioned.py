"""The whole levee given the values that were seen, in one scenario of what its segments share.

Values that are computed from shared normals alone condition the shared block. All others condition the own block of
their segment, in each of its scenarios, given the shared normals. What they say about those is passed up as a hint, so
the cost is linear in the number of segments.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bnlevee.errors import InputError
from bnlevee.inference.conditioning.block import MISSED, Block, Draws, StateProbability, Terms
from bnlevee.inference.conditioning.fitting import PROBES, BlockFit, SegmentEvidence, plain_block, split, wide_probes
from bnlevee.inference.conditioning.impossible import refuse_impossible_statements
from bnlevee.inference.conditioning.readings import groups_of, is_shared
from bnlevee.inference.conditioning.shapes import Shape
from bnlevee.inference.scenarios import Listing, Scenario, ScenarioVariable, in_scenario, is_certain, scenarios_of
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.state import State, at_medians
from bnlevee.model.resolved.undefined import explain
from bnlevee.network.discretised import DiscretisedSegment, pooled
from bnlevee.network.evidence import Statement
from bnlevee.network.normals import Key
from bnlevee.network.space import StandardNormalSpace
from bnlevee.network.year_by_year import Margins, through_span
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.weights import log_sum

_MOST_PASSES = 4
_SETTLED = 0.5
"""The segments' tangents are laid again while the likeliest shared normals move by more than this."""
_MOST_RIVALS = 8
"""The scenarios whose hints each start a search for another peak of the shared normals."""
_NO_SLOPE = 1e-4
"""A smaller dependence on a normal is what a truncated basis leaves."""
_STATEMENT_POINTS = 40
"""Along a segment, at which to look for the normals that its statements depend on."""
_MISS_FORGIVEN = 0.99
"""The share of the penalty for a miss that a search leaves out, where only a segment's likeliest draw misses."""


@dataclass(frozen=True, eq=False)
class SegmentScenario:
    """One segment in one scenario. Scenarios that make no difference to its values share their `block`."""

    segment: DiscretisedSegment
    log_prior: float
    block: Block
    shape: Shape

    def draw(self, free: Array, shared: Array) -> "Drawn":
        own = self.block.draw(free, shared)
        return Drawn(shared, own, self.segment.drawn(shared, own.normals))


@dataclass(frozen=True)
class Drawn:
    """Draws of one segment."""

    shared: Array
    own: Draws
    states: Callable[[str | None], State]

    @property
    def samples(self) -> int:
        return len(self.own.miss)

    def margins_of(
        self, segment: DiscretisedSegment, statement: Statement, margin: Expression | None = None
    ) -> Margins:
        """They are negative in the draws in which a statement held. `margin` takes the place of its own, at another
        scale."""
        margin, (points,) = margin or statement.margin, segment.statement_points[statement]
        if statement.event in segment.levee.spans:
            years = through_span(segment, statement, self.states(None), self.shared, self.own.normals)
            return years.highest(margin, statement.path, points)
        state = self.states(statement.event)
        (found,) = pooled(state.evaluate(margin), (points,), self.samples, highest=statement.everywhere)
        if not (broken := np.isnan(found)).any():
            return Margins(found, None)
        return Margins(found, explain(state, margin, statement.path, segment.resolved, sample=int(broken.argmax())))


@dataclass(frozen=True, eq=False)
class Conditioned:
    space: StandardNormalSpace
    log_prior: float
    block: Block
    shape: Shape
    """Of the posterior of the free shared normals, given the values of all segments."""
    scenarios: list[list[SegmentScenario]]
    """For each segment."""

    def shared(self, free: Array) -> Draws:
        return self.block.draw(free, np.zeros((0, free.shape[1])))

    @cached_property
    def likeliest(self) -> Array:
        """(size, 1): the likeliest shared normals, given the values."""
        return self.shared(np.zeros((self.space.size, 1))).normals

    def log_scenarios(self, segment_index: int, shared: Array) -> Array:
        """(scenarios, samples): about the log of each one's probability times the likelihood of its values."""
        return _log_scenarios(self.scenarios[segment_index], shared)

    def log_likelihood(self, segments: list[int], shared: Array) -> Array:
        """For a search: about that of the values of these segments."""
        return _log_likelihood([self.scenarios[i] for i in segments], shared)

    def likeliest_scenario(self, segment_index: int) -> SegmentScenario:
        return _likeliest(self.scenarios[segment_index], self.likeliest)

    @cached_property
    def looking_above(self) -> list[int]:
        """The segments whose values or scenarios depend on the shared normals."""
        return [
            i for i, scenarios in enumerate(self.scenarios) if any(scenario.block.looks_above for scenario in scenarios)
        ]

    def log_weight(self, free: Array) -> Array:
        """For a search: about the weight of free shared normals, by all values."""
        shared = self.shared(free)
        return shared.steering + self.log_likelihood(self.looking_above, shared.normals)

    @cached_property
    def involved(self) -> Mask:
        """The free shared normals on which a weight or a statement depends."""
        size = self.space.size
        rows = [self.block.rows] if self.block.weighted else []
        rows += [scenario.block.rows[:, :size] for i in self.looking_above for scenario in self.scenarios[i]]
        for segment in self.space.segments:
            points = np.unique(np.linspace(0, len(segment.x) - 1, _STATEMENT_POINTS).astype(np.intp))
            needs = ((event, wanted) for event, wanted in segment.evidence.needs() if segment.statement_points)
            keys = {key for event, wanted in needs for key in segment.keys(event, wanted)}
            rows += [segment.scores.rows(key, points, size)[:, :size] for key in keys]
        found = np.zeros(size, dtype=bool)
        for each in rows:
            found |= np.abs(self.block.linear(each)[1]).max(axis=0, initial=0) > _NO_SLOPE
        return found


def _log_scenarios(scenarios: list[SegmentScenario], shared: Array) -> Array:
    found: dict[Block, Array] = {}
    for block in dict.fromkeys(scenario.block for scenario in scenarios):
        above = shared if block.looks_above else shared[:, :1]
        found[block] = block.draw(np.zeros((block.terms.size, above.shape[1])), above).steering
    return floats(
        [np.broadcast_to(scenario.log_prior + found[scenario.block], shared.shape[1]) for scenario in scenarios]
    )


def _likeliest(scenarios: list[SegmentScenario], shared: Array) -> SegmentScenario:
    return scenarios[int(_log_scenarios(scenarios, shared)[:, 0].argmax())] if len(scenarios) > 1 else scenarios[0]


def _log_likelihood(segments: list[list[SegmentScenario]], shared: Array) -> Array:
    """A segment whose likeliest draw misses a value may have others that meet it, so it says little."""
    terms = [log_sum(_log_scenarios(scenarios, shared)) for scenarios in segments]
    return floats(
        sum(
            (np.where(each <= MISSED, each - _MISS_FORGIVEN * MISSED, each) for each in terms),
            np.zeros(shared.shape[1]),
        )
    )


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
                _likeliest(scenarios, centre[:, None]).block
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
            same = all(_likeliest(each, fitted_at[:, None]) is _likeliest(each, centre[:, None]) for each in dependent)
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
                if segment.scenario and not rough:
                    refuse_impossible_statements([segment])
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
    hints = [_likeliest(scenarios, centre[:, None]).block.message() for scenarios in segments]
    blocks = [list(dict.fromkeys(scenario.block for scenario in scenarios)) for scenarios in segments]
    rivals = max(map(len, blocks))
    others = [[each[min(j, len(each) - 1)].message() for each in blocks] for j in range(min(rivals, _MOST_RIVALS))]
    rows = np.unique(np.concatenate([block.rows[:, : len(centre)] for each in blocks for block in each]), axis=0)
    is_weighted = rivals > 1 or any(block.weighted for each in blocks for block in each)
    return SegmentEvidence(hints, rows, partial(_log_likelihood, segments), others if rivals > 1 else [], is_weighted)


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
