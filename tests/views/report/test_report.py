"""The review document, as text and in a real browser."""

import hashlib
import html
import json
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import bnlevee
from bnlevee.estimation.asking import Options
from bnlevee.model.declared import as_yaml, fingerprint
from bnlevee.model.loading import from_text
from bnlevee.network.compiler import levee_of
from bnlevee.questions.report import review_of
from bnlevee.views.drawing.svg import node_key
from bnlevee.views.report.load_lines import loads_of
from tests.support import STANDARD, field, parsed, path_of, scoped, shipped, standard_normals, tail, text_of

MARKUP = "</script><img src=x onerror=alert(1)> & {{ 7 * 7 }} $x$"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def written(folder, model, **options):
    result = bnlevee.report(model, path := folder / "r.html", **{"cov": 0.1} | options)
    return result, path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("the review document is not tested in a browser, since there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def opened(browser, tmp_path):
    """It opens a model's report offline, and fails on any error, dialog or request."""
    page, trouble = browser.new_context(offline=True, viewport={"width": 1280, "height": 900}).new_page(), []
    page.on("request", lambda request: request.url.startswith("data:") or trouble.append(request.url))
    for event in ("pageerror", "dialog", "console"):
        page.on(event, lambda what: trouble.append(what))

    def opened(model):
        written(tmp_path, model, cov=0.2)
        page.goto((tmp_path / "r.html").as_uri())
        return page

    yield opened
    assert trouble == [(tmp_path / "r.html").as_uri()]


def node(name):
    return f"#drawing [data-node={node_key(name)}] >> nth=0"


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_clicking_a_node_shows_it_and_lights_up_what_depends_on_it(opened):
    page = opened(shipped("length_effect"))

    def lit():
        return set(page.locator("#drawing .lit:not(.self) title").all_text_contents())

    page.click(node("R1"))
    assert "lognormal" in page.locator(".card:visible").inner_text()
    assert lit() == {"R2", "Z", "failure"}
    page.check("input[value=before]")
    assert lit() == {"Z", "failure"}
    page.locator(node("S")).press("Enter")
    assert "New in every event" in page.locator(".card:visible").inner_text()
    assert page.locator("#result tbody tr").first.locator("td").count() == 5
    assert set(page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)")) == {True}
    assert page.locator("#assumptions math").first.bounding_box()["width"] > 0
    assert not overflows(page)


def test_a_hundred_segments_are_folded_on_screen_and_all_printed(opened):
    segments = {
        f"s{i}": {
            "length": 100,
            "set": {"R": {"mean": 5 + i / 50}},
            "geometry": {"lines": [[[5 + i / 700, 52], [5 + (i + 1) / 700, 52]]]},
        }
        for i in range(100)
    }
    nodes = {"R": {"distribution": {"type": "normal", "mean": 5, "sd": 1}, "scope": "segment"}}
    nodes["h"] = {"distribution": {"type": "gumbel", "location": 0, "scale": 0.2}, "scope": "system", "time": "varying"}
    page = opened(bnlevee.Model(nodes=nodes, failure="R < h", segments=segments))
    ranked = page.locator("#segments tbody tr:visible")
    assert (ranked.count(), page.locator("img[alt^=Map]").count()) == (15 + 15, 1)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1000})  # A4 less its margins
    assert (ranked.count(), overflows(page), page.locator("aside").is_visible()) == (100 + 15, False, False)
    assert page.pdf().startswith(b"%PDF")


