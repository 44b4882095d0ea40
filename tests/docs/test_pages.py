"""Every page does what it says. For one page: pytest tests/docs/test_pages.py -k tutorial.md"""

import pytest
from sites import ROOT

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
