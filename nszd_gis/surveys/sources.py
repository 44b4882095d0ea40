"""One [[data]] entry, from its files to net rates at locations."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nszd_gis.base.catalogue import sources as catalogue
from nszd_gis.base.errors import InputError, Problems, at
from nszd_gis.base.footprint import Footprint
from nszd_gis.base.record import Progress, Record
from nszd_gis.base.words import counted, listed, match_key, suggestion
from nszd_gis.methods import METHODS
from nszd_gis.methods.base import Context, Method, PointRates, column
from nszd_gis.read.crs import Crs
from nszd_gis.read.files import Folder
from nszd_gis.read.layers.rasters import is_raster
from nszd_gis.read.readings import read_readings, require_positions
from nszd_gis.read.schema import Reason, Role, counts, is_sample, leave_out, left_out_for, place_of, typed_units, worded
from nszd_gis.settings.keys import Section, validated
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.marks import MarkSection
from nszd_gis.settings.site import DataSection, Site
from nszd_gis.surveys import background, cautions, fossil, locations
from nszd_gis.surveys.background import Background, Rule
from nszd_gis.surveys.events import LONGEST_SURVEY_DAYS, Event, assign_events
from nszd_gis.surveys.products import as_product
from nszd_gis.surveys.setting import Scope, Setting

# The `location` of a row that is left out.
NO_LOCATION = -1
# Reading the sources takes about this share of a run, on the progress bar.
_READING_SHARE = 0.3
# One fault in the background tends to recur in every event, so only the first few are shown.
_MOST_PROBLEMS = 6
_MOST_REASONS_LISTED = 5
_MOST_IDS_LISTED = 6


@dataclass(frozen=True)
class Survey:
    """One source in one event: its locations with their net rates, and the backgrounds subtracted."""

    source: str
    event: Event
    locations: pd.DataFrame
    backgrounds: dict[str, Background]

    @cached_property
    def site(self) -> pd.DataFrame:
        """The locations that enter the total, which leaves out those that measure the background."""
        return self.locations[self.locations["role"] == Role.SITE]

    @property
    def shared_errors_g_m2_d(self) -> np.ndarray:
        """For each site location, the standard error that it has in common with all the others; 0 if none."""
        return column(self.site, "shared_error_g_m2_d", 0).to_numpy()

    @property
    def background_error_g_m2_d(self) -> float:
        """The standard error of the background at a typical site location, as its locations alone give it.

        A footprint can be drawn from this, so it holds none of the assumptions that widen an interval.
        """
        errors = {cover: background.plain_error_g_m2_d for cover, background in self.backgrounds.items()}
        return float(np.mean([errors.get(cover, 0.0) for cover in self.site["cover"]]))


@dataclass(frozen=True)
class Source:
    """One [[data]] entry, worked out: its point rates, and a survey for each event that has a site location.

    ``rates.rows`` has every reading, used or not; those used have a `location` number. The rates of an
    ``uncorrected`` source still hold natural respiration, so they are not called net.
    """

    name: str
    method: str
    rule: Rule
    rates: PointRates
    surveys: list[Survey]
    background_source: str | None
    uncorrected: bool = False
    scope: Scope = field(default_factory=Scope)


def method_of(entry: DataSection, place: str) -> tuple[Method, Section]:
    """The entry's method, and that method's own keys."""
    if entry.method not in METHODS:
        raise InputError(f'{place}: the method "{entry.method}" is not known. {suggestion(entry.method, METHODS)}')
    method = METHODS[entry.method]
    return method, validated(method.settings, entry.model_extra or {}, place, DataSection.model_fields)


def rule_of(entry: DataSection, method: Method, readings: pd.DataFrame, lnapl: Lnapl, place: str) -> Rule:
    """How this source's background is found: as its `background` key says, or else by the method's default."""
    if entry.background is not None:
        stated = entry.background
    elif entry.background_source:
        stated = "cover"
    else:
        stated = method.default_background(readings)
    with at(f"{place}: background"):
        if method.own_backgrounds:
            rule = _own_rule(match_key(stated), entry, method)
        else:
            # A bare number can be in the readings' unit only if they all have the same one.
            typed = typed_units(readings)
            own_unit = typed[0] if len(typed) == 1 and "value" in readings else None
            rule = background.parse_rule(stated, own_unit, lambda unit: method.unit_factor(lnapl, unit))
        if entry.background_source and rule.kind != "cover":
            raise InputError("it does not go with background_source. Remove one of them.")
    with at(f"{place}: background_error"):
        return background.with_error(replace(rule, lent=bool(entry.background_source)), entry.background_error)


def _own_rule(kind: str, entry: DataSection, method: Method) -> Rule:
    """The rule of a method that subtracts its background itself."""
    kinds = [*method.own_backgrounds, "none"]
    if kind not in kinds or entry.background_source:
        raise InputError(f"this method does not take that background. {suggestion(kind, kinds)}")
    return Rule("none") if kind == "none" else Rule("method", own=kind)


def require_readings(rows: pd.DataFrame, source: str) -> None:
    """Stop if no row counts, and give the first row's reason as an example."""
    if not is_sample(rows).any():
        reason = worded(rows)["reason"].iloc[0] or Reason.BLANK.value
        raise InputError(
            f"{source}: every reading is left out. For one, {place_of(rows.iloc[0])}: {reason}. "
            "Check the table and its columns."
        )


