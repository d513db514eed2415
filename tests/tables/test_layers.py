"""Shapefiles and GeoPackages."""

import sys

import numpy as np
import pytest

import bnlevee
from tests.support import scoped

pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
LINES = [[(152000, 423000), (152300, 423400)], [(152300, 423400), (152300, 423600)]]


def write(path, layer=None, crs="EPSG:28992"):
    shapes = shapely.to_wkb([shapely.LineString(each) for each in LINES])
    columns = [np.array(["Lékdijk", "013"], dtype=object), np.array([6.25, np.nan]), np.array([77, 78])]
    fields = ["name", "crest", "profile"]
    pyogrio.raw.write(path, shapes, columns, fields, layer=layer, geometry_type="LineString", crs=crs)
    return path


def levee(path):
    table = {"file": str(path), "segments": {"name": "name", "set": {"crest": "crest"}}}
    return bnlevee.Model(constants={"crest": 4}, nodes={"h": scoped("system")}, failure="h > crest", tables=[table])


@pytest.mark.parametrize("crs", ["EPSG:28992", "EPSG:7415"])
@pytest.mark.parametrize("name", ["t.shp", "t.gpkg"])
def test_a_layer_gives_segments_with_their_lines(tmp_path, name, crs):
    segments = levee(write(tmp_path / name, crs=crs)).segments
    assert {name: each.length for name, each in segments.items()} == {"Lékdijk": 500, "013": 200}
    assert [dict(each.set) for each in segments.values()] == [{"crest": 6.25}, {}]
    assert segments["013"].geometry.crs == "EPSG:28992"


def test_several_layers_are_asked_about(tmp_path):
    write(write(tmp_path / "t.gpkg", "old"), "new")
    with pytest.raises(bnlevee.InputError, match="layers old and new; choose one"):
        bnlevee.read_table(tmp_path / "t.gpkg")
    assert bnlevee.read_table(tmp_path / "t.gpkg", sheet="new").texts(2) == ["77", "78"]


@pytest.mark.parametrize(("lost", "message"), [("t.dbf", r"its \.dbf is missing"), ("t.prj", "name their system")])
def test_a_shapefile_without_one_of_its_parts(tmp_path, lost, message):
    write(tmp_path / "t.shp")
    (tmp_path / lost).unlink()
    with pytest.raises(ValueError, match=message):
        levee(tmp_path / "t.shp")


def test_a_damaged_geopackage(tmp_path):
    path = write(tmp_path / "t.gpkg")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(bnlevee.InputError, match="export it again"):
        bnlevee.read_table(path)


def test_without_the_extra(tmp_path, monkeypatch):
    path = write(tmp_path / "t.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(bnlevee.InputError, match=r"\[gis\]"):
        bnlevee.read_table(path)
