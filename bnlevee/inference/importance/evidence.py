"""Fitting the plain draws to the evidence, in a few short pilot runs.

Each pilot run shows how likely each scenario makes the statements, which segments need draws that are aimed at theirs,
and where the centres of the shared normals should be (the cross-entropy method; Rubinstein and Kroese 2004).
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.design_points.explanations import Explanation, explanations_of, log_shares
from bnlevee.inference.design_points.history import SearchHistory
from bnlevee.inference.design_points.local_posterior import Centre, LocalPosterior
from bnlevee.inference.importance.centres import centres_at, moved_centres, with_centres
from bnlevee.inference.importance.levee import LeveeMixture, Variants
from bnlevee.inference.importance.pilot_runs import PilotRun, efficiency_of, explored, for_each
from bnlevee.inference.importance.segments import SegmentMixture, SharedDraws, log_peak_shares
from bnlevee.inference.importance.shifts import Shifts, evened
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, log_sum, resampled

_EASY = math.log(0.3)
"""Statements that hold this often in a scenario need no draws that are aimed at them."""
_MOST_ROUNDS = 16
_SETTLED = 0.4
"""The rounds end when no centre moves by more than this."""
_PILOT_COPIES = 4
_UNAIMED = 0.1
"""The share of a scenario's plain draws that is not aimed at its statements, in case an explanation was missed."""
_OFF_CENTRE = 0.2
"""The share of the shared normals that is drawn about single explanations, where there are such."""
_NOISE = 0.7
"""The relative variance to aim at in the estimated likelihood of the shared normals."""
_FREE_COPIES = 8
"""Up to this many copies cost nothing, since they add to each segment's own figures. Hundreds are mostly waste."""
_MOST_COPIES = 1000
"""Evidence that needs more draws of each segment than this is left to subset simulation."""
_WORST_SEGMENT, _WORST_LEVEE = 0.002, 0.02
"""Below these efficiencies, of one segment and of the shared normals, no mixture has been found for the evidence."""
_PILOT_DRAWS, _FEWEST_SAMPLES, _MOST_SAMPLES = 16_000, 48, 256
"""A pilot run has about this many draws of all segments together, within these numbers of samples for a centre."""
_FREEDOM_AFTER_MOVE = 0.5
"""How far the shared normals can still give way for a segment's evidence, once their centre has moved for it."""


