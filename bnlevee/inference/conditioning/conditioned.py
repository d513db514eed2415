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
from bnlevee.inference.conditioning.block import MISSED, Block, Chance, Draws, Terms
from bnlevee.inference.conditioning.fitting import PROBES, Below, BlockFit, plain_block, split, wide_probes
from bnlevee.inference.conditioning.impossible import refuse_impossible_statements
from bnlevee.inference.conditioning.readings import groups_of, is_shared
from bnlevee.inference.conditioning.shapes import Shape
from bnlevee.inference.scenarios import Listing, Scenario, Switch, in_scenario, is_certain, scenarios_of
from bnlevee.model.state import State, at_medians
from bnlevee.network.latent import Key
from bnlevee.network.space import Part, Space
from bnlevee.probability.arrays import Array, Mask, floats
from bnlevee.probability.weights import log_sum

_MOST_PASSES = 4
_SETTLED = 0.5
"""The segments' tangents are laid again while the likeliest shared normals move by more than this."""
_MOST_RIVALS = 8


@dataclass(frozen=True, eq=False)
class Case:
    """One segment in one scenario. Scenarios that make no difference to its values share their `block`."""

    part: Part
    log_prior: float
    block: Block
    shape: Shape

    def draw(self, free: Array, shared: Array) -> "Drawn":
        own = self.block.draw(free, shared)
        return Drawn(own, self.part.drawn(shared, own.normals))


@dataclass(frozen=True)
class Drawn:
    """Draws of one segment."""

    own: Draws
    states: Callable[[str | None], State]

    @property
    def samples(self) -> int:
        return len(self.own.miss)


@dataclass(frozen=True, eq=False)
class Conditioned:
    space: Space
    log_prior: float
    block: Block
    shape: Shape
    """Of the posterior of the free shared normals, given the values of all segments."""
    cases: list[list[Case]]
    """For each segment."""

    def shared(self, free: Array) -> Draws:
        return self.block.draw(free, np.zeros((0, free.shape[1])))

    @cached_property
    def likeliest(self) -> Array:
        """(size, 1): the likeliest shared normals, given the values."""
        return self.shared(np.zeros((self.space.size, 1))).normals

    def log_scenarios(self, segment: int, shared: Array) -> Array:
        """(cases, samples): about the log of each one's probability times the likelihood of the segment's values."""
        return _log_scenarios(self.cases[segment], shared)

    def log_likelihood(self, segments: list[int], shared: Array) -> Array:
        """For a search: about that of the values of these segments."""
        return _log_likelihood([self.cases[i] for i in segments], shared)

    def likeliest_case(self, segment: int) -> Case:
        return _likeliest(self.cases[segment], self.likeliest)

    @cached_property
    def looking_above(self) -> list[int]:
        """The segments whose values or scenarios depend on the shared normals."""
        return [i for i, cases in enumerate(self.cases) if any(case.block.looks_above for case in cases)]

    def log_weight(self, free: Array) -> Array:
        """For a search: about the weight of free shared normals, by all values."""
        shared = self.shared(free)
        return shared.steering + self.log_likelihood(self.looking_above, shared.normals)

    @cached_property
    def involved(self) -> Mask:
        """The free shared normals on which a weight or a statement depends."""
        size = self.space.size
        rows = [self.block.rows] if self.block.weighted else []
        rows += [case.block.rows[:, :size] for i in self.looking_above for case in self.cases[i]]
        for part in self.space.parts:
            points = np.unique(np.linspace(0, len(part.x) - 1, 40).astype(np.intp))
            needs = ((event, wanted) for event, wanted in part.evidence.needs() if part.claims)
            keys = {key for event, wanted in needs for key in part.keys(event, wanted)}
            rows += [part.scores.rows(key, points, size)[:, :size] for key in keys]
        found = np.zeros(size, dtype=bool)
        for each in rows:
            found |= np.abs(self.block.linear(each)[1]).max(axis=0, initial=0) > 1e-4
        return found


def _log_scenarios(cases: list[Case], shared: Array) -> Array:
    found: dict[Block, Array] = {}
    for block in dict.fromkeys(case.block for case in cases):
        above = shared if block.looks_above else shared[:, :1]
        found[block] = block.draw(np.zeros((block.terms.size, above.shape[1])), above).steering
    return floats([np.broadcast_to(case.log_prior + found[case.block], shared.shape[1]) for case in cases])


def _likeliest(cases: list[Case], shared: Array) -> Case:
    return cases[int(_log_scenarios(cases, shared)[:, 0].argmax())] if len(cases) > 1 else cases[0]


