"""Fixtures that the tests of several outputs share."""

import shutil
import subprocess

import openpyxl
import pytest
from sites import EXAMPLES

import nszd_gis


@pytest.fixture(scope="session")
def convert(tmp_path_factory):
    """Has LibreOffice convert files. Its profile is kept, because making one is most of a first start."""
    program = shutil.which("soffice")
    if program is None:
        pytest.skip("LibreOffice is not installed")
    line = [program, f"-env:UserInstallation={tmp_path_factory.mktemp('office').as_uri()}", "--headless"]

    def run(files, kind, folder):
        subprocess.run([*line, "--convert-to", kind, "--outdir", folder, *files], check=True, timeout=200)

    return run


@pytest.fixture
def recalculated(convert, tmp_path):
    """Has LibreOffice work a workbook out afresh; openpyxl has dropped the stored values."""

    def recalculate(book):
        book.save(tmp_path / "bare.xlsx")
        convert([tmp_path / "bare.xlsx"], "xlsx", tmp_path / "done")
        return openpyxl.load_workbook(tmp_path / "done" / "bare.xlsx", data_only=True)

    return recalculate


@pytest.fixture(scope="session")
def refinery(tmp_path_factory):
    assessment = nszd_gis.assess(EXAMPLES / "refinery" / "site.toml")
    return assessment.write(tmp_path_factory.mktemp("out"), outputs="report,workbook,figures")
