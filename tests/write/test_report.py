"""The report, on screen and on paper."""

import re

import pytest
from PIL import Image


@pytest.mark.parametrize(("paper", "width_px"), [("A4", 650), ("Letter", 672)])
def test_report_fits_the_page(refinery, visit, paper, width_px):
    page = visit(refinery / "report.html")
    assert {"Groundwater", "Profiles", "Seasons and trend"} <= set(page.locator("h2").all_inner_texts())
    assert "Depletion and recovery" not in page.inner_text("body")
    assert not re.search(r"\bnan\b|\bNone\b", page.inner_text("body"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": width_px, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= width_px
    assert page.pdf(format=paper).count(b"/Type /Page\n") in range(8, 16)
    with Image.open(refinery / "figures" / "site_map.png") as figure:
        assert (figure.width, round(figure.info["dpi"][0])) == (1950, 300)
