"""What was learnt: the distribution of a node, before and after the observations."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaincinv

from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError, listing
from bnlevee.estimation.accuracy import FEWEST_HITS
from bnlevee.estimation.asking import Options
from bnlevee.estimation.jackknife import GroupedSamples, grouped_samples, jackknifed
from bnlevee.estimation.node_samples import check_count
from bnlevee.estimation.rare_scenarios import hides_spread
from bnlevee.estimation.results import ScenarioEstimate
from bnlevee.inference.discrete_values import MOST_VALUES, value_label
from bnlevee.model.declared import Model
from bnlevee.model.formulas.expression import Name
from bnlevee.model.resolved.cross_section import CrossSection, Input
from bnlevee.model.resolved.kinds import is_discrete
from bnlevee.network.columns import Column, columns_of
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.probability.arrays import Array, floats

_UNBOUNDED = (-math.inf, math.inf)
_MOST_NAMED = 5
_OUTER, _BINS, _ROUNDING = 0.002, 60, 1e-12
_BEYOND_QUANTILE = 10
"""The fewest samples that must lie on either side of a quantile."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    mean: float
    mean_ci95: tuple[float, float]
    """The 95% interval of the sampling error in the mean. It has no ends where a few samples hold all the spread."""
    sd: float
    quantiles: Mapping[float, float]
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """Of each value of a discrete node, by that value as text, such as `2` or `0.5`."""
    probabilities_ci95: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    density: tuple[tuple[float, float], ...] = ()
    """Values of a continuous node, each with the probability density there. It is a smoothed histogram."""


@dataclass(frozen=True, kw_only=True)
class Description(AnswerForYear):
    """Each side maps the label of a node at a place, such as `k@13a:350`, to its summary."""

    prior: Mapping[str, Summary]
    posterior: Mapping[str, Summary] | None
    warnings: tuple[str, ...]
    converged: bool = True
    """False if the time ran out before all samples were drawn."""


