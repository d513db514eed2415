"""The default method against plain sampling, on random models that mix the features of the format."""

import pytest

import bnlevee
from tests.random_models import random_model
from tests.support import agree


def figures(result):
    for side in (result.prior, result.posterior):
        yield from (side.system, *side.segments.values(), *side.mechanisms.values())


@pytest.mark.parametrize("seed", range(20))
def test_the_default_agrees_with_plain_sampling(seed):
    fast, plain = (bnlevee.run(random_model(seed), cov=0.04, method=method) for method in ("auto", "monte-carlo"))
    assert fast.posterior.system.converged
    for one, other in zip(figures(fast), figures(plain), strict=True):
        assert agree(one, other) if one.cov and other.cov and other.cov < 0.2 else one.ci95[0] <= 1.5 * other.ci95[1]


def test_the_comparison_notices_evidence_that_is_left_out():
    model = random_model(0)
    assert not agree(bnlevee.run(model).prior.system, bnlevee.run(model, method="monte-carlo").posterior.system)
