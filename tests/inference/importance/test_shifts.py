import numpy as np
import pytest

from bnlevee.inference.importance.first_failures import with_first_failures
from bnlevee.inference.importance.shifts import Shifts, proportional
from bnlevee.network.normals import LASTING, Scores, Term
from tests.support import tail


def test_only_near_aims_of_different_years_in_one_scenario_are_merged():
    points = np.array([[3, 0], [3, 0.1], [3, -0.4], [0, 3], [3, 0]])
    shifts = Shifts.of(points, 1, np.log([0.1, 0.2, 0.3, 0.15, 0.25]), np.array([0, 0, 0, 0, 1]))
    found = shifts.merged(np.array([0, 0, 1, 1, 1]))
    assert np.hstack([found.shared, found.own]) == pytest.approx(np.array([[3, -0.3], [3, 0.1], [0, 3], [3, 0]]))
    assert np.exp(found.log_shares) == pytest.approx([0.4, 0.2, 0.15, 0.25])
    assert found.scenarios.tolist() == [0, 0, 0, 1]


def test_an_aim_that_drifts_through_the_years_stays_covered():
    points = np.column_stack([np.linspace(0, 6, 61), np.full(61, 3)])
    found = Shifts.of(points, 0, np.full(61, -np.log(61))).merged(np.arange(61))
    assert len(found.own) < 15
    assert np.linalg.norm(points[:, None] - found.own, axis=2).min(axis=1).max() < 0.5


@np.errstate(divide="ignore")
def test_shares_follow_the_chances_within_each_group():
    log_chances = np.array([-800, -np.inf, -800 + np.log(3), -np.inf, 0])
    assert proportional(log_chances, np.array([0, 1, 0, 1, 2])) == pytest.approx([0.25, 0.5, 0.75, 0.5, 1])


def test_a_first_failure_lies_on_the_same_plane_under_the_highest_load_of_many_years():
    """The first normal lasts, and the second is new in each year. The load already decides the second aim."""
    lasting, varying = (Term(False, slice(i, i + 1), np.ones((1, 1)), 0.7) for i in range(2))
    scores = Scores(np.zeros(1), {("R", None): [lasting, varying], ("R", LASTING): [lasting]}, 2, {"R": []})
    points = np.array([[-4.0, 1.0], [-1.0, 4.0]])
    found, sources = with_first_failures(Shifts.of(points, 0, np.log([0.6, 0.4])), np.zeros((1, 2)), scores, 100)
    assert sources.tolist() == [0, 1, 0]
    assert np.exp(found.log_shares) == pytest.approx([0.3, 0.4, 0.3])
    assert found.own[2] @ points[0] == pytest.approx(points[0] @ points[0])
    assert tail(found.own[2, 1]) == pytest.approx(1 / 200)
