"""Directional sampling against exact answers."""

import pytest

from tests.exact_cases import hits
from tests.support import SIGMAS


@pytest.mark.parametrize("name", ["product", "RP111", "four-branch", "a ring", "a narrow band", "subsidence"])
def test_directional_sampling(name):
    assert abs(hits(name, [1], cov=0.05, method="directional")[..., 1]).max() < SIGMAS