def _log_likelihood(segments: list[list[Case]], shared: Array) -> Array:
    """A segment whose likeliest draw misses a value may have others that meet it, so it says little."""
    terms = [log_sum(_log_scenarios(cases, shared)) for cases in segments]
    return floats(
        sum((np.where(each <= MISSED, each + 0.99 * -MISSED, each) for each in terms), np.zeros(shared.shape[1]))
    )


def conditioned_in_each_scenario(space: Space, listing: Listing) -> list[Conditioned]:
    """A scenario that cannot give the values is left out. If none can, that is an `InputError`."""
    refuse_impossible_statements(space.parts, levee_wide=True)
    refusals: list[InputError] = []
    found = []
    fits = _Fits()
    for scenario, log_prior in scenarios_of(listing.shared, {}):
        try:
            found += _Builder(space, listing, scenario, fits).conditioned(log_prior)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    return found


def conditioned_as_one(space: Space) -> Conditioned:
    """For populations, which sum over nothing: every input is sampled, and outskirts are widened to the whole."""
    found = conditioned_in_each_scenario(space, Listing.empty(space))[-1]
    cases = [[replace(each[-1], block=replace(each[-1].block, core=None))] for each in found.cases]
    return replace(found, block=replace(found.block, core=None), cases=cases)


def conditioned_plainly(space: Space) -> Conditioned:
    """For the methods that check the default: every input is sampled, and only exact values steer the draws."""
    cases = []
    for part in space.parts:
        block = plain_block(_own_terms(space, part, [], {}))
        cases.append([Case(part, 0.0, block, Shape.flat(part.scores.size))])
    hints = [case.block.message() for (case,) in cases if case.block.looks_above]
    block = plain_block(_shared_terms(space, [], {}), hints)
    return Conditioned(space, 0.0, block, Shape.flat(space.size), cases)


@dataclass
class _Fits:
    """Blocks, kept for the scenarios that make no difference to them."""

    own_fits: dict[object, BlockFit] = field(default_factory=dict)
    own: dict[object, list[tuple[Block, Shape]]] = field(default_factory=dict)
    shared: dict[object, tuple[list[tuple[Block, Shape]], Array]] = field(default_factory=dict)
    """Each with the shared normals about which the own blocks were fitted."""


class _Builder:
    def __init__(self, space: Space, listing: Listing, scenario: Scenario, fits: _Fits) -> None:
        self._space, self._listing, self._scenario, self._fits = space, listing, scenario, fits

    def conditioned(self, log_prior: float) -> list[Conditioned]:
        space, nothing = self._space, np.zeros(0)
        fit = BlockFit(_shared_terms(space, self._listing.shared, self._scenario), np.zeros((0, PROBES)))
        key = frozenset(self._relevant_to_values())
        if key in self._fits.shared:
            blocks, centre = self._fits.shared[key]
            return self._with_cases(blocks, centre, log_prior)
        block, shape = fit.fitted(nothing)
        probes = _probes(block)
        centre, below = probes[:, 0], None
        if space.size and any(part.evidence.readings for part in space.parts):
            # First tangents alone place the shared normals well enough that one pass is mostly all it takes.
            rough = [_likeliest(cases, centre[:, None]).block for cases in self._all_cases(centre, probes, rough=True)]
            hints = [each.message() for each in rough if each.looks_above]
            centre = _probes(fit.rough(nothing, hints))[:, 0]
        for _ in range(_MOST_PASSES):
            cases, fitted_at = self._all_cases(centre, probes), centre
            dependent = [each for each in cases if any(case.block.looks_above for case in each)]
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
        return self._with_cases(blocks, fitted_at, log_prior)

    def _with_cases(self, blocks: list[tuple[Block, Shape]], centre: Array, log_prior: float) -> list[Conditioned]:
        """The first shared block, and any outskirts of it."""
        probes = _probes(blocks[0][0])
        return [
            Conditioned(self._space, log_prior, *each, self._all_cases(centre, probes, in_outskirts=i > 0))
            for i, each in enumerate(blocks)
        ]

    def _relevant_to_values(self) -> Iterator[tuple[Switch, int]]:
        """The states of the shared scenario that make a difference to any block."""
        for part, own in zip(self._space.parts, self._listing.own, strict=True):
            keys = _keys_of_values(part, self._listing.shared, self._scenario)
            keys.update(key for switch in own for key in switch.causes)
            yield from ((switch, index) for switch, index in self._scenario.items() if switch.key in keys)

    def _all_cases(
        self, centre: Array, probes: Array, *, rough: bool = False, in_outskirts: bool = False
    ) -> list[list[Case]]:
        return [self._cases(i, centre, probes, rough, in_outskirts) for i in range(len(self._space.parts))]

    def _cases(self, segment: int, centre: Array, probes: Array, rough: bool, in_outskirts: bool) -> list[Case]:
        space, switches, fits = self._space, self._listing.own[segment], self._fits
        cases, refusals = [], []
        for scenario, log_prior in scenarios_of(switches, self._scenario):
            part, keys = (
                in_scenario(space.parts[segment], scenario),
                _keys_of_values(space.parts[segment], switches, scenario),
            )
            key = segment, in_outskirts, *((switch, index) for switch, index in scenario.items() if switch.key in keys)
            try:
                if part.scenario and not rough:
                    refuse_impossible_statements([part])
                if key not in fits.own_fits:
                    terms = _own_terms(space, part, switches, scenario)
                    fits.own_fits[key] = BlockFit(terms, probes, follows_above=not in_outskirts)
                fit = fits.own_fits[key]
                where = key, rough, centre[fit.looks_at].round(1).tobytes()
                if where not in fits.own and rough:
                    fits.own[where] = [(fit.rough(centre), Shape.flat(part.scores.size))]
                elif where not in fits.own:
                    fits.own[where] = split(*fit.fitted(centre), centre, None)
            except InputError as error:
                refusals.append(error)
            else:
                cases += [Case(part, log_prior, *each) for each in fits.own[where]]
        if not cases:
            raise refusals[0]
        return cases


