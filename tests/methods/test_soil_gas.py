import math

import numpy as np
import pandas as pd
import pytest
import shapely
from sites import EXAMPLES, codes, summary, table, write_raster

from nszd_gis import InputError, point_rates
from nszd_gis.base.record import silent
from nszd_gis.commands.checking import check_site

# ITRC works with 0.3 kg/m3 of oxygen at 21%, which is air at 0 C.
ITRC = {"soil_temperature": "0 C", "surface_o2": "21 %", "o2_ratio": 0.29}
O2_G_M3_PER_PERCENT, CH4_G_M3_PER_PERCENT = 13.534, 6.785
UNITS = {"depth": "m", "diffusivity": "cm2/s"}


def gradient(columns, **keys):
    return point_rates("gradient", pd.DataFrame({"id": "A"} | columns), units=UNITS, **keys).iloc[0]


def methane(columns, **keys):
    keys = {"hydrocarbon": "octane", "density": "0.78 g/cm3", "units": UNITS} | keys
    return point_rates("methane", pd.DataFrame({"id": "A"} | columns), **keys)


def test_annex_b_profiles():
    path = EXAMPLES / "api-annex-b" / "soil_gas.csv"
    rows = point_rates("gradient", path, soil_temperature="4 C", o2_ratio=0.25).set_index("id")
    found = rows.loc[["NSZD-2", "NSZD-3", "NSZD-4"]]
    assert found["gross_g_m2_d"].tolist() == pytest.approx([2.52, 1.75, 1.06], abs=0.006)
    assert found["gross_g_m2_d"]["NSZD-3"] / 0.25 == pytest.approx(6.99, abs=0.01)
    assert (found["lower_m"] / 0.3048).tolist() == pytest.approx([6.5, 7, 7])


@pytest.mark.parametrize(
    ("depths", "values", "deepest_o2", "mean", "kg_m2_yr"),
    [
        ([1.5, 2.9, 5.0, 7.5, 8.7], [0.037, 0.028, 0.026, 0.015, 0.021], 0.6, 0.024, 0.735),
        ([1.5, 5.8, 11, 15.9, 18.3, 20.1], [0.049, 0.044, 0.077, 0.050, 0.031, 0.020], 1.0, 0.046, 0.598),
    ],
)
def test_itrc_layered_profiles(depths, values, deepest_o2, mean, kg_m2_yr):
    o2 = [10] * (len(depths) - 1) + [deepest_o2]
    row = gradient({"depth": depths, "diffusivity": values, "o2": o2}, **ITRC)
    assert row["diffusivity_cm2_s"] == pytest.approx(mean, abs=5e-4)
    assert row["gross_g_m2_d"] * 0.365 == pytest.approx(kg_m2_yr, rel=0.01)


def test_published_tracer_test():
    test = {"tracer_recovery": 268 / 1590, "tracer_time (min)": 15, "tracer_volume (L)": 1, "air_porosity": 0.28}
    row = gradient({"depth": [2], "o2": 5} | test)
    assert row["diffusivity_cm2_s"] * 0.089 / 0.205 == pytest.approx(0.013, abs=5e-4)


@pytest.mark.parametrize("wet", [{"air_porosity": 0.3}, {"water_content": 0.1}, {"water_saturation": 0.25}])
def test_millington_quirk_from_columns_or_keys(wet):
    expected = pytest.approx(0.205 * 0.3 ** (10 / 3) / 0.16)
    assert gradient({"depth": [2], "o2": 5, "porosity": 0.4} | wet)["diffusivity_cm2_s"] == expected
    assert gradient({"depth": [2], "o2": 5}, porosity=0.4, **wet)["diffusivity_cm2_s"] == expected


PROFILE = {"depth": [1, 2, 3], "o2": [12, 2, 1], "co2": [6.04, 12.04, 13], "ch4": [0, 1, 5], "tph (g/m3)": [0, 2, 9]}


