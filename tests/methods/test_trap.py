import pandas as pd
import pytest
from sites import EXAMPLES

from nszd_gis import InputError, point_rates

DECANE = 1.22935
PER_GRAM_15_DAYS = 1e6 / (44.01 * 8.11e-3 * 15 * 86400)


def gross_rates(*arguments, **keys):
    """`point_rates()`, less what it says of missing background readings, which most tables here do without."""
    rows = point_rates(*arguments, **keys)
    rows["flags"] = rows["flags"].str.replace("(; )?no background reading, so no net rate", "", regex=True)
    rows.attrs["warnings"] = [words for words in rows.attrs["warnings"] if "no background reading" not in words]
    return rows


def traps(keys=None, **columns):
    return gross_rates("trap", pd.DataFrame(columns).rename(columns={"mass": "co2_mass (g)"}), **keys or {})


def test_published_detection_limits():
    rows = traps(id=["A", "B"], mass=0.06, days=[15, 4])
    assert rows["flux_umol_m2_s"].tolist() == pytest.approx([0.130, 0.486], abs=0.0005)
    assert "no trip blank" in rows["flags"][0]
    assert "A and B have no trip blank" in rows.attrs["warnings"][0]


@pytest.mark.parametrize(("blank_fm", "fossil_g"), [(0.84, 3 * 0.6 - 0.5 * 0.2), (None, 2.5 * 0.6)])
def test_blank_and_radiocarbon(blank_fm, fossil_g):
    rows = traps(id=["A", "TB"], role=["site", "blank"], mass=[3, 0.5], days=[15, None], fm=[0.42, blank_fm])
    assert rows["gross_g_m2_d"][0] == pytest.approx(2.5 * PER_GRAM_15_DAYS * DECANE, 1e-5)
    assert rows["net_g_m2_d"][0] == pytest.approx(fossil_g * PER_GRAM_15_DAYS * DECANE, 1e-5)


def test_each_event_has_its_own_blank_and_dates_give_the_days():
    start, end = ["2025-03-01"] * 2 + ["2025-09-01"] * 2, ["2025-03-16"] * 2 + ["2025-09-16"] * 2
    rows = traps(id=["A", "TB"] * 2, role=["site", "blank"] * 2, mass=[2, 0.5, 2, 1], start=start, end=end)
    assert rows["flux_umol_m2_s"][::2].tolist() == pytest.approx([1.5 * PER_GRAM_15_DAYS, PER_GRAM_15_DAYS])


def test_saturation_and_detection_are_flagged():
    sorbent = {"sorbent_mass (g)": 40}
    rows = traps(id=["A", "B", "TB"], role=["", "", "blank"], co2_percent=[31, 1.1, 1], days=15, **sorbent)
    assert rows["flags"][:2].tolist() == ["saturated", "below the detection limit"]
    assert rows["flux_umol_m2_s"][0] == pytest.approx(12 * PER_GRAM_15_DAYS)


def test_annex_b_duplicates():
    rows = gross_rates("trap", EXAMPLES / "api-annex-b" / "traps.csv")
    corrected = [0.37, 0.40, 2.38, 1.21, 1.42, 1.89, 0.22, 0.27]
    assert (rows["net_g_m2_d"] / DECANE).tolist() == pytest.approx(corrected, abs=0.005)
    pairs = rows["gross_g_m2_d"].to_numpy().reshape(4, 2)
    assert abs(pairs[:, 0] - pairs[:, 1]) / pairs.mean(axis=1) == pytest.approx([0.32, 0.18, 0.27, 0.32], abs=0.005)


def test_a_mass_needs_its_time():
    with pytest.raises(InputError, match=r"row 1.*days"):
        traps(id=["A"], mass=[2])


def test_no_time_at_all_is_refused_but_a_part_of_a_day_is_not():
    with pytest.raises(InputError, match=r"row 2.*days"):
        traps(id=["A", "B"], mass=2, days=[15, 0])
    assert traps(id=["A"], mass=2, days=0.5)["flux_umol_m2_s"][0] == pytest.approx(2 * 30 * PER_GRAM_15_DAYS)


def test_a_table_with_no_result_is_refused_and_a_row_is_left_out():
    with pytest.raises(InputError, match="traps need a flux, or co2_mass"):
        traps(id=["A"], days=15)
    assert traps(id=["A", "B"], mass=[2, None], days=[15, None])["reason"].tolist() == ["", "no CO2 mass or flux"]


def one_trap(keys=None, **columns):
    """A trap with 2 g of CO2 after 15 days, and its blank with 0.5 g."""
    return traps(keys, **{"id": ["A", "TB"], "role": ["site", "blank"], "mass": [2, 0.5], "days": 15} | columns)


