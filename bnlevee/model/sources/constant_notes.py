"""A constant may be written with its unit and its source. Those go to `constant_notes`, and its value stays."""

from bnlevee.errors import Problem
from bnlevee.model.sources.distribution_files import entries
from bnlevee.model.sources.yaml_document import Document


def has_notes(constants: object) -> bool:
    return any(isinstance(each, dict) for each in entries(constants).values())


def split_constants(document: Document) -> list[Problem]:
    data, origin = document.data, document.origin
    if not has_notes(data.get("constants")):
        return []
    constants, notes, problems = dict(data["constants"]), dict(entries(data.get("constant_notes"))), []
    for name, written in ((name, each) for name, each in data["constants"].items() if isinstance(each, dict)):
        if "value" not in written:
            message = f"a constant is a number, or has one under `value`, as in `{name}: {{value: 9.81, unit: m/s2}}`"
            problems.append(origin.problem(("constants", name), message))
        constants[name], notes[name] = (
            written.get("value"),
            {key: each for key, each in written.items() if key != "value"},
        )
        for path in (("constants", name), *(("constants", name, key) for key in notes[name])):
            if path in origin.spots:
                origin.spots["constant_notes", *path[1:]] = origin.spots[path]
    data["constants"], data["constant_notes"] = constants, notes
    return problems
