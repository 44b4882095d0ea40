"""map.html in a real browser."""

import html
import io
import math
import re

import folium
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from PIL import Image
from sites import HOSTILE, ORIGIN, UTM, edit, layer, scatter, site, table, write_raster, write_strips

import nszd_gis
from nszd_gis.write import palette

LEAFLET = "Object.values(window).find((value) => value instanceof L.Map)"
# Opens each location's popup in turn, and reads it as the page has it.
READ_POPUPS = f"""() => {{
  const map = {LEAFLET}, dots = [], popups = {{}};
  map.eachLayer((layer) => layer instanceof L.CircleMarker && dots.push(layer));
  for (const dot of dots) {{
    dot.getPopup().options.autoPan = false;
    const box = dot.openPopup().getPopup().getElement();
    const rows = [...box.querySelectorAll("tr")].map((row) => [...row.cells].map((cell) => cell.textContent));
    popups[box.querySelector("strong").textContent] = rows;
  }}
  map.closePopup();
  return popups;
}}"""
GALLON, ACRE = 3.785411784, 4046.8564224
# Two events half a year apart. Tanks is 5,000 m2 at 0.7 g/cm3, with net rates of 4 and then 2 g/m2/d. Rack is
# 5,000 m2 at 0.9 with 1 and 3, and Pond is 2,000 m2 that has no location.
TANKS_KG, RACK_KG = 5000 * 3 * 0.365, 5000 * 2 * 0.365
SPRING_KG = {0.7: 5000 * 4 * 0.365, 0.9: 5000 * 1 * 0.365}


def written(made, folder):
    return nszd_gis.assess(made).write(folder / "out", outputs="map") / "map.html"


def colour_at(page, latitude, longitude):
    x, y = page.evaluate(f"Object.values({LEAFLET}.latLngToContainerPoint([{latitude}, {longitude}]))")
    return list(Image.open(io.BytesIO(page.screenshot())).getpixel((x, y))[:3])


def degrees(x, y):
    return pyproj.Transformer.from_crs(UTM, 4326).transform(ORIGIN[0] + x, ORIGIN[1] + y)


def two_products(**display):
    boxes = [shapely.box(0, 0, 50, 100), shapely.box(50, 0, 100, 100), shapely.box(130, 0, 150, 100)]
    bodies = layer(boxes, name=["Tanks", "Rack", "Pond"], density=["0.7 g/cm3", "0.9 g/cm3", "0.8 g/cm3"])
    xy = [(25, 20), (25, 80), (75, 20), (75, 80)]
    spring = table(xy, [4.5, 4.5, 1.5, 1.5], date=pd.Timestamp("2025-04-02"))
    # P5 is new in the autumn, so the weights of P1 and P2 change.
    autumn = table([*xy, (25, 50)], [2.5, 2.5, 3.5, 3.5, 2.5], date=pd.Timestamp("2025-10-01 15:00"))
    data = {"background": "0.5 g/m2/d"}
    return site(pd.concat([spring, autumn]), bodies, data, display=display)


@pytest.fixture(scope="module")
def us_page(tmp_path_factory, visit_for_module):
    return visit_for_module(written(two_products(units="us", rate_unit="gal/ac/yr"), tmp_path_factory.mktemp("us")))


@pytest.fixture(scope="module")
def strips_run(tmp_path_factory):
    """The worked site, with an aerial photo that is red in the west and blue in the east, and a plan."""
    path = write_strips(tmp_path_factory.mktemp("strips"))
    photo = np.zeros((3, 20, 20))
    photo[0, :, :10], photo[2, :, 10:] = 255, 255
    write_raster(path.parent / "air.tif", photo, 10, west=-60, north=130, dtype="uint8")
    layer([shapely.LineString([(0, -5), (80, -5)])]).to_file(path.parent / "plan.gpkg")
    edit(path, "[lnapl]", '[display]\naerial = "air.tif"\nsite_plan = "plan.gpkg"\n[lnapl]')
    assessment = nszd_gis.assess(path)
    return assessment, assessment.write(path.parent / "out", outputs="map")


@pytest.fixture(scope="module")
def strips_page(strips_run, visit_for_module):
    return visit_for_module(strips_run[1] / "map.html")


def number(text):
    return float(re.match(r"-?[\d,.]+", text)[0].replace(",", "")) * (0.01 if text.endswith("%") else 1)


def multiplied_out(rows):
    """Keys a popup into a calculator from the top down, checks each "=" on the way, and gives the loss."""
    running = 0
    for label, text in rows:
        if "×" in text and text[0] in "-0123456789":
            running += math.prod(map(number, text.split(" × ")))
        elif label in ("Gross rate", "Carried rate", "Rate used"):
            running = number(text)
        elif label == "− Background":
            running -= number(text)
        elif "×" in label:
            running *= number(text)
        elif label == "= Net rate":
            assert running == pytest.approx(number(text), rel=1.5e-3)
            running = number(text)
        elif label == "= Loss":
            # Half the last of the loss's three figures, and what three factors of four figures can be rounded by.
            rounding = 0.5 * 10 ** (math.floor(math.log10(abs(running))) - 2) + 1.5e-3 * abs(running)
            assert running == pytest.approx(number(text), abs=rounding)
            return running
    return 0


