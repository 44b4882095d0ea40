"""Every page does what it says. For one page: pytest tests/docs/test_pages.py -k tutorial.md"""

import pytest
from sites import ROOT, read_json

from tests.docs.blocks import blocks_of
from tests.docs.runner import follow
from tests.docs.site_keys import unknown_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_BLOCKS = [page for page in PAGES if "```" in page.read_text(encoding="utf-8")]


@pytest.mark.parametrize("page", WITH_BLOCKS, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for block in blocks_of(text):
        if block.language == "toml" and block.mark != "not run:":
            assert unknown_keys(block.text) == [], f"line {block.line}"
    follow(text, tmp_path)
    if page.name == "tutorial.md":
        check_the_tutorials_results(tmp_path / "old-depot", text)


def check_the_tutorials_results(folder, text):
    """What the tutorial says in words: the truth is inside the interval, and the files that it names are there."""
    truth = float((folder / "truth.txt").read_text().split()[-2])
    headline = read_json(folder / "results" / "summary.json")["headline"]
    assert headline["kg_per_yr_low"] < truth < headline["kg_per_yr_high"]
    for name in ["report.docx", "report.html", "calculation.xlsx", "site.gpkg", "rasters"]:
        assert name in text and (folder / "results" / name).exists()
