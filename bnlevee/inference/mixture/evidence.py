"""Fitting the plain draws to the evidence, in a few short surveys.

Each survey shows how likely each scenario makes the statements, which segments need draws that are aimed at theirs,
and where the centres of the shared normals should be (the cross-entropy method; Rubinstein and Kroese 2004).
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from bnlevee.inference.conditioning.conditioned import Conditioned
from bnlevee.inference.design_points.explanations import Explanation, explanations_of, log_shares
from bnlevee.inference.design_points.memories import Memories
from bnlevee.inference.design_points.neighbourhoods import Centre, Neighbourhood
from bnlevee.inference.mixture.centres import centres_at, moved_centres, with_centres
from bnlevee.inference.mixture.levee import LeveeMixture, Variants
from bnlevee.inference.mixture.segments import SegmentMixture, SharedDraws, log_peak_shares
from bnlevee.inference.mixture.shifts import Shifts, evened
from bnlevee.inference.mixture.survey import Survey, Table
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.weights import efficiency, log_mean, log_sum, resampled

_EASY = math.log(0.3)
"""Statements that hold this often in a scenario need no draws that are aimed at them."""
_MOST_ROUNDS = 16
_SETTLED = 0.4
"""The rounds end when no centre moves by more than this."""
_SURVEY_COPIES, _DRAWS_OF_A_SCENARIO = 4, 128
_EXPLORING = 0.5
"""The share of a survey's draws that takes any scenario."""
_UNAIMED = 0.1
"""The share of a scenario's plain draws that is not aimed at its statements, in case an explanation was missed."""
_OFF_CENTRE = 0.2
"""The share of the shared normals that is drawn about single explanations, where there are such."""
_NOISE = 0.7
"""The relative variance to aim at in the estimated likelihood of the shared normals."""
_FREE_COPIES = 8
"""Up to this many copies cost nothing, since they add to each segment's own figures. Hundreds are mostly waste."""
_MOST_COPIES = 1000
_WORST_SEGMENT, _WORST_LEVEE = 0.002, 0.02
"""Below these efficiencies, of one segment and of the shared normals, no mixture has been found for the evidence."""
_TRUSTED = 6
"""A segment's efficiency is measured on this many effective draws, if it has that many in some thousands."""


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
        segments = [self._variants(i, statements) for i in range(len(conditioned.cases))]
        self.mixture = LeveeMixture(conditioned, segments, centres, centres)
        self.copies = 1
        """Draws of each segment for one draw of the shared normals."""
        self.efficient = True
        """False if too few of its draws agree with the evidence."""
        self.hard: dict[SegmentMixture, list[int]] = {}
        """The scenarios whose statements are aimed at."""
        self._memories = Memories()
        self._centres: dict[bytes, Centre] = {}
        self._near: dict[tuple[bytes, int, object], Neighbourhood] = {}
        mixtures = [mixture for variants in segments for mixture in variants.values()]
        self._varying = [each for each in mixtures if each.is_noisy or each.looks_above]
        self._samples = int(np.clip(16_000 // max(len(self._varying), 1), 48, 256))
        self.is_exact = not conditioned.block.weighted and all(each.is_gaussian for each in self._varying)
        """Whether all its draws have the same weight."""
        self.log_likelihood = conditioned.log_prior + float(conditioned.shared(centres.shared[:1].T).log_weight[0])
        """Of all the evidence, times the prior probability of the shared scenario. It is rough unless `is_exact`."""
        self.log_likelihood += sum(float(log_sum(variants[frozenset()].log_levels)) for variants in segments)

    def neighbourhood(self, point: Array, mixture: SegmentMixture, case: int) -> Neighbourhood:
        """An earlier point that is as good takes its place, so that shared scenarios can share their searches."""
        near = (each for each in self._points if np.linalg.norm(each - point) < _SETTLED)
        if (earlier := next(near, None)) is None:
            self._points.append(point)
        else:
            point = earlier
        if point.tobytes() not in self._centres:
            self._centres[point.tobytes()] = Centre(self._conditioned, point)
        key = point.tobytes(), mixture.segment, mixture.cases[case].block
        if key not in self._near:
            self._near[key] = Neighbourhood.of(self._centres[point.tobytes()], mixture.segment, case)
        return self._near[key]

    def explanations(self, point: Array, mixture: SegmentMixture, case: int) -> list[Explanation]:
        near = self.neighbourhood(point, mixture, case)
        if case not in self.hard.get(mixture, ()):
            return [Explanation.none(near.size)]
        has_moved = np.linalg.norm(self._conditioned.shape.peaks - point, axis=1).min() > _SETTLED
        return explanations_of(mixture.cases[case].part, near, self._memories, shared_freedom=0.5 if has_moved else 1)

    def _variants(self, segment: int, statements: bool) -> Variants:
        said = {each.path for each in self._conditioned.space.parts[segment].claims}
        here = [path for path in self._wide if path in said]
        sets = (frozenset(each) for count in range(len(here) + 1) for each in itertools.combinations(here, count))
        return {each: SegmentMixture.of(self._conditioned, segment, each, statements=statements) for each in sets}

    def fitted(self) -> "EvidenceFit":
        if not self.is_exact:
            self._fit()
        return self

    def _fit(self) -> None:
        mixture = self.mixture
        free, log_weight, survey = self._survey()
        self.hard = _hard_cases(survey)
        explained_at = mixture.centres.shared[0]
        if self.hard:
            mixture.centres = with_centres(mixture.centres, self._explain(mixture.centres))
            free, log_weight, survey = self._survey()
        for _ in range(_MOST_ROUNDS):
            mixture.centres, longest = moved_centres(mixture.centres, free, log_weight, self._conditioned.involved)
            if self.hard and np.linalg.norm(explained_at - mixture.centres.shared[0]) > 2 * _SETTLED:
                explained_at = mixture.centres.shared[0]
                self._explain(mixture.centres)
            elif longest < _SETTLED or not np.isfinite(log_weight).any():
                break
            free, log_weight, survey = self._survey()
        mixture.first_shares = {path: survey.first_shares(path) for path in self._wide}
        mixture.shared = self._unaimed()
        self.log_likelihood = self._conditioned.log_prior + float(log_mean(log_weight))
        self._choose_copies(free[:, resampled(log_weight, 4, self._random)], float(efficiency(log_weight)))

    def _survey(self) -> tuple[Array, Array, Survey]:
        """Free shared normals about each centre alike, with their weights."""
        points = self.mixture.centres.shared
        samples = max(self._samples, 48 * len(points))
        free, log_weight = centres_at(points, np.zeros(len(points))).draw_shared(samples, self._random)
        shared, tables = self._conditioned.shared(free), {}
        for mixture in self._varying:
            copies = max(
                _SURVEY_COPIES if self._conditioned.space.size else 1,
                math.ceil(_DRAWS_OF_A_SCENARIO * len(mixture.cases) / samples),
            )
            tables[mixture] = Table.drawn(mixture, SharedDraws(free, shared.normals), copies, self._random, _EXPLORING)
            if mixture.is_noisy:
                mixture.log_levels = tables[mixture].log_levels(mixture.log_trends(shared.normals))
        survey = Survey(self.mixture.segments, tables, samples)
        return free, log_weight + shared.log_likelihood + survey.log_likelihood(self._wide), survey

    def _explain(self, centres: Shifts) -> Array:
        """Aim the plain draws at the hard statements. Gives (points, size) at which the shared normals may then lie:
        where all segments' likeliest explanations together put them, and where each explanation does."""
        together, each_alone = centres.shared[0].copy(), []
        for mixture, hard in self.hard.items():
            mixture.plain = Shifts.joined([each for j in range(len(mixture.cases)) for each in self._plain(mixture, j)])
            plain = mixture.plain
            log_chances = np.where(
                np.isin(plain.cases, hard), plain.log_shares + mixture.log_levels[plain.cases], -np.inf
            )
            moves = plain.shared - centres.shared[0]
            order = np.argsort(np.where(moves.any(axis=1), -log_chances, np.inf), kind="stable")
            each_alone.append(plain.shared[order])
            if not mixture.forced:
                together += moves[order[0]]
        return np.concatenate([together[None], *(each[:1] for each in each_alone), *(each[1:] for each in each_alone)])

    def _plain(self, mixture: SegmentMixture, case: int) -> Iterator[Shifts]:
        size, centres, shape = self._conditioned.space.size, self.mixture.centres, mixture.cases[case].shape
        peaks = np.hstack([np.tile(centres.shared[0], (len(shape.peaks), 1)), shape.peaks])
        if case not in self.hard[mixture]:
            yield Shifts.of(peaks, size, log_peak_shares(shape.log_heights), case)
            return
        yield Shifts.of(peaks, size, log_peak_shares(shape.log_heights) + math.log(_UNAIMED), case)
        for point, share in zip(centres.shared, evened(centres.log_shares), strict=True):
            found = self.explanations(point, mixture, case)
            points = self.neighbourhood(point, mixture, case).peaks[0] + floats([each.step for each in found])
            yield Shifts.of(points, size, np.log((1 - _UNAIMED) * share * evened(log_shares(found))), case)

    def _unaimed(self) -> Shifts:
        centres = centres_at(self.mixture.centres.shared, np.log(evened(self.mixture.centres.log_shares)))
        if not self.hard:
            return centres
        single = [mixture.plain.of_shared(_OFF_CENTRE / len(self.hard)) for mixture in self.hard]
        return Shifts.joined([centres.of_shared(1 - _OFF_CENTRE), *single])

    def _choose_copies(self, likely: Array, surveyed: float) -> None:
        """From the efficiency of each segment's draws, at a few likely draws of the shared normals. That of the
        shared normals is measured again only if the last survey, which has fewer copies, `surveyed` a low one."""
        shared = SharedDraws(likely, self._conditioned.shared(likely).normals)
        efficiencies = {each: self._efficiency(each, shared) for each in self._varying if each.is_noisy}
        variances = {mixture: 1 / max(each, 1e-9) - 1 for mixture, each in efficiencies.items() if not mixture.forced}
        for path, shares in self.mixture.first_shares.items():
            forced = self.mixture.segments[int(shares.argmax())][frozenset([path])]
            variances[forced] = 1 / max(efficiencies[forced], 1e-9) - 1
        if len(self.mixture.segments) > 1:
            variance = sum(variances.values())
            self.copies = math.ceil(max(1.0, variance / _NOISE, min(3 * variance / _NOISE, _FREE_COPIES)))
        self.efficient = max(variances.values(), default=0) < 1 / _WORST_SEGMENT and self.copies <= _MOST_COPIES
        self.copies = min(self.copies, _MOST_COPIES)
        if self.efficient and self._conditioned.space.size and surveyed < 5 * _WORST_LEVEE:
            log_weight = self.mixture.levees(self._samples, self.copies, self._random).log_weight
            self.efficient = bool(efficiency(log_weight) >= _WORST_LEVEE)

    def _efficiency(self, mixture: SegmentMixture, shared: SharedDraws) -> float:
        for copies in (32, 256, 2048):
            found = float(efficiency(Table.drawn(mixture, shared, copies, self._random).log_weights, axis=0).mean())
            if found * copies >= _TRUSTED:
                break
        return found


def _hard_cases(survey: Survey) -> dict[SegmentMixture, list[int]]:
    found = {
        mixture: [case for case in range(len(mixture.cases)) if not table.log_held(case) > _EASY]
        for mixture, table in survey.tables.items()
        if mixture.has_statements
    }
    return {mixture: cases for mixture, cases in found.items() if cases}
