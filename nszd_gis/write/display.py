"""Numbers as people read them: rounded, in US or metric units, and put into the sentences that outputs share."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property

from nszd_gis.base import units
from nszd_gis.base.words import counted, rounded
from nszd_gis.findings.checks import PUBLISHED_GAL_AC_YR
from nszd_gis.results import Results
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate

INTERPOLATOR_LABELS = {"kriging": "Kriging", "thiessen": "Thiessen", "contour": "Contouring", "mean": "Plain mean"}
PART_LABELS = {
    "between_locations": "Ground between the locations",
    "variogram": "Variogram poorly known",
    "background": "Background means",
    "parameters": "Site-wide parameters",
}


def typeset(unit: str) -> str:
    """
    >>> typeset("umol/m2/s")
    'µmol/m²/s'
    """
    return re.sub(r"(?<=[mt])\^?([23])", lambda power: "²³"[int(power[1]) - 2], unit).replace("umol", "µmol")


@dataclass(frozen=True)
class Display:
    results: Results

    @property
    def us(self) -> bool:
        chosen = self.results.site.display.units
        return chosen == "us" if chosen else self.results.crs.in_feet

    @property
    def rate_unit(self) -> str:
        return typeset(self.results.site.display.rate_unit)

    @cached_property
    def rate_scale(self) -> float:
        """What a rate in g/m2/d is multiplied by to be in ``rate_unit``."""
        return 1 / self.results.lnapl.rate_factor(self.results.site.display.rate_unit)

    @property
    def length_unit(self) -> str:
        return "ft" if self.us else "m"

    @property
    def length_scale(self) -> float:
        return 1 / units.METRES_PER_FOOT if self.us else 1.0

    @property
    def confidence(self) -> str:
        return f"{100 * self.results.site.confidence:g}%"

    @property
    def volume_rate_unit(self) -> str:
        return "gal/ac/yr" if self.us else "L/ha/yr"

    def rate(self, rate_g_m2_d: float) -> str:
        return rounded(rate_g_m2_d * self.rate_scale)

    def volume_rate(self, rate_g_m2_d: float) -> float:
        return rate_g_m2_d / self.results.lnapl.rate_factor(self.volume_rate_unit)

    @property
    def published_range(self) -> list[float]:
        """The lowest and the highest published site average, in ``volume_rate_unit``."""
        return [self.volume_rate(value * self.results.lnapl.rate_factor("gal/ac/yr")) for value in PUBLISHED_GAL_AC_YR]

    def length(self, length_m: float) -> str:
        return f"{rounded(length_m * self.length_scale, 2)} {self.length_unit}"

    def area(self, area_m2: float) -> str:
        return f"{rounded(area_m2 * self.length_scale**2)} {self.length_unit}²"

    def site_area(self, area_m2: float) -> str:
        large = f"{rounded(area_m2 / units.M2_PER_ACRE)} acres" if self.us else f"{rounded(area_m2 / 1e4)} ha"
        return f"{large} ({rounded(area_m2)} m²)"

    def total(self, estimate: Estimate) -> str:
        return f"{rounded(estimate.kg_per_yr)} kg/yr ({rounded(self.gallons(estimate.kg_per_yr))} gal/yr)"

    def gallons(self, kg: float) -> float:
        return self.results.lnapl.gallons(kg)

    def interval(self, estimate: Estimate) -> str:
        _, low, high = estimate.gallons(self.results.lnapl)
        return f"{self.confidence} interval {span(estimate.low, estimate.high)} kg/yr ({span(low, high)} gal/yr)"

    def other_units(self, kg_per_yr: float) -> str:
        """The total per day or in litres, and as a mean rate over the footprint."""
        mean = self.results.mean_g_m2_d(kg_per_yr)
        pounds = kg_per_yr / units.KG_PER_POUND / units.DAYS_PER_YEAR
        total = f"{rounded(pounds)} lb/d" if self.us else f"{rounded(self.results.lnapl.litres(kg_per_yr))} L/yr"
        return (
            f"{total}, or on average {rounded(mean)} g/m²/d ({rounded(self.volume_rate(mean))} {self.volume_rate_unit})"
        )

    @property
    def class_labels(self) -> list[str]:
        """One for each class of the shared colour scale, in ``rate_unit``."""
        return class_labels([value * self.rate_scale for value in self.results.breaks_g_m2_d])


def span(low: float, high: float) -> str:
    """Bounds get two figures, or three where two could hide the width between them."""
    digits = 2 if high - low > 0.25 * max(abs(low), abs(high)) else 3
    return f"{rounded(low, digits)} to {rounded(high, digits)}"


def break_label(value: float) -> str:
    """A class break, without the stray digits that a change of unit leaves."""
    return f"{float(f'{value:.6g}'):,.10g}"


def class_labels(breaks: list[float]) -> list[str]:
    """
    >>> class_labels([0, 1500])
    ['below 0', '0 to 1,500', '1,500 and above']
    """
    edges = [break_label(value) for value in breaks]
    return [
        f"below {edges[0]}",
        *(f"{a} to {b}" for a, b in itertools.pairwise(edges)),
        f"{edges[-1]} and above",
    ]


def basis(annual: Annual) -> str:
    """What a yearly figure rests on, as a phrase."""
    first, last = annual.totals[0].event, annual.totals[-1].event
    events = f"{counted(len(annual.totals), 'event')} ({first if first == last else f'{first} to {last}'})"
    if annual.basis == "range":
        low, high = annual.event_range
        return f"a range: {events} gave {rounded(low)} to {rounded(high)} kg/yr, and the interval encloses them"
    if annual.basis == "annual":
        return f"an annual rate from {events}, weighted by time"
    return f"a snapshot from {events}, expressed per year"
