"""Model files as people save and type them, and beyond the limits."""

import unicodedata

import pytest

import bnlevee
from bnlevee.model.declared import fingerprint
from bnlevee.outputs import replacing
from tests.support import mistakes, standard_normals

TEXT = """bnlevee: 1
name: Groß-Ammers
nodes:
  höhe:
    distribution: {type: normal, mean: -0.5, sd: 1e-1}
    scope: segment
  h:
    distribution: {type: gumbel, location: -2, scale: 0.3}
    scope: system
    time: varying
failure: höhe < h and exp(h) > 0
segments:
  Dröge: {length: 100, sections: auto, set: {höhe: {mean: -0.4}}}
observations:
  flood: {values: {h: -1}, survived: true}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        (path := tmp_path / "dijk één.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return bnlevee.load(path)

    return load


SAME = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "tabs after colons": TEXT.replace("scope: ", "scope:\t"),
    "spaces that do not break": TEXT.replace(" ", "\xa0"),
    "unseen characters": TEXT.replace("normal", "nor\u200bmal"),
    "typographic minus signs": TEXT.replace(": -", ": −").replace("1e-1", "1e–1"),
    "typographic quotes": TEXT.replace("Groß-Ammers", "“Groß-Ammers”")
    .replace("Dröge", "‘Dröge’")
    .replace("system", "„system“"),
    "letter case": TEXT.replace("normal", "Normal")
    .replace("system", "SYSTEM")
    .replace("auto", "Auto")
    .replace("true", "True")
    .replace("varying", "Varying"),
    "accents as two characters": unicodedata.normalize("NFD", TEXT).replace("failure: ho\u0308he", "failure: höhe"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_model(load, name):
    assert fingerprint(load(SAME[name])) == fingerprint(load(TEXT))


def test_formulas_as_people_type_them():
    typed, plain = (
        bnlevee.run(standard_normals(f)).prior for f in ("a − b > 1 AND NOT Exp(a) > 9", "a - b > 1 and not exp(a) > 9")
    )
    assert typed == plain


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("exp(h)", "min(h, 6,5)", ":11:30: 6,5"),
        ("gumbel, location: -2, scale: 0.3", "empirical, values: [-3, 1,5, 2,5]", ": 1,5"),
    ],
)
def test_a_decimal_comma_that_is_valid_all_the_same_is_warned_of(load, old, new, place):
    assert f"{place} is read as two numbers" in bnlevee.compile(load(TEXT.replace(old, new))).warnings[0]


def test_a_code_page_is_mentioned(load):
    assert "Windows code page" in bnlevee.compile(load(SAME["cp1252"])).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("    scope: segment", "\tscope: segment", "6:1: .*tab"),
        ("scale: 0.3", "scale: 0,3", "8:.*decimal point"),
        ("    scope: segment", "    Scope: segment", "6:5: unknown key Scope; did you mean scope"),
        ("{length", "{description: “north, low”, length", "13:.*typographic quotes"),
        ("Groß-Ammers", "“Dike: north”", "2:.*typographic quotes"),
        ("length: 100", "length: 1,000", "or 1000 if it is that many"),
        ("höhe < h", "höhe ≤ h", "11:15: .*write <="),
        ("segments:", "arcs:\n  – {from: h, to: höhe}\nsegments:", "plain hyphen"),
    ],
)
def test_the_message_names_the_cause(load, old, new, cause):
    with pytest.raises(bnlevee.InputError, match=cause):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("\nnodes: " + "[" * 40 + "]" * 40, "30 levels"),
        (
            "\na0: &a0 [1]" + "".join(f"\na{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]" for i in range(20)),
            "1,000,000 items",
        ),
        ("\nnodes: {Z: {formula: " + "(" * 200 + "1" + ")" * 200 + "}}", "100"),
        ("\nnodes:" + "".join(f"\n  n{i}: {{formula: 1}}" for i in range(5001)), "5,001 nodes pass the limit of 5,000"),
        (
            "\nnodes: {a: {formula: x}}\nsegments:"
            + "".join(f"\n  s{i}: {{length: 1, sections: 2e4}}" for i in range(101)),
            "2,020,000 sections in all",
        ),
        ("\nnodes:" + "".join(f"\n  a{i}: {{formula: b{i}}}" for i in range(150)), "stopped at 100 mistakes"),
    ],
    ids=["nesting", "aliases", "formula", "nodes", "sections", "mistakes"],
)
def test_limits(text, limit):
    assert limit in mistakes(text)[0]


def test_the_limits_of_files_and_drawings(load, tmp_path):
    with pytest.raises(bnlevee.InputError, match="limit of 20 MB"):
        load(b" " * (20 * 2**20 + 1))
    with pytest.raises(bnlevee.InputError, match="at most 400 nodes"):
        bnlevee.render(standard_normals("a0 > 1", " ".join(f"a{i}" for i in range(401))), tmp_path / "n.svg")


def test_an_interrupted_write_leaves_the_earlier_file_whole(tmp_path):
    def interrupted():
        with replacing(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    (path := tmp_path / "r.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
