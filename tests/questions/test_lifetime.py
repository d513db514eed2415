import csv
import json

import numpy as np
import pytest
from scipy.special import expit, ndtr
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from tests import histories
from tests.support import ROOT, agree, agrees, parsed, stored, tail

YEARS = np.arange(2025, 2125)
SCORES = np.linspace(-9, 9, 3601)
DENSITY = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
INTERPOLATION = 0.005


def by_quadrature(chances, weights=DENSITY):
    """From the chances (years, scores) of failing given one lasting normal."""
    weights = weights / weights.sum()
    before = np.vstack([np.ones(len(SCORES)), np.cumprod(1 - chances, axis=0)[:-1]])
    first = (chances * before) @ weights
    return {"yearly": chances @ weights, "hazard": first / (before @ weights), "cumulative": first.cumsum()}


def assert_agrees(life, truth, every=11):
    for i, year in list(enumerate(life.years))[::every]:
        for kind, values in truth.items():
            assert agrees(getattr(life.years[year], kind), values[i], slack=INTERPOLATION), (year, kind)


def test_independent_years_have_a_closed_form():
    found = bnlevee.lifetime(stored("life_crest"))
    chances = -np.expm1(-np.exp(-(2.8 - 0.008 * (YEARS - 2025)) / 0.3))
    assert_agrees(found.prior, {"yearly": chances, "hazard": chances, "cumulative": 1 - np.cumprod(1 - chances)})
    assert (found.prior.first_missed.yearly, found.posterior, found.converged) == (2075, None, True)
    for year, chance in zip(YEARS, chances, strict=True):
        low, high = found.prior.years[year].yearly.ci95
        assert low <= chance <= high


@pytest.mark.parametrize("mean", [5.5, 6.9])
def test_a_lasting_strength_and_fifty_years_survived(mean):
    model = stored("life_strength")
    model = model.model_copy(
        update={"nodes": {**model.nodes, "R": {"distribution": {"type": "normal", "mean": mean, "sd": 0.6}}}}
    )

    def chances(years):
        return ndtr((3 + 0.008 * (years[:, None] - 2025) - mean - 0.6 * SCORES) / 0.4)

    found = bnlevee.lifetime(model)
    assert_agrees(found.prior, by_quadrature(chances(YEARS)))
    survived = np.prod(1 - chances(np.arange(1975, 2025)), axis=0)
    assert_agrees(found.posterior, by_quadrature(chances(YEARS), DENSITY * survived))


def test_the_first_miss_is_found_where_the_hazard_falls_before_it_rises():
    found = bnlevee.lifetime(stored("life_strength", standard=2.4e-4, observations={})).prior
    assert found.years[2028].hazard.ci95[1] < 2.4e-4 < found.years[2124].hazard.pf
    assert found.first_missed.hazard == 2025


@pytest.mark.parametrize(
    "variant",
    [{}, {"lasting": 1, "waves": False}, {"lasting": 1}, {"lasting": 1, "tie": 0.6}],
    ids=["partly lasting", "only the load", "two loads", "correlated loads"],
)
def test_it_agrees_with_whole_histories(variant):
    simulated = histories.Histories(80_000, **variant)
    failed = simulated.failed
    series, parallel = (
        bnlevee.lifetime(histories.model(**variant, cut_sets=each), cov=0.04) for each in ([], [["A", "B"]])
    )
    for side, weights in (("prior", np.ones(failed.shape[-1])), ("posterior", simulated.weights)):
        years, together = getattr(series, side).years, getattr(parallel, side).years
        parts = [
            (lambda year: years[year], failed.any(axis=(1, 2))),  # noqa: B023
            (lambda year: years[year].segments["B"], failed[:, 1].any(axis=1)),  # noqa: B023
            (lambda year: years[year].mechanisms["piping"], failed[:, :, 0].any(axis=1)),  # noqa: B023
            (lambda year: together[year], failed.any(axis=2).all(axis=1)),  # noqa: B023
        ]
        for number, (part, fails) in enumerate(parts):
            for kind, (values, covs) in histories.figures(fails, weights).items():
                for i in (0, 9, 19):
                    estimate = getattr(part(histories.FUTURE[i]), kind)
                    assert agrees(estimate, values[i], truth_cov=covs[i], slack=0.01), (side, number, kind, i)


