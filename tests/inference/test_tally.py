import numpy as np
import pytest

from bnlevee.inference.tally import Ratio
from bnlevee.probability.strata import stratified_scores


def test_a_share_has_the_binomial_error():
    ratio = Ratio.of(np.arange(1000.0) < 100, np.ones(1000))
    assert (ratio.value, ratio.cov, ratio.hits) == pytest.approx((0.1, np.sqrt(0.9 / 0.1 / 999), 100))


def test_batches_add_up_whatever_their_scales():
    y, w = np.random.default_rng(1).random((2, 300))
    y *= 1e-200
    whole, parts = Ratio.of(y, w), Ratio.of(y[:100], w[:100]) + Ratio.of(y[100:] * np.e**9, w[100:] * np.e**9, -9)
    assert parts.value == pytest.approx(y.sum() / w.sum(), rel=1e-12, abs=0)
    assert parts.cov == pytest.approx(whole.cov)
    assert whole.cov > 0.01


def test_the_error_of_stratified_samples_comes_from_their_groups():
    random = np.random.default_rng(0)
    scores = stratified_scores(300, 1024, 16, random)
    values = np.exp(scores / 2 + random.standard_normal(scores.shape) / 3)
    first, second = (Ratio.of(each, np.ones(512), group=16) for each in np.split(values, 2, axis=1))
    found = first + second
    assert found.value.mean() == pytest.approx(np.exp(1 / 8 + 1 / 18), rel=0.003)
    assert found.cov.mean() == pytest.approx(found.value.std() / found.value.mean(), rel=0.15)
    assert found.cov.mean() < 0.75 * Ratio.of(values, np.ones(1024)).cov.mean()
