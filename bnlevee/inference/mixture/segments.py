"""Drawing one segment, given the shared normals: a scenario, a shift within it, and the weight of both."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bnlevee.errors import Where
from bnlevee.inference.conditioning.block import MISSED
from bnlevee.inference.conditioning.conditioned import Case, Conditioned, Drawn
from bnlevee.inference.mixture.shifts import Shifts, evened
from bnlevee.network.evidence import Evidence
from bnlevee.network.space import Part
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.weights import log_sum, resampled

_AT_ONCE, _FEWEST_AT_ONCE = 2**17, 64
_ANY_SCENARIO = 0.03
"""The share of the plain draws that takes any scenario, where their probabilities are only estimated."""


@dataclass(frozen=True)
class SharedDraws:
    """(size, samples): as they were drawn, and after conditioning."""

    free: Array
    normals: Array

    def taken(self, samples: Indices) -> "SharedDraws":
        return SharedDraws(self.free[:, samples], self.normals[:, samples])


@dataclass(frozen=True)
class CaseDraws:
    """The draws that fell in one scenario, out of a table (plain and aimed, copies, samples)."""

    number: int
    part: Part
    places: Indices | slice
    """In the table, laid flat."""
    drawn: Drawn
    log_plain: Array
    """The logarithm of the scenario's probability times the standard normal density, over that of the plain draws."""
    log_both: Array
    """The same over the sum of the densities of the plain and the aimed draws (Veach and Guibas 1995)."""


