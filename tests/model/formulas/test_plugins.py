"""Users' own functions in formulas."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from tests.support import agrees, standard_normals, tail, text_of


def run(failure, options=None, **functions):
    return bnlevee.run(bnlevee.compile(standard_normals(failure), functions=functions), **options or {})


@pytest.mark.parametrize("mark", [bnlevee.vectorised, lambda function: function])
def test_a_function_of_arrays_or_of_numbers(mark):
    assert agrees(run("g(a, b, 4) < 0", g=mark(lambda a, b, c: c - 0.6 * a - 0.8 * b)).prior.system, tail(4))


def test_an_unmarked_function_gets_plain_numbers():
    assert agrees(run("g(a, b) > 3", g=lambda a, b: np.max([a, b])).prior.system, 1 - (1 - tail(3)) ** 2)


def test_a_function_that_mixes_its_elements_is_refused():
    with pytest.raises(bnlevee.InputError, match="each element alone"):
        run("g(a, b) > 3", g=bnlevee.vectorised(lambda a, b: a + np.max(b)))


@pytest.mark.parametrize("root", [math.sqrt, bnlevee.vectorised(lambda values: [math.sqrt(each) for each in values])])
def test_an_exception_is_reported_with_its_inputs(root):
    with pytest.raises(bnlevee.InputError, match=r"root\(-[\d.e-]+\) failed when a = -[\d.]+: ValueError: "):
        run("root(a + 2) < b - 2", root=root)


def test_an_exception_that_only_a_search_meets_does_no_harm():
    assert run("root(a + 9) < b", root=math.sqrt).converged


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({}, "unknown function g"),
        ({"g": lambda a: a}, r"g takes \(a\), not 2 arguments"),
        ({"g": lambda a, b: None}, "must return a real number"),
        ({"g": max, "log": abs}, "log is built in"),
    ],
)
def test_mistakes(functions, message):
    with pytest.raises(bnlevee.InputError, match=message):
        run("g(a, b) < 0", **functions)


def test_a_plugin_runs_only_when_it_is_named_and_goes_along_to_workers(tmp_path):
    plugin, model = tmp_path / "mine.py", tmp_path / "m.yaml"
    plugin.write_text(
        "import bnlevee\nimport numpy as np\nfrom math import log\n\nFACTOR = 1\n\n"
        "@bnlevee.vectorised\ndef strength(a, b):\n    return FACTOR * np.add(a, b)\n"
    )
    model.write_text(text_of("length_effect", ("R1 + R2 - S", "strength(R1, R2) - S")))
    assert CliRunner().invoke(app, ["check", str(model)]).exit_code == 2
    done = CliRunner().invoke(app, ["run", str(model), "--plugin", str(plugin), "--workers", "2", "--json"])
    result = json.loads(done.stdout)
    assert result["options"]["functions"] == ["strength"]
    assert result["prior"]["system"]["pf"] == pytest.approx(0.009734, rel=4 * 0.02)


def test_a_broken_plugin(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\ny = x / 0\n")
    with pytest.raises(bnlevee.InputError, match=r"ZeroDivisionError.*line 2"):
        bnlevee.load_plugin(tmp_path / "mine.py")
