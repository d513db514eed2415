import json

import numpy as np
import pytest
from scipy.special import ndtr
from typer.testing import CliRunner

import bnlevee
from bnlevee import clock
from bnlevee.cli import app
from bnlevee.model.declared import as_yaml
from tests.planned_levees import PlannedLevee
from tests.support import agree, agrees, mistakes, parsed, tail, within

ONE_LEVEE = """
    standard: 1/10000
    constants: {berm: 0, unused: 0}
    nodes:
      h: {distribution: {type: normal, mean: 3, sd: 0.4}, scope: system, time: varying}
      R: {distribution: {type: normal, mean: 5, sd: 0.5}, scope: segment}
    failure: h > R + berm
    segments: {A: {length: 500}}
    """


@pytest.mark.parametrize(("seed", "safer"), [(0, 0), (1, 0), (2, 2.5)])
def test_the_plans_are_those_of_quadrature(seed, safer):
    levee = PlannedLevee(seed, safer=safer)
    found = bnlevee.optimise(levee.model(), cov=0.03)
    assert (found.converged, found.economic.proven) == (True, True)
    assert found.standard.proven != any("too close to call" in each for each in found.warnings)
    assert levee.pfs[levee.number_of(found.standard)] <= levee.standard
    assert found.standard.cost <= levee.cheapest(0.94 * levee.standard) + 1e-9
    assert levee.totals[levee.number_of(found.economic)] <= 1.01 * levee.totals.min()
    for plan in found.front:
        number = levee.number_of(plan)
        assert plan.cost == pytest.approx(levee.plan_costs[number])
        assert agrees(plan.system, levee.pfs[number], slack=0.002)
        assert within(plan.total_ci95, levee.totals[number])
    assert (np.diff([plan.system.pf for plan in found.front]) < 0).all()


def test_van_dantzig():
    """Van Dantzig (1956): the crest is 5.8247 m, and the total 226.48. His risk is damage times pf over 0.015."""
    crests = np.arange(5.225, 6.4, 0.05).round(3).tolist()
    model = parsed("""
        constants: {crest: 3.25}
        nodes: {surge: {distribution: {type: exponential, rate: 1/0.33}, time: varying}}
        failure: 1.96 + surge > crest
        consequences: {damage: {formula: 24200, combine: max}}""")
    economics = {"damage": "damage", "discount_rate": 0.015 / 0.985, "horizon": 5000}
    measures = {f"to {each}": {"set": {"crest": each}, "cost": "110 + 40.1 * (crest - 3.25)"} for each in crests}
    best = bnlevee.optimise(model.model_copy(update={"economics": economics, "measures": measures}), cov=0.01).economic
    assert (best.measures, best.proven) == ({"cross_section": "to 5.825"}, True)
    assert best.total == pytest.approx(226.48, abs=0.3)


def test_a_measure_never_stands_in_a_past_flood(tmp_path):
    flood = "observations: {flood: {values: {h: 4.6}, survived: true}}\n    "
    model = parsed(ONE_LEVEE + flood + "measures: {berm: {set: {berm: 0.3}, cost_per_km: 4}}")
    strengths = np.linspace(4.6, 9, 4401)[:-1] + 0.0005
    weights = np.exp(-(((strengths - 5) / 0.5) ** 2) / 2)
    none, berm = (ndtr((3 - strengths - each) / 0.4) @ weights / weights.sum() for each in (0, 0.3))
    found = bnlevee.optimise(model)
    assert [(each.cost, each.measures) for each in found.front] == [(0, {"A": None}), (2, {"A": "berm"})]
    assert agrees(found.front[0].system, none)
    assert agrees(found.front[1].system, berm)
    planned = bnlevee.load(bnlevee.write_plan(model, found.front[1], tmp_path / "plan.yaml"))
    assert agrees(bnlevee.run(planned).posterior.system, berm)


