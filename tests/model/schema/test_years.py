"""Years in a model, and distributions that are given for some of them."""

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from bnlevee.model.declared import as_yaml
from bnlevee.model.loading import from_text
from tests.support import ROOT, agrees, mistakes, parsed, stored

GUMBEL, NORMAL = "{type: gumbel, location: 3, scale: 0.3}", "{type: normal, mean: 4, sd: 0.8}"
LOAD = f"nodes: {{h: {{distribution: {GUMBEL}, time: varying}}}}"
YEARS = "years: {from: 2025, to: 2100}"


def by_year(years, failure="h > 6"):
    return f"""
    years: {{from: 2000, to: 2150}}
    nodes: {{h: {{distribution: {{type: by_year, years: {years}}}, time: varying}}}}
    failure: {failure}
    """


@pytest.mark.parametrize("year", [2020, 2025, 2050, 2100, 2110])
@pytest.mark.parametrize("chance", [0.3, 1e-4, 1e-8])
def test_at_each_probability_the_value_runs_straight_in_the_year(year, chance):
    share = (year - 2025) / 75
    level = (1 - share) * stats.gumbel_r(3, 0.3).isf(chance) + share * stats.gumbel_r(4, 0.4).isf(chance)
    model = parsed(by_year(f"{{2025: {GUMBEL}, 2100: {{type: gumbel, location: 4, scale: 0.4}}}}", f"h > {level}"))
    assert bnlevee.run(model, year=year).prior.system.pf == pytest.approx(chance, rel=2e-4)


def test_three_years_of_different_types_with_an_uncertain_one():
    model = parsed(f"""
    years: {{from: 2025, to: 2100}}
    nodes:
      rise: {{distribution: {{type: normal, mean: 1, sd: 0.4}}}}
      h:
        distribution:
          type: by_year
          years: {{2025: {GUMBEL}, 2050: {NORMAL}, 2100: {{type: normal, mean: 4 + rise, sd: 1}}}}
        time: varying
    failure: h > 9
    """)
    assert agrees(bnlevee.run(model, year=2075).prior.system, stats.norm(4.5, np.hypot(0.9, 0.2)).sf(9))
    assert from_text(as_yaml(model), "again.yaml") == model


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (f"\n{LOAD}\nfailure: h > 5 - year / 1000", 3, "add `years"),
        (f"\n{LOAD}\nobservations: {{a: {{year: 1995, values: {{h: 4}}}}}}", 3, "add `years"),
        (
            f"\nnodes:\n  h: {{distribution: {{type: by_year, years: {{2025: {GUMBEL}, 2100: {GUMBEL}}}}}}}",
            3,
            "add `years",
        ),
        (f"\nyears: {{from: 2100, to: 2025}}\n{LOAD}", 2, "out of order"),
        (f"\nyears: {{from: 2025, to: 9000}}\n{LOAD}", 2, "limit of 500"),
        (f"\nyears: {{from: 2025.5, to: 2100}}\n{LOAD}", 2, "whole number"),
        (f"\nyears: 2025-2100\n{LOAD}", 2, "{from: 2025, to: 2100}"),
        (f"\n{YEARS}\nconstants: {{year: 2}}\n{LOAD}", 3, "another name"),
        (f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{year: 2030, values: {{h: 4}}}}}}", 4, "in the future"),
        (
            f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{years: {{from: 2000, to: 2025}}, everywhere: h < 5}}}}",
            4,
            "future",
        ),
        (f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{years: {{from: 1, to: 2020}}, everywhere: h < 5}}}}", 4, "limit"),
        (
            f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{years: {{from: 1990, to: 2020}}, values: {{h: 4}}}}}}",
            4,
            "its own",
        ),
        (
            f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{years: {{from: 1990, to: 2020}}, survived: false}}}}",
            4,
            "own `year`",
        ),
        (f"\n{YEARS}\n{LOAD}\nfailure: h > year / 400\nobservations: {{a: {{survived: true}}}}", 5, "say when"),
        (f"\n{YEARS}\n{LOAD}\nobservations: {{a: {{values: {{h: 4}}, set: {{year: 1990}}}}}}", 4, "cannot be set"),
        (
            f"\n{YEARS}\n{LOAD}\nobservations:\n  a: {{year: 1990, values: {{h: 4}}}}\n"
            "  b: {event: a, year: 1991, everywhere: h > 3}",
            6,
            "make them agree",
        ),
        (f"\n{YEARS}\nnodes:\n  R: {{distribution: {{type: normal, mean: 1, sd: 2050 - year}}}}", 4, "year = 2100"),
        (by_year(f"{{2100: {GUMBEL}, 2025: {GUMBEL}}}"), 3, "out of order"),
        (by_year(f"{{2025: {GUMBEL}}}"), 3, "two or more"),
        (by_year(f"{{2025: {GUMBEL}, 2100: {{type: bernoulli, p: 0.1}}}}"), 3, "cannot run"),
        (by_year(f"{{2025: {GUMBEL}, 2100: {{type: gumbel, location: 3, scale: -1}}}}"), 3, "scale of h"),
        (by_year(f"{{2025: {GUMBEL}, 2100: {{type: gumbel, location: 3, scale: 0.1}}}}"), 3, "2150"),
    ],
)
def test_mistakes_have_their_line(text, line, words):
    assert any(each.startswith(f"m.yaml:{line}:") and words in each for each in mistakes(text)), mistakes(text)