def test_each_gas_and_the_three_term_sum():
    keys = {"diffusivity": "0.0205 cm2/s", "diffusivity_of": "o2"}
    by_o2 = 0.0205 * 8.64 * 18.95 * O2_G_M3_PER_PERCENT / 2 * 0.2869
    by_co2 = 0.0155 * 8.64 * 12 * 18.614 / 2 * 14.2286 / 44.01
    by_ch4 = 0.0220 * 8.64 * 1 * CH4_G_M3_PER_PERCENT / 2 * 1.1444
    expected = {"o2": by_o2, "co2": by_co2, "ch4": by_ch4, "sum": by_o2 + by_ch4 + 0.007 * 8.64 * 2 / 2}
    for gas, rate in expected.items():
        assert gradient(PROFILE, gas=gas, **keys)["gross_g_m2_d"] == pytest.approx(rate, 3e-4)


def test_control_points_can_be_named():
    expected = pytest.approx(0.01 * 8.64 * 11 * O2_G_M3_PER_PERCENT / 2 * 0.2869, 3e-4)
    assert gradient(PROFILE, diffusivity="0.01 cm2/s", upper="1 m", lower="3 m")["gross_g_m2_d"] == expected
    assert gradient(PROFILE | {"control": ["upper", "", "lower"], "diffusivity": 0.01})["gross_g_m2_d"] == expected


def test_a_background_profile_is_subtracted_as_a_flux():
    rows = table([(50, 50), (300, 50)], [0.95, 18.95], depth=[2, 1]).rename(columns={"value": "o2"})
    data = {"method": "gradient", "unit": None, "units": {"depth": "m"}, "diffusivity": "0.01 cm2/s"}
    expected = 0.0864 * (10 - 2) * O2_G_M3_PER_PERCENT * 0.2869
    assert summary(rows, data=data)["headline"]["mean_g_m2_d"] == pytest.approx(expected, 3e-4)
    assert "no-background" in codes(summary(rows[:1], data=data))


@pytest.mark.parametrize(
    ("columns", "text"),
    [({"o2": [0.15, 0.02], "diffusivity": 0.01}, "fractions"), ({"o2": [15, 2]}, "no diffusivity")],
)
def test_profiles_that_would_mislead_are_refused(columns, text):
    with pytest.raises(InputError, match=text):
        gradient({"depth": [1, 2]} | columns)


def test_itrc_screening_of_the_whole_source(tmp_path):
    # Half at 12.6 m and half at 37.8 m: the area mean of 1 / depth is 1 / 18.9 m.
    footprint = shapely.box(0, 0, 700, 330)
    raster = write_raster(tmp_path / "depth.tif", [[12.6, 37.8]], 350, north=340)
    data = {"method": "screening", "unit": "m", "diffusivity": "0.038 cm2/s"} | ITRC
    points = table([(175, 165), (525, 165)], [12.6, 37.8])
    for depths in (raster, points):
        content = summary(depths, footprint, data=data)
        assert content["headline"]["kg_per_yr"] == pytest.approx(127_400, 0.005)
        assert {"screening-only", "deep-vadose-zone"} <= codes(content)


def test_check_does_not_blame_a_depth_raster_for_a_missing_footprint(tmp_path):
    write_raster(tmp_path / "depth.tif", [[12.6, 37.8]], 350, north=340)
    (tmp_path / "site.toml").write_text(
        '[footprint]\npath = "no.shp"\n[[data]]\nmethod = "screening"\npath = "depth.tif"\nunit = "m"\n'
    )
    [problem] = check_site(tmp_path / "site.toml", silent).problems
    assert problem.startswith("no.shp")


