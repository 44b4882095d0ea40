"""One [[data]] entry, from its files to net rates at locations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Progress, Record
from nszd_gis.base.words import counted, listed, match_key, suggestion
from nszd_gis.methods import METHODS
from nszd_gis.methods.base import Context, Method, PointRates
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.rasters import is_raster
from nszd_gis.read.readings import read_readings, require_positions
from nszd_gis.read.schema import Reason, Role, counts, is_sample, leave_out, left_out_for, place_of, typed_units, worded
from nszd_gis.settings.keys import Section, validated
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import DataSection, MappingSection, Site
from nszd_gis.surveys import background, locations
from nszd_gis.surveys.background import Background, Rule
from nszd_gis.surveys.events import LONGEST_SURVEY_DAYS, Event, assign_events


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
        return self.locations[self.locations["role"] == Role.SITE]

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
    background_source: str | None


def method_of(entry: DataSection, place: str) -> tuple[Method, Section]:
    """The entry's method, and that method's own keys."""
    if entry.method not in METHODS:
        raise InputError(f'{place}: the method "{entry.method}" is not known. {suggestion(entry.method, METHODS)}')
    method = METHODS[entry.method]
    return method, validated(method.settings, entry.model_extra or {}, place, DataSection.model_fields)


def rule_of(entry: DataSection, method: Method, readings: pd.DataFrame, lnapl: Lnapl, place: str) -> Rule:
    typed = typed_units(readings)
    stated = method.default_background(readings) if entry.background is None else entry.background
    if entry.background_source:
        stated = "cover" if entry.background is None else stated
    with at(f"{place}: background"):
        if method.own_backgrounds:
            kinds = [*method.own_backgrounds, "none"]
            if (kind := match_key(stated)) not in kinds or entry.background_source:
                raise InputError(f"this method does not take that background. {suggestion(kind, kinds)}")
            return Rule("none") if kind == "none" else Rule("method", own=kind)
        own_unit = typed[0] if len(typed) == 1 and "value" in readings else None
        rule = background.parse_rule(stated, own_unit, lambda unit: method.unit_factor(lnapl, unit))
        if entry.background_source and rule.kind != "cover":
            raise InputError("it does not go with background_source. Remove one of them.")
    return rule


def require_readings(rows: pd.DataFrame, source: str) -> None:
    if not (is_sample(rows)).any():
        raise InputError(
            f"{source}: every reading is left out. For one, {place_of(rows.iloc[0])}: "
            f"{worded(rows)['reason'].iloc[0] or 'a blank'}. Check the table and its columns."
        )


def apply_method(
    entry: DataSection, readings: pd.DataFrame, rule: Rule, lnapl: Lnapl, folder: Folder, crs: Crs | None, place: str
) -> PointRates:
    method, settings = method_of(entry, place)
    rates = method.point_rates(readings, settings, Context(entry, lnapl, rule.own or rule.kind, folder, crs))
    leave_out(rates.rows, rates.rows["role"] == Role.BLANK, Reason.BLANK)
    leave_out(rates.rows, ~np.isfinite(rates.rows["gross_g_m2_d"]), Reason.NO_RATE)
    if rule.kind == "radiocarbon" and "modern_g_m2_d" not in rates.rows:
        raise InputError(f'{place}: background = "radiocarbon" needs a column fraction_modern. Add it.')
    require_readings(rates.rows, entry.source)
    return rates


def read_tables(
    entry: DataSection, place: str, lnapl: Lnapl, folder: Folder, crs: Crs | None, footprint: Footprint | None
) -> pd.DataFrame:
    """The entry's readings, with the columns and instrument files of its method."""
    method, settings = method_of(entry, place)
    special = method.special(entry, settings)
    return read_readings(entry, entry.locations, method.columns(lnapl), folder, entry.source, crs, footprint, special)


def _read(entry: DataSection, setting: Setting, place: str) -> pd.DataFrame:
    method, settings = method_of(entry, place)
    folder, crs, footprint = setting.folder, setting.crs, setting.footprint
    if method.read_raster and is_raster(entry.path[0]):
        return method.read_raster(entry, folder, entry.source, crs, footprint, setting.mapping.merge_distance)
    readings = read_tables(entry, place, setting.lnapl, folder, crs, footprint)
    method.prepare(readings, settings)
    return readings


