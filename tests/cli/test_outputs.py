"""No command harms a file, or loses a result."""

import csv
import errno
import json
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bnlevee.cli import app

FILES = {
    "m.yaml": """bnlevee: 1
include: [part.yaml]
nodes:
  h: {distribution: {type: exceedance_curve, file: line.csv}, scope: system, time: varying}
  c: {distribution: {type: fragility, file: curve.csv}, time: fixed, scope: segment}
failure: h > c + margin
tables: [{file: segments.csv, segments: {name: name, length: length}}]
""",
    "part.yaml": "bnlevee: 1\nconstants: {margin: 0.1}\n",
    "line.csv": "level,probability\n3,0.1\n4,0.01\n5,0.001\n",
    "curve.csv": "level,pf\n3,0.002\n4,0.05\n5,0.4\n",
    "segments.csv": 'name,length\nLékdijk,500.5\n"a;=1+1",400\n',
}


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.mark.parametrize("command", ["run m.yaml -o", "sample m.yaml -n 3 -o", "compile m.yaml --correlation"])
@pytest.mark.parametrize("name", ["line.csv", "curve.csv", "segments.csv", "link.csv"])
def test_no_file_of_the_model_is_replaced(call, command, name):
    os.link("line.csv", "link.csv")
    result = call(f"{command} {name}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"{name} would replace a file that was read" in result.stderr
    assert all(Path(each).read_text(encoding="utf-8") == text for each, text in FILES.items())


@pytest.mark.parametrize("command", ["render m.yaml", "dsep m.yaml h c", "sweep m.yaml margin --values 0,1"])
def test_nor_by_a_picture(call, command):
    os.link("line.csv", "link.svg")
    assert "would replace a file that was read" in call(f"{command} -o link.svg").stderr


def test_the_report_names_every_file(call):
    assert call("report m.yaml -o r.html --cov 0.1").exit_code == 0
    assert all(name in Path("r.html").read_text(encoding="utf-8") for name in FILES)


@pytest.mark.parametrize("line", ["run m.yaml -o no/r.csv", "compare m.yaml -o no/r.png", "report m.yaml -o no/r.html"])
def test_an_output_is_tried_before_the_work(call, monkeypatch, line):
    monkeypatch.setattr("bnlevee.estimation.batches.Job.batch", lambda *_: pytest.fail("the run began"))
    result = call(line)
    assert result.exit_code == 2
    assert "choose a folder that exists" in result.stderr


def test_a_read_only_file_stays(call):
    Path("r.csv").write_text("signed")
    Path("r.csv").chmod(0o444)
    assert "read-only" in call("run m.yaml -o r.csv").stderr
    assert Path("r.csv").read_text() == "signed"


@pytest.mark.parametrize(
    ("line", "name"),
    [("run m.yaml", "r.csv"), ("sweep m.yaml margin --values 0,1", "r.png"), ("report m.yaml", "r.html")],
)
def test_a_full_disk_loses_neither_the_result_nor_the_old_file(call, monkeypatch, line, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path(name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    result = call(f"{line} --cov 0.1 --json -o {name}")
    assert result.exit_code == 2
    assert "free some space" in result.stderr
    assert '"pf"' in json.dumps(json.loads(result.stdout))
    assert Path(name).read_text() == "old"
    assert sorted(os.listdir()) == sorted([*FILES, name])


@pytest.mark.parametrize(
    ("option", "separator", "length"), [("", ",", "500.5"), ("--separator semicolon", ";", "500,5")]
)
def test_csv_for_excel(call, option, separator, length):
    assert call(f"run m.yaml --cov 0.1 -o r.csv {option}").exit_code == 0
    assert Path("r.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    lines = Path("r.csv").read_text(encoding="utf-8-sig").splitlines()
    assert ("Lékdijk", length) in {
        (row["segment"], row["length"]) for row in csv.DictReader(lines, delimiter=separator)
    }
    for other in ",;":
        assert not any(cell.lstrip('"').startswith("=") for line in lines for cell in line.split(other))
