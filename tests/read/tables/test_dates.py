"""Dates and times as people type them."""

import pytest

from nszd_gis.read.tables.dates import date_in_label, parse_date


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("6/17/25 12:05 AM", "2025-06-17 00:05:00"),
        ("6/17/25 12:05 PM", "2025-06-17 12:05:00"),
        ("6/17/25 2:05:09 p.m.", "2025-06-17 14:05:09"),
        ("Tue, 17 June 2025", "2025-06-17 00:00:00"),
        ("2025 Jun 17", "2025-06-17 00:00:00"),
        ("17-Jun-70", "1970-06-17 00:00:00"),
        ("17-Jun-69", "2069-06-17 00:00:00"),
        ("Jun-25", "2025-06-15 00:00:00"),
        ("2025-06", "2025-06-15 00:00:00"),
        (45825.75, "2025-06-17 18:00:00"),
    ],
)
def test_spellings(typed, meant):
    assert str(parse_date(typed, "mdy")) == meant


@pytest.mark.parametrize(("label", "north", "south"), [("Winter 2025", 1, 7), ("Summer 2025", 7, 1), ("1Q2025", 2, 2)])
def test_seasons_are_half_a_year_apart_across_the_equator(label, north, south):
    assert date_in_label(label).month == north
    assert date_in_label(label, south=True).month == south
