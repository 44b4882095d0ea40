"""Totals worked out by hand or with R, and real surveys."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from sites import EXAMPLES, STRIPS_KG, read_json, snapshot

import nszd_gis
from example_sites import make_examples

SURVEYS = ["Ngauruhoe", "Okataina", "Rotorua", "Taupo-Rotokawa", "Taupo-Tauhara", "Tongariro"]


@pytest.mark.parametrize("name", ["two_covers", "ngauruhoe", "red_crater", "tauhara"])
def test_reference_case(shared, name):
    expected = read_json(shared / "cases" / name / "expected.json")
    summary = nszd_gis.assess(shared / "cases" / name / "site.toml").summary()
    found = summary["results"][0] | {"area_m2": summary["footprint"]["area_m2"]}
    tolerance = expected.pop("tolerance")
    del expected["origin"]
    for key, value in expected.items():
        ours = {part: found[key][part] for part in value} if isinstance(value, dict) else found[key]
        assert ours == (value if key in ("interpolator", "n_locations") else pytest.approx(value, rel=tolerance)), key


@pytest.mark.parametrize("name", SURVEYS)
def test_real_survey_with_default_mapping(shared, name):
    [path] = (shared / "data" / "geonet").glob(f"{name}*.csv")
    rows = pd.read_csv(path)
    hull = shapely.multipoints(rows[["NZTM-mE", "NZTM-mN"]].to_numpy()).convex_hull
    columns = {"x": "NZTM-mE", "y": "NZTM-mN", "value": "CO2"}
    data = {"method": "chamber", "path": path, "unit": "g CO2/m2/d", "background": "none", "columns": columns}
    site = nszd_gis.Site(crs="EPSG:2193", footprint=gpd.GeoDataFrame(geometry=[hull]), data=[data])
    for result in nszd_gis.assess(site).summary()["results"]:
        decane = rows["CO2"] * 14.2286 / 44.01
        assert decane.min() < result["mean_g_m2_d"] < decane.max()
        assert result["kg_per_yr_low"] < result["kg_per_yr"] < result["kg_per_yr_high"]
        assert None not in result["by_interpolator"].values()


def test_worked_site(strips):
    result = nszd_gis.assess(strips).summary()["results"][0]
    kg = 1.22935 * 0.365
    assert result["kg_per_yr"] == pytest.approx(STRIPS_KG, rel=1e-5)
    assert result["gal_per_yr"] == pytest.approx(STRIPS_KG / 0.82 / 3.785412, rel=1e-5)
    assert result["by_cover"] == pytest.approx({"grass": 6000 * kg, "gravel": 2850 * kg}, rel=1e-5)
    assert result["kg_per_yr_negatives_zeroed"] == pytest.approx(9000 * kg, rel=1e-5)
    assert result["by_interpolator"]["mean"] == pytest.approx(4000 * 7.8 / 4 * kg, rel=1e-5)


@pytest.mark.parametrize("name", ["terminal", "station", "refinery", "depot"])
def test_example_interval_holds_its_true_total(name):
    truth = float((EXAMPLES / name / "truth.txt").read_text().split()[-2])
    headline = nszd_gis.assess(EXAMPLES / name / "site.toml").summary()["headline"]
    assert headline["kg_per_yr_low"] < truth < headline["kg_per_yr_high"]
    assert headline["kg_per_yr"] == pytest.approx(truth, rel=0.15)


def test_pavement_that_temperatures_measure_or_a_credit_names_is_no_chimney():
    codes = [warning["code"] for warning in nszd_gis.assess(EXAMPLES / "depot" / "site.toml").summary()["warnings"]]
    assert "background-assumed" in codes
    assert "pavement" not in codes


def test_examples_are_what_their_script_makes(tmp_path):
    make_examples.main(tmp_path)
    made = {name: data for name, data in snapshot(tmp_path).items() if name.endswith((".csv", ".txt"))}
    assert len(made) >= 5
    for name, data in made.items():
        assert data.splitlines() == (EXAMPLES / name).read_bytes().splitlines(), name
