"""The values that were seen in one segment, in groups that are evaluated together, and the kind of evidence each is."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from bnlevee.errors import InputError
from bnlevee.model.resolved.cross_section import CrossSection, Input
from bnlevee.model.resolved.kinds import is_discrete
from bnlevee.model.resolved.state import State
from bnlevee.network.discretised import DiscretisedSegment
from bnlevee.network.evidence import Reading
from bnlevee.probability.arrays import Array, Indices, Mask, floats
from bnlevee.probability.distributions import Distribution, median_between

FARTHEST = 30.0
"""A value with a larger score than this counts as impossible."""
_SAME_VALUE = 1e-9
"""The relative difference that rounding leaves between a computed value and the one that was seen."""
_REACHED = 1e-4
"""A score gives a value if its quantile is within this share of the distribution's spread from it."""


class ReadingKind(Enum):
    SCORE = auto()
    """An exact value that fixes a score: a linear constraint on the normals."""
    TIED = auto()
    """An exact value whose score depends on uncertain parameters: a curved constraint."""
    INTERVAL = auto()
    """An exact value with a probability of its own, which confines a score between known ends."""
    MATCH = auto()
    """Any other such value, such as that of a discrete formula. A draw has it, or misses it."""
    NOISY = auto()
    """A value with an error."""


@dataclass(frozen=True, eq=False)
class ReadingGroup:
    """Readings of one node, at any places and in any events that have the same cross section."""

    segment: DiscretisedSegment
    node: str
    section: CrossSection
    kind: ReadingKind
    readings: list[Reading]
    rows: Array
    """(readings, inputs, normals): the scores that each is computed from. An input's own score comes last."""

    @cached_property
    def inputs(self) -> list[str]:
        return list(self.section.inputs((self.node,)))

    @cached_property
    def x(self) -> Array:
        return floats([reading.x for reading in self.readings])

    @cached_property
    def values(self) -> Array:
        return floats([[reading.value] for reading in self.readings])

    @cached_property
    def errors(self) -> Array:
        return floats([[reading.error] for reading in self.readings])

    @cached_property
    def _used(self) -> tuple[Indices, Array]:
        flat = np.concatenate(list(self.rows))
        columns = np.flatnonzero(flat.any(axis=0))
        return columns, flat[:, columns]

    def only(self, chosen: Mask) -> "ReadingGroup":
        kept = [reading for reading, keep in zip(self.readings, chosen, strict=True) if keep]
        return replace(self, readings=kept, rows=self.rows[chosen])

    def scores(self, normals: Array) -> Array:
        """(readings, inputs, samples)"""
        columns, rows = self._used
        return (rows @ normals[columns]).reshape(*self.rows.shape[:2], normals.shape[1])

    def state(self, scores: Array) -> State:
        return State(self.section, self.x, lambda name: scores[:, self.inputs.index(name)])

    def is_own_score(self, index: int) -> bool:
        return self.inputs[index] == self.node

    def distribution(self, state: State) -> Distribution:
        definition = self.section.definitions[self.node]
        assert isinstance(definition, Input)
        return state.distribution(definition)

    def along(self, state: State, index: int) -> Callable[[Array], Array]:
        """The node's value as a function of the score of one input, with the others as in this state."""
        if self.is_own_score(index):
            return self.distribution(state).value
        name = self.inputs[index]
        definition, stale = self.section.definitions[name], self._downstream[name]
        assert isinstance(definition, Input)
        distribution = state.distribution(definition)

        def value(score: Array) -> Array:
            return state.varied(stale, given={name: distribution.value(score)}).value(self.node)

        return value

    @cached_property
    def _downstream(self) -> dict[str, set[str]]:
        ancestry = self.section.ancestry((self.node,))
        return {name: {each for each in ancestry if name in self.section.ancestry((each,))} for name in self.inputs}

    def residuals(self, scores: Array) -> Array:
        """(readings, samples): how far each is from its value. A noisy one is in errors, an exact one in scores."""
        state = self.state(scores)
        if self.kind == ReadingKind.NOISY:
            return floats(np.broadcast_to((state.value(self.node) - self.values) / self.errors, scores[:, 0].shape))
        return scores[:, -1] - self.needed_scores(state)

    def interval(self, state: State) -> tuple[Array, Array]:
        distribution = self.distribution(state)
        return distribution.score_below(self.values), distribution.score(self.values)

    def needed_scores(self, state: State) -> Array:
        """The scores that give the values. Where a whole interval does, it is the median of that."""
        low, high = self.interval(state)
        return np.where(high > low, median_between(low, high), high)

    def misses(self, state: State) -> Array:
        """For values with a probability of their own: 0 where the value is met, and else how far off it is."""
        if not isinstance(self.section.definitions[self.node], Input):
            apart = np.abs(state.value(self.node) - self.values)
            return np.where(
                apart <= _SAME_VALUE * np.abs(self.values), 0, np.log1p(apart / (1e-9 + np.abs(self.values)))
            )
        (low, high), score = self.interval(state), state.scores(self.node)
        return np.where(high == low, FARTHEST, np.clip(np.maximum(low - score, score - high), 0, FARTHEST))

    def refusal(self, row: int, reason: str) -> InputError:
        reading = self.readings[row]
        claim = f"{self.node} cannot have been {reading.value:g}"
        return self.segment.levee.origin.error(reading.path, f"{claim} in {reading.observation}{reason}")