def test_with_years_the_worst_one_counts_and_the_risk_of_each():
    model = parsed("""
        standard: 1/10000
        years: {from: 2025, to: 2074}
        constants: {gain: 0}
        nodes:
          h: {distribution: {type: normal, mean: 3 + 0.01 * (year - 2025), sd: 0.4}, time: varying}
          R: {distribution: {type: normal, mean: 5, sd: 0.3}}
        failure: h > R + gain
        consequences: {damage: {formula: 1000 * 1.01^(year - 2025), combine: max}}
        economics: {damage: damage, discount_rate: 0.03}
        measures:
          small: {set: {gain: 0.2}, cost: 1}
          large: {set: {gain: 0.5}, cost: 3}
          slow: {set: {gain: {formula: 0.02 * (year - 2025) - 0.3}}, cost: 2}""")
    found, t = bnlevee.optimise(model), np.arange(50)
    assert (found.standard.measures["cross_section"], found.standard.year) == ("large", 2074)
    gains = {None: 0, "small": 0.2, "large": 0.5, "slow": 0.02 * t - 0.3}
    for plan in found.front:
        pfs = ndtr(-(2 + gains[plan.measures["cross_section"]] - 0.01 * t) / 0.5)
        assert agrees(plan.system, pfs.max())
        assert within(plan.risk.ci95, 1000 * (1.01 / 1.03) ** t @ pfs)


def test_the_system_can_be_at_its_worst_when_none_of_its_parts_is():
    model = parsed("""
        standard: 1/1000
        years: {from: 2025, to: 2045}
        constants: {left: 1}
        nodes: {h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}}
        failure:
          overflow: h > 7
          ageing: {probability: "left * interp(year, 2025, 1e-5, 2035, 6e-4, 2045, 6.2e-4)"}
          consolidating: {probability: "interp(year, 2025, 6.2e-4, 2035, 6e-4, 2045, 1e-5)"}
        measures: {renew: {set: {left: 0.3}, cost: 1}}""")
    found = bnlevee.optimise(model, cov=0.03)
    assert (found.standard.cost, found.front[0].year) == (1, 2035)
    assert agrees(found.front[0].system, 1.2e-3)


def test_a_year_in_which_only_a_rare_state_is_weak_is_judged_too():
    model = parsed("""
    standard: 1/100000
    years: {from: 2025, to: 2074}
    constants: {loss: 4}
    nodes:
      h: {distribution: {type: normal, mean: 0.002 * (year - 2025), sd: 1}, time: varying}
      D: {distribution: {type: normal, mean: 0, sd: 1}}
      soil: {distribution: {type: categorical, probabilities: {1: 0.6, 2: 0.02, 3: 0.38}}}
    failure: h > 5 - where(soil == 2 and D < -2.6 and year >= 2040 and year <= 2045, loss, 0)
    measures: {fill: {set: {loss: 0}, cost: 1}}
    """)
    found = bnlevee.optimise(model, cov=0.1)
    assert (found.standard.cost, found.front[0].verdict) == (1, "not met")
    assert 2040 <= found.front[0].year <= 2045


def test_the_worst_year_is_that_of_the_floods_in_which_the_levee_fails():
    """Common floods rise with the years, and those beyond 5 standard deviations fall."""
    model = parsed("""
    standard: 1e-8
    years: {from: 2025, to: 2100}
    constants: {raised: 0}
    nodes:
      h:
        distribution:
          type: by_year
          years: {2025: {type: normal, mean: 0, sd: 1}, 2100: {type: normal, mean: 2.5, sd: 0.5}}
        time: varying
    failure: h > 5.5 + raised
    measures: {raise: {set: {raised: 0.5}, cost: 1}}
    """)
    found = bnlevee.optimise(model, cov=0.1)
    assert (found.standard.cost, found.front[0].year) == (1, 2025)
    assert agrees(found.front[0].system, tail(5.5))


PASSING_WEAKNESS = """
    standard: 1/1000000
    years: {from: 2025, to: 2054}
    constants: {loss: 5}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
      D: {distribution: {type: normal, mean: 0, sd: 1}}
      k: {distribution: {type: normal, mean: 0, sd: 1}}
      T: {distribution: {type: normal, mean: 2040, sd: 2}}
    failure: h > 5 - where(D < -2.6 and k > 2.6, loss * exp(-((year - T) / 4)^2), 0)
    measures: {fill: {set: {loss: 0}, cost: 1}}
"""


def test_a_worst_year_that_no_formula_names_is_found_by_the_samples():
    found, scores = bnlevee.optimise(parsed(PASSING_WEAKNESS), cov=0.12), np.linspace(-6, 6, 601)
    weak = np.average(ndtr(5 * np.exp(-((scores / 2) ** 2)) - 5), weights=np.exp(-(scores**2) / 2))
    assert found.converged
    assert abs(found.front[0].year - 2040) <= 1
    assert agrees(found.front[0].system, tail(5) + tail(2.6) ** 2 * weak)