def load_source(entry: DataSection, setting: Setting, place: str, lender: Source | None = None) -> Source:
    """``lender`` is the source whose radiocarbon gives this one's background."""
    name, footprint, record = entry.source, setting.footprint, setting.folder.record
    readings = _read(entry, setting, place)
    require_readings(readings, name)
    require_positions(readings)
    locations.assign_covers(readings, footprint)
    require_readings(readings, name)
    readings["off_site"] = readings["distance_m"] > setting.margin_m
    rule = rule_of(entry, METHODS[entry.method], readings, setting.lnapl, place)
    classes = {*readings["cover"], *footprint.covers} - {""}
    with at(f"{place}: background"):
        background.check_classes(rule, classes)
    site_classes = readings.loc[counts(readings), "cover"].str.casefold()
    all_fixed = all(isinstance(rule.by_class.get(cover), float) for cover in site_classes.unique())
    measures_background = "cover" in (rule.kind, rule.own) and not all_fixed
    locations.assign_roles(readings, setting.margin_m, measures_background, name, record)
    events = assign_events(readings, entry.period, setting.south, name, record)

    rates = apply_method(entry, readings, rule, setting.lnapl, setting.folder, setting.crs, place)
    rows = rates.rows
    used = counts(rows)
    rows["location"] = -1
    rows.loc[used, "location"] = locations.number_locations(rows[used], setting.mapping.merge_distance, name, record)
    surveys = _surveys(name, rule, events, locations.average_readings(rows[used], name, record), lender, record)
    leave_out(rows, ~rows["event"].isin([survey.event.name for survey in surveys]), Reason.EMPTY_EVENT)
    _report(name, rule, rows, surveys, record)
    return Source(name, entry.method, rule, rates, surveys, entry.background_source)


def load_sources(site: Site, setting: Setting, problems: Problems, progress: Progress) -> list[Source]:
    """In the site file's order. Those that borrow a background are read after the others."""
    loaded: dict[str, Source] = {}
    for number, entry in sorted(enumerate(site.data, start=1), key=lambda item: bool(item[1].background_source)):
        progress(0.3 * (len(loaded) + 1) / (len(site.data) + 1), f"Reading {entry.source}")
        with problems.gather():
            place, lender = f"{site.label}: data.{number}", loaded.get(match_key(entry.background_source or ""))
            if entry.background_source and not (lender and "modern_g_m2_d" in lender.rates.rows):
                raise InputError(
                    f"{place}: background_source: no usable source with a column fraction_modern is called "
                    f'"{entry.background_source}". Name one.'
                )
            loaded[match_key(entry.source)] = load_source(entry, setting, place, lender)
    return [loaded[key] for entry in site.data if (key := match_key(entry.source)) in loaded]


def _lent(lender: Source, event: Event, source: str, record: Record) -> pd.DataFrame:
    """The modern rates of the lender's event of the same name, or else of its nearest, as background locations."""

    def days_apart(survey: Survey) -> float:
        if match_key(survey.event.name) == match_key(event.name):
            return 0
        return abs(survey.event.day - event.day) if survey.event.day and event.day else np.inf

    survey = min(lender.surveys, key=days_apart)
    text = f"{source}: the background of {event.name} is the modern CO₂ of {lender.name} in {survey.event.name}."
    if days_apart(survey) > LONGEST_SURVEY_DAYS:
        record.warn("background-other-season", f"{text} Background changes with the season, so this may mislead.")
    else:
        record.note("background-lent", text)
    return survey.locations.assign(gross_g_m2_d=survey.locations["modern_g_m2_d"]).dropna(subset="gross_g_m2_d")


def _surveys(
    source: str, rule: Rule, events: list[Event], table: pd.DataFrame, lender: Source | None, record: Record
) -> list[Survey]:
    surveys, problems = [], Problems()
    by_event = dict(list(table.groupby("event", sort=False)))
    for event in events:
        rows = by_event.get(event.name, table.iloc[:0]).reset_index(drop=True)
        site = rows[rows["role"] == Role.SITE]
        if site.empty:
            record.warn("event-empty", f"{source}: the event {event.name} has no usable site reading, and no total.")
            continue
        with problems.gather():
            measured = _lent(lender, event, source, record) if lender else rows[rows["role"] == Role.BACKGROUND]
            backgrounds = background.class_backgrounds(rule, site, measured, source, event.name)
            surveys.append(Survey(source, event, background.subtract(rows, rule, backgrounds), backgrounds))
    del problems.messages[6:]
    problems.stop_if_any()
    if not surveys:
        raise InputError(f"{source}: no event has a usable site reading. Check the roles and the values.")
    background.warn_if_few([survey.backgrounds for survey in surveys], source, record)
    return surveys


def _report(source: str, rule: Rule, rows: pd.DataFrame, surveys: list[Survey], record: Record) -> None:
    reasons = rows.loc[~counts(rows) & ~left_out_for(rows, Reason.BLANK), "reason"]
    if len(reasons):
        tally = reasons.map(lambda mark: mark.words).value_counts()
        record.warn(
            "readings-left-out",
            f"{source}: {counted(len(reasons), 'row')} left out: "
            f"{listed((f'{reason} ({count:,})' for reason, count in tally.items()), 5)}.",
        )
    unused = rule.kind in ("none", "fixed") or rule.own not in ("", "cover")
    if unused and any((s.locations["role"] == Role.BACKGROUND).any() for s in surveys):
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