class EvidenceFit:
    """`mixture` draws from the posterior. Without `statements` it is that given the values alone. It is valid
    from the start, and efficient once it is `fitted`."""

    def __init__(
        self, conditioned: Conditioned, random: np.random.Generator, points: list[Array], *, statements: bool
    ) -> None:
        """`points` are the centres that were searched from so far, in any shared scenario. It adds its own."""
        self._conditioned, self._random, self._points = conditioned, random, points
        self._wide = conditioned.space.wide if statements else []
        centres = centres_at(conditioned.shape.peaks, conditioned.shape.log_heights)
        segments = [self._variants(i, statements) for i in range(len(conditioned.scenarios))]
        self.mixture = LeveeMixture(conditioned, segments, centres, centres)
        self.copies = 1
        """Draws of each segment for one draw of the shared normals."""
        self.efficient = True
        """False if too few of its draws agree with the evidence."""
        self.hard: dict[SegmentMixture, list[int]] = {}
        """The scenarios whose statements are aimed at."""
        self.history = SearchHistory()
        """Of the searches for explanations."""
        self._centres: dict[bytes, Centre] = {}
        self._local: dict[tuple[bytes, int, object], LocalPosterior] = {}
        mixtures = [mixture for variants in segments for mixture in variants.values()]
        self._varying = [each for each in mixtures if each.is_noisy or each.looks_above]
        self._samples = int(np.clip(_PILOT_DRAWS // max(len(self._varying), 1), _FEWEST_SAMPLES, _MOST_SAMPLES))
        self.is_exact = not conditioned.block.weighted and all(each.is_gaussian for each in self._varying)
        """Whether all its draws have the same weight."""
        self.log_likelihood = conditioned.log_prior + float(conditioned.shared(centres.shared[:1].T).log_weight[0])
        """Of all the evidence, times the prior probability of the shared scenario. It is rough unless `is_exact`."""
        self.log_likelihood += sum(float(log_sum(variants[frozenset()].log_levels)) for variants in segments)

    def local_posterior(self, point: Array, mixture: SegmentMixture, scenario_index: int) -> LocalPosterior:
        """An earlier point that is as good takes its place, so that shared scenarios can share their searches."""
        near = (each for each in self._points if np.linalg.norm(each - point) < _SETTLED)
        if (earlier := next(near, None)) is None:
            self._points.append(point)
        else:
            point = earlier
        if point.tobytes() not in self._centres:
            self._centres[point.tobytes()] = Centre(self._conditioned, point)
        key = point.tobytes(), mixture.segment_index, mixture.scenarios[scenario_index].block
        if key not in self._local:
            self._local[key] = LocalPosterior.of(self._centres[point.tobytes()], mixture.segment_index, scenario_index)
        return self._local[key]

    def explanations(
        self, point: Array, mixture: SegmentMixture, scenario_index: int, history: SearchHistory
    ) -> list[Explanation]:
        local = self.local_posterior(point, mixture, scenario_index)
        if scenario_index not in self.hard.get(mixture, ()):
            return [Explanation.none(local.size)]
        has_moved = np.linalg.norm(self._conditioned.shape.peaks - point, axis=1).min() > _SETTLED
        freedom = _FREEDOM_AFTER_MOVE if has_moved else 1
        return explanations_of(mixture.scenarios[scenario_index].segment, local, history, shared_freedom=freedom)

    def _variants(self, segment_index: int, statements: bool) -> Variants:
        paths = {each.path for each in self._conditioned.space.segments[segment_index].statement_points}
        here = [path for path in self._wide if path in paths]
        sets = (frozenset(each) for count in range(len(here) + 1) for each in itertools.combinations(here, count))
        return {each: SegmentMixture.of(self._conditioned, segment_index, each, statements=statements) for each in sets}

    def fitted(self) -> "EvidenceFit":
        if not self.is_exact:
            self._fit()
        return self

    def _fit(self) -> None:
        mixture = self.mixture
        free, log_weight, pilot_run = self._pilot_run()
        self.hard = _hard_scenarios(pilot_run)
        explained_at = mixture.centres.shared[0]
        if self.hard:
            mixture.centres = with_centres(mixture.centres, self._explain(mixture.centres))
            free, log_weight, pilot_run = self._pilot_run()
        for _ in range(_MOST_ROUNDS):
            mixture.centres, longest = moved_centres(mixture.centres, free, log_weight, self._conditioned.involved)
            if self.hard and np.linalg.norm(explained_at - mixture.centres.shared[0]) > 2 * _SETTLED:
                explained_at = mixture.centres.shared[0]
                self._explain(mixture.centres)
            elif longest < _SETTLED or not np.isfinite(log_weight).any():
                break
            free, log_weight, pilot_run = self._pilot_run()
        mixture.first_shares = {path: pilot_run.first_shares(path) for path in self._wide}
        mixture.shared = self._unaimed()
        self.log_likelihood = self._conditioned.log_prior + float(log_mean(log_weight))
        self._choose_copies(free[:, resampled(log_weight, 4, self._random)], float(efficiency(log_weight)))

    def _pilot_run(self) -> tuple[Array, Array, PilotRun]:
        """Free shared normals about each centre alike, with their weights."""
        points = self.mixture.centres.shared
        samples = max(self._samples, _FEWEST_SAMPLES * len(points))
        free, log_weight = centres_at(points, np.zeros(len(points))).draw_shared(samples, self._random)
        shared, copies = self._conditioned.shared(free), _PILOT_COPIES if self._conditioned.space.size else 1
        found = for_each(self._varying, partial(explored, SharedDraws(free, shared.normals), copies), self._random)
        for mixture, (_, log_levels) in found.items():
            mixture.log_levels = log_levels
        pilot_run = PilotRun(self.mixture.segments, {each: draws for each, (draws, _) in found.items()}, samples)
        return free, log_weight + shared.log_likelihood + pilot_run.log_likelihood(self._wide), pilot_run

    def _explain(self, centres: Shifts) -> Array:
        """Aim the plain draws at the hard statements. Gives (points, size) at which the shared normals may then lie:
        where all segments' likeliest explanations together put them, and where each explanation does."""
        together, each_alone = centres.shared[0].copy(), []
        for mixture, hard in self.hard.items():
            mixture.plain = Shifts.joined(
                [each for j in range(len(mixture.scenarios)) for each in self._plain(mixture, j)]
            )
            plain = mixture.plain
            log_chances = np.where(
                np.isin(plain.scenarios, hard), plain.log_shares + mixture.log_levels[plain.scenarios], -np.inf
            )
            moves = plain.shared - centres.shared[0]
            order = np.argsort(np.where(moves.any(axis=1), -log_chances, np.inf), kind="stable")
            each_alone.append(plain.shared[order])
            if not mixture.forced:
                together += moves[order[0]]
        return np.concatenate([together[None], *(each[:1] for each in each_alone), *(each[1:] for each in each_alone)])

    def _plain(self, mixture: SegmentMixture, scenario_index: int) -> Iterator[Shifts]:
        size, centres, shape = (
            self._conditioned.space.size,
            self.mixture.centres,
            mixture.scenarios[scenario_index].shape,
        )
        peaks = np.hstack([np.tile(centres.shared[0], (len(shape.peaks), 1)), shape.peaks])
        if scenario_index not in self.hard[mixture]:
            yield Shifts.of(peaks, size, log_peak_shares(shape.log_heights), scenario_index)
            return
        yield Shifts.of(peaks, size, log_peak_shares(shape.log_heights) + math.log(_UNAIMED), scenario_index)
        for point, share in zip(centres.shared, evened(centres.log_shares), strict=True):
            found = self.explanations(point, mixture, scenario_index, self.history)
            points = self.local_posterior(point, mixture, scenario_index).peaks[0] + floats(
                [each.step for each in found]
            )
            yield Shifts.of(points, size, np.log((1 - _UNAIMED) * share * evened(log_shares(found))), scenario_index)

    def _unaimed(self) -> Shifts:
        centres = centres_at(self.mixture.centres.shared, np.log(evened(self.mixture.centres.log_shares)))
        if not self.hard:
            return centres
        single = [mixture.plain.of_shared(_OFF_CENTRE / len(self.hard)) for mixture in self.hard]
        return Shifts.joined([centres.of_shared(1 - _OFF_CENTRE), *single])

    def _choose_copies(self, likely: Array, in_pilot_run: float) -> None:
        """From the efficiency of each segment's draws, at a few likely draws of the shared normals. That of the
        shared normals is measured again only if it was low `in_pilot_run`, which has fewer copies."""
        shared = SharedDraws(likely, self._conditioned.shared(likely).normals)
        noisy = [each for each in self._varying if each.is_noisy]
        efficiencies = for_each(noisy, partial(efficiency_of, shared), self._random)
        variances = {mixture: 1 / max(each, 1e-9) - 1 for mixture, each in efficiencies.items() if not mixture.forced}
        for path, shares in self.mixture.first_shares.items():
            forced = self.mixture.segments[int(shares.argmax())][frozenset([path])]
            variances[forced] = 1 / max(efficiencies[forced], 1e-9) - 1
        if len(self.mixture.segments) > 1:
            variance = sum(variances.values())
            self.copies = math.ceil(max(1.0, variance / _NOISE, min(3 * variance / _NOISE, _FREE_COPIES)))
        self.efficient = max(variances.values(), default=0) < 1 / _WORST_SEGMENT and self.copies <= _MOST_COPIES
        self.copies = min(self.copies, _MOST_COPIES)
        if self.efficient and self._conditioned.space.size and in_pilot_run < 5 * _WORST_LEVEE:
            log_weight = self.mixture.levees(self._samples, self.copies, self._random).log_weight
            self.efficient = bool(efficiency(log_weight) >= _WORST_LEVEE)


def _hard_scenarios(pilot_run: PilotRun) -> dict[SegmentMixture, list[int]]:
    found = {
        mixture: [
            scenario_index
            for scenario_index in range(len(mixture.scenarios))
            if not table.log_held(scenario_index) > _EASY
        ]
        for mixture, table in pilot_run.tables.items()
        if mixture.has_statements
    }
    return {mixture: scenarios for mixture, scenarios in found.items() if scenarios}
