"""Control points, background depths, radiocarbon and nests. The profiles are synthetic unless a source is named."""

import pytest
from soil_gas import (
    CO2_G_M3_PER_PERCENT,
    DECANE_PER_CO2,
    ITRC,
    M2_D,
    close_to,
    first,
    rates,
    warnings,
)

SOIL = {"diffusivity": "0.0205 cm2/s", "diffusivity_of": "o2"}
ALONE = SOIL | {"background": "none"}
# The rate for 1% a metre: g per g of gas x diffusivity in m2/d x g/m3 per %.
BY_O2 = 0.286885 * 0.0205 * M2_D * 13.5335
BY_CO2 = DECANE_PER_CO2 * 0.0155 * M2_D * CO2_G_M3_PER_PERCENT
BY_CH4 = 1.144393 * 0.0220 * M2_D * 6.78537


@pytest.mark.parametrize(
    ("depths", "o2", "lower_m", "words"),
    [
        ([1, 2, 3], [13, 4, 18], 2, "rises again with depth at A"),
        ([1, 2, 3, 4], [11, 1, 15, 0.6], 2, "rises again with depth at A"),
        ([0.5, 1.5, 3, 4], [1.5, 13, 6, 1], 4, "pocket of low oxygen"),
        ([0.5, 2, 4], [1.5, 11, 1], 4, "pocket of low oxygen"),
        ([1, 2, 3, 4, 5], [17, 1, 9, 5, 1], 5, "pocket of low oxygen"),
        ([4, 6], [0, 0], 4, "already anoxic"),
        ([1, 5], [10, 0], 5, "already anoxic"),
        ([1, 2, 4, 6], [12, 3.2, 3, 3.1], 2, ""),
        ([1, 2, 3], [14, 7, 0], 3, ""),
        ([1, 2, 3], [15, 14, 14.5], 3, ""),
    ],
)
def test_the_shape_of_the_oxygen_profile(depths, o2, lower_m, words):
    rows = rates("gradient", {"depth": depths, "o2": o2}, **ALONE)
    assert rows["gross_g_m2_d"][0] == close_to(BY_O2 * (20.95 - o2[depths.index(lower_m)]) / lower_m)
    said = " ".join(rows.attrs["warnings"])
    assert words in said if words else said == ""


def test_a_named_probe_that_leaks_is_used_and_warned_of():
    assert "out of line" in warnings("gradient", {"depth": [1, 2, 3], "o2": [13, 4, 18]}, lower="3 m", **ALONE)


def test_a_second_mark_is_warned_of():
    columns = {"depth": [1, 2], "o2": [13, 4], "control": "lower"}
    assert "same control point at A" in warnings("gradient", columns, **ALONE)


# Oxygen ends at 2 m. Below that, methane rises by 4% a metre down to the source at 5 m.
METHANE = {"depth": [1, 3, 4, 5, 8], "o2": [10.5, 0, 0, 0, 0], "ch4": [0, 4, 8, 12, 12]}


def test_methane_at_the_control_point_is_warned_of_unless_it_is_counted():
    assert "at A has much methane" in warnings("gradient", METHANE, **ALONE)
    assert warnings("gradient", METHANE, gas="sum", **ALONE) == ""


def test_the_methane_gradient_is_taken_between_the_front_and_the_source():
    rows = rates("gradient", METHANE, gas="ch4", **ALONE)
    assert rows.loc[0, ["upper_m", "lower_m", "gross_g_m2_d"]].tolist() == close_to([3, 5, BY_CH4 * 4])
    assert rows.attrs["warnings"] == []
    assert "methane is destroyed" in warnings("gradient", METHANE, gas="ch4", upper="1 m", **ALONE)


def test_carbon_dioxide_and_methane_count_by_their_carbon():
    # 1% is 0.422949 mol/m3, and decane has 14.2286 g for each mole of carbon.
    mol_m2_d = (0.0155 * 10 + 0.0220 * 6) * M2_D * 0.422949 / 2
    row = first("gradient", {"depth": [2], "co2": 10.04, "ch4": 6}, gas="co2+ch4", **ALONE)
    assert row["gross_g_m2_d"] == close_to(mol_m2_d * 14.2286)