def test_users_text_stays_text(opened):
    text = json.dumps(MARKUP)
    page = opened(
        parsed(f"""
        name: {text}
        description: {text}
        nodes:
          R: {{distribution: {{type: normal, mean: 3, sd: 1}}, scope: segment, description: {text}, unit: {text}}}
          h: {{distribution: {{type: normal, mean: 0, sd: 1}}, scope: system, time: varying, unit: {text}}}
        failure: {{{text}: R < h, other: h > 3}}
        segments: {{{text}: {{length: 5, description: {text}}}, B: {{length: 5}}}}
        observations: {{{text}: {{values: {{h: 2}}, survived: true, where: {{segment: {text}}}}}}}
        """)
    )
    page.click(node(f"failure.{MARKUP}"))
    assert (page.inner_text("h1"), page.inner_text(".card:visible h3")) == (MARKUP, f"failure.{MARKUP}")
    assert (page.locator("script").count(), page.locator("img[src=x]").count()) == (1, 0)


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ("1/300", "meets the safety standard of 1/300. This rests on the observations"),
        ("1/3000", "does not meet the safety standard of 1/3000"),
        ("0.00159", "Too close to call"),
    ],
)
def test_it_opens_with_the_result_and_the_verdict(tmp_path, standard, words):
    model = shipped("length_effect", ("nodes:", f"standard: {standard}\nnodes:"))
    result, page = written(tmp_path, model)
    assert result == bnlevee.run(model, cov=0.1)
    assert page.index(f"<b>1 in {1 / result.posterior.system.pf:.0f}</b>") < page.index(words) < page.index("<svg")
    source = html.unescape(re.search(r'(?s)<pre id="source">(.*?)</pre>', page)[1])
    assert fingerprint(from_text(source, "page")) == result.model["hash"]


@pytest.mark.parametrize("name", bnlevee.examples())
def test_a_model_that_is_written_out_is_the_same(name):
    assert fingerprint(from_text(as_yaml(shipped(name)), name)) == fingerprint(shipped(name))


def test_the_input_that_was_measured_changed_most(tmp_path):
    page = written(tmp_path, standard_normals("a + b > 3", observations={"o": {"values": {"b": 1}}}))[1]
    assert re.findall(r"<tr><td[^>]*>(\w+)</td>", page[page.index('id="learnt"') : page.index('id="warnings"')]) == [
        "b"
    ]
    assert "name one with --load" in page


@pytest.mark.parametrize(
    ("failure", "options", "words"),
    [
        ("exp(a) < b^2 * 0", {}, "<b>0</b>"),
        ("a > -40 * exp(b)", {}, "%</b>"),
        ("a * b > 3", {"max_time": 1e-6}, "No verdict"),
    ],
)
def test_odd_results_are_reported_too(tmp_path, failure, options, words):
    assert words in written(tmp_path, standard_normals(failure), load="a", **options)[1]


def test_a_failed_report_leaves_the_earlier_one(tmp_path):
    (path := tmp_path / "r.html").write_text("earlier")
    with pytest.raises(bnlevee.InputError, match="not a number"):
        bnlevee.report(standard_normals("sqrt(a + 1) > b + 4"), path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("r.html", "earlier")]


def test_what_an_input_takes_from_others_is_said(tmp_path):
    model = parsed("""
        standard: 1/100
        nodes:
          g: {distribution: {type: normal, mean: 0, sd: 0.3}, time: varying}
          limit: {distribution: {type: normal, mean: 0.1 * g - 1, sd: 0.1}}
          C: {distribution: {type: fragility, betas: {3: 4.25, 6: 1}}, time: fixed}
        failure: g < limit or C < 0
    """)
    page = written(tmp_path, model)[1]
    assert "Moves with g. Apart from that: stays the same" in page
    assert "This one cross section meets" in page
    assert ">4.25</td>" in page[page.index("The fragility curve of C") : page.index('id="influence"')]


def test_a_drought_has_its_curve_at_low_levels():
    model = standard_normals("g < 0.2 * a - 3", "a", nodes={"g": {"distribution": STANDARD, "time": "varying"}})
    curves = review_of(bnlevee.compile(model), Options(0.1), None).fragility
    assert curves.prior[0] > 0.99 > 1e-6 > curves.prior[-1]


def cells(page, section):
    """The rows of its tables."""
    part = page[page.index(f'id="{section}"') :].partition("</section>")[0]
    rows = (re.findall(r"(?s)<td[^>]*>(.*?)</td>", row) for row in part.split("<tr>"))
    return [[html.unescape(re.sub("<[^>]*>", "", cell)) for cell in row] for row in rows if row]


