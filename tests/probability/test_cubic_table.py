import numpy as np
import pytest
from scipy import special, stats

from bnlevee.probability.distributions import tail
from bnlevee.probability.extremes import Gumbel

ODD = [-np.inf, -50, 50, np.inf, np.nan]


def test_many_tails_are_those_of_scipy():
    scores = np.concatenate([np.random.default_rng(0).uniform(-10, 37, 100_000), ODD])
    assert tail(scores) == pytest.approx(special.ndtr(-scores), rel=1e-11, abs=0, nan_ok=True)
    assert tail(scores)[-5:-1].tolist() == [1, 1, 0, 0]


def test_many_gumbel_values_are_those_of_scipy_and_have_their_scores():
    gumbel, scores = Gumbel(np.array(0.0), np.array(1.0)), np.random.default_rng(0).uniform(-6, 20, 100_000)
    values = np.where(scores < 0, stats.gumbel_r.ppf(special.ndtr(scores)), stats.gumbel_r.isf(special.ndtr(-scores)))
    assert np.abs(gumbel.value(scores) - values).max() < 1e-10
    assert np.abs(gumbel.score(values) - scores).max() < 1e-10
    assert np.array_equal(gumbel.score(np.tile(ODD, 1000))[:5], gumbel.score(np.array(ODD)), equal_nan=True)
