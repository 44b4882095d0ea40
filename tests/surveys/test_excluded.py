"""`exclude` in [[data]]. Synthetic rates on one hectare, where a mean of 1 g/m2/d is 3,652.5 kg/yr."""

import pandas as pd
import pytest
from sites import codes, message, refusal, site, summary, table

import nszd_gis

XY = [(25, 25), (75, 25), (25, 75), (75, 75)]
MEAN = {"interpolator": "mean"}


def two_events(winter_dates="2025-01-15", **columns):
    winter = table(XY, [1, 2, 3, 10], date=winter_dates)
    return pd.concat([winter, table(XY, [2, 4, 6, 20], date="2025-07-15")], ignore_index=True).assign(**columns)


def event_means(points, exclude):
    content = summary(points, data={"exclude": exclude}, mapping=MEAN)
    return [event["kg_per_yr"] / 3652.5 for event in content["results"]]


def test_a_location_is_left_out_of_every_event_or_of_some():
    assert event_means(two_events(), {"p4 ": "cracked"}) == pytest.approx([2, 4], rel=2e-3)
    in_july = {"P4": {"reason": "flooded", "events": ["2025-07"]}}
    assert event_means(two_events(), in_july) == pytest.approx([4, 4], rel=2e-3)


@pytest.mark.parametrize(
    ("exclusion", "cells"),
    [("cracked", ["", "", "", "cracked"] * 2), ({"reason": "wet", "events": "2025-07"}, [""] * 7 + ["wet"])],
)
def test_it_is_recorded_and_tested_as_a_cell_is(exclusion, cells):
    by_key = nszd_gis.assess(site(two_events(), data={"exclude": {"P4": exclusion}}, mapping=MEAN))
    by_cell = nszd_gis.assess(site(two_events(exclude=cells), mapping=MEAN))
    assert by_key.summary()["headline"] == by_cell.summary()["headline"]
    assert list(by_key.readings["reason"]) == list(by_cell.readings["reason"])
    warning = message(by_key.summary(), "exclusions-move-total")
    assert warning == message(by_cell.summary(), "exclusions-move-total")
    # With P4, the events' means are 4 and 8 g/m2/d, and the year's is 6.
    assert "21,900 kg/yr" in warning


def test_an_exclusion_that_moves_nothing_is_not_warned_of():
    assert "exclusions-move-total" not in codes(summary(table(XY, [2] * 4), data={"exclude": {"P4": "cracked"}}))


def test_a_bad_cell_at_an_excluded_location_is_no_error():
    assert event_means(table(XY, [1, 2, 3, "1.2.3"]), {"P4": "smudged"}) == pytest.approx([2], rel=2e-3)


def test_an_event_that_an_exclusion_renames_goes_by_either_name():
    exclude = {"P4": {"reason": "a", "events": ["2025-01"]}, "P3": {"reason": "b", "events": ["2025-02"]}}
    points = two_events(["2025-02-01"] * 3 + ["2025-01-31"])
    assert event_means(points, exclude) == pytest.approx([1.5, 8], rel=2e-3)


@pytest.mark.parametrize(
    ("exclude", "words"),
    [
        ({"P44": "cracked"}, 'no location called "P44"'),
        ({"P4": {"reason": "wet", "events": ["2025-08"]}}, 'P4 has no reading in an event called "2025-08"'),
        ({"P4": " "}, "needs a reason"),
        ({"P4": False}, "give the reason as text"),
    ],
)
def test_an_exclusion_that_cannot_be_applied_is_an_error(exclude, words):
    assert words in refusal(two_events(), data={"exclude": exclude})
