"""Loss from the changing composition of the LNAPL itself (CL:AIRE 2024, section A2.4).

A marker is a compound that does not degrade, dissolve or evaporate. Its mass fraction rises as the rest is lost.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue import composition as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import listed, match_key, suggestion
from nszd_gis.methods.base import Context, Method, PointRates, column, flag_row, groups, with_left_out
from nszd_gis.read.schema import Flag, Reason, counts, leave_out, place_of
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import POSITIVE, Names, Section, measured_in
from nszd_gis.settings.lnapl import Lnapl

BULK = "bulk LNAPL"
CM3_PER_M3 = 1e6
# A line through two samples has no standard error.
FEWEST_SAMPLES = 3
# A rate under this many standard errors is flagged: the usual rule of thumb for telling a slope from zero.
CLEAR_TREND_ERRORS = 2


class Settings(Section):
    """A composition source's own keys.

    ``marker`` names the conserved compound, or several to add up. ``constituent`` is a compound whose loss is mapped
    instead of the bulk LNAPL's. ``specific_volume`` is the m3 of LNAPL under each m2 of ground at the first sample,
    for wells that have none in the table.
    """

    marker: Names
    constituent: str | None = None
    specific_volume: Annotated[float, measured_in("m"), POSITIVE] | None = None


@dataclass(frozen=True)
class _Loss:
    """The rate of loss of one constituent at one well. It is NaN if there are too few samples."""

    rate_g_m2_d: float = np.nan
    standard_error_g_m2_d: float = np.nan


def columns(lnapl: Lnapl) -> list[Column]:
    """One row for each analysis: the constituent, its mass fraction (`value`) and the well's specific volume in m."""
    names = "mass fraction,concentration,result"
    return [
        Column("constituent", "analyte,compound,chemical,chemical name,parameter", "text", required=True),
        Column("value", names, unit="fraction", required=True, main=True, between=(0, 1)),
        Column("specific_volume", "dn,lnapl specific volume", unit="m", between=(0, 20)),
    ]


def prepare(readings: pd.DataFrame, settings: Settings) -> None:
    """Put all dated samples in one event, since a rate is the mean over the years that they span."""
    leave_out(readings, readings["date"].isna(), Reason.EMPTY.mark(column="date"))
    years = readings.loc[counts(readings), "date"].dt.year
    readings["event"] = "" if years.empty else f"{years.min()} to {years.max()}"
    readings["averaged"] = True


def remaining_fractions(fractions: pd.DataFrame, markers: list[str]) -> pd.DataFrame:
    """What is left of each constituent, and of the bulk LNAPL, as a share of the LNAPL's first mass.

        remaining = mass fraction x marker's first mass fraction / marker's mass fraction

    This is the normalisation of CL:AIRE 2024, section A2.4. ``fractions`` has a row for each date, in order, and a
    column for each compound. The bulk LNAPL has a mass fraction of 1. A date that lacks any of the markers gives NaN.

    Where the marker has doubled, half of the LNAPL is left:

    >>> fractions = pd.DataFrame({"pristane": [0.01, 0.02], "benzene": [0.04, 0.02]})
    >>> remaining_fractions(fractions, ["pristane"]).to_dict("list")
    {'benzene': [0.04, 0.01], 'bulk LNAPL': [1.0, 0.5]}
    """
    marker = fractions.reindex(columns=markers).sum(axis=1, skipna=False)
    marker = marker[marker > 0]
    bulk_remaining = np.nan if marker.empty else marker.iloc[0] / marker
    constituents = fractions.drop(columns=markers, errors="ignore")
    constituents[BULK] = 1.0
    return constituents.mul(bulk_remaining, axis=0)


