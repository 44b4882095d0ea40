"""The working behind a total, as tables that a reviewer can add up again."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import shapely

from nszd_gis.base.footprint import areal
from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.read.schema import counts
from nszd_gis.spatial.drawing.bands import Band
from nszd_gis.totals.event import EventTotal

# A remainder below this share of the gross rate is rounding error, and is left blank.
_ROUNDING = 1e-9


def cell_table(events: Iterable[tuple[EventTotal, np.ndarray]]) -> pd.DataFrame:
    """From each event and its Thiessen cells, one row for each cell that has area: loss = area x net rate x 0.365."""
    tables = []
    for total, shapes in events:
        polygons = [areal(shape) for shape in shapes]
        table = total.site[["event", "id", "net_g_m2_d"]].assign(area_m2=shapely.area(polygons), geometry=polygons)
        table.insert(0, "source", total.source)
        tables.append(table[table["area_m2"] > 0])
    cells = pd.concat(tables, ignore_index=True)
    return cells.assign(kg_per_yr=cells["area_m2"] * cells["net_g_m2_d"] * KG_YR_PER_G_D)


def band_table(events: Iterable[tuple[EventTotal, list[Band]]], breaks_g_m2_d: Sequence[float]) -> pd.DataFrame:
    """From each event and its contour bands, one row for each band: loss = area x mean rate x 0.365."""
    # The lowest band has no lower edge, and the highest no upper one.
    edges = [np.nan, *breaks_g_m2_d, np.nan]
    rows = []
    for total, bands in events:
        for band in bands:
            lower, upper = edges[band.number], edges[band.number + 1]
            rows.append((total.source, total.event, lower, upper, band.area_m2, band.mean_g_m2_d, band.geometry))
    numbers = ["from_g_m2_d", "to_g_m2_d", "area_m2", "mean_g_m2_d"]
    table = pd.DataFrame(rows, columns=["source", "event", *numbers, "geometry"])
    table = table.astype(dict.fromkeys(numbers, float))
    return table.assign(kg_per_yr=table["area_m2"] * table["mean_g_m2_d"] * KG_YR_PER_G_D)


def extrapolated_table(totals: Iterable[EventTotal]) -> pd.DataFrame:
    """Each event's extrapolated ground, with one row for each reason that it has."""
    rows = []
    for total in totals:
        by_reason = {
            "no location in this polygon or cover class": total.ground.unheld,
            "beyond reach of the locations": total.ground.far,
        }
        for reason, ground in by_reason.items():
            if not ground.is_empty:
                rows.append((total.source, total.event, reason, ground.area, ground))
    table = pd.DataFrame(rows, columns=["source", "event", "reason", "area_m2", "geometry"])
    return table.astype({"area_m2": float})


def measured_losses_kg_per_yr(total: EventTotal) -> np.ndarray:
    """Each site location's loss on measured ground: its weight on that ground x its net rate x 0.365."""
    return total.site["weight_measured_m2"].to_numpy() * total.rates_g_m2_d * KG_YR_PER_G_D


def reading_terms(rows: pd.DataFrame, radiocarbon: bool) -> pd.DataFrame:
    """Each reading that counts, as gross rate = `reading` x `factor` + `rest`, in g/m2/d.

    A rate that is not of that form stands as its own reading, with a factor of 1. `unit` is that of the reading.
    With ``radiocarbon``, `share` is the part of the gross rate that is modern.
    """
    rows = rows[counts(rows)]
    gross = rows["gross_g_m2_d"]
    # Not every method has these columns.
    given = rows.reindex(columns=["reading", "factor", "modern_g_m2_d"]).astype(float)
    has_factor = given["factor"].notna() & given["reading"].notna()
    reading = given["reading"].where(has_factor, gross)
    factor = given["factor"].where(has_factor, 1.0)
    rest = gross - reading * factor
    rest = rest.where(rest.abs() > _ROUNDING * gross.abs())
    terms = rows.assign(reading=reading, factor=factor, rest=rest, unit="g/m2/d", share=np.nan)
    if has_factor.any():
        terms["unit"] = rows["reading_unit"].where(has_factor, "g/m2/d")
    if radiocarbon:
        modern_share = given["modern_g_m2_d"] / gross.replace(0, np.nan)
        terms["share"] = modern_share.fillna(0)
    return terms
