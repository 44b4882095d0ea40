"""The manual builds with no broken link, and the built site needs no network."""

import re
import subprocess
import sys

import lxml.html
import pytest
from sites import ROOT


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    line = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, encoding="utf-8", errors="replace", timeout=300)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def pages(built):
    return {page.relative_to(built).as_posix(): lxml.html.parse(page) for page in built.rglob("*.html")}


def test_every_page_is_built(pages):
    sources = (ROOT / "docs").rglob("*.md")
    assert {source.relative_to(ROOT / "docs").with_suffix(".html").as_posix() for source in sources} <= set(pages)


def test_nothing_comes_from_the_network(built, pages):
    addresses = [address for page in pages.values() for address in page.xpath("//@src | //link/@href")]
    for sheet in built.rglob("*.css"):
        addresses += re.findall(r"(?:url\(|@import )['\"]?([^'\")]+)", sheet.read_text(encoding="utf-8"))
    assert addresses
    assert [address for address in addresses if re.match("(https?:)?//", address)] == []


def test_no_markdown_is_left_as_text(pages):
    """GitHub renders a fence inside a list, and a list or table straight after a sentence. MkDocs does not."""
    left = [
        (name, text[:80])
        for name, page in pages.items()
        for text in (part.text_content() for part in page.xpath("//div[@role='main']//*[self::p or self::li]"))
        if re.search(r"```|\|-{3}|\n *(- |1\. )|^(toml|sh|bat|python|text)\n", text)
    ]
    assert left == []


def test_the_readmes_links_lead_somewhere(pages):
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).is_file()
        if anchor:
            assert anchor in pages[path.removeprefix("docs/").replace(".md", ".html")].xpath("//@id"), path