def test_a_single_year_that_is_only_a_little_worse_is_found():
    model = parsed("""
    standard: 1/10000
    years: {from: 2025, to: 2100}
    constants: {raised: 0}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
      T: {distribution: {type: categorical, probabilities: {2040: 0.5, 2300: 0.5}}}
    failure: h > 4 + raised - where(year == T, 0.03, 0)
    measures: {raise: {set: {raised: 0.5}, cost: 1}}
    """)
    as_it_stands = bnlevee.optimise(model).front[0]
    assert as_it_stands.year == 2040
    assert agrees(as_it_stands.system, (tail(4) + tail(3.97)) / 2)


def test_what_a_good_result_leaves_is_judged_in_its_own_worst_year():
    """Overflow meets the standard in the first and the last year, but not between. Piping is far likelier."""
    model = parsed("""
    standard: 1/100000
    years: {from: 2025, to: 2045}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
      speed: {distribution: {type: normal, mean: 0.157, sd: 0.005}}
      channel: {distribution: {type: bernoulli, p: 0.2}}
    failure: {overflow: h > 4.4 - 0.2 * sin(speed * (year - 2025)), piping: "h > where(channel, 1, 9)"}
    investigations: {borehole: {reads: {channel: 0.05}, cost: 0.1}}
    """)
    assert bnlevee.investigate(model, cov=0.1).investigations["borehole"].meets == 0


def test_an_investigation_is_judged_in_that_year_too():
    text = PASSING_WEAKNESS + "    investigations: {borehole: {reads: {D: 0.05}, cost: 0.1}}"
    found = bnlevee.investigate(parsed(text), cov=0.2).investigations["borehole"]
    assert found.value == pytest.approx(1, abs=0.05)


def test_the_sections_are_refined_for_a_mechanism_that_decides_only_after_a_measure():
    model = parsed("""
    standard: 1/1000
    constants: {crest: 2.5}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, scope: system, time: varying}
      c: {distribution: {type: normal, mean: 0, sd: 1}, autocorrelation: {type: gaussian, length: 100}}
    failure: {overflow: h > crest, seam: h > 3.5 + 2 * abs(c - 1)}
    segments: {A: {length: 100}}
    measures: {raise: {set: {crest: 7}, cost: 1}}
    """)
    planned = bnlevee.run(model.model_copy(update={"plan": {"A": "raise"}}))
    assert agree(bnlevee.optimise(model, cov=0.03).standard.system, planned.prior.system)


def test_a_rare_weak_state_that_a_measure_takes_away_is_found_without_a_switch_too():
    model = parsed("""
    standard: 5e-8
    constants: {loss: 5}
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 1}, time: varying}
      D: {distribution: {type: normal, mean: 0, sd: 1}}
    failure: h > 5.5 - loss / (1 + exp(30 * (D + 5)))
    measures: {fill: {set: {loss: 0}, cost: 1}}
    """)
    found = bnlevee.optimise(model, cov=0.1)
    assert found.standard.cost == 1
    assert agree(found.front[0].system, bnlevee.run(model).prior.system)


def test_a_long_levee_says_that_its_plan_is_the_best_found_and_run_confirms_it(tmp_path):
    levee = PlannedLevee(3, count=1)
    segments = {f"s{i}": {"length": 500, "set": levee.model().segments["s0"].set} for i in range(22)}
    model = levee.model().model_copy(update={"segments": segments, "standard": 1e-3, "economics": None})
    found = bnlevee.optimise(model, cov=0.1)
    assert (found.standard.proven, found.standard.verdict, found.economic) == (False, "met", None)
    planned = bnlevee.load(bnlevee.write_plan(model, found.standard, tmp_path / "plan.yaml"))
    assert agree(bnlevee.run(planned, cov=0.05).prior.system, found.standard.system)


def test_if_no_plan_meets_the_standard_it_says_what_holds_the_nearest_back():
    model = PlannedLevee(0).model()
    found = bnlevee.optimise(model.model_copy(update={"measures": {"berm": model.measures["berm"]}, "standard": 1e-5}))
    assert found.standard is None
    assert found.nearest.verdict == "not met"
    assert found.held_back_by[0].mechanism == "overflow"


def test_measures_that_do_nothing_or_harm_are_named():
    measures = "measures: {ditch: {set: {berm: -0.3}, cost: 1}, paint: {set: {unused: 1}, cost: 1}}"
    warnings = " ".join(bnlevee.optimise(parsed(ONE_LEVEE + measures), cov=0.1).warnings)
    assert "The measure ditch makes failure likelier in segment A" in warnings
    assert "paint changes nothing" in warnings


