"""All that users' programs may rely on, held as a list in `public_surface.txt`.

A line of that list is never removed or changed. To add to the public interface, add its lines.
"""

import dataclasses
import inspect
import json
import shlex
from pathlib import Path

import numpy as np
import pydantic
import pytest
import typer.main
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app

LISTED = Path(__file__).with_name("public_surface.txt").read_text().splitlines()

MODEL = """
bnlevee: 1
standard: 1/100
nodes:
  S: {distribution: {type: normal, mean: 2, sd: 0.5}, scope: system, time: varying}
  R: {distribution: {type: normal, mean: 4, sd: 0.5}, autocorrelation: {type: gaussian, length: 500}}
  soil: {distribution: {type: bernoulli, p: 0.5}, scope: segment}
  gate: {distribution: {type: bernoulli, p: 0.5}, scope: system}
failure: {mechanism: R + soil / 4 + gate / 4 < S}
segments: {A: {length: 100}, B: {length: 100}}
observations: {flood: {values: {S: 3}, survived: true}}
"""
QUESTIONS = {
    "example": "example",
    "written": "example zutphen",
    "library": "library overflow",
    "check": "check model.yaml",
    "mistake": "check absent.yaml",
    "compile": "compile model.yaml",
    "render": "render model.yaml -o drawing.dot",
    "run": "run model.yaml --cov 0.2",
    "dsep": "dsep model.yaml R S --posterior",
    "separator": "dsep model.yaml R@A R@B --separator",
    "joined": "dsep model.yaml --joined",
    "sample": "sample model.yaml -n 2 -o samples.csv",
    "describe": "describe model.yaml soil@A -n 500",
    "chance": "chance model.yaml 'R < 3' --cov 0.2",
    "correlation": "correlation model.yaml R@A S -n 500",
    "report": "report length_effect.yaml --cov 0.3",
    "compare": "compare length_effect.yaml --cov 0.3",
    "bounds": "bounds model.yaml --cov 0.2",
    "convergence": "convergence model.yaml --segment A --cov 0.3",
    "fragility": "fragility model.yaml --load S --levels 3 --cov 0.2",
    "sweep": "sweep model.yaml R.mean --values 4 --cov 0.2",
    "extremes": "fit extremes data.csv --column a --distribution gpd --threshold 1 --years 50 --time none",
    "variogram": "fit variogram data.csv --column b --x x",
    "arcs": "fit arcs data.csv --parents a=b",
    "model-factor": "fit model-factor data.csv --column factor --outcome outcome --compare",
}


def signature(function):
    """A line for each argument, with its place if it can be given by that, and its default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{'' if each.kind == each.KEYWORD_ONLY else f'{place}: '}{each.name}{default}"


def members(kind):
    names = {name for base in kind.__mro__ if base.__module__.startswith("bnlevee") for name in vars(base)}
    if issubclass(kind, pydantic.BaseModel):
        names = {name for name in names if not name.startswith("model_")} | set(kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        names |= {each.name for each in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def python_lines():
    for name in bnlevee.__all__:
        yield f"python {name}"
        thing = getattr(bnlevee, name)
        if inspect.isclass(thing):
            yield from (f"python {name}.{member}" for member in members(thing))
        elif callable(thing):
            yield from (f"python {name}({argument})" for argument in signature(thing))


def command_lines(command, title):
    yield f"command {title}"
    for each in command.params:
        default = "" if each.default in (None, False) or each.required else f" = {each.default}"
        yield from (f"command {title} {flag}{default}" for flag in each.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{title} {name}")


def fields_in(value, path):
    """Keys that are numbers, such as the probabilities of quantiles, stand as one."""
    if isinstance(value, dict):
        for key, part in value.items():
            inner = f"{path}.{'NUMBER' if key[0].isdigit() else key}"
            yield inner
            yield from fields_in(part, inner)
    elif isinstance(value, list):
        for part in value:
            yield from fields_in(part, f"{path}[]")


def write_inputs():
    Path("model.yaml").write_text(MODEL)
    bnlevee.write_example("length_effect")
    random, x = np.random.default_rng(1), np.arange(100)
    a, b = random.exponential(size=100), np.sin(x / 3) + 0.2 * random.normal(size=100)
    rows = zip(
        x, a, b, 0.5 + x / 100, np.where(x + 20 * random.normal(size=100) < 50, "failed", "survived"), strict=True
    )
    Path("data.csv").write_text("\n".join(["x,a,b,factor,outcome", *(",".join(map(str, row)) for row in rows)]))


def json_lines(question):
    words = shlex.split(QUESTIONS[question])
    document = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)
    return fields_in(document, f"json {question}")


def assert_listed(found, start):
    found, listed = set(found), {line for line in LISTED if line.startswith(start)}
    assert not listed - found, "Programs that were written against a release rely on these"
    assert not found - listed, "If these are meant to be public for good, add them to public_surface.txt"


def test_functions_classes_and_arguments():
    assert_listed(python_lines(), "python ")


def test_commands_and_flags():
    assert_listed(command_lines(typer.main.get_command(app), "bnlevee"), "command ")


@pytest.mark.parametrize("question", QUESTIONS)
def test_json_fields(question, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs()
    assert_listed(json_lines(question), f"json {question}.")
