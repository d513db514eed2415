"""The centre of gravity of the failures of a levee that is one cross section (Roscoe et al. 2020, appendix B)."""

import numpy as np
from scipy.special import ndtri

from bnlevee.inference.importance.posterior import Posterior
from bnlevee.inference.importance.sampler import Importance
from bnlevee.inference.outcomes import outcome_of
from bnlevee.inference.tally import ANY_MECHANISM
from bnlevee.network.grids import FINEST
from bnlevee.network.space import StandardNormalSpace
from bnlevee.probability.arrays import Array, floats

_SAMPLES = 50_000
_KNOWN = 1e-3
"""A score with a smaller spread than this was observed."""


def centre_of_gravity(space: StandardNormalSpace, inputs: list[str], random: np.random.Generator) -> Array:
    """In the normal scores of the posterior marginals of these inputs, which are all continuous."""
    posterior = Posterior(space, random)
    stations = Importance(posterior, integrate=False).stations
    ((levee, (variants,)),) = ((fit.mixture, fit.mixture.segments) for fit in posterior.fits)
    outer, rows = levee.outer(_SAMPLES, random), [stations.inputs.index(name) for name in inputs]
    scores, log_weights, failing = [], [], []
    for draws in variants[frozenset()].draws(outer.shared, 1, random, aimed=True):
        outcome = outcome_of(draws.segment, draws.drawn, None)
        (at_station,) = stations.values(0, draws.segment, draws.drawn.states(None), None, draws.drawn.samples).scores
        scores.append(at_station[rows])
        log_weights.append(draws.log_both + outcome.agreement.log_likelihood)
        failing.append(outcome.critical[ANY_MECHANISM, FINEST] < 0)
    log_weight, fails, centre = np.concatenate(log_weights), np.concatenate(failing), []
    weight = np.exp(log_weight - log_weight.max())
    for row in np.hstack(scores):
        order = np.argsort(row)
        share = ((np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()).clip(1e-300, 1 - 1e-16)
        known = row[weight > 0].std() < _KNOWN
        centre.append(0 if known else (weight * fails)[order] @ ndtri(share) / (weight @ fails))
    return floats(centre)
