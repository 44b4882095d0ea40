"""The workbook's formulas."""

import openpyxl
import pytest
from sites import site, table

import nszd_gis


@pytest.mark.parametrize("zeroed", [False, True])
def test_every_formula_gives_its_stored_value(request, tmp_path, recalculated, zeroed):
    if zeroed:
        made = site(table([(20, 20), (70, 70)], [3, 0.2]), data={"background": 1}, mapping={"negative_rates": "zero"})
    out = (
        nszd_gis.assess(made).write(tmp_path / "o", outputs="workbook")
        if zeroed
        else request.getfixturevalue("refinery")
    )
    stored = openpyxl.load_workbook(out / "calculation.xlsx", data_only=True)
    fresh = recalculated(openpyxl.load_workbook(out / "calculation.xlsx"))
    for sheet in stored:
        numbers = [cell for row in sheet for cell in row if isinstance(cell.value, int | float)]
        assert [fresh[sheet.title][cell.coordinate].value for cell in numbers] == pytest.approx(
            [cell.value for cell in numbers], abs=1e-6
        )
