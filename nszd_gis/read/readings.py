"""Readings with their positions: from their own columns, their geometry, or a table of locations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nszd_gis.base import limits, units
from nszd_gis.base.catalogue.files import IDS_MADE, IDS_MATCHED
from nszd_gis.base.catalogue.ground import AXES_SWAPPED, DATUM_ASSUMED, GPS_COARSE
from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Measure, Record
from nszd_gis.base.words import listed, match_key, rounded
from nszd_gis.read import schema
from nszd_gis.read.crs import WGS84, Crs, check_label, choose_crs, parse_crs, working_crs
from nszd_gis.read.files import Folder
from nszd_gis.read.opening import Special, parse_sheet, read_sheets
from nszd_gis.read.schema import Reason, Role, counts, is_sample, leave_out, left_out_for, place_of
from nszd_gis.read.tables import columns as names
from nszd_gis.read.tables.columns import Column
from nszd_gis.read.tables.sheets import Sheet
from nszd_gis.settings.site import TableSection

FAR_M = 5_000
GPS_STRAY_M = 30
_ROLES = {
    "": "|-|na|n/a|duplicate|dup|fd|field duplicate|n|normal",
    "site": "site|source|source zone|lnapl|impacted|on site|onsite|on-site|footprint|plume|sample",
    "background": "background|bg|bkg|bkgd|bkgrd|control|reference|unimpacted",
    "blank": "blank|field blank|trip blank|travel blank|fb|tb",
}
ROLES = {word: role for role, words in _ROLES.items() for word in words.split("|")}
GPS_ERROR = Measure(10, "m", digits=2)


def same_spelling(texts: pd.Series, preferred: Sequence[str] = ()) -> pd.Series:
    """Give one spelling to texts that differ only in case or spacing: a preferred one, else the commonest."""
    counts = texts.value_counts()
    ranked = [*preferred, *sorted(counts.index, key=lambda text: (-counts[text], text))]
    spelling = {match_key(text): text for text in reversed(ranked)}
    return texts.map({text: spelling[match_key(text)] for text in counts.index}).astype(object)


def _positions(
    rows: pd.DataFrame, sheet: Sheet, section: TableSection, folder: Folder
) -> tuple[np.ndarray, Crs] | None:
    """A sheet's coordinates as typed, and their CRS."""

    def filled(*pair: str) -> bool:
        return all(name in rows and rows[name].notna().any() for name in pair)

    if filled("x", "y") and not {"longitude", "latitude"} & set(section.columns):
        pair = ["x", "y"]
    elif filled("longitude", "latitude"):
        pair = ["longitude", "latitude"]
    else:
        return None
    site_crs = folder.crs
    if rows.attrs[pair[0]].key in names.LONGITUDE.keys and sheet.crs is None and section.crs is None:
        if site_crs is None or not parse_crs(site_crs).geographic:
            site_crs = WGS84
            folder.record.add(DATUM_ASSUMED, sheet.label)
    crs = choose_crs(sheet.label, sheet.crs, section.crs, site_crs, folder.record)
    for name in pair:
        unit = rows.attrs[name].unit
        if units.is_unit(unit) and units.converts(unit, "m"):
            if not abs(units.factor(unit, "m") / crs.metres_per_unit - 1) < 1e-4:
                raise InputError(
                    f'{sheet.label}: the column "{rows.attrs[name].typed}" is in {unit}, but {crs.name} is not. '
                    "Set crs for this table to the system that the coordinates are in."
                )
    return rows[pair].to_numpy(dtype=float), crs


def _check_near(rows: pd.DataFrame, xy: np.ndarray, own: Crs, crs: Crs, footprint: Footprint, record: Record) -> None:
    """Stop at points that are nowhere near the footprint, and say what most likely happened."""

    def distance_m(points: np.ndarray) -> np.ndarray:
        metres = crs.to_metres(points, own)
        finite = np.isfinite(metres).all(axis=1)
        distances = np.full(len(points), np.inf)
        distances[finite] = footprint.distance_m(metres[finite])
        return distances

    xy, first = np.unique(xy, axis=0, return_index=True)
    distances = distance_m(xy)
    far_m = max(FAR_M, 3 * footprint.diameter_m)
    if own.local and (distance_m(xy[:, ::-1]) == 0).sum() > 1.5 * (distances == 0).sum() + 2:
        record.add(AXES_SWAPPED, rows["file"].iloc[0])
    problems = Problems()
    for index in np.flatnonzero(distances > far_m)[: 1 if (distances > far_m).all() else 5]:
        point = xy[[index]]
        causes = {
            "x and y seem to be swapped.": point[:, ::-1],
            "The sign of the longitude seems to be wrong: west is negative.": point * (-1, 1),
            "The sign of the latitude seems to be wrong: south is negative.": point * (1, -1),
            "The coordinates seem to be in feet, but the CRS is in metres.": point * units.METRES_PER_FOOT,
            "The coordinates seem to be in metres, but the CRS is in feet.": point / units.METRES_PER_FOOT,
        }
        cause = next((text for text, mended in causes.items() if distance_m(mended)[0] <= far_m), None)
        if not point.any():
            cause = "0, 0 usually means that there was no GPS fix. Enter the position, or exclude the row."
        elif cause is None and np.abs(point).max() <= 180 and not own.geographic:
            cause = f'The coordinates look like degrees. If so, set crs = "{WGS84}" for this table.'
        problems.add(
            f"{place_of(rows.iloc[first[index]])}: the point ({point[0, 0]:.10g}, {point[0, 1]:.10g}) in {own.name} "
            f"is {rounded(distances[index] / 1000, 2)} km from the footprint. "
            + (cause or "Check the coordinates, and the CRS of both.")
        )
    problems.stop_if_any()


