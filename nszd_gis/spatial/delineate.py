"""A footprint drawn from the measurements, for a site that has none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from nszd_gis.base.errors import InputError, Problems
from nszd_gis.base.footprint import Footprint, Geometry, areal
from nszd_gis.base.record import Record, silent
from nszd_gis.base.words import rounded
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.polygons import LARGEST_SITE_M, read_cover
from nszd_gis.read.readings import crs_of_points, read_readings, require_positions
from nszd_gis.read.schema import counts, place_of
from nszd_gis.read.tables import columns
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import Site
from nszd_gis.spatial.drawing.exceedance import chance_above, likely_ground
from nszd_gis.spatial.kriged import FEWEST_LOCATIONS
from nszd_gis.spatial.layout import Layout
from nszd_gis.surveys.sources import Setting, load_sources, method_of

# Clean ground is above zero half of the time, so zero needs a higher chance than a real threshold does.
CHANCE_AT_ZERO, CHANCE_ABOVE_ZERO = 0.8, 0.5
HULL, BY_CHANCE = "Hull of the locations (not mapped LNAPL)", "Delineated from rates (not mapped LNAPL)"


def _hull(site: Site, folder: Folder, lnapl: Lnapl, place: str) -> tuple[Geometry, Crs]:
    entry = site.data[0]
    method, settings = method_of(entry, place)
    wanted, special = method.columns(lnapl), method.special(entry, settings)
    if entry.locations:
        crs = crs_of_points(
            entry.locations, columns.LOCATION, replace(folder, crs=entry.crs or folder.crs), entry.source
        )
    else:
        crs = crs_of_points(
            entry, [replace(columns.ID, required=False), *columns.POSITION, *wanted], folder, entry.source, special
        )
    rows = read_readings(entry, entry.locations, wanted, folder, entry.source, crs, None, special)
    require_positions(rows)
    rows = rows[counts(rows) & rows["role"].isin(["site", ""])]
    xy = rows[["x", "y"]].to_numpy()
    if not np.isfinite(xy).all() or (len(xy) and np.ptp(xy, axis=0).max() > LARGEST_SITE_M):
        stray = rows.iloc[np.nan_to_num(np.abs(xy - np.median(xy, axis=0)).max(axis=1)).argmax()]
        raise InputError(f"{place_of(stray)}: this point is far from the others. Check it.")
    hull = areal(shapely.multipoints(xy).convex_hull.buffer(site.footprint.buffer))
    if hull.area < 1:
        raise InputError(f'{entry.source}: its site locations enclose no ground. Add buffer = "10 m" to [footprint].')
    return hull, crs


def _by_chance(site: Site, setting: Setting) -> tuple[Geometry, str]:
    problems = Problems()
    sources = load_sources(site, setting, problems, silent)
    problems.stop_if_any()
    survey = sources[0].surveys[-1]
    rows: pd.DataFrame = survey.locations.dropna(subset="net_g_m2_d").drop_duplicates(["x", "y"])
    if len(rows) < FEWEST_LOCATIONS:
        raise InputError(f'delineate = "chance" needs {FEWEST_LOCATIONS} or more locations. Use "hull".')
    threshold = setting.lnapl.rate(site.mapping.threshold)
    level = site.footprint.chance or (CHANCE_ABOVE_ZERO if threshold > 0 else CHANCE_AT_ZERO)
    layout = Layout(rows[["x", "y"]].to_numpy(), setting.footprint, np.ones(len(rows), dtype=bool))
    chance = chance_above(
        layout, rows["net_g_m2_d"].to_numpy(), threshold, survey.background_error_g_m2_d, site.mapping.variogram
    )
    ground = likely_ground(chance, setting.footprint.outline, level)
    rule = (
        f"the net rate in {survey.event.name} is above {rounded(threshold)} g/m2/d with a chance of {level:.0%} or more"
    )
    if ground.area < 1:
        raise InputError(f"There is no ground where {rule}. Lower threshold in [mapping], or chance in [footprint].")
    return ground, f"the ground within the hull of the site locations where {rule}"


def delineate(site: Site, folder: Folder, lnapl: Lnapl, place: str) -> tuple[dict[str, Geometry], Crs]:
    """From the first source."""
    if not site.data:
        raise InputError("A footprint cannot be delineated without [[data]]. Give [footprint] a path.")
    ground, crs = _hull(site, folder, lnapl, place)
    name, how = HULL, "the convex hull of the site locations"
    if site.footprint.delineate == "chance":
        trial = replace(folder, record=Record())
        hull: Footprint = read_cover(site.cover, trial, {name: ground}, crs)
        name = BY_CHANCE
        ground, how = _by_chance(site, Setting(trial, crs, hull, lnapl, site.mapping, delineated=True))
    folder.record.warn(
        "footprint-delineated",
        f"The footprint is not a mapped extent of LNAPL. It is {how} ({rounded(ground.area)} m2). "
        "The total grows with this area, and the interval does not allow for it.",
    )
    return {name: ground}, crs
