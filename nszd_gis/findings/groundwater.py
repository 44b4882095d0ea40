"""Loss to groundwater: site-wide terms beside the vapour total (ITRC 2009, section 3.5; CL:AIRE 2024, A2.3)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nszd_gis.base import units
from nszd_gis.base.errors import InputError
from nszd_gis.base.words import listed, rounded
from nszd_gis.findings.depletion import Bounded
from nszd_gis.read.files import Folder
from nszd_gis.read.inventory import usable
from nszd_gis.read.readings import read_readings
from nszd_gis.read.schema import Reason, leave_out
from nszd_gis.read.tables.columns import DATE, Column
from nszd_gis.settings.lnapl import CARBON_G_MOL, Lnapl
from nszd_gis.settings.site import GroundwaterSection, TrendSection
from nszd_gis.totals.interval import z_score

# kg of hydrocarbon for each kg that is used up (negative) or produced: ITRC 2009, table 3-2.
CAPACITY = {"o2": -0.29, "no3": -0.19, "so4": -0.19, "fe": 0.041, "mn": 0.083, "ch4": 1.1}
# These three estimate the same loss, so only one of them is added.
BUDGETS = {"mass budget": ("dissolution", "biodegradation"), "carbon budget": ("carbon budget",), "trend": ("trend",)}


@dataclass(frozen=True)
class Groundwater:
    """``terms`` are kg/yr with their bounds; ``added`` names those that make up the total."""

    terms: dict[str, Bounded]
    added: list[str]
    steps: list[str]

    @property
    def kg(self) -> Bounded:
        return self.plus((0, 0, 0))

    def plus(self, vapour: Bounded) -> Bounded:
        """Bounds add as they stand, since a stated range is not a confidence interval."""
        middle, low, high = np.sum([vapour, *(self.terms[name] for name in self.added)], axis=0).tolist()
        return middle, low, high


def _flow_m3_yr(section: GroundwaterSection) -> float:
    flux = section.darcy_flux or (section.hydraulic_conductivity or 0) * (section.gradient or 0)
    if not (flux and section.width):
        raise InputError("a budget needs width, and either darcy_flux or hydraulic_conductivity and gradient.")
    return flux * section.width * section.thickness


def _trend(section: TrendSection, thickness_m: float, area_m2: float, folder: Folder, confidence: float) -> Bounded:
    """k x C x porosity x thickness, summed over constituents and averaged over wells, with C at the last sample."""
    from scipy.stats import linregress

    columns = [
        replace(DATE, required=True),
        Column("constituent", "analyte,compound,parameter", "text"),
        Column("value", "concentration,result,tph", unit="kg/m3", required=True, main=True, between=(0, 100)),
    ]
    rows = read_readings(section, None, columns, folder, "groundwater.trend", None, None)
    leave_out(rows, rows["value"] <= 0, Reason.ZERO_CONCENTRATION)
    rows = usable(rows, "groundwater.trend", folder.record)
    falls, errors, wells, short = [], [], set(), []
    for (well, *_), samples in rows.groupby([name for name in ("id", "constituent") if name in rows]):
        if samples["date"].dt.normalize().nunique() < 3:
            short.append(well)
            continue
        years = (samples["date"] - samples["date"].max()).dt.days / units.DAYS_PER_YEAR
        line = linregress(years, np.log(samples["value"]))
        falls.append(-line.slope * math.exp(line.intercept))
        errors.append(line.stderr * math.exp(line.intercept))
        wells.add(well)
    if not wells:
        raise InputError("trend: no well has three or more sampling dates. Add samples, or remove trend.")
    if short:
        folder.record.warn("trend-short", f"groundwater: series with under three dates are not used ({listed(short)}).")
    scale = section.porosity * thickness_m * (section.area or area_m2) / len(wells)
    total, reach = scale * sum(falls), scale * math.hypot(*errors) * z_score(confidence)
    return total, total - reach, total + reach


def groundwater_terms(
    section: GroundwaterSection, lnapl: Lnapl, area_m2: float, folder: Folder, confidence: float
) -> Groundwater:
    up, down = section.upgradient, section.downgradient
    if set(up) != set(down):
        raise InputError(f"{listed(sorted(set(up) ^ set(down)))} must be given both upgradient and downgradient.")
    change = {name: down[name] - up[name] for name in up}
    capacity = [sum(CAPACITY[name] * rise for name, rise in change.items() if name in CAPACITY)]
    concentrations = {
        "dissolution": section.dissolved,
        "biodegradation": section.assimilative_capacity or capacity * bool(set(change) & set(CAPACITY)),
        "carbon budget": [change["carbon"] * lnapl.g_per_mol_carbon / CARBON_G_MOL] if "carbon" in change else [],
    }
    terms, steps = {}, []
    for name, mg_l in concentrations.items():
        if mg_l:
            kg = [_flow_m3_yr(section) * value / 1000 for value in mg_l]
            terms[name] = (sum(kg) / len(kg), min(kg), max(kg))
            source = "CL:AIRE 2024, section A2.3" if "carbon" in name else "ITRC 2009, equations 3-1 and 3-2"
            steps.append(
                f"{name.capitalize()} = {rounded(_flow_m3_yr(section))} m³/yr of groundwater × "
                f"{' to '.join(map(rounded, mg_l))} mg/L of hydrocarbon ({source})."
            )
    if section.trend:
        terms["trend"] = _trend(section.trend, section.thickness, area_m2, folder, confidence)
        steps.append(
            "Trend = first-order rate constant × concentration × porosity × thickness × area (CL:AIRE 2024, A2.3)."
        )
    possible = {budget: [name for name in names if name in terms] for budget, names in BUDGETS.items()}
    added = possible[section.add] if section.add else next(filter(None, possible.values()), [])
    if not added:
        raise InputError("there is nothing to add. Give dissolved, upgradient and downgradient, or trend.")
    return Groundwater(terms, added, steps)
