import numpy as np
import pytest

import bnlevee
from bnlevee.inference.lifetime import earlier_years
from tests.support import agrees, parsed, tail

LEVEE = """
years: {from: 2025, to: 2124}
nodes:
  h: {distribution: {type: gumbel, location: 3 + 0.005 * (year - 2025), scale: 0.3}, scope: system, time: varying}
  wave: {distribution: {type: lognormal, mean: 0.4, cv: 0.5}, scope: segment, time: varying}
  R:
    distribution: {type: lognormal, mean: STRENGTH, cv: 0.12}
    autocorrelation: {type: gaussian, length: 200}
    time: {correlation: 0.6}
failure: FAILURE
segments: {A: {length: 500}, B: {length: 300}}
"""


@pytest.mark.parametrize(
    ("strength", "failure", "cut_sets"),
    [
        ("7.5", "h + wave > R", ""),
        ("7.8 - 0.03 * mod(year, 30)", "h + wave > R", ""),
        ("where(year == 2062, 6, 8)", "h + wave > R", "cut_sets: [[A, B]]"),
        ("7.5", "8.5 - h + wave > R", ""),
        ("7.5", "h + 2 * abs(wave - 0.5) > R", ""),
        ("7.5", "h + wave > R", "arcs: [{from: h, to: wave, correlation: 0.5}]"),
    ],
    ids=["steady", "maintained", "one weak year", "a low load is worse", "no trend in an input", "no integrated load"],
)
def test_years_that_are_ruled_out_together_change_no_figure(strength, failure, cut_sets, monkeypatch):
    model = parsed(LEVEE.replace("STRENGTH", f'"{strength}"').replace("FAILURE", failure) + cut_sets)
    found = bnlevee.lifetime(model, cov=0.2).prior.years[2124]
    monkeypatch.setattr(earlier_years, "_RUNS", ())
    each_year = bnlevee.lifetime(model, cov=0.2).prior.years[2124]
    assert 0 < found.cumulative.pf == pytest.approx(each_year.cumulative.pf, rel=1e-12)
    assert found.hazard.pf == pytest.approx(each_year.hazard.pf, rel=1e-12)


def test_intervals_hold_where_the_yearly_part_of_a_field_decides():
    """The samples of a group have the same values of it. The two sections are too far apart to be correlated."""
    model = parsed("""
    years: {from: 2025, to: 2074}
    nodes:
      R: {distribution: {type: normal, mean: 2.6, sd: 1}, autocorrelation: {type: gaussian, length: 1}, time: varying}
    failure: R < 0
    segments: {A: {length: 100, sections: 2}}
    """)
    truth = 1 - (1 - tail(2.6)) ** 100
    found = [bnlevee.lifetime(model, cov=0.1, seed=seed).prior.years[2074].cumulative for seed in range(40)]
    assert all(agrees(each, truth) for each in found)
    assert 0.7 < np.sqrt(np.mean([((each.pf / truth - 1) / each.cov) ** 2 for each in found])) < 1.35