@pytest.mark.parametrize("mean", [2.2, 3.4])
def test_all_that_varies_is_new_in_each_year(mean):
    model = parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      R: {{distribution: {{type: normal, mean: {mean}, sd: 0.5}}, time: {{correlation: 0.64}}}}
      S: {{distribution: {{type: normal, mean: 0.002 * (year - 2025), sd: 0.4}}, time: varying}}
    failure: R < S
    """)

    def truth(lasting, varying):
        return by_quadrature(ndtr((0.002 * (YEARS[:, None] - 2025) - mean - lasting * SCORES) / varying))

    found = bnlevee.lifetime(model, cov=0.03).prior
    assert_agrees(found, truth(0.4, 0.5))
    frozen = truth(0.5, 0.4)["hazard"][-1]
    assert mean > 3 or not agrees(found.years[2124].hazard, frozen, slack=INTERPOLATION)


@pytest.mark.parametrize("time", ["{correlation: 0.7}", "varying"])
def test_a_planned_measure_stands_in_every_future_year(time):
    levee = f"""
    years: {{from: 2025, to: 2074}}
    nodes:
      h: {{distribution: {{type: gumbel, location: 3, scale: 0.3}}, scope: system, time: varying}}
      R: {{distribution: {{type: normal, mean: 4 + berm, sd: 0.4}}, scope: segment, time: {time}}}
    failure: h > R
    segments: {{A: {{length: 300}}}}
    """
    planned = """constants: {berm: 0}
    measures: {wider: {set: {berm: 2}, cost: 1}}
    plan: {A: wider}"""
    one, other = (bnlevee.lifetime(parsed(levee + end)).prior.years[2074] for end in (planned, "constants: {berm: 2}"))
    assert agree(one.hazard, other.hazard)
    assert agree(one.cumulative, other.cumulative)


def test_a_year_of_it_is_a_run_for_that_year():
    model = stored("life_field")
    life, year = bnlevee.lifetime(model, cov=0.03), bnlevee.run(model, year=2080, cov=0.03, seed=2)
    assert year.year == 2080
    assert agree(life.prior.years[2080].yearly, year.prior.system)
    assert agree(life.posterior.years[2080].yearly, year.posterior.system)


@pytest.mark.parametrize(
    ("strength", "betas"),
    [
        ("9 - 4.5 * (year - 2025) / 99", {2025: 9, 2090: 9 - 4.5 * 65 / 99, 2124: 4.5}),
        ("where(year >= 2061 and year <= 2063, 4.5, 12)", {2060: 12, 2061: 4.5, 2063: 4.5, 2064: 12}),
        ("7 - 0.12 * mod(year, 20)", {2039: 4.72, 2040: 7, 2119: 4.72}),
    ],
    ids=["late", "for three years", "maintained"],
)
def test_a_mechanism_that_matters_only_in_some_years_gets_its_draws(strength, betas):
    model = parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      wear: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
    failure:
      overflow: h > 5.2
      worn: wear > {strength}
    """)
    years = bnlevee.lifetime(model, cov=0.04).prior.years
    for year, beta in betas.items():
        assert agrees(years[year].yearly, tail(5.2) + tail(beta), slack=0.01), year
    worst = min(betas.values())
    assert agrees(years[2124].cumulative, 100 * tail(5.2) + tail(worst), slack=0.01)


def test_a_weak_spot_that_appears_late_gets_its_draws():
    model = parsed("""
    years: {from: 2025, to: 2075}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 0.3}, scope: system, time: varying}
      R: {distribution: {type: normal, mean: 5.5, sd: 1}, autocorrelation: {type: exponential, length: 20}}
    failure: R - 0.04 * (year - 2025) * exp(-((x - 725) / 20)^2) < h
    segments: {A: {length: 1000, sections: 20}}
    """)
    last = bnlevee.lifetime(model, cov=0.04).prior.years[2075].yearly
    spots = np.arange(25, 1000, 50)
    assert agrees(last, sum(tail((5.5 - 2 * np.exp(-(((x - 725) / 20) ** 2))) / 1.09**0.5) for x in spots), slack=0.01)


def test_years_in_which_failure_is_impossible_are_exactly_safe():
    model = parsed("""
    years: {from: 2025, to: 2045}
    nodes: {h: {distribution: {type: uniform, lower: 0, upper: 4}, time: varying}}
    failure: h > 4.105 - 0.01 * (year - 2025)
    """)
    found = bnlevee.lifetime(model)
    assert found.converged
    assert found.prior.years[2035].cumulative.ci95 == (0, 0)
    assert agrees(found.prior.years[2036].yearly, 0.005 / 4, slack=INTERPOLATION)


def test_the_hazard_is_unknown_once_hardly_a_levee_is_left():
    model = parsed("""
    years: {from: 2025, to: 2124}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
      wind: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
    failure: h + wind > 1
    """)
    found = bnlevee.lifetime(model, cov=0.05)
    last = found.prior.years[2124]
    assert found.converged
    assert (last.hazard.ci95[0], last.hazard.converged, last.cumulative.pf) == (0, False, pytest.approx(1))
    assert last.hazard.ci95[1] > 2 * tail(0.5**0.5)


