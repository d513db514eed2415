"""Writing all of a model's tables out into it."""

import os
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bnlevee.errors import InputError, Problem
from bnlevee.model.document import Document
from bnlevee.model.origin import problems_of
from bnlevee.model.tabled.cells import Mapped
from bnlevee.model.tabled.observations import add_observations
from bnlevee.model.tabled.scenarios import add_scenarios
from bnlevee.model.tabled.schema import Tables
from bnlevee.model.tabled.segments import Segments

MAX_ROWS = 20_000
_KINDS = ("segments", "scenarios", "observations")


def write_out_tables(document: Document, folder: Path) -> list[Problem]:
    """Segments go first, wherever they are listed. The mistakes in the tables are returned."""
    data, origin = document.data, document.origin
    if not (listed := data.pop("tables", None)):
        return []
    try:
        sources = TypeAdapter(Tables).validate_python(listed)
    except ValidationError as error:
        return problems_of(error, origin, ("tables",))
    for part in ("nodes", "constants", "segments", "observations"):
        if not isinstance(data.get(part) or {}, dict):
            return [origin.problem((part,), f"{part} must hold names with values, for the tables to add to")]
        data[part] = dict(data.get(part) or {})
    segments, problems = Segments(), list[Problem]()
    for kind in _KINDS:
        for i, source in ((i, each) for i, each in enumerate(sources) if getattr(each, kind)):
            file = os.fspath(folder / source.file)
            try:
                if not os.path.isfile(file):
                    raise origin.error(
                        ("tables", i, "file"),
                        f"there is no file {file}; its name is taken from the folder of the model",
                    )
                rows = Mapped(source.read.table(file), document, ("tables", i, kind), problems)
                if len(rows.table) > MAX_ROWS:
                    raise rows.refusal(
                        (), f"a model takes at most {MAX_ROWS:,} rows of a table; filter them, or use `fit`"
                    )
                if source.segments:
                    segments.add(rows, source.segments)
                elif source.scenarios:
                    add_scenarios(rows, source.scenarios, segments)
                elif source.observations:
                    add_observations(rows, source.observations, segments)
                for note in rows.table.notes:
                    rows.note(note)
            except InputError as error:
                problems += [
                    each if each.file else origin.problem(("tables", i), each.message) for each in error.problems
                ]
        if kind == "segments":
            if problems:
                break
            segments.finish()
    return problems
