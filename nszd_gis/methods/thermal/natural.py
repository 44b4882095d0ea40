"""The temperatures that the ground would have without LNAPL (Stockwell 2015, sections 3.2.3 and 4.2.2)."""

import math

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.base.units import SECONDS_PER_DAY, YEAR_DAYS
from nszd_gis.methods.thermal.settings import Settings

FULL_YEAR_DAYS = 300
DEPTH_TOLERANCE_M = 0.1


def _diffusivity_m2_d(settings: Settings) -> float:
    if settings.heat_capacity is None:
        raise InputError('a modelled background needs heat_capacity, like heat_capacity = "1600 kJ/m3/K". Add it.')
    return settings.conductivity / settings.heat_capacity * SECONDS_PER_DAY


def damping_depth_m(settings: Settings) -> float:
    """Equation 39."""
    return math.sqrt(_diffusivity_m2_d(settings) * YEAR_DAYS / math.pi)


def sine_wave(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Equation 38, with the given surface wave, or one fitted to the shallowest sensor."""
    days = (table.index - pd.Timestamp(table.index[0].year, 1, 1)).days.to_numpy() + 1
    turn = np.exp(2j * math.pi * days / YEAR_DAYS)
    depths = table.columns.to_numpy(dtype=float)
    if sine := settings.sine:
        mean, wave = sine.mean, -sine.amplitude * np.exp(-2j * math.pi * sine.coldest_day / YEAR_DAYS)
    else:
        known = table.iloc[:, 0].notna().to_numpy()
        if np.ptp(days[known]) < FULL_YEAR_DAYS:
            raise InputError(
                "under a year of temperatures cannot fix the sine wave. Give it, like "
                'sine = { mean = "11 C", amplitude = "13 C", coldest_day = 20 }.'
            )
        design = np.c_[np.ones(len(days)), turn.real, -turn.imag][known]
        mean, real, imaginary = np.linalg.lstsq(design, table.iloc[known, 0].to_numpy(), rcond=None)[0]
        wave, depths = complex(real, imaginary), depths - depths[0]
    damped = np.exp(-(1 + 1j) * depths / damping_depth_m(settings))
    return pd.DataFrame(mean + (wave * turn[:, None] * damped).real, index=table.index, columns=table.columns)


def conduction(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Uniform soil with no source, driven by the shallowest sensor, whose record is taken to repeat.

    Each frequency of the record is damped and delayed with depth, which solves the heat equation exactly.
    """
    driver = table.iloc[:, 0].interpolate(limit_direction="both").to_numpy()
    # Filled out to whole years, so that the yearly wave is one of the frequencies.
    length = math.ceil(max(len(driver) - 3, 1) / YEAR_DAYS) * 365
    driver_days = np.arange(len(driver))
    cycle = np.interp(np.arange(max(length, len(driver))), driver_days, driver, period=max(length, len(driver)))
    frequency = 2 * math.pi * np.fft.rfftfreq(len(cycle))
    below_m = table.columns.to_numpy(dtype=float) - table.columns[0]
    damped = np.exp(-np.sqrt(1j * frequency / _diffusivity_m2_d(settings))[:, None] * below_m)
    values = np.fft.irfft(np.fft.rfft(cycle)[:, None] * damped, len(cycle), axis=0)[: len(driver)]
    return pd.DataFrame(values, index=table.index, columns=table.columns)


def measured(table: pd.DataFrame, backgrounds: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean of the backgrounds on the stick's days and depths; NaN beyond their shallowest and deepest sensor."""
    depths, parts = table.columns.to_numpy(dtype=float), []
    for background in backgrounds:
        own, values = background.columns.to_numpy(dtype=float), background.reindex(table.index).to_numpy()
        shares = np.array([np.interp(depths, own, unit) for unit in np.eye(len(own))])
        part = np.where(np.isnan(values) @ (shares > 1e-9), np.nan, np.nan_to_num(values) @ shares)
        part[:, (depths < own[0] - DEPTH_TOLERANCE_M) | (depths > own[-1] + DEPTH_TOLERANCE_M)] = np.nan
        parts.append(pd.DataFrame(part, index=table.index, columns=table.columns))
    return pd.concat(parts).groupby(level=0).mean()
