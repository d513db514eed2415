"""The features of a GeoJSON file as rows, and the lengths of their lines."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from bnlevee.errors import InputError, Problem
from bnlevee.files import json_in
from bnlevee.tables.layout import Row

LONGITUDE_LATITUDE = "OGC:CRS84"
METRES = "metres"
"""Stands for any projected system in metres."""
_LONGEST = 500_000
"""In metres. No segment is this long, so its coordinates are then no degrees."""
Lines = tuple[tuple[tuple[float, float], ...], ...]
_STRETCHED = 0.005
"""A projection for surveying errs by far less than this share of a length."""
LOCAL_METRES = 'LOCAL_CS["metres",UNIT["metre",1]]'
"""`METRES` as a GIS reads it. Without a system, GeoJSON is longitude and latitude."""


class Features(NamedTuple):
    geometries: list[Any]
    """As the file has them, one for each row."""
    crs: str | None


def feature_rows(file: str, text: str) -> tuple[list[str], list[Row], Features]:
    """The names of the properties, their values, and the geometries."""
    try:
        document = json_in(text, file, parse_float=str, parse_int=str, parse_constant=str)
        features = [document] if document["type"] == "Feature" else list(document["features"])
        properties = [{"id": each["id"]} if "id" in each else {} for each in features]
        properties = [own | (each.get("properties") or {}) for own, each in zip(properties, features, strict=True)]
        geometries = [each.get("geometry") for each in features]
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except (KeyError, TypeError, AttributeError, RecursionError):
        message = "this is not a GeoJSON FeatureCollection; export the layer from your GIS as GeoJSON"
        raise InputError([Problem(file=file, message=message)]) from None
    names = list(dict.fromkeys(name for each in properties for name in each))
    lines, line, start = [], 1, 0
    for found in re.finditer(r'"type"\s*:\s*"Feature"', text):
        line, start = line + text.count("\n", start, found.start()), found.start()
        lines.append(line)
    rows = [
        (lines[i] if i < len(lines) else 1, ["" if each.get(name) is None else str(each[name]) for name in names])
        for i, each in enumerate(properties)
    ]
    return names, rows, Features(geometries, crs)


def lines_of(geometry: Any) -> Lines:
    """Raises a `ValueError` that says what is wrong with it."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("LineString", "MultiLineString"):
        raise ValueError(f"a segment needs a LineString or MultiLineString, and this feature has {kind or 'none'}")
    try:
        parts = [geometry["coordinates"]] if kind == "LineString" else geometry["coordinates"]
        lines = tuple(tuple((float(x), float(y)) for x, y, *_ in part) for part in parts)
    except (KeyError, TypeError, ValueError):
        lines = ()
    if not lines or not all(len(line) > 1 and np.isfinite(line).all() for line in lines):
        raise ValueError("a line needs two or more points, each with two numbers")
    return lines


class Ruler:
    """Measures lines in metres on the ground. Raises a `ValueError` for a system or a line that it cannot measure."""

    def __init__(self, stated: str | None) -> None:
        crs, self._is_assumed = stated or LONGITUDE_LATITUDE, stated is None
        self.crs, self._unit, self._to_degrees = crs, 1.0, None
        if crs in (METRES, LOCAL_METRES):
            self.crs = METRES
            return
        import pyproj

        self._earth = pyproj.Geod(ellps="WGS84")
        code = re.fullmatch(r"(?i)(?:.*(EPSG|OGC|ESRI)[:/](?:[0-9.]*[:/])?)?(CRS84|[0-9]+)", crs.strip())
        try:
            system = pyproj.CRS.from_authority((code[1] or "EPSG").upper(), code[2].upper()) if code else None
        except pyproj.exceptions.ProjError:
            system = None
        if system is None or system.geodetic_crs is None or system.is_geocentric:
            raise ValueError(f"there is no coordinate system {crs}; write a code such as EPSG:28992, or {METRES}")
        self.crs = ":".join(system.to_authority())
        self._unit = system.axis_info[0].unit_conversion_factor if system.is_projected else 0.0
        self._to_degrees = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
        # Some French systems count their angles in grads.
        self._degrees_per_unit = math.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)

    def length(self, lines: Lines) -> float:
        """A projected length stands, as in a GIS, unless the projection stretches it, as Web Mercator does."""
        flat = self._unit * sum(float(np.hypot(*np.diff(line, axis=0).T).sum()) for line in lines)
        if self._to_degrees is None:
            return flat
        degrees = [self._degrees_per_unit * np.array(self._to_degrees.transform(*np.transpose(line))) for line in lines]
        if not all((np.abs(each) <= [[360], [90]]).all() for each in degrees):
            raise ValueError(
                f"these coordinates are not {'longitude and latitude' if not self._unit else f'in {self.crs}'}; "
                f"name their system, as in `crs: EPSG:28992` or `crs: {METRES}`"
            )
        if self._unit and max(np.abs(line).max() for line in lines) <= 180:
            raise ValueError(f"these look like longitude and latitude, not {self.crs}; write `crs: EPSG:4326`")
        true = float(sum(self._earth.line_length(*each) for each in degrees))
        is_whole = all((np.array(line) % 1 == 0).all() for line in lines)
        if not self._unit and (true > _LONGEST or (is_whole and self._is_assumed)):
            raise ValueError(
                f"as longitude and latitude it is {true / 1000:,.0f} km long; write `crs: {METRES}` if it is "
                "in metres, or else `crs: EPSG:4326`"
            )
        return flat if abs(flat - true) < _STRETCHED * true else true