def apply_method(
    entry: DataSection, readings: pd.DataFrame, rule: Rule, lnapl: Lnapl, folder: Folder, crs: Crs | None, place: str
) -> PointRates:
    """The gross rates that the entry's method gives. Blanks, and rows with no finite rate, are left out."""
    method, settings = method_of(entry, place)
    context = Context(entry, lnapl, rule.own or rule.kind, folder.record, crs)
    if method.read_side_tables:
        context = replace(context, side_tables=method.read_side_tables(settings, context, folder))
    rates = method.point_rates(readings, settings, context)
    leave_out(rates.rows, rates.rows["role"] == Role.BLANK, Reason.BLANK)
    leave_out(rates.rows, ~np.isfinite(rates.rows["gross_g_m2_d"]), Reason.NO_RATE)
    if rule.kind == "radiocarbon" and "modern_g_m2_d" not in rates.rows:
        raise InputError(f'{place}: background = "radiocarbon" needs a column fraction_modern. Add it.')
    require_readings(rates.rows, entry.source)
    if rule.kind == "radiocarbon":
        rates = fossil.with_fossil_background(rates, entry.source, folder.record)
    if method.is_efflux:
        cautions.warn_if_not_subtracted(rule, rates.rows, entry.source, folder.record)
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
    """Read one entry, and take it through point rates and locations to net rates in each event.

    ``place`` is where the entry stands in the site file. ``lender`` is the source whose radiocarbon gives this one's
    background. Where bodies have products of their own, that is done once for each product.
    """
    source = _load_as_one_product(entry, setting, place, lender)
    bodies_by_product: dict[Lnapl, set[str]] = {}
    for name, body in setting.bodies.items():
        if body.lnapl != setting.lnapl:
            bodies_by_product.setdefault(body.lnapl, set()).add(name)
    for lnapl, bodies in bodies_by_product.items():
        # The first reading has recorded everything. This one differs only in its conversions.
        quietly = replace(setting, lnapl=lnapl, folder=replace(setting.folder, record=type(setting.folder.record)()))
        other = _load_as_one_product(entry, quietly, place, lender)
        rows = as_product(source.rates.rows, other.rates.rows, bodies, setting.footprint)
        surveys = []
        for survey, theirs in zip(source.surveys, other.surveys, strict=True):
            places = as_product(survey.locations, theirs.locations, bodies, setting.footprint)
            surveys.append(replace(survey, locations=places))
        source = replace(source, rates=replace(source.rates, rows=rows), surveys=surveys)
    return source


def _load_as_one_product(entry: DataSection, setting: Setting, place: str, lender: Source | None) -> Source:
    with at(place):
        scope = setting.scope_of(entry)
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
    locations.assign_roles(readings, setting.margin_m, _measures_background(rule, readings), name, record)
    _keep_to_scope(readings, scope, footprint)
    events = assign_events(readings, entry.period, setting.south, name, record)

    rates = apply_method(entry, readings, rule, setting.lnapl, setting.folder, setting.crs, place)
    rows = rates.rows
    used = counts(rows)
    rows["location"] = NO_LOCATION
    rows.loc[used, "location"] = locations.number_locations(rows[used], setting.mapping.merge_distance, name, record)
    averaged = locations.average_readings(rows[used], name, record, setting.duplicate_rpd)
    surveys = _surveys(name, rule, events, averaged, lender, footprint.diameter_m, record)
    surveyed_events = [survey.event.name for survey in surveys]
    leave_out(rows, ~rows["event"].isin(surveyed_events), Reason.EMPTY_EVENT)

    _warn_of_rows_left_out(name, rows, record)
    _warn_of_unused_background(name, rule, surveys, record)
    _record_roles(name, surveys, record)
    cautions.note_assumed_error(rule, entry, record)
    uncorrected = METHODS[entry.method].holds_respiration and cautions.subtracts_nothing(rule, rows)
    return Source(name, entry.method, rule, rates, surveys, entry.background_source, uncorrected, scope)


