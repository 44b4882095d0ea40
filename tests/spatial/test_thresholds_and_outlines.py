import numpy as np
import pytest
import rasterio
import shapely
from sites import (
    ORIGIN,
    codes,
    layer,
    message,
    read_json,
    refusal,
    site,
    summary,
    table,
)

import nszd_gis


def disc():
    """A grid of readings with a rate of 4 within 30 m of the middle, and noise round zero outside."""
    xy = np.indices((11, 11)).reshape(2, -1).T * 10.0
    return table(xy, 4.0 * (np.hypot(*(xy - 50).T) < 30) + np.random.default_rng(0).normal(0, 0.2, len(xy)))


def test_chance_of_exceeding_a_threshold(tmp_path):
    out = nszd_gis.assess(site(disc(), mapping={"threshold": "950 gal/ac/yr"})).write(tmp_path, outputs="rasters")
    with rasterio.open(out / read_json(out / "summary.json")["sources"][0]["exceedance_raster"]) as file:
        middle, corner = (cell[0] for cell in file.sample(np.array([(50, 50), (5, 5)]) + ORIGIN))
        assert 0 <= file.read(1).min() <= corner < 0.2 and 0.75 < middle <= file.read(1).max() <= 1


def test_a_footprint_from_the_hull_is_labelled():
    points = layer(shapely.points([(0, 0), (100, 0), (0, 100), (20, 20)]), value=[2.0] * 4).to_crs(4326)
    found = summary(points, {"delineate": "hull"})
    assert found["footprint"]["area_m2"] == pytest.approx(5000, rel=1e-3)
    assert "not a mapped extent" in message(found, "footprint-delineated")
    assert "not mapped LNAPL" in next(iter(found["headline"]["by_body"]))


def test_a_footprint_from_the_chance_of_exceeding():
    found = summary(disc(), {"delineate": "chance"}, mapping={"threshold": "2 g/m2/d"})
    assert found["footprint"]["area_m2"] == pytest.approx(2500, rel=0.25)
    assert "footprint-delineated" in codes(found)
    assert "no ground where" in refusal(disc(), {"delineate": "chance"}, mapping={"threshold": "50 g/m2/d"})
