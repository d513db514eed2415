"""Any input gives a result or our own error. FUZZ=5000 tries that many examples of each kind."""

import copy
import os
from contextlib import suppress

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import bnlevee
from bnlevee.model.formulas.expression import evaluate
from bnlevee.model.formulas.parser import FormulaError, parse
from bnlevee.model.loading import from_text
from bnlevee.tables.times import days_of, time_columns
from tests.model.sources.test_tables import ALIGNMENT, BASE, SCENARIOS, SEGMENTS
from tests.support import text_of

fuzzed = settings(max_examples=int(os.environ.get("FUZZ", "200")))
TABLES = """
tables:
  - {file: a.geojson, read: {filter: name != Z}, segments: {name: name, spacing: 50, set: {berm: profile}}}
  - {file: s.csv, scenarios: {segment: profile, match: profile, number: nr, probability: p, set: {R: {mean: R}}}}
  - {file: s.csv, observations: {chainage: profile, values: {D: D}, error: {D: p}, set: {berm: nr}}}
  - {file: s.csv, read: {filter: profile = 77}, scenarios: {node: other, probability: p, set: {D: {cv: p}}}}
"""
TEXTS = [*(text_of(name) for name in ("length_effect", "boreholes", "canal_levee")), BASE + TABLES]
WORDS = st.sampled_from(
    [
        *("", "0", "-1", "1e308", "1e-320", "nan", "0,3", "x", "h", "R", "D", "A", "auto", "true", "~", "a<b", "1/0"),
        *("log(0)", "type", "file", "set", "mean", "normal", "s.csv", "a.geojson"),
    ]
)
VALUES = st.recursive(
    WORDS | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "s.csv").write_text(SCENARIOS)
    (folder / "a.geojson").write_text(ALIGNMENT)
    return folder


def holders(data):
    """Every mapping or list in it, with each of its keys."""
    for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield data, key
        yield from holders(data[key])


@st.composite
def spliced(draw, texts, pieces):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(pieces) + text[at + draw(st.integers(0, 6)) :]
    return text


def loads_or_is_refused(text, folder):
    try:
        outcome = bnlevee.compile(from_text(text, str(folder / "m.yaml"))).warnings
    except bnlevee.InputError as error:
        return bool(error.problems) and all(problem.file for problem in error.problems)
    return isinstance(outcome, tuple)


@fuzzed
@given(
    text=spliced(
        TEXTS, st.sampled_from([*":,-[]{}&*!|>'\"#\n\t", ": ", "&a ", "*a", "<<: ", "---\n"]) | st.text(max_size=2)
    )
)
def test_damaged_text(folder, text):
    assert loads_or_is_refused(text, folder)


@fuzzed
@given(model=st.sampled_from([yaml.load(text, yaml.BaseLoader) for text in TEXTS]), data=st.data())
def test_wrong_values_anywhere(folder, model, data):
    model = copy.deepcopy(model)
    for _ in range(data.draw(st.integers(1, 2))):
        places = list(holders(model))
        holder, key = places[data.draw(st.integers(0, len(places) - 1))]
        other, its_key = places[data.draw(st.integers(0, len(places) - 1))]
        key = data.draw(st.sampled_from([key, key, str(its_key)])) if isinstance(holder, dict) else key
        holder[key] = data.draw(VALUES | st.just(copy.deepcopy(other[its_key])))
    assert loads_or_is_refused(yaml.safe_dump(model, sort_keys=False), folder)


TOKENS = [*"a1+-*/^<(()),−²", ".5", "1e999", "**", "==", "and", "OR", "not", "pi", "where(", "min(", "choose(", "log("]


@fuzzed
@given(st.lists(st.sampled_from(TOKENS) | st.text(max_size=2), max_size=12).map(" ".join))
def test_formulas(text):
    try:
        tree = parse(text)
    except FormulaError as error:
        offset = error.offset
    else:
        with np.errstate(all="ignore"), suppress(KeyError):
            assert evaluate(tree, {"a": np.ones(2)}.__getitem__).dtype == float
        offset = 0
    assert 0 <= offset <= len(text)


CELLS = [
    *',;\t "\n\r#\0-.|%',
    "1,5",
    "-999",
    "1e400",
    "inf",
    "2020-13-01",
    "1/2/03",
    "25:61",
    "feb",
    "9" * 30,
    "{",
    "year",
]
RECORD = "Levels\nyear,month,h\n-,-,m\n" + "".join(f"{1990 + i},{1 + i % 12},{i * i % 17}.5\n" for i in range(14))
STAMPED = "date;time;h\n" + "".join(f"{13 + i}-01-{1990 + i};03:20;{i * i % 17},5\n" for i in range(14))


@fuzzed
@given(
    spliced([SEGMENTS, RECORD, STAMPED, RECORD.replace(",", " "), ALIGNMENT], st.sampled_from(CELLS)).map(str.encode)
    | st.binary(max_size=30)
    | st.binary(max_size=30).map(b"PK\x03\x04".__add__)
)
def test_tables(folder, content):
    (path := folder / "fuzzed.csv").write_bytes(content)
    with suppress(bnlevee.InputError):
        table = bnlevee.read_table(path)
        for column in range(len(table.header)):
            with suppress(bnlevee.InputError):
                assert len(table.numbers(column, gaps=True)) == len(table)
            with suppress(bnlevee.InputError):
                assert len(days_of(table, time_columns(table, column) or [column])) == len(table)
        assert np.isfinite(bnlevee.fit_extremes(table, table.header[-1]).distribution["scale"])
