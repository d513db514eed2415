import re
from xml.etree import ElementTree

import pytest

import bnlevee
from bnlevee.views.drawing.svg import node_key
from tests.support import STANDARD, scoped, shipped


def drawn(model, folder, **options):
    return ElementTree.parse(bnlevee.render(model, folder / "net.svg", **options)).getroot()


def words(element):
    return " ".join(text.text or "" for text in element.iterfind(".//{*}text"))


@pytest.mark.parametrize(
    ("form", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"digraph"), ("SVG", b"<?xml")]
)
def test_formats(tmp_path, form, start):
    assert bnlevee.render(shipped("length_effect"), tmp_path / f"net.{form}").read_bytes().startswith(start)


def test_zutphen_says_everything(tmp_path):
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


def test_kinds_of_node_look_different(tmp_path):
    groups = {g.get("data-node"): g for g in drawn(shipped("zutphen"), tmp_path).iterfind(".//{*}g[@class='node']")}
    assert len({groups[node_key(name)][1].get("fill") for name in ("k", "Z_p", "failure", "h")}) == 4


def test_three_sections_have_their_autocorrelation_arcs_and_lie_in_order(tmp_path):
    svg = drawn(shipped("length_effect"), tmp_path, sections=3)
    assert len(svg.findall(".//{*}g[@class='edge']/{*}path[@stroke-dasharray]")) == 4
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
    assert words(drawn(model, tmp_path, sections=sections)).count(text) >= 3


def test_refusals_leave_an_earlier_file_whole(tmp_path):
    (tmp_path / "net.svg").write_text("earlier")
    for path, options in (
        ("net.svg", {"sections": 26}),
        ("net.svg", {"sections": 0}),
        ("net.svg", {"mechanism": "pipping"}),
        ("net.svg", {"segment": "14"}),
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


def test_a_sheet_for_each_mechanism_and_a_page_for_each_sheet(tmp_path):
    model = shipped("trajectory")
    piping = words(drawn(model, tmp_path, mechanism="piping"))
    assert "Permeability of the aquifer" in piping
    assert "Wind speed" not in piping
    pages = re.findall(rb"/MediaBox \[ ?0 0 (\d+) (\d+)", bnlevee.render(model, tmp_path / "net.pdf").read_bytes())
    assert len(pages) > len(model.failure)
    assert set(pages) <= {(b"595", b"842"), (b"842", b"595")}


def test_a_field_that_a_segment_pins_has_no_correlations_there(tmp_path):
    def dashed(segment):
        svg = drawn(shipped("zutphen"), tmp_path, sections=2, segment=segment)
        return len(svg.findall(".//{*}g[@class='edge']/{*}path[@stroke-dasharray]"))

    assert (dashed("13a"), dashed("13b")) == (8, 6)


def test_text_stays_text_in_dot(tmp_path):
    model = bnlevee.Model(name='<b>"\\N', nodes={"a": scoped("system")}, failure={'x":y': "a < 0"})
    source = bnlevee.render(model, tmp_path / "net.dot").read_text()
    assert r'label="<b>\"\\N "' in source
    assert 'a -> "failure.' + b'failure.x":y'.hex() + '"' in source
