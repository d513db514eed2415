"""Writing all of a model's tables out into it."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bnlevee.errors import InputError, Problem
from bnlevee.model.origin import problems_of
from bnlevee.model.schema.tables import Tables, TableSource
from bnlevee.model.sources.own_curves import CurveReader
from bnlevee.model.sources.tables.cells import MappedTable
from bnlevee.model.sources.tables.measures import add_measures
from bnlevee.model.sources.tables.observations import add_observations
from bnlevee.model.sources.tables.scenarios import add_scenarios
from bnlevee.model.sources.tables.segments import Segments
from bnlevee.model.sources.yaml_document import Document

MAX_ROWS = 20_000


def write_out_tables(document: Document, folder: Path, curves: CurveReader) -> list[Problem]:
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
    if any(source.measures for source in sources):
        if not isinstance(data.get("measures") or {}, dict):
            return [origin.problem(("measures",), "measures must hold names with values, for the tables to add to")]
        data["measures"] = dict(data.get("measures") or {})
    writer = _Writer(document, folder, sources, curves)
    writer.write_out("segments")
    if not writer.problems:
        writer.segments.finish()
        writer.write_out("scenarios")
        writer.write_out("observations")
        writer.write_out("measures")
    return writer.problems


@dataclass
class _Writer:
    document: Document
    folder: Path
    sources: tuple[TableSource, ...]
    curves: CurveReader
    segments: Segments = field(default_factory=Segments)
    problems: list[Problem] = field(default_factory=list)

    def write_out(self, kind: str) -> None:
        """All tables of one kind. A mistake in one does not stop the others."""
        origin = self.document.origin
        for i, source in enumerate(self.sources):
            if not getattr(source, kind):
                continue
            try:
                self._add(self._rows(i, kind), source)
            except InputError as error:
                for problem in error.problems:
                    self.problems.append(problem if problem.file else origin.problem(("tables", i), problem.message))

    def _rows(self, index: int, kind: str) -> MappedTable:
        source = self.sources[index]
        file = os.fspath(self.folder / source.file)
        if not os.path.isfile(file):
            message = f"there is no file {file}; its name is taken from the folder of the model"
            raise self.document.origin.error(("tables", index, "file"), message)
        rows = MappedTable(source.read.table(file), self.document, ("tables", index, kind), self.problems)
        if len(rows.table) > MAX_ROWS:
            raise rows.refusal((), f"a model takes at most {MAX_ROWS:,} rows of a table; filter them, or use `fit`")
        return rows

    def _add(self, rows: MappedTable, source: TableSource) -> None:
        if source.segments:
            self.segments.add(rows, source.segments)
        elif source.scenarios:
            add_scenarios(rows, source.scenarios, self.segments, self.curves)
        elif source.observations:
            add_observations(rows, source.observations, self.segments)
        elif source.measures:
            add_measures(rows, source.measures, self.segments)
        for note in rows.table.notes:
            rows.note(note)
