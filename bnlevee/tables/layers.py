"""A layer of a shapefile or a GeoPackage as rows with geometries. GDAL reads it, through pyogrio."""

import math
import os
import warnings
from typing import Any

from bnlevee.errors import InputError, listing, mistake_in, suggest
from bnlevee.files import first_bytes
from bnlevee.tables.features import METRES, Features
from bnlevee.tables.layout import Row
from bnlevee.tables.options import ReadOptions

SHAPEFILE, SQLITE = b"\0\0\x27\x0a", b"SQLite format 3"
MAX_FEATURES, _MAX_BYTES = 200_000, 2**30
_BESIDE = {".shx": True, ".dbf": True, ".prj": False, ".cpg": False}
"""The other files of a shapefile, and whether it needs them."""


def is_layer(file: str, start: bytes) -> bool:
    extension = os.path.splitext(file)[1].lower()
    return (extension, True) in ((".shp", start.startswith(SHAPEFILE)), (".gpkg", start.startswith(SQLITE)))


def layer_rows(file: str, options: ReadOptions) -> tuple[list[str], list[Row], Features | None]:
    """The number of a feature stands for its line."""
    try:
        import pyogrio
        import shapely
    except ImportError:
        advice = 'install bnlevee with `pip install ".[gis]"`, or export the layer as GeoJSON'
        raise mistake_in(file, f"shapefiles and GeoPackages need pyogrio and shapely; {advice}") from None
    if file.lower().endswith(".shp"):
        _find_the_others(file)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # The measures along a line are not needed.
            layer = _chosen(file, [str(name) for name, _ in pyogrio.list_layers(file)], options)
            about, _, shapes, columns = pyogrio.raw.read(
                file, layer, options.encoding, force_2d=True, max_features=MAX_FEATURES + 1, datetime_as_string=True
            )
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise mistake_in(file, f"cannot read this layer ({error}); export it again from your GIS") from None
    rows = [(i, list(map(_text, cells))) for i, cells in enumerate(zip(*columns, strict=True), 1)]
    if len(rows) > MAX_FEATURES:
        raise mistake_in(file, f"it has more features than the limit of {MAX_FEATURES:,}")
    if shapes is None:
        return list(about["fields"]), rows, None
    geometries = [each and each.__geo_interface__ for each in shapely.from_wkb(shapes, on_invalid="ignore")]
    return list(about["fields"]), rows, Features(geometries, _code_of(about["crs"]))


def _find_the_others(file: str) -> None:
    """They belong in the record of what was read."""
    stem = os.path.splitext(file)[0]
    for extension, is_needed in _BESIDE.items():
        found = next((stem + each for each in (extension, extension.upper()) if os.path.isfile(stem + each)), None)
        if found:
            first_bytes(found, limit=_MAX_BYTES)
        elif is_needed:
            raise mistake_in(file, f"a shapefile is several files, and its {extension} is missing; put that beside it")


def _chosen(file: str, layers: list[str], options: ReadOptions) -> str:
    if options.sheet is None and len(layers) != 1:
        example = options.spelt("sheet", next(iter(layers), "NAME"))
        raise mistake_in(file, f"it has the layers {listing(layers)}; choose one, as in {example}")
    found = [name for name in layers if options.sheet is None or name.lower() == options.sheet.lower()]
    if not found:
        raise mistake_in(file, f"it has no layer {options.sheet}; {suggest(str(options.sheet), layers)}")
    return found[0]


def _code_of(stated: str | None) -> str | None:
    """Such as EPSG:28992, also for a system with heights. A projection without a code counts if it is in metres."""
    import pyproj

    if stated is None:
        return None
    system = pyproj.CRS(stated)
    system = system.sub_crs_list[0] if system.is_compound else system
    if authority := system.to_authority():
        return ":".join(authority)
    is_in_metres = not system.is_geographic and system.axis_info[0].unit_conversion_factor == 1
    return METRES if is_in_metres else system.name


def _text(cell: Any) -> str:
    text = "" if cell is None else str(cell)
    if hasattr(cell, "is_integer") and not isinstance(cell, int):
        return "" if math.isnan(cell) else text.removesuffix(".0")
    return text