@dataclass(eq=False)
class SegmentMixture:
    """Plain draws are aimed at the evidence, and aimed draws at failure given the evidence."""

    conditioned: Conditioned
    segment: int
    cases: list[Case]
    plain: Shifts
    log_levels: Array
    """For each scenario, about its probability times that of the evidence, at the likeliest shared normals."""
    aimed: Shifts | None = None
    forced: frozenset[Where] = field(default_factory=frozenset)
    """The levee-wide statements that are taken to hold in this segment."""

    @classmethod
    def of(
        cls, conditioned: Conditioned, segment: int, forced: frozenset[Where], *, statements: bool
    ) -> "SegmentMixture":
        """With draws about each peak of the values' posterior."""
        cases = [replace(case, part=_saying(case.part, forced, statements)) for case in conditioned.cases[segment]]
        peaks = [
            Shifts(
                np.zeros((len(c.shape.peaks), conditioned.space.size)),
                c.shape.peaks,
                log_peak_shares(c.shape.log_heights),
                np.full(len(c.shape.peaks), j),
            )
            for j, c in enumerate(cases)
        ]
        levels = conditioned.log_scenarios(segment, conditioned.likeliest)[:, 0]
        return cls(conditioned, segment, cases, Shifts.joined(peaks), levels, forced=forced)

    @property
    def has_statements(self) -> bool:
        return any(not statement.levee_wide for statement in self.cases[0].part.evidence.statements)

    @cached_property
    def is_noisy(self) -> bool:
        """Whether plain draws differ in weight for the same shared normals."""
        return self.has_statements or any(case.block.weighted for case in self.cases)

    @property
    def log_probabilities(self) -> Array:
        """Of the scenarios, given the evidence."""
        return floats(self.log_levels - log_sum(self.log_levels))

    @property
    def looks_above(self) -> bool:
        return any(case.block.looks_above for case in self.cases)

    @property
    def is_gaussian(self) -> bool:
        """Whether its hint to the shared block is all that its evidence says about that."""
        blocks = {case.block for case in self.cases}
        return not self.is_noisy and len(blocks) == 1 and not blocks.pop().terms.intervals

    def log_trends(self, shared: Array) -> Array:
        """(cases, samples): how much likelier each scenario makes the values here than at the shared peak."""
        if len(self.cases) == 1 or not self.looks_above:
            return np.zeros((len(self.cases), shared.shape[1]))
        here = self.conditioned.log_scenarios(self.segment, shared)
        return np.where(np.minimum(here, self._log_likeliest) > MISSED / 2, here - self._log_likeliest, 0)

    @cached_property
    def _log_likeliest(self) -> Array:
        return self.conditioned.log_scenarios(self.segment, self.conditioned.likeliest)

    def draws(
        self, shared: SharedDraws, copies: int, random: np.random.Generator, *, aimed: bool, exploring: float = 0.0
    ) -> Iterator[CaseDraws]:
        """`copies` plain draws for each of the shared ones and, with `aimed`, as many aimed ones. Those get the same
        noise. `exploring` is a further share of the plain draws that takes any scenario."""
        samples = shared.free.shape[1]
        mixtures = [(self.plain, self._log_plain_chances(shared, exploring))]
        if aimed:
            shifts = self.aimed or self.plain
            terms = shifts.log_terms(shared.free)
            mixtures.append((shifts, terms - log_sum(terms)))
        noise = random.standard_normal((self.plain.own.shape[1], copies * samples))
        chosen = [_choices(log_chances, copies, random) for _, log_chances in mixtures]
        free = np.hstack([noise + shifts.own[each].T for (shifts, _), each in zip(mixtures, chosen, strict=True)])
        scenarios = np.concatenate([shifts.cases[each] for (shifts, _), each in zip(mixtures, chosen, strict=True)])
        of_sample = np.arange(len(scenarios)) % samples
        for number, places in self._in_pieces(scenarios):
            case = self.cases[number]
            own, above = free[:, places], of_sample[places]
            log_densities = [
                shifts.log_own_density(number, log_chances[shifts.members(number)][:, above], own)
                for shifts, log_chances in mixtures
            ]
            log_plain, log_both = case.log_prior - log_densities[0], case.log_prior - np.logaddexp.reduce(log_densities)
            yield CaseDraws(number, case.part, places, case.draw(own, shared.normals[:, above]), log_plain, log_both)

    def _in_pieces(self, scenarios: Indices) -> Iterator[tuple[int, Indices | slice]]:
        """The draws of each scenario, so few at a time that their values at all sections stay small."""
        most = max(_AT_ONCE // len(self.cases[0].part.x), _FEWEST_AT_ONCE)
        if len(self.cases) == 1:
            yield from ((0, slice(i, min(i + most, len(scenarios)))) for i in range(0, len(scenarios), most))
            return
        for number in np.unique(scenarios).tolist():
            places = np.flatnonzero(scenarios == number)
            yield from ((number, places[i : i + most]) for i in range(0, len(places), most))

    def _log_plain_chances(self, shared: SharedDraws, exploring: float) -> Array:
        """(components, samples)"""
        terms = self.plain.log_terms(shared.free)
        if len(self.cases) == 1:
            return terms - log_sum(terms)
        log_scenarios = self.log_levels[:, None] + self.log_trends(shared.normals)
        log_scenarios -= log_sum(log_scenarios)
        if any_scenario := exploring + (_ANY_SCENARIO if self.is_noisy else 0):
            log_scenarios = np.log((1 - any_scenario) * np.exp(log_scenarios) + any_scenario / len(self.cases))
        for number, log_scenario in enumerate(log_scenarios):
            members = self.plain.members(number)
            terms[members] += log_scenario - log_sum(terms[members])
        return terms


def _choices(log_chances: Array, copies: int, random: np.random.Generator) -> Indices:
    """A component for each copy of each sample, laid flat. The copies share them out evenly."""
    if len(log_chances) == 1:
        return np.zeros(copies * log_chances.shape[1], dtype=np.intp)
    return resampled(log_chances.T, copies, random).T.ravel()


def log_peak_shares(log_heights: Array) -> Array:
    return floats(np.log(evened(log_heights)))


def _saying(part: Part, forced: frozenset[Where], statements: bool) -> Part:
    if statements and not forced:
        return part
    said = [replace(each, levee_wide=False) if each.path in forced else each for each in part.evidence.statements]
    return replace(part, evidence=Evidence(part.evidence.readings, said if statements else []))
