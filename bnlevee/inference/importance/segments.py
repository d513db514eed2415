"""Drawing one segment, given the shared normals: a scenario, a shift within it, and the weight of both."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bnlevee.errors import Where
from bnlevee.inference.conditioning.block import MISSED
from bnlevee.inference.conditioning.conditioned import Conditioned, Drawn, SegmentScenario
from bnlevee.inference.importance.narrowing import Narrowing
from bnlevee.inference.importance.shifts import Shifts, evened
from bnlevee.model.resolved.state import columns
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Evidence
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.strata import stratified_shares
from bnlevee.probability.weights import log_sum, resampled

_AT_ONCE, _FEWEST_AT_ONCE = 2**17, 64
"""Values of a node at all sections that fit in the cache, and the fewest draws that are worth a pass."""
_ANY_SCENARIO = 0.03
"""The share of the plain draws that takes any scenario, where their probabilities are only estimated."""


@dataclass(frozen=True)
class SharedDraws:
    """(size, samples): as they were drawn, and after conditioning."""

    free: Array
    normals: Array
    group: int = 1
    """The samples are stratified in groups of this size."""

    def taken(self, samples: Indices) -> "SharedDraws":
        return SharedDraws(self.free[:, samples], self.normals[:, samples])


@dataclass(frozen=True)
class ScenarioDraws:
    """The draws that fell in one scenario, out of a table (plain and aimed, copies, samples)."""

    number: int
    segment: DiscretisedSegment
    places: Indices | slice
    """In the table, laid flat."""
    free: Array
    """The own normals, before they are conditioned."""
    drawn: Drawn
    log_plain: Array
    """The logarithm of the scenario's probability times the standard normal density, over that of the plain draws."""
    log_both: Array
    """The same over the sum of the densities of the plain and the aimed draws (Veach and Guibas 1995)."""
    log_of_aims: Array | None = None
    """(aims in this scenario, draws or 1): the chance of each, given the shared normals."""


