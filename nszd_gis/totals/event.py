"""The total of one source in one event, by every interpolator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.read.schema import Flag, Role, add_flag
from nszd_gis.settings.site import MappingSection
from nszd_gis.spatial import INTERPOLATORS, thiessen
from nszd_gis.spatial.kriging.solver import LeaveOneOut
from nszd_gis.spatial.kriging.variogram import Fit, fit_variogram
from nszd_gis.spatial.layout import Layout, NotApplicable
from nszd_gis.spatial.surface import Sample, Surface
from nszd_gis.surveys.background import Background
from nszd_gis.surveys.sources import Survey
from nszd_gis.totals import interval
from nszd_gis.totals.estimate import Estimate

# The `auto` rule, tuned on the calibration benchmark.
KRIGING_LOCATIONS = 30
TARGETED_CORRELATION = -0.25
TARGETED_EXCESS = 0.05
UNEVEN, VERY_UNEVEN = 0.5, 0.7


@dataclass(frozen=True)
class EventTotal:
    """``locations`` are the survey's with `weight_m2` and `kg_per_yr`; ``sample`` holds the site's."""

    survey: Survey
    locations: pd.DataFrame
    sample: Sample
    fit: Fit
    interpolator: str
    why: str
    surfaces: dict[str, Surface]
    not_applicable: dict[str, str]
    by_interpolator: dict[str, Estimate]
    by_body: dict[str, Estimate]
    by_cover: dict[str, Estimate]
    kg_per_yr_negatives_zeroed: float
    kg_per_yr_negatives_kept: float

    @property
    def source(self) -> str:
        return self.survey.source

    @property
    def event(self) -> str:
        return self.survey.event.name

    @property
    def xy(self) -> np.ndarray:
        return self.sample.layout.xy

    @property
    def rates_g_m2_d(self) -> np.ndarray:
        return self.sample.rates_g_m2_d

    @property
    def cells(self) -> np.ndarray:
        return thiessen.cells_of(self.sample.layout)

    @property
    def estimate(self) -> Estimate:
        return self.by_interpolator[self.interpolator]

    @property
    def surface(self) -> Surface:
        return self.surfaces[self.interpolator]

    @property
    def site(self) -> pd.DataFrame:
        return self.locations[self.locations["role"] == Role.SITE]

    @property
    def leave_one_out(self) -> LeaveOneOut | None:
        kriged = self.surfaces.get("kriging")
        return kriged.leave_one_out() if kriged and kriged.leave_one_out else None


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values).rank().to_numpy()


def targets_hot_spots(layout: Layout, rates: np.ndarray) -> bool:
    """Whether locations crowd where the rates are high: uneven cells, and a plain mean above the mean by area."""
    inside = layout.footprint.distance_m(layout.xy) == 0
    areas, rates = thiessen.weights_of(layout).sum(axis=0)[inside], rates[inside]
    if len(areas) < 8 or areas.std() < UNEVEN * areas.mean() or np.ptp(rates) == 0:
        return False
    excess = (rates.mean() - np.average(rates, weights=areas)) / np.abs(rates).mean()
    if areas.std() > VERY_UNEVEN * areas.mean() and excess > 2 * TARGETED_EXCESS:
        return True
    return bool(excess > TARGETED_EXCESS and np.corrcoef(_ranks(areas), _ranks(rates))[0, 1] < TARGETED_CORRELATION)


def choose_interpolator(layout: Layout, rates: np.ndarray, not_applicable: dict[str, str]) -> tuple[str, str]:
    """The `auto` rule, and its reason."""
    if len(rates) < KRIGING_LOCATIONS:
        return "thiessen", f"fewer than {KRIGING_LOCATIONS} locations are too few to fit a variogram"
    if "kriging" in not_applicable:
        return "thiessen", f"kriging does not apply: {not_applicable['kriging']}"
    if targets_hot_spots(layout, rates):
        return "thiessen", "locations crowd on the hot spots, which makes kriging and the plain mean read high"
    return "kriging", f"there are {KRIGING_LOCATIONS} or more locations, and they do not crowd on hot spots"


def zone_groups(footprint: Footprint, by: str) -> dict[str, np.ndarray]:
    """For each body or each cover class, which of the credited zones are its own."""
    names = dict.fromkeys(getattr(zone, by) for zone in footprint.all_zones)
    return {name: np.array([getattr(zone, by) == name for zone in footprint.zones]) for name in names}


def backgrounds_of(survey: Survey) -> list[Background | None]:
    return [survey.backgrounds.get(cover) for cover in survey.site["cover"]]


def total_event(
    survey: Survey, layout: Layout, mapping: MappingSection, parameters: interval.ParameterErrors, confidence: float
) -> EventTotal:
    measured = survey.site["net_g_m2_d"].to_numpy()
    rates = np.maximum(measured, 0) if mapping.negative_rates == "zero" else measured
    fit = fit_variogram(layout, measured, mapping.variogram)
    sample = Sample(layout, rates, fit.best, mapping.solver)
    surfaces, not_applicable = {}, {}
    for name, interpolate in INTERPOLATORS.items():
        try:
            surfaces[name] = interpolate(sample)
        except NotApplicable as reason:
            not_applicable[name] = str(reason)
    chosen, why = mapping.interpolator, "the site file asks for it"
    if chosen == "auto":
        chosen, why = choose_interpolator(layout, measured, not_applicable)
    if chosen in not_applicable:
        raise InputError(
            f'{survey.source}, event {survey.event.name}: interpolator = "{chosen}" cannot be used, because '
            f'{not_applicable[chosen]}. Use "thiessen" or "auto".'
        )

    everywhere = np.ones(len(layout.footprint.zones), dtype=bool)
    wanted = {("interpolator", name): (surface, everywhere) for name, surface in surfaces.items()}
    for by in ("body", "cover"):
        wanted |= {(by, name): (surfaces[chosen], zones) for name, zones in zone_groups(layout.footprint, by).items()}
    credited = {key: part for key, part in wanted.items() if part[1].any()}
    found = interval.estimates(
        layout, fit, list(credited.values()), rates, backgrounds_of(survey), parameters, confidence
    )
    estimates = dict.fromkeys(wanted, Estimate(0.0)) | dict(zip(credited, found, strict=True))

    def split(by: str) -> dict[str, Estimate]:
        return {name: estimate for (kind, name), estimate in estimates.items() if kind == by}

    weights_m2 = surfaces[chosen].weights_m2.sum(axis=0)
    return EventTotal(
        survey=survey,
        locations=_weighted(survey, weights_m2, rates),
        sample=sample,
        fit=fit,
        interpolator=chosen,
        why=why,
        surfaces=surfaces,
        not_applicable=not_applicable,
        by_interpolator=split("interpolator"),
        by_body=split("body"),
        by_cover=split("cover"),
        kg_per_yr_negatives_zeroed=float(weights_m2 @ np.maximum(measured, 0)) * KG_YR_PER_G_D,
        kg_per_yr_negatives_kept=float(weights_m2 @ measured) * KG_YR_PER_G_D,
    )


def _weighted(survey: Survey, weights_m2: np.ndarray, rates: np.ndarray) -> pd.DataFrame:
    site = (survey.locations["role"] == Role.SITE).to_numpy()
    measured = survey.locations["net_g_m2_d"].to_numpy()
    net, weight, kg = measured.copy(), np.zeros(len(site)), np.zeros(len(site))
    net[site], weight[site], kg[site] = rates, weights_m2, weights_m2 * rates * KG_YR_PER_G_D
    locations = survey.locations.assign(net_g_m2_d=net, weight_m2=weight, kg_per_yr=kg)
    negative = site & (measured < 0)
    add_flag(locations, negative & (net == 0), Flag.ZEROED)
    add_flag(locations, negative & (net != 0), Flag.BELOW_BACKGROUND)
    add_flag(locations, site & (locations["distance_m"] > 0), Flag.OUTSIDE_FOOTPRINT)
    return locations
