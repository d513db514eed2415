"""A mixture of standard normals that are shifted, and the shares that its components get."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnlevee.inference.importance.narrowing import Narrowing, log_wide_density
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.strata import stratified_scores, stratified_shares
from bnlevee.probability.weights import log_sum, log_sums, resampled

_BLUNT_POWER, _BLUNT_SHARE = 0.2, 0.25
"""First-order chances can be far out, so a quarter of the draws follows only their fifth root."""
_NEAR = 0.5
"""In scores. An aim that is this far off makes the variance at most 1.3 times as large."""
_MOST_COMPARED = 2_000_000
"""Pairs of components at once."""
_MOST_STRATIFIED = 64
"""Of more shared normals than this, no single one matters enough for strata to pay."""


@dataclass(frozen=True)
class Shifts:
    """Each component shifts the free shared normals and a segment's own, in one of the segment's scenarios."""

    shared: Array
    """(components, shared normals)"""
    own: Array
    """(components, own normals)"""
    log_shares: Array
    scenarios: Indices

    @classmethod
    def of(cls, points: Array, shared_size: int, log_shares: Array, scenarios: Indices | int = 0) -> "Shifts":
        return cls(
            points[:, :shared_size], points[:, shared_size:], log_shares, np.broadcast_to(scenarios, len(points))
        )

    @classmethod
    def joined(cls, parts: Sequence["Shifts"]) -> "Shifts":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([each.shared for each in parts]),
            np.concatenate([each.own for each in parts]),
            np.concatenate([each.log_shares for each in parts]),
            np.concatenate([each.scenarios for each in parts]),
        )

    def points(self) -> Array:
        """(components, shared and own normals), as a new array."""
        return np.hstack([self.shared, self.own])

    def only(self, chosen: Mask | Indices) -> "Shifts":
        return Shifts(self.shared[chosen], self.own[chosen], self.log_shares[chosen], self.scenarios[chosen])

    def merged(self, sets: Indices) -> "Shifts":
        """A component that lies near one of an earlier set, in the same scenario, joins that. They become one at their
        centre of gravity, with the shares of all."""
        points, leaders = self.points(), np.arange(len(sets))
        for scenario in np.unique(self.scenarios):
            members = np.flatnonzero(self.scenarios == scenario)
            leaders[members] = members[_leaders(points[members], sets[members])]
        kept, groups = np.unique(leaders, return_inverse=True)
        weighted, order = proportional(self.log_shares, groups)[:, None] * points, np.argsort(groups, kind="stable")
        centres = np.add.reduceat(weighted[order], np.searchsorted(groups[order], np.arange(len(kept))))
        return Shifts.of(centres, self.shared.shape[1], log_sums(self.log_shares, groups), self.scenarios[kept])

    def unshifted_in(self, column: int | None) -> "Shifts":
        """The `column` is one of the shared normals if there are any, and else of the own."""
        if column is None:
            return self
        points = self.points()
        points[:, column] = 0
        return Shifts.of(points, self.shared.shape[1], self.log_shares, self.scenarios)

    def with_share(self, factor: float) -> "Shifts":
        return Shifts(self.shared, self.own, self.log_shares + np.log(factor), self.scenarios)

    def of_shared(self, share: float) -> "Shifts":
        """Only the shifts of the shared normals, with this share in all."""
        log_shares = self.log_shares - log_sum(self.log_shares) + np.log(share)
        return Shifts(self.shared, np.zeros((len(log_shares), 0)), log_shares, np.zeros(len(log_shares), np.intp))

    def log_terms(self, shared: Array) -> Array:
        """(components, samples): what each adds to the density of these free shared normals, over their standard
        normal density. For a shift a that is its share times exp(a . x - a . a / 2)."""
        return floats(self._log_factors + self.shared @ shared)

    def draw_shared(self, samples: int, random: np.random.Generator, group: int = 1) -> tuple[Array, Array]:
        """Free shared normals, stratified in groups of this size, and the logarithms of their weights."""
        size = self.shared.shape[1]
        is_stratified = group > 1 and size <= _MOST_STRATIFIED
        noise = (
            stratified_scores(size, samples, group, random)
            if is_stratified
            else random.standard_normal((size, samples))
        )
        if not self.shared.any():
            return noise, np.zeros(samples)
        if is_stratified:
            ends = np.cumsum(proportional(self.log_shares))
            chosen = np.searchsorted(ends[:-1], stratified_shares(1, samples, group, random)[0] * ends[-1])
        else:
            chosen = resampled(self.log_shares, samples, random)
        free = noise + self.shared[chosen].T
        return free, log_sum(self.log_shares) - log_sum(self.log_terms(free))

    def log_chances(self, shared: Array) -> Array:
        """(components, samples or 1): of each, given these free shared normals."""
        terms = self.log_terms(shared) if self.shared.any() else self.log_shares[:, None]
        return terms - log_sum(terms)

    def log_own_density(
        self, scenario_index: int, log_chances: Array, own: Array, narrowing: Narrowing | None = None
    ) -> Array:
        """Of being in this scenario with these free own normals, over their standard normal density. `log_chances`
        (components of that scenario, samples) are given the shared normals."""
        members = self.members(scenario_index)
        if not self._half_squares[members].any():
            return np.broadcast_to(log_sum(log_chances), own.shape[1])
        if narrowing:
            return floats(self.log_narrowed_densities(scenario_index, log_chances, own, [narrowing])[0])
        terms = self.own[members] @ own
        terms += log_chances - self._half_squares[members]
        return log_sum(terms)

    def log_narrowed_densities(
        self, scenario_index: int, log_chances: Array, own: Array, narrowings: Sequence[Narrowing]
    ) -> Array:
        """(narrowings, samples): the `log_own_density` with each."""
        members = self.members(scenario_index)
        along, lengths = self.directions[:, members].T @ own, self.lengths[members, None]
        wide = log_wide_density(lengths, along, log_chances)
        return np.logaddexp(wide, [each.log_density(lengths, along, log_chances) for each in narrowings])

    def own_columns(self, components: Indices) -> Array:
        """(own normals, components or 1)"""
        return self.own.T if len(self.own) == 1 else self.own.T.take(components, axis=1)

    def members(self, scenario_index: int) -> slice:
        """The components are in the order of their scenarios."""
        return slice(*np.searchsorted(self.scenarios, [scenario_index, scenario_index + 1]).tolist())

    @cached_property
    def directions(self) -> Array:
        """(own normals, components): of their shifts. It is zero where there is none."""
        return np.ascontiguousarray(self.own.T / np.where(self.lengths > 0, self.lengths, np.inf))

    @cached_property
    def lengths(self) -> Array:
        """Of the shifts of the own normals."""
        return floats(np.sqrt(2 * self._half_squares[:, 0]))

    @cached_property
    def _half_squares(self) -> Array:
        return floats(np.einsum("cn,cn->c", self.own, self.own)[:, None] / 2)

    @cached_property
    def _log_factors(self) -> Array:
        return floats(self.log_shares - (self.shared**2).sum(axis=1) / 2)[:, None]


def _leaders(points: Array, sets: Indices) -> Indices:
    """For each point: the number of the nearest that leads in an earlier set, if that is near. Else it leads itself."""
    found, squares = np.arange(len(points)), (points**2).sum(axis=1)
    leading = np.flatnonzero(sets == sets.min())
    for number in np.unique(sets)[1:]:
        members = np.flatnonzero(sets == number)
        for some in np.array_split(members, 1 + len(members) * len(leading) // _MOST_COMPARED):
            apart = squares[some, None] + squares[leading] - 2 * points[some] @ points[leading].T
            found[some] = np.where(apart.min(axis=1) < _NEAR**2, leading[apart.argmin(axis=1)], some)
        leading = np.concatenate([leading, members[found[members] == members]])
    return found


def proportional(log_chances: Array, groups: Indices | None = None) -> Array:
    """Shares that follow the chances, within each of the `groups`. They are even where there is no chance at all."""
    groups = np.zeros(len(log_chances), dtype=np.intp) if groups is None else groups
    totals = log_sums(log_chances, groups)[groups]
    has_chance = np.isfinite(totals)
    return np.where(has_chance, np.exp(log_chances - np.where(has_chance, totals, 0)), 1 / np.bincount(groups)[groups])


def evened(log_chances: Array, groups: Indices | None = None) -> Array:
    """Shares that mostly follow the chances, and give the unlikely a part too."""
    blunt = proportional(_BLUNT_POWER * log_chances, groups)
    return (1 - _BLUNT_SHARE) * proportional(log_chances, groups) + _BLUNT_SHARE * blunt
