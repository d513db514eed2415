import csv
import itertools
import json

import numpy as np
import pytest
from scipy.special import ndtr
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from bnlevee.model.declared import as_yaml
from tests.support import agrees, mistakes, parsed, within

_EDGES = np.linspace(2, 14, 2401)
LEVELS, WEIGHTS = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(np.exp(-np.exp(-(_EDGES - 3) / 0.3)))
MEANS, SPREADS, LOSSES = np.array([5.2, 5.5, 5.8]), np.array([0.3, 0.4, 0.5]), np.array([100, 300, 1000])
OUTCOMES = np.array(list(itertools.product((0, 1), repeat=3)))


def river(safer=0.0, more=""):
    return parsed(f"""
        constants: {{loss: 0}}
        nodes:
          h: {{distribution: {{type: gumbel, location: 3, scale: 0.3}}, scope: system, time: varying}}
          R: {{distribution: {{type: normal, mean: 5.2, sd: 0.3}}, scope: segment}}
        failure: h > R + {safer}
        segments:
          A: {{length: 1000, set: {{loss: 100}}}}
          B: {{length: 1000, set: {{loss: 300, R: {{mean: 5.5, sd: 0.4}}}}}}
          C: {{length: 1000, set: {{loss: 1000, R: {{mean: 5.8, sd: 0.5}}}}}}
        consequences:
          worst: {{formula: loss, combine: max, unit: euro}}
          all: {{formula: loss, combine: sum}}
          earliest: {{formula: loss, combine: first}}
          by_level: {{formula: "loss * max(h - 3, 0)", combine: sum}}
        {more}""")


def failing(safer=0.0, survived=-np.inf):
    """(segments, levels)"""
    below = ndtr((survived - safer - MEANS[:, None]) / SPREADS[:, None])
    return ((ndtr((LEVELS - safer - MEANS[:, None]) / SPREADS[:, None]) - below) / (1 - below)).clip(min=0)


def chances_of_outcomes(chances):
    return np.where(OUTCOMES[:, :, None], chances, 1 - chances).prod(axis=1) @ WEIGHTS


def assert_agrees(side, chances):
    outcomes, found = chances_of_outcomes(chances), side.consequences
    for name, totals in (("worst", (OUTCOMES * LOSSES).max(axis=1)), ("all", OUTCOMES @ LOSSES)):
        assert within(found[name].expected.ci95, outcomes @ totals)
        assert [each.level for each in found[name].exceedance] == sorted(set(totals) - {0})
        assert all(agrees(each, outcomes @ (totals >= each.level)) for each in found[name].exceedance)
    for each, own in zip(found["all"].segments.values(), LOSSES * (chances @ WEIGHTS), strict=True):
        assert within(each.ci95, own)
    assert within(found["by_level"].expected.ci95, LOSSES @ chances @ (WEIGHTS * (LEVELS - 3)))
    # A segment is the first if its critical level is passed while the others hold.
    holding = 1 - chances
    firsts = np.gradient(chances, axis=1) * holding.prod(axis=0) / holding.clip(min=1e-300)
    assert within(found["earliest"].expected.ci95, LOSSES @ firsts @ (np.cumsum(WEIGHTS[::-1])[::-1] - WEIGHTS / 2))


@pytest.mark.parametrize("safer", [-0.6, 2.9])
def test_it_is_as_accurate_for_a_failure_of_1e_7_as_for_one_of_1e_2(safer):
    found = bnlevee.risk(river(safer))
    assert found.converged
    assert_agrees(found.prior, failing(safer))
    for each in found.prior.consequences.values():
        assert each.expected.ci95[1] < 1.045 * each.expected.value
        assert sum(part.share for part in each.segments.values()) == pytest.approx(1)


def test_a_survived_flood_lowers_it():
    found = bnlevee.risk(river(more="observations: {flood: {values: {h: 5}, survived: true}}"))
    assert_agrees(found.prior, failing())
    assert_agrees(found.posterior, failing(survived=5))


def test_with_cut_sets_only_a_breach_that_floods_counts():
    found = bnlevee.risk(river(more="cut_sets: [[A], [B, C]]")).prior.consequences["all"]
    harmful = OUTCOMES * np.stack([OUTCOMES[:, 0], *[OUTCOMES[:, 1] * OUTCOMES[:, 2]] * 2], axis=1)
    assert within(found.expected.ci95, chances_of_outcomes(failing()) @ harmful @ LOSSES)


