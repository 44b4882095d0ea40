import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from sites import (
    ORIGIN,
    UTM,
    codes,
    layer,
    message,
    read_json,
    refusal,
    result,
    scatter,
    site,
    summary,
    table,
    write_raster,
)

import nszd_gis
from nszd_gis import pipeline

STEADY = table(*scatter(12))
MEAN = {"interpolator": "mean"}


def test_years_to_depletion():
    found = summary(STEADY, in_place={"amount": ["100000 L", "164 tonnes"]})
    rate, depletion = found["headline"], found["depletion"]
    assert depletion["zero_order_years"] == pytest.approx(123_000 / rate["kg_per_yr"])
    assert depletion["zero_order_years_low"] == pytest.approx(82_000 / rate["kg_per_yr_high"])
    assert depletion["first_order_years_high"] == pytest.approx(2.302585 * 164_000 / rate["kg_per_yr_low"])


def test_no_upper_limit_where_the_loss_may_be_zero():
    points = table(scatter(6)[0], [3, -2, 2, -2, 1, -1])
    assessment = nszd_gis.assess(site(points, mapping=MEAN, in_place={"amount": "500 gal"}))
    assert assessment.summary()["depletion"]["zero_order_years_high"] is None
    assert "no upper limit" in repr(assessment)


def test_specific_volume_at_points():
    wells = table([(25, 50), (75, 50)], [0.1, 0.3]).rename(columns={"value": "Dn (ft)"})
    assert summary(STEADY, in_place={"path": wells})["depletion"]["in_place_kg"] == pytest.approx(
        0.2 * 0.3048 * 1e4 * 820
    )


def test_specific_volume_as_a_raster(tmp_path):
    path = write_raster(tmp_path / "dn.tif", np.array([[10, 20], [30, -9999]]), 50)
    found = summary(STEADY, in_place={"path": path, "unit": "L/m2"})
    assert found["depletion"]["in_place_kg"] == pytest.approx(60 * 2500 * 0.82, rel=0.01)
    assert "25%" in message(found, "in-place-gaps")


def test_recovery_fell_below_for_good():
    points = table(scatter(12)[0], np.tile([0.5, 1.5], 6))  # 3,650 kg/yr
    recovered = pd.DataFrame({"year": range(2019, 2025), "recovered (kg)": [9000, 3000, 5000, 3500, 1000, 500]})
    found = summary(points, mapping=MEAN, recovery=recovered)["recovery"]
    assert (found["fell_below_nszd"], found["fell_below_lower_bound"]) == ("2022-01-01", "2023-01-01")


@pytest.mark.parametrize("ends", [["2024-03-31", "2024-06-30"], ["2024-04-01", "2024-07-01"]])
def test_recovery_periods_with_either_kind_of_end_date(ends):
    recovered = pd.DataFrame({"start": ["2024-01-01", "2024-04-01"], "end": ends, "volume (L)": [91, 9100]})
    found = summary(STEADY, recovery=recovered)["recovery"]
    assert [period["kg_per_yr"] for period in found["periods"]] == pytest.approx([365 * 0.82, 36_500 * 0.82])
    assert found["fell_below_nszd"] is None
    assert "overlaps" in refusal(STEADY, recovery=recovered.assign(start=["2024-01-01", "2024-02-01"]))


def test_sources_are_compared_overall_and_at_shared_locations():
    chambers = table([(20, 20), (80, 20), (20, 80), (80, 80)], [1, 2, 3, 6])
    traps = table([(21, 20), (80, 22), (20, 79), (50, 50)], [2, 4, 6, 12])
    entries = [
        {"name": name, "method": "rate", "unit": "g/m2/d", "path": rows}
        for name, rows in (("a", chambers), ("b", traps))
    ]
    both = nszd_gis.Site(crs=UTM, footprint=site(chambers).footprint, data=entries, mapping=MEAN)
    [found] = nszd_gis.assess(both).summary()["comparisons"]
    assert (found["ratio"], len(found["shared_locations"])) == (pytest.approx(2), 3)
    assert (found["difference_g_m2_d"], found["difference_g_m2_d_low"]) == pytest.approx(
        (2, 2 - 2.920 / 3**0.5), abs=1e-3
    )


@pytest.mark.parametrize("interpolator", ["kriging", "thiessen", "contour", "mean"])
def test_influence_equals_running_without_the_location(interpolator):
    outside = table([(-60, 0), (-60, 40), (-60, 80)], [0.2, 0.5, 1.4], role="background", id=list("XYZ"))
    rows = pd.concat([table(*scatter(40), role="site"), outside], ignore_index=True)
    mapping = {"interpolator": interpolator, "variogram": {"range": "50 m", "nugget_fraction": 0.2}}
    keys = {"data": {"background": "cover"}, "mapping": mapping}
    results = pipeline.run(site(rows, **keys))
    changes = results.points.set_index("id")["change_without_kg_per_yr"]
    for name in ("P1", "P2", "P7", "P30", "Z"):
        without = result(rows[rows["id"] != name], **keys)["kg_per_yr"]
        assert changes[name] == pytest.approx(without - results.totals[0].estimate.kg_per_yr, abs=1e-3)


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
