"""Draws about the design points with every input sampled, for what the main estimator does not keep."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, ndtri

from bnlevee.inference.outcomes import Outcome, outcome_of
from bnlevee.inference.sampler import batch_size
from bnlevee.inference.weak_spots import WeakSpots
from bnlevee.inference.weighting import Weighting
from bnlevee.network.design_points import design_points
from bnlevee.network.given import Drawn
from bnlevee.probability.arrays import Array, floats


class Shifted:
    def __init__(self, weighting: Weighting) -> None:
        self._weighting, self._given = weighting, weighting.given
        found = design_points(self._given.space, self._given.reference, weighting.centre)
        self.covered = all(points.covered for points in found)
        self._spots = WeakSpots(found, weighting, integrated=None)

    def _reaches(self, random: np.random.Generator) -> Iterator[tuple[Drawn, Outcome, Array, Array]]:
        """For each reach a plain and a shifted draw, their weights (2, samples), and the log weight of the rest."""
        space, spots = self._given.space, self._spots
        free = spots.shared(random, batch_size(space, 2))
        shared, given = (
            self._given.shared(free + self._weighting.centre[:, None]),
            [spots.given(i, free) for i in range(len(space.parts))],
        )
        log_density = np.logaddexp.reduce([spots.log_unaimed(free), *(share for _, share in given)])
        for i, (part, (log_chances, _)) in enumerate(zip(space.parts, given, strict=True)):
            pair = [random.standard_normal((part.scores.size, free.shape[1]))] * 2
            weights = np.full((2, free.shape[1]), 0.5)
            if spots.moves(i):
                pair[1] = spots.shifted(i, log_chances, pair[0], random)
                weights = expit(-np.stack([spots.log_density(i, log_chances, own) for own in pair]))
            drawn = self._given.own(part, np.hstack(pair), shared.tiled(2))
            yield (
                drawn,
                outcome_of(part, drawn, None),
                weights,
                shared.log_weight + self._weighting.log_prior(free) - log_density,
            )

    def chances(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Estimates (reaches, samples) of each reach's prior failure probability given the shared normals, and the
        weights of those. The reaches are then independent, so a product of estimates is that of a joint failure."""
        found = [
            (((outcome.critical[0, 0] < 0).reshape(2, -1) * weights).sum(axis=0), rest)
            for _, outcome, weights, rest in self._reaches(random)
        ]
        return np.stack([chance for chance, _ in found]), np.exp(found[0][1])

    def centre_of_gravity(self, inputs: list[str], random: np.random.Generator, batches: int = 25) -> Array:
        """Of the failures of a levee that is one cross section, in the normal scores of the posterior marginals."""
        scores, weights, failing = [], [], []
        for _ in range(batches):
            drawn, outcome, pair, rest = next(self._reaches(random))
            scores.append(np.concatenate([drawn.states(None).scores(name) for name in inputs]))
            weights.append((np.log(pair) + rest).ravel() + outcome.agreement.log_likelihood)
            failing.append(outcome.critical[0, 0] < 0)
        log_weight, fails, centre = np.concatenate(weights), np.concatenate(failing), []
        weight = np.exp(log_weight - log_weight.max())
        for row in np.hstack(scores):
            order = np.argsort(row)
            share = ((np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()).clip(1e-300, 1 - 1e-16)
            known = row[weight > 0].std() < 1e-3
            centre.append(0 if known else (weight * fails)[order] @ ndtri(share) / (weight @ fails))
        return floats(centre)