def test_what_is_no_number_in_a_middle_year_is_reported():
    model = parsed("""
    years: {from: 2025, to: 2075}
    nodes: {h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}}
    failure: h > 3 + sqrt(abs(year - 2050) - 2)
    """)
    with pytest.raises(bnlevee.InputError, match=r"m\.yaml:4.*year = 20(49|5[01])"):
        bnlevee.lifetime(model)


def test_it_needs_years():
    with pytest.raises(bnlevee.InputError, match="add `years"):
        bnlevee.lifetime(stored("proof_load"))


def test_workers_change_nothing():
    model = stored("life_strength", observations={})
    assert bnlevee.lifetime(model, workers=2) == bnlevee.lifetime(model)


def test_the_command(tmp_path):
    table, picture = tmp_path / "years.csv", tmp_path / "years.svg"
    command = ["lifetime", str(ROOT / "tests" / "models" / "life_strength.yaml"), "--cov", "0.05"]
    done = CliRunner().invoke(app, [*command, "-o", str(table), "-o", str(picture), "--json"])
    document, rows = json.loads(done.stdout), list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert len(rows) == 200
    assert float(rows[-1]["hazard"]) == pytest.approx(document["posterior"]["years"]["2124"]["hazard"]["pf"], rel=1e-5)
    assert "Standard, 1/1000" in picture.read_text("utf-8")
    assert "is first missed in 20" in CliRunner().invoke(app, command).stdout


def test_a_levee_that_cannot_fail_has_a_plot_that_says_so(tmp_path):
    model = parsed("""
        years: {from: 2025, to: 2030}
        nodes: {h: {distribution: {type: uniform, lower: 1, upper: 4}, time: varying}}
        failure: h > 5""")
    assert "No failure" in bnlevee.plot(bnlevee.lifetime(model), tmp_path / "l.svg").read_text(encoding="utf-8")


LATE = """
years: {from: 2025, to: 2124}
nodes:
  h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
  crest: {distribution: {type: normal, mean: 2, sd: 0.1}, scope: segment}
  sink: {distribution: {type: lognormal, mean: 0.006, cv: 0.4}, scope: segment}
constants: {new: 0}
segments: {A: {length: 100}, B: {length: 100, set: {new: 1}}}
"""
SUNK = "crest < sink * (year - 2025)"


@pytest.mark.parametrize("failure", [f"{{overflow: h > 4.5, sunk: {SUNK}}}", f"{{sunk: {SUNK}}}"])
def test_years_in_which_a_mechanism_is_far_too_safe_to_be_met_get_a_bound(failure):
    found = bnlevee.lifetime(parsed(f"{LATE}failure: {failure}"), cov=0.08)
    sigma = np.log1p(0.4**2) ** 0.5
    assert found.converged
    for year, figures in found.prior.years.items():
        each = ndtr((0.006 * np.exp(sigma * SCORES - sigma**2 / 2) * (year - 2025) - 2) / 0.1) @ DENSITY
        sunk, truth = figures.mechanisms["sunk"].yearly, 2 * each - each**2
        if truth > 1e-7:
            assert agrees(sunk, truth), year
        else:
            assert truth / 2 < sunk.ci95[1] < 3e-7, year


def test_a_part_that_cannot_fail_before_some_year_is_exactly_safe_until_then():
    failure = "failure: {overflow: h > 4.5 and (not new or year > 2080), late: year > 2090 and h > 4}"
    found = bnlevee.lifetime(parsed(LATE + failure))
    years = found.prior.years
    assert found.converged
    assert years[2080].segments["B"].cumulative.ci95 == years[2090].mechanisms["late"].yearly.ci95 == (0, 0)
    assert agrees(years[2081].segments["B"].yearly, tail(4.5))
    assert agrees(years[2091].mechanisms["late"].yearly, tail(4))


