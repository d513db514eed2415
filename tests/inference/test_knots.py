import numpy as np
import pytest

import bnlevee
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.pilot import Pilot
from bnlevee.probability.distributions import tail
from tests.support import agree, parsed

YEARS = np.arange(2025.0, 2125)
TIME = (YEARS - 2025)[:, None] / 99
STRENGTHS = np.linspace(4, 5, 30)


def knots_for(*mechanisms):
    has_load = np.ones((1, len(mechanisms)), dtype=bool)
    return Pilot(YEARS, np.stack(mechanisms), np.ones(30), np.array([30]), has_load, False).knots(0.003)


@pytest.mark.parametrize(
    ("scores", "most"),
    [
        (STRENGTHS - TIME, 3),
        (STRENGTHS - 2 * np.log1p(2 * TIME), 12),
        (STRENGTHS - np.mod(YEARS, 40)[:, None] / 30, 16),
    ],
    ids=["straight", "curved", "maintained"],
)
def test_few_knots_give_every_year(scores, most):
    knots = knots_for(scores)[0].halved
    found = knots.interpolated(scores[np.isin(YEARS, knots.chosen)])
    assert tail(found).sum(axis=1) == pytest.approx(tail(scores).sum(axis=1), rel=0.003)
    assert len(knots.chosen) <= most


def test_a_mechanism_with_a_step_in_each_draw_costs_the_others_nothing():
    knots, is_erratic = knots_for(STRENGTHS - TIME, STRENGTHS - (np.linspace(0, 1, 30) < TIME))
    assert is_erratic.tolist() == [False, True]
    assert len(knots.chosen) == 2


def test_a_cubic_makes_up_no_failure_beside_a_step():
    knots = Knots(YEARS, np.array([2025.0, 2080, 2081, 2124]), points=4)
    assert knots.interpolated(np.array([[5.0], [5], [39], [39]])).min() == 5


CREEP = "0.5 * (1 - exp(-(year - 2025) / 4))"
WEAK_AND_STRONG = f"""
constants: {{creeps: 0}}
nodes:
  h: {{distribution: {{type: gumbel, location: 3, scale: 0.3}}, scope: system, time: varying}}
  R: {{distribution: {{type: normal, mean: 3, sd: 0.3}}, scope: segment}}
failure: h > R - creeps * {CREEP}
segments: {{A: {{length: 100}}, B: {{length: 100, set: {{R: {{mean: 6.8}}, creeps: 1}}}}}}
"""
FAR_SAFER = f"""
nodes:
  S: {{distribution: {{type: normal, mean: 3, sd: 0.4}}, scope: segment, time: varying}}
  R: {{distribution: {{type: normal, mean: 5.5, sd: 0.4}}, scope: segment}}
  sand: {{distribution: {{type: bernoulli, p: 0.5}}, scope: segment}}
failure: where(sand, R, 999) < S + {CREEP}
segments: {{A: {{length: 100}}, B: {{length: 100}}}}
"""


@pytest.mark.parametrize(
    "text",
    [WEAK_AND_STRONG, WEAK_AND_STRONG + "cut_sets: [[A, B]]", FAR_SAFER],
    ids=["a small part", "the strong one of two in parallel", "a scenario that is far safer"],
)
def test_each_part_has_its_own_course_through_the_years(text):
    model = parsed(f"\nyears: {{from: 2025, to: 2044}}{text}")
    life, run = bnlevee.lifetime(model).prior.years[2031], bnlevee.run(model, year=2031).prior
    assert agree(life.yearly, run.system)
    assert agree(life.segments["B"].yearly, run.segments["B"])


def test_a_rare_scenario_of_one_segment_has_its_own_course():
    rows = "".join(f"\n      s{i}: {{length: 100, set: {{dug: {int(i == 0)}}}}}" for i in range(16))
    model = parsed(f"""
    years: {{from: 2025, to: 2044}}
    constants: {{dug: 0}}
    nodes:
      h: {{distribution: {{type: gumbel, location: 3, scale: 0.3}}, scope: system, time: varying}}
      soil: {{distribution: {{type: categorical, probabilities: {{1: 0.7, 2: 0.2, 3: 0.07, 4: 0.03}}}}, scope: segment}}
      R: {{distribution: {{type: normal, mean: 6.5, sd: 0.3}}, scope: segment}}
    failure: h > R - 0.9 * (dug and soil == 4 and year == 2031)
    segments:{rows}
    """)
    run = bnlevee.run(model, year=2031).prior.segments["s0"]
    for seed in range(4):
        assert agree(bnlevee.lifetime(model, cov=0.05, seed=seed).prior.years[2031].segments["s0"].yearly, run)
