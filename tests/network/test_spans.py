"""Spans of years that were survived, and observations with a year."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from bnlevee.network.spans import LeadingLoad
from tests import histories
from tests.support import agree, agrees, parsed, stored

SCORES = np.linspace(-9, 9, 3601)
DENSITY = np.exp(-(SCORES**2) / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_arranged_years_are_still_independent_standard_normals(sign):
    random = np.random.default_rng(1)
    z, load = random.standard_normal((1, 20_000)), LeadingLoad("h", sign, {})
    scores = load.arranged(z, random.standard_normal((5, 20_000)))
    assert np.allclose((sign * scores).max(axis=0), sign * load.highest(z, 5), atol=1e-6)
    assert min(stats.kstest(each, "norm").pvalue for each in scores) > 1e-4
    assert np.abs(np.corrcoef(scores) - np.eye(5)).max() < 4 / 20_000**0.5


def one_strength(failure, observations, mean=4.0):
    return parsed(f"""
    years: {{from: 2025, to: 2030}}
    nodes:
      R: {{distribution: {{type: normal, mean: {mean}, sd: 0.8}}}}
      S: {{distribution: {{type: normal, mean: 0, sd: 0.4}}, time: varying}}
      T: {{distribution: {{type: normal, mean: 0, sd: 0.3}}, time: varying}}
    failure: {failure}
    observations: {observations}
    """)


def exact(years, *, mean=4.0, sd=0.4, trend=lambda year: 0 * year, more=1.0):
    def chance(year):
        return ndtr((trend(year) - mean - 0.8 * SCORES) / sd)

    weights = DENSITY * more * np.prod([1 - chance(year) for year in years], axis=0)
    return chance(2025) @ weights / weights.sum()


FIFTY = "{service: {years: {from: 1975, to: 2024}, survived: true}}"


@pytest.mark.parametrize(
    ("failure", "keys"),
    [
        ("R < S", {}),
        ("R + S < 0", {}),
        ("R < S + T", {"sd": 0.5}),
        ("R - 0.01 * (year - 2025) < S", {"trend": lambda year: 0.01 * (year - 2025)}),
        ("R + 0.01 * (year - 2025) < S", {"trend": lambda year: -0.01 * (year - 2025)}),
        ("R - 0.3 * sin(year) < S", {"trend": lambda year: 0.3 * np.sin(year)}),
    ],
    ids=["steady", "drought", "two loads", "decaying", "consolidating", "no trend"],
)
@pytest.mark.parametrize("mean", [4.6, 0.3], ids=["rare", "hard to survive"])
def test_fifty_years_against_quadrature(failure, keys, mean):
    found = bnlevee.run(one_strength(failure, FIFTY, mean), cov=0.04).posterior.system
    assert agrees(found, exact(range(1975, 2025), mean=mean, **keys))


def test_a_recorded_flood_within_a_span_counts_once():
    seen = (
        "{years: {years: {from: 2023, to: 2024}, survived: true}, low: {year: 2024, values: {S: -2}, survived: true}}"
    )
    found = bnlevee.run(one_strength("R < S", seen, 1.5), cov=0.01).posterior.system
    assert agrees(found, exact([2023], mean=1.5, more=1.5 + 0.8 * SCORES > -2))
    assert not agrees(found, exact([2023, 2024], mean=1.5))


def test_spans_that_overlap_have_the_same_floods():
    seen = "{a: {years: {from: 2020, to: 2023}, survived: true}, b: {years: {from: 2021, to: 2024}, survived: true}}"
    found = bnlevee.run(one_strength("R < S", seen, 1.5), cov=0.015).posterior.system
    assert agrees(found, exact(range(5), mean=1.5))
    assert not agrees(found, exact(range(8), mean=1.5))


def test_a_condition_that_held_in_each_year_of_a_levee_as_it_was():
    seen = "{dry: {years: {from: 2000, to: 2019}, everywhere: R > S + T, set: {T: 0.5}}}"
    more = ndtr((2 + 0.8 * SCORES - 0.5) / 0.4) ** 20
    assert agrees(bnlevee.run(one_strength("R < S", seen, 2), cov=0.05).posterior.system, exact([], mean=2, more=more))


@pytest.mark.parametrize("method", ["monte-carlo", "subset"])
def test_the_other_methods_agree(method):
    model = histories.model()
    assert agree(
        bnlevee.run(model, method=method, cov=0.1).posterior.system, bnlevee.run(model, cov=0.05).posterior.system
    )


def test_a_span_needs_no_future_years():
    model = one_strength("R < S", FIFTY).model_copy(update={"years": None})
    assert agrees(bnlevee.run(model, cov=0.04).posterior.system, exact(range(50)))


def test_a_discrete_input_that_varies_is_new_in_each_year():
    model = parsed("""
    nodes:
      R: {distribution: {type: normal, mean: 3, sd: 0.8}}
      S: {distribution: {type: normal, mean: 0, sd: 0.4}, time: varying}
      stuck: {distribution: {type: bernoulli, p: 0.05}, time: varying}
    failure: R < S + stuck
    observations: {service: {years: {from: 1975, to: 2024}, survived: true}}
    """)
    chance = sum(p * ndtr((more - 3 - 0.8 * SCORES) / 0.4) for more, p in ((0, 0.95), (1, 0.05)))
    weights = DENSITY * (1 - chance) ** 50
    assert agrees(bnlevee.run(model, cov=0.03).posterior.system, chance @ weights / weights.sum())


def two_segments(second):
    return parsed(f"""
    years: {{from: 2025, to: 2030}}
    nodes:
      R: {{distribution: {{type: normal, mean: 4, sd: 1}}, scope: segment}}
      decay: {{distribution: {{type: normal, mean: 0.01, sd: 0.01}}, scope: segment}}
      S: {{distribution: {{type: normal, mean: 0.01 * (year - 2025), sd: 1}}, scope: system, time: varying}}
    failure: R - decay * (year - 2025) < S
    segments: {{A: {{length: 100}}, B: {{length: 100}}}}
    observations:
      a: {{years: {{from: 1980, to: 1999}}, where: {{segment: A}}, survived: true}}
      b: {{years: {second}, where: {{segment: B}}, survived: true}}
    """)


@pytest.mark.parametrize(("second", "apart"), [("{from: 1990, to: 2020}", False), ("{from: 2000, to: 2020}", True)])
def test_spans_join_segments_only_through_years_that_they_share(second, apart):
    model = two_segments(second)
    found = bnlevee.dsep(model, "R@A", "R@B", posterior=True)
    assert found.separated == apart
    assert apart or "the years that the spans have in common" in " ".join(found.reasons)
    assert not bnlevee.dsep(model, "R@A", "decay@A", posterior=True).separated
    assert bnlevee.dsep(model, "R@A", "S", posterior=True).separated


def test_a_span_has_no_single_value():
    with pytest.raises(bnlevee.InputError, match="span of years"):
        bnlevee.describe(stored("life_strength"), ["S[service]"])


def test_an_event_has_the_levee_of_its_year():
    model = parsed("""
    years: {from: 2025, to: 2100}
    nodes:
      rate: {distribution: {type: normal, mean: 0.01, sd: 0.004}}
      crest: {formula: 6 - rate * (year - 1975)}
    observations: {survey: {year: 2000, values: {crest: 5.6}, error: {crest: 0.1}}}
    """)
    rate = (0.01 + 0.016) / 2
    for address, year, mean in (("crest[survey]", None, 6 - 25 * rate), ("crest", 2075, 6 - 100 * rate)):
        (found,) = bnlevee.describe(model, [address], year=year).posterior.values()
        assert found.mean == pytest.approx(mean, abs=4 * found.sd / 100)
