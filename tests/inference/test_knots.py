import numpy as np
import pytest

from bnlevee.inference.lifetime.knots import Knots, Pilot
from bnlevee.probability.distributions import tail

YEARS = np.arange(2025.0, 2125)
TIME = (YEARS - 2025)[:, None] / 99
STRENGTHS = np.linspace(4, 5, 30)


@pytest.mark.parametrize(
    ("scores", "most"),
    [
        (STRENGTHS - TIME, 2),
        (STRENGTHS - 2 * np.log1p(2 * TIME), 8),
        (STRENGTHS - np.mod(YEARS, 40)[:, None] / 30, 12),
    ],
    ids=["straight", "curved", "maintained"],
)
def test_few_knots_give_every_year(scores, most):
    knots = Pilot(YEARS, scores[None, None], np.ones((1, 30)), np.ones((1, 1), dtype=bool), False).knots(0.003)
    found = knots.interpolated(scores[np.isin(YEARS, knots.chosen)])
    assert tail(found).sum(axis=1) == pytest.approx(tail(scores).sum(axis=1), rel=0.003)
    assert len(knots.chosen) <= most


def test_a_cubic_makes_up_no_failure_beside_a_step():
    knots = Knots(YEARS, np.array([2025.0, 2080, 2081, 2124]), points=4)
    assert knots.interpolated(np.array([[5.0], [5], [39], [39]])).min() == 5