def test_an_uncertain_damage_that_goes_with_the_strength_and_no_load():
    found = bnlevee.risk(
        parsed("""
        nodes:
          u: {distribution: {type: normal, mean: 0, sd: 1}}
          size: {distribution: {type: lognormal, mean: 10, cv: 0.5}}
        failure: abs(u) > 5
        consequences: {damage: {formula: "size * where(u > 0, 3, 1)", combine: max}}""")
    )
    assert within(found.prior.consequences["damage"].expected.ci95, 40 * ndtr(-5))


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("where(wind > 4.5, 1e6, 1)", 1 + 1e6 * ndtr(-4.5)),
        ("1 + 1e6 * (wind - 4.5 > 0)", 1 + 1e6 * ndtr(-4.5)),
        ("exp(4 * wind)", np.exp(8)),
        ("exp(3 * (h - 5))", 10),
    ],
)
def test_a_large_loss_far_out_in_a_tail_gets_its_draws(formula, truth):
    model = parsed(f"""
        nodes:
          h: {{distribution: {{type: gumbel, location: 3, scale: 0.3}}, time: varying}}
          wind: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
        failure: h > 5
        consequences: {{damage: {{formula: "{formula}", combine: sum}}}}""")
    found = bnlevee.risk(model, cov=0.03).prior.consequences["damage"]
    assert within(found.expected.ci95, truth * np.exp(-2 / 0.3))
    if "1e6" in formula:
        assert [round(each.level, -2) for each in found.exceedance] == [0, 1e6]


def test_it_answers_for_a_year():
    model = parsed("""
        years: {from: 2025, to: 2100}
        nodes: {h: {distribution: {type: gumbel, location: 3 + 0.004 * (year - 2025), scale: 0.3}, time: varying}}
        failure: h > 7
        consequences: {damage: {formula: 100 * 1.02^(year - 2025), combine: max}}""")
    found = bnlevee.risk(model, year=2075)
    assert found.year == 2075
    assert within(found.prior.consequences["damage"].expected.ci95, 100 * 1.02**50 * np.exp(-3.8 / 0.3))


def test_the_command_writes_json_a_table_and_a_plot(tmp_path):
    (tmp_path / "m.yaml").write_text(as_yaml(river()))
    arguments = ["risk", str(tmp_path / "m.yaml"), "--cov", "0.1"]
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["prior"]["consequences"]["worst"]
    shown = CliRunner().invoke(app, [*arguments, "-o", str(tmp_path / "r.csv"), "-o", str(tmp_path / "r.svg")])
    assert shown.exit_code == 0
    assert f"{found['expected']['value']:.3g}" in shown.stdout
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as stream:
        assert float(next(csv.DictReader(stream))["value"]) == pytest.approx(found["expected"]["value"])
    assert "worst [euro]" in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize(
    ("consequence", "message"),
    [
        ("{formula: 5}", "combine"),
        ("{formula: los, combine: max}", "los"),
        ("{formula: -5, combine: max}", "must be 0 or more"),
        ("{formula: R, combine: max}", "R varies along it"),
    ],
)
def test_a_mistake_has_its_line(consequence, message):
    (found,) = mistakes(f"""
        nodes: {{R: {{distribution: {{type: normal, mean: 4, sd: 1}}, autocorrelation: {{type: gaussian, length: 9}}}}}}
        failure: R < 0
        segments: {{A: {{length: 100}}}}
        consequences: {{damage: {consequence}}}""")
    assert found.startswith("m.yaml:5:")
    assert message in found


def test_what_it_cannot_answer_is_refused():
    with pytest.raises(bnlevee.InputError, match="add `consequences"):
        bnlevee.risk(river().model_copy(update={"consequences": {}}))
    endless = {"damage": {"formula": "exp(4 * h)", "combine": "max"}}
    with pytest.raises(bnlevee.InputError, match="has no expected value"):
        bnlevee.risk(river().model_copy(update={"consequences": endless}))
    gain = {"damage": {"formula": "5.5 - h", "combine": "max"}}
    with pytest.raises(bnlevee.InputError, match="must be a number from 0 up"):
        bnlevee.risk(river().model_copy(update={"consequences": gain}))
