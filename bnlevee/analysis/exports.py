"""A result as a table of segments: CSV for a spreadsheet, or GeoJSON for a GIS."""

import json
import math
import os
from pathlib import Path
from typing import Any

from bnlevee.errors import InputError
from bnlevee.estimation.results import Estimate, Result, SegmentEstimate, plain
from bnlevee.files import PathLike, format_of, replacing, write_csv
from bnlevee.model.schema import Model, fingerprint
from bnlevee.network.compiler import Network, as_network
from bnlevee.tables.features import LONGITUDE_LATITUDE, METRES


def export_format(model: Model, path: PathLike) -> str:
    """It can be asked before the run, which may be long."""
    form = format_of(path, ("csv", "geojson"))
    if any(os.path.realpath(path) == os.path.realpath(each) for each in model._origin.files):
        raise InputError(f"writing {os.fspath(path)} would replace a table of the model; choose another name")
    systems = {each.geometry.crs for each in model.segments.values() if each.geometry}
    if form == "geojson" and len(systems) != 1:
        raise InputError(
            "GeoJSON needs segments with a geometry, all in one coordinate system; "
            "take them from such a file under `tables`, or write .csv"
        )
    return form


def write_results(model: Model | Network, result: Result, path: PathLike) -> Path:
    """Write a row for the system and each segment as .csv, or a feature for each segment as .geojson."""
    levee = as_network(model)._levee
    if result.model["hash"] != fingerprint(levee.model):
        raise InputError("this result is of another model; give the model that was run")
    form, sides = export_format(levee.model, path), {"prior": result.prior, "posterior": result.posterior}
    rows: dict[str | None, dict[str, Any]] = {
        None: {"part": "system", "segment": None, "start": None, "length": None},
        **{
            n: {"part": "segment", "segment": n, "start": r.start, "length": r.length}
            for n, r in levee.reaches.items()
            if n
        },
    }
    for side, found in sides.items():
        for name, row in rows.items() if found else ():
            assert found
            if estimate := found.system if name is None else found.segments.get(name):
                mechanisms = estimate.mechanisms if isinstance(estimate, SegmentEstimate) else found.mechanisms
                figures = _figures(estimate) | {f"pf_{mechanism}": each.pf for mechanism, each in mechanisms.items()}
                row |= {f"{side}_{key}": value for key, value in figures.items()}
    if form == "csv":
        header = list(dict.fromkeys(key for row in reversed(rows.values()) for key in row))
        write_csv(path, [header, *([_cell(row.get(key)) for key in header] for row in rows.values())])
        return Path(path)
    features, document = [], dict[str, Any](type="FeatureCollection")
    for name, segment in levee.model.segments.items():
        shape = None
        if geometry := segment.geometry:
            several = len(geometry.lines) > 1
            shape = {
                "type": "Multi" * several + "LineString",
                "coordinates": geometry.lines if several else geometry.lines[0],
            }
            if geometry.crs not in (LONGITUDE_LATITUDE, METRES, "EPSG:4326"):
                document["crs"] = {
                    "type": "name",
                    "properties": {"name": f"urn:ogc:def:crs:{geometry.crs.replace(':', '::')}"},
                }
        features.append({"type": "Feature", "properties": plain(rows[name]), "geometry": shape})
    with replacing(path) as stream:
        stream.write(json.dumps(document | {"features": features}, allow_nan=False).encode())
    return Path(path)


def _figures(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.ci95 or (None, None)
    found = {"pf": estimate.pf, "low": low, "high": high, "beta": estimate.beta, "converged": estimate.converged}
    if isinstance(estimate, SegmentEstimate):
        found |= {"cross_section": estimate.cross_section.pf, "length_effect": estimate.length_effect}
    return found


def _cell(value: Any) -> str | float:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return str(value).lower() if isinstance(value, bool) else value