def test_without_years_the_name_is_free():
    model = parsed(f"\nconstants: {{year: 2}}\n{LOAD}\nfailure: h > 3 + year")
    found = bnlevee.run(model)
    assert found.year is None
    assert agrees(found.prior.system, stats.gumbel_r(3, 0.3).sf(5))


@pytest.mark.parametrize(
    ("name", "year", "words"), [("life_crest", 2200, "2025 to 2124"), ("proof_load", 2030, "add `years")]
)
def test_a_year_outside_the_models_is_refused(name, year, words):
    with pytest.raises(bnlevee.InputError, match=words):
        bnlevee.run(stored(name), year=year)


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "run --method form",
        "chance S>R",
        "describe S -n 1000",
        "correlation R S -n 1000",
        "fragility --load S --levels 4,5",
        "sweep R.mean --values 5,6",
        "compare --cov 0.1",
    ],
)
def test_every_command_takes_a_year(command):
    name, *rest = command.split()
    file = str(ROOT / "tests" / "models" / "life_strength.yaml")
    early, late = (CliRunner().invoke(app, [name, file, *rest, "--year", year]) for year in ("2025", "2120"))
    assert (early.exit_code, late.exit_code) == (0, 0)
    assert "n 2120" in late.stdout.splitlines()[0]
    assert name in ("fragility", "correlation") or early.stdout.splitlines()[1:] != late.stdout.splitlines()[1:]


@pytest.mark.parametrize(
    "mapping",
    [
        '{years: {2025: {file: "2025_{gauge}.csv"}, 2100: {file: "2100_{gauge}.csv"}}}',
        '{distribution: {type: by_year, years: {2025: {type: exceedance_curve, file: "2025_{gauge}.csv"}, '
        '2100: {type: exceedance_curve, file: "2100_{gauge}.csv"}}}}',
    ],
    ids=["the files", "the whole distribution"],
)
def test_each_row_has_its_lines_and_its_years(mapping, tmp_path):
    for name, level in {"2025_a": 4, "2100_a": 5, "2025_b": 6, "2100_b": 8}.items():
        (tmp_path / f"{name}.csv").write_text(f"return period,level (cm)\n10,{100 * level - 100}\n1000,{100 * level}\n")
    (tmp_path / "rows.csv").write_text("name,gauge,crest,since\nA,a,4.4,1990\nB,b,6.8,2010\n")
    own = "{type: exceedance_curve}" if "distribution" not in mapping else GUMBEL
    (tmp_path / "m.yaml").write_text(f"""
bnlevee: 1
{YEARS}
constants: {{crest: 0}}
nodes:
  h: {{unit: m, distribution: {{type: by_year, years: {{2025: {own}, 2100: {own}}}}}, scope: system, time: varying}}
failure: h > crest
tables:
  - {{file: rows.csv, segments: {{name: name, length: 100, set: {{crest: crest, h: {mapping}}}}}}}
  - {{file: rows.csv, observations: {{segment: name, years: {{from: since, to: 2024}}, survived: true}}}}
""")
    model = bnlevee.load(tmp_path / "m.yaml")
    assert [each.years.from_ for each in model.observations.values()] == [1990, 2010]
    segments = bnlevee.run(model, year=2055).prior.segments
    assert [each.pf for each in segments.values()] == pytest.approx([1e-3, 1e-3], rel=0.05)
    (tmp_path / "2100_b.csv").unlink()
    with pytest.raises(bnlevee.InputError, match=r"rows\.csv:3.*segment B.*2100_b\.csv"):
        bnlevee.load(tmp_path / "m.yaml")
