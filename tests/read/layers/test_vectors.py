"""Footprints and cover maps in the forms that people keep them in."""

import shutil
import zipfile

import pytest
import shapely
from sites import STRIPS_KG, edit, error, layer, total

OUTLINE = shapely.box(0, 0, 80, 50)
CLEAN = pytest.approx(STRIPS_KG, 1e-4)


def use(strips, name, more=""):
    edit(strips, '"footprint.geojson"', f'"{name}"\n{more}')
    return strips


def test_zipped_shapefile_with_no_prj(strips):
    (strips.parent / "gis").mkdir()
    layer([OUTLINE]).to_file(strips.parent / "gis" / "lnapl.shp")
    (strips.parent / "gis" / "lnapl.prj").unlink()
    shutil.make_archive(strips.parent / "lnapl", "zip", strips.parent, "gis")
    assert total(use(strips, "lnapl.zip")) == CLEAN
    edit(strips, 'crs = "EPSG:26915"', "")
    assert "lnapl.zip: it does not state its coordinate system" in error(strips)


def test_kmz(strips):
    layer([OUTLINE]).to_crs(4326).to_file(strips.parent / "doc.kml", driver="KML")
    with zipfile.ZipFile(strips.parent / "a.kmz", "w") as archive:
        archive.write(strips.parent / "doc.kml", "doc.kml")
    assert total(use(strips, "a.kmz")) == CLEAN


def test_dxf_of_closed_polylines_on_several_layers(strips):
    lines = [OUTLINE.exterior, shapely.LineString([(0, 0), (9, 9)])]
    layer([shapely.LineString(line) for line in lines], Layer=["LNAPL", "Pipes"]).to_file(
        strips.parent / "a.dxf", driver="DXF"
    )
    assert 'layer = "LNAPL"' in error(use(strips, "a.dxf"))
    edit(strips, '"a.dxf"', '"a.dxf"\nlayer = "lnapl"')
    assert total(strips) == CLEAN


@pytest.mark.parametrize(("name", "driver"), [("a.gdb", "OpenFileGDB"), ("a.gpkg", "GPKG")])
def test_the_only_polygon_layer_is_taken(strips, name, driver):
    layer([shapely.Point(1, 1)]).to_file(strips.parent / name, layer="wells", driver=driver)
    layer([OUTLINE]).to_file(strips.parent / name, layer="lnapl", driver=driver, mode="a")
    assert total(use(strips, name)) == CLEAN
