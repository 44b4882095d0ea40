"""Synthetic sites whose network of collars shrinks, grows or rotates during a year of four events.

The truth is the mean of the four days' true totals. A collar's reading has its own noise in each event, and the
pattern of rates drifts between events, by more at the fringe or in the core as chance has it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.simulate import Case, Family, simulated

DATES = ("2025-01-15", "2025-04-16", "2025-07-16", "2025-10-15")
SEASON_FACTORS = (0.7, 1.0, 1.4, 1.0)
COLLARS = 24
KEPT = 9
# The standard deviations of the logarithm of one reading, and of the power that each event's pattern is raised to.
READING_LOG_SD = 0.25
CONTRAST_SD = 0.15


def _visited(design: str, event: int, hottest: np.ndarray) -> np.ndarray:
    """The numbers of the collars that an event reads. ``hottest`` has them all, by their first reading."""
    if design == "rotating":
        always, others = hottest[:4], hottest[4:]
        return np.concatenate([always, others[event % 2 :: 2]])
    whole_event = 0 if design == "shrinking" else len(DATES) - 1
    return hottest if event == whole_event else hottest[:KEPT]


def changing(design: str, rng: np.random.Generator) -> Case:
    """A site whose collars are chosen by their first readings, so that they regress to the mean."""
    trial, first = simulated(Family(COLLARS, log_sd=0.8), rng)
    collars = first.loc[first["role"] == "site", ["x", "y"]].to_numpy()
    outside = first[first["role"] == "background"]
    mean_g_m2_d = trial.rates_g_m2_d.mean()

    events, true_kg_per_yr = [], []
    for event, (date, season) in enumerate(zip(DATES, SEASON_FACTORS, strict=True)):
        pattern = (trial.rates_g_m2_d / mean_g_m2_d) ** rng.normal(1, CONTRAST_SD)
        today = replace(trial, rates_g_m2_d=season * mean_g_m2_d * pattern)
        true_kg_per_yr.append(today.true_kg_per_yr)
        rows = today.measure(collars, rng)
        rows["value"] *= rng.lognormal(-(READING_LOG_SD**2) / 2, READING_LOG_SD, len(rows))
        if event == 0:
            hottest = np.argsort(-rows["value"].to_numpy())
        background = today.measure(outside[["x", "y"]].to_numpy(), rng, outside["cover"].tolist())
        events.append(pd.concat([rows.iloc[_visited(design, event, hottest)], background]).assign(date=date))
    site = trial.site(pd.concat(events, ignore_index=True))
    # The four days are the whole truth here, so a part for other days would only hide a miss.
    exact_days = site.uncertainty.model_copy(update={"day_to_day": 0.0})
    return Case(site.model_copy(update={"uncertainty": exact_days}), float(np.mean(true_kg_per_yr)))


FAMILIES: dict[str, Callable[[np.random.Generator], Case]] = {
    "Shrinking network": partial(changing, "shrinking"),
    "Growing network": partial(changing, "growing"),
    "Rotating network": partial(changing, "rotating"),
}
