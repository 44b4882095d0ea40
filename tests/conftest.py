import gc
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Test processes run side by side, so each keeps to one BLAS thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

NO_REFERENCE_DATA = "the reference data is not in a folder named shared beside the checkout"
SLOW_FOLDERS = ("tests/commands/", "tests/docs/", "tests/plugin/", "tests/write/")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """With several workers the long modules start first, so that none is left to run alone at the end."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FOLDERS))


def pytest_collection_finish():
    """The libraries and the collected tests are never garbage, so Python need not search them again and again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Linux CI has every program that the tests need, so there a skip fails. Only the reference data may be absent."""
    report = yield
    has_every_program = os.environ.get("CI") and sys.platform == "linux"
    if report.skipped and has_every_program and NO_REFERENCE_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout. A plain clone has none; one that is there must be whole."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip(NO_REFERENCE_DATA)
    return folder


@pytest.fixture
def strips(tmp_path):
    """The worked site of the docs, as files; see `sites.write_strips`."""
    from sites import write_strips

    return write_strips(tmp_path)


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


def _visits(browser):
    context = browser.new_context(viewport={"width": 1200, "height": 800})

    def open_page(path):
        page = context.new_page()
        page.requests, page.errors = [], []
        page.route(
            re.compile("^(?!file:|data:)"), lambda route: (page.requests.append(route.request.url), route.abort())
        )
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()


@pytest.fixture
def visit(browser):
    """Opens a file. Requests to the network are stopped and kept in `page.requests`, and errors in `page.errors`."""
    yield from _visits(browser)


@pytest.fixture(scope="module")
def visit_for_module(browser):
    """`visit`, for pages that a module's tests share."""
    yield from _visits(browser)
