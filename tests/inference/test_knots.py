import numpy as np
import pytest
from scipy.stats import norm

import bnlevee
from bnlevee.inference.lifetime.asked_years import AskedYears
from bnlevee.inference.lifetime.knots import Knots
from bnlevee.inference.lifetime.pilot import Pilot
from bnlevee.inference.lifetime.spells import fails_in, spells_of
from bnlevee.probability.distributions import tail
from tests.support import agree, agrees, parsed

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


def test_a_brief_weakness_needs_every_year_only_if_the_draws_have_it_in_different_years():
    def weak_from(starts):
        return STRENGTHS - 0.5 * ((starts <= YEARS[:, None]) & (YEARS[:, None] < starts + 2))

    assert not knots_for(weak_from(np.full(30, 2060)))[0].is_exact
    assert knots_for(weak_from(2060 + np.arange(30) % 3))[0].is_exact


def test_spells_give_the_year_of_each_change():
    knots = Knots(YEARS, np.array([2025.0, 2026, 2028, 2040, 2124]))
    from_each_year_on = YEARS[:, None] >= np.arange(2025, 2126)
    truth = np.hstack([from_each_year_on, ~from_each_year_on])
    spells = spells_of(knots, truth[knots.places], lambda years, draws: truth[years, draws])
    assert (np.vstack([fails_in(knots, spells, block) for block in knots.blocks(7)]) == truth).all()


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


def losing(loss, moment, *, integrated=True):
    """A strength loses something about the year T. An arc keeps the load from being integrated."""
    return parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 0.8}}, time: varying}}
      wind: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      R: {{distribution: {{type: normal, mean: 4.6, sd: 0.6}}}}
      T: {{distribution: {{type: normal, mean: {moment.mean()}, sd: {moment.std()}}}}}
    {"" if integrated else "arcs: [{from: h, to: wind, rank_correlation: 0.3}]"}
    failure: h + 0 * wind > R - {loss}
    """)


def assert_loses(life, chances):
    """`chances` are those of having lost 0.5 in each year."""
    assert life.converged
    for year, chance in zip(life.prior.years.values(), chances, strict=True):
        assert agrees(year.yearly, (1 - chance) * tail(4.6) + chance * tail(4.1), slack=0.01)


@pytest.mark.parametrize("integrated", [True, False])
def test_a_weakness_in_a_few_uncertain_years_shows_in_each_of_them(integrated):
    start = norm(2070, 3)
    life = bnlevee.lifetime(losing("0.5 * (year > T and year < T + 2)", start, integrated=integrated), cov=0.03)
    assert_loses(life, start.cdf(YEARS) - start.cdf(YEARS - 2))


def test_knots_that_the_samples_show_to_be_too_far_apart_are_made_closer(monkeypatch):
    monkeypatch.setattr(Pilot, "_fitted", lambda self, tolerance: Knots(self.years, self.years[[0, -1]]))
    moment = norm(2070, 15)
    assert_loses(bnlevee.lifetime(losing("0.5 * (year > T)", moment), cov=0.03), moment.cdf(YEARS))


def test_the_size_of_a_margin_does_not_move_the_year_in_which_it_fails():
    life = bnlevee.lifetime(
        parsed("""
        years: {from: 2025, to: 2124}
        nodes: {crest: {distribution: {type: normal, mean: 5.5, sd: 1}}}
        failure: exp(-4 * (crest - 0.015 * (year - 2025))) > 1
        """),
        cov=0.05,
    )
    for year, figures in life.prior.years.items():
        assert agrees(figures.yearly, tail(5.5 - 0.015 * (year - 2025)))


@pytest.mark.parametrize(
    "strength",
    [
        "mean: 5 - 0.5 * (year > T), sd: 0.3",
        "mean: 5, sd: 0.3 + 0.2 * (year > T)",
        "mean: 5 - 0.5 * (year > T), sd: 0.3 + 0.01 * (year - 2025)",
    ],
)
@pytest.mark.parametrize("load", ["h", "h^3 / 16"])
def test_years_that_change_nothing_in_a_draw_need_no_evaluation(strength, load, monkeypatch):
    model = parsed(f"""
    years: {{from: 2025, to: 2032}}
    nodes:
      h: {{distribution: {{type: lognormal, mean: 3, cv: 0.1}}, scope: system, time: varying}}
      T: {{distribution: {{type: uniform, lower: 2025, upper: 2032}}, scope: segment}}
      R: {{distribution: {{type: normal, {strength}}}, autocorrelation: {{type: gaussian, length: 200}}}}
    failure: {load} > R
    segments: {{A: {{length: 100, sections: 3}}}}
    """)

    def figures():
        return [year.yearly.pf for year in bnlevee.lifetime(model, cov=0.2).prior.years.values()]

    found = figures()
    monkeypatch.setattr(AskedYears, "_is_new", lambda self, *_: self._all)
    assert found == pytest.approx(figures(), rel=1e-9)


def test_a_step_needs_every_year_only_if_the_draws_have_it_in_different_years():
    def weak_from(starts):
        return STRENGTHS - 0.5 * (starts <= YEARS[:, None])

    settling = STRENGTHS - np.linspace(0.01, 1, 30) * np.log1p(99 * TIME)
    assert not knots_for(weak_from(np.full(30, 2060)))[0].is_exact
    assert not knots_for(settling)[0].is_exact
    assert knots_for(weak_from(2060 + np.arange(30) % 3))[0].is_exact


@pytest.mark.parametrize("step", ["(year > T)", "clip(year - T, 0, 1)"])
def test_the_years_before_an_uncertain_step_owe_nothing_to_it(step):
    """Knots about the usual dates would spread the rare early steps over all the years before them."""
    model = parsed(f"""
    years: {{from: 2025, to: 2104}}
    constants: {{loss: 0}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 0.6}}, scope: system, time: varying}}
      D: {{distribution: {{type: normal, mean: 0, sd: 1}}, scope: segment}}
      R: {{distribution: {{type: normal, mean: 4.5, sd: 0.8}}, scope: segment}}
      T: {{distribution: {{type: normal, mean: 2087, sd: 2}}, scope: segment}}
    failure: h > R - loss * (D < -2.2) * {step}
    segments:
      A: {{length: 100}}
      B: {{length: 100}}
      C: {{length: 100, set: {{R: {{mean: 6}}, loss: 2.5}}}}
    """)
    for seed in range(3):
        found = bnlevee.lifetime(model, cov=0.1, seed=seed).prior.years
        assert all(agrees(found[year].segments["C"].yearly, tail(6.0), slack=0.02) for year in (2055, 2065, 2072))
