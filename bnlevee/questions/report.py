"""All that a reviewer is shown of a model: its result, its fragility curves, and what the observations changed."""

import math
from dataclasses import dataclass

import numpy as np

from bnlevee import clock
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options
from bnlevee.estimation.results import Result
from bnlevee.model.resolved.cross_section import Input
from bnlevee.model.resolved.state import State
from bnlevee.network.columns import columns_of
from bnlevee.network.compiler import Network, grids_of, levee_of
from bnlevee.network.margins import margin_of
from bnlevee.network.trends import span_of
from bnlevee.probability.arrays import floats
from bnlevee.questions.describe import Summary, describe
from bnlevee.questions.fragility import Fragility, fragility
from bnlevee.questions.run import run

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_LEVELS = 16
_MOST_SEGMENTS, _MOST_POINTS, _MOST_CHANGES, _MOST_INPUTS = 3, 10, 8, 60
_SHORTEST_EXTRA = 30.0
"""The curves and the changes may each take this many seconds, or a quarter of the time limit."""
_EXTRA_COV = 0.05
"""A curve on a logarithmic axis needs no more."""
_NODE_VALUES, _FEWEST_SAMPLES, _MOST_SAMPLES = 2e8, 2000, 40_000
"""The changes get as many samples as this many values of nodes allow, within these limits."""
_LEAST_CHANGE = 0.02
"""In prior standard deviations. A smaller one cannot be seen in the plot."""
_PLACES_OF_A_NODE = 2
"""Or one field would fill the list."""
_INTERRUPTED = "The run was interrupted before this was found."


@dataclass(frozen=True, kw_only=True)
class Learnt:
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
        return 2 * math.hypot(*(each.mean_ci95[1] - each.mean for each in (self.prior, self.posterior))) / self.prior.sd


@dataclass(frozen=True, kw_only=True)
class Review:
    """A part that could not be found is a sentence that says why."""

    result: Result
    fragility: Fragility | str
    learnt: list[Learnt] | str
    """The inputs that changed most, the largest change first."""


@clock.stoppable()
def review_of(network: Network, options: Options, load: str | None) -> Review:
    if load is not None:
        _levels(network, load, 0, 0)
    result = run(network, cov=options.cov, seed=options.seed, max_time=options.max_time, progress=options.progress)
    if clock.interrupted():
        return Review(result=result, fragility=_INTERRUPTED, learnt=_INTERRUPTED)
    if math.isnan(result.prior.system.pf):
        return Review(result=result, fragility="The time ran out first.", learnt="The time ran out first.")
    seconds = min(options.max_time, max(options.max_time / 4, _SHORTEST_EXTRA))
    extra = Options(max(options.cov, _EXTRA_COV), options.seed, max_time=seconds)
    curves = _fragility(network, result, load, extra)
    learnt = _learnt(network, result, extra)
    return Review(result=result, fragility=curves, learnt=_INTERRUPTED if clock.interrupted() else learnt)


def _fragility(network: Network, result: Result, load: str | None, options: Options) -> Fragility | str:
    levee, influence = levee_of(network), result.prior.influence
    loads = [
        name
        for name, each in levee.section.inputs(levee.failure_names).items()
        if each.node.persistence < 1
        and not each.marginal.states
        and (each.node.scope == "system" or not levee.model.segments)
    ]
    name = load or max(loads, key=lambda each: (influence.get(each, -1) < 0, abs(influence.get(each, 0))), default=None)
    if name is None:
        return "No continuous input that the system shares varies in time, so none stands out; name one with --load."
    try:
        levels = _levels(network, name, result.prior.system.beta, influence.get(name, 0))
        return fragility(network, name, levels, cov=options.cov, seed=options.seed, max_time=options.max_time)
    except InputError as error:
        return f"There are no curves against {name}: {error}."


def _levels(network: Network, load: str, beta: float, influence: float) -> list[float]:
    """Round values from an everyday load to one that is rarer than failure. In a drought that is a low one."""
    section = next(iter(levee_of(network).segments.values())).section
    if not isinstance(section.definitions.get(load), Input):
        raise InputError(f"--load names an input with a distribution, and {load} is none")
    margins = (margin_of(section, condition.expression) for condition in levee_of(network).mechanisms.values())
    trends = {span_of(section, floats([0]), each, score_limit=8, along=load).trend for each in margins} - {0}
    side = -1 if trends == {1} or (trends != {-1} and influence > 0) else 1
    ends = floats([[-1, float(np.clip(beta + 1.5, 4, 7))]]) * side
    with np.errstate(all="ignore"):
        state = State(section, floats([0]), lambda name: ends if name == load else np.zeros(ends.shape))
        low, high = np.sort(state.value(load).ravel()[[0, -1]])
    if not 0 < high - low < math.inf:
        raise InputError(f"{load} has no range of values to draw a curve over")
    digits = 1 - math.floor(math.log10((high - low) / _LEVELS))
    return [round(level, digits) for level in np.linspace(low, high, _LEVELS + 2)[1:-1].tolist()]


def _learnt(network: Network, result: Result, options: Options) -> list[Learnt] | str:
    """Looks in the segments whose probability changed most, and at points where something was measured."""
    model, levee = network.model, levee_of(network)
    if result.posterior is None:
        return "The model has no observations."
    before, after = result.prior.segments, result.posterior.segments
    segments = sorted(after, key=lambda name: -abs(after[name].pf - before[name].pf))[:_MOST_SEGMENTS]
    seen = [each.where for each in model.observations.values() if each.where]
    points = [f"{where.segment}{'' if where.at is None else f':{where.at!r}'}" for where in seen][:_MOST_POINTS]
    inputs = [name for name, node in model.nodes.items() if node.distribution and node.persistence]
    inputs = sorted(inputs, key=lambda name: -abs(result.prior.influence.get(name, 0)))[:_MOST_INPUTS]
    places = [f"@{place}" for place in dict.fromkeys([*points, *segments])] or [""]
    if not inputs:
        return "Every input is drawn afresh for each event, so the observations teach nothing."
    sections = sum(grid.sections for grid in grids_of(network).values())
    samples = int(np.clip(_NODE_VALUES / (sections * len(levee.section.definitions)), _FEWEST_SAMPLES, _MOST_SAMPLES))
    try:
        addresses = [name + place for name in inputs for place in places]
        found = describe(
            network, addresses, quantiles=QUANTILES, samples=samples, seed=options.seed, max_time=options.max_time
        )
    except InputError as error:
        return f"These could not be found: {error}"
    nodes = {column.label: column.name for column in columns_of(addresses, levee, grids_of(network), middles=True)}
    changes = [
        Learnt(node=nodes[label], label=label, prior=found.prior[label], posterior=summary)
        for label, summary in (found.posterior or {}).items()
        if 0 < found.prior[label].sd < math.inf
    ]
    clear = sorted(
        (each for each in changes if each.size > max(each.noise, _LEAST_CHANGE)), key=lambda each: -each.size
    )
    kept = [
        each for i, each in enumerate(clear) if sum(other.node == each.node for other in clear[:i]) < _PLACES_OF_A_NODE
    ]
    return kept[:_MOST_CHANGES] or (
        "No single input moved by more than the sampling noise. The observations can still matter much, since they "
        "rule out rare combinations of inputs."
    )
