"""Which sensors of a synthetic stick count, and which background is subtracted."""

import numpy as np
import pytest
from thermal_sites import DAILY, PER_WATT, TENT, long, notices, profile, public_rates, worked

from nszd_gis import InputError
from nszd_gis.read.schema import Reason, left_out_for


def watts(rates, name="A"):
    return rates.rows.loc[rates.rows["id"] == name, "gross_g_m2_d"].mean() / PER_WATT


def test_a_stick_takes_the_background_of_its_cover_or_else_of_all():
    rates, record = worked(
        long(profile(), "A", cover="grass"),
        long(profile(), "B", cover="asphalt"),
        long(profile() * 0.1, "G", "background", cover="grass"),
        long(profile() * 0.5, "R", "background", cover="gravel"),
        background="cover",
    )
    assert [watts(rates, name) for name in "ABGR"] == pytest.approx([1 - 0.1, 1 - (0.1 + 0.5) / 2, 0, 0])
    (warning,) = [notice for notice in record.notices if notice.code == "background-other-cover"]
    assert '"asphalt"' in warning.sentence


def test_a_series_is_subtracted_in_place_of_the_background_sticks():
    sticks = long(profile(), cover="grass"), long(profile(), "G", "background", cover="grass")
    rates, record = worked(*sticks, background="series", side_tables={"series": long(profile() * 0.25)})
    assert watts(rates) == pytest.approx(0.75)
    assert "background-other-cover" not in notices(record)


def test_corrected_temperatures_are_left_as_they_are():
    rates, _ = worked(long(profile()), long(profile(), "G", "background"))
    assert rates.details["temperature_profiles"]["excess_c"].tolist() == list(TENT.values())


def test_a_measured_background_needs_a_stick():
    with pytest.raises(InputError, match='no stick has the role "background"'):
        worked(long(profile()), background="cover")


@pytest.mark.parametrize("keys", [{"background": "series"}, {"series": "no such file.csv"}])
def test_a_series_and_its_background_go_together(keys):
    with pytest.raises(InputError, match="go together"):
        public_rates(profile(), **keys)


def test_a_series_of_faults_is_refused():
    series = {"path": long(profile() + 850), "units": {"depth": "m"}, "unit": "C"}
    with pytest.raises(InputError, match="the series has no usable temperature"):
        public_rates(profile(), background="series", series=series)


@pytest.mark.parametrize(("days_lost", "heat_w_m2", "dropped"), [(3, 1, False), (4, 0.5 * (1 / 1 + 1 / 3), True)])
def test_a_sensor_with_under_70_percent_of_the_days_is_dropped(days_lost, heat_w_m2, dropped):
    table = profile(days=10)
    table.iloc[:days_lost, 2] = np.nan
    rates, record = worked(long(table))
    assert watts(rates) == pytest.approx(heat_w_m2)
    assert ("sensor-dropped" in notices(record)) == dropped


def test_sensors_with_no_background_are_named():
    rates, record = worked(long(profile()), long(profile({8: 0, 9: 0}), "G", "background"), background="cover")
    assert notices(record)["sensor-dropped"].sentence.endswith("at 1 m, 2 m, 3 m, 4 m and 5 m.")
    assert left_out_for(rates.rows, Reason.FEW_SENSORS).tolist() == [True, False]


@pytest.mark.parametrize(("keys", "least"), [({}, 2), (DAILY, 3)])
def test_a_stick_needs_enough_sensors(keys, least):
    table = profile()
    rates, _ = worked(long(table.iloc[:, :least], "A"), long(table.iloc[:, : least - 1], "B"), **keys)
    assert rates.rows.loc[left_out_for(rates.rows, Reason.FEW_SENSORS), "id"].tolist() == ["B"]


def test_by_default_a_sensor_at_the_surface_counts():
    rates, _ = worked(long(profile({0: 0, 2: 3, 3: 4, 5: 0})))
    assert watts(rates) == pytest.approx(0.5 * (4 / 3 + 4 / 2))
