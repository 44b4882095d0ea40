"""Roles, events, repeats, duplicates and background."""

import pandas as pd
import pytest
from sites import STRIPS_KG, codes, edit, error, message, refusal, result, site, summary, table, total

import nszd_gis
from nszd_gis import pipeline

KG = 1.22935 * 0.365


def with_background(strips, setting):
    edit(strips, 'path = "efflux.csv"', f'path = "efflux.csv"\nbackground = {setting}')
    return strips


@pytest.mark.parametrize(
    ("setting", "subtracted"),
    [
        ('"none"', 0),
        ("0.5", 4000 * 0.5),
        ('"500 nmol/m2/s"', 4000 * 0.5),
        ("{ grass = 2.5, Gravel = 0.8 }", 2250 * 2.5 + 1750 * 0.8),
        ('{ gravel = "grass" }', 4000 * 2),
    ],
)
def test_kinds_of_background(strips, setting, subtracted):
    gross = 1000 * 3 + 1250 * 6 + 1000 * 3.5 + 750 * 0.3
    assert total(with_background(strips, setting)) == pytest.approx((gross - subtracted) * KG, rel=1e-5)


def test_a_class_without_background_lists_the_choices(strips):
    edit(strips.parent / "efflux.csv", "background,gravel", "background,grass")
    text = error(strips)
    assert all(part in text for part in ('"gravel"', "fixed value", "another class", "radiocarbon"))


def test_background_is_per_event(strips):
    rows = pd.read_csv(strips.parent / "efflux.csv")
    later = rows.assign(date="2025-12-02", **{"flux (umol/m2/s)": rows["flux (umol/m2/s)"] + 5})
    pd.concat([rows, later]).to_csv(strips.parent / "efflux.csv", index=False)
    found = nszd_gis.assess(strips).summary()["results"]
    assert {r["event"]: r["kg_per_yr"] for r in found} == pytest.approx(
        {"2025-06": STRIPS_KG, "2025-12": STRIPS_KG}, rel=1e-5
    )


def test_roles_are_inferred_and_reported(strips):
    pd.read_csv(strips.parent / "efflux.csv").drop(columns="role").to_csv(strips.parent / "efflux.csv", index=False)
    found = nszd_gis.assess(strips).summary()
    assert found["headline"]["kg_per_yr"] == pytest.approx(STRIPS_KG, rel=1e-5)
    assert "G1, G2, R1 and R2" in message(found, "roles-inferred")


def test_zeroed_negatives_can_be_the_headline(strips):
    strips.write_text(strips.read_text() + '[mapping]\nnegative_rates = "zero"\n')
    assert total(strips) == pytest.approx(9000 * KG, rel=1e-5)


def test_repeats_duplicates_and_neighbours_are_one_location():
    xy = [(25, 50), (25, 50), (25, 51.5), (25, 48.5), (75, 50), (75, 54), (75, 46)]
    points = table(xy, [1, 3, 2, 2, 4, 6, 8], duplicate_of=["", "", "", "P1", "", "P5", "p5 "])
    found = summary(points)
    assert (found["results"][0]["n_locations"], found["headline"]["mean_g_m2_d"]) == (2, pytest.approx(4))
    assert {"readings-averaged", "duplicates-differ"} <= codes(found)


def test_a_close_transect_does_not_chain_into_one_location():
    assert result(table([(10 + 1.5 * i, 50) for i in range(20)], 1.0))["n_locations"] >= 10


def test_one_id_far_apart_is_several_locations():
    found = summary(table([(25, 50), (75, 50)], [1, 3], id="A"))
    assert found["results"][0]["n_locations"] == 2 and "id-reused" in codes(found)


def test_readings_close_in_time_are_one_event():
    dates = ["2025-03-30", "2025-04-02", "2025-09-10", "2025-09-11"]
    found = summary(table([(25, 50), (75, 50)] * 2, [1, 3, 5, 7], date=dates, id=list("ABAB")))
    assert [(r["event"], r["mean_g_m2_d"]) for r in found["results"]] == [
        ("2025-03", pytest.approx(2)),
        ("2025-09", pytest.approx(6)),
    ]
    assert "2025-03-30 to 2025-04-02" in message(found, "events-grouped")


def test_excluded_rows_are_recorded():
    results = pipeline.run(site(table([(25, 50), (75, 50)], [1, 99], exclude=["", "flooded"])))
    assert results.totals[0].estimate.kg_per_yr == pytest.approx(3650)
    assert results.left_out[["id", "reason"]].values.tolist() == [["P2", "excluded by the user (flooded)"]]


def test_sources_are_not_pooled():
    entries = [
        {"name": name, "method": "rate", "unit": "g/m2/d", "path": table([(50, 50)], [rate])}
        for name, rate in (("a", 1), ("b", 3))
    ]
    found = nszd_gis.assess(
        nszd_gis.Site(crs="EPSG:26915", footprint=site(entries[0]["path"]).footprint, data=entries)
    ).summary()
    assert [r["kg_per_yr"] for r in found["results"]] == pytest.approx([3650, 10950])
    assert found["headline"]["kg_per_yr"] == pytest.approx(3650)


def test_no_location_near_the_footprint():
    assert "no site location lies in or near the footprint" in refusal(table([(900, 50)], [1]))


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("hydrocarbon", "hydrocarbn", ["site.toml", "lnapl.hydrocarbn", 'Did you mean "hydrocarbon"']),
        ('method = "chamber"', 'method = "chamber"\nbackgroud = 1', ["data.1", 'Did you mean "background"']),
        ('"chamber"', '"chambers"', ['Did you mean "chamber"']),
        ('"0.82 g/cm3"', "0.82", ["lnapl.density", "has no unit"]),
        ("0.82 g/cm3", "820 g/cm3", ["Check the unit"]),
        ("efflux.csv", "eflux.csv", ['Did you mean "efflux.csv"']),
        ('name = "Strips"', "format = 2", ["Upgrade"]),
        ('"Strips"', "Strips", ["line 1", "quotes"]),
        ('path = "efflux.csv"', 'path = "efflux.csv"\nunit = "g CO2/m2/d"', ["efflux.csv", "header says"]),
    ],
)
def test_site_file_problems_name_the_place_and_the_fix(strips, old, new, parts):
    edit(strips, old, new)
    text = error(strips)
    assert all(part in text for part in parts), text


def test_a_word_among_the_numbers_names_its_row(strips):
    edit(strips.parent / "efflux.csv", "6.0", "six")
    assert 'efflux.csv, row 3, column "flux (umol/m2/s)": "six" is not a number' in error(strips)
