import re
import sys
from xml.etree import ElementTree

import pytest

import bnlevee
from tests.support import STANDARD, scoped, shipped

A4 = (595, 842)


def drawn(model, folder, **options):
    return ElementTree.parse(bnlevee.render(model, folder / "net.svg", **options)).getroot()


def words(element):
    return " ".join(text.text or "" for text in element.iterfind(".//{*}text"))


@pytest.mark.parametrize(
    ("form", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"digraph"), ("SVG", b"<?xml")]
)
def test_formats(tmp_path, form, start):
    assert bnlevee.render(shipped("length_effect"), tmp_path / f"net.{form}").read_bytes().startswith(start)


def test_zutphen_says_everything_and_is_legible_on_a4(tmp_path):
    model, svg = shipped("zutphen"), drawn(shipped("zutphen"), tmp_path)
    for text in (
        *(node.description for node in model.nodes.values()),
        "[m/s]",
        "cv 1.3",
        "length 600 m",
        "Legend",
        "D = 0",
    ):
        assert text in words(svg)
    scale = min((page - 40) / float(svg.get(side)[:-2]) for page, side in zip(A4, ("width", "height"), strict=True))
    assert scale * min(float(text.get("font-size")) for text in svg.iterfind(".//{*}text") if text.text.strip()) >= 6.3


def test_kinds_of_node_look_different(tmp_path):
    groups = {g.findtext("{*}title"): g for g in drawn(shipped("zutphen"), tmp_path).iterfind(".//{*}g[@class='node']")}
    assert len({groups[name][1].get("fill") for name in ("k", "Z_p", "g", "h")}) == 4


def test_three_sections_have_their_autocorrelation_arcs_and_lie_in_order(tmp_path):
    svg = drawn(shipped("length_effect"), tmp_path, sections=3)
    assert len(svg.findall(".//{*}g[@class='edge']/{*}path[@stroke-dasharray]")) == 6
    places = sorted((float(t.get("x")), t.text) for t in svg.iterfind(".//{*}text") if re.match(r"at \d", t.text))
    assert [text for _, text in places] == ["at 166.7 m", "at 500 m", "at 833.3 m"]


@pytest.mark.parametrize("sections", [None, 2])
@pytest.mark.parametrize("text", ['<b>&"x"</b>', "a:b]}>", r"\N\G\l", "&amp;'"])
def test_text_stays_text(tmp_path, text, sections):
    model = bnlevee.Model(
        name=text,
        nodes={"node": scoped("segment", STANDARD, description=text + "\x1b", unit=text)},
        failure={text: "node < 0"},
        segments={text: {"length": 1}},
    )
    assert words(drawn(model, tmp_path, sections=sections)).replace("\u200b", "").count(text) >= 3


def test_refusals_leave_an_earlier_file_whole(tmp_path):
    (tmp_path / "net.svg").write_text("earlier")
    for path, options in (
        ("net.svg", {"sections": 20}),
        ("net.svg", {"sections": 0}),
        ("net.jpg", {}),
        ("no/net.svg", {}),
    ):
        with pytest.raises(bnlevee.InputError):
            bnlevee.render(shipped("zutphen"), tmp_path / path, **options)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("net.svg", "earlier")]


def test_notebook_displays():
    model = shipped("length_effect", ("  A:", "  <i>:"))
    assert "<svg" in bnlevee.compile(model)._repr_svg_()
    assert "Segment &lt;i&gt;" in bnlevee.run(model)._repr_html_()


def test_without_any_graphviz_the_rest_works(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    model = shipped("length_effect")
    with pytest.raises(bnlevee.InputError, match=r"or write a \.dot file"):
        bnlevee.render(model, tmp_path / "m.svg")
    bnlevee.render(model, tmp_path / "m.dot")
    bnlevee.report(model, tmp_path / "m.html", cov=0.1)
    assert "drawing needs pygraphviz" in (tmp_path / "m.html").read_text(encoding="utf-8")