@dataclass(eq=False)
class SegmentMixture:
    """Plain draws are aimed at the evidence, and aimed draws at failure given the evidence."""

    conditioned: Conditioned
    segment_index: int
    scenarios: list[SegmentScenario]
    plain: Shifts
    log_levels: Array
    """For each scenario, about its probability times that of the evidence, at the likeliest shared normals."""
    aimed: Shifts | None = None
    narrowing: Narrowing | None = None
    forced: frozenset[Where] = field(default_factory=frozenset)
    """The levee-wide statements that are taken to hold in this segment."""

    @classmethod
    def of(
        cls, conditioned: Conditioned, segment_index: int, forced: frozenset[Where], *, statements: bool
    ) -> "SegmentMixture":
        """With draws about each peak of the values' posterior."""
        scenarios = [
            replace(scenario, segment=_saying(scenario.segment, forced, statements))
            for scenario in conditioned.scenarios[segment_index]
        ]
        peaks = []
        for number, shape in enumerate(scenario.shape for scenario in scenarios):
            unshifted, numbers = np.zeros((len(shape.peaks), conditioned.space.size)), np.full(len(shape.peaks), number)
            peaks.append(Shifts(unshifted, shape.peaks, log_peak_shares(shape.log_heights), numbers))
        levels = conditioned.log_scenarios(segment_index, conditioned.likeliest)[:, 0]
        return cls(conditioned, segment_index, scenarios, Shifts.joined(peaks), levels, forced=forced)

    @property
    def has_statements(self) -> bool:
        return any(not statement.levee_wide for statement in self.scenarios[0].segment.evidence.statements)

    @cached_property
    def is_noisy(self) -> bool:
        """Whether plain draws differ in weight for the same shared normals."""
        return self.has_statements or any(scenario.block.weighted for scenario in self.scenarios)

    @property
    def log_probabilities(self) -> Array:
        """Of the scenarios, given the evidence."""
        return floats(self.log_levels - log_sum(self.log_levels))

    @property
    def looks_above(self) -> bool:
        return any(scenario.block.looks_above for scenario in self.scenarios)

    @property
    def is_gaussian(self) -> bool:
        """Whether its hint to the shared block is all that its evidence says about that."""
        blocks = {scenario.block for scenario in self.scenarios}
        return not self.is_noisy and len(blocks) == 1 and not blocks.pop().terms.intervals

    def log_trends(self, shared: Array) -> Array:
        """(scenarios, samples): how much likelier each scenario makes the values here than at the shared peak."""
        if len(self.scenarios) == 1 or not self.looks_above:
            return np.zeros((len(self.scenarios), shared.shape[1]))
        here = self.conditioned.log_scenarios(self.segment_index, shared)
        return np.where(np.minimum(here, self._log_likeliest) > MISSED / 2, here - self._log_likeliest, 0)

    @cached_property
    def _log_likeliest(self) -> Array:
        return self.conditioned.log_scenarios(self.segment_index, self.conditioned.likeliest)

    def draws(
        self, shared: SharedDraws, copies: int, random: np.random.Generator, *, aimed: bool, exploring: float = 0.0
    ) -> Iterator[ScenarioDraws]:
        """`copies` plain draws for each of the shared ones and, with `aimed`, as many aimed ones. Those get the same
        noise. `exploring` is a further share of the plain draws that takes any scenario."""
        samples, aims = shared.free.shape[1], self.aimed or self.plain
        noise = random.standard_normal((self.plain.own.shape[1], copies * samples))
        free = np.empty((len(noise), 2 if aimed else 1, copies * samples))
        log_of_plain = self._log_plain_chances(shared, exploring)
        chosen = _choices(log_of_plain, copies, samples, random)
        scenarios = self.plain.scenarios[chosen]
        if aimed:
            log_of_aims = aims.log_chances(shared.free)
            aimed_at = _choices(log_of_aims, copies, samples, random)
            self._aim(noise, aimed_at, copies, shared.group, random, out=free[:, 1])
            scenarios = np.concatenate([scenarios, aims.scenarios[aimed_at]])
        np.add(noise, self.plain.own_columns(chosen), out=free[:, 0])
        free, of_sample = free.reshape(len(noise), len(scenarios)), np.arange(len(scenarios)) % samples
        for number, places in self._in_pieces(scenarios):
            scenario, own, above = self.scenarios[number], free[:, places], of_sample[places]
            log_chances = columns(log_of_plain[self.plain.members(number)], above)
            log_plain = log_both = self.plain.log_own_density(number, log_chances, own)
            log_aims = columns(log_of_aims[aims.members(number)], above) if aimed else None
            if log_aims is not None:
                log_both = np.logaddexp(log_plain, aims.log_own_density(number, log_aims, own, self.narrowing))
            drawn, log_prior = scenario.draw(own, shared.normals[:, above]), scenario.log_prior
            yield ScenarioDraws(
                number, scenario.segment, places, own, drawn, log_prior - log_plain, log_prior - log_both, log_aims
            )

    def _aim(
        self, noise: Array, chosen: Indices, copies: int, group: int, random: np.random.Generator, *, out: Array
    ) -> None:
        """Shifts the `noise` by the `chosen` aims. It first stratifies it along those, in place. All copies in a group
        of samples share out the strata."""
        aims = self.aimed or self.plain
        directions, moves = aims.directions.take(chosen, axis=1), aims.lengths[chosen]
        if group > 1 or self.narrowing:
            shares = stratified_shares(1 + bool(self.narrowing), len(chosen), group * copies, random)
            shares = shares.reshape(len(shares), -1, copies).transpose(0, 2, 1).reshape(len(shares), -1)
            scores = ndtri(shares[0])
            noise += directions * (scores - np.einsum("dn,dn->n", directions, noise))
            if self.narrowing:
                moves = self.narrowing.moves(moves, scores, shares[1])
        directions *= moves
        np.add(noise, directions, out=out)

    def _in_pieces(self, scenarios: Indices) -> Iterator[tuple[int, Indices | slice]]:
        """The draws of each scenario, so few at a time that their values at all sections stay small."""
        most = max(_AT_ONCE // len(self.scenarios[0].segment.x), _FEWEST_AT_ONCE)
        if len(self.scenarios) == 1:
            yield from ((0, slice(i, min(i + most, len(scenarios)))) for i in range(0, len(scenarios), most))
            return
        for number in np.unique(scenarios).tolist():
            places = np.flatnonzero(scenarios == number)
            yield from ((number, places[i : i + most]) for i in range(0, len(places), most))

    def _log_plain_chances(self, shared: SharedDraws, exploring: float) -> Array:
        """(components, samples)"""
        if len(self.scenarios) == 1:
            return self.plain.log_chances(shared.free)
        terms = self.plain.log_terms(shared.free)
        log_scenarios = self.log_levels[:, None] + self.log_trends(shared.normals)
        log_scenarios -= log_sum(log_scenarios)
        if any_scenario := exploring + (_ANY_SCENARIO if self.is_noisy else 0):
            log_scenarios = np.log((1 - any_scenario) * np.exp(log_scenarios) + any_scenario / len(self.scenarios))
        for number, log_scenario in enumerate(log_scenarios):
            members = self.plain.members(number)
            terms[members] += log_scenario - log_sum(terms[members])
        return terms


def _choices(log_chances: Array, copies: int, samples: int, random: np.random.Generator) -> Indices:
    """A component for each copy of each sample, laid flat. The copies share them out evenly."""
    if len(log_chances) == 1:
        return np.zeros(copies * samples, dtype=np.intp)
    if log_chances.shape[1] < samples:
        ends = np.cumsum(np.exp(log_chances[:, 0]))
        shares = stratified_shares(1, samples * copies, copies, random).reshape(samples, copies).T.ravel()
        return np.asarray(np.searchsorted(ends[:-1], shares * ends[-1]))
    return resampled(log_chances.T, copies, random).T.ravel()


def log_peak_shares(log_heights: Array) -> Array:
    return floats(np.log(evened(log_heights)))


def _saying(segment: DiscretisedSegment, forced: frozenset[Where], statements: bool) -> DiscretisedSegment:
    if statements and not forced:
        return segment
    own = [replace(each, levee_wide=False) if each.path in forced else each for each in segment.evidence.statements]
    return replace(segment, evidence=Evidence(segment.evidence.readings, own if statements else []))