def _keep_to_scope(readings: pd.DataFrame, scope: Scope, footprint: Footprint) -> None:
    """Leave out the site readings on ground that the source does not speak for. Ground with part credit has none."""
    on_site = counts(readings) & (readings["role"] == Role.SITE)
    if scope != Scope() and on_site.any():
        site = readings[on_site]
        homes = footprint.nearest_bodies(site[["x", "y"]].to_numpy(dtype=float))
        held = pd.Series(map(scope.holds, homes, site["cover"]), index=site.index)
        leave_out(readings, ~held.reindex(readings.index, fill_value=True), Reason.OUT_OF_SCOPE)
    assumed = counts(readings) & on_site & readings["cover"].isin(list(footprint.cover_credit))
    if assumed.any():
        row = readings[assumed].iloc[0]
        raise InputError(
            f'{place_of(row)}: {row["id"]} is a reading on "{row["cover"]}", but credit in [cover] is for a class that '
            "was not measured. Take that class out of credit, or exclude its readings."
        )


def _measures_background(rule: Rule, readings: pd.DataFrame) -> bool:
    """Whether any cover class with readings takes its background from locations, and not from a fixed value."""
    if "cover" not in (rule.kind, rule.own):
        return False
    covers = readings.loc[counts(readings), "cover"].str.casefold().unique()
    return not all(isinstance(rule.by_class.get(cover), float) for cover in covers)


def load_sources(site: Site, setting: Setting, problems: Problems, progress: Progress) -> list[Source]:
    """The sources that can be worked out, in the site file's order. The faults of the others go into ``problems``."""
    numbered = list(enumerate(site.data, start=1))
    # Those that borrow a background are read after those that could lend it.
    independent = [(number, entry) for number, entry in numbered if not entry.background_source]
    borrowers = [(number, entry) for number, entry in numbered if entry.background_source]
    loaded: dict[str, Source] = {}
    for number, entry in independent + borrowers:
        progress(_READING_SHARE * (len(loaded) + 1) / (len(site.data) + 1), f"Reading {entry.source}")
        place = f"{site.label}: data.{number}"
        with problems.gather():
            loaded[match_key(entry.source)] = load_source(entry, setting, place, _lender(entry, loaded, place))
    keys = [match_key(entry.source) for entry in site.data]
    sources = [loaded[key] for key in keys if key in loaded]
    if len(sources) == len(keys):
        with problems.gather(site.label):
            _require_marked_events(site.marked, sources)
    return sources


def _require_marked_events(marked: list[MarkSection], sources: list[Source]) -> None:
    """Refuse a mark that names an event which none of its sources has."""
    for number, mark in enumerate(marked, start=1):
        concerned = [source for source in sources if mark.concerns(source.name)]
        known = list(dict.fromkeys(survey.event.name for source in concerned for survey in source.surveys))
        for name in mark.event:
            if known and match_key(name) not in map(match_key, known):
                raise InputError(f'marked.{number}.event: no event is called "{name}". {suggestion(name, known)}')


def _lender(entry: DataSection, loaded: dict[str, Source], place: str) -> Source | None:
    """The source that the entry's `background_source` names, if it has that key."""
    lender = loaded.get(match_key(entry.background_source or ""))
    can_lend = lender is not None and "modern_g_m2_d" in lender.rates.rows
    if entry.background_source and not can_lend:
        raise InputError(
            f"{place}: background_source: no usable source with a column fraction_modern is called "
            f'"{entry.background_source}". Name one.'
        )
    return lender


def _days_apart(one: Event, other: Event) -> float:
    """Events of one name are the same event. Otherwise one with no date is infinitely far from any other."""
    if match_key(one.name) == match_key(other.name):
        return 0
    if one.day and other.day:
        return abs(one.day - other.day)
    return np.inf


