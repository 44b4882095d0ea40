"""From readings to locations: roles, cover classes, and the averaging of repeats and duplicates."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from nszd_gis.base import limits
from nszd_gis.base.errors import InputError
from nszd_gis.base.footprint import Footprint, name_at
from nszd_gis.base.record import Record
from nszd_gis.base.words import counted, listed, match_key, natural_order, rounded
from nszd_gis.read.readings import same_spelling
from nszd_gis.read.schema import Flag, Flags, Reason, Role, add_flag, counts, flags_in, leave_out, place_of
from nszd_gis.settings.site import MappingSection

SAME_SPOT_M = 0.05
DUPLICATE_RPD = 0.30
# Lets a pair at exactly the merge distance stay merged in a CRS with a slightly different scale.
_SLACK = 1.004


def site_margin_m(mapping: MappingSection, footprint: Footprint) -> float:
    """How far outside the footprint a location still counts as on the site."""
    default = max(5.0, 0.1 * footprint.area_m2**0.5)
    return default if mapping.site_margin is None else mapping.site_margin


def assign_covers(rows: pd.DataFrame, footprint: Footprint) -> None:
    """Give each reading its cover class, its body, and its distance from the footprint."""
    placed = rows["x"].notna().to_numpy()
    xy, index = np.unique(rows[["x", "y"]].to_numpy(dtype=float)[placed], axis=0, return_inverse=True)
    mapped, body = np.full((2, len(rows)), "", dtype=object)
    distance_m = np.full(len(rows), np.nan)
    mapped[placed], body[placed] = name_at(footprint.covers, xy)[index], name_at(footprint.bodies, xy)[index]
    distance_m[placed] = footprint.distance_m(xy)[index]
    mapped[placed & (mapped == "")] = footprint.default_cover
    cover = rows["cover"].where(rows["cover"] != "", mapped)
    rows["cover"] = same_spelling(cover, [*footprint.covers, footprint.default_cover])
    rows["body"], rows["distance_m"] = body, distance_m
    leave_out(rows, rows["cover"].isin(footprint.zero_covers), Reason.ZERO_COVER)


def assign_roles(rows: pd.DataFrame, margin_m: float, needs_background: bool, source: str, record: Record) -> None:
    used = counts(rows)
    if ((rows["role"] == "") & (rows["role"] != "").any()).any():
        # A role typed on one of an id's rows holds for its others, and for its duplicates.
        stated = rows[rows["role"].isin(["site", "background"])].drop_duplicates(["id", "role"])
        role_of = {match_key(row.id): row.role for row in stated.drop_duplicates("id", keep=False).itertuples()}
        for column in ("id", "duplicate_of"):
            inherited = rows[column].map(lambda text: role_of.get(match_key(text), ""))
            rows["role"] = rows["role"].where(rows["role"] != "", inherited)
    unstated, outside = rows["role"] == "", rows["distance_m"] > margin_m
    background = unstated & outside & needs_background
    rows["role"] = np.where(background, "background", np.where(unstated, "site", rows["role"]))
    add_flag(rows, background, Flag.ROLE_INFERRED)

    def ids(where: pd.Series) -> list[str]:
        return sorted(rows.loc[where & used, "id"].unique(), key=natural_order)

    if inferred := ids(background):
        record.warn(
            "roles-inferred",
            f"{source}: {listed(inferred, 12)} had no role and lie more than {rounded(margin_m, 2)} m outside the "
            "footprint, so they were taken as background. Add a role column if that is wrong.",
        )
    if inferred := ids(unstated & ~background):
        record.note("roles-inferred", f"{source}: {counted(len(inferred), 'id')} with no role taken as site.")
    if within := ids((rows["role"] == Role.BACKGROUND) & (rows["distance_m"] == 0)):
        record.warn(
            "background-in-footprint",
            f"{source}: background locations lie inside the footprint ({listed(within)}), which lowers the total.",
        )
    if not ((rows["role"] == Role.SITE) & ~outside & used).any():
        nearest = rows.loc[used, "distance_m"].min()
        raise InputError(
            f"{source}: no site location lies in or near the footprint (the nearest reading is {rounded(nearest)} m "
            "away). Check the roles, and the CRS of the table and of the footprint."
        )


def _components(count: int, pairs: np.ndarray) -> np.ndarray:
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _close_groups(xy: np.ndarray, kinds: np.ndarray, distance_m: float) -> np.ndarray:
    """Groups of one kind in which every two points are within the distance, so that a transect cannot chain."""
    pairs = KDTree(xy).query_pairs(distance_m, output_type="ndarray")
    groups = _components(len(xy), pairs[kinds[pairs[:, 0]] == kinds[pairs[:, 1]]])
    for group in np.flatnonzero(np.bincount(groups) > 2):
        members = np.flatnonzero(groups == group)
        if np.hypot(*np.ptp(xy[members], axis=0)) > distance_m:
            from scipy.cluster.hierarchy import fcluster, linkage
            from scipy.spatial.distance import pdist

            # Rounded, so that ties on a regular grid fall the same way in every CRS.
            gaps = np.round(pdist(xy[members]) / distance_m, 2)
            groups[members] = groups.max() + fcluster(linkage(gaps, "complete"), 1, "distance")
    return groups


def _declared_pairs(spots: pd.DataFrame, source: str, record: Record) -> list[tuple[int, int]]:
    pairs = []
    duplicates = spots[spots["duplicate_of"] != ""]
    keys = spots["id"].map(match_key) if len(duplicates) else None
    for index, spot in duplicates.iterrows():
        parents = spots[(keys == match_key(spot["duplicate_of"])) & (spots["role"] == spot["role"])]
        if parents.empty:
            record.warn(
                "duplicate-alone",
                f'{place_of(spot)}: {spot["id"]} is a duplicate of "{spot["duplicate_of"]}", which has no usable '
                "reading of the same role. It stands as a location of its own.",
            )
            continue
        gaps_m = np.hypot(parents["x"] - spot["x"], parents["y"] - spot["y"])
        pairs.append((index, gaps_m.idxmin()))
        if gaps_m.min() > 10:
            record.warn(
                "duplicate-far",
                f"{source}: {spot['id']} is averaged with {spot['duplicate_of']} as its duplicate, but lies "
                f"{rounded(gaps_m.min(), 2)} m from it.",
            )
    return pairs


def number_locations(rows: pd.DataFrame, merge_m: float, source: str, record: Record) -> np.ndarray:
    """A location number for each reading: the same in every event, and whatever the order of the rows."""
    keys = ["id", "x", "y", "role", "cover", "duplicate_of"]
    spot_of = rows.groupby(keys, sort=True).ngroup().to_numpy()
    spots = rows.iloc[np.unique(spot_of, return_index=True)[1]].reset_index(drop=True)
    xy = spots[["x", "y"]].to_numpy()
    limits.LOCATIONS.check(len(np.unique(np.round(xy / max(merge_m, SAME_SPOT_M)), axis=0)), source)
    roles = pd.factorize(spots["role"])[0]
    kinds = roles + 3 * pd.factorize(spots["cover"])[0]
    pairs = [np.array(_declared_pairs(spots, source, record), dtype=int).reshape(-1, 2)]
    for kind, distance_m in ((kinds, merge_m * _SLACK), (roles, SAME_SPOT_M)):
        _, first, index = np.unique(np.c_[xy, kind], axis=0, return_index=True, return_inverse=True)
        first = first[order := np.argsort(first)]
        groups = _close_groups(xy[first], kind[first], max(distance_m, 1e-9))[np.argsort(order)][index]
        _, leader, member = np.unique(groups, return_index=True, return_inverse=True)
        pairs.append(np.c_[np.arange(len(spots)), leader[member]])
    location = _components(len(spots), np.concatenate(pairs))
    places = pd.Series(location).groupby(spots["id"]).nunique()
    if reused := sorted(places.index[places > 1], key=natural_order):
        record.warn(
            "id-reused",
            f"{source}: {counted(len(reused), 'id')} found at positions more than {merge_m:g} m apart, or with "
            f"different roles or covers ({listed(reused, 5)}). Each position is a location of its own.",
        )
    return location[spot_of]


def _describe(readings: pd.DataFrame) -> tuple[Flags, bool]:
    """The flags of a location with several readings, and whether its duplicates disagree."""
    ids = sorted(readings["id"].unique(), key=natural_order)
    flags = [Flag.AVERAGED.mark(listed(ids, 5) if len(ids) > 1 else "", count=len(readings))]
    flags += sorted(flags_in(readings).marks, key=str)[:6]
    disagree = False
    if len(ids) > 1:
        means = readings.groupby("id")["gross_g_m2_d"].mean()
        difference = np.ptp(means) / max(means.abs().mean(), 1e-12)
        if disagree := difference > DUPLICATE_RPD:
            flags.append(Flag.DUPLICATES_DIFFER.mark(share=difference))
    if readings["cover"].nunique() > 1:
        flags.append(Flag.MIXED_COVERS.mark())
    return Flags(tuple(flags)), disagree


def average_readings(rows: pd.DataFrame, source: str, record: Record) -> pd.DataFrame:
    """One row per location and event, holding the mean of its readings at the mean of their positions."""
    rank = {name: i for i, name in enumerate(sorted(rows["id"].unique(), key=natural_order))}
    rows = rows.assign(rank=rows["id"].map(rank) + len(rank) * (rows["duplicate_of"] != ""))
    rows = rows.sort_values(["event", "location", "rank", "x", "y", "gross_g_m2_d"], ignore_index=True)
    keys = ["event", "location"]
    grouped = rows.groupby(keys, sort=False)
    rates = [name for name in ("gross_g_m2_d", "modern_g_m2_d") if name in rows]
    locations = rows.drop_duplicates(keys)[[*keys, "id", "role", "cover", "body", "distance_m", "flags"]].copy()
    locations[rates] = grouped[rates].mean().to_numpy()
    positions = rows.drop_duplicates([*keys, "x", "y"]).groupby(keys, sort=False)[["x", "y"]].mean()
    locations[["x", "y"]] = positions.to_numpy()
    locations["n_readings"] = grouped.size().to_numpy()
    several = locations["n_readings"][locations["n_readings"] > 1]
    described = {start: _describe(rows.iloc[start : start + count]) for start, count in several.items()}
    if described:
        averaged = sorted(set(locations.loc[several.index, "id"]), key=natural_order)
        locations.loc[several.index, "flags"] = [flags for flags, _ in described.values()]
        record.note(
            "readings-averaged",
            f"{source}: repeats, duplicates and close neighbours were averaged: {counted(several.sum(), 'reading')} "
            f"at {listed(averaged, 6)}.",
        )
    apart = {rows.at[start, "id"] for start, (_, disagree) in described.items() if disagree}
    if differing := sorted(apart, key=natural_order):
        record.warn(
            "duplicates-differ",
            f"{source}: duplicates differ by more than {DUPLICATE_RPD:.0%} at {listed(differing)}. Their mean is used.",
        )
    return locations.loc[rows.loc[locations.index].sort_values(["rank", "location"]).index].reset_index(drop=True)