def test_a_trajectory_has_its_grids_classes_design_points_and_files(tmp_path):
    left_out = re.findall(
        r"(?s)years: \{from: 2025, to: 2100\}|  - file: measures.csv.*?\n\n|  since:.*", text_of("trajectory")
    )
    head = "years: {from: 2025, to: 2026}\nauthor: The water board\ndate: 2026-12-01"
    result, page = written(tmp_path, shipped("trajectory", *zip(left_out, (head, "", ""), strict=True)))
    assert "The water board · 2026-12-01" in page
    assert "choose(scenario" not in page.partition('id="source"')[0]
    assert ["Orchard", "2", "0.1", "1.2", "32", "70", "7e-4"] in cells(page, "assumptions")
    assert any(row[:2] == ["Sluice", "2.00e-5 +I"] for row in cells(page, "segments"))
    assert any(row[:2] == ["scenario = 2 in Orchard", "0.100"] for row in cells(page, "scenarios"))
    level = result.prior.segments["Orchard"].design_points["piping"].values["h"]
    assert any(row[:2] == ["Orchard", "Before"] and f"{level:.3g}" in row for row in cells(page, "points"))
    table = (path_of("trajectory").parent / "subsoil.csv").read_bytes()
    assert ["subsoil.csv", hashlib.sha256(table).hexdigest()] in cells(page, "repeat")
    assert not any(row[0].startswith("scenario") for row in cells(page, "learnt"))


def test_a_constant_with_its_unit_and_source(tmp_path):
    model = parsed("""
        constants: {crest: {value: 420, unit: cm, source: Survey of 2021}}
        nodes: {h: {distribution: {type: normal, mean: 0, sd: 100}, unit: m}}
        failure: h > crest
    """)
    result, page = written(tmp_path, model)
    assert model.constants == {"crest": 420}
    assert ["crest", "420", "cm", "Survey of 2021"] in cells(page, "assumptions")
    assert "h is in m and crest in cm" in result.warnings[0]
    assert fingerprint(from_text(as_yaml(model), "again.yaml")) == fingerprint(model)


SOUNDED = bnlevee.Model(
    nodes={"d": field(100), "m": scoped("system"), "h": scoped("system", time="varying")},
    failure="d + m + 4 < h",
    segments={"A": {"length": 1000}},
    observations={
        "usual": {"where": {"segment": "A", "at": 200}, "values": {"d": 1}, "error": {"d": 0.5}},
        "odd": {"where": {"segment": "A", "at": 800}, "values": {"d": 3.5}, "error": {"d": 0.5}},
        "flood": {"where": {"segment": "A", "at": 500}, "values": {"h": 4}, "survived": True},
    },
)


def test_how_well_each_observation_was_foretold_and_what_it_taught():
    review = review_of(bnlevee.compile(SOUNDED), Options(0.1), None)
    chances = {each.observation: each.chance for each in review.learnt.foretold}
    assert [chances["usual"], chances["odd"]] == pytest.approx([2 * tail(v / 1.25**0.5) for v in (1, 3.5)], rel=0.25)
    assert review.chances == {"flood": pytest.approx(0.5, abs=0.06)}
    (profile,) = review.learnt.profiles
    at = [each.x for each in profile.columns].index(800)
    assert profile.prior[:, at] == pytest.approx([-1.645, 0, 1.645], abs=0.06)
    assert profile.posterior[:, at] == pytest.approx([2.8 + z * 0.2**0.5 for z in (-1.645, 0, 1.645)], abs=0.05)
    strongest = review.learnt.dependences[0]
    assert {strongest.a, strongest.b} == {"d@A:500", "m"}
    assert strongest.posterior.value < -0.3 < -0.05 < strongest.prior.value


def test_what_is_hard_to_believe_is_named_at_the_top(tmp_path):
    page = written(tmp_path, SOUNDED)[1]
    assert "what was seen in flood (its h) and odd" in page.partition("</section>")[0]


def test_a_design_point_at_the_cap_of_a_load(tmp_path):
    load = {"type": "gumbel", "location": 3, "scale": 0.3, "clip": {"upper": 4}}
    nodes = {
        "R": {"distribution": {"type": "normal", "mean": 6, "sd": 0.4}},
        "S": {"distribution": load, "time": "varying"},
    }
    result, page = written(tmp_path, bnlevee.Model(nodes=nodes, failure="R < S"))
    assert result.prior.design_point["S"] == pytest.approx(4, abs=0.01)
    assert "The frequency lines of the loads" in page
    assert "the model was made in code" in page


@pytest.mark.parametrize(
    ("name", "loads"), [("seismic", ["shaking"]), ("high_water", ["rise"]), ("canal_instability", [])]
)
def test_a_capacity_is_not_plotted_as_a_load(name, loads):
    network = bnlevee.compile(shipped(name))
    assert loads_of(levee_of(network), bnlevee.run(network, cov=0.1)) == loads
