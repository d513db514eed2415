"""The parts of the manual that are made from the code: make docs"""

import re
from functools import partial

import bnlevee
from bnlevee.estimation.asking import Options
from bnlevee.model.loading import from_text
from bnlevee.network.compiler import levee_of
from bnlevee.questions.report import review_of
from bnlevee.views.plots.charts import chart
from bnlevee.views.report.soil_figures import draw_field
from tests.support import ROOT, shipped

HEAD = """# All keys of a model file

This page is made from the schema by `make docs`. [The model file](model-format.md) explains how the keys go together.
Bold keys are required. A distribution also takes `truncate` and `clip`, each with [bounds](#bounds).
"""
PLAIN = {"string": "text", "integer": "whole number", "boolean": "true or false", "number": "number"}


def title(name, part):
    kind = part["properties"].get("type", {}).get("const")
    return f"Distribution {kind}" if kind else re.sub(r"(?<!^)([A-Z])", r" \1", name).capitalize()


def kind_of(part, parts):
    if "$ref" in part:
        name = part["$ref"].rpartition("/")[2]
        words = title(name, parts[name]).lower()
        return f"[{words}](#{words.replace(' ', '-')})"
    if "discriminator" in part:
        return "[a distribution](model-format.md#distributions)"
    if "anyOf" in part:
        kinds = dict.fromkeys(kind_of(each, parts) for each in part["anyOf"] if each.get("type") != "null")
        # A name may look like a number or a truth, and is text all the same.
        return (
            "text"
            if "text" in kinds and next(iter(kinds)) == "text" and set(kinds) <= set(PLAIN.values())
            else " or ".join(kinds).replace("number or text", "number or formula")
        )
    if "enum" in part or "const" in part:
        return ", ".join(f"`{each}`" for each in part.get("enum", [part.get("const")]))
    if part.get("type") == "array":
        return f"list of {kind_of(part.get('items') or part['prefixItems'][0], parts)}"
    if part.get("type") == "object":
        inner = part.get("additionalProperties")
        return f"name to {kind_of(inner, parts)}" if isinstance(inner, dict) and inner else "mapping"
    return PLAIN[part["type"]]


def reference():
    schema = bnlevee.json_schema()
    parts, pages = {"Model": schema} | schema["$defs"], [HEAD]
    for name in sorted(
        parts, key=lambda name: (name != "Model", "Distribution" in title(name, parts[name]), title(name, parts[name]))
    ):
        part, rows = parts[name], ["| Key | Holds | Meaning |", "|---|---|---|"]
        for key, each in part["properties"].items():
            if key not in ("truncate", "clip") and "const" not in each:
                shown = f"**`{key}`**" if key in part.get("required", ()) else f"`{key}`"
                meaning = " ".join(each["description"].split()).replace("|", r"\|")
                rows.append(f"| {shown} | {kind_of(each, parts)} | {meaning} |")
        pages.append(f"## {title(name, part)}\n\n{part['description']}\n\n" + "\n".join(rows) + "\n")
    return "\n".join(pages)


def model_on(page):
    """The first that it shows."""
    return from_text(re.search(r"(?s)```yaml.*?\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))[1], "levee.yaml")


def draw_pictures(folder):
    folder.mkdir(exist_ok=True)
    bnlevee.render(model_on("README.md"), folder / "network.svg")
    bnlevee.plot(bnlevee.lifetime(model_on("docs/lifetime.md")), folder / "lifetime.svg")
    bnlevee.plot(bnlevee.risk(model_on("docs/risk.md")), folder / "risk.svg")
    bnlevee.plot(bnlevee.optimise(model_on("docs/measures.md")), folder / "front.svg")
    bnlevee.plot(bnlevee.investigate(model_on("docs/investigations.md")), folder / "value.svg")
    zutphen = shipped("zutphen")
    bnlevee.render(zutphen, folder / "expanded.svg", sections=3, segment=next(iter(zutphen.segments)))
    bnlevee.render(shipped("trajectory"), folder / "piping.svg", mechanism="piping")
    network = bnlevee.compile(shipped("boreholes"))
    learnt = review_of(network, Options(0.05, 1), None).learnt
    profile = partial(draw_field, levee=levee_of(network), profile=learnt.profiles[0], foretold=learnt.foretold)
    (folder / "profile.svg").write_bytes(chart(profile, "svg"))


if __name__ == "__main__":
    (ROOT / "docs" / "reference.md").write_text(reference(), encoding="utf-8")
    draw_pictures(ROOT / "docs" / "pictures")
