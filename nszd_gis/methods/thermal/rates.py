"""From temperatures to one rate for each stick and day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError, at
from nszd_gis.base.units import SECONDS_PER_DAY
from nszd_gis.base.words import counted, listed, match_key
from nszd_gis.methods.base import Context, PointRates, column, groups, with_left_out
from nszd_gis.methods.thermal import balance, natural, water
from nszd_gis.methods.thermal.settings import Settings
from nszd_gis.read.instruments import loggers
from nszd_gis.read.readings import read_readings
from nszd_gis.read.schema import Flag, Reason, Role, counts, leave_out, left_out_for, place_of

MODELS = ("sine", "conduction")
BACKGROUNDS = ("cover", "series", *MODELS)
VARIED = (
    "heat_of_reaction", "conductivity", "saturated_conductivity", "heat_capacity", "saturated_heat_capacity",
    "porosity", "hydraulic_conductivity", "flow_length",
)  # fmt: skip
LEAST_COVERAGE = 0.7
_BACKGROUND_STEPS = {
    "cover": "The mean temperature of the background sticks at the same depth and day is subtracted.",
    "sine": "A damped yearly sine wave is subtracted from the temperatures (Stockwell 2015, equations 38 and 39).",
    "conduction": "The temperatures of uniform soil with no source, driven by the shallowest sensor, are subtracted.",
    "series": "An imported series of background temperatures is subtracted.",
}


@dataclass(frozen=True)
class Stick:
    """``days`` has the file, row and event of each day with readings. ``table`` is corrected for background."""

    row: dict[str, Any]
    days: pd.DataFrame
    table: pd.DataFrame
    water: balance.Water
    modelled: bool


def _leave_out_faults(readings: pd.DataFrame) -> None:
    low, high = loggers.SOIL_C
    leave_out(
        readings, ~readings["temperature"].between(low, high), Reason.IMPLAUSIBLE_TEMPERATURE.mark(low=low, high=high)
    )


def prepare(readings: pd.DataFrame, settings: Settings) -> None:
    """The steady balance holds for yearly means, so its events are whole years, counted back from the last day."""
    _leave_out_faults(readings)
    days = readings["date"].dt.normalize()
    used = days[counts(readings)]
    if settings.daily or used.empty:
        return
    year = ((used.max() - days).dt.days // 365).where(counts(readings))
    first, last = days.groupby(year).transform("min"), days.groupby(year).transform("max")
    leave_out(readings, (year > 0) & ((last - first).dt.days < natural.FULL_YEAR_DAYS - 30), Reason.BEFORE_WHOLE_YEARS)
    names = {n: f"{span.min():%Y-%m} to {span.max():%Y-%m}" for n, span in days.groupby(year)}
    readings["event"], readings["averaged"] = year.map(names).fillna("").astype(object), True


def daily_table(readings: pd.DataFrame) -> pd.DataFrame:
    """Daily means by depth. A day with under half of a sensor's usual readings is a gap."""
    count = column(readings, loggers.SAMPLES.name, 1)
    keys = [readings["date"].dt.normalize(), readings["depth"].round(3)]
    counts = count.groupby(keys).sum().unstack()
    table = (readings["temperature"] * count).groupby(keys).sum().unstack() / counts
    usual = counts.rolling(15, center=True, min_periods=1).median()
    return table.where(counts >= usual / 2).asfreq("D")


def _background(
    row: dict[str, Any],
    table: pd.DataFrame,
    others: list[tuple[str, pd.DataFrame]],
    settings: Settings,
    context: Context,
) -> pd.DataFrame | float:
    if context.background in MODELS:
        with at(f"{context.source}, {row['id']}"):
            return (natural.sine_wave if context.background == "sine" else natural.conduction)(table, settings)
    if context.background not in BACKGROUNDS:
        return 0.0
    alike = [other for cover, other in others if cover == row["cover"]]
    if not alike and context.background == "cover":
        context.warn(
            "background-other-cover",
            f'no background stick is on "{row["cover"]}", so all are used. Cover alone can shift soil temperature '
            "by as much as NSZD does.",
        )
    return natural.measured(table, alike or [other for _, other in others])