def point_rates(readings: pd.DataFrame, settings: Settings, context: Context) -> PointRates:
    """Each well's rate of loss in g/m2/d (CL:AIRE 2024, section A2.4).

        rate = fall per day of `remaining_fractions` x density x specific volume at the first sample

    The fall is a least-squares slope. The detail "constituents" has the rate of every compound at every well.
    """
    spelling = _spellings(readings)
    markers = [_as_in_table(name, spelling, context) for name in settings.marker]
    mapped = _as_in_table(settings.constituent, spelling, context) if settings.constituent else BULK
    one_spelling = readings["constituent"].map(lambda name: spelling.get(match_key(name)))
    readings = readings.assign(constituent=one_spelling)

    wells = []
    constituent_rates = []
    for well, samples in groups(readings, ["id"], context):
        specific_volume_m = _specific_volume_m(well, samples, settings)
        lnapl_g_m2 = specific_volume_m * context.lnapl.density_g_cm3 * CM3_PER_M3
        losses = _losses(samples, markers, lnapl_g_m2)
        wells.append(_with_rate(well, losses.get(mapped, _Loss()), specific_volume_m))
        for name, loss in losses.items():
            if np.isfinite(loss.rate_g_m2_d):
                constituent_rates.append((well["id"], name, loss.rate_g_m2_d, loss.standard_error_g_m2_d))

    if settings.constituent:
        context.add(catalogue.ONE_CONSTITUENT, constituent=mapped)
    step = (
        f"Each mass fraction is normalised to the marker ({listed(markers)}) and regressed on time. The rate of "
        f"{mapped} is its fall per day × density × specific volume (CL:AIRE 2024, section A2.4)."
    )
    rows = with_left_out(pd.DataFrame(wells), readings)
    headers = ["id", "constituent", "rate_g_m2_d", "standard_error_g_m2_d"]
    return PointRates(rows, [step], {"constituents": pd.DataFrame(constituent_rates, columns=headers)})


def _spellings(readings: pd.DataFrame) -> dict[str, str]:
    """One spelling for each compound that was analysed, by its `match_key`."""
    names = readings.loc[counts(readings), "constituent"].unique()
    return {match_key(name): name for name in names}


def _as_in_table(name: str, spelling: dict[str, str], context: Context) -> str:
    """A compound that the site file names, as the table spells it."""
    if match_key(name) not in spelling:
        raise InputError(f'{context.source}: no analysis is of "{name}". {suggestion(name, spelling.values())}')
    return spelling[match_key(name)]


def _specific_volume_m(well: dict[str, Any], samples: pd.DataFrame, settings: Settings) -> float:
    """The well's earliest in the table, or else the site file's."""
    in_table = column(samples.sort_values("date"), "specific_volume").dropna()
    if not in_table.empty:
        return float(in_table.iloc[0])
    if settings.specific_volume is None:
        raise InputError(f"{place_of(well)}: there is no specific_volume for {well['id']}. Add a column or a key.")
    return settings.specific_volume


def _losses(samples: pd.DataFrame, markers: list[str], lnapl_g_m2: float) -> dict[str, _Loss]:
    """The loss of each constituent, and of the bulk LNAPL, at one well. Analyses of one day are averaged."""
    day = samples["date"].dt.normalize()
    fractions = samples.pivot_table(values="value", index=day, columns="constituent")
    remaining = remaining_fractions(fractions, markers)
    return {name: _loss(series.dropna(), lnapl_g_m2) for name, series in remaining.items()}


def _loss(remaining: pd.Series, lnapl_g_m2: float) -> _Loss:
    """How fast a dated share of the LNAPL's first mass falls, by least squares."""
    from scipy.stats import linregress

    if len(remaining) < FEWEST_SAMPLES:
        return _Loss()
    days = (remaining.index - remaining.index[0]).days
    line = linregress(days, remaining.to_numpy())
    fall_per_day = -line.slope
    return _Loss(lnapl_g_m2 * fall_per_day, lnapl_g_m2 * line.stderr)


def _with_rate(well: dict[str, Any], loss: _Loss, specific_volume_m: float) -> dict[str, Any]:
    """The well's row with its rate, and with a reason or a flag if the rate is missing or uncertain."""
    row = well | {
        "specific_volume_m": specific_volume_m,
        "standard_error_g_m2_d": loss.standard_error_g_m2_d,
        "gross_g_m2_d": loss.rate_g_m2_d,
    }
    if np.isnan(loss.rate_g_m2_d):
        row["reason"] = Reason.FEW_SAMPLES.mark(count=FEWEST_SAMPLES)
    elif loss.rate_g_m2_d < CLEAR_TREND_ERRORS * loss.standard_error_g_m2_d:
        flag_row(row, Flag.WEAK_TREND)
    return row


METHOD = Method(
    title="LNAPL composition",
    columns=columns,
    point_rates=point_rates,
    settings=Settings,
    prepare=prepare,
)
