"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

import bnlevee
from bnlevee.cli import app
from bnlevee.model.formulas.functions import NAMED, REPLACEABLE
from bnlevee.model.loading import from_text
from bnlevee.model.schema.marginals import FAMILIES
from tests.made_pages import reference
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WORKED = ("tutorial", "trajectory", "dependence", "lifetime", "risk", "measures", "investigations")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("code", [code for page in PAGES for code in blocks(page, "python")], ids=lambda _: "example")
def test_python_examples_run(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "example"})
    assert capsys.readouterr().out


def reads_like(printed, shown):
    """The same words. Figures may differ by the sampling error, as they can on another machine."""
    numbers = r"[0-9][0-9.,]*(?:e-[0-9]+)?"
    words, figures = (
        [find(numbers, " ".join(line.split())) for line in (printed, shown)] for find in (re.split, re.findall)
    )
    values = [[float(each.strip(".,").replace(",", "")) for each in line] for line in figures]
    return words[0] == words[1] and values[0] == pytest.approx(values[1], rel=0.15)


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in WORKED)])
def test_it_works_word_for_word(page, tmp_path, monkeypatch):
    """A block marked `yaml NAME` is saved, and one marked `yaml +NAME` is added."""
    monkeypatch.chdir(tmp_path)
    printed = None
    for kind, name, text in re.findall(r"(?s)```(yaml|console) ?(\S*)\n(.*?)```", (ROOT / page).read_text("utf-8")):
        if kind == "yaml":
            with open(name.lstrip("+"), "a" if name[0] == "+" else "w", encoding="utf-8") as stream:
                stream.write(text)
        for line in text.splitlines() if kind == "console" else ():
            if line.startswith("$ bnlevee "):
                done = CliRunner().invoke(app, shlex.split(line)[2:], catch_exceptions=False)
                assert done.exit_code == 0
                printed = iter((done.stdout + done.stderr).splitlines())
            else:
                assert any(reads_like(each, line) for each in printed), line
    assert printed


def test_a_wrong_figure_would_be_noticed():
    assert [reads_like("System  1.2e-3", each) for each in ("System 1.25e-3", "System 1.2e-4")] == [True, False]


def test_the_reference_is_that_of_the_schema():
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference(), "run `make docs`"


def test_every_command_and_public_function_is_in_the_manual():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = typer.main.get_command(app).commands
    flags = {
        flag
        for each in (*commands.values(), *commands["fit"].commands.values())
        for p in each.params
        for flag in p.opts
    }
    functions = [name for name in bnlevee.__all__ if name.islower() and name[0] != "_"]
    assert not [name for name in (*commands, *functions) if name not in text]
    assert not [flag for flag in flags if flag[:2] == "--" and flag not in text and f"`{flag[2:]}`" not in text]


def test_the_example_of_discrete_nodes_is_a_model():
    text = next(each for each in blocks(ROOT / "docs" / "model-format.md", "yaml") if "phreatic" in each)
    assert bnlevee.sample(from_text(f"bnlevee: 1\n{text}", "page"), 5).labels == ("scenario", "D", "phreatic", "k")


def test_the_format_page_names_every_function_and_distribution():
    text = (ROOT / "docs" / "model-format.md").read_text(encoding="utf-8")
    assert not [name for name in [*NAMED, *REPLACEABLE, *FAMILIES] if not re.search(rf"`{name}[`(]", text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if (page.parent / file).is_dir() and not anchor:
            continue
        target = (page.parent / file if file else page).read_text(encoding="utf-8")
        headings = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in re.findall(r"(?m)^#+ (.*)", target)]
        assert not anchor or anchor in headings
