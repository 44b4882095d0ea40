"""map.html in a real browser."""

import html
import io

import folium
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from PIL import Image
from sites import HOSTILE, ORIGIN, UTM, edit, layer, scatter, site, table, write_raster

import nszd_gis
from nszd_gis.write import palette

LEAFLET = "Object.values(window).find((value) => value instanceof L.Map)"


def written(made, folder):
    return nszd_gis.assess(made).write(folder / "out", outputs="map") / "map.html"


def colour_at(page, latitude, longitude):
    x, y = page.evaluate(f"Object.values({LEAFLET}.latLngToContainerPoint([{latitude}, {longitude}]))")
    return list(Image.open(io.BytesIO(page.screenshot())).getpixel((x, y))[:3])


def degrees(x, y):
    return pyproj.Transformer.from_crs(UTM, 4326).transform(ORIGIN[0] + x, ORIGIN[1] + y)


def test_popup_shows_the_arithmetic_with_no_network(strips, visit):
    page = visit(written(strips, strips.parent))
    page.locator(".nszd-location").nth(1).click()
    shown = " ".join(page.inner_text(".nszd-popup").split())
    assert shown.startswith("B Role site Cover grass Gross rate 7.38 g/m²/d − Background 2.46 g/m²/d = Net rate 4.92")
    assert "Weight 1,250 m² = Loss 2,240 kg/yr Share of total 56%" in shown
    assert page.locator(".leaflet-control-scale-line").inner_text().endswith(" m")
    assert page.requests == page.errors == []


def test_layers_events_and_sources_switch(tmp_path, visit):
    xy, values = scatter(12)
    spring, autumn = (table(xy, values * k, date=pd.Timestamp(2025, month, 1)) for k, month in ((1, 4), (2, 10)))
    entries = [
        {"method": "rate", "name": name, "path": rows, "unit": "g/m2/d"}
        for name, rows in (("first", pd.concat([spring, autumn])), ("second", spring[:7]))
    ]
    cover = layer([shapely.box(0, 0, 100, 100)], cover=["grass"])
    page = visit(written(nszd_gis.Site(crs=UTM, footprint=cover, cover=cover, data=entries), tmp_path))
    for name, drawn, count in (("Thiessen cells", ".nszd-cell", 12), ("Standard error", ".nszd-error", 1)):
        assert page.locator(drawn).count() == 0
        page.get_by_label(name).check()
        assert page.locator(drawn).count() == count
    page.get_by_label("Contour bands").check()
    page.get_by_label("Ground cover").check()
    assert page.locator(".nszd-band").count() > 1
    legend, picture = page.inner_text(".nszd-legend"), page.get_attribute(".nszd-surface", "src")
    assert "grass" in legend
    page.get_by_label("Event", exact=True).select_option("2025-04")
    assert page.get_attribute(".nszd-surface", "src") != picture
    page.get_by_label("Source", exact=True).select_option("second")
    assert page.locator(".nszd-location").count() == 7
    assert page.inner_text(".nszd-legend") == legend
    assert page.requests == page.errors == []


def test_hot_spot_is_in_place_at_the_edge_of_a_utm_zone(tmp_path, visit):
    # At the zone's edge at 60 N, the grid is turned 2.6 degrees from north. The hot cell is x 0-50, y 450-500.
    west = np.array([335_000, 6_650_000]) - ORIGIN
    xy = np.indices((10, 10)).reshape(2, -1).T * 50 + 25
    rows = table(xy + west, np.where((xy == (25, 475)).all(axis=1), 9.0, 0.5))
    keys = {"mapping": {"interpolator": "thiessen"}, "display": {"breaks": [5]}}
    made = site(rows, shapely.box(*west, *(west + 500)), **keys)
    assert nszd_gis.assess(made)._results.grid.cell_m >= 2
    page = visit(written(made, tmp_path))
    page.evaluate(f"{LEAFLET}.setView({list(degrees(*(west + np.array([50, 450]))))}, 18, {{animate: false}}) && 0")
    cold, hot = (palette.channels(colour) for colour in palette.rate_colours([5]))
    for x, y, colour in ((48, 452, hot), (52, 452, cold), (48, 448, cold)):
        assert colour_at(page, *degrees(*(west + np.array([x, y])))) == colour


def test_ids_are_shown_as_typed(tmp_path, visit):
    rows = table(*scatter(len(HOSTILE)), date=pd.Timestamp("2025-06-01")).assign(id=HOSTILE)
    page = visit(written(site(rows, name=" ".join(HOSTILE)), tmp_path))
    assert sorted(page.locator(".nszd-label").all_inner_texts()) == sorted(HOSTILE)
    assert page.inner_text("h1") == page.title() == " ".join(HOSTILE)
    assert page.requests == page.errors == []


def test_notebook_frame_and_additions_work(strips, visit):
    made = nszd_gis.assess(strips).map()
    folium.Circle(degrees(40, 25), 5, popup="well").add_to(made)
    (strips.parent / "notebook.html").write_text(f"<meta charset=utf-8>{made._repr_html_()}", encoding="utf-8")
    page = visit(strips.parent / "notebook.html")
    assert "3,970" in page.frame_locator("iframe").locator(".nszd-total").inner_text()
    assert page.requests == page.errors == []


def test_plant_grid_gets_no_basemap(tmp_path, visit):
    outline = layer([shapely.box(0, 0, 100, 100)], crs=None)
    page = visit(written(site(table(*scatter(6)), outline, crs="local ft", display={"basemap": "street"}), tmp_path))
    assert page.locator(".leaflet-control-scale-line").inner_text().endswith(" ft")
    assert all(location.is_visible() for location in page.locator(".nszd-location").all())
    assert page.requests == page.errors == []


def test_tiles_are_asked_for_only_on_request(strips, visit):
    tiles = 'basemap = "https://tiles.example/{z}/{x}/{y}.png"\nbasemap_credit = "<b>ours</b>"'
    edit(strips, "[lnapl]", f"[display]\n{tiles}\n[lnapl]")
    page = visit(written(strips, strips.parent))
    assert page.requests and all(url.startswith("https://tiles.example/") for url in page.requests)
    assert html.escape("<b>ours</b>") in page.inner_html(".leaflet-control-attribution")


def test_own_aerial_and_site_plan_are_embedded(strips, visit):
    photo = np.zeros((3, 20, 20))
    photo[0, :, :10], photo[2, :, 10:] = 255, 255
    write_raster(strips.parent / "air.tif", photo, 10, west=-60, north=130, dtype="uint8")
    layer([shapely.LineString([(0, -5), (80, -5)])]).to_file(strips.parent / "plan.gpkg")
    edit(strips, "[lnapl]", '[display]\naerial = "air.tif"\nsite_plan = "plan.gpkg"\n[lnapl]')
    page = visit(written(strips, strips.parent))
    assert colour_at(page, *degrees(37, 54)) == pytest.approx([255, 0, 0], abs=12)
    assert colour_at(page, *degrees(43, 54)) == pytest.approx([0, 0, 255], abs=12)
    assert page.locator(".nszd-plan").count() == 1
    assert page.requests == page.errors == []
    figure = Image.open(
        nszd_gis.assess(strips).write(strips.parent / "out", outputs="figures") / "figures/site_map.png"
    )
    assert (np.array(figure) == (255, 0, 0)).all(axis=2).mean() > 0.05