def locate(
    rows: pd.DataFrame, sheet: Sheet, section: TableSection, folder: Folder, crs: Crs, footprint: Footprint | None
) -> pd.DataFrame:
    """The rows with x and y in metres."""
    xy = np.full((len(rows), 2), np.nan)
    if found := _positions(rows, sheet, section, folder):
        typed, own = found
        blank = rows["role"] == Role.BLANK if "role" in rows else False
        used = np.isfinite(typed).all(axis=1) & (counts(rows) & ~np.array(blank)).to_numpy()
        if used.any():
            if typed[used].any():
                check_label(typed[used], own, sheet.label)
            with at(sheet.label):
                xy[used] = crs.to_metres(typed[used], own)
            if footprint:
                _check_near(rows[used], typed[used], own, crs, footprint, folder.record)
    rows = rows.drop(columns=["longitude", "latitude"], errors="ignore").assign(x=xy[:, 0], y=xy[:, 1])
    rows.attrs = {}
    return rows


def _name_roles(rows: pd.DataFrame) -> None:
    roles = rows["role"].map({text: ROLES.get(match_key(text), "?") for text in rows["role"].unique()})
    unknown = (roles == "?") & counts(rows)
    if unknown.any():
        row = rows[unknown].iloc[0]
        raise InputError(f'{place_of(row)}: the role "{row["role"]}" is not known. Use site, background or blank.')
    rows["role"] = roles.replace("?", "").astype(object)


def read_table(
    section: TableSection,
    columns: Sequence[Column],
    folder: Folder,
    what: str,
    crs: Crs | None = None,
    footprint: Footprint | None = None,
    special: Special | None = None,
) -> pd.DataFrame:
    """All the sheets of a section as one table. Positions are read only if there is a ``crs`` to put them in."""
    parts, problems = [], Problems()
    sheets = read_sheets(section, columns, folder, what, special)
    for sheet in sheets:
        with problems.gather():
            rows = parse_sheet(sheet, section, columns, folder.record)
            if len(section.sheet) > 1 and "event" not in rows and "date" not in rows:
                rows["event"] = sheet.name
            if "role" in rows:
                _name_roles(rows)
            if sheet.instrument and sheet.crs and "latitude" in rows:
                rows["gps"] = True
            parts.append(locate(rows, sheet, section, folder, crs, footprint) if crs else rows)
    problems.stop_if_any()
    rows = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
    limits.ROWS.check(len(rows), what)
    return rows


