"""The `display` of summary.json, on the site that is worked by hand."""

import re

import pytest
from sites import STRIPS_KG, edit

import nszd_gis


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\.?\d*", text)]


def with_keys(site, text):
    site.write_text(site.read_text() + text)
    return nszd_gis.assess(site).summary()


def test_the_total_its_interval_and_its_event_are_in_words(strips):
    summary = nszd_gis.assess(strips).summary()
    display = summary["display"]
    assert round(STRIPS_KG, -1) == 3970
    assert display["lead"] == "Site total"
    assert "3,970 kg/yr" in display["total"]
    assert display["period"].startswith("Readings of 2025-06-17.")
    assert "EPSG:26915" in display["crs"]
    bounds = [summary["headline"][f"kg_per_yr_{end}"] for end in ("low", "high")]
    assert numbers(display["interval"])[:3] == pytest.approx([90, *bounds], rel=0.05)
    assert [(event["event"], event["total"]) for event in display["events"]] == [("2025-06", display["total"])]


def test_each_warning_is_shown_once(strips):
    edit(strips, 'density = "0.82 g/cm3"\n', "")
    summary = nszd_gis.assess(strips).summary()
    shown = [remark["text"] for remark in summary["display"]["cautions"] + summary["display"]["warnings"]]
    assert sum("density is not given" in text for text in shown) == 1
    assert summary["display"]["cautions"]
    assert not any("[lnapl]" in text for text in shown)
    assert len(shown) == sum(warning["level"] == "warning" for warning in summary["warnings"])


def test_a_total_with_no_background_is_not_called_the_site_total(strips):
    assert with_keys(strips, 'background = "none"\n')["display"]["lead"].startswith("With no background subtracted")


def test_the_title_block_has_only_what_is_filled_in(strips):
    summary = with_keys(strips, '[report]\nproject = "<b>P-1</b>"\nclient = " "\nreviewer = "QA"\n')
    assert list(map(tuple, summary["display"]["title_block"])) == [("Project", "<b>P-1</b>"), ("Reviewed by", "QA")]
