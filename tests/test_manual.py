"""The manual's examples run, and its links lead somewhere."""

import re

import pytest

import bnlevee
from bnlevee.model.functions import NAMED
from bnlevee.model.loading import from_text
from bnlevee.model.marginals import FAMILIES
from tests.support import ROOT, agrees

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("code", [code for page in PAGES for code in blocks(page, "python")], ids=lambda _: "example")
def test_python_examples_run(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "example"})
    assert capsys.readouterr().out


def test_the_readme_model_gives_the_readme_figures():
    result = bnlevee.run(from_text(blocks(PAGES[0], "yaml")[0], "README.md"))
    assert agrees(result.prior.segments["A"].cross_section, 0.0013, slack=0.04)
    assert agrees(result.prior.system, 0.010, slack=0.05)
    assert agrees(result.posterior.system, 0.0016, slack=0.04)


def test_the_example_of_discrete_nodes_is_a_model():
    text = blocks(ROOT / "docs" / "model-format.md", "yaml")[0]
    assert bnlevee.sample(from_text(f"bnlevee: 1\n{text}", "page"), 5).labels == ("scenario", "D", "phreatic", "k")


def test_the_format_page_names_every_function_and_distribution():
    text = (ROOT / "docs" / "model-format.md").read_text(encoding="utf-8")
    assert not [name for name in [*NAMED, *FAMILIES] if not re.search(rf"`{name}[`(]", text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / file if file else page).read_text(encoding="utf-8")
        headings = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in re.findall(r"(?m)^#+ (.*)", target)]
        assert not anchor or anchor in headings
