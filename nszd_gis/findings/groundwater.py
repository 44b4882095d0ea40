"""Loss to groundwater: site-wide terms beside the vapour total (ITRC 2009, section 3.5; CL:AIRE 2024, A2.3)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.catalogue import findings as catalogue
from nszd_gis.base.errors import InputError
from nszd_gis.base.record import Record
from nszd_gis.base.words import listed, rounded
from nszd_gis.findings.depletion import Bounded
from nszd_gis.read.concentrations import read_concentrations
from nszd_gis.read.files import Folder
from nszd_gis.settings.lnapl import CARBON_G_MOL, Lnapl
from nszd_gis.settings.site import GroundwaterSection
from nszd_gis.totals.interval import z_score

# kg of hydrocarbon for each kg that is used up (negative) or produced: ITRC 2009, table 3-2.
CAPACITY = {"o2": -0.29, "no3": -0.19, "so4": -0.19, "fe": 0.041, "mn": 0.083, "ch4": 1.1}
# Each budget, with its terms. These three estimate the same loss, so only one of them is added.
BUDGETS = {"mass budget": ("dissolution", "biodegradation"), "carbon budget": ("carbon budget",), "trend": ("trend",)}
# A line through fewer dates has no standard error.
FEWEST_DATES = 3
_G_PER_KG = 1000
_CITATIONS = {
    "dissolution": "ITRC 2009, equations 3-1 and 3-2",
    "biodegradation": "ITRC 2009, equations 3-1 and 3-2",
    "carbon budget": "CL:AIRE 2024, section A2.3",
}
_TREND_STEP = "Trend = first-order rate constant × concentration × porosity × thickness × area (CL:AIRE 2024, A2.3)."


@dataclass(frozen=True)
class Groundwater:
    """The loss to groundwater.

    ``terms`` are kg/yr with their bounds; ``added`` names those that make up the total; ``steps`` words the arithmetic.
    """

    terms: dict[str, Bounded]
    added: list[str]
    steps: list[str]

    @property
    def kg(self) -> Bounded:
        """The sum of the added terms, in kg/yr."""
        return self.plus((0, 0, 0))

    def plus(self, vapour: Bounded) -> Bounded:
        """The added terms and a vapour total, in kg/yr.

        Bounds add as they stand, since a stated range is not a confidence interval.
        """
        added_terms = [self.terms[name] for name in self.added]
        middle, low, high = np.sum([vapour, *added_terms], axis=0).tolist()
        return middle, low, high


def _flow_m3_yr(section: GroundwaterSection) -> float:
    """The flow through the source zone: Darcy flux x width x thickness, where the flux is given or is K x gradient."""
    flux_m_yr = section.darcy_flux
    if flux_m_yr is None and section.hydraulic_conductivity and section.gradient:
        flux_m_yr = section.hydraulic_conductivity * section.gradient
    if not flux_m_yr or not section.width:
        raise InputError("a budget needs width, and either darcy_flux or hydraulic_conductivity and gradient.")
    return flux_m_yr * section.width * section.thickness


def carried_kg_per_yr(flow_m3_yr: float, concentrations_mg_l: list[float]) -> Bounded:
    """Flow x concentration (ITRC 2009, equations 3-1 and 3-2): the middle and the ends of a range. 1 mg/L is 1 g/m3.

    >>> carried_kg_per_yr(2000, [5, 15])
    (20.0, 10.0, 30.0)
    """
    kg_per_yr = [flow_m3_yr * mg_l / _G_PER_KG for mg_l in concentrations_mg_l]
    return sum(kg_per_yr) / len(kg_per_yr), min(kg_per_yr), max(kg_per_yr)


def _hydrocarbon_mg_l(section: GroundwaterSection, lnapl: Lnapl) -> dict[str, list[float]]:
    """For each term that the site file allows, the hydrocarbon that the water takes away: one value or a range."""
    upgradient, downgradient = section.upgradient, section.downgradient
    on_one_side = set(upgradient) ^ set(downgradient)
    if on_one_side:
        raise InputError(f"{listed(sorted(on_one_side))} must be given both upgradient and downgradient.")
    rise_mg_l = {name: downgradient[name] - upgradient[name] for name in upgradient}
    degraded_mg_l = [CAPACITY[name] * rise for name, rise in rise_mg_l.items() if name in CAPACITY]

    concentrations = {}
    if section.dissolved:
        concentrations["dissolution"] = section.dissolved
    if section.assimilative_capacity:
        concentrations["biodegradation"] = section.assimilative_capacity
    elif degraded_mg_l:
        concentrations["biodegradation"] = [sum(degraded_mg_l)]
    if "carbon" in rise_mg_l:
        concentrations["carbon budget"] = [rise_mg_l["carbon"] * lnapl.g_per_mol_carbon / CARBON_G_MOL]
    return concentrations


def _decline_kg_m3_yr(series: pd.DataFrame) -> tuple[float, float]:
    """k x C and its standard error, from the line ln(concentration) = ln(C) - k t, with t = 0 at the last sample."""
    from scipy.stats import linregress

    years = (series["date"] - series["date"].max()).dt.days / units.DAYS_PER_YEAR
    line = linregress(years, np.log(series["value"]))
    rate_constant_per_yr = -line.slope
    latest_kg_m3 = math.exp(line.intercept)
    return rate_constant_per_yr * latest_kg_m3, line.stderr * latest_kg_m3


def trend_kg_per_yr(samples: pd.DataFrame, water_m3: float, confidence: float, record: Record) -> Bounded:
    """k x C x the volume of pore water, summed over constituents and averaged over wells (CL:AIRE 2024, A2.3).

    k is the first-order rate constant of one constituent in one well, and C its fitted concentration at the last
    sample. The bounds take the errors of the slopes as independent. ``samples`` are those of `read_concentrations`.
    """
    series_columns = ["id", "constituent"] if "constituent" in samples else ["id"]
    declines, errors = [], []
    wells, too_short = set(), []
    for _, series in samples.groupby(series_columns):
        well = series["id"].iloc[0]
        if series["date"].dt.normalize().nunique() < FEWEST_DATES:
            too_short.append(well)
            continue
        decline, error = _decline_kg_m3_yr(series)
        declines.append(decline)
        errors.append(error)
        wells.add(well)
    if not wells:
        raise InputError("trend: no well has three or more sampling dates. Add samples, or remove trend.")
    if too_short:
        record.add(catalogue.TREND_SHORT, "groundwater", ids=too_short)

    water_per_well_m3 = water_m3 / len(wells)
    total = water_per_well_m3 * sum(declines)
    reach = water_per_well_m3 * math.hypot(*errors) * z_score(confidence)
    return total, total - reach, total + reach


def _added_terms(terms: dict[str, Bounded], chosen: str | None) -> list[str]:
    """The terms of the chosen budget, or else of the first budget that has any."""
    budgets = [chosen] if chosen else list(BUDGETS)
    for budget in budgets:
        added = [name for name in BUDGETS[budget] if name in terms]
        if added:
            return added
    raise InputError("there is nothing to add. Give dissolved, upgradient and downgradient, or trend.")


def groundwater_terms(
    section: GroundwaterSection, lnapl: Lnapl, area_m2: float, folder: Folder, confidence: float
) -> Groundwater:
    """Every term that [groundwater] has the data for. The trend covers ``area_m2`` unless it has an area of its own."""
    terms = {}
    steps = []
    for name, mg_l in _hydrocarbon_mg_l(section, lnapl).items():
        flow_m3_yr = _flow_m3_yr(section)
        terms[name] = carried_kg_per_yr(flow_m3_yr, mg_l)
        steps.append(
            f"{name.capitalize()} = {rounded(flow_m3_yr)} m³/yr of groundwater × "
            f"{' to '.join(map(rounded, mg_l))} mg/L of hydrocarbon ({_CITATIONS[name]})."
        )
    if section.trend:
        samples = read_concentrations(section.trend, folder)
        water_m3 = section.trend.porosity * section.thickness * (section.trend.area or area_m2)
        terms["trend"] = trend_kg_per_yr(samples, water_m3, confidence, folder.record)
        steps.append(_TREND_STEP)
    return Groundwater(terms, _added_terms(terms, section.add), steps)