def test_a_search_that_is_stopped_gives_no_verdict():
    def stop(share):
        raise clock.OutOfTimeError

    found = bnlevee.optimise(PlannedLevee(0).model(), cov=0.002, progress=stop)
    assert not found.converged
    assert "met" not in {each.verdict for each in found.front}
    assert any("not confirmed on fresh samples" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("measures: {b: {set: {berm: 1}}}", "needs a price"),
        ("measures: {b: {set: {}, cost: 1}}", "changes nothing"),
        ("measures: {b: {set: {bern: 1}, cost: 1}}", "berm"),
        ("measures: {b: {set: {berm: 1}, cost: R}}", "formula of constants"),
        ("measures: {b: {set: {berm: 1}, cost: -berm}}", "must be 0 or more"),
        ("measures: {b: {set: {berm: 1}, cost: 1, segments: [B]}}", "there is no segment B"),
        ("plan: {A: wall}", "there is no measure wall"),
        ("economics: {damage: d, discount_rate: 0.03, horizon: 50}", "add `consequences`"),
        ("economics: {damage: d, discount_rate: 3, horizon: 50}", "0.03 for 3%"),
    ],
)
def test_a_mistake_has_its_line(text, message):
    (found,) = mistakes(ONE_LEVEE + text)
    assert found.startswith("m.yaml:9:")
    assert message in found


def test_measures_and_prices_come_from_a_table(tmp_path):
    table = "tables: [{file: m.csv, measures: {name: what, segment: where, cost: price, set: {berm: width}}}]"
    (tmp_path / "m.yaml").write_text(as_yaml(parsed(ONE_LEVEE)) + table)
    (tmp_path / "m.csv").write_text("what;where;width;price\nsmall;A;0,1;1,5\nlarge;;0,6;2,5\n")
    best = bnlevee.optimise(bnlevee.load(tmp_path / "m.yaml"), cov=0.1).standard
    assert (best.measures, best.cost) == ({"A": "large"}, 2.5)
    (tmp_path / "m.csv").write_text("what;where;width;price\nsmall;A;0,1;1,5\nlarge;;0,6;\n")
    with pytest.raises(bnlevee.InputError, match=r"m\.csv:3"):
        bnlevee.load(tmp_path / "m.yaml")


def test_the_command_writes_a_plan_that_run_and_report_take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(as_yaml(PlannedLevee(0, count=2).model()))

    def invoked(command):
        return CliRunner().invoke(app, [*command.split(), "--cov", "0.1"])

    found = json.loads(invoked("optimise m.yaml --standard-plan p.yaml -o f.csv -o f.svg --json").stdout)
    assert bnlevee.load("p.yaml").plan == {key: each for key, each in found["standard"]["measures"].items() if each}
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 3 + len(found["front"])
    assert "Least total" in (tmp_path / "f.svg").read_text()
    assert "After the plan" in invoked("run p.yaml").stdout
    assert invoked("report p.yaml").exit_code == 0
    assert f"The plan costs {found['standard']['cost']:.4g}" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert invoked("optimise m.yaml --economic-plan m.yaml").exit_code == 2


@pytest.mark.parametrize(("now", "then"), [(4, 0), (0, 4)], ids=["mends", "causes"])
def test_a_measure_that_changes_only_a_rare_state(now, then):
    model = parsed(f"""
    standard: 1/100000
    constants: {{loss: {now}, raised: 0}}
    nodes:
      h: {{distribution: {{type: normal, mean: 0, sd: 1}}, time: varying}}
      D: {{distribution: {{type: normal, mean: 0, sd: 1}}}}
      soil: {{distribution: {{type: categorical, probabilities: {{1: 0.6, 2: 0.02, 3: 0.38}}}}}}
    failure: h > 4.2 + raised - where(soil == 2 and D < -2.6, loss, 0)
    measures:
      cheap: {{set: {{loss: {then}, raised: 0.2}}, cost: 1}}
      dear: {{set: {{raised: 0.25}}, cost: 2}}
    """)
    found = bnlevee.optimise(model, cov=0.1)
    assert agrees(found.front[0].system, tail(4.2) + 0.02 * tail(2.6) * tail(4.2 - now))
    assert found.standard.cost == (2 if then else 1)
