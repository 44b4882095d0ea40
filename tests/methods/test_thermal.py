"""The thermal method from end to end, on synthetic solutions of the heat equation and synthetic logger files."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from sites import codes, message, site, summary, table
from thermal_sites import DAYS, PER_WATT, long, profile

import nszd_gis
from nszd_gis import InputError, point_rates
from nszd_gis.read.instruments import loggers

DEPTHS = [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0]
STEADY = {"conductivity": "1.2 W/m/K", "units": {"depth": "m"}, "unit": "C"}
DAILY = STEADY | {"heat_capacity": "2000 kJ/m3/K"}


@functools.cache
def solution(watts, top=3.0, bottom=3.0, years=30):
    """The heat equation on a 10 cm grid, stepped exactly: seasons and weather on top, 12 C at 20 m."""
    z = np.arange(1, 200) / 10
    matrix = 1.2 / 2e6 / 0.01 * (np.eye(199, k=1) + np.eye(199, k=-1) - 2 * np.eye(199))
    step = expm(matrix * 86_400)
    gain = np.linalg.solve(matrix, step - np.eye(199))
    inside = (z >= top - 1e-9) & (z <= bottom + 1e-9)
    forcing = watts * inside / inside.sum() / 0.1 / 2e6
    forcing[-1] += 1.2 / 2e6 / 0.01 * 12
    weather = np.convolve(np.random.default_rng(1).normal(0, 4, 371), np.ones(7) / 7, "valid")
    surface = 11 - 12 * np.cos(2 * np.pi * (np.arange(365) - 20) / 365) + weather
    soil, kept, steady = np.full(199, 11.5), [], gain @ forcing
    for day in range(365 * years):
        soil = step @ soil + steady + gain[:, 0] * 1.2 / 2e6 / 0.01 * surface[day % 365]
        kept.append(soil[(np.array(DEPTHS) * 10 - 1).astype(int)])
    return pd.DataFrame(kept[-365:], index=DAYS, columns=DEPTHS)


def with_background(stick):
    return pd.concat([long(stick), long(solution(0), "BG", "background")])


def mean_rate(rows):
    return rows.loc[rows["role"] == "site", "net_g_m2_d"].mean()


@pytest.mark.parametrize("background", ["cover", "sine", "conduction", "series"])
@pytest.mark.parametrize("keys", [STEADY | {"heat_capacity": "2000 kJ/m3/K", "balance": "steady"}, DAILY])
@pytest.mark.parametrize("watts", [1.5, 0])
def test_a_known_source_is_recovered(background, keys, watts):
    series = {"path": long(solution(0)), "units": {"depth": "m"}, "unit": "C"}
    keys = keys | {"background": background} | ({"series": series} if background == "series" else {})
    rate = mean_rate(point_rates("thermal", with_background(solution(watts)), **keys))
    # The range in docs/validation.md, in W/m2. It is as wide as this only because a sine wave misses the weather.
    low, high = (1.499, 1.503) if watts else (-0.002, 0.002)
    assert low <= rate / PER_WATT <= high
    if background != "sine":
        assert rate / PER_WATT == pytest.approx(watts, abs=0.0002)


def test_daily_balance_follows_a_thick_source_that_is_still_warming_the_soil():
    stick, background = solution(1.5, 2.0, 5.0, years=1), solution(0, years=1)
    rows = point_rates("thermal", pd.concat([long(stick), long(background, "BG", "background")]), **DAILY)
    assert mean_rate(rows) == pytest.approx(1.5 * PER_WATT, 0.002)
    assert rows["storage_w_m2"].mean() > 0.3
    assert rows["cumulative_g_m2"].max() == pytest.approx(365 * 1.5 * PER_WATT, 0.002)


TENT = profile(days=365)
ONE_WATT = {"conductivity": "0.5 W/m/K", "units": {"depth": "m"}, "unit": "C", "background": "none"}


def test_published_conversions():
    assert mean_rate(point_rates("thermal", long(TENT), **ONE_WATT)) == pytest.approx(1.968, abs=5e-4)
    rate = mean_rate(point_rates("thermal", long(TENT), heat_of_reaction="6791.7 kJ/mol", **ONE_WATT))
    assert rate == pytest.approx(1.810, abs=5e-4)
    assert rate * 475.9 * 0.82 / 0.73 == pytest.approx(968, abs=0.5)


def test_a_given_sine_wave_is_subtracted():
    z, days = TENT.columns.to_numpy() / 2.479, np.arange(1, 366)[:, None]
    natural = 11 + 13 * np.exp(-z) * np.sin(2 * np.pi * (days - 20) / 365.25 - z - np.pi / 2)
    soil = {"conductivity": "0.963 W/m/K", "heat_capacity": "1573.6 kJ/m3/K", "background": "sine"}
    wave = {"mean": "11 C", "amplitude": "13 C", "coldest_day": 20}
    rows = point_rates("thermal", long(TENT + natural), **ONE_WATT | soil, sine=wave)
    assert rows["gross_g_m2_d"].tolist() == pytest.approx([2 * 0.963 * PER_WATT] * 365, 0.002)
    assert any("sine wave" in text for text in rows.attrs["warnings"])


def test_water_carries_heat():
    # The water rises 1 cm a day and is 3 m down on the sixth day. It falls 1 m in 100 m to the east.
    wells = pd.DataFrame({"id": ["A", "B", "C"], "x": [0, 100, 0], "y": [0, 0, 100], "elevation (m)": [10, 9, 10]})
    levels = pd.concat(wells.assign(date=DAYS[day], **{"depth (m)": 3.05 - day / 100}) for day in (0, 10))
    water = {"porosity": 0.3, "hydraulic_conductivity": "1e-4 m/s", "flow_length": "100 m", "water_levels": levels}
    keys = ONE_WATT | water | {"heat_capacity": "2 MJ/m3/K", "saturated_conductivity": "1.5 W/m/K"}
    row = point_rates("thermal", long(TENT[:11]), **keys).iloc[5]
    rise = 0.3 * 0.01 / 86_400
    assert (row["up_w_m2"], row["down_w_m2"]) == pytest.approx((0.5, 1.5))
    assert row["water_w_m2"] == pytest.approx(rise * 4.186e6 * (2 - 0.5), 0.02)
    assert row["vapour_w_m2"] == pytest.approx(rise * (2.257e6 * 0.023 - 1211 * 1.5), 0.02)
    assert row["groundwater_w_m2"] == pytest.approx(1e-4 * 0.01 * 4.186e6 / 100 * 1.25 * 1.5, 0.01)


def placed(rows):
    return rows.merge(table([(50, 50), (300, 50)], 0).assign(id=["A", "BG"]).drop(columns="value"))


def test_gaps_and_rain_are_never_zero_loss(tmp_path):
    stick = solution(1.5).copy()
    stick.iloc[200:202, :3] -= 2
    stick.iloc[300:310, 4] = np.nan
    stick.iloc[30:, 6] = np.nan
    content = summary(placed(with_background(stick.drop(DAYS[100:160]))), data={"method": "thermal"} | DAILY)
    assert content["headline"]["mean_g_m2_d"] == pytest.approx(1.5 * PER_WATT, 0.02)
    assert content["headline"]["basis"] == "annual"
    assert "70 days" in message(content, "thermal-gaps")
    assert {"thermal-spikes", "sensor-dropped"} <= codes(content)


def test_steady_rate_is_annual_and_its_sensitivity_is_written(tmp_path):
    assessment = nszd_gis.assess(site(placed(with_background(solution(1.5))), data={"method": "thermal"} | STEADY))
    assert assessment.summary()["headline"]["basis"] == "annual"
    assessment.write(tmp_path, outputs="readings")
    changes = pd.read_csv(tmp_path / "readings" / "thermal.sensitivity.csv", index_col=0)
    assert changes.loc["conductivity"].tolist() == pytest.approx([-0.2, 0.2])


def hourly():
    hours = pd.date_range("2025-01-01", periods=24 * 20, freq="h")
    daily_wave = np.sin(2 * np.pi * np.arange(len(hours)) / 24)[:, None] * [3, 0, 0, 0, 0]
    return pd.DataFrame(10 + TENT.iloc[0].to_numpy() + daily_wave, index=hours, columns=TENT.columns).round(4)


def toa5(temperatures):
    names = ",".join(f'"Temp({i + 1})"' for i in range(5))
    lines = ['"TOA5","TS-1","CR1000"', f'"TIMESTAMP","RECORD","PTemp",{names}', '"TS","RN"' + ',"Deg F"' * 6]
    lines += ['"",""' + ',"Avg"' * 6]
    rows = (temperatures * 1.8 + 32).iterrows()
    lines += [f'"{time}",{n},70,' + ",".join(map(str, row)) for n, (time, row) in enumerate(rows)]
    return "\r\n".join(lines).replace(",nan", ',"NAN"') + "\r\n"


SENSORS = {f"Temp({i})": f"{i} m" for i in range(1, 6)}
FILE_KEYS = {"conductivity": "0.5 W/m/K", "background": "none"}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("form", ["long", "wide", "semicolons", "toa5", "double-spaced toa5", "workbook"])
def test_logger_layouts_agree(tmp_path, monkeypatch, form, large):
    monkeypatch.setattr(loggers, "LARGE_BYTES", 0 if large else 10**9)
    monkeypatch.setattr(loggers, "_CHUNK_CELLS", 500)
    temperatures, path, keys = hourly(), tmp_path / "TS-1.dat", FILE_KEYS
    temperatures.iloc[30, 2], temperatures.iloc[60, 3] = np.nan, 850
    wide = temperatures.rename(columns=lambda depth: f"T_{depth * 100:.0f}cm (C)").rename_axis("Date Time")
    if form == "long":
        rows = long(temperatures, "TS-1").assign(depth=lambda rows: rows["depth"] * 100)
        rows.rename(columns={"depth": "Depth (cm)", "temperature": "Temp (C)"}).to_csv(path, index=False)
    elif form.endswith("toa5"):
        path.write_text(toa5(temperatures), newline="" if form == "toa5" else "\r\n")
        keys = keys | {"sensors": SENSORS}
    elif form == "workbook":
        wide.to_excel(path := tmp_path / "TS-1.xlsx")
    else:
        wide.to_csv(path, **({"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"} if form != "wide" else {}))
    rows = point_rates("thermal", path, **keys)
    rows = rows[rows["reason"] == ""]
    assert rows["gross_g_m2_d"].tolist() == pytest.approx([PER_WATT] * 20, 1e-4)
    assert set(rows["id"]) == {"TS-1"}


def test_sensors_without_depths_are_refused(tmp_path):
    (tmp_path / "a.dat").write_text(toa5(hourly()))
    with pytest.raises(InputError, match=r"a.dat.*sensors = .*Temp\(2\)"):
        point_rates("thermal", tmp_path / "a.dat", **FILE_KEYS)


@pytest.mark.parametrize("stick", ["", "TS-1"])
def test_a_misspelt_sensor_is_not_dropped_in_silence(tmp_path, stick):
    (tmp_path / "a.dat").write_text(toa5(hourly()))

    def warnings(third):
        sensors = {name.replace("Temp(3)", third): {"id": stick, "depth": depth} for name, depth in SENSORS.items()}
        return " ".join(point_rates("thermal", tmp_path / "a.dat", sensors=sensors, **FILE_KEYS).attrs["warnings"])

    assert 'no column for "Tmp(3)", named as sensors' in warnings("Tmp(3)")
    assert "named as sensors" not in warnings("Temp(3)")


def test_mangled_logger_files_give_data_or_a_message(tmp_path):
    rng, whole = np.random.default_rng(4), toa5(hourly()[:72]).encode()
    junk = [b"", b",", b'"', b"\n", b"\x00", b"\xff", b"INF", b"x", b",,,,,,"]
    for _ in range(40):
        at = int(rng.random() ** 3 * len(whole))
        data = whole[:at] + junk[rng.integers(len(junk))] + whole[at + rng.integers(30) :]
        (tmp_path / "a.dat").write_bytes(data[: int(rng.uniform(0, 2) * len(data))])
        try:
            rows = point_rates("thermal", tmp_path / "a.dat", sensors=SENSORS, **FILE_KEYS)
        except InputError as error:
            assert "a.dat" in str(error)
        else:
            assert np.isfinite(mean_rate(rows))
