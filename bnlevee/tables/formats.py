"""Naming the kinds of file that are no tables for this program, by their first bytes."""

import re

_EXPORT = "export the table as CSV or XLSX"
_SIGNATURES = {
    b"%PDF": f"a PDF; ask for the table behind it, or {_EXPORT}",
    b"SQLite format 3": "an SQLite database; if it is a GeoPackage, end its name with .gpkg",
    b"\0\0\x27\x0a": "a part of a shapefile; name its .shp file",
    b"CDF\x01": f"a NetCDF file; {_EXPORT}",
    b"CDF\x02": f"a NetCDF file; {_EXPORT}",
    b"\x89HDF": f"an HDF5 or NetCDF file; {_EXPORT}",
    b"PAR1": f"a Parquet file; {_EXPORT}",
    b"MATLAB": f"a MATLAB file; {_EXPORT}",
    b"\0\x01\0\0Standard": f"an Access database; {_EXPORT}",
    b"\x1f\x8b": "packed with gzip; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"\x89PNG": f"a picture; {_EXPORT}",
    b"\xff\xd8\xff": f"a picture; {_EXPORT}",
    b"{\\rtf": f"a text document in RTF; {_EXPORT}",
}
_MARKUP = re.compile(rb"(?i)<(\?xml|!doctype|html|table|kml)")


def unread_format(file: str, start: bytes) -> str | None:
    """What it is, and what to do."""
    if file.lower().endswith(".dbf") and b"\0" in start:
        return "the dBASE table of a shapefile; name its .shp file"
    if _MARKUP.match(start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").replace(b"\0", b"")):
        return f"HTML or XML, as some web sites give under the name .xls; open it in a spreadsheet, and {_EXPORT}"
    return next((what for signature, what in _SIGNATURES.items() if start.startswith(signature)), None)
