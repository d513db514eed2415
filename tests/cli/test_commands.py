import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from tests.support import ROOT, text_of


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.yaml").write_text(text_of("length_effect"))
    random, x = np.random.default_rng(0), 25 * np.arange(100)
    d, factors = np.convolve(random.normal(size=104), np.ones(5), "valid"), random.lognormal(0, 0.3, 100)
    rows = np.column_stack([range(1901, 2001), random.gumbel(3, 0.3, 100), x, d, factors, factors * np.exp(d / 20) < 1])
    np.savetxt("t.csv", rows, "%.6g", ",", header="year,level,x,d,Gm,failed")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "key", "words"),
    [
        ("example", "examples", "zutphen"),
        ("example zutphen", "file", "zutphen.yaml"),
        ("check m.yaml", "ok", "no mistakes"),
        ("library", "library", "piping_dissertation"),
        ("library heave_gradient", "library", "lognormal"),
        ("library piping", "library", "Seepage length"),
        ("fragility m.yaml --load S --levels 3:5:5 -o f.png", "posterior", "given S"),
        ("sweep m.yaml A.length --values 500,1000", "rows", "A.length"),
        ("run m.yaml --method level-crossing", "prior", "Characteristic lengths"),
        ("compare m.yaml --cov 0.05 -o c.pdf", "posterior", "UNSAFE"),
        ("bounds m.yaml --cov 0.05", "trimodal", "Bi-modal"),
        ("convergence m.yaml --cov 0.1", "ladder", "continuous"),
        ("describe m.yaml R1@A:100 S", "posterior", "R1@A:100"),
        ("chance m.yaml R1<1 --at A", "posterior", "anywhere in A"),
        ("correlation m.yaml R1 R2", "posterior", "R1@A:500"),
        ("sample m.yaml -n 5 --posterior -o s.csv", "file", "Wrote s.csv"),
        ("run m.yaml --profile", "prior", "cross sections along segment A"),
        ("dsep m.yaml --joined", "pairs", "R2"),
        ("dsep m.yaml R1,R2 S --separator -o p.svg", "verdict", "independent already"),
        ("schema", "properties", "nodes"),
        ("compile m.yaml --correlation r.csv", "segments", "83 uncertain inputs"),
        ("render m.yaml", "file", "m.svg"),
        ("dsep m.yaml R1 R2 --given Z,S", "path", "can depend"),
        ("run m.yaml -o r.csv", "posterior", "Segment A"),
        ("report m.yaml --cov 0.1", "file", "m.html"),
        ("fit extremes t.csv --column level --filter year>1905 -o e.png", "distribution", "survived: true"),
        ("fit extremes t.csv --column level --distribution gpd --threshold 3 -o e.svg", "thresholds", "peaks_per_year"),
        ("fit variogram t.csv --column d --x x --model gaussian -o v.png", "autocorrelation", "components"),
        ("fit arcs t.csv --parents level=d,x", "rank_correlations", "d -> level"),
        ("fit model-factor t.csv --column Gm --outcome failed --compare", "cases", "Leave-one-out"),
    ],
)
def test_every_command_speaks_words_and_json(call, line, key, words):
    plain, as_json = call(line), call(f"{line} --json")
    assert (plain.exit_code, as_json.exit_code) == (0, 0)
    assert words in plain.stdout
    assert json.loads(as_json.stdout)[key]


def test_run_prints_what_python_gives(call):
    expected = bnlevee.run(bnlevee.load("m.yaml"), cov=0.05, seed=3).to_dict()
    assert json.loads(call("run m.yaml --cov 0.05 --seed 3 --json").stdout) == expected


def test_a_mistake_has_status_2(call):
    Path("m.yaml").write_text(text_of("length_effect", ("sigma: 0.385", "sigmaa: 0.385")))
    done = call("run m.yaml --json")
    assert (done.exit_code, done.stderr) == (2, "m.yaml:12:48: unknown key sigmaa; did you mean sigma?\n")
    assert json.loads(done.stdout)["errors"][0]["line"] == 12


def test_missed_accuracy_is_printed_and_has_status_3(call):
    done = call("run m.yaml --cov 0.0001 --max-time 0.001")
    assert done.exit_code == 3
    assert "NOT CONVERGED" in done.stdout


def test_an_edited_example_and_the_model_itself_are_never_replaced(call):
    Path("zutphen.yaml").write_text("mine")
    assert (call("example zutphen").exit_code, call("compile m.yaml --correlation m.yaml").exit_code) == (2, 2)
    assert (Path("zutphen.yaml").read_text(), Path("m.yaml").read_text()) == ("mine", text_of("length_effect"))


def test_names_are_not_terminal_markup(call):
    Path("m.yaml").write_text(
        text_of("length_effect", ("  A:", '  "[/b]:smile:":'), ("Length effect, 1000 m", r'"a\e[2J"'))
    )
    printed = call("run m.yaml").stdout
    assert "Segment [/b]:smile:" in printed
    assert "\x1b" not in printed


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bnlevee", "--help"], capture_output=True, text=True
    )
    assert "Commands" in done.stdout
    assert not [name for name in ("numpy", "scipy", "pydantic", "networkx") if name in done.stderr]


def test_every_public_name_exists():
    assert all(getattr(bnlevee, name) for name in bnlevee.__all__)


def test_the_models_ship_in_the_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    subprocess.run([sys.executable, "-m", "bnlevee", "example", "zutphen"], cwd=tmp_path / "site", check=True)
    assert (tmp_path / "site" / "zutphen.yaml").read_text() == text_of("zutphen")


@pytest.mark.parametrize(("line", "missing"), [("run", "MODEL"), ("fragility m.yaml --load S", "--levels")])
def test_a_missing_argument_is_named(call, line, missing):
    result = call(line)
    assert result.exit_code == 2
    assert missing.lower() in result.stderr.lower().partition("missing")[2]
