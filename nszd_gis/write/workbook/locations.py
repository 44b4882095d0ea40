"""The sheets Locations and Background: from gross rates to each location's loss."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.base.words import match_key
from nszd_gis.findings.working import background_origin, measured_losses_kg_per_yr
from nszd_gis.read.schema import Flag, Role
from nszd_gis.results import Results
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.workbook.bodies import Bodies, Factor
from nszd_gis.write.workbook.readings import add_readings, gross_rate, modern_rate
from nszd_gis.write.workbook.sheet import AMOUNT, RATE, SOURCE_AND_EVENT, Column, Formula, Sheet, Span
from nszd_gis.write.workbook.zones import Zones

BACKGROUND_COLUMNS = [*SOURCE_AND_EVENT, ("Cover", 14, ""), ("Background (g/m²/d)", 13, RATE), ("From", 70, "")]


@dataclass(frozen=True)
class EventSheets:
    """The sheets that every event adds rows to. Only an itemised site has ``bodies`` and ``zones``.

    By source and event, ``background_rows`` has each class's row of Background, and ``measuring_rows`` the rows of
    its background locations.
    """

    locations: Sheet
    background: Sheet
    readings: Sheet
    bodies: Bodies | None
    zones: Zones | None
    background_rows: dict[tuple[str, str], dict[str, int]] = field(default_factory=dict)
    measuring_rows: dict[tuple[str, str], dict[str, Span]] = field(default_factory=dict)


def columns(results: Results) -> list[Column]:
    """The columns of Locations. Rates are headed "net" only if those of every source are."""
    uncorrected = any(evidence.source.uncorrected for evidence in results.evidence)
    rate = "Rate used (g/m²/d)" if uncorrected else "Net rate (g/m²/d)"
    return [
        *SOURCE_AND_EVENT, ("Id", 14, ""), ("Role", 12, ""), ("Cover", 14, ""), ("Gross rate (g/m²/d)", 12, RATE),
        ("Background (g/m²/d)", 13, RATE), (rate, 12, RATE), ("Weight (m²)", 12, AMOUNT), ("kg/yr", 12, AMOUNT),
        ("Flags", 40, ""), ("Weight on measured ground (m²)", 13, AMOUNT), ("kg/yr on measured ground", 13, AMOUNT),
    ]  # fmt: skip


def _add_background_locations(sheet: Sheet, total: EventTotal, spans: dict[int, Span]) -> dict[str, Span]:
    """Write one event's background locations, and return the rows of each cover class."""
    places = total.locations[total.locations["role"] == Role.BACKGROUND]
    no_loss = ["", "", "", ""]
    by_cover = {}
    for cover, own in places.groupby("cover"):
        first = sheet.next
        for place in own.itertuples():
            labels = total.source, total.event, place.id, place.role, cover
            sheet.add(*labels, gross_rate(place, spans), *no_loss, str(place.flags))
        by_cover[cover] = first, sheet.rows
    return by_cover


def _add_backgrounds(sheet: Sheet, evidence: Evidence, total: EventTotal, by_cover: dict[str, Span]) -> dict[str, int]:
    """Write one event's background for each cover class, and return the row of each."""
    lender = evidence.source.background_source
    rows = {}
    for cover, background in total.survey.backgrounds.items():
        mean: float | Formula = background.mean_g_m2_d
        if background.measured_on and not lender:
            first, last = by_cover[background.measured_on]
            mean = Formula(f"AVERAGE(Locations!F{first}:F{last})", background.mean_g_m2_d)
        rows[cover] = sheet.add(total.source, total.event, cover, mean, background_origin(background, lender))
    return rows


def link_borrowed(sheets: EventSheets, evidence: Evidence) -> None:
    """Make each borrowed background follow the locations that measured it. They may be of a later event."""
    rule = evidence.source.rule
    if rule.kind != "cover" or rule.lent:
        return
    for total in evidence.totals:
        for cover, background in total.survey.backgrounds.items():
            lent = sheets.measuring_rows.get((total.source, background.from_event), {})
            other_class = rule.by_class.get(match_key(cover))
            measured_on = other_class if isinstance(other_class, str) else match_key(cover)
            for name, (first, last) in lent.items():
                if match_key(name) == measured_on:
                    mean = Formula(f"AVERAGE(Locations!F{first}:F{last})", background.mean_g_m2_d)
                    sheets.background.replace(sheets.background_rows[total.source, total.event][cover], "D", mean)


def _class_background(place: Any, row: int, mean_g_m2_d: float, factor: Factor | None) -> Formula:
    """A location's background from its class's, which is stated as the product of [lnapl]."""
    cell, own_g_m2_d = f"Background!D{row}", place.background_g_m2_d
    if factor:
        return Formula(f"{cell}*{factor.cell}/{factor.of_site:.12g}", own_g_m2_d)
    if mean_g_m2_d and not math.isclose(own_g_m2_d, mean_g_m2_d):
        return Formula(f"{cell}*{own_g_m2_d / mean_g_m2_d:.12g}", own_g_m2_d)
    return Formula(cell, own_g_m2_d)


def add_event(
    sheets: EventSheets, results: Results, evidence: Evidence, total: EventTotal, readings: pd.DataFrame
) -> Span:
    """Write one event's readings, backgrounds and locations, and return the rows of its site locations."""
    places = sheets.locations
    factors = sheets.bodies.factors(evidence, total) if sheets.bodies else {}
    spans = add_readings(sheets.readings, total.source, readings, factors)
    by_cover = _add_background_locations(places, total, spans)
    background_rows = _add_backgrounds(sheets.background, evidence, total, by_cover)
    sheets.background_rows[total.source, total.event] = background_rows
    sheets.measuring_rows[total.source, total.event] = by_cover
    zeroed = results.site.mapping.negative_rates == "zero"

    def rates(place: Any, row: int) -> tuple[Any, Any, Any]:
        """The cells of gross rate, background and net rate. A carried location has no readings to start from."""
        factor = factors.get(place.location)
        if place.flags.has(Flag.CARRIED):
            return "", "", factor.scaling(place.net_g_m2_d) if factor else place.net_g_m2_d
        background = place.background_g_m2_d
        if place.cover in background_rows:
            mean_g_m2_d = total.survey.backgrounds[place.cover].mean_g_m2_d
            background = _class_background(place, background_rows[place.cover], mean_g_m2_d, factor)
        elif evidence.source.rule.kind == "radiocarbon":
            background = modern_rate(place, spans)
        net = Formula(f"MAX(F{row}-G{row},0)" if zeroed else f"F{row}-G{row}", place.net_g_m2_d)
        return gross_rate(place, spans), background, net

    first = places.next
    weights = sheets.zones.add_weights(total) if sheets.zones else total.site["weight_m2"]
    for place, weight, measured_kg in zip(
        total.site.itertuples(), weights, measured_losses_kg_per_yr(total), strict=True
    ):
        row = places.next
        measured = Formula(f"H{row}*L{row}*{KG_YR_PER_G_D}", measured_kg)
        loss = Formula(f"H{row}*I{row}*{KG_YR_PER_G_D}", place.kg_per_yr)
        labels = total.source, total.event, place.id, place.role, place.cover
        places.add(*labels, *rates(place, row), weight, loss, str(place.flags), place.weight_measured_m2, measured)
    return first, places.rows
