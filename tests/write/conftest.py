"""Fixtures that the tests of several outputs share."""

import shutil
import subprocess

import openpyxl
import pytest
from sites import EXAMPLES

import nszd_gis


@pytest.fixture
def recalculated(tmp_path):
    """Has LibreOffice work a workbook out afresh; openpyxl has dropped the stored values."""
    program = shutil.which("soffice")
    if program is None:
        pytest.skip("LibreOffice is not installed")

    def recalculate(book):
        book.save(tmp_path / "bare.xlsx")
        line = [program, f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to"]
        subprocess.run([*line, "xlsx", "--outdir", tmp_path / "done", tmp_path / "bare.xlsx"], check=True, timeout=200)
        return openpyxl.load_workbook(tmp_path / "done" / "bare.xlsx", data_only=True)

    return recalculate


@pytest.fixture(scope="session")
def refinery(tmp_path_factory):
    assessment = nszd_gis.assess(EXAMPLES / "refinery" / "site.toml")
    return assessment.write(tmp_path_factory.mktemp("out"), outputs="report,workbook,figures")
