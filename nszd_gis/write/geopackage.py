"""site.gpkg: the layers and tables of a run, with their QGIS styles stored inside."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from nszd_gis.base.footprint import areal
from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.read.crs import Crs
from nszd_gis.results import Results
from nszd_gis.write import palette, styles
from nszd_gis.write.display import Display
from nszd_gis.write.summary import bounded
from nszd_gis.write.tables import in_site_crs, points_table


class GeoPackage:
    """A file that layers are added to. A table's `geometry` column is in metres."""

    def __init__(self, path: Path, crs: Crs) -> None:
        self.path, self.crs = path, crs
        self.styles: dict[str, str] = {}

    def add(self, name: str, table: pd.DataFrame, kind: str | None = None, style: str = "") -> None:
        import geopandas as gpd
        import pyogrio

        if kind:
            geometry = table["geometry"].to_numpy(dtype=object)
            own = geometry if self.crs.geographic else self.crs.geometry_from_metres(geometry)
            table = gpd.GeoDataFrame(table.drop(columns="geometry"), geometry=own, crs=self.crs.wkt)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Version 1.2, because the GDAL in older QGIS warns about later ones.
            pyogrio.write_dataframe(
                table, self.path, name, "GPKG", geometry_type=kind, dataset_options={"VERSION": "1.2"}
            )
        if style:
            self.styles[name] = style

    def store_styles(self) -> None:
        table = pd.DataFrame({"f_table_name": list(self.styles), "styleQML": list(self.styles.values())})
        blank = dict.fromkeys(["f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui"], "")
        self.add(
            "layer_styles",
            table.assign(
                f_geometry_column="geom", styleName="nszd-gis", useAsDefault=True, update_time=pd.NaT, **blank
            ),
        )


def _points(table: pd.DataFrame) -> np.ndarray:
    xy = table[["x", "y"]].to_numpy(dtype=float)
    return np.where(np.isnan(xy[:, 0]), np.array(None), shapely.points(xy))


def _cells(results: Results) -> pd.DataFrame:
    tables = []
    for total in results.totals:
        cells = [areal(cell) for cell in results.cells(total)]
        table = total.site[["event", "id", "net_g_m2_d"]].assign(area_m2=shapely.area(cells), geometry=cells)
        table.insert(0, "source", total.source)
        tables.append(table[table["area_m2"] > 0])
    cells = pd.concat(tables, ignore_index=True)
    return cells.assign(kg_per_yr=cells["area_m2"] * cells["net_g_m2_d"] * KG_YR_PER_G_D)


def _bands(results: Results) -> pd.DataFrame:
    edges = [np.nan, *results.breaks_g_m2_d, np.nan]
    rows = [
        (
            total.source,
            total.event,
            *edges[band.number : band.number + 2],
            band.area_m2,
            band.mean_g_m2_d,
            band.geometry,
        )
        for total in results.totals
        for band in results.bands(total)
    ]
    numbers = ["from_g_m2_d", "to_g_m2_d", "area_m2", "mean_g_m2_d"]
    bands = pd.DataFrame(rows, columns=["source", "event", *numbers, "geometry"]).astype(dict.fromkeys(numbers, float))
    return bands.assign(kg_per_yr=bands["area_m2"] * bands["mean_g_m2_d"] * KG_YR_PER_G_D)


def _lines(results: Results) -> pd.DataFrame:
    rows = [(t.source, t.event, *line) for t in results.totals for line in results.contour_lines(t).items()]
    return pd.DataFrame(rows, columns=["source", "event", "level_g_m2_d", "geometry"]).astype({"level_g_m2_d": float})


def _totals(results: Results) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "source": total.source,
            "event": total.event,
            "interpolator": total.interpolator,
            "n_locations": len(total.xy),
            **bounded(results, total.estimate),
            "kg_per_yr_negatives_zeroed": total.kg_per_yr_negatives_zeroed,
        }
        for total in results.totals
    )


def _yearly(results: Results) -> pd.DataFrame:
    return pd.DataFrame(
        {"source": evidence.name, "basis": evidence.annual.basis, **bounded(results, evidence.annual.estimate)}
        for evidence in results.evidence
    )


def _class_rules(results: Results, column: str, symbol: Any, also: str = "") -> list[styles.Rule]:
    display, breaks = Display(results), results.breaks_g_m2_d
    rules = []
    for number, (label, colour) in enumerate(zip(display.class_labels, palette.rate_colours(breaks), strict=True)):
        tests = [f'"{column}" >= {value!r}' for value in breaks[number - 1 : number] if number]
        tests += [f'"{column}" < {value!r}' for value in breaks[number : number + 1]]
        rules.append((f"{label} {display.rate_unit}", " AND ".join(tests) + also, symbol(colour)))
    return rules


def write_geopackage(results: Results, folder: Path) -> None:
    file, footprint = GeoPackage(folder / "site.gpkg", results.crs), results.footprint
    views = [
        (
            f"{total.source}, {total.event}",
            f'"source" = {styles.quoted(total.source)} AND "event" = {styles.quoted(total.event)}',
            total is results.shown,
        )
        for total in results.totals
    ]
    bodies = pd.DataFrame(
        {"body": name, "area_m2": body.area, **bounded(results, results.headline.by_body[name]), "geometry": body}
        for name, body in footprint.bodies.items()
    )
    file.add(
        "footprint",
        bodies,
        "MultiPolygon",
        styles.vector_style([("LNAPL footprint", "", styles.fill(None, width_mm=0.6))]),
    )
    zones = pd.DataFrame(
        {
            "cover": zone.cover,
            "body": zone.body,
            "credited": zone.cover not in footprint.zero_covers,
            "area_m2": zone.geometry.area,
            "geometry": zone.geometry,
        }
        for zone in footprint.all_zones
    )
    cover_rules = [
        ("credited", '"credited"', styles.fill(None, palette.NO_CREDIT)),
        ("credited with no NSZD", 'NOT "credited"', styles.fill(palette.NO_CREDIT, palette.NO_CREDIT)),
    ]
    file.add("cover", zones, "MultiPolygon", styles.vector_style(cover_rules))

    rules = _class_rules(results, "net_g_m2_d", styles.marker, " AND \"role\" = 'site'")
    rules.append(("background", "\"role\" = 'background'", styles.marker(palette.BACKGROUND_LOCATION, "triangle")))
    locations = points_table(results).assign(geometry=_points(results.points))
    file.add("locations", locations, "Point", styles.vector_style(rules, views, '"id"'))
    for name, table, column in (
        ("thiessen_cells", _cells(results), "net_g_m2_d"),
        ("contour_bands", _bands(results), "mean_g_m2_d"),
    ):
        rules = _class_rules(results, column, lambda colour: styles.fill(colour, "#ffffff"))
        file.add(name, table, "MultiPolygon", styles.vector_style(rules, views))
    level = f'round("level_g_m2_d" * {Display(results).rate_scale!r}, 6)'
    style = styles.vector_style([("contour", "", styles.line(palette.INK))], views, level)
    file.add("contour_lines", _lines(results), "MultiLineString", style)
    file.add("totals", _totals(results))
    file.add("yearly_totals", _yearly(results))
    left_out = in_site_crs(results.left_out, results).assign(geometry=_points(results.left_out))
    file.add(
        "left_out", left_out, "Point", styles.vector_style([("left out", "", styles.marker(palette.INK, "cross2"))])
    )
    file.store_styles()