def choose(page, index):
    page.get_by_label("Period", exact=True).select_option(index=index)


def check_popups(page, rate_unit, area_unit, loss_unit):
    """The year's and the spring's popups have these units, multiply out, and add up to the totals worked by hand."""
    for index, kg_by_density in enumerate([{0.7: TANKS_KG, 0.9: RACK_KG}, SPRING_KG]):
        choose(page, index)
        popups = page.evaluate(READ_POPUPS)
        in_gallons = loss_unit == "gal/yr"
        expected = sum(kg / (density * GALLON if in_gallons else 1) for density, kg in kg_by_density.items())
        assert sum(map(multiplied_out, popups.values())) == pytest.approx(expected, rel=1.5e-3)
        words = " ".join(text for _, text in popups["P1"]).split()
        assert {rate_unit, area_unit, loss_unit} <= set(words)
    assert page.requests == page.errors == []


def test_us_popups_multiply_out_with_no_conversion(us_page):
    check_popups(us_page, "gal/ac/yr", "acres", "gal/yr")
    rows = dict(us_page.evaluate(READ_POPUPS)["P1"])
    assert [label for label in rows if "×" in label] == ["× Weight"]
    assert number(rows["= Net rate"]) == pytest.approx(4 * 0.365 * ACRE / 0.7 / GALLON, rel=5e-4)


@pytest.mark.parametrize(
    ("units", "rate_unit", "printed"),
    [
        ("metric", "g/m2/d", ("g/m²/d", "m²", "kg/yr")),
        ("metric", "L/ha/yr", ("L/ha/yr", "ha", "kg/yr")),
        ("us", "g/m2/d", ("g/m²/d", "acres", "gal/yr")),
        ("us", "lb/ft2/d", ("lb/ft²/d", "ft²", "gal/yr")),
    ],
)
def test_popups_multiply_out_in_any_rate_unit(tmp_path, visit, units, rate_unit, printed):
    check_popups(visit(written(two_products(units=units, rate_unit=rate_unit), tmp_path)), *printed)


def test_map_opens_on_the_year_and_says_which_total_it_shows(us_page):
    us_page.reload()
    gallons = (TANKS_KG / 0.7 + RACK_KG / 0.9) / GALLON
    headline, picture = us_page.inner_text(".nszd-total"), us_page.get_attribute(".nszd-surface", "src")
    assert number(headline) == pytest.approx(gallons, abs=6) and headline.split()[1] == "gal/yr"
    assert us_page.get_by_label("Period", exact=True).input_value() == "Events combined"
    assert us_page.inner_text(".nszd-shown") == "The map shows the site total (2025-04 to 2025-10)."
    choose(us_page, 1)
    # 7,300 kg at 0.7 and 1,825 kg at 0.9 are 3,291 gal.
    assert "2025-04 alone, not the site total: 3,290 gal/yr" in us_page.inner_text(".nszd-shown")
    assert us_page.inner_text(".nszd-total") == headline
    assert us_page.get_attribute(".nszd-surface", "src") != picture


def test_year_is_painted_with_the_mean_of_its_events(tmp_path, visit):
    page = visit(written(two_products(breaks=[1.5, 2.5, 3.5]), tmp_path))
    colours = [palette.channels(colour) for colour in palette.rate_colours([1.5, 2.5, 3.5])]
    page.get_by_label("Extrapolated ground").uncheck()
    assert [colour_at(page, *degrees(x, 35)) for x in (10, 90)] == [colours[2], colours[1]]


def test_cautions_are_open_and_in_us_units_with_no_advice(us_page):
    us_page.reload()
    assert "Pond" in us_page.inner_text(".nszd-cautions")
    assert set(us_page.locator(".nszd-body").all_inner_texts()) == {"Tanks", "Rack", "Pond"}
    words = "".join(us_page.locator(".nszd-notices, .nszd-legend, .nszd-measured, .nszd-basis").all_text_contents())
    assert not re.search(r"kg|m²|m2|\d m\b|\w_\w| = |\[", words)
    assert us_page.inner_text(".leaflet-control-scale-line").endswith(" ft")


@pytest.mark.parametrize("size", [(375, 667), (700, 560), (900, 560)])
def test_panels_fit_a_phone_and_the_reports_frame(us_page, size):
    us_page.set_viewport_size({"width": size[0], "height": size[1]})
    us_page.reload()
    names = [".nszd-card", ".nszd-legend", ".nszd-crs", ".nszd-north", ".leaflet-control-scale"]
    boxes = [us_page.locator(name).bounding_box() for name in names]
    us_page.set_viewport_size({"width": 1200, "height": 800})
    panels = [shapely.box(box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]) for box in boxes]
    assert shapely.box(0, 0, *size).contains(shapely.union_all(panels))
    assert shapely.union_all(panels).area == pytest.approx(sum(panel.area for panel in panels))


