"""Influence coefficients and profiles."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.small_levees import BORED, kriged
from tests.support import shipped, standard_normals, tail, within


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_influence_is_the_direction_of_the_design_point(method):
    result = bnlevee.run(standard_normals("0.6 * a - 0.8 * b < -2.5"), method=method)
    assert result.prior.influence == pytest.approx({"a": 0.6, "b": -0.8}, abs=0.04)


def test_influence_on_the_papers_cross_section_is_near_that_of_form():
    influence = bnlevee.run(shipped("length_effect")).prior.segments["A"].influence
    assert influence == pytest.approx({"R1": 0.477, "R2": 0.589, "S": -0.652}, abs=0.03)


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_the_profile_follows_a_borehole(method):
    result = bnlevee.run(BORED, method=method)
    profile = result.posterior.segments["A"].profile
    assert 310 in [point.x for point in profile]
    for point in profile:
        mean, sd = kriged(point.x)
        assert within(point.ci95, ndtr(-(3 + mean) / np.hypot(sd, 1)))
    assert all(within(point.ci95, tail(3 / np.sqrt(2))) for point in result.prior.segments["A"].profile)
