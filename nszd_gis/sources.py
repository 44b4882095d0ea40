"""One [[data]] entry, from its files to net rates at locations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis import background, locations
from nszd_gis.background import Background, Rule
from nszd_gis.errors import InputError, Problems, at
from nszd_gis.events import Event, assign_events
from nszd_gis.footprint import Footprint
from nszd_gis.lnapl import Lnapl
from nszd_gis.methods import METHODS
from nszd_gis.methods.base import Context, Method, PointRates
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.readings import read_readings, require_positions
from nszd_gis.read.tables import leave_out, place_of
from nszd_gis.record import Record
from nszd_gis.site import DataSection, MappingSection, Section, validated
from nszd_gis.words import counted, listed, suggestion


@dataclass(frozen=True)
class Setting:
    """What every source of a site shares."""

    folder: Folder
    crs: Crs
    footprint: Footprint
    lnapl: Lnapl
    mapping: MappingSection
    delineated: bool = False

    @property
    def margin_m(self) -> float:
        """A footprint drawn from the locations cannot also say which of them are off the site."""
        return np.inf if self.delineated else locations.site_margin_m(self.mapping, self.footprint)

    @property
    def south(self) -> bool:
        return self.crs.is_south(np.array(self.footprint.outline.centroid.coords))


@dataclass(frozen=True)
class Survey:
    """One source in one event: its locations with their net rates, and the backgrounds subtracted."""

    source: str
    event: Event
    locations: pd.DataFrame
    backgrounds: dict[str, Background]

    @property
    def site(self) -> pd.DataFrame:
        return self.locations[self.locations["role"] == "site"]

    @property
    def background_error_g_m2_d(self) -> float:
        """The standard error of the background at a typical site location."""
        errors = {cover: background.standard_error_g_m2_d for cover, background in self.backgrounds.items()}
        return float(np.mean([errors.get(cover, 0.0) for cover in self.site["cover"]]))


@dataclass(frozen=True)
class Source:
    """``rates.rows`` has every reading, used or not; those used have a `location` number."""

    name: str
    method: str
    rule: Rule
    rates: PointRates
    surveys: list[Survey]


def method_of(entry: DataSection, place: str) -> tuple[Method, Section]:
    """The entry's method, and that method's own keys."""
    if entry.method not in METHODS:
        raise InputError(f'{place}: the method "{entry.method}" is not known. {suggestion(entry.method, METHODS)}')
    method = METHODS[entry.method]
    return method, validated(method.settings, entry.model_extra or {}, place, DataSection.model_fields)


def _rule(entry: DataSection, method: Method, readings: pd.DataFrame, lnapl: Lnapl, place: str) -> Rule:
    typed = set(readings["reading_unit"].dropna()) - {""} if "reading_unit" in readings else set()
    stated = method.default_background(readings) if entry.background is None else entry.background
    with at(f"{place}: background"):
        own_unit = typed.pop() if len(typed) == 1 else None
        return background.parse_rule(stated, own_unit, lambda unit: method.unit_factor(lnapl, unit))


def _require_readings(rows: pd.DataFrame, source: str) -> None:
    if not (rows["reason"] == "").any():
        raise InputError(
            f"{source}: every reading is left out. For one, {place_of(rows.iloc[0])}: {rows['reason'].iloc[0]}. "
            "Check the table and its columns."
        )


def load_source(entry: DataSection, setting: Setting, place: str) -> Source:
    name, footprint, record = entry.source, setting.footprint, setting.folder.record
    method, settings = method_of(entry, place)
    columns = method.columns(setting.lnapl)
    readings = read_readings(entry, entry.locations, columns, setting.folder, name, setting.crs, footprint)
    _require_readings(readings, name)
    require_positions(readings)
    rule = _rule(entry, method, readings, setting.lnapl, place)
    locations.assign_covers(readings, footprint)
    _require_readings(readings, name)
    classes = {*readings["cover"], *footprint.covers} - {""}
    with at(f"{place}: background"):
        background.check_classes(rule, classes)
    site_classes = readings.loc[readings["reason"] == "", "cover"].str.casefold()
    all_fixed = all(isinstance(rule.by_class.get(cover), float) for cover in site_classes.unique())
    locations.assign_roles(readings, setting.margin_m, rule.kind == "cover" and not all_fixed, name, record)
    events = assign_events(readings, entry.period, setting.south, name, record)

    rates = method.point_rates(readings, settings, Context(name, setting.lnapl, rule.kind, record))
    rows = rates.rows
    leave_out(rows, rows["role"] == "blank", "a blank")
    if rule.kind == "radiocarbon" and "modern_g_m2_d" not in rows:
        raise InputError(f'{place}: background = "radiocarbon" needs a column fraction_modern. Add it.')
    _require_readings(rows, name)
    used = rows["reason"] == ""
    rows["location"] = -1
    rows.loc[used, "location"] = locations.number_locations(rows[used], setting.mapping.merge_distance, name, record)
    surveys = _surveys(name, rule, events, locations.average_readings(rows[used], name, record), record)
    leave_out(rows, ~rows["event"].isin([survey.event.name for survey in surveys]), "its event has no site location")
    _report(name, rule, rows, surveys, record)
    return Source(name, entry.method, rule, rates, surveys)


def _surveys(source: str, rule: Rule, events: list[Event], table: pd.DataFrame, record: Record) -> list[Survey]:
    surveys, problems = [], Problems()
    by_event = dict(list(table.groupby("event", sort=False)))
    for event in events:
        rows = by_event.get(event.name, table.iloc[:0]).reset_index(drop=True)
        site = rows[rows["role"] == "site"]
        if site.empty:
            record.warn("event-empty", f"{source}: the event {event.name} has no usable site reading, and no total.")
            continue
        with problems.gather():
            measured = rows[rows["role"] == "background"]
            backgrounds = background.class_backgrounds(rule, site, measured, source, event.name)
            surveys.append(Survey(source, event, background.subtract(rows, rule, backgrounds), backgrounds))
    del problems.messages[6:]
    problems.stop_if_any()
    if not surveys:
        raise InputError(f"{source}: no event has a usable site reading. Check the roles and the values.")
    background.warn_if_few([survey.backgrounds for survey in surveys], source, record)
    return surveys


def _report(source: str, rule: Rule, rows: pd.DataFrame, surveys: list[Survey], record: Record) -> None:
    reasons = rows.loc[~rows["reason"].isin(["", "a blank"]), "reason"]
    if len(reasons):
        counts = reasons.str.replace(r" \(.*", "", regex=True).value_counts()
        record.warn(
            "readings-left-out",
            f"{source}: {counted(len(reasons), 'row')} left out: "
            f"{listed((f'{reason} ({count:,})' for reason, count in counts.items()), 5)}.",
        )
    if rule.kind in ("none", "fixed") and any((s.locations["role"] == "background").any() for s in surveys):
        record.warn(
            "background-unused",
            f'{source}: its background locations are not used. To subtract them, set background = "cover".',
        )
    for survey in surveys:
        roles = survey.locations.groupby("role")["id"].agg(list)
        record.understand(
            f"source {source}",
            f"event {survey.event.name} ({survey.event.dates}): "
            + "; ".join(f"{len(ids)} {role} ({listed(ids, 6)})" for role, ids in roles[::-1].items()),
        )
