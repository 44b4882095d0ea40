"""The ground and the settings that every source is worked out on, read and checked."""

from pathlib import Path

from nszd_gis.base import limits
from nszd_gis.base.errors import InputError, Problems
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Record
from nszd_gis.findings import site_checks
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.bodies import bodies_of, with_bodies
from nszd_gis.read.layers.polygons import read_bodies, read_cover
from nszd_gis.settings.bodies import BodySection
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import Site
from nszd_gis.spatial.delineate import delineate
from nszd_gis.surveys.setting import Setting


def read_ground(site: Site, record: Record, problems: Problems) -> Setting:
    """The footprint, the cover and the settings. A problem that need not stop the reading goes to ``problems``."""
    folder = folder_of(site, record)
    if site._file:
        folder.admit(site._file, limits.SITE_FILE_BYTES)
    lnapl = Lnapl(site.lnapl.hydrocarbon, site.lnapl.density)
    site_checks.check_settings(site, lnapl, problems)

    delineated = bool(site.footprint.delineate)
    bodies = None
    in_columns: dict[str, BodySection] = {}
    with problems.gather():
        if delineated:
            # Drawing an outline from the readings needs sound settings.
            problems.stop_if_any()
            bodies, crs = delineate(site, folder, lnapl, f"{site.label}: data.1")
        else:
            bodies, crs, in_columns = read_bodies(site.footprint, folder)
    if bodies is None:
        raise InputError(*problems.messages)

    # If the cover cannot be read, the sources are still checked against the bare footprint.
    footprint = Footprint(bodies, {})
    with problems.gather():
        footprint = read_cover(site.cover, folder, bodies, crs)
    products = {}
    with problems.gather():
        products = bodies_of(footprint, site.bodies, in_columns, lnapl, site.label)
        credited = with_bodies(footprint, products, lnapl, each_apart=site.mapping.separate == "body")
        if not credited.zones:
            raise InputError(f"{site.label}: bodies: no ground has any credit, so there is nothing to total.")
        footprint = credited
    site_checks.warn_of_assumed_lnapl(site.lnapl, record, products.values())
    return Setting(folder, crs, footprint, lnapl, site.mapping, delineated, site.qaqc.duplicate_rpd, products)


def folder_of(site: Site, record: Record) -> Folder:
    """Where the site's paths start: beside its site file, or in the working folder if it has none."""
    path = site._file.parent if site._file else Path()
    return Folder(path, site.crs, record)
