"""Years, seasons and trends of synthetic sites, run from their readings."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy import stats
from sites import HECTARE, layer, message, read_json, scatter, site, summary, table

import nszd_gis

KG = 1e4 * 0.365
XY, RATES = scatter(8)
MEAN = {"interpolator": "mean"}


def events(levels, pattern=0.1):
    """An event for each date, with that mean rate."""
    return pd.concat(table(XY, level + pattern * (RATES - RATES.mean()), date=date) for date, level in levels.items())


def source(levels, **keys):
    return summary(events(levels, **keys), mapping=MEAN)["sources"][0]


def test_events_are_weighted_by_time_not_by_count():
    # Gaps of 150, 30, 31 and 154 days.
    found = source({"2025-01-15": 1, "2025-06-14": 4, "2025-07-14": 4, "2025-08-14": 4})
    assert found["unmeasured_seasons"] == ["spring", "autumn"]
    assert found["mean_g_m2_d"] == pytest.approx((152 * 1 + 213 * 4) / 365, rel=2e-3)


@pytest.mark.parametrize(
    ("dates", "basis", "unmeasured"),
    [
        (["2025-07-10"], "snapshot", ["winter", "spring", "autumn"]),
        (["2025-06-05", "2025-06-28", "2025-07-20"], "snapshot", ["winter", "spring", "autumn"]),
        (["2025-01-10", "2025-07-10"], "range", ["spring", "autumn"]),
        (["2025-01-10", "2025-05-10", "2025-09-10"], "annual", ["summer"]),
        (["2025-01-10", "2025-04-10", "2025-07-10", "2025-10-10"], "annual", []),
    ],
)
def test_basis(dates, basis, unmeasured):
    found = summary(events(dict.fromkeys(dates, 2)))
    assert (found["headline"]["basis"], found["headline"]["unmeasured_seasons"]) == (basis, unmeasured)
    assert all(season in message(found, "seasons-unmeasured") for season in unmeasured)


def test_seasons_south_of_the_equator():
    found = summary(events({"2025-07-10": 2}), layer([HECTARE], "EPSG:32755"), crs="EPSG:32755")
    assert found["headline"]["unmeasured_seasons"] == ["spring", "summer", "autumn"]


def test_a_range_encloses_both_events():
    found = summary(events({"2025-01-10": 1, "2025-07-10": 3}), mapping=MEAN)
    winter, summer = found["results"]
    assert found["headline"]["event_range_kg_per_yr"] == pytest.approx([KG, 3 * KG])
    assert found["headline"]["kg_per_yr_low"] == pytest.approx(winter["kg_per_yr_low"])
    assert found["headline"]["kg_per_yr_high"] == pytest.approx(summer["kg_per_yr_high"])


def test_the_same_pattern_four_times_does_not_halve_the_interval():
    rows = events(dict.fromkeys(["2025-01-10", "2025-04-10", "2025-07-10", "2025-10-10"], 3), pattern=1)
    found = summary(rows, uncertainty={"day_to_day": "0%"})
    assert found["headline"]["kg_per_yr_low"] == pytest.approx(found["results"][0]["kg_per_yr_low"], rel=1e-4)


def test_a_continuous_series_is_aggregated_to_periods():
    times = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="6h")
    rates = 2 + np.cos(2 * np.pi * times.day_of_year / 365)
    rows = pd.concat(table([xy] * len(times), rates, date=times, id=f"C{i}") for i, xy in enumerate(XY[:3]))
    found = summary(rows)
    assert (len(found["results"]), found["headline"]["basis"]) == (12, "annual")
    assert found["headline"]["mean_g_m2_d"] == pytest.approx(2, rel=2e-3)
    assert [r["event"] for r in summary(rows, data={"period": "quarter"})["results"]] == [f"2025-Q{q}" for q in "1234"]


def test_years_trend_and_cumulative_loss():
    dates = [dt.date(year, month, 15) for year in (2022, 2023, 2024) for month in (1, 4, 7, 10)]
    years = np.array([(date - dates[0]).days / 365.25 for date in dates])
    levels = 5 - 0.5 * years - 1.5 * np.cos(2 * np.pi * years)
    found = source(dict(zip(dates, levels, strict=True)))
    assert [(year["year"], year["basis"]) for year in found["years"]] == [(y, "annual") for y in (2022, 2023, 2024)]
    assert [year["mean_g_m2_d"] for year in found["years"]] == pytest.approx([4.81, 4.31, 3.81], abs=0.02)
    assert found["kg_per_yr"] == pytest.approx(found["years"][-1]["kg_per_yr"])
    assert (found["trend"]["kg_per_yr_per_yr"], found["trend"]["direction"]) == (pytest.approx(-0.5 * KG), "falling")
    assert found["cumulative"]["kg"] == pytest.approx(np.trapezoid(levels, years * 365.25) * 10)


def test_the_trend_of_yearly_events_is_ordinary_regression():
    levels = [3.0, 3.6, 2.4, 3.1, 2.5]
    line = stats.linregress(range(5), levels)
    trend = source({f"{2020 + i}-07-01": level for i, level in enumerate(levels)})["trend"]
    assert trend["kg_per_yr_per_yr_high"] == pytest.approx((line.slope + 2.353 * line.stderr) * KG, rel=5e-3)
    assert trend["direction"] == "not established"


def test_one_year_of_seasons_is_not_a_trend():
    assert (
        source({"2025-01-10": 1, "2025-03-10": 2, "2025-05-10": 3, "2025-07-10": 4, "2025-09-10": 5})["trend"] is None
    )


@pytest.mark.parametrize(("change", "expected"), [(None, -1), (["2023-01", "2023-07"], 3)])
def test_change_raster(tmp_path, change, expected):
    rows = events({"2023-01-10": 1, "2023-07-10": 4, "2024-07-12": 3})
    out = nszd_gis.assess(site(rows, mapping={"change": change})).write(tmp_path, outputs="rasters")
    with rasterio.open(out / read_json(out / "summary.json")["sources"][0]["change_raster"]) as file:
        np.testing.assert_allclose(file.read(1), expected, atol=0.02)


def test_a_partial_event_stands_for_no_season():
    rows = events(dict.fromkeys(["2025-01-10", "2025-04-10", "2025-07-10", "2025-10-10"], 2))
    spot_check = table(XY[:2], 50, date="2025-08-20")
    found = summary(pd.concat([rows, spot_check]), mapping=MEAN)
    assert len(found["results"]) == 5
    assert found["headline"]["mean_g_m2_d"] == pytest.approx(2)
    assert found["sources"][0]["cumulative"]["kg"] == pytest.approx(2 * 10 * 273, rel=1e-3)


@pytest.mark.key("uncertainty.day_to_day")
def test_day_to_day_sets_the_bounds_of_a_site_that_is_known_exactly():
    dates = ["2025-01-15", "2025-04-16", "2025-07-16", "2025-10-16"]
    rows = pd.concat([table([(25, 25), (25, 75), (75, 25), (75, 75)], 2.0, date=date) for date in dates])
    exact = {"variogram": {"range": "20 m", "nugget_fraction": 1, "sill": 1e-14}}
    headline = summary(rows, mapping=exact, uncertainty={"day_to_day": "18%"})["headline"]
    # Four days of 18% and a shared 6% make sqrt(9^2 + 6^2) = 10.8%, and exp(1.645 x 0.108) = 1.195.
    assert headline["kg_per_yr_low"] == pytest.approx(7300 / 1.195, rel=0.005)
    assert headline["kg_per_yr_high"] == pytest.approx(7300 * 1.195, rel=0.005)
