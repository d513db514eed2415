"""The values that were seen in one reach, in groups that are evaluated together, and what kind of evidence each is."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.cross_section import CrossSection, Input
from bnlevee.model.kinds import is_discrete
from bnlevee.model.state import State
from bnlevee.network.evidence import Reading
from bnlevee.network.latent import Key
from bnlevee.network.space import Part
from bnlevee.probability.arrays import Array, Indices, floats
from bnlevee.probability.distributions import Distribution, median_between

FARTHEST = 30.0
"""A value with a larger score than this counts as impossible."""


class Kind(Enum):
    SCORE = auto()
    """An exact value that fixes a score: a linear constraint on the normals."""
    TIED = auto()
    """An exact value whose score depends on uncertain parameters: a curved constraint."""
    ATOM = auto()
    """An exact value with a probability of its own: an interval of scores, or a discrete formula."""
    NOISY = auto()
    """A value with an error: a weight."""


@dataclass(frozen=True, eq=False)
class Group:
    """Readings of one node in one event. Arrays have a row for each."""

    part: Part
    node: str
    event: str | None
    kind: Kind
    readings: list[Reading]

    @cached_property
    def points(self) -> Indices:
        return self.part.index(floats([reading.x for reading in self.readings]))

    @cached_property
    def values(self) -> Array:
        return floats([[reading.value] for reading in self.readings])

    @cached_property
    def errors(self) -> Array:
        return floats([[reading.error] for reading in self.readings])

    @property
    def section(self) -> CrossSection:
        return self.part.levee.section_in(self.event, self.part.reach)

    @cached_property
    def keys(self) -> list[Key]:
        """The scores that the node is computed from. An input's own comes last."""
        return list(self.part.keys(self.event, (self.node,)))

    def rows(self, shared_size: int) -> Array:
        """(readings, keys, shared and own normals)"""
        return np.stack([self.part.scores.rows(key, self.points, shared_size) for key in self.keys], axis=1)

    def drawn(self, shared: Array, own: Array) -> State:
        return self.part.drawn(shared, own, self.points)(self.event)

    def state(self, scores: Array) -> State:
        """For scores (readings, keys, samples)."""
        return self.part.states(self.part.x[self.points], lambda key: scores[:, self.keys.index(key)])(self.event)

    def distribution(self, state: State) -> Distribution:
        definition = self.section.definitions[self.node]
        assert isinstance(definition, Input)
        return state.distribution(definition)

    def needed_scores(self, state: State) -> Array:
        """The scores that give the values. For an atom it is the median of those that do."""
        distribution = self.distribution(state)
        low, high = distribution.score_below(self.values), distribution.score(self.values)
        return np.where(high > low, median_between(low, high), high)

    def misses(self, state: State) -> Array:
        """For atoms: 0 where the value is met, and else how far off it is."""
        if not isinstance(self.section.definitions[self.node], Input):
            apart = np.abs(state.value(self.node) - self.values)
            return np.where(apart <= 1e-9 * np.abs(self.values), 0, np.log1p(apart / (1e-9 + np.abs(self.values))))
        distribution, score = self.distribution(state), state.scores(self.node)
        low, high = distribution.score_below(self.values), distribution.score(self.values)
        return np.where(high == low, FARTHEST, np.clip(np.maximum(low - score, score - high), 0, FARTHEST))

    def refusal(self, row: int, reason: str) -> InputError:
        reading = self.readings[row]
        claim = f"{self.node} cannot have been {reading.value:g}"
        return self.part.levee.origin.error(reading.path, f"{claim} in {reading.observation}{reason}")


def groups_of(part: Part) -> list[Group]:
    """What is the same in every event is grouped over the events. An exact value that is repeated counts once."""
    alike: dict[tuple[str, str | None], dict[object, Reading]] = defaultdict(dict)
    for reading in part.evidence.readings:
        event = reading.event if reading.node in part.stale(reading.event) else None
        along = any(len(term.basis) > 1 for key in part.keys(event, (reading.node,)) for term in part.scores.terms[key])
        same = reading if reading.error else (reading.x if along else None, reading.value)
        alike[reading.node, event].setdefault(same, reading)
    groups = []
    for (node, event), readings in alike.items():
        whole, kinds = Group(part, node, event, Kind.NOISY, list(readings.values())), defaultdict(list)
        for reading, kind in zip(whole.readings, _kinds(whole), strict=True):
            kinds[kind].append(reading)
        groups += [Group(part, node, event, kind, members) for kind, members in kinds.items()]
    return groups


def _kinds(group: Group) -> Iterator[Kind]:
    definition = group.section.definitions[group.node]
    if not isinstance(definition, Input) or group.errors.all():
        yield from (Kind.NOISY if reading.error else Kind.ATOM for reading in group.readings)
        return
    uncertain = len(group.keys) > 1
    probes = 2 * np.random.default_rng(0).normal(size=(1, len(group.keys), 256 if uncertain else 1))
    state = group.state(probes)
    distribution = group.distribution(state)
    atoms = np.asarray((distribution.score(group.values) > distribution.score_below(group.values)).any(axis=1))
    needed = group.needed_scores(state)
    scale = np.abs(distribution.value(floats(1)) - distribution.value(floats(-1))) + 1e-3 * np.abs(group.values)
    reached = (np.abs(needed) < FARTHEST) & (np.abs(distribution.value(needed) - group.values) <= 1e-4 * scale)
    for row, reading in enumerate(group.readings):
        if reading.error:
            yield Kind.NOISY
        elif uncertain and _atoms_move(group.section, definition):
            raise group.refusal(
                row, ": it may have lain on a bound that is itself uncertain; give the value an `error`"
            )
        elif uncertain:
            yield Kind.ATOM if atoms[row] or definition.marginal.states else Kind.TIED
        elif not reached[row].all() or (definition.marginal.states and not atoms[row]):
            raise group.refusal(row, _range_of(definition, distribution, row))
        else:
            yield Kind.ATOM if atoms[row] and (definition.parents or not definition.alone) else Kind.SCORE


def _atoms_move(section: CrossSection, definition: Input) -> bool:
    """Whether a value with a probability of its own lies at a place that varies continuously."""
    bounds = [tree for key, tree in definition.parameters.items() if "clip." in key or key.endswith("threshold")]
    return definition.marginal.has_atoms and not all(is_discrete(section, tree) for tree in bounds)


def _range_of(definition: Input, distribution: Distribution, row: int) -> str:
    table = np.atleast_2d(distribution.value(np.linspace(-5, 5, 201)))
    values = np.unique(table[min(row, len(table) - 1)])
    if definition.marginal.states:
        return f": it takes the values {', '.join(f'{value:g}' for value in values[:20])}; write one of those"
    return (
        f": its distribution has no such value, and lies all but wholly between {values[0]:.4g} and {values[-1]:.4g}; "
        "check the value, its unit and the distribution"
    )