def _backgrounds(readings: pd.DataFrame, settings: Settings, context: Context) -> list[tuple[str, pd.DataFrame]]:
    if (context.background == "series") != (settings.series is not None):
        raise InputError(f'{context.source}: background = "series" and series = "file" go together. Give both.')
    if settings.series:
        reader = loggers.logger_reader(settings.series, settings.sensors)
        rows = read_readings(settings.series, None, loggers.COLUMNS, context.folder, "series", None, None, reader)
        _leave_out_faults(rows)
        if (~counts(rows)).all():
            raise InputError(f"{place_of(rows.iloc[0])}: the series has no usable temperature. Check it.")
        return [("", daily_table(rows[counts(rows)]))]
    sticks = groups(readings[readings["role"] == Role.BACKGROUND], ["id"], context)
    found = [(row["cover"], daily_table(own)) for row, own in sticks]
    if context.background == "cover" and not found:
        raise InputError(
            f'{context.source}: no stick has the role "background". Mark one, or choose background = "sine", '
            '"conduction" or "series"; or "none" if the temperatures are already corrected.'
        )
    return found


def _sticks(readings: pd.DataFrame, settings: Settings, context: Context) -> tuple[list[Stick], list[dict[str, Any]]]:
    """The site's sticks, and a row for each that cannot be used."""
    others, levels = _backgrounds(readings, settings, context), water.read_levels(settings, context)
    with at(context.source):
        gradient = water.gradients(levels, settings)
    sticks, unusable = [], []
    for row, own in groups(
        readings[readings["role"] != Role.BACKGROUND], ["id"] if settings.daily else ["id", "event"], context
    ):
        table = daily_table(own)
        table = table.loc[
            :, (table.columns >= settings.top - 1e-3) & (table.columns <= (settings.bottom or 1e9) + 1e-3)
        ]
        table = table.loc[:, table.notna().any()]
        if table.shape[1]:
            table = table - _background(row, table, others, settings, context)
        patchy = (table.count() < LEAST_COVERAGE * table.count().max()) | (table.count() == 0)
        if patchy.any():
            depths = listed(f"{depth:g} m" for depth in table.columns[patchy])
            context.warn(
                "sensor-dropped", f"at {row['id']}, too many readings or their background are missing at {depths}."
            )
        table = table.loc[:, ~patchy]
        used = listed((f"{depth:g}" for depth in table.columns), 30)
        context.record.understand(f"source {context.source}", f"stick {row['id']}: sensors at {used} m")
        if table.shape[1] < (3 if settings.daily else 2):
            unusable.append(row | {"reason": Reason.FEW_SENSORS.mark()})
            continue
        days = own.groupby(own["date"].dt.normalize())[["file", "row", "event"]].first()
        sticks.append(
            Stick(
                row,
                days,
                table,
                water.water_at(row, table.index, levels, gradient, settings),
                context.background in MODELS,
            )
        )
    return sticks, unusable


def _terms(stick: Stick, settings: Settings) -> pd.DataFrame:
    given = stick.table, stick.water, settings
    return balance.daily(*given) if settings.daily else balance.steady(*given, stick.modelled)


def _stick_rows(stick: Stick, settings: Settings, g_m2_d_per_w: float) -> pd.DataFrame:
    terms = _terms(stick, settings)
    heat = terms.sum(axis=1, skipna=False)
    rows = terms.add_suffix("_w_m2").assign(**stick.row).assign(gross_g_m2_d=heat * g_m2_d_per_w, date=terms.index)
    rows = rows.assign(reading=heat, reading_unit="W/m2", factor=g_m2_d_per_w)
    rows.attrs = {}
    rows[["file", "row", "event"]] = stick.days.reindex(terms.index, method="ffill")
    leave_out(rows, heat.isna(), Reason.GAP)
    if not settings.daily:
        # Profiles read by hand have no gaps between visits, only incomplete visits.
        rows = rows[rows.index.isin(stick.days.index)].assign(warmest_m=terms.attrs["warmest_m"])
        return rows.assign(open_below=rows["warmest_m"] == stick.table.columns[-1])
    leave_out(rows, balance.spikes(heat) & (settings.spikes == "drop"), Reason.SPIKE)
    rate = rows["gross_g_m2_d"].where(counts(rows))
    nearby = rate.rolling(31, center=True, min_periods=1).mean().where(rate.notna()).interpolate(limit_direction="both")
    return rows.assign(cumulative_g_m2=rate.fillna(nearby).cumsum())


def _sensitivity(sticks: list[Stick], used: list[pd.Index], settings: Settings) -> pd.DataFrame:
    """The relative change in the sticks' mean rate as each parameter alone moves by 20%, the background held fixed."""

    def heat(varied: Settings) -> float:
        means = [_terms(s, varied).sum(axis=1)[days].mean() for s, days in zip(sticks, used, strict=True) if len(days)]
        return float(np.mean(means or [0]))

    base, changes = heat(settings), []
    for name in (name for name in VARIED if getattr(settings, name) and base):
        ratios = [
            1 / factor
            if name == VARIED[0]
            else heat(settings.model_copy(update={name: getattr(settings, name) * factor})) / base
            for factor in (0.8, 1.2)
        ]
        changes.append((name, ratios[0] - 1, ratios[1] - 1))
    return pd.DataFrame(changes, columns=["parameter", "change_at_minus_20_percent", "change_at_plus_20_percent"])