def describe(
    model: Model | Network,
    nodes: Sequence[str] = (),
    *,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    samples: int = 10_000,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Description:
    """The mean, spread and quantiles of these nodes, or of all. A field without a position is taken in the middle of
    each segment. At least `samples` are drawn for each side, unless `max_time` seconds come first."""
    network = as_network(model, year)
    check_count(samples, 0)
    if not all(_BEYOND_QUANTILE <= share * samples <= samples - _BEYOND_QUANTILE for share in quantiles):
        least = _BEYOND_QUANTILE / samples
        raise InputError(
            f"with {samples:,} samples a quantile must be from {least:g} to {1 - least:g}; "
            "ask for more samples, or for the probability of a condition"
        )
    columns = columns_of(nodes, levee_of(network), grids_of(network), middles=True)
    options = Options(seed=seed, max_time=max_time, progress=progress)
    inputs = (each for column in columns for each in _section(network, column).inputs((column.name,)).values())
    sides = grouped_samples(
        network, columns, samples, options, by_scenario=any(each.marginal.states for each in inputs)
    )
    known = sides[0].rounding
    found = [
        {
            c.label: summary_of(network, c, side, i, quantiles, known[i], after=side is not sides[0])
            for i, c in enumerate(columns)
        }
        for side in sides
    ]
    warnings = list(sides[-1].warnings)
    if vague := list(dict.fromkeys(n for each in found for n, s in each.items() if math.isinf(s.mean_ci95[1]))):
        named = listing(vague[:_MOST_NAMED])
        warnings.append(
            f"Too few samples show how {named} {'vary' if vague[1:] else 'varies'}: a rare value, whose "
            "probability need not be 0, can change the mean and the spread. `bnlevee chance` gives its probability."
        )
    return Description(
        year=network.year,
        prior=found[0],
        posterior=found[1] if len(found) > 1 else None,
        warnings=tuple(warnings),
        converged=all(side.in_time for side in sides),
    )


def _section(network: Network, column: Column) -> CrossSection:
    return levee_of(network).section_in(column.event, levee_of(network).segments[column.segment])


def summary_of(
    network: Network,
    column: Column,
    side: GroupedSamples,
    row: int,
    quantiles: Sequence[float],
    known: float,
    *,
    after: bool,
) -> Summary:
    """A spread below `known` is what rounding leaves of an exact value."""
    scenarios = side.scenarios.get(column.label, {})
    if column.name in scenarios:
        return _from_scenarios(scenarios[column.name], quantiles)
    groups, section = [group[row] for group in side.groups], _section(network, column)
    values, inputs = np.hstack(groups), section.inputs((column.name,))
    with np.errstate(invalid="ignore"):
        if values.std() <= known or np.ptp(values) == 0:
            measured = (
                {name for each in network.model.observations.values() for name in each.values} if after else set()
            )
            is_certain = bool(np.ptp(values)) or column.name in measured or measured.issuperset(inputs)
            value = float(f"{np.median(values):.6g}")
            interval = (value, value) if is_certain else _UNBOUNDED
            found = Summary(mean=value, mean_ci95=interval, sd=0.0, quantiles=dict.fromkeys(quantiles, value))
        else:
            found = _from_samples(groups, quantiles)
            if hides_spread(section, column, scenarios, found.sd**2, len(values)):
                found = replace(found, mean_ci95=_UNBOUNDED)
    if inputs and is_discrete(section, Name(column.name)) and len(np.unique(values)) <= MOST_VALUES:
        definition = section.definitions[column.name]
        states = definition.marginal.states if isinstance(definition, Input) and not definition.marginal.clip else None
        shares = {value_label(each): _share(groups, each) for each in sorted({*values.tolist(), *(states or ())})}
        found = replace(
            found,
            density=(),
            probabilities={label: share for label, (share, _) in shares.items()},
            probabilities_ci95={label: interval for label, (_, interval) in shares.items()},
        )
    return found


def _from_samples(groups: list[Array], quantiles: Sequence[float]) -> Summary:
    values = np.hstack(groups)
    mean, interval = jackknifed(groups, lambda each: float(each.mean()))
    squares = ((values - mean) / np.abs(values - mean).max()) ** 2
    if squares.sum() ** 2 / (squares**2).sum() < min(FEWEST_HITS, len(values) / 10):
        interval = _UNBOUNDED
    found = np.quantile(values, quantiles, method="inverted_cdf").tolist()
    return Summary(
        mean=mean,
        mean_ci95=interval,
        sd=float(values.std()),
        quantiles=dict(zip(quantiles, found, strict=True)),
        density=_density(values),
    )


def _density(values: Array) -> tuple[tuple[float, float], ...]:
    """Between the outer quantiles, smoothed over about the width of Silverman's rule."""
    from scipy.ndimage import gaussian_filter1d

    low, lower, upper, high = np.quantile(values, [_OUTER, 0.25, 0.75, 1 - _OUTER], method="inverted_cdf").tolist()
    if not (math.isfinite(high - low) and high - low > _ROUNDING * abs(high)):
        return ()
    counts, edges = np.histogram(values, _BINS, (low, high))
    step = edges[1] - edges[0]
    width = max(0.7 * (upper - lower) * len(values) ** -0.2 / step, 0.5)
    heights = gaussian_filter1d(counts / (len(values) * step), width, mode="reflect")
    return tuple((float(f"{x:.7g}"), float(f"{y:.4g}")) for x, y in zip(edges[:-1] + step / 2, heights, strict=True))


def _share(groups: list[Array], value: float) -> tuple[float, tuple[float, float]]:
    """Its interval is at least that of independent samples (Clopper and Pearson 1934)."""
    share, (low, high) = jackknifed(groups, lambda each: float((each == value).mean()))
    count = sum(map(len, groups))
    hits = round(share * count)
    low = min(low, betaincinv(hits, count - hits + 1, 0.025)) if hits >= FEWEST_HITS else 0.0
    high = max(high, betaincinv(hits + 1, count - hits, 0.975)) if hits < count else 1.0
    return share, (max(float(low), 0.0), min(float(high), 1.0))


def _from_scenarios(scenarios: Mapping[str, ScenarioEstimate], quantiles: Sequence[float]) -> Summary:
    values, chances = floats(list(map(float, scenarios))), floats([each.probability for each in scenarios.values()])
    intervals = {label: each.probability_ci95 for label, each in scenarios.items()}
    mean = float(values @ chances)
    error = float(np.abs(values - mean) @ np.diff(floats(list(intervals.values())))[:, 0] / 2)
    places = np.searchsorted(np.cumsum(chances), quantiles).clip(max=len(values) - 1)
    return Summary(
        mean=mean,
        mean_ci95=(mean - error, mean + error),
        sd=math.sqrt((values - mean) ** 2 @ chances),
        quantiles=dict(zip(quantiles, values[places].tolist(), strict=True)),
        probabilities=dict(zip(scenarios, chances.tolist(), strict=True)),
        probabilities_ci95=intervals,
    )
