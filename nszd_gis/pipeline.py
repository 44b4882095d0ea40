"""The calculation, top to bottom: files, readings, point rates, weights, totals, and what follows from them."""

import math
from pathlib import Path

import numpy as np

from nszd_gis.base import limits, units
from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Progress, Record, silent
from nszd_gis.base.words import suggestion
from nszd_gis.findings import checks, decisions
from nszd_gis.findings.conditions import check_conditions
from nszd_gis.findings.depletion import Depletion
from nszd_gis.findings.groundwater import groundwater_terms
from nszd_gis.findings.recovery import against_nszd
from nszd_gis.methods import METHODS
from nszd_gis.read.crs import parse_crs
from nszd_gis.read.files import Folder
from nszd_gis.read.inventory import read_recovery
from nszd_gis.read.layers.backdrop import read_backdrop
from nszd_gis.read.layers.polygons import read_bodies, read_cover
from nszd_gis.read.schema import typed_units
from nszd_gis.results import Results
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import DataSection, Site
from nszd_gis.spatial import INTERPOLATORS
from nszd_gis.spatial.delineate import delineate
from nszd_gis.spatial.grid import raster_grid
from nszd_gis.spatial.layout import Layout
from nszd_gis.surveys.locations import site_margin_m
from nszd_gis.surveys.sources import Setting, Source, load_sources
from nszd_gis.totals import annual
from nszd_gis.totals.event import total_event
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.history import history_of
from nszd_gis.totals.interval import ParameterErrors


def run(site: Site, progress: Progress = silent, record: Record | None = None) -> Results:
    """A ``record`` of the caller's keeps what was understood, even if the run stops at a problem."""
    record, problems, file = record or Record(), Problems(), site.label
    if not site.data:
        raise InputError(f"{file}: there is no [[data]] entry. Add one, or lay out a survey with nszd-gis plan.")
    progress(0.0, "Reading the footprint")
    setting = read_ground(site, record, problems)
    with problems.gather(file):
        grid = raster_grid(setting.footprint, site.mapping.cell_size, setting.crs.metres_per_unit)
    sources = load_sources(site, setting, problems, progress)
    with problems.gather(f"{file}: groundwater"):
        area_m2 = setting.footprint.area_m2
        groundwater = (
            groundwater_terms(site.groundwater, setting.lnapl, area_m2, setting.folder, site.confidence)
            if site.groundwater
            else None
        )
    with problems.gather():
        in_place = site.in_place and decisions.mass_in_place(
            site.in_place, setting, site.confidence, f"{file}: in_place"
        )
    with problems.gather():
        recovered = site.recovery and read_recovery(site.recovery, setting.lnapl, setting.folder)
    with problems.gather():
        backdrop = read_backdrop(site.display, setting.folder, setting.crs, setting.footprint)
    problems.stop_if_any()
    _check_against_sources(site, sources, record)
    check_conditions(site.conditions, sources, setting.footprint, record)

    evidence = _weigh(site, sources, setting, progress)
    first = evidence[0]
    return Results(
        site=site,
        crs=setting.crs,
        lnapl=setting.lnapl,
        footprint=setting.footprint,
        grid=grid,
        evidence=evidence,
        record=record,
        depletion=Depletion(in_place, first.annual.estimate, site.in_place.remaining)
        if in_place and site.in_place
        else None,
        recovery=against_nszd(recovered, first.annual, first.history) if recovered else None,
        groundwater=groundwater,
        backdrop=backdrop,
        comparisons=decisions.compare_sources(evidence, site, record),
    )


def folder_of(site: Site, record: Record) -> Folder:
    return Folder(site._file.parent if site._file else Path(), site.crs, record)


