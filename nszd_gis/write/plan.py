"""A plan as a GeoPackage, a CSV file, waypoints for a GPS, and a summary."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from nszd_gis.base.words import counted, listed, rounded
from nszd_gis.findings.shares import narrowing
from nszd_gis.planning.plan import Plan
from nszd_gis.read.crs import WGS84, parse_crs
from nszd_gis.read.schema import Role
from nszd_gis.write import palette, styles
from nszd_gis.write.folder import replacing
from nszd_gis.write.geopackage import GeoPackage, role_filter
from nszd_gis.write.outputs import write_json
from nszd_gis.write.summary import FORMAT, plain
from nszd_gis.write.tables import write_csv
from nszd_gis.write.terminal import aligned


def _in_site_crs(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    """The table with x and y in the site's CRS, and longitude and latitude if it has any; all to about a centimetre."""
    xy = table[["x", "y"]].to_numpy(dtype=float)
    x, y = plan.crs.from_metres(xy).round(2).T
    table = table.assign(x=x, y=y)
    if plan.crs.local:
        return table
    longitude, latitude = plan.crs.from_metres(xy, parse_crs(WGS84)).round(7).T
    return table.assign(longitude=longitude, latitude=latitude)


def _droppable(plan: Plan) -> pd.DataFrame:
    """The present locations that the next survey could do without. A first survey has none."""
    locations = plan.total.site.iloc[plan.dropped] if plan.total else plan.added.head(0)
    return locations[["id", "x", "y"]]


def plan_summary(plan: Plan) -> dict[str, Any]:
    """The content of plan.json. A margin runs from the total down to its lower bound."""
    now, added, dropped = plan.reach_kg or (None, None, None)
    return plain(
        {
            "format": FORMAT,
            "crs": plan.crs.name,
            "source": plan.total.source if plan.total else None,
            "event": plan.total.event if plan.total else None,
            "add": _in_site_crs(plan, plan.added).to_dict("records"),
            "can_drop": _droppable(plan)["id"].tolist(),
            "margin_kg_per_yr": {"now": now, "with_additions": added, "with_drops": dropped},
            "expected_narrowing": narrowing(now, added),
        }
    )


def plan_text(plan: Plan) -> str:
    """What the command prints: what the plan should gain, and a table of the proposed locations."""
    summary = plan_summary(plan)
    background = plan.added[plan.added["role"] == Role.BACKGROUND]
    what = f"{counted(len(plan.added), 'location')} ({len(background)} for background)"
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
    if plan.crs.local:
        lines += ["", "There is no GPX file, because a plant grid has no latitude and longitude."]
    return "\n".join(lines)


def _write_gpx(table: pd.DataFrame, path: Path) -> None:
    root = Element("gpx", version="1.1", creator="nszd-gis", xmlns="http://www.topografix.com/GPX/1/1")
    for row in table.itertuples():
        point = SubElement(root, "wpt", lat=f"{row.latitude:.7f}", lon=f"{row.longitude:.7f}")
        SubElement(point, "name").text = row.id
        description = "; ".join(part for part in (row.role, row.cover, row.note) if part)
        # XML cannot hold control characters.
        SubElement(point, "desc").text = re.sub(r"[\x00-\x1f]", " ", description)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _add_points(file: GeoPackage, plan: Plan, name: str, rows: pd.DataFrame, rules: list[styles.Rule]) -> None:
    points = shapely.points(rows[["x", "y"]].to_numpy(dtype=float))
    layer = _in_site_crs(plan, rows).assign(geometry=points)
    file.add(name, layer, "Point", styles.vector_style(rules, label='"id"'))


def _write_layers(plan: Plan, path: Path) -> None:
    site = ("site", role_filter(Role.SITE), styles.marker(palette.SERIES[1], "diamond"))
    background = ("background", role_filter(Role.BACKGROUND), styles.marker(palette.BACKGROUND_LOCATION, "diamond"))
    spare = ("can be dropped", "", styles.marker(palette.INK, "cross2"))
    file = GeoPackage(path, plan.crs)
    _add_points(file, plan, "proposed", plan.added, [site, background])
    _add_points(file, plan, "can_drop", _droppable(plan), [spare])
    file.store_styles()


def write_plan(plan: Plan, out: Path) -> None:
    """Replace the plan's files in ``out``, whole or not at all. A run's outputs there are left alone."""
    with replacing(out, plan.record.checksums, "plan") as folder:
        table = _in_site_crs(plan, plan.added)
        write_csv(table, folder / "plan.csv")
        if not plan.crs.local:
            _write_gpx(table, folder / "plan.gpx")
        _write_layers(plan, folder / "plan.gpkg")
        write_json(plan_summary(plan), folder / "plan.json")