def _probes(shared: Block) -> Array:
    """The likeliest shared normals, and others that are spread widely about them."""
    return shared.draw(wide_probes(shared.terms.size), np.zeros((0, PROBES))).normals


def _below(segments: list[list[Case]], centre: Array) -> Below:
    hints = [_likeliest(cases, centre[:, None]).block.message() for cases in segments]
    blocks = [list(dict.fromkeys(case.block for case in cases)) for cases in segments]
    rivals = max(map(len, blocks))
    others = [[each[min(j, len(each) - 1)].message() for each in blocks] for j in range(min(rivals, _MOST_RIVALS))]
    rows = np.unique(np.concatenate([block.rows[:, : len(centre)] for each in blocks for block in each]), axis=0)
    is_weighted = rivals > 1 or any(block.weighted for each in blocks for block in each)
    return Below(hints, rows, partial(_log_likelihood, segments), others if rivals > 1 else [], is_weighted)


def _keys_of_values(part: Part, switches: list[Switch], scenario: Scenario) -> set[Key]:
    """The scores that a segment's values, or the probabilities of these switches, make a block depend on."""
    keys = {key for reading in part.evidence.readings for key in part.keys(reading.event, (reading.node,))}
    for switch in switches:
        if not (switch.alone and is_certain(switch, scenario)):
            keys.update([switch.key, *switch.causes])
    return keys


def _shared_terms(space: Space, switches: list[Switch], scenario: Scenario) -> Terms:
    terms = Terms(0, space.size)
    for part in space.parts:
        if readings := [reading for reading in part.evidence.readings if is_shared(part, reading)]:
            terms.groups.extend(groups_of(in_scenario(part, scenario), readings, space.size, own=False))
    return _with_switches(terms, space, switches, scenario)


def _own_terms(space: Space, part: Part, switches: list[Switch], scenario: Scenario) -> Terms:
    unlisted = space.part_of(part.reach)
    readings = [reading for reading in part.evidence.readings if not is_shared(unlisted, reading)]
    terms = Terms(space.size, part.scores.size, groups_of(part, readings, space.size, own=True))
    return _with_switches(terms, space, switches, scenario)


def _with_switches(terms: Terms, space: Space, switches: list[Switch], scenario: Scenario) -> Terms:
    """With what is left of the scenario's probability beside the number that `scenarios_of` gives."""
    for switch in switches:
        part, index, width = in_scenario(switch.part, scenario), scenario[switch], terms.above + terms.size
        if switch.alone and is_certain(switch, scenario):
            continue
        keys = switch.causes if switch.alone else (switch.key,)
        rows = np.concatenate([part.scores.rows(key, slice(1), space.size)[:, :width] for key in keys])
        if switch.alone:
            terms.chances.append(Chance(switch, index, part, rows))
        else:
            low, high = switch.interval(at_medians(part.section(switch.event)), index)
            terms.intervals.append((rows[0], low.item(), high.item()))
    return terms
