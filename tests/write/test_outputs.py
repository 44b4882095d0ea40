"""What holds across all the outputs."""

from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pyogrio
import pytest
import rasterio
from sites import HOSTILE, STRIPS_KG, read_json, scatter, site, table

import nszd_gis


def test_one_total_in_every_output(strips, visit, recalculated):
    out = nszd_gis.assess(strips).write(strips.parent / "out")
    content = read_json(out / "summary.json")
    with rasterio.open(out / content["results"][0]["raster"]) as raster:
        rate, area = raster.read([1, 2], masked=True)
    book = openpyxl.load_workbook(out / "calculation.xlsx")
    totals = [
        content["headline"]["kg_per_yr"],
        pd.read_csv(out / "points.csv")["kg_per_yr"].sum(),
        pyogrio.read_dataframe(out / "site.gpkg", layer="totals")["kg_per_yr"][0],
        openpyxl.load_workbook(out / "calculation.xlsx", data_only=True)["Summary"]["B4"].value,
        recalculated(book)["Summary"]["B4"].value,
    ]
    assert totals == pytest.approx([STRIPS_KG] * 5, 1e-5)
    assert (rate * area).sum() * 0.365 == pytest.approx(STRIPS_KG, 0.01)
    assert visit(out / "map.html").inner_text(".nszd-total").startswith("3,970 kg/yr")
    report = visit(out / "report.html")
    assert "3,970 kg/yr (1,280 gal/yr)" in report.inner_text(".answer")
    assert "3,970" in report.frame_locator("iframe").locator(".nszd-total").inner_text()
    assert report.requests == report.errors == []

    # A reviewer raises one of the two grass backgrounds by 1, which lowers 2,250 m2 by 0.5 umol/m2/s.
    next(row for row in book["Readings"] if row[2].value == "G1")[4].value += 1
    book["Summary"]["B8"] = 0.7
    changed = recalculated(book)["Summary"]
    assert changed["B4"].value == pytest.approx(STRIPS_KG - 2250 * 0.5 * 1.22935 * 0.365, 1e-5)
    assert changed["B5"].value == pytest.approx(changed["B4"].value / 0.7 / 3.785411784)


def test_text_stays_text(tmp_path, visit):
    ids = [*HOSTILE, r"$\frac$", "_under", "地点"]
    rows = table(*scatter(len(ids))).assign(id=ids)
    made = site(rows, name=HOSTILE[0] + HOSTILE[5], data={"name": r"_$\x$=1"}, display={"units": "us"})
    out = nszd_gis.assess(made).write(tmp_path, outputs="points,report,workbook,svg")
    page = visit(out / "report.html")
    assert set(ids) <= set(page.locator("td").all_inner_texts())
    assert "acres" in page.inner_text("header") and "Profiles" not in page.inner_text("body")
    assert page.requests == page.errors == []
    cells = list(openpyxl.load_workbook(out / "calculation.xlsx")["Locations"]["C"])[1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in ids}
    assert "'=1+1" in set(pd.read_csv(out / "points.csv")["id"])
    assert "Distance (ft)" in "".join(ElementTree.parse(out / "figures" / "variogram.svg").getroot().itertext())


@pytest.mark.parametrize("values", [[2], [0, 0, 0, 0, 0, 0], [-1, -2, 0.5]])
def test_odd_sites_write_everything(tmp_path, values):
    out = nszd_gis.assess(site(table(scatter(len(values))[0], values))).write(tmp_path)
    assert "Read this total with care" in (out / "report.html").read_text(encoding="utf-8")