def is_shared(segment: DiscretisedSegment, reading: Reading) -> bool:
    """Whether a value is computed from the shared normals alone."""
    return all(
        term.shared for key in segment.keys(reading.event, (reading.node,)) for term in segment.scores.terms[key]
    )


def groups_of(
    segment: DiscretisedSegment, readings: Sequence[Reading], shared_size: int, *, own: bool
) -> list[ReadingGroup]:
    """Their rows span the shared normals and, with `own`, the segment's too. A repeated exact value counts once."""
    width = shared_size + segment.scores.size if own else shared_size
    alike: dict[tuple[str, CrossSection], dict[object, tuple[Reading, Array]]] = defaultdict(dict)
    for reading in readings:
        event = reading.event if reading.node in segment.stale(reading.event) else None
        point, keys = segment.index(floats([reading.x])), list(segment.keys(event, (reading.node,)))
        rows = floats([segment.scores.rows(key, point, shared_size)[0, :width] for key in keys]).reshape(
            len(keys), width
        )
        same = reading if reading.error else (rows.tobytes(), reading.value)
        alike[reading.node, segment.section(event)].setdefault(same, (reading, rows))
    groups = []
    for (node, section), members in alike.items():
        kept, rows = [each for each, _ in members.values()], np.stack([each for _, each in members.values()])
        whole = ReadingGroup(segment, node, section, ReadingKind.NOISY, kept, rows)
        kinds = list(_kinds(whole))
        for kind in dict.fromkeys(kinds):
            groups.append(replace(whole.only(np.array([each == kind for each in kinds])), kind=kind))
    return groups


def _kinds(group: ReadingGroup) -> Iterator[ReadingKind]:
    definition = group.section.definitions[group.node]
    if not group.inputs:
        misses = (group.misses(group.state(np.zeros((1, 0, 1)))) > 0) & (group.errors == 0)
        if misses.any():
            raise group.refusal(int(misses.argmax()), ": no scenario gives this value, together with the other values")
    if not isinstance(definition, Input) or group.errors.all():
        yield from (ReadingKind.NOISY if reading.error else ReadingKind.MATCH for reading in group.readings)
        return
    uncertain = len(group.inputs) > 1
    probes = 2 * np.random.default_rng(0).normal(size=(1, len(group.inputs), 256 if uncertain else 1))
    state = group.state(probes)
    distribution = group.distribution(state)
    atoms = np.asarray((distribution.score(group.values) > distribution.score_below(group.values)).any(axis=1))
    needed = group.needed_scores(state)
    scale = np.abs(distribution.value(floats(1)) - distribution.value(floats(-1))) + 1e-3 * np.abs(group.values)
    reached = (np.abs(needed) < FARTHEST) & (np.abs(distribution.value(needed) - group.values) <= _REACHED * scale)
    for row, reading in enumerate(group.readings):
        if reading.error:
            yield ReadingKind.NOISY
        elif uncertain and _atoms_move(group.section, definition):
            raise group.refusal(
                row, ": it may have lain on a bound that is itself uncertain; give the value an `error`"
            )
        elif uncertain:
            yield ReadingKind.MATCH if atoms[row] or definition.marginal.states else ReadingKind.TIED
        elif not reached[row].all() or (definition.marginal.states and not atoms[row]):
            raise group.refusal(row, _range_of(definition, distribution, row))
        else:
            yield ReadingKind.INTERVAL if atoms[row] else ReadingKind.SCORE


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
