"""What a measuring method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nszd_gis.lnapl import Lnapl
from nszd_gis.read.columns import Column
from nszd_gis.record import Record
from nszd_gis.site import Section


@dataclass(frozen=True)
class Context:
    """``background`` is the kind in force: cover, radiocarbon, fixed or none."""

    source: str
    lnapl: Lnapl
    background: str
    record: Record


@dataclass(frozen=True)
class PointRates:
    """``rows`` are the readings, or rows that sum several up, with `gross_g_m2_d` added.

    Rows that are left out stay, with their `reason`. A method may add `modern_g_m2_d`, the part that
    radiocarbon shows to be natural, and `factor`, which turns `reading` into g/m2/d.
    ``steps`` are the sentences of the report's methods section.
    """

    rows: pd.DataFrame
    steps: list[str]
    details: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """``settings`` holds the method's own keys in [[data]].

    ``unit_factor`` turns a fixed background in the user's unit into g/m2/d. ``parameter`` is the key of
    [uncertainty] that its rates are proportional to.
    """

    title: str
    columns: Callable[[Lnapl], Sequence[Column]]
    point_rates: Callable[[pd.DataFrame, Any, Context], PointRates]
    settings: type[Section] = Section
    default_background: Callable[[pd.DataFrame], str] = lambda readings: "none"
    unit_factor: Callable[[Lnapl, str], float] = Lnapl.rate_factor
    parameter: str = ""


def factors(rows: pd.DataFrame, factor: Callable[[str], float]) -> pd.Series:
    """For each row, the factor for the unit of its reading."""
    typed = rows["reading_unit"] if "reading_unit" in rows else pd.Series("", index=rows.index)
    return typed.map({unit: factor(unit) for unit in typed.dropna().unique() if unit}).astype(float)