def test_methane_screening_table():
    percent = [0.5, 0.45, 0.4, 0.3, 0.3, 0.6, 0.3, 0.3, 0.4, 0.2, 0.5, 0.4, 1.1, 0.7, 1, 0.7, 0.7, 0.8, 0.13, 0.11]
    percent += [0.09, 0.13, 0.7, 0.8, 0.2]
    rows = methane({"id": range(25), "ch4": percent}, velocity="1 m/d")
    assert rows["net_g_m2_d"][14] == pytest.approx(7.73, abs=0.005)
    assert rows["net_g_m2_d"][14] * 3650 / 0.78 == pytest.approx(36_170, 1e-3)
    assert rows["net_g_m2_d"].mean() * 3650 / 0.78 == pytest.approx(17_087, 1e-3)
    assert rows["flags"][20] == "CH4 under 0.1%"
    assert methane({"ch4": [11]}, velocity="1 m/d")["flags"][0] == "CH4 over 10%"


SAND = {"porosity": 0.375, "water_saturation": 0.2, "air_diffusivity": "0.07 m2/h"}


def test_reaction_length_of_dry_sand():
    assert methane({"ch4": [1]}, **SAND)["reaction_length_m"][0] == pytest.approx(0.199, abs=5e-4)


def test_six_steps_from_a_profile():
    row = methane({"depth": [1, 2, 3], "ch4": ["ND", 0.05, 5], "n2": [77, 74, 70], "diffusivity": 0.022}).iloc[0]
    peclet, length = math.log(78.08 / 70), 1 / math.log(100)
    velocity = 0.022 * 8.64 / length + peclet * 0.020 * 8.64 / 3
    assert row["peclet"] == pytest.approx(peclet)
    assert row["gross_g_m2_d"] == pytest.approx(velocity * 5 * CH4_G_M3_PER_PERCENT * 1.1392, 2e-4)


def test_darcy_velocity_lengthens_the_reaction_zone():
    darcy = {"permeability": "1e-11 m2", "pressure_gradient": "10 Pa/m", "van_genuchten_m": 0.5}
    row = methane({"ch4": [1]}, **SAND, **darcy).iloc[0]
    u, de = 1e-11 * 0.8**0.5 * 0.96 * 10 / 1.8e-5 * 86400, 1.68 * 0.3 ** (10 / 3) / 0.375**2
    # The length solves the steady equation De / L^2 + u / L = decay.
    assert row["advection_m_d"] == pytest.approx(u)
    assert de / row["reaction_length_m"] ** 2 + u / row["reaction_length_m"] == pytest.approx(88 * 24 * 0.075 / 29)


def test_site_conditions_are_warned_of():
    rows = table([(50, 50)] * 2, [1, 0], depth=[0.5, 1], ch4=[3, 9], cover="Asphalt").rename(columns={"value": "o2"})
    data = {"method": "gradient", "unit": None, "units": {"depth": "m"}, "diffusivity": "0.01 cm2/s"}
    found = codes(summary(rows, data=data, conditions={"vapour_extraction": True}))
    expected = {"shallow-methane", "thin-vadose-zone", "pavement", "vapour-extraction"}
    assert expected <= found
    assert not expected & codes(summary(rows.assign(depth=[2, 3], cover="unpaved"), data=data))


def test_composition_rates_are_normalised_to_the_marker():
    # The LNAPL loses 2% of its first mass a year, and benzene a tenth of its own.
    years = np.arange(5)
    left = 1 - 0.02 * years
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(365 * years, "D")
    parts = {"Pristane": 0.5 / left, "benzene": 1.0 * (1 - 0.1 * years) / left}
    rows = pd.concat(table([(50, 50)] * 5, v, date=dates, analyte=name).assign(id="MW-1") for name, v in parts.items())
    keys = {"unit": "%", "marker": "pristane", "specific_volume": "0.05 m"}
    headline = summary(rows, data={"method": "composition"} | keys)["headline"]
    assert headline["kg_per_yr"] == pytest.approx(0.02 * 0.05 * 820 * 1e4)
    assert headline["basis"] == "annual"
    benzene = point_rates("composition", rows, constituent="Benzene", **keys)
    assert benzene["net_g_m2_d"][0] == pytest.approx(0.001 * 0.05 * 820_000 / 365)