def test_each_nest_loses_the_background_over_its_own_depths():
    # Roots take 5% off every profile in the top metre. The background has no probe at either control depth.
    columns = {
        "id": ["A", "A", "B", "B", "BG", "BG"],
        "role": ["site"] * 4 + ["background"] * 2,
        "depth": [1, 2, 1, 4, 1, 6],
        "o2": [8.45, 0.95, 12.2, 0.95, 15.95, 15.95],
    }
    rows = rates("gradient", columns, **SOIL).set_index("id")
    assert rows["net_g_m2_d"][["A", "B"]].tolist() == close_to([BY_O2 * 15 / 2, BY_O2 * 15 / 4])
    assert rows.at["B", "own_background_g_m2_d"] == close_to(BY_O2 * 5 / 4)
    assert "gross rate changed by +" in rows.at["B", "flags"]


@pytest.mark.parametrize(("depth_m", "words"), [(1, "at BG ends above"), (6, "at BG has no probe as shallow")])
def test_a_background_nest_far_from_the_control_depth_is_warned_of(depth_m, words):
    columns = {"id": ["A", "BG"], "role": ["site", "background"], "depth": [3, depth_m], "o2": [4, 18]}
    assert words in warnings("gradient", columns, **SOIL)


@pytest.mark.parametrize("keys", [{"upper": "1 m"}, {}])
def test_radiocarbon_gives_the_fossil_gradient(keys):
    # Fossil CO2 rises by 3% a metre, on top of 2% of modern CO2.
    columns = {"depth": [1, 2], "co2": [5, 8], "fraction_modern": [1.05 * 2 / 5, 1.05 * 2 / 8]}
    rows = rates("gradient", columns, gas="co2", background="radiocarbon", surface_co2="0 %", **SOIL, **keys)
    assert rows["net_g_m2_d"][0] == close_to(BY_CO2 * 3)
    assert rows.attrs["warnings"] == []


def test_radiocarbon_of_another_depth_or_gas_is_warned_of():
    columns = {"depth": [1, 2], "o2": [12, 4], "fraction_modern": [0.5, None]}
    said = warnings("gradient", columns, background="radiocarbon", **SOIL)
    assert "at A has no radiocarbon" in said
    assert "another gas at A" in said


def test_probes_at_one_position_are_one_nest():
    columns = {"id": ["P-1", "P-2", "Q"], "x": [5, 5, 40], "y": 5, "depth": [1, 2, 2], "o2": [9, 0.95, 10.95]}
    rows = rates("gradient", columns, **ALONE)
    assert rows["id"].tolist() == ["P-1", "Q"]
    assert rows["gross_g_m2_d"].tolist() == close_to([BY_O2 * 10, BY_O2 * 5])


def test_duplicate_nests_stay_apart():
    columns = {"id": ["P", "Q"], "x": 5, "y": 5, "depth": 2, "o2": [4, 5]}
    assert rates("gradient", columns, **ALONE)["id"].tolist() == ["P", "Q"]


@pytest.mark.parametrize(
    ("depths", "o2", "mean_cm2_s", "published"),
    [
        ([1.5, 7.8, 12.8, 16.5, 19.2, 20.4], [18.3, 13.6, 7.9, 3.7, 0.6, 0.8], 0.027, 0.37),
        ([1.5, 4.6, 7.9, 12.8, 15.3, 17.1], [19.2, 17.4, 14.6, 9.4, 5.3, 0.4], 0.047, 0.73),
        ([1.5, 4.6, 7.3, 9.8, 11.0, 11.9], [19.3, 16.5, 10.1, 3.6, 1.8, 0.6], 0.048, 1.1),
    ],
)
def test_itrc_table_a_3(depths, o2, mean_cm2_s, published):
    """SVH3-2, SPTSG-1 and SVDT-1, in kg/m2/yr. The table's two figures hold a value to about 3%."""
    row = first("gradient", {"depth": depths, "o2": o2, "diffusivity": mean_cm2_s}, **ITRC)
    assert row["gross_g_m2_d"] * 0.365 == pytest.approx(published, rel=0.03)


def test_api_nomogram_of_diffusivity():
    """API 4784 reads about 2.5 g/m2/d of heptane, which takes 1 / 0.284 g of O2, off figure B-8."""
    row = first("gradient", {"depth": [2], "o2": 0, "diffusivity": 0.007}, o2_ratio=0.284)
    assert row["gross_g_m2_d"] == pytest.approx(2.5, abs=0.1)
