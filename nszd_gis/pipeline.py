"""The calculation, top to bottom: files, readings, point rates, weights, totals."""

from pathlib import Path

import numpy as np

from nszd_gis import limits
from nszd_gis.errors import Problems, at
from nszd_gis.footprint import Footprint
from nszd_gis.lnapl import Lnapl
from nszd_gis.locations import site_margin_m
from nszd_gis.read.crs import parse_crs
from nszd_gis.read.files import Folder
from nszd_gis.read.polygons import read_bodies, read_cover
from nszd_gis.record import Progress, Record, silent
from nszd_gis.results import Evidence, Results
from nszd_gis.site import Site
from nszd_gis.sources import Setting, Source, load_source
from nszd_gis.spatial import INTERPOLATORS
from nszd_gis.spatial.grid import raster_grid
from nszd_gis.spatial.layout import Layout
from nszd_gis.totals import annual, checks
from nszd_gis.totals.event import total_event
from nszd_gis.totals.interval import ParameterErrors
from nszd_gis.words import suggestion


def run(site: Site, progress: Progress = silent) -> Results:
    file = site._file.name if site._file else "the site"
    folder = Folder(site._file.parent if site._file else Path(), site.crs, Record())
    if site._file:
        folder.admit(site._file, limits.SITE_FILE_BYTES)
    lnapl = _lnapl(site, folder.record)
    problems = Problems()
    _check_settings(site, lnapl, file, problems)

    progress(0.0, "Reading the footprint")
    bodies, crs = read_bodies(site.footprint, folder)
    footprint = Footprint(bodies, {})
    with problems.gather():
        footprint = read_cover(site.cover, folder, bodies, crs)
    with problems.gather(file):
        grid = raster_grid(footprint, site.mapping.cell_size, crs.metres_per_unit)
    setting = Setting(folder, crs, footprint, lnapl, site.mapping)
    sources = []
    for number, entry in enumerate(site.data, start=1):
        progress(0.3 * number / (len(site.data) + 1), f"Reading {entry.source}")
        with problems.gather():
            sources.append(load_source(entry, setting, f"{file}: data.{number}"))
    problems.stop_if_any()

    evidence = _weigh(site, sources, setting, progress)
    return Results(site, crs, lnapl, footprint, grid, evidence, folder.record)


def _lnapl(site: Site, record: Record) -> Lnapl:
    assumed = {"hydrocarbon": site.lnapl.hydrocarbon, "density": f"{site.lnapl.density} g/cm3"}
    for key, value in assumed.items():
        if key not in site.lnapl.model_fields_set:
            record.warn("lnapl-assumed", f"No {key} is given in [lnapl], so {value} is assumed.")
    return Lnapl(site.lnapl.hydrocarbon, site.lnapl.density)


def _check_settings(site: Site, lnapl: Lnapl, file: str, problems: Problems) -> None:
    name, known = site.mapping.interpolator, ["auto", *INTERPOLATORS]
    if name not in known:
        problems.add(f'{file}: mapping.interpolator: "{name}" is not known. {suggestion(name, known)}')
    with problems.gather(f"{file}: display.rate_unit"):
        lnapl.rate_factor(site.display.rate_unit)
    if site.crs is not None:
        with at(file):
            parse_crs(site.crs)


def _weigh(site: Site, sources: list[Source], setting: Setting, progress: Progress) -> list[Evidence]:
    footprint, record = setting.footprint, setting.folder.record
    south = setting.crs.is_south(np.array(footprint.outline.centroid.coords))
    layout = Layout(np.empty((0, 2)), footprint, np.empty(0, dtype=bool))
    evidence, done, count = [], 0, sum(len(source.surveys) for source in sources)
    for source in sources:
        totals = []
        for survey in source.surveys:
            progress(0.3 + 0.7 * done / count, f"Totalling {source.name}, {survey.event.name}")
            on_site = survey.site["distance_m"].to_numpy() <= site_margin_m(site.mapping, footprint)
            layout = layout.moved(survey.site[["x", "y"]].to_numpy(), on_site)
            totals.append(total_event(survey, layout, site.mapping, ParameterErrors(), site.confidence))
            done += 1
        full = annual.full_events(totals)
        latest = annual.annual_figure(annual.latest_year(full), south)
        checks.check_annual(latest, totals, full, footprint, setting.lnapl, record)
        checks.check_events(totals, footprint, record)
        evidence.append(Evidence(source, totals, latest))
    return evidence
