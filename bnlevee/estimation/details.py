"""The profile of the failure probability along each segment, the influence of each input, the gains, and the
figures by scenario."""

import numpy as np
from scipy.special import ndtri

from bnlevee.estimation.accuracy import FEWEST_HITS, Figures
from bnlevee.estimation.passes import Pass
from bnlevee.estimation.results import Gain, ProfilePoint, ScenarioEstimate, Scenarios
from bnlevee.inference.cells import Cell, value_label
from bnlevee.model.state import at_medians
from bnlevee.network.space import Space
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.composed import probability_between


def profiles(main: Pass, middles: Figures) -> list[tuple[ProfilePoint, ...]]:
    """Where all cross sections are alike, the one in the middle stands for them."""
    detail, stations, found, start = main.tally.detail, main.sampler.stations, [], 0
    assert detail
    figures = main.figures(detail.profile)
    for i, (part, points) in enumerate(zip(main.space.parts, stations.points, strict=True)):
        if stations.level[i] or middles.high[i] == 0:
            along = [(x, middles, i) for x in (0.0, part.reach.length)]
        else:
            along = [(float(x), figures, start + j) for j, x in enumerate(part.x[points])]
        found.append(
            tuple(ProfilePoint(x=x, pf=float(f.pf[j]), ci95=(float(f.low[j]), float(f.high[j]))) for x, f, j in along)
        )
        start += len(points)
    return found


def influences(main: Pass, reach_pf: Array) -> list[dict[str, float]]:
    """For each reach, and last for the system: the direction of the mean of the failing cross sections' scores.

    For a plane limit state that is the direction of the design point. Each score is measured from its own mean and in
    its own spread, which the observations may have changed. It is empty where too few failures or survivals were met,
    or where there is no one direction.
    """
    detail, stations = main.tally.detail, main.sampler.stations
    assert detail
    starts = np.cumsum([0, *map(len, stations.points[:-1])])
    total, failing, moments = detail.moments[:, :1], detail.moments[:, 1:2], detail.moments[:, 2:]
    with np.errstate(all="ignore"):
        mean = moments[:, 0::3] / total
        spread = np.sqrt(moments[:, 1::3] / total - mean**2)
        shifts = np.add.reduceat(
            np.where(spread > 1e-3, (mean * failing - moments[:, 2::3]) / total / spread, 0), starts
        )
        chance = np.add.reduceat(failing / total, starts)
        shifts /= chance
    known = np.add.reduceat(detail.profile.hits, starts) >= FEWEST_HITS * np.where(stations.level, 3, 1)
    known &= (chance[:, 0] < 0.99 * np.diff([*starts, len(total)])) & np.isfinite(shifts).all(axis=1)
    with np.errstate(all="ignore"):
        # Failure regions on opposite sides cancel in the mean, and the direction of what is left would mislead.
        beta = -ndtri(chance[:, 0] / np.diff([*starts, len(total)]))
        known &= np.linalg.norm(shifts, axis=1) > 0.6 * beta
    if main.space.cut_sets and main.tally.gains:
        # With cut sets a weak segment may hardly matter, so each counts by what the system would gain from it.
        reach_pf = main.tally.gains.value[:-1, 0]
    covered = reach_pf[known].sum() > 0.9 * reach_pf.sum()
    overall = reach_pf[known] @ shifts[known] if covered else np.zeros(0)
    directions = [*(shift if sure else np.zeros(0) for shift, sure in zip(shifts, known, strict=True)), overall]
    return [
        dict(zip(stations.inputs, (each / np.hypot.reduce(each, initial=0)).tolist(), strict=True))
        if each.any()
        else {}
        for each in directions
    ]


def gains(main: Pass, system_pf: float) -> tuple[Gain, ...]:
    """The largest first."""
    levee, ratio = main.space.levee, main.tally.gains
    if ratio is None or not system_pf > 0:
        return ()
    figures, several = main.figures(ratio), len(levee.reaches) > 1
    mechanisms = [None, *levee.mechanisms] if len(levee.mechanisms) > 1 else [None]
    # No gain is above the system's probability or, in a series, that of the mechanism.
    at_most = main.system().high
    highs = np.minimum(figures.high, at_most[0] if main.space.cut_sets else at_most)
    found = [
        Gain(
            segment=segment,
            mechanism=mechanism,
            reduction=float(figures.pf[i, m]),
            ci95=(float(figures.low[i, m]), float(max(highs[i, m], figures.pf[i, m]))),
            share=min(float(figures.pf[i, m]) / system_pf, 1.0),
        )
        for i, segment in enumerate([*levee.reaches, None])
        for m, mechanism in enumerate(mechanisms)
        if (several if segment is not None else mechanism is not None)
    ]
    return tuple(sorted(found, key=lambda gain: -gain.reduction))


def scenarios(main: Pass, cov: float) -> dict[int | None, Scenarios]:
    """By the number of the segment, and under None those of the system. A figure within `cov` counts as converged."""
    chances, given = main.figures(main.tally.scenarios), main.figures(main.tally.given_scenario)
    accurate = given.progress(cov) == 1
    found: dict[int | None, dict[str, dict[str, ScenarioEstimate]]] = {}
    for i, cell in enumerate(main.sampler.cells.members):
        probability, interval = float(chances.pf[i]), (float(chances.low[i]), float(chances.high[i]))
        if (known := _known_probability(main.space, cell)) is not None:
            probability, interval = known, (known, known)
        values = found.setdefault(None if cell.shared else cell.segment, {}).setdefault(cell.name, {})
        values[value_label(cell.value)] = ScenarioEstimate(
            **vars(given[i].estimate(accurate[i])), probability=probability, probability_ci95=interval
        )
    return dict(found)


def _known_probability(space: Space, cell: Cell) -> float | None:
    """Where the model gives it as a number, and no observation bears on it."""
    part, model = space.parts[cell.segment], space.levee.model
    definition = part.reach.section.inputs((cell.name,))[cell.name]
    is_linked = any(cell.name in (arc.from_, arc.to) for arc in model.arcs)
    if part.reach.section.inputs(definition.parents) or any(name == cell.name or is_linked for name, _ in space.seen):
        return None
    with np.errstate(all="ignore"):
        distribution, value = at_medians(part.reach.section).distribution(definition), floats(cell.value)
        return float(f"{probability_between(distribution.score_below(value), distribution.score(value)).item():.12g}")
