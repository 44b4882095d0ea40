"""The natural background that is subtracted from each gross rate."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base import units
from nszd_gis.base.errors import InputError, Problems
from nszd_gis.base.footprint import NO_COVER
from nszd_gis.base.record import Record
from nszd_gis.base.words import listed, match_key, suggestion

KINDS = ("cover", "radiocarbon", "none")
ENOUGH_LOCATIONS = 3
LONE_RELATIVE_SD = 0.5
LONE_DEGREES_OF_FREEDOM = 4


@dataclass(frozen=True)
class Rule:
    """``by_class`` has, for a class's match key, a fixed rate in g/m2/d or the class that lends its mean.

    A background that the method subtracts itself has the ``kind`` "method", and its name in ``own``.
    """

    kind: str
    fixed_g_m2_d: float = 0.0
    by_class: dict[str, float | str] = field(default_factory=dict)
    own: str = ""


@dataclass(frozen=True)
class Background:
    """The background of one cover class in one event. ``measured_on`` is "" for a fixed value."""

    cover: str
    mean_g_m2_d: float
    measured_on: str = ""
    n_locations: int = 0
    sd_g_m2_d: float = 0.0
    assumed_freedom: float = 0.0

    @property
    def standard_error_g_m2_d(self) -> float:
        return self.sd_g_m2_d / math.sqrt(max(self.n_locations, 1))

    @property
    def degrees_of_freedom(self) -> float:
        return self.assumed_freedom or (self.n_locations - 1 if self.n_locations > 1 else LONE_DEGREES_OF_FREEDOM)


def parse_rule(setting: Any, own_unit: str | None, rate_factor: Callable[[str], float]) -> Rule:
    """The `background` key. A bare number is in ``own_unit``, the unit of the source's readings."""

    def fixed(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError(f'found {value!r:.40}. Use "cover", "radiocarbon", "none", or a number.')
        try:
            number, unit = float(value), own_unit
        except ValueError:
            number, unit = units.split(value, own_unit or "g/m2/d")
        if not math.isfinite(number) or (unit is None and number):
            raise InputError(f'{value} needs to be a number with its unit, like "0.8 g/m2/d".')
        return number * rate_factor(unit) if unit else 0.0

    def is_name(value: Any) -> bool:
        return isinstance(value, str) and not value.strip().lstrip("+-.")[:1].isdigit()

    if isinstance(setting, Mapping):
        by_class: dict[str, float | str] = {
            match_key(name): match_key(value) if is_name(value) else fixed(value) for name, value in setting.items()
        }
        return Rule("cover", by_class=by_class)
    if not is_name(setting):
        return Rule("fixed", fixed(setting))
    if match_key(setting) not in KINDS:
        raise InputError(f'"{setting}" is not known. {suggestion(setting, KINDS)}')
    return Rule(match_key(setting))


def check_classes(rule: Rule, classes: set[str]) -> None:
    known = {match_key(name) for name in classes}
    for name in (*rule.by_class, *(value for value in rule.by_class.values() if isinstance(value, str))):
        if name not in known:
            raise InputError(f'there is no cover class "{name}". {suggestion(name, sorted(classes))}')


def class_backgrounds(
    rule: Rule, site: pd.DataFrame, measured: pd.DataFrame, source: str, event: str
) -> dict[str, Background]:
    """The background of each class among the ``site`` locations.

    ``measured`` has the `cover` and `gross_g_m2_d` of the event's background locations. One location
    gives no spread, so its standard deviation is taken as half its value, or as the other classes'
    relative spread where that is larger.
    """
    classes = sorted(site["cover"].unique())
    if rule.kind != "cover":
        return {} if rule.kind != "fixed" else {name: Background(name, rule.fixed_g_m2_d) for name in classes}
    covers, rates = measured["cover"].to_numpy(), measured["gross_g_m2_d"].to_numpy()
    values = {name: rates[covers == name] for name in sorted(set(covers))}
    spreads = [v.std(ddof=1) / v.mean() for v in values.values() if len(v) > 1 and v.mean() > 0]
    lone_relative_sd = max(LONE_RELATIVE_SD, min(1.0, float(np.mean(spreads or [0]))))
    by_key = {match_key(name): name for name in values}
    backgrounds, problems = {}, Problems()
    for name in classes:
        choice = rule.by_class.get(match_key(name), match_key(name))
        if not isinstance(choice, str):
            backgrounds[name] = Background(name, choice)
        elif choice in by_key:
            own = values[by_key[choice]]
            sd = own.std(ddof=1) if len(own) > 1 else lone_relative_sd * abs(own[0])
            backgrounds[name] = Background(name, float(own.mean()), by_key[choice], len(own), float(sd))
        else:
            problems.add(_no_background(name, site.loc[site["cover"] == name, "id"], list(values), source, event))
    problems.stop_if_any()
    return backgrounds


def _no_background(name: str, ids: pd.Series, others: list[str], source: str, event: str) -> str:
    choices = ['mark its background locations with the role "background"']
    if name == NO_COVER and others:
        choices = ["extend the cover map, or give these rows a cover column"]
    choices.append(f'give a fixed value, like background = {{ "{name}" = 0.8 }}')
    if others:
        choices.append(f'borrow another class, like background = {{ "{name}" = "{others[0]}" }}')
    choices.append('use background = "radiocarbon"; or, if the values are already net, background = "none"')
    return (
        f'{source}, event {event}: the cover class "{name}" (at {listed(ids, 4)}) has no background location. '
        f"Either {'; '.join(choices)}."
    )


def subtract(locations: pd.DataFrame, rule: Rule, backgrounds: dict[str, Background]) -> pd.DataFrame:
    """One event's locations with `background_g_m2_d` and `net_g_m2_d`."""
    if rule.kind == "radiocarbon":
        background = locations["modern_g_m2_d"]
    elif rule.kind == "cover":
        means = {name: background.mean_g_m2_d for name, background in backgrounds.items()}
        background = locations["cover"].map(means).astype(float)
    else:
        background = rule.fixed_g_m2_d
    return locations.assign(background_g_m2_d=background, net_g_m2_d=locations["gross_g_m2_d"] - background)


def warn_if_few(by_event: list[dict[str, Background]], source: str, record: Record) -> None:
    fewest: dict[str, int] = {}
    for background in (b for backgrounds in by_event for b in backgrounds.values() if b.measured_on):
        fewest[background.measured_on] = min(background.n_locations, fewest.get(background.measured_on, 99))
    if few := {name: count for name, count in fewest.items() if count < ENOUGH_LOCATIONS}:
        assumed = f" With one, its error is assumed to be at least {LONE_RELATIVE_SD:.0%}." * (1 in few.values())
        record.warn(
            "few-background",
            f"{source}: background rests on fewer than {ENOUGH_LOCATIONS} locations for "
            f"{listed(f'{name} ({count})' for name, count in few.items())}.{assumed} "
            "More locations inside the footprint will not reduce this error.",
        )
