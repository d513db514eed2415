"""Answers as tables: CSV or XLSX for a spreadsheet, and the segments of a result as GeoJSON for a GIS."""

import json
import math
from pathlib import Path
from typing import Any

from bnlevee.answers import Answer, plain
from bnlevee.errors import InputError
from bnlevee.estimation.results import Estimate, Result, SegmentEstimate
from bnlevee.files import PathLike
from bnlevee.model.declared import Model, fingerprint
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.schema.segments import Geometry
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.outputs import check_output, check_separator, format_of, replacing, write_csv, write_xlsx
from bnlevee.tables.features import LOCAL_METRES, LONGITUDE_LATITUDE, METRES
from bnlevee.views.records import Record, class_of, design_point_records, figures_of, records_of

TABLE_FORMATS = ("csv", "xlsx")


def export_format(network: Network, path: PathLike, separator: str) -> str:
    """It can be asked before the run, which may be long."""
    form, model = format_of(path, ("csv", "geojson", "xlsx")), network.model
    check_separator(separator)
    check_output(path, levee_of(network).origin.files)
    systems = {each.geometry.crs for each in model.segments.values() if each.geometry}
    if form == "geojson" and len(systems) != 1:
        raise InputError(
            "GeoJSON needs segments with a geometry, all in one coordinate system; "
            "take them from such a file under `tables`, or write .csv"
        )
    return form


def write_results(model: Model | Network, result: Result, path: PathLike, *, separator: str = "comma") -> Path:
    """Write a row for the system and each segment as .csv or .xlsx, or a feature for each segment as .geojson.

    With the `separator` semicolon, the numbers in a .csv file have decimal commas.
    """
    network = as_network(model)
    if result.model["hash"] != fingerprint(network.model):
        raise InputError("this result is of another model; give the model that was run")
    form, rows = export_format(network, path, separator), _rows(levee_of(network), result)
    if form == "csv":
        write_csv(path, *_table(list(rows.values())), inputs=(), separator=separator)
    elif form == "xlsx":
        sheets = {
            "Segments": list(rows.values()),
            "Mechanisms": list(records_of(result)),
            "Design points": list(design_point_records(result)),
            "About": _about(result),
        }
        write_xlsx(path, {title: _table(records) for title, records in sheets.items() if records})
    else:
        with replacing(path) as stream:
            stream.write(json.dumps(_feature_collection(network.model, rows), allow_nan=False).encode())
    return Path(path)


def write_table(answer: Answer, path: PathLike, *, separator: str = "comma") -> Path:
    """Write the rows of any answer's `to_frame` as .csv or .xlsx. It needs no pandas."""
    check_separator(separator)
    if format_of(path, TABLE_FORMATS) == "csv":
        write_csv(path, *_table(list(records_of(answer))), inputs=(), separator=separator)
    else:
        sheets = {
            "Figures": list(records_of(answer)),
            "Warnings": [{"warning": each} for each in getattr(answer, "warnings", ())],
        }
        write_xlsx(path, {title: _table(records) for title, records in sheets.items() if records})
    return Path(path)


def _table(records: list[Record]) -> tuple[list[str], list[list[str | float]]]:
    header = list(dict.fromkeys(key for record in (max(records, key=len, default={}), *records) for key in record))
    return header, [[_cell(record.get(key)) for key in header] for record in records]


def _about(result: Result) -> list[Record]:
    side = result.posterior or result.prior
    facts = {
        **result.model,
        **({"year": result.year} if result.year else {}),
        "standard": result.standard,
        "signal": result.signal,
        "verdict": side.verdict,
    }
    facts |= {"converged": result.converged, "method": result.method, "seed": result.seed, **result.versions}
    listed = [*facts.items(), *(("warning", warning) for warning in result.warnings)]
    return [{"what": what, "value": value} for what, value in listed]


def _rows(levee: Levee, result: Result) -> dict[str | None, dict[str, Any]]:
    """By segment, and under None that of the system."""
    rows: dict[str | None, dict[str, Any]] = {None: {"part": "system", "segment": None, "start": None, "length": None}}
    for name in levee.model.segments:
        segment = levee.segments[name]
        rows[name] = {"part": "segment", "segment": name, "start": segment.start, "length": segment.length}
    for side, found in (("prior", result.prior), ("posterior", result.posterior)):
        if found is None:
            continue
        for owner, estimate in [(None, found.system), *found.segments.items()]:
            mechanisms = estimate.mechanisms if isinstance(estimate, SegmentEstimate) else found.mechanisms
            figures = _figures(estimate) | {f"pf_{mechanism}": each.pf for mechanism, each in mechanisms.items()}
            figures |= class_of(estimate.rating if isinstance(estimate, SegmentEstimate) else found.category)
            rows[owner] |= {f"{side}_{key}": value for key, value in figures.items()}
    return rows


def _feature_collection(model: Model, rows: dict[str | None, dict[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {"type": "FeatureCollection"}
    (crs,) = {each.geometry.crs for each in model.segments.values() if each.geometry}
    if crs not in (LONGITUDE_LATITUDE, "EPSG:4326"):
        name = LOCAL_METRES if crs == METRES else f"urn:ogc:def:crs:{crs.replace(':', '::')}"
        document["crs"] = {"type": "name", "properties": {"name": name}}
    document["features"] = [
        {"type": "Feature", "properties": plain(rows[name]), "geometry": _shape(each.geometry)}
        for name, each in model.segments.items()
    ]
    return document


def _shape(geometry: Geometry | None) -> dict[str, Any] | None:
    if geometry is None:
        return None
    if len(geometry.lines) > 1:
        return {"type": "MultiLineString", "coordinates": geometry.lines}
    return {"type": "LineString", "coordinates": geometry.lines[0]}


def _figures(estimate: Estimate) -> dict[str, Any]:
    found = figures_of(estimate)
    if isinstance(estimate, SegmentEstimate):
        found |= {"cross_section": estimate.cross_section.pf, "length_effect": estimate.length_effect}
    return found


def _cell(value: Any) -> str | float:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return str(value).lower() if isinstance(value, bool) else value