def _lent(lender: Source, event: Event, source: str, record: Record) -> pd.DataFrame:
    """The modern rates of the lender's event of the same name, or else of its nearest, as background locations."""
    nearest = min(lender.surveys, key=lambda survey: _days_apart(survey.event, event))
    other_season = _days_apart(nearest.event, event) > LONGEST_SURVEY_DAYS
    kind = catalogue.BACKGROUND_OTHER_SEASON if other_season else catalogue.BACKGROUND_LENT
    record.add(kind, source, events=[event.name], lender=lender.name, lent_event=nearest.event.name)
    as_background = nearest.locations.assign(gross_g_m2_d=nearest.locations["modern_g_m2_d"])
    return as_background.dropna(subset="gross_g_m2_d")


def _surveys(
    source: str,
    rule: Rule,
    events: list[Event],
    averaged: pd.DataFrame,
    lender: Source | None,
    diameter_m: float,
    record: Record,
) -> list[Survey]:
    """Subtract the background in each event. ``averaged`` has one row for each location and event."""
    surveys, problems = [], Problems()
    by_event = dict(list(averaged.groupby("event", sort=False)))
    measured_by_event = {}
    no_rows = averaged.iloc[:0]
    for event in events:
        rows = by_event.get(event.name, no_rows).reset_index(drop=True)
        site = rows[rows["role"] == Role.SITE]
        if site.empty:
            record.add(catalogue.EVENT_EMPTY, source, events=[event.name])
            continue
        with problems.gather():
            measured = _lent(lender, event, source, record) if lender else rows[rows["role"] == Role.BACKGROUND]
            backgrounds = background.class_backgrounds(rule, site, measured, source, event.name)
            backgrounds = background.with_doubt(backgrounds, site, measured, diameter_m)
            measured_by_event[event.name] = (measured, backgrounds)
            surveys.append(Survey(source, event, background.subtract(rows, rule, backgrounds), backgrounds))
    del problems.messages[_MOST_PROBLEMS:]
    problems.stop_if_any()
    if not surveys:
        raise InputError(f"{source}: no event has a usable site reading. Check the roles and the values.")
    background.warn_if_few([survey.backgrounds for survey in surveys], source, record)
    cautions.warn_if_clustered(measured_by_event, diameter_m, source, record)
    return surveys


def _warn_of_rows_left_out(source: str, rows: pd.DataFrame, record: Record) -> None:
    """A blank is never meant to give a rate, so it is not counted among them."""
    left_out = rows[~counts(rows) & ~left_out_for(rows, Reason.BLANK)]
    if left_out.empty:
        return
    tally = left_out["reason"].map(lambda mark: mark.words).value_counts()
    reasons = [f"{reason} ({count:,})" for reason, count in tally.items()]
    record.add(
        catalogue.READINGS_LEFT_OUT,
        source,
        ids=_distinct(left_out["id"]),
        events=_distinct(left_out["event"]),
        rows=counted(len(left_out), "row"),
        reasons=listed(reasons, _MOST_REASONS_LISTED),
    )


def _warn_of_unused_background(source: str, rule: Rule, surveys: list[Survey], record: Record) -> None:
    ignores_locations = rule.kind in ("none", "fixed") or rule.own not in ("", "cover")
    if not ignores_locations:
        return
    located = pd.concat([survey.locations[["id", "event", "role"]] for survey in surveys])
    unused = located[located["role"] == Role.BACKGROUND]
    if not unused.empty:
        record.add(catalogue.BACKGROUND_UNUSED, source, ids=_distinct(unused["id"]), events=_distinct(unused["event"]))


def _distinct(names: pd.Series) -> list[str]:
    """Each name once, in order of appearance. A row that is left out may have none."""
    return [name for name in names.dropna().unique() if name]


def _record_roles(source: str, surveys: list[Survey], record: Record) -> None:
    """Say which locations each event has, those of the site first."""
    for survey in surveys:
        ids_by_role = survey.locations.groupby("role")["id"].agg(list).sort_index(ascending=False)
        roles = [f"{len(ids)} {role} ({listed(ids, _MOST_IDS_LISTED)})" for role, ids in ids_by_role.items()]
        record.understand(f"source {source}", f"event {survey.event.name} ({survey.event.dates}): {'; '.join(roles)}")
