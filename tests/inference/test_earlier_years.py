import numpy as np
import pytest

import bnlevee
from bnlevee.inference.lifetime import common_loads, earlier_years, extension
from bnlevee.network import year_by_year
from tests.support import agrees, parsed, tail

LEVEE = """
years: {from: 2025, to: 2084}
nodes:
  h: {distribution: LOAD, scope: system, time: varying}
  wave: {distribution: {type: lognormal, mean: 0.4, cv: 0.5}, scope: segment, time: varying}
  direction: {distribution: {type: uniform, lower: 0, upper: 360}, scope: system, time: varying}
  crest: {distribution: {type: normal, mean: 1, sd: 0.05}, autocorrelation: {type: gaussian, length: 300}}
  R: {distribution: STRENGTH, autocorrelation: {type: gaussian, length: 200}, time: {correlation: 0.6}}
  part: {formula: R * 3 / 10}
  Z: {formula: "2 * crest * R / 2 - wave - 0.1 * crest + 0.1 - h"}
failure: FAILURE
segments: {A: {length: 400}, B: {length: 200, set: CHANGES}}
MORE
"""
USUAL = {
    "LOAD": "{type: gumbel, location: 3 + 0.005 * (year - 2025), scale: 0.3}",
    "STRENGTH": "{type: lognormal, mean: 7.5, cv: 0.12}",
    "FAILURE": "Z < 0",
    "CHANGES": "{}",
    "MORE": "",
}
WEAK_IN_2050 = {2025: 8, 2050: 6.5, 2070: 8}
VARIANTS = {
    "steady": {},
    "maintained": {"STRENGTH": '{type: lognormal, mean: "7.8 - 0.03 * mod(year, 30)", cv: 0.12}'},
    "one weak year": {
        "STRENGTH": '{type: lognormal, mean: "where(year == 2062, 6, 8)", cv: 0.12}',
        "MORE": "cut_sets: [[A, B]]",
    },
    "weak halfway": {
        "STRENGTH": str(
            {"type": "by_year", "years": {y: {"type": "normal", "mean": m, "sd": 0.7} for y, m in WEAK_IN_2050.items()}}
        )
    },
    "a dip in both load and strength": {
        "LOAD": '{type: gumbel, location: "where(abs(year - 2050) < 15, 2, 3)", scale: 0.3}',
        "STRENGTH": '{type: normal, mean: "where(abs(year - 2050) < 15, 6, 7)", sd: 0.7}',
    },
    "a decay that differs along the levee": {
        "STRENGTH": "{type: lognormal, mean: 8 - 0.02 * crest * (year - 2025), cv: 0.12}"
    },
    "a tie": {
        "STRENGTH": "{type: categorical, probabilities: {1: 0.7, 3: 0.3}}",
        "FAILURE": "h + 2 * (part >= 0.9) > 7",
    },
    "a low load is worse": {"FAILURE": "8.5 - h + wave > R"},
    "no trend in an input": {"FAILURE": "h + wave * cos(radians(direction - x / 4)) + 3 * abs(wave - 0.5) > R"},
    "no trend in a field": {"FAILURE": "h > 6 * (R / 7.5)^(R / 20) - 0.2 * (R - 7)^2"},
    "a load that is not straight": {"FAILURE": "h^2 / 5 > R"},
    "no integrated load": {"MORE": "arcs: [{from: h, to: wave, correlation: 0.5}]"},
    "no integrated load, with two mechanisms in parallel": {
        "FAILURE": '{piping: Z < 0, seepage: "h + wave > 100 * crest - 84"}',
        "MORE": "arcs: [{from: h, to: wave, correlation: 0.5}]\ncut_sets: [[A, B]]",
    },
    "a load that differs along the levee": {
        "LOAD": "{type: gumbel, location: 2.8 + x / 1000 + year / 1e4, scale: 0.3}"
    },
    "a load that differs by segment": {"CHANGES": "{h: {scale: 0.4}, direction: 90}", "FAILURE": "Z < direction / 360"},
    "a load that is cut off": {"LOAD": "{type: normal, mean: 4, sd: 1, clip: {upper: 5}}", "FAILURE": "h >= round(R)"},
    "a strength that follows the wave": {"STRENGTH": "{type: normal, mean: 7.5 - wave, sd: 0.6}"},
    "a discrete field": {"STRENGTH": "{type: categorical, probabilities: {9: 0.9, 5: 0.01, 6: 0.09}}"},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_what_saves_evaluations_changes_no_figure(variant, monkeypatch):
    text = LEVEE
    for key, value in (USUAL | VARIANTS[variant]).items():
        text = text.replace(key, value)
    found = bnlevee.lifetime(parsed(text), cov=0.4).prior.years[2084]
    monkeypatch.setattr(earlier_years, "_RUNS", ())
    monkeypatch.setattr(extension, "_with_earlier_years", lambda is_plain, *_: np.arange(len(is_plain)))
    monkeypatch.setattr(common_loads, "_alike", lambda _: ())
    monkeypatch.setattr(year_by_year, "hoisted", lambda section, _: (section, ()))
    each_year = bnlevee.lifetime(parsed(text), cov=0.4).prior.years[2084]
    assert 0 < found.cumulative.pf == pytest.approx(each_year.cumulative.pf, rel=1e-9)
    assert found.hazard.pf == pytest.approx(each_year.hazard.pf, rel=1e-9)
    assert found.hazard.pf < found.yearly.pf


def test_what_is_no_number_in_a_survived_year_is_explained_by_the_formula_as_written():
    model = parsed("""
    nodes:
      h: {distribution: {type: normal, mean: 3, sd: 0.3}, scope: system, time: varying}
      R: {distribution: {type: normal, mean: 6, sd: 0.3}, autocorrelation: {type: gaussian, length: 200}}
      depth: {formula: "sqrt(R - 5.7) * 2 * h"}
    failure: h > R
    segments: {A: {length: 100}}
    observations: {dry: {years: {from: 2000, to: 2010}, everywhere: depth < 9}}
    """)
    with pytest.raises(bnlevee.InputError, match=r"depth is not a number in segment A at .* sqrt\(-"):
        bnlevee.run(model)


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
