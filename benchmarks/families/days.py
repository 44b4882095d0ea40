"""Real years of soil respiration, surveyed on four working days.

The years are from COSORE (Bond-Lamberty et al. 2020, CC BY 4.0). The sites that they are laid on are synthetic.
"""

from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd

import nszd_gis
from benchmarks.common import GEONET
from benchmarks.simulate import LNAPL, Case, Family, Trial, simulated

YEARS = GEONET.parent / "cosore" / "years.csv"
SURVEYS = 4
# A survey slips by up to this many days from its place in an even schedule.
SLIP_DAYS = 10
FRIDAY = 4


@cache
def working_days() -> list[pd.Series]:
    """For each year, by weekday, the rate in working hours as a multiple of the true annual mean."""
    years = []
    for _, rows in pd.read_csv(YEARS, parse_dates=["date"]).groupby("dataset"):
        daily = rows.set_index("date").asfreq("D")
        ratios = daily["working_hours"].dropna() / daily["whole_day"].interpolate().mean()
        years.append(ratios[ratios.index.day_of_week <= FRIDAY])
    return years


def quarterly_days(rng: np.random.Generator) -> pd.Series:
    """The ratios on four working days of one year, about a quarter apart."""
    year = working_days()[rng.integers(len(working_days()))]
    days = (year.index - year.index[0]).days.to_numpy()
    planned = (rng.uniform() + np.arange(SURVEYS)) * 365 / SURVEYS + rng.uniform(-SLIP_DAYS, SLIP_DAYS, SURVEYS)
    return year.iloc[np.unique(np.abs(days[:, None] - planned).argmin(axis=0))]


def four_days(log_sd: float, rng: np.random.Generator) -> Case:
    """Twenty even locations, read without error or background, whose rates all follow one real year."""
    field, survey = simulated(Family(20, log_sd), rng)
    trial = Trial(field.outline, field.xy, field.rates_g_m2_d)
    yearly = trial.measure(survey.loc[survey["role"] == "site", ["x", "y"]].to_numpy(), rng)
    yearly["id"] = [f"P{number}" for number in range(len(yearly))]
    events = [yearly.assign(value=yearly["value"] * ratio, date=date) for date, ratio in quarterly_days(rng).items()]
    data = {"method": "rate", "path": pd.concat(events, ignore_index=True), "unit": "g/m2/d"}
    outline = gpd.GeoDataFrame(geometry=[trial.outline])
    return Case(nszd_gis.Site(crs="local m", lnapl=LNAPL, footprint=outline, data=[data]), trial.true_kg_per_yr)


FAMILIES = {}
if YEARS.is_file():
    FAMILIES["Four days a year"] = partial(four_days, 0.5)
    FAMILIES["Four days a year, no spatial spread"] = partial(four_days, 0.0)
