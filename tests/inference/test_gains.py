"""What the system gains from making a part safe."""

import pytest

import bnlevee
from tests.exact_cases import mean_of
from tests.small_levees import LEVEE, safe
from tests.support import SIGMAS


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "subset"])
def test_gains_are_what_the_system_loses_without_a_part(method):
    def system(*kept):
        return mean_of(lambda h: 1 - safe(h, -50)[list(kept)].prod(axis=0))

    whole = system(0, 1, 2)
    truths = {
        ("A", None): system(1, 2),
        ("B", None): system(0, 2),
        (None, "piping"): system(2),
        (None, "overflow"): system(0, 1),
    }
    truths |= {
        ("A", "piping"): system(1, 2),
        ("B", "piping"): system(0, 2),
        ("A", "overflow"): whole,
        ("B", "overflow"): whole,
    }
    gains = bnlevee.run(LEVEE.model_copy(update={"observations": {}}), method=method, cov=0.06).prior.gains
    assert (gains[0].segment, gains[0].mechanism) == (None, "piping")
    assert len(gains) == len(truths)
    for gain in gains:
        assert abs(gain.reduction - (whole - truths[gain.segment, gain.mechanism])) <= SIGMAS / 2 * (
            gain.ci95[1] - gain.reduction
        )
