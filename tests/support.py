"""Small models, and comparisons whose tolerance comes from the standard error."""

import math
from pathlib import Path
from textwrap import dedent

import pytest
from scipy.special import ndtr

import bnlevee
from bnlevee.model.loading import from_text

ROOT = Path(__file__).resolve().parents[1]
SIGMAS = 4
STANDARD = {"type": "normal", "mean": 0, "sd": 1}


def path_of(name):
    return next((ROOT / "models").rglob(f"{name}.yaml"))


def text_of(name, *edits):
    text = path_of(name).read_text(encoding="utf-8")
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return text


def shipped(name, *edits):
    has_tables = path_of(name).parent.name == name
    return from_text(text_of(name, *edits), str(path_of(name)) if has_tables else f"{name}.yaml")


def stored(name, **update):
    """One of the models that the tests keep, with some of its keys replaced."""
    model = bnlevee.load(ROOT / "tests" / "models" / f"{name}.yaml")
    return model.model_copy(update=update) if update else model


def values_of(model, *names):
    """Of nodes that are not random."""
    return bnlevee.sample(model, 1, nodes=names).values[0].tolist()


def parsed(text):
    """A model from YAML without its first line, so that line 2 is the first line of the text."""
    return from_text("bnlevee: 1" + dedent(text), "m.yaml")


def mistakes(text):
    with pytest.raises(bnlevee.InputError) as caught:
        parsed(text)
    return str(caught.value).splitlines()


def standard_normals(failure, names="a b", **parts):
    nodes = {name: {"distribution": STANDARD} for name in names.split()}
    return bnlevee.Model(nodes=nodes | parts.pop("nodes", {}), failure=failure, **parts)


def field(length, kind="gaussian", distribution=STANDARD, **kernel):
    return {"distribution": distribution, "autocorrelation": {"type": kind, "length": length, **kernel}}


def scoped(scope, distribution=STANDARD, **more):
    return {"distribution": distribution, "scope": scope, **more}


def tail(beta):
    return float(ndtr(-beta))


def agrees(estimate, truth, *, truth_cov=0.0, slack=0.0):
    """Within SIGMAS standard errors, plus a relative `slack` for a reference that is rounded or approximate."""
    allowed = SIGMAS * math.hypot(estimate.cov * estimate.pf, truth_cov * truth) + (slack + 1e-4) * truth
    return abs(estimate.pf - truth) <= allowed


def agree(first, second):
    return agrees(first, second.pf, truth_cov=second.cov)


def pasted(*pieces, rest=""):
    """A model from pieces of YAML as a fit prints them. `rest` goes on below the nodes of the first."""
    return from_text("bnlevee: 1\n" + pieces[0] + dedent(rest).lstrip("\n") + "".join(pieces[1:]), "m.yaml")


def within(interval, truth):
    low, high = interval
    return abs((low + high) / 2 - truth) <= (high - low) / 2 * SIGMAS / 2 + 1e-9