def _warn(rows: pd.DataFrame, settings: Settings, context: Context) -> None:
    for reason, code in ((Reason.GAP, "thermal-gaps"), (Reason.SPIKE, "thermal-spikes")):
        if len(days := rows.loc[left_out_for(rows, reason), "id"].value_counts()):
            which = listed(f"{name} ({counted(count, 'day')})" for name, count in days.items())
            context.warn(code, f"days with {reason.value} take the rate of the other days, not zero: {which}.")
    if context.background == "sine":
        context.warn("sine-background", "a sine wave ignores weather and layering, and can even give negative rates.")
    if context.background in BACKGROUNDS:
        text = "the interval leaves out any error in the background temperatures. Allow for it with relative_error."
        context.record.note("background-error-omitted", f"{context.source}: {text}")
    if "open_below" in rows:
        text = "the deepest sensor is the warmest at IDS, so heat that flows downward is not counted."
        context.flag(rows, rows.pop("open_below") == 1, Flag.OPEN_BELOW, "thermal-open-below", text)
        dates = rows.loc[counts(rows), "date"]
        if (dates.max() - dates.min()).days < natural.FULL_YEAR_DAYS - 30:
            context.warn("steady-short", "the steady balance needs yearly means, but these readings span less.")


def _warn_of_missing_sensors(readings: pd.DataFrame, settings: Settings, context: Context) -> None:
    """Checked after all files are read, since each may hold only some of the sensors."""
    places = readings[["id", "depth"]].drop_duplicates()
    sticks = places["id"].map(match_key)
    missing = [
        f'"{name}"'
        for name, sensor in settings.sensors.items()
        if not (
            np.isclose(places["depth"], sensor.depth) & (sticks == match_key(sensor.id) if sensor.id else True)
        ).any()
    ]
    if missing:
        context.warn(
            "sensor-missing",
            f"sensors names {listed(missing)}, but the logger files have no such column. A missing sensor can change "
            "the rate. Correct the name, or remove it.",
        )


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """rate = heat released / heat of reaction (API 4784, equation 7.7; Stockwell 2015, equation 36)."""
    with at(context.source):
        per_watt = SECONDS_PER_DAY / settings.joules_per_gram(context.lnapl)
    sticks, unusable = _sticks(readings, settings, context)
    parts = [_stick_rows(stick, settings, per_watt) for stick in sticks]
    used = [part.index[counts(part)] for part in parts]
    controls = [
        row | {"gross_g_m2_d": 0.0}
        for row, _ in groups(readings[readings["role"] == Role.BACKGROUND], ["id", "event"], context)
    ]
    rows = with_left_out(pd.concat([*parts, pd.DataFrame(unusable + controls)], ignore_index=True), readings)
    _warn(rows, settings, context)
    _warn_of_missing_sensors(readings, settings, context)
    profiles = [
        (stick.row["id"], depth, excess)
        for stick, days in zip(sticks, used, strict=True)
        for depth, excess in stick.table.loc[days].mean().items()
    ]
    details = {
        "temperature_profiles": pd.DataFrame(profiles, columns=["id", "depth_m", "excess_c"])
        .groupby(["id", "depth_m"], as_index=False, sort=False)
        .mean(),
        "sensitivity": _sensitivity(sticks, used, settings),
    }
    terms = listed(name.removesuffix("_w_m2") for name in rows if name.endswith("_w_m2"))
    how = (
        f"Each day, the heat released is the sum of the terms {terms} of the energy balance (Stockwell 2015, "
        "equation 35). Gaps and spikes take the rate of the other days."
        if settings.daily
        else "The heat released is the conduction up plus the conduction down from the warmest depth, on yearly "
        "means (API 4784, equation 7.3)."
    )
    steps = [
        _BACKGROUND_STEPS.get(context.background, "The temperatures are taken as already corrected for background."),
        f"{how} The thermal conductivity is {settings.conductivity:.3g} W/m/K.",
        f"At {settings.heat_of_reaction}, 1 W/m² is {per_watt:.3f} g/m²/d.",
    ]
    return PointRates(rows, steps, details)
