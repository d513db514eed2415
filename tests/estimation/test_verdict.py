"""The verdict against a standard."""

import pytest

import bnlevee
from tests.support import standard_normals, tail


@pytest.mark.parametrize(
    ("standard", "verdict"), [("1/500", "met"), ("1:1000", "not met"), (tail(3), "too close to call")]
)
def test_the_verdict(standard, verdict):
    model = standard_normals("a + b > 3 * sqrt(2)", standard=standard)
    assert bnlevee.run(model).prior.verdict == verdict
    assert bnlevee.run(model, method="form").prior.verdict is None


@pytest.mark.parametrize("standard", ["3000", "1/3.000", "1/0", "0"])
def test_a_standard_that_is_no_probability(standard):
    with pytest.raises(ValueError, match="standard"):
        standard_normals("a > 3", standard=standard)