def read_ground(site: Site, record: Record, problems: Problems) -> Setting:
    """The footprint, the cover and the settings. A problem that need not stop the reading goes to ``problems``."""
    folder = folder_of(site, record)
    if site._file:
        folder.admit(site._file, limits.SITE_FILE_BYTES)
    lnapl = _lnapl(site, record)
    _check_settings(site, lnapl, problems)
    bodies = None
    with problems.gather():
        if site.footprint.delineate:
            problems.stop_if_any()
            bodies, crs = delineate(site, folder, lnapl, f"{site.label}: data.1")
        else:
            bodies, crs = read_bodies(site.footprint, folder)
    if bodies is None:
        raise InputError(*problems.messages)
    footprint = Footprint(bodies, {})
    with problems.gather():
        footprint = read_cover(site.cover, folder, bodies, crs)
    return Setting(folder, crs, footprint, lnapl, site.mapping, delineated=bool(site.footprint.delineate))


def _lnapl(site: Site, record: Record) -> Lnapl:
    assumed = {"hydrocarbon": site.lnapl.hydrocarbon, "density": f"{site.lnapl.density} g/cm3"}
    for key, value in assumed.items():
        if key not in site.lnapl.model_fields_set:
            record.warn("lnapl-assumed", f"No {key} is given in [lnapl], so {value} is assumed.")
    return Lnapl(site.lnapl.hydrocarbon, site.lnapl.density)


def _check_settings(site: Site, lnapl: Lnapl, problems: Problems) -> None:
    file, name, known = site.label, site.mapping.interpolator, ["auto", *INTERPOLATORS]
    if name not in known:
        problems.add(f'{file}: mapping.interpolator: "{name}" is not known. {suggestion(name, known)}')
    with problems.gather(f"{file}: display.rate_unit"):
        lnapl.rate_factor(site.display.rate_unit)
    with problems.gather(f"{file}: mapping.threshold"):
        lnapl.rate(site.mapping.threshold)
    if site.crs is not None:
        with at(file):
            parse_crs(site.crs)


def _check_against_sources(site: Site, sources: list[Source], record: Record) -> None:
    events = [survey.event.name for source in sources for survey in source.surveys]
    for name in site.mapping.change or []:
        if name.casefold() not in map(str.casefold, events):
            raise InputError(f'{site.label}: mapping.change: there is no event "{name}". {suggestion(name, events)}')
    if site.groundwater and sources[0].method == "composition":
        record.warn("counted-twice", "Composition already includes the loss to groundwater. Do not add the two.")
    used = {METHODS[source.method].parameter for source in sources}
    for name in {"diffusivity", "conductivity"} & site.uncertainty.model_fields_set - used:
        record.warn(
            "uncertainty-unused",
            f"No source works its rates out from {name}, so that error is not used. "
            "For rates worked out elsewhere, set relative_error in [[data]].",
        )


def parameter_errors(site: Site, entry: DataSection, source: Source) -> ParameterErrors:
    given, rows = site.uncertainty, source.rates.rows
    shared = math.hypot(given.footprint_area, entry.relative_error, getattr(given, METHODS[source.method].parameter, 0))
    both = math.hypot(shared, given.density)
    by_volume = any(units.converts(unit, "L/m2/d") for unit in typed_units(rows))
    return ParameterErrors(both, shared) if by_volume else ParameterErrors(shared, both)


def _weigh(site: Site, sources: list[Source], setting: Setting, progress: Progress) -> list[Evidence]:
    footprint, record = setting.footprint, setting.folder.record
    layout = Layout(np.empty((0, 2)), footprint, np.empty(0, dtype=bool))
    evidence, done, count = [], 0, sum(len(source.surveys) for source in sources)
    for entry, source in zip(site.data, sources, strict=True):
        totals, parameters = [], parameter_errors(site, entry, source)
        for survey in source.surveys:
            progress(0.3 + 0.7 * done / count, f"Totalling {source.name}, {survey.event.name}")
            on_site = survey.site["distance_m"].to_numpy() <= site_margin_m(site.mapping, footprint)
            layout = layout.moved(survey.site[["x", "y"]].to_numpy(), on_site)
            totals.append(total_event(survey, layout, site.mapping, parameters, site.confidence))
            done += 1
        full = annual.full_events(totals)
        latest = annual.annual_figure(annual.latest_year(full), setting.south)
        checks.check_annual(latest, totals, full, footprint, setting.lnapl, record)
        checks.check_events(totals, footprint, record)
        evidence.append(Evidence(source, totals, latest, history_of(full, setting.south, site.confidence)))
    return evidence
