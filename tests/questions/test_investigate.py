import json

import numpy as np
import pytest
from scipy.special import ndtr
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from bnlevee.model.declared import as_yaml
from tests.planned_levees import PRESENT_VALUE
from tests.support import mistakes, parsed, within

SCORES = np.linspace(-8, 8, 1601)
DENSITY = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def one_strength(mean=5.0, damage=1000.0, standard=1e-3):
    return f"""
    standard: {standard}
    constants: {{berm: 0}}
    nodes:
      h: {{distribution: {{type: normal, mean: 3, sd: 0.4}}, time: varying}}
      R: {{distribution: {{type: normal, mean: {mean}, sd: 0.5}}}}
      other: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
    failure: h > R + berm
    consequences: {{damage: {{formula: {damage}, combine: max}}}}
    economics: {{damage: damage, discount_rate: 0.03, horizon: 100}}
    measures: {{berm: {{set: {{berm: 1}}, cost: 10}}}}
    """


@pytest.mark.parametrize(("mean", "damage", "standard"), [(5.0, 1e3, 1e-3), (6.3, 5e6, 1e-7)])
def test_a_reading_a_test_and_exact_knowledge_have_closed_forms(mean, damage, standard):
    level = mean - 0.7
    investigations = f"""investigations:
      borehole: {{reads: {{R: 0.3}}, cost: 1}}
      proof: {{values: {{h: {level}}}, test: {{cost_of_failure: 5}}, cost: 0.5}}"""
    found = bnlevee.investigate(parsed(one_strength(mean, damage, standard) + investigations))
    assert found.converged

    def totals(means, spread):
        pfs = ndtr((3 - means - np.array([[0], [1]])) / np.hypot(spread, 0.4))
        return np.array([[0], [10]]) + PRESENT_VALUE * damage * pfs

    now, explained = totals(mean, 0.5).min(), 0.25 / np.hypot(0.5, 0.3)
    left, borehole = np.sqrt(0.25 - explained**2), found.investigations["borehole"]
    assert within(borehole.value_ci95, now - totals(mean + explained * SCORES, left).min(axis=0) @ DENSITY)
    assert within(
        borehole.meets_ci95, (ndtr((3 - mean - explained * SCORES) / np.hypot(left, 0.4)) < standard) @ DENSITY
    )
    assert borehole.net == pytest.approx(borehole.value - 1)
    known, holds, proof = totals(mean + 0.5 * SCORES, 0), SCORES > -1.395, found.investigations["proof"]
    value = now - sum((known @ (DENSITY * each)).min() for each in (holds, ~holds))
    assert within(proof.value_ci95, value)
    assert within(proof.net_ci95, value - 0.5 - 5 * ndtr(-1.4))
    assert list(found.inputs) == ["R"]
    assert within(found.inputs["R"].value_ci95, now - known.min(axis=0) @ DENSITY)


def test_readings_can_tell_by_their_difference():
    text = one_strength().replace(
        "    failure:", "      top: {formula: 5 * other}\n      bottom: {formula: top - R}\n    failure:"
    )
    both = "investigations: {ends: {reads: {top: 0.1, bottom: 0.1}}, thickness: {reads: {R: 0.1414}}}"
    ends, thickness = bnlevee.investigate(parsed(text + both)).investigations.values()
    assert ends.value == pytest.approx(thickness.value, rel=0.02)
    assert ends.meets == pytest.approx(thickness.meets, abs=0.03)


TWO_SEGMENTS = """
    standard: 1/1500
    constants: {berm: 0, site: 0}
    nodes:
      h: {distribution: {type: gumbel, location: 3, scale: 0.3}, scope: system, time: varying}
      m: {distribution: {type: normal, mean: 0, sd: 0.2}, scope: system}
      soil: {distribution: {type: categorical, probabilities: {1: 0.7, 2: 0.3}}, scope: segment}
      R: {distribution: {type: normal, mean: "site + m + choose(soil, 6.2, 5.3)", sd: 0.3}, scope: segment}
    failure: h > R + berm
    segments: {A: {length: 500}, B: {length: 500, set: {site: 0.3}}}
    observations: {flood: {values: {h: 4.9}, survived: true}}
    consequences: {damage: {formula: 400, combine: max}}
    economics: {damage: damage, discount_rate: 0.03, horizon: 100}
    measures: {berm: {set: {berm: 1}, cost: 2}}
    investigations: {borehole: {reads: {R: 0.25}, where: {segment: A}, cost: 0.1}}
    """