def test_popup_shows_the_arithmetic_with_no_network(strips_page):
    page = strips_page
    page.locator(".nszd-location").nth(1).click()
    shown = " ".join(page.inner_text(".nszd-popup").split())
    assert shown.startswith(
        "B Role site Cover grass Gross rate 7.376 g/m²/d − Background 2.459 g/m²/d = Net rate 4.917"
    )
    assert "Weight 1,250 m² × To kg/yr 0.365 = Loss 2,240 kg/yr Share of total 56%" in shown
    assert page.inner_text(".leaflet-control-scale-line").endswith(" m")
    assert "EPSG:26915" in page.inner_text(".nszd-crs") and page.inner_text(".nszd-north") == "N"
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
    choose(page, 2)
    for name, drawn, count in (("Thiessen cells", ".nszd-cell", 12), ("Standard error", ".nszd-error", 1)):
        assert page.locator(drawn).count() == 0
        page.get_by_label(name).check()
        assert page.locator(drawn).count() == count
    page.get_by_label("Contour bands").check()
    page.get_by_label("Ground cover").check()
    assert page.locator(".nszd-band").count() > 1
    legend, picture = page.inner_text(".nszd-legend"), page.get_attribute(".nszd-surface", "src")
    assert "grass" in legend
    page.get_by_label("Period", exact=True).select_option("2025-04")
    assert page.get_attribute(".nszd-surface", "src") != picture
    page.get_by_label("Source", exact=True).select_option("second")
    assert page.locator(".nszd-location").count() == 7
    assert page.inner_text(".nszd-legend").startswith(legend.split("extrapolated")[0].split("site location")[0])
    assert page.requests == page.errors == []


def test_hot_spot_is_in_place_at_the_edge_of_a_utm_zone(tmp_path, visit):
    # At the zone's edge at 60 N, the grid is turned 2.6 degrees from north. The hot cell is x 0-50, y 450-500.
    west = np.array([335_000, 6_650_000]) - ORIGIN
    xy = np.indices((10, 10)).reshape(2, -1).T * 50 + 25
    rows = table(xy + west, np.where((xy == (25, 475)).all(axis=1), 9.0, 0.5))
    keys = {"mapping": {"interpolator": "thiessen"}, "display": {"breaks": [5]}}
    made = site(rows, shapely.box(*west, *(west + 500)), **keys)
    assessment = nszd_gis.assess(made)
    assert assessment._results.grid.cell_m >= 2
    page = visit(assessment.write(tmp_path / "out", outputs="map") / "map.html")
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


def test_notebook_frame_and_additions_work(strips_run, tmp_path, visit):
    made = strips_run[0].map()
    folium.Circle(degrees(40, 25), 5, popup="well").add_to(made)
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{made._repr_html_()}", encoding="utf-8")
    page = visit(tmp_path / "notebook.html")
    assert "3,970" in page.frame_locator("iframe").locator(".nszd-total").inner_text()
    assert page.requests == page.errors == []


def test_plant_grid_gets_no_basemap(tmp_path, visit):
    outline = layer([shapely.box(0, 0, 100, 100)], crs=None)
    page = visit(written(site(table(*scatter(6)), outline, crs="local ft", display={"basemap": "street"}), tmp_path))
    assert page.locator(".leaflet-control-scale-line").inner_text().endswith(" ft")
    assert page.inner_text(".nszd-crs") == "CRS: plant grid in feet" and page.inner_text(".nszd-north") == "Grid N"
    assert all(location.is_visible() for location in page.locator(".nszd-location").all())
    assert page.requests == page.errors == []


def test_tiles_are_asked_for_only_on_request(strips, visit):
    tiles = 'basemap = "https://tiles.example/{z}/{x}/{y}.png"\nbasemap_credit = "<b>ours</b>"'
    edit(strips, "[lnapl]", f"[display]\n{tiles}\n[lnapl]")
    page = visit(written(strips, strips.parent))
    assert page.requests and all(url.startswith("https://tiles.example/") for url in page.requests)
    assert html.escape("<b>ours</b>") in page.inner_html(".leaflet-control-attribution")


def test_own_aerial_and_site_plan_are_embedded(strips_run, strips_page, tmp_path):
    page = strips_page
    page.reload()
    assert colour_at(page, *degrees(37, 54)) == pytest.approx([255, 0, 0], abs=12)
    assert colour_at(page, *degrees(43, 54)) == pytest.approx([0, 0, 255], abs=12)
    assert page.locator(".nszd-plan").count() == 1
    assert page.requests == page.errors == []
    figure = Image.open(strips_run[0].write(tmp_path / "out", outputs="figures") / "figures/site_map.png")
    assert (np.array(figure) == (255, 0, 0)).all(axis=2).mean() > 0.05
