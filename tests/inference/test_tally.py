import numpy as np
import pytest

from bnlevee.inference.tally import Ratio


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
