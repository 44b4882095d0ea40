import pandas as pd
import pytest
from sites import EXAMPLES

from nszd_gis import InputError, point_rates

DECANE = 1.22935
PER_GRAM_15_DAYS = 1e6 / (44.01 * 8.11e-3 * 15 * 86400)


def traps(keys=None, **columns):
    return point_rates("trap", pd.DataFrame(columns).rename(columns={"mass": "co2_mass (g)"}), **keys or {})


def test_published_detection_limits():
    rows = traps(id=["A", "B"], mass=0.06, days=[15, 4])
    assert rows["flux_umol_m2_s"].tolist() == pytest.approx([0.13, 0.49], abs=0.005)
    assert "no trip blank" in rows["flags"][0]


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


def test_the_modern_reference_is_a_setting():
    rows = traps({"modern_reference": 1.0, "unit": "umol/m2/s"}, id=["A"], value=[2], fm=[0.5])
    assert rows["net_g_m2_d"][0] == pytest.approx(DECANE, 1e-5)


def test_annex_b_duplicates():
    rows = point_rates("trap", EXAMPLES / "api-annex-b" / "traps.csv")
    corrected = [0.37, 0.40, 2.38, 1.21, 1.42, 1.89, 0.22, 0.27]
    assert (rows["net_g_m2_d"] / DECANE).tolist() == pytest.approx(corrected, abs=0.005)
    pairs = rows["gross_g_m2_d"].to_numpy().reshape(4, 2)
    assert abs(pairs[:, 0] - pairs[:, 1]) / pairs.mean(axis=1) == pytest.approx([0.32, 0.18, 0.27, 0.32], abs=0.005)


def test_a_mass_needs_its_time():
    with pytest.raises(InputError, match=r"row 1.*days"):
        traps(id=["A"], mass=[2])
