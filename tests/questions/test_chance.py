"""The probability of any condition."""

import pytest

import bnlevee
from tests.small_levees import BORED, kriged
from tests.support import agrees, shipped, tail


def test_the_probability_of_a_condition_at_a_point_and_anywhere():
    mean, sd = kriged(400)
    point = bnlevee.chance(BORED, "R < -3", at="A:400")
    assert agrees(point.prior, tail(3))
    assert agrees(point.posterior, tail((3 + mean) / sd))
    assert agrees(bnlevee.chance(shipped("length_effect"), "Z < 0").posterior, 0.001592)


def test_a_condition_in_one_segment_is_still_given_the_survival_of_all():
    assert agrees(bnlevee.chance(shipped("zutphen"), "Z_u < 0 and Z_p < 0", at="14").posterior, 1.636e-4)


@pytest.mark.parametrize(("condition", "advice"), [("R", "compare it"), ("Q < 1", "no node"), ("R@A < 1", "--at")])
def test_a_wrong_condition(condition, advice):
    with pytest.raises(bnlevee.InputError, match=advice):
        bnlevee.chance(BORED, condition)
