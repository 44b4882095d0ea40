"""The tables that the CSV files and the GeoPackage share."""

from pathlib import Path

import pandas as pd

from nszd_gis.read.schema import worded
from nszd_gis.results import Results

POINT_COLUMNS = [
    "source", "event", "id", "x", "y", "role", "cover", "gross_g_m2_d", "background_g_m2_d", "net_g_m2_d",
    "weight_m2", "kg_per_yr", "flags", "body", "n_readings", "change_without_kg_per_yr",
]  # fmt: skip
_INTERNAL = ["location", "surveyed", "off_site", "averaged", "exclude", "distance_m"]


def in_site_crs(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    scale = results.crs.metres_per_unit
    return table.assign(x=table["x"] / scale, y=table["y"] / scale)


def points_table(results: Results) -> pd.DataFrame:
    return in_site_crs(results.points[POINT_COLUMNS], results)


def inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front.

    >>> inert("=1+1"), inert(-1.5)
    ("'=1+1", -1.5)
    """
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {name: table[name].map(inert) for name in table if table[name].dtype.kind not in "fiub"}
    table = table.assign(**texts)
    # Excel reads UTF-8 only after a byte-order mark, and plain CSV readers trip on one.
    is_ascii = all(str(cell).isascii() for column in texts.values() for cell in column.unique())
    table.to_csv(path, index=False, encoding="utf-8" if is_ascii else "utf-8-sig", lineterminator="\n")


def write_points(results: Results, folder: Path) -> None:
    write_csv(points_table(results), folder / "points.csv")


def write_readings(results: Results, folder: Path) -> None:
    """Every reading with its method's working, and the method's other tables."""
    (folder / "readings").mkdir()
    for stem, evidence in zip(results.source_stems, results.evidence, strict=True):
        rates = evidence.source.rates
        rows = (
            in_site_crs(worded(rates.rows), results).drop(columns=_INTERNAL, errors="ignore").dropna(axis=1, how="all")
        )
        first = [name for name in ("event", "id", "date", "role", "gross_g_m2_d", "flags", "reason") if name in rows]
        write_csv(rows[first].join(rows.drop(columns=first)), folder / "readings" / f"{stem}.csv")
        for name, table in rates.details.items():
            write_csv(table, folder / "readings" / f"{stem}.{name}.csv")
