"""A plan as a GeoPackage, a CSV file, waypoints for a GPS, and a summary."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from nszd_gis.base.words import counted, listed, rounded
from nszd_gis.planning.plan import Plan
from nszd_gis.read.crs import WGS84, parse_crs
from nszd_gis.read.schema import Role
from nszd_gis.write import palette, styles
from nszd_gis.write.folder import replacing
from nszd_gis.write.geopackage import GeoPackage
from nszd_gis.write.outputs import write_json
from nszd_gis.write.summary import FORMAT, plain
from nszd_gis.write.tables import write_csv
from nszd_gis.write.terminal import aligned


def _in_site_crs(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    xy = table[["x", "y"]].to_numpy(dtype=float)
    table = table.assign(**dict(zip("xy", plan.crs.from_metres(xy).round(2).T, strict=True)))
    if plan.crs.local:
        return table
    longitude, latitude = plan.crs.from_metres(xy, parse_crs(WGS84)).round(7).T
    return table.assign(longitude=longitude, latitude=latitude)


def _droppable(plan: Plan) -> pd.DataFrame:
    return plan.total.site.iloc[plan.dropped][["id", "x", "y"]] if plan.total else plan.added.iloc[:0][["id", "x", "y"]]


def plan_summary(plan: Plan) -> dict[str, Any]:
    now, added, dropped = plan.reach_kg or (None, None, None)
    return plain(
        {
            "format": FORMAT,
            "crs": plan.crs.name,
            "source": plan.total and plan.total.source,
            "event": plan.total and plan.total.event,
            "add": _in_site_crs(plan, plan.added).to_dict("records"),
            "can_drop": _droppable(plan)["id"].tolist(),
            "margin_kg_per_yr": {"now": now, "with_additions": added, "with_drops": dropped},
            "expected_narrowing": 1 - added / now if now and added is not None else None,
        }
    )


def plan_text(plan: Plan) -> str:
    summary, background = plan_summary(plan), (plan.added["role"] == Role.BACKGROUND).sum()
    what = f"{counted(len(plan.added), 'location')} ({background} for background)"
    lines = [f"{plan.site.name}: a first survey of {what}."]
    if plan.reach_kg:
        now, added, _ = plan.reach_kg
        lines = [
            f"{plan.site.name}: adding {what} should narrow the interval by about "
            f"{summary['expected_narrowing'] or 0:.0%}.",
            f"  For {summary['source']}, {summary['event']}, the lower bound is {rounded(now, 2)} kg/yr "
            f"below the total. "
            f"It would be about {rounded(added, 2)} below, if the rates vary as they do now.",
        ]
    rows = [[row["id"], row["role"], row["cover"], f"{row['x']:,.1f}", f"{row['y']:,.1f}"] for row in summary["add"]]
    lines += ["", *aligned([["Id", "Role", "Cover", "x", "y"], *rows], left=3)]
    if summary["can_drop"]:
        lines += [
            "",
            f"Dropping {listed(summary['can_drop'], 20)} from the present layout would widen the interval "
            f"by 5% at most.",
        ]
    lines += [notice.message for notice in plan.record.notices if notice.code == "plan-short"]
    return "\n".join(
        lines + ["", "There is no GPX file, because a plant grid has no latitude and longitude."] * plan.crs.local
    )


def _write_gpx(table: pd.DataFrame, path: Path) -> None:
    root = Element("gpx", version="1.1", creator="nszd-gis", xmlns="http://www.topografix.com/GPX/1/1")
    for row in table.itertuples():
        point = SubElement(root, "wpt", lat=f"{row.latitude:.7f}", lon=f"{row.longitude:.7f}")
        SubElement(point, "name").text = row.id
        SubElement(point, "desc").text = re.sub(
            r"[\x00-\x1f]", " ", "; ".join(filter(None, [row.role, row.cover, row.note]))
        )
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def write_plan(plan: Plan, out: Path) -> None:
    with replacing(out, plan.record.checksums, "plan") as folder:
        table = _in_site_crs(plan, plan.added)
        write_csv(table, folder / "plan.csv")
        if not plan.crs.local:
            _write_gpx(table, folder / "plan.gpx")
        file = GeoPackage(folder / "plan.gpkg", plan.crs)
        site = ("site", "\"role\" = 'site'", styles.marker(palette.SERIES[1], "diamond"))
        background = ("background", "\"role\" = 'background'", styles.marker(palette.BACKGROUND_LOCATION, "diamond"))
        spare = ("can be dropped", "", styles.marker(palette.INK, "cross2"))
        for name, rows, rules in (
            ("proposed", plan.added, [site, background]),
            ("can_drop", _droppable(plan), [spare]),
        ):
            layer = _in_site_crs(plan, rows).assign(geometry=shapely.points(rows[["x", "y"]].to_numpy(dtype=float)))
            file.add(name, layer, "Point", styles.vector_style(rules, label='"id"'))
        file.store_styles()
        write_json(plan_summary(plan), folder / "plan.json")
