"""Gallons by each body's own product, and what is assumed, in every figure. All data are synthetic."""

import pandas as pd
import pytest
import shapely
from sites import layer, site, summary, table

from nszd_gis import pipeline
from nszd_gis.write.terminal import summary_text

GALLON = 3.785412
# Bodies of 2,000 and 3,000 m2.
BODIES = layer([shapely.box(0, 0, 40, 50), shapely.box(40, 0, 100, 50)], name=["Tanks", "Rack"], density=[0.7, 0.9])
XY = [(20, 25), (55, 25), (85, 25)]


def gallons(tanks_g_m2_d, rack_g_m2_d):
    return (2000 * tanks_g_m2_d / 0.7 + 3000 * rack_g_m2_d / 0.9) * 0.365 / GALLON


def test_every_figure_has_the_gallons_of_its_bodies():
    found = summary(table(XY, [4.0, -1.0, 3.0]), BODIES)
    for figure in (found["headline"], found["sources"][0], found["results"][0]):
        assert figure["gal_by_body"] == pytest.approx({"Tanks": gallons(4, 0), "Rack": gallons(0, 1)})
        assert figure["gal_per_yr"] == pytest.approx(gallons(4, 1))
        assert figure["gal_per_yr_measured_ground"] == pytest.approx(gallons(4, 1))
        assert figure["l_per_yr"] == pytest.approx(gallons(4, 1) * GALLON)
        assert figure["mean_l_ha_yr"] == pytest.approx(gallons(4, 1) * GALLON / 0.5)
    variants = {row["label"]: row["gal_per_yr"] for row in found["sensitivity"]}
    assert variants["With negative rates as zero"] == pytest.approx(gallons(4, 1.5))
    _, tanks = found["headline"]["bodies"]
    assert (tanks["name"], tanks["density_g_cm3"], tanks["gal_per_yr"]) == ("Tanks", 0.7, pytest.approx(gallons(4, 0)))


def test_bodies_of_opposite_sign_still_add_up():
    assert summary(table(XY, [4.0, -2.5, -2.5]), BODIES)["headline"]["gal_per_yr"] == pytest.approx(gallons(4, -2.5))


def test_another_background_is_converted_with_each_bodys_product():
    rows = pd.concat([table(XY, 3.0, role="site"), table([(-60, 0), (-60, 50)], [0.5, 1.5], role="background")])
    rows["id"] = list("ABCDE")
    keys = {"data": {"method": "chamber", "unit": "umol/m2/s"}, "bodies": {"Tanks": {"hydrocarbon": "benzene"}}}
    variants = {row["label"]: row["kg_per_yr"] for row in summary(rows, BODIES, **keys)["sensitivity"]}
    # 1 umol/m2/s is 1.124842 g/m2/d of benzene, and 1.229351 of decane.
    highest_kg = 1.5 * (2000 * 1.124842 + 3000 * 1.229351) * 0.365
    assert variants["With the highest background location of each cover class"] == pytest.approx(highest_kg, rel=1e-5)
    assert "With the mean background of each cover class" not in variants


def test_an_assumed_credit_stands_beside_the_total_and_outside_the_measured_one():
    cover = layer([shapely.box(0, 0, 60, 100), shapely.box(60, 0, 100, 100)], cover=["grass", "asphalt"])
    rows = table([(x, y) for x in (10, 30, 50) for y in range(10, 100, 20)], 2.0)
    keys = {"cover": {"path": cover, "credit": {"asphalt": "25%"}}}
    headline = summary(rows, **keys)["headline"]
    assert (headline["kg_per_yr_assumed"], headline["kg_per_yr_measured_ground"]) == pytest.approx((730, 4380))
    assert "Assumed, not measured: 730 kg/yr (235 gal/yr)" in summary_text(pipeline.run(site(rows, **keys)))


def test_a_body_that_is_left_out_is_named_with_its_area():
    text = summary_text(pipeline.run(site(table(XY, 2.0), BODIES, bodies={"Rack": {"credit": "0%"}})))
    assert 'The body "Rack" (3,000 m²) is left out.' in text