def test_it_agrees_with_nested_runs_on_two_segments_with_scenarios_and_a_flood():
    model, readings = parsed(TWO_SEGMENTS), np.linspace(4.2, 7.6, 11)
    strengths = bnlevee.sample(model, 20_000, nodes=["R@A"], posterior=True).values
    weights = np.exp(-(((readings - strengths) / 0.25) ** 2) / 2).mean(axis=0)
    plans, totals = [{}, {"A": "berm"}, {"B": "berm"}, {"A": "berm", "B": "berm"}], []
    for seed, reading in enumerate(readings):
        seen = {"where": {"segment": "A"}, "values": {"R": reading}, "error": {"R": 0.25}}
        after = model.model_copy(update={"observations": {**model.observations, "borehole": seen}})
        results = (bnlevee.run(after.model_copy(update={"plan": plan}), cov=0.04, seed=seed) for plan in plans)
        totals.append([400 * PRESENT_VALUE * each.posterior.system.pf for each in results])
    totals, weights = np.array(totals) + [2 * len(plan) for plan in plans], weights / weights.sum()
    found = bnlevee.investigate(model)
    assert found.total == pytest.approx((weights @ totals).min(), rel=0.04)
    nested = (weights @ totals).min() - weights @ totals.min(axis=1)
    assert found.investigations["borehole"].value == pytest.approx(nested, rel=0.08)
    assert found.investigations["borehole"].value < found.inputs["R"].value


FIELD = """
    standard: 1/1000
    constants: {berm: 0}
    nodes:
      h: {distribution: {type: gumbel, location: 3, scale: 0.3}, scope: system, time: varying}
      R:
        distribution: {type: lognormal, mean: 7.6 - 1.4 * exp(-((x - 250) / 80)^2), cv: 0.15}
        autocorrelation: {type: exponential, length: 200}
    failure: R + berm < h
    segments: {A: {length: 600, sections: 12}}
    investigations: {borehole: {reads: {R: 0.3}, where: {every: 100}, cost: 0.2}}
    """
PRICES = """consequences: {damage: {formula: 100, combine: max, unit: euro}}
    economics: {damage: damage, discount_rate: 0.03, horizon: 100}
    measures: {berm: {set: {berm: 1.5}, cost: 4}}"""


def test_the_best_place_is_the_weak_one_and_values_do_not_add():
    found = bnlevee.investigate(parsed(FIELD + PRICES), cov=0.05)
    borehole = found.investigations["borehole"]
    assert (borehole.segment, borehole.at, len(borehole.places)) == ("A", 250, 6)
    pair, three = borehole.together
    alone = sum(each.value for each in borehole.places if each.at in {site.at for site in pair.places})
    assert borehole.value < pair.value < alone
    assert pair.value < three.value_ci95[1] < found.inputs["R"].value


def test_the_chance_of_meeting_the_standard_needs_no_prices():
    without, priced = (bnlevee.investigate(parsed(FIELD + more), cov=0.1) for more in ("", PRICES))
    assert (without.plan, without.inputs, without.investigations["borehole"].value) == (None, {}, None)
    assert within(without.investigations["borehole"].places[2].meets_ci95, priced.investigations["borehole"].meets)


def test_without_consequences_the_total_is_the_cost_of_meeting_the_standard():
    model = parsed(one_strength(standard=2e-4) + "investigations: {borehole: {reads: {R: 0.3}}}")
    found = bnlevee.investigate(model.model_copy(update={"economics": None, "consequences": {}}))
    borehole = found.investigations["borehole"]
    assert (found.plan, found.total) == ({"cross_section": "berm"}, 10)
    assert borehole.value == pytest.approx(10 * borehole.meets, rel=0.03)
    assert "There is no `cost` for borehole" in found.warnings[0]


def test_what_failure_does_not_depend_on_is_worth_nothing_and_says_so():
    found = bnlevee.investigate(parsed(one_strength() + "investigations: {idle: {reads: {other: 0.1}, cost: 1}}"))
    assert found.investigations["idle"].value_ci95[0] == 0
    assert found.investigations["idle"].value < 0.01 * found.total
    assert any("can hardly be worth anything" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{reads: {h: 0.1}}", "drawn afresh in every event"),
        ("{reads: {berm: 0.1}}", "a fixed number"),
        ("{reads: {RR: 0.1}}", "there is no node RR"),
        ("{reads: {R: 0.1}}", "R varies along the levee"),
        ("{reads: {R: 0.1}, where: {segment: A, at: 700}}", "600 m long"),
        ("{reads: {R: 0.1}, where: {every: 0.001}}", "pass the limit of 2,000"),
        ("{test: {cost_of_failure: 1}}", "a test needs its load"),
        ("{values: {R: 5}, test: {cost_of_failure: 1}}", "R lasts"),
        ("{cost: 1}", "says what it would show"),
    ],
)
def test_a_mistake_has_its_line(text, message):
    (found,) = mistakes(FIELD.partition("investigations")[0] + f"investigations: {{it: {text}}}")
    assert found.startswith("m.yaml:11:")
    assert message in found


def test_the_command_and_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(as_yaml(parsed(FIELD + PRICES)))
    shown = CliRunner().invoke(app, ["investigate", "m.yaml", "--cov", "0.1", "-o", "i.csv", "-o", "i.svg", "--json"])
    assert json.loads(shown.stdout)["investigations"]["borehole"]["at"] == 250
    assert (tmp_path / "i.csv").read_text().count(",true\n") == 1
    assert "Best: A at 250 m" in (tmp_path / "i.svg").read_text()
    assert CliRunner().invoke(app, ["report", "m.yaml", "--cov", "0.1"]).exit_code == 0
    page = (tmp_path / "m.html").read_text(encoding="utf-8")
    for text in ("(FN curve)", "The best plans", "The highest net value is that of borehole in A at 250 m"):
        assert text in page
