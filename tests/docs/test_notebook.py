"""The notebook's cells are plain Python, so they run without Jupyter."""

import docx
import pytest
from sites import ROOT, read_json

CELLS = [cell for cell in read_json(ROOT / "docs" / "notebook.ipynb")["cells"] if cell["cell_type"] == "code"]


def test_the_notebook_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in CELLS:
        exec("".join(cell["source"]), names)
    events = names["events"]
    assert names["july_kg_per_yr"] == pytest.approx(events.loc["2025-07", "kg_per_yr"])
    assert set(events["interpolator"]) == {"kriging"}
    assert set(names["other"].totals["interpolator"]) == {"thiessen"}
    report = docx.Document(tmp_path / "terminal" / "results" / "report.docx")
    assert any("North terminal" in paragraph.text for paragraph in report.paragraphs)


def test_it_keeps_no_output_that_could_go_stale():
    assert [cell["id"] for cell in CELLS if cell["outputs"]] == []
