"""What the observations changed, and how well they were foretold: all from one set of samples on each side."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnlevee.estimation.asking import Options
from bnlevee.estimation.jackknife import GroupedSamples, grouped_samples
from bnlevee.estimation.results import Result
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.columns import Column, columns_of
from bnlevee.network.compiler import Network, grids_of, levee_of
from bnlevee.network.grids import snapped
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.copula import ranks
from bnlevee.probability.distributions import tail
from bnlevee.questions.correlation import Coefficient, coefficient_of
from bnlevee.questions.describe import Summary, summary_of

QUANTILES = (0.05, 0.5, 0.95)
_MOST_SEGMENTS, _MOST_POINTS, _MOST_CHANGES, _MOST_INPUTS = 3, 4, 8, 30
_MOST_FIELDS, _PROFILE_POINTS, _MOST_READINGS, _MOST_PAIRS = 3, 1000, 3000, 10
_NODE_VALUES, _FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_NUMBERS = 1e8, 1500, 40_000, 1e7
"""There are as many samples as this many values of nodes allow, within these limits."""
_LEAST_CHANGE = 0.02
"""In prior standard deviations. A smaller one cannot be seen in the plot."""
_NOISE_IN_MARGINS = 3.5
"""The largest of many changes is picked, and the width of a skewed input is twice as noisy as its mean."""
_LEAST_DEPENDENCE = 0.03
_PLACES_OF_A_NODE = 2
"""Or one field would fill the list."""


@dataclass(frozen=True, kw_only=True)
class Change:
    node: str
    label: str
    prior: Summary
    posterior: Summary

    @property
    def size(self) -> float:
        """How far the mean and the spread moved, in prior standard deviations."""
        before, after = self.prior, self.posterior
        widths = [each.quantiles[0.95] - each.quantiles[0.05] for each in (before, after)]
        narrowed = 1 - (widths[1] / widths[0] if widths[0] else after.sd / before.sd)
        return math.hypot((after.mean - before.mean) / before.sd, narrowed)

    @property
    def noise(self) -> float:
        """The `size` that sampling alone could give."""
        margin = math.hypot(*(each.mean_ci95[1] - each.mean for each in (self.prior, self.posterior)))
        return _NOISE_IN_MARGINS * margin / self.prior.sd


@dataclass(frozen=True, kw_only=True)
class Foretold:
    """A measured value beside what the model expected before any observation."""

    observation: str
    column: Column
    value: float
    error: float
    expected: tuple[float, ...]
    """The `QUANTILES` of a measurement, with its error."""
    chance: float
    """Of a measurement at least this far out, on either side."""
    least_chance: float
    """The samples cannot tell a smaller one from this."""


@dataclass(frozen=True, kw_only=True)
class FieldProfile:
    node: str
    columns: list[Column]
    prior: Array
    posterior: Array
    """(`QUANTILES`, columns)"""


@dataclass(frozen=True, kw_only=True)
class Dependence:
    a: str
    b: str
    prior: Coefficient
    posterior: Coefficient


@dataclass(frozen=True, kw_only=True)
class Learnt:
    changes: list[Change]
    """The largest first."""
    foretold: list[Foretold]
    profiles: list[FieldProfile]
    dependences: list[Dependence]
    """Those that the observations changed most."""
    warnings: tuple[str, ...]


def learnt_from(network: Network, result: Result, options: Options) -> Learnt:
    levee, inputs = levee_of(network), _input_columns(network, result)
    readings, fields = dict(itertools.islice(_reading_columns(levee), _MOST_READINGS)), _field_columns(network)
    columns = list(dict.fromkeys([*inputs, *readings.values(), *(each for field in fields.values() for each in field)]))
    sections = sum(grid.sections for grid in grids_of(network).values())
    affordable = min(_NODE_VALUES / (sections * len(levee.section.definitions)), _MOST_NUMBERS / max(len(columns), 1))
    sides = grouped_samples(network, columns, int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES)), options)
    row = {column: i for i, column in enumerate(columns)}
    before, after = (np.hstack(side.groups) for side in sides)

    def band(samples: Array, field: list[Column]) -> Array:
        return floats(np.quantile(samples[[row[each] for each in field]], QUANTILES, axis=1))

    rows = {each: row[each] for each in inputs}
    return Learnt(
        changes=_changes(network, sides, rows),
        foretold=[_foretold(levee, name, each, before[row[each]]) for (name, _), each in readings.items()],
        profiles=[
            FieldProfile(node=name, columns=field, prior=band(before, field), posterior=band(after, field))
            for name, field in fields.items()
        ],
        dependences=_dependences(sides, rows),
        warnings=()
        if all(side.in_time for side in sides)
        else ("The time for this part ran out, so its figures are rougher than usual. A smaller --cov gives it more.",),
    )


def _input_columns(network: Network, result: Result) -> list[Column]:
    """The continuous inputs that last, in the segments whose probability changed most and where they were measured."""
    model, before, after = network.model, result.prior.segments, result.posterior.segments if result.posterior else {}
    segments = sorted(after, key=lambda name: -abs(after[name].pf - before[name].pf))[:_MOST_SEGMENTS]
    seen = [each.where for each in model.observations.values() if each.where]
    seen.sort(key=lambda where: where.segment not in segments)
    points = [f"{where.segment}{'' if where.at is None else f':{where.at!r}'}" for where in seen][:_MOST_POINTS]
    inputs = [
        n for n, node in model.nodes.items() if node.distribution and node.persistence and not node.distribution.states
    ]
    inputs = sorted(inputs, key=lambda name: -abs(result.prior.influence.get(name, 0)))[:_MOST_INPUTS]
    places = [f"@{place}" for place in dict.fromkeys([*points, *segments])] or [""]
    addresses = [name + place for name in inputs for place in places]
    return columns_of(addresses, levee_of(network), grids_of(network), middles=True) if addresses else []


def _reading_columns(levee: Levee) -> Iterator[tuple[tuple[str, str], Column]]:
    """By observation and node."""
    for name, observation in levee.model.observations.items():
        for node in observation.values:
            segment, at = levee.covered_by(observation)[0], observation.where.at if observation.where else None
            x = float(snapped(segment.length / 2 if at is None else at))
            inputs = segment.section.inputs((node,)).values()
            is_as_now = all(each.node.persistence == 1 for each in inputs)
            is_as_now &= levee.section_in(levee.event_of(name), segment) is segment.section
            yield (
                (name, node),
                Column(f"{name}: {node}", node, None if is_as_now else levee.event_of(name), segment.name, x),
            )


def _field_columns(network: Network) -> dict[str, list[Column]]:
    """For the lasting nodes that were measured at most places: some sections of each segment, and those places."""
    levee, graph = levee_of(network), network.cross_section
    sounded: dict[str, dict[str, set[float]]] = defaultdict(lambda: defaultdict(set))
    for (name, node), column in _reading_columns(levee):
        where, inputs = levee.model.observations[name].where, levee.segments[column.segment].section.inputs((node,))
        is_lasting = all(each.node.persistence for each in inputs.values())
        if where and where.at is not None and graph.nodes[node]["level"] == "section" and is_lasting:
            sounded[node][column.segment].add(column.x)
    length, found = sum(each.length for each in levee.segments.values()), {}
    for node in sorted(sounded, key=lambda each: -sum(map(len, sounded[each].values())))[:_MOST_FIELDS]:
        columns = []
        for name, grid in grids_of(network).items():
            count = min(max(round(_PROFILE_POINTS * grid.length / length), 2), len(grid.x))
            even = grid.x[np.linspace(0, len(grid.x) - 1, count).round().astype(int)]
            columns += [
                Column(f"{node} {name} {x}", node, None, name, x)
                for x in sorted({*even.tolist(), *sounded[node][name]})
            ]
        found[node] = columns
    return found


def _foretold(levee: Levee, name: str, column: Column, samples: Array) -> Foretold:
    observation = levee.model.observations[name]
    value, error = observation.values[column.name], observation.error.get(column.name, 0.0)
    if error:
        above, below = float(tail((value - samples) / error).mean()), float(tail((samples - value) / error).mean())
    else:
        above, below = float((samples >= value).mean()), float((samples <= value).mean())
    measured = samples + error * np.random.default_rng(0).standard_normal(len(samples))
    return Foretold(
        observation=name,
        column=column,
        value=value,
        error=error,
        expected=tuple(np.quantile(measured, QUANTILES).tolist()),
        chance=min(2 * min(above, below), 1),
        least_chance=6 / len(samples),
    )


def _changes(network: Network, sides: list[GroupedSamples], rows: dict[Column, int]) -> list[Change]:
    known, changes = sides[0].rounding, []
    for column, row in rows.items():
        prior, posterior = (
            summary_of(network, column, side, row, QUANTILES, known[row], after=side is not sides[0]) for side in sides
        )
        if 0 < prior.sd < math.inf:
            changes.append(Change(node=column.name, label=column.label, prior=prior, posterior=posterior))
    clear = sorted(
        (each for each in changes if each.size > max(each.noise, _LEAST_CHANGE)), key=lambda each: -each.size
    )
    kept = [
        each for i, each in enumerate(clear) if [other.node for other in clear[:i]].count(each.node) < _PLACES_OF_A_NODE
    ]
    return kept[:_MOST_CHANGES]


def _dependences(sides: list[GroupedSamples], rows: dict[Column, int]) -> list[Dependence]:
    """Of each two nodes, the places whose rank correlation changed most, if that is beyond the noise."""
    columns, places, known = list(rows), list(rows.values()), sides[0].rounding
    if len(columns) < 2:
        return []
    with np.errstate(all="ignore"):
        before, after = (np.corrcoef([ranks(each) for each in np.hstack(side.groups)[places]]) for side in sides)
    # What the observations only weakened, as between two places of one field, was not created by them.
    created = np.nan_to_num(np.abs(after) - np.abs(before))
    strongest: dict[frozenset[str], tuple[int, int]] = {}
    for i, j in sorted(itertools.combinations(range(len(columns)), 2), key=lambda pair: -created[pair]):
        if created[i, j] > _LEAST_DEPENDENCE:
            strongest.setdefault(frozenset((columns[i].name, columns[j].name)), (i, j))
    found = []
    for i, j in list(strongest.values())[:_MOST_PAIRS]:
        pair = [places[i], places[j]]
        prior, posterior = (coefficient_of([group[pair] for group in side.groups], known[pair]) for side in sides)
        # The strongest of many pairs was picked, so it must stand twice as far out as its interval asks.
        noise = 2 * math.hypot(*((each.ci95[1] - each.ci95[0]) / 2 for each in (prior, posterior)))
        if abs(posterior.value - prior.value) > noise:
            found.append(Dependence(a=columns[i].label, b=columns[j].label, prior=prior, posterior=posterior))
    return found