@pytest.mark.parametrize(
    ("loss", "year"),
    [
        ("where(soil == 2 and D < -2.6 and year > 2090, 4, 0)", 2091),
        ("where(year >= 2040 and soil == 2 and D < -2.6 and year <= 2045, 4, 0)", 2040),
        ("where(soil == 2 and D < -2.6, 4 * exp((2025 - year) / 5), 0)", 2025),
    ],
    ids=["late", "for some years", "fading"],
)
def test_a_rare_state_behind_a_switch_is_found_in_the_years_in_which_it_is_weak(loss, year):
    model = parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      D: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
      soil: {{distribution: {{type: categorical, probabilities: {{1: 0.6, 2: 0.02, 3: 0.38}}}}}}
    failure: h > 5 - {loss}
    """)
    found = bnlevee.lifetime(model, cov=0.1)
    assert found.converged
    assert agrees(found.prior.years[year].yearly, tail(5) + 0.02 * tail(2.6) * tail(1))


@pytest.mark.parametrize(
    ("rare", "share"),
    [("where(D < -5, 1, 0)", SCORES < -5), ("1 / (1 + exp(30 * (D + 5)))", expit(-30 * (SCORES + 5)))],
    ids=["behind a switch", "smoothly"],
)
def test_a_rare_state_that_is_weak_about_an_uncertain_date_is_found(rare, share):
    model = parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      D: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
      T: {{distribution: {{type: normal, mean: 2050, sd: 2}}}}
    failure: h > 5.5 - {rare} * 5 * exp(-((year - T) / 4)^2)
    """)
    found, dates = bnlevee.lifetime(model, cov=0.1), slice(None, None, 20)
    chances = ndtr(np.outer(share, 5 * np.exp(-((SCORES[dates] / 2) ** 2))) - 5.5)
    assert found.converged
    assert agrees(found.prior.years[2050].yearly, DENSITY @ np.average(chances, axis=1, weights=DENSITY[dates]))


def test_a_later_segment_has_a_rare_weak_state_that_the_first_ones_lack():
    """Its years are searched side by side, from points that know nothing of that state."""
    model = parsed("""
    years: {from: 2025, to: 2124}
    constants: {loss: 0}
    nodes:
      h: {distribution: {type: normal, mean: 0.005 * (year - 2025), sd: 1}, scope: system, time: varying}
      D: {distribution: {type: normal, mean: 0, sd: 1}, scope: segment}
      T: {distribution: {type: normal, mean: 2070, sd: 4}, scope: segment}
    failure: h > 5.8 - loss * (D < -3.5) * (year > T and year < T + 6)
    segments: {A: {length: 1}, B: {length: 2}, C: {length: 3, set: {loss: 0.1}}, D: {length: 4, set: {loss: 4}}}
    """)
    found, rise = bnlevee.lifetime(model, cov=0.1), 0.005 * (YEARS - 2025)
    weak = tail(3.5) * (ndtr((YEARS - 2070) / 4) - ndtr((YEARS - 2076) / 4))
    truth = weak * ndtr(rise - 1.8) + (1 - weak) * ndtr(rise - 5.8)
    assert found.converged
    for year, chance in list(zip(YEARS, truth, strict=True))[::3]:
        assert agrees(found.prior.years[year].segments["D"].yearly, chance, slack=INTERPOLATION), year


def test_first_failures_of_a_levee_that_mostly_fails_by_being_weak():
    """The arc keeps the load from being integrated. Its sum with the waves is normal."""
    model = parsed("""
    years: {from: 2025, to: 2124}
    nodes:
      h: {distribution: {type: normal, mean: 0.004 * (year - 2025), sd: 0.2}, time: varying}
      waves: {distribution: {type: normal, mean: 0, sd: 0.2}, time: varying}
      R: {distribution: {type: normal, mean: 5.2, sd: 1}}
    arcs: [{from: h, to: waves, correlation: 0.5}]
    failure: h + waves > R
    """)
    chances = ndtr((0.004 * (YEARS[:, None] - 2025) - 5.2 - SCORES) / (0.2 * np.sqrt(3)))
    assert_agrees(bnlevee.lifetime(model, cov=0.04).prior, by_quadrature(chances))


def test_the_sections_are_refined_for_a_mechanism_that_decides_only_early():
    """The first sections miss the narrow spots in which c crosses 1, and so a fifth of the failures."""
    model = parsed("""
    years: {from: 2025, to: 2034}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
      c: {distribution: {type: normal, mean: 0, sd: 1}, autocorrelation: {type: gaussian, length: 100}}
    failure: h > where(year < 2028, 3.5 + 2 * abs(c - 1), 2.5)
    segments: {A: {length: 100}}
    """)
    found = bnlevee.lifetime(model)
    assert found.converged
    assert agree(found.prior.years[2025].yearly, bnlevee.run(model).prior.system)


def test_a_rare_state_is_found_in_the_years_in_which_its_own_load_is_high():
    means = {2025: 0, 2040: 0, 2050: 5, 2060: 0, 2124: 0}
    by_year = {year: {"type": "normal", "mean": mean, "sd": 0.1} for year, mean in means.items()}
    model = parsed(f"""
    years: {{from: 2025, to: 2124}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      D: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
      traffic: {{distribution: {{type: by_year, years: {by_year}}}, time: varying}}
    failure: h > 5.5 - where(D < -5, traffic, 0)
    """)
    assert agrees(bnlevee.lifetime(model, cov=0.1).prior.years[2050].yearly, tail(5.5) + tail(5) * tail(0.5 / 1.005))