def complete(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the common columns that a table lacks, and match the spellings of its ids."""
    rows = schema.complete(rows)
    rows["id"] = same_spelling(rows["id"])
    return rows


def _join_key(text: str) -> str:
    # Excel turns the id 007 into 7 in one table and not in the other.
    key = match_key(text)
    return key.lstrip("0") or key if key.isdigit() else key


def join_locations(rows: pd.DataFrame, places: pd.DataFrame, record: Record) -> None:
    """Give each reading the position, cover and role of its id. Surveyed positions outrank a reading's own."""
    places = places[places["id"] != ""]
    key = _join_key if places["id"].map(_join_key).nunique() == places["id"].nunique() else match_key
    places = places.assign(key=places["id"].map(key)).drop_duplicates(["key", "x", "y", "cover", "role"])
    if (twice := places[places.duplicated("key")]).size:
        raise InputError(
            f'{place_of(twice.iloc[0])}: the id "{twice["id"].iloc[0]}" stands twice, with different entries. '
            "Keep one row for each id in the table of locations."
        )
    keys = rows["id"].map({text: key(text) for text in rows["id"].unique()})
    squeezed = places["key"].str.replace(" ", "").drop_duplicates(keep=False)
    loose = keys.str.replace(" ", "").map(dict(zip(squeezed, places.loc[squeezed.index, "key"], strict=True)))
    if (respelt := loose.notna() & (loose != keys)).any():
        keys = keys.mask(respelt, loose)
        record.add(IDS_MATCHED, places["file"].iloc[0], ids=rows.loc[respelt, "id"].unique())
    joined = places.set_index("key").reindex(keys).set_axis(rows.index)
    surveyed = joined["x"].notna()
    rows.loc[surveyed, ["x", "y"]] = joined.loc[surveyed, ["x", "y"]]
    rows["surveyed"] = surveyed
    for name in ("cover", "role", "duplicate_of"):
        rows[name] = rows[name].where(rows[name] != "", joined[name].fillna(""))
    excluded = left_out_for(joined, Reason.EXCLUDED)
    leave_out(rows, excluded, joined["reason"])


def read_readings(
    section: TableSection,
    locations: TableSection | None,
    columns: Sequence[Column],
    folder: Folder,
    what: str,
    crs: Crs | None,
    footprint: Footprint | None,
    special: Special | None = None,
) -> pd.DataFrame:
    """One row per reading, with the common columns and the method's ``columns``."""
    own = {column.name for column in columns}
    wanted = [*(column for column in names.COMMON if column.name not in own), *columns]
    if locations is None:
        wanted[0] = replace(wanted[0], required=False)
    problems = Problems()
    with problems.gather():
        rows = complete(read_table(section, wanted, folder, what, crs, footprint, special))
    if locations is not None:
        with problems.gather():
            places = read_places(locations, section.crs, folder, what, crs, footprint)
    problems.stop_if_any()
    if locations is not None:
        join_locations(rows, places, folder.record)
    _name_the_nameless(rows, folder.record, needed=crs is not None)
    if crs and "gps" in rows:
        _average_gps(rows, what, folder.record)
    return rows


def _average_gps(rows: pd.DataFrame, what: str, record: Record) -> None:
    gps = rows.pop("gps").notna()
    if rows.loc[gps, "x"].notna().any():
        means = rows[gps].groupby("id")[["x", "y"]].transform("mean")
        strays_m = np.hypot(*(rows.loc[gps, ["x", "y"]] - means).to_numpy().T)
        if np.nanmax(strays_m) > GPS_STRAY_M:
            row = rows[gps].iloc[np.nanargmax(strays_m)]
            raise InputError(
                f"{place_of(row)}: this GPS fix is {np.nanmax(strays_m):.0f} m from the mean of those labelled "
                f'"{row["id"]}". Give each collar its own label, or name a table of positions in locations.'
            )
        rows.loc[gps, ["x", "y"]] = means
        record.add(GPS_COARSE, what, ids=rows.loc[gps, "id"].unique(), error=GPS_ERROR)


def read_places(
    section: TableSection, table_crs: object, folder: Folder, what: str, crs: Crs | None, footprint: Footprint | None
) -> pd.DataFrame:
    folder = replace(folder, crs=folder.crs if table_crs is None else table_crs)
    return complete(read_table(section, names.LOCATION, folder, f"the locations of {what}", crs, footprint))


def crs_of_points(
    section: TableSection, columns: Sequence[Column], folder: Folder, what: str, special: Special | None = None
) -> Crs:
    """The CRS to work in, for a site that has no footprint to take one from."""
    for sheet in read_sheets(section, columns, folder, what, special):
        if found := _positions(parse_sheet(sheet, section, columns, folder.record), sheet, section, folder):
            xy = found[0][np.isfinite(found[0]).all(axis=1) & found[0].any(axis=1)]
            if len(xy):
                check_label(xy, found[1], sheet.label)
                return working_crs(np.median(xy, axis=0)[None], found[1], sheet.label, folder.record)
    raise InputError(f"{what}: there are no positions to draw a footprint from. Give x and y.")


def _name_the_nameless(rows: pd.DataFrame, record: Record, needed: bool) -> None:
    """Where no position is ``needed``, readings with neither id nor position count as one place."""
    nameless = (rows["id"] == "") & counts(rows)
    if needed and (lost := nameless & rows["x"].isna() & (rows["role"] != Role.BLANK)).any():
        raise InputError(
            f"{place_of(rows[lost].iloc[0])}: this reading has neither an id nor a position. Fill them in, "
            'or name the columns with columns = { id = "...", x = "...", y = "..." }.'
        )
    if nameless.any():
        place = rows[nameless].groupby(["x", "y"], dropna=False)["row"].transform("min")
        rows.loc[nameless, "id"] = "row " + place.astype(str)
        files = listed(rows.loc[nameless, "file"].unique())
        record.add(IDS_MADE, files, ids=rows.loc[nameless, "id"].unique())


def require_positions(rows: pd.DataFrame) -> None:
    """Fill in positions that stand only on an id's other rows or on its duplicate, and insist on the rest."""
    missing = rows["x"].isna() & is_sample(rows)
    if not missing.any():
        return
    known = rows.dropna(subset=["x"]).assign(key=lambda known: known["id"].map(match_key))
    known = known.drop_duplicates(["key", "x", "y"]).drop_duplicates("key", keep=False).set_index("key")
    for column in ("id", "duplicate_of"):
        found = known.reindex(rows.loc[missing, column].map(match_key))[["x", "y"]].to_numpy()
        rows.loc[missing, ["x", "y"]] = found
        missing &= rows["x"].isna()
    if missing.any():
        raise InputError(
            f"{place_of(rows[missing].iloc[0])}: there is no position for {listed(rows.loc[missing, 'id'].unique())}. "
            'Give x and y (name the columns with columns = { x = "...", y = "..." }), list the ids in a '
            "table of locations, or mark the rows in a column headed exclude."
        )
