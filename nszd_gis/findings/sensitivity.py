"""The headline under each other choice that a reviewer might have made.

Another background or treatment of negatives changes the net rates and keeps the weights. That is exact for Thiessen
polygons, contouring and the plain mean. For kriging it keeps the variogram.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.findings.checks import TITLES
from nszd_gis.read.schema import Role
from nszd_gis.surveys.sources import Survey
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.influence import on_headline

# Gives the background in g/m2/d at each site location of a survey, with NaN where the data do not allow one.
_Choice = Callable[[Survey], np.ndarray]


@dataclass(frozen=True)
class Variant:
    """The headline with one thing changed. ``group`` is the kind of thing, and ``label`` the change in words."""

    group: str
    label: str
    kg_per_yr: float


def variants_of(
    headline: Evidence, zeroed: bool = False, with_excluded_kg_per_yr: float | None = None
) -> list[Variant]:
    """Each variant of the headline, in the order of the report's table.

    ``zeroed`` says that the headline takes negative net rates as zero.
    """
    annual = headline.annual
    variants = []
    for name, estimate in annual.by_interpolator.items():
        if any(total.interpolator != name for total in annual.totals):
            variants.append(Variant("Interpolator", f"By {TITLES.get(name, name)}", estimate.kg_per_yr))

    # A method that subtracts its own background leaves no gross rate to take another from.
    if headline.source.rule.kind != "method":
        variants += _other_backgrounds(annual, zeroed)

    if zeroed:
        kept_kg_per_yr = float(annual.weights @ [total.kg_per_yr_negatives_kept for total in annual.totals])
        variants.append(Variant("Negative rates", "With negative rates kept", kept_kg_per_yr))
    else:
        variants.append(Variant("Negative rates", "With negative rates as zero", annual.kg_per_yr_negatives_zeroed))

    first = on_headline(annual, zeroed).iloc[0]
    if math.isfinite(first["change_without_kg_per_yr"]):
        without_kg_per_yr = float(annual.estimate.kg_per_yr + first["change_without_kg_per_yr"])
        variants.append(
            Variant("Locations", f"Without {first['id']}, the most influential location", without_kg_per_yr)
        )
    if with_excluded_kg_per_yr is not None:
        variants.append(Variant("Locations", "With the excluded rows", with_excluded_kg_per_yr))

    variants.append(Variant("Ground", "On measured ground only", annual.estimate.measured_kg_per_yr))
    return variants


def _other_backgrounds(annual: Annual, zeroed: bool) -> list[Variant]:
    """A choice is left out if some event does not allow it, or if it subtracts the same as one already shown."""
    choices: dict[str, _Choice] = {
        "With the mean background of each cover class": lambda survey: _by_cover(survey, np.mean),
        "With the background of all cover classes pooled": _pooled,
        "With the highest background location of each cover class": lambda survey: _by_cover(survey, np.max),
        "With the background from radiocarbon": _from_radiocarbon,
        "With no background subtracted": lambda survey: np.zeros(len(survey.site)),
    }
    sites = [total.survey.site for total in annual.totals]
    in_force = np.concatenate([site["background_g_m2_d"] for site in sites])
    gross = in_force + np.concatenate([site["net_g_m2_d"] for site in sites])
    shares_and_totals = zip(annual.weights, annual.totals, strict=True)
    weights_m2 = np.concatenate([share * total.site["weight_m2"] for share, total in shares_and_totals])

    shown = [in_force]
    variants = []
    for label, choice in choices.items():
        background = np.concatenate([choice(total.survey) for total in annual.totals])
        if np.isnan(background).any() or any(np.allclose(background, other) for other in shown):
            continue
        shown.append(background)
        net = gross - background
        if zeroed:
            net = np.maximum(net, 0)
        variants.append(Variant("Background", label, float(weights_m2 @ net) * KG_YR_PER_G_D))
    return variants


def _columns(survey: Survey) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which locations are on the site, and the cover class and gross rate of all."""
    locations = survey.locations
    return (
        locations["role"].to_numpy() == Role.SITE,
        locations["cover"].to_numpy(),
        locations["gross_g_m2_d"].to_numpy(),
    )


def _by_cover(survey: Survey, statistic: Callable[[np.ndarray], float]) -> np.ndarray:
    """The statistic of each class's background locations. A class with none keeps what it borrows or is given."""
    on_site, covers, gross = _columns(survey)
    by_class = {}
    for cover in set(covers[on_site]):
        in_force = survey.backgrounds.get(cover)
        lender = in_force.measured_on if in_force and in_force.measured_on else cover
        rates = gross[~on_site & (covers == lender)]
        if len(rates):
            by_class[cover] = statistic(rates)
        else:
            by_class[cover] = in_force.mean_g_m2_d if in_force else np.nan
    return np.array([by_class[cover] for cover in covers[on_site]])


def _pooled(survey: Survey) -> np.ndarray:
    on_site, _, gross = _columns(survey)
    mean = np.nan if on_site.all() else gross[~on_site].mean()
    return np.full(on_site.sum(), mean)


def _from_radiocarbon(survey: Survey) -> np.ndarray:
    site = survey.site
    return site["modern_g_m2_d"].to_numpy(dtype=float) if "modern_g_m2_d" in site else np.full(len(site), np.nan)
