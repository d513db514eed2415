"""What was learnt: the distribution of a node, and the rank correlation of two, before and after the observations.

Errors come from the jackknife over groups of independent blocks of samples.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from bnlevee.analysis.results import Answer
from bnlevee.analysis.samples import Stream, check_count
from bnlevee.errors import InputError
from bnlevee.model.schema import Model
from bnlevee.network.columns import Column, columns_of
from bnlevee.network.compiler import Network, as_network
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.copula import ranks

_GROUPS = 12
_SPREAD = float(stdtrit(_GROUPS - 1, 0.975))


@dataclass(frozen=True, kw_only=True)
class Summary:
    mean: float
    mean_ci95: tuple[float, float]
    """The 95% interval of the sampling error in the mean."""
    sd: float
    quantiles: Mapping[float, float]


@dataclass(frozen=True, kw_only=True)
class Description(Answer):
    """Each side maps the label of a node at a place, such as `k@13a:350`, to its summary."""

    prior: Mapping[str, Summary]
    posterior: Mapping[str, Summary] | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    value: float
    """Not a number if one of the nodes does not vary."""
    ci95: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class RankCorrelation(Answer):
    a: str
    b: str
    prior: Coefficient
    posterior: Coefficient | None
    warnings: tuple[str, ...]


def describe(
    model: Model | Network,
    nodes: Sequence[str] = (),
    *,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    samples: int = 10_000,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
) -> Description:
    """The mean, spread and quantiles of these nodes, or of all. A field without a position is taken in the middle of
    each segment. At least `samples` are drawn for each side."""
    network = as_network(model)
    check_count(samples, 0)
    if not all(10 <= share * samples <= samples - 10 for share in quantiles):
        raise InputError(
            f"with {samples:,} samples a quantile must be from {10 / samples:g} to {1 - 10 / samples:g}; "
            "ask for more samples, or for the probability of a condition"
        )
    columns = columns_of(nodes, network._levee, network._grids, middles=True)
    sides, warnings = _sides(network, columns, samples, seed, progress)
    known = np.hstack(sides[0]).std(axis=1) * 1e-4
    prior, *posterior = (
        {c.label: _summary([group[i] for group in groups], quantiles, known[i]) for i, c in enumerate(columns)}
        for groups in sides
    )
    measured = {name for each in network.model.observations.values() for name in each.values}
    for column in columns:
        section = network._levee.reaches[column.reach].section
        marginal = getattr(section.definitions[column.name], "marginal", None)
        last = posterior[0] if posterior and column.name not in measured else prior
        if marginal and len(marginal.states or ()) > 1 and not (prior[column.label].sd and last[column.label].sd):
            warnings += (
                f"{column.label} had one value in all samples, so another has a probability below about "
                f"{3 / samples:.1g}, which need not be 0. `bnlevee chance` gives it.",
            )
    return Description(prior=prior, posterior=posterior[0] if posterior else None, warnings=warnings)


def correlation(
    model: Model | Network,
    a: str,
    b: str,
    *,
    samples: int = 10_000,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
) -> RankCorrelation:
    """Spearman's rank correlation of two nodes, each at one place. A field in a segment is taken in its middle."""
    network, columns = as_network(model), []
    for text in (a, b):
        first, *others = columns_of([text], network._levee, network._grids, middles=True)
        if others:
            raise InputError(f"{text} has a copy in each segment; name one, such as {first.label}")
        columns.append(first)
    sides, warnings = _sides(network, columns, samples, seed, progress)
    known = np.hstack(sides[0]).std(axis=1) * 1e-4
    prior, *posterior = (_coefficient(groups, known) for groups in sides)
    return RankCorrelation(
        a=columns[0].label, b=columns[1].label, prior=prior, posterior=next(iter(posterior), None), warnings=warnings
    )


def _sides(
    network: Network, columns: list[Column], samples: int, seed: int, progress: Callable[[float], None] | None
) -> tuple[list[list[Array]], tuple[str, ...]]:
    """For the prior and any posterior, independent groups of samples (columns, samples)."""
    check_count(samples, len(columns))
    sides: list[list[Array]] = []
    for posterior in [False, True] if network.model.observations else [False]:
        stream, blocks, count = Stream(network, columns, posterior=posterior, seed=seed), [], 0
        for block in stream.blocks(distinct=False):
            blocks.append(block[:, : max(samples // 4, 1)])
            count += blocks[-1].shape[1]
            if count >= samples and len(blocks) >= _GROUPS:
                break
            if progress:
                progress(min(count / samples, len(blocks) / _GROUPS) * (posterior or not network.model.observations))
        sides.append([np.hstack(blocks[i::_GROUPS]) for i in range(_GROUPS)])
        warnings = stream.warnings
    return sides, warnings


def _interval(groups: list[Array], statistic: Callable[[Array], float]) -> tuple[float, tuple[float, float]]:
    value = statistic(np.hstack(groups))
    without = floats([statistic(np.hstack(groups[:i] + groups[i + 1 :])) for i in range(len(groups))])
    error = _SPREAD * float(np.sqrt((len(groups) - 1) * without.var()))
    return value, (value - error, value + error)


def _summary(groups: list[Array], quantiles: Sequence[float], known: float) -> Summary:
    """A spread below `known` is what rounding leaves of an exact value."""
    values = np.hstack(groups)
    with np.errstate(invalid="ignore"):
        if values.std() <= known or np.ptp(values) == 0:
            value = float(f"{np.median(values):.6g}")
            return Summary(mean=value, mean_ci95=(value, value), sd=0.0, quantiles=dict.fromkeys(quantiles, value))
        mean, interval = _interval(groups, lambda each: float(each.mean()))
        found = np.quantile(values, quantiles, method="inverted_cdf").tolist()
        return Summary(
            mean=mean, mean_ci95=interval, sd=float(values.std()), quantiles=dict(zip(quantiles, found, strict=True))
        )


def _coefficient(groups: list[Array], known: Array) -> Coefficient:
    values = np.hstack(groups)
    if (values.std(axis=1) <= known).any() or not np.ptp(values, axis=1).all():
        return Coefficient(value=np.nan, ci95=(np.nan, np.nan))
    with np.errstate(all="ignore"):
        value, (low, high) = _interval(groups, lambda each: float(np.corrcoef(ranks(each[0]), ranks(each[1]))[0, 1]))
    return Coefficient(value=value, ci95=(max(low, -1), min(high, 1)))
