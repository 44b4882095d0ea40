"""A synthetic raster of cover classes."""

import pytest
from sites import STRIPS_KG, edit, error, write_raster

import nszd_gis

CLEAN = pytest.approx(STRIPS_KG, 1e-4)


def test_cover_raster(strips):
    write_raster(strips.parent / "cover.tif", [[1] * 10 + [7] * 8] * 12, 5, west=-5, north=55, dtype="uint8")
    edit(strips, '"cover.geojson"', '"cover.tif"\nclasses = { 1 = "grass", 7 = "gravel" }')
    content = nszd_gis.assess(strips).summary()
    assert content["headline"]["kg_per_yr"] == CLEAN
    assert content["footprint"]["by_cover"] == pytest.approx({"grass": 2250, "gravel": 1750})
    write_raster(strips.parent / "cover.tif", [[0.5, 1.7]], 50, north=50)
    assert "one band of class numbers" in error(strips)
