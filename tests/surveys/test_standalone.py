"""Point rates of synthetic readings, with no site round them."""

import numpy as np
import pandas as pd
import pytest

from nszd_gis import InputError, point_rates


def rates(columns, **keys):
    return point_rates("rate", pd.DataFrame(columns), unit="g/m2/d", **keys)


def test_each_event_has_its_own_background_in_which_collars_weigh_alike():
    columns = {
        "id": ["A", "G1", "G1", "G2", "A", "G1"],
        "event": ["spring"] * 4 + ["autumn"] * 2,
        "role": ["", "background", "background", "background", "site", "background"],
        "value": [10, 1, 3, 6, 10, 1],
    }
    rows = rates(columns, background="cover")
    site = rows[rows["role"] == "site"]
    assert site["net_g_m2_d"].tolist() == pytest.approx([10 - ((1 + 3) / 2 + 6) / 2, 10 - 1])


@pytest.mark.parametrize("background", [1.5, {"grass": 1.5}])
def test_a_fixed_background_needs_no_background_readings(background):
    rows = rates({"id": ["A"], "cover": "grass", "value": 4}, background=background)
    assert rows["net_g_m2_d"].tolist() == pytest.approx([2.5])


def test_rows_left_out_stay_with_a_reason_and_no_rate():
    rows = rates({"id": list("ABC"), "value": [4, 5, 6], "role": ["", "", "blank"], "exclude": ["", "leak", ""]})
    assert rows["reason"].tolist() == ["", "excluded by the user (leak)", "a blank"]
    assert rows["gross_g_m2_d"].tolist() == pytest.approx([4, np.nan, np.nan], nan_ok=True)
    assert "off_site" not in rows


@pytest.mark.parametrize(("column", "reason"), [({"role": "blank"}, "a blank"), ({"exclude": "leak"}, "excluded")])
def test_a_table_with_no_usable_reading_is_refused(column, reason):
    with pytest.raises(InputError, match=f"every reading is left out. For one, .*row \\d: {reason}"):
        rates({"id": ["A", "B"], "value": 4} | column)


@pytest.mark.parametrize("role_of_duplicate", ["background", ""])
def test_a_field_duplicate_is_not_another_background_location(role_of_duplicate):
    columns = {
        "id": ["A", "G1", "G1-dup", "G2"],
        "duplicate_of": ["", "", "G1", ""],
        "role": ["site", "background", role_of_duplicate, "background"],
        "value": [10, 1, 3, 6],
    }
    assert rates(columns, background="cover")["net_g_m2_d"][0] == pytest.approx(10 - ((1 + 3) / 2 + 6) / 2)


def test_a_missing_net_rate_has_a_reason_and_a_warning():
    columns = {
        "id": ["A", "G1", "G2", "A"],
        "event": ["spring"] * 3 + ["autumn"],
        "cover": ["grass", "grass", "road", "grass"],
        "role": ["site", "background", "background", "site"],
        "value": [10, 1, 2, 8],
    }
    rows = rates(columns, background="cover")
    assert rows["net_g_m2_d"].tolist() == pytest.approx([9, 0, 0, np.nan], nan_ok=True)
    assert rows["reason"].tolist() == ["", "", "", "no background reading"]
    assert rows["gross_g_m2_d"][3] == 8
    assert any("no background reading in autumn" in message for message in rows.attrs["warnings"])


def test_a_table_with_no_background_at_all_keeps_its_rows_and_says_why_they_have_no_net_rate():
    rows = point_rates("chamber", pd.DataFrame({"id": ["A", "B"], "value": [1.0, 2.0]}), unit="umol/m2/s")
    assert rows["gross_g_m2_d"].tolist() == pytest.approx([1.2294, 2.4587], rel=1e-4)
    assert rows["net_g_m2_d"].isna().all() and rows["reason"].tolist() == ["", ""]
    assert rows["flags"].tolist() == ["no background reading, so no net rate"] * 2