def test_a_sound_trap_has_no_flag_and_no_warning():
    rows = one_trap(**{"sorbent_mass (g)": 40})
    assert rows["flags"].tolist() == ["", ""]
    assert rows.attrs["warnings"] == []


def test_the_working_starts_from_the_mass():
    trap = one_trap().iloc[0]
    assert (trap["reading"], trap["reading_unit"]) == (pytest.approx(2), "g CO2")
    assert trap["factor"] == pytest.approx(PER_GRAM_15_DAYS * DECANE, rel=1e-5)
    assert trap["blank_umol_m2_s"] == pytest.approx(0.5 * PER_GRAM_15_DAYS)


@pytest.mark.key("trap.area")
def test_the_flux_is_spread_over_the_area():
    # 1.5 g / 44.01 g/mol = 34,083 umol, over 0.02 m2 x 1,296,000 s.
    assert one_trap({"area": "200 cm2"})["gross_g_m2_d"][0] == pytest.approx(34_083 / 25_920 * DECANE, rel=1e-5)


@pytest.mark.key("trap.detection_limit")
@pytest.mark.parametrize(
    ("keys", "mass_g", "flagged"),
    [
        ({}, 0.559, True),
        ({}, 0.561, False),
        ({"detection_limit": "200 mg"}, 0.699, True),
        ({"detection_limit": "200 mg"}, 0.701, False),
    ],
)
def test_the_detection_limit_is_a_mass_above_the_blank(keys, mass_g, flagged):
    rows = one_trap(keys, mass=[mass_g, 0.5])
    assert (rows["flags"][0] == "below the detection limit") == flagged
    assert rows["flux_umol_m2_s"][0] == pytest.approx((mass_g - 0.5) * PER_GRAM_15_DAYS)


def test_a_mass_of_carbon_is_turned_into_co2():
    rows = traps(id=["A"], days=15, **{"co2_mass (g C)": 1.2011})
    assert rows["flux_umol_m2_s"][0] == pytest.approx(4.401 * PER_GRAM_15_DAYS)


def test_saturation_is_worked_out_from_the_masses():
    # 12 g in 40 g is 30%. A sorbent mass of 0 says nothing.
    sorbent = {"sorbent_mass (g)": [40, 40, 0, 40]}
    rows = traps(id=["A", "B", "C", "TB"], role=["", "", "", "blank"], mass=[12, 12.1, 12, 0.5], days=15, **sorbent)
    assert rows["flags"].tolist() == ["", "saturated", "", ""]
    assert rows.attrs["warnings"] == ["trap: the sorbent at B holds over 30% CO₂. It is saturated, and reads low."]


def test_a_blank_with_no_event_serves_the_events_that_have_none():
    events = ["May", "June", "May", "May", ""]
    roles = ["site", "site", "blank", "blank", "blank"]
    rows = traps(id=["A", "A", "T1", "T2", "T3"], event=events, role=roles, mass=[2, 2, 0.4, 0.6, 1], days=15)
    assert rows["flux_umol_m2_s"][:2].tolist() == pytest.approx([1.5 * PER_GRAM_15_DAYS, PER_GRAM_15_DAYS])


def test_a_laboratory_flux_takes_only_a_blank_that_is_a_flux():
    keys = {"unit": "umol/m2/s"}
    assert one_trap(keys, mass=[None, 0.5], value=[3, None])["flux_umol_m2_s"][0] == 3
    rows = traps(keys, id=["A", "TB"], role=["site", "blank"], value=[3, 0.25])
    assert rows["flux_umol_m2_s"][0] == 2.75
    assert rows["factor"][0] == pytest.approx(DECANE, rel=1e-5)


def test_a_trap_is_dated_midway_and_its_stated_days_win():
    trap = traps(id=["A"], mass=1, days=15, start="2025-03-01", end="2025-03-21").iloc[0]
    assert trap["date"] == pd.Timestamp("2025-03-11")
    assert trap["flux_umol_m2_s"] == pytest.approx(PER_GRAM_15_DAYS)


def test_a_start_alone_is_not_a_deployment():
    assert traps(id=["A"], mass=1, days=15, start="2025-03-01")["flux_umol_m2_s"][0] == pytest.approx(PER_GRAM_15_DAYS)


def test_traps_with_no_radiocarbon_take_their_background_from_other_traps():
    rows = traps({"unit": "umol/m2/s"}, id=["A", "BG"], role=["site", "background"], value=[3, 1])
    assert rows["net_g_m2_d"][0] == pytest.approx(2 * DECANE, rel=1e-5)
