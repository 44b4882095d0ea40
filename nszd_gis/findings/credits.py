"""Naming what is assumed of bodies and cover classes, with its amount."""

from nszd_gis.base.catalogue import bodies as catalogue
from nszd_gis.base.record import Measure, Record
from nszd_gis.surveys.setting import Setting
from nszd_gis.totals.annual import Annual


def check_credits(headline: Annual, setting: Setting, record: Record) -> None:
    """Say which product each body has, and how much of the headline rests on a credit that the user chose."""
    footprint = setting.footprint
    if any(body.lnapl != setting.lnapl for body in setting.bodies.values()):
        products = [
            f'"{name}" is {body.lnapl.hydrocarbon} at {body.lnapl.density_g_cm3:g} g/cm³'
            for name, body in setting.bodies.items()
        ]
        record.add(catalogue.PRODUCTS, products="; ".join(products))
    for name, credit in footprint.body_credit.items():
        if credit == 0:
            record.add(catalogue.BODY_LEFT_OUT, name=name, area=Measure(footprint.bodies[name].area, "m2"))
        elif credit < 1 and name in headline.by_body:
            kg_per_yr = headline.by_body[name].kg_per_yr
            amount = Measure(kg_per_yr, "kg/yr")
            record.add(catalogue.BODY_PART_CREDIT, kg_per_yr=kg_per_yr, name=name, credit=credit, amount=amount)
    for name, credit in footprint.cover_credit.items():
        if credit > 0 and name in headline.by_cover:
            kg_per_yr = headline.by_cover[name].kg_per_yr
            amount = Measure(kg_per_yr, "kg/yr")
            record.add(catalogue.COVER_CREDIT, kg_per_yr=kg_per_yr, name=name, credit=credit, amount=amount)
