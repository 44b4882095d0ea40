"""The headline body by body, each with its own product."""

from collections.abc import Mapping
from dataclasses import dataclass

from nszd_gis.settings.bodies import Body
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate


@dataclass(frozen=True)
class BodyTotal:
    """One body's part of the headline. ``estimate`` has its ``credit`` applied, and ``area_m2`` is its whole area."""

    name: str
    area_m2: float
    credit: float
    lnapl: Lnapl
    estimate: Estimate

    @property
    def kg_per_yr(self) -> float:
        """What the body adds to the headline."""
        return self.estimate.kg_per_yr

    @property
    def litres_per_yr(self) -> float:
        """The same as a volume of the body's own product."""
        return self.lnapl.litres(self.kg_per_yr)


def body_totals(headline: Annual, bodies: Mapping[str, Body], lnapl: Lnapl) -> list[BodyTotal]:
    """A row for each body of the headline. Where outlines change, its area is that of its latest event."""
    rows = {}
    for total in sorted(headline.totals, key=lambda total: total.survey.event.day or 0):
        for name, shape in total.footprint.bodies.items():
            product = bodies[name].lnapl if name in bodies else lnapl
            credit = total.footprint.body_credit.get(name, 1.0)
            rows[name] = BodyTotal(name, shape.area, credit, product, headline.by_body.get(name, Estimate(0.0)))
    return list(rows.values())
