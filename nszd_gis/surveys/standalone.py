"""One method's point rates, with no site round them."""

from typing import Any

import numpy as np
import pandas as pd

from nszd_gis.base.footprint import NO_COVER
from nszd_gis.read.files import Folder
from nszd_gis.read.readings import same_spelling
from nszd_gis.read.schema import Role, counts, worded
from nszd_gis.settings.keys import validated
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import DataSection, LnaplSection
from nszd_gis.surveys import background
from nszd_gis.surveys.events import assign_events
from nszd_gis.surveys.sources import apply_method, method_of, read_tables, require_readings, rule_of

_FIRST = ["id", "event", "date", "role", "cover", "gross_g_m2_d", "background_g_m2_d", "net_g_m2_d", "flags", "reason"]


def point_rates(keys: dict[str, Any], lnapl_keys: dict[str, Any]) -> pd.DataFrame:
    place, folder = "point_rates", Folder()
    entry, stated = validated(DataSection, keys, place), validated(LnaplSection, lnapl_keys, place)
    lnapl = Lnapl(stated.hydrocarbon, stated.density)
    method, settings = method_of(entry, place)
    readings = read_tables(entry, place, lnapl, folder, None, None)
    readings = readings.assign(cover=same_spelling(readings["cover"].replace("", NO_COVER)), off_site=False)
    method.prepare(readings, settings)
    require_readings(readings, entry.source)
    rule = rule_of(entry, method, readings, lnapl, place)
    readings["role"] = readings["role"].replace("", "site")
    assign_events(readings, entry.period, False, entry.source, folder.record)
    rows = apply_method(entry, readings, rule, lnapl, folder, None, place).rows
    rows["background_g_m2_d"] = np.nan
    for event, own in rows[counts(rows)].groupby("event"):
        measured = own[own["role"] == Role.BACKGROUND].groupby(["id", "cover"], as_index=False)["gross_g_m2_d"].mean()
        if rule.kind != "cover" or rule.by_class or len(measured):
            found = background.class_backgrounds(rule, own[own["role"] == Role.SITE], measured, entry.source, event)
            rows.loc[own.index, "background_g_m2_d"] = background.subtract(own, rule, found)["background_g_m2_d"]
    rows["gross_g_m2_d"] = rows["gross_g_m2_d"].where(counts(rows))
    rows["net_g_m2_d"] = rows["gross_g_m2_d"] - rows["background_g_m2_d"]
    rest = rows.drop(columns=[*_FIRST, "off_site", "surveyed", "gps"], errors="ignore").dropna(axis=1, how="all")
    table = worded(rows[_FIRST]).join(rest)
    table.attrs = {"warnings": [notice.message for notice in folder.record.notices]}
    return table
