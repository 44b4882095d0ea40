"""The recipes of CONTRIBUTING.md work as they are printed."""

import re
import textwrap

import pandas as pd
import pytest
from sites import ROOT, STRIPS_KG, edit, error, total

import nszd_gis
from nszd_gis.commands.schema import schema_text
from nszd_gis.methods import METHODS
from nszd_gis.read.instruments import chambers

GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")


def block(heading, language):
    section = GUIDE.split(f"\n## {heading}\n")[1]
    return textwrap.dedent(re.search(f"```{language}\n(.*?)```", section, re.DOTALL)[1])


def module(heading):
    names = {}
    exec(block(heading, "python"), names)
    return names


def test_the_method_gives_a_total_a_report_and_a_form(strips, monkeypatch):
    monkeypatch.setitem(METHODS, "bubbles", module("Adding a method")["METHOD"])
    edit(strips, '"chamber"', '"bubbles"\ncaptured = "50%"')
    edit(strips.with_name("efflux.csv"), "flux (umol/m2/s)", "methane flux (g/m2/d)")
    assessment = nszd_gis.assess(strips)
    # Each strip's area times its flux; 1.1444 g of decane gives 1 g of methane.
    expected_kg = (3000 + 7500 + 3500 + 225) / 0.5 * 1.1444 * 0.365
    assert assessment.summary()["headline"]["kg_per_yr"] == pytest.approx(expected_kg, 1e-4)
    out = assessment.write(strips.parent / "results", outputs="report,workbook")
    assert "taken to capture 50% of the gas" in (out / "report.html").read_text(encoding="utf-8")
    assert "Share captured" in schema_text()


def test_the_reader_gives_the_same_total_as_a_table(strips, monkeypatch):
    fluxbox = chambers.SummaryFormat(module("Adding a reader")["read"], "A FluxBox file")
    monkeypatch.setattr(chambers, "FORMATS", [*chambers.FORMATS, fluxbox])
    # The guide's file has A and B, and the other collars stay in the table.
    collars = pd.read_csv(strips.with_name("efflux.csv"))
    collars[["id", "x", "y", "role", "cover"]].to_csv(strips.with_name("collars.csv"), index=False)
    collars[["id", "date", "flux (umol/m2/s)"]][2:].to_csv(strips.with_name("efflux.csv"), index=False)
    strips.with_name("june.txt").write_text(block("Adding a reader", "text"))
    edit(strips, '"efflux.csv"', '["june.txt", "efflux.csv"]\nlocations = "collars.csv"')
    assert total(strips) == pytest.approx(STRIPS_KG, 1e-5)

    edit(strips.with_name("june.txt"), "|6.0|OK", "|6")
    assert "june.txt, row 3" in error(strips)


def test_the_files_and_names_in_the_guide_exist():
    paths = re.findall(r"`([\w.]+/[\w./-]*)`", GUIDE) + re.findall(r"\]\(([\w./-]+)", GUIDE)
    yet_to_be_made = {"nszd_gis/methods/bubbles.py", "nszd_gis/read/instruments/fluxbox.py", "dist/"}
    assert {path for path in set(paths) - yet_to_be_made if not (ROOT / path).exists()} == set()
    places = re.findall(r"`(\w+)`\s+in\s+`([\w/]+\.py)`", GUIDE)
    assert places
    for name, path in places:
        assert re.search(rf"(?m)^(def |class )?{name}\b", (ROOT / path).read_text(encoding="utf-8")), (name, path)
