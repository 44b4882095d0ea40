"""The periods and amounts of a synthetic table of recovery."""

import pandas as pd
import pytest

from nszd_gis import InputError
from nszd_gis.read.files import Folder
from nszd_gis.read.inventory import read_recovery
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import LnaplSection, TableSection


def recovered(litres, folder=None, **periods):
    stated = LnaplSection(hydrocarbon="decane", density="0.8 g/cm3")
    section = TableSection(path=pd.DataFrame(periods | {"volume (L)": litres}))
    found = read_recovery(section, Lnapl(stated.hydrocarbon, stated.density), folder or Folder())
    return [(str(start), str(end), round(kg, 6)) for start, end, kg in found]


@pytest.mark.parametrize("ends", [["2024-01-31", "2024-02-29"], ["2024-02-01", "2024-03-01"]])
def test_a_shared_day_belongs_to_the_later_period(ends):
    found = recovered([10, 20], start=["2024-01-01", "2024-02-01"], end=ends)
    assert found == [("2024-01-01", "2024-02-01", 10 * 0.8), ("2024-02-01", "2024-03-01", 20 * 0.8)]


def test_rows_of_one_year_or_month_add_up():
    assert recovered([10, 20], year=[2024, 2024]) == [("2024-01-01", "2025-01-01", 30 * 0.8)]
    assert recovered([10, 20], month=["Feb 2024", "2024-02-03"]) == [("2024-02-01", "2024-03-01", 30 * 0.8)]


def test_overlapping_periods_are_refused():
    with pytest.raises(InputError, match="starts on 2024-01-20 overlaps"):
        recovered([10, 20], start=["2024-01-01", "2024-01-20"], end=["2024-01-31", "2024-02-29"])


def test_only_a_row_without_an_amount_gets_a_warning():
    folder = Folder()
    recovered([10, 20], folder, year=[2023, 2024])
    assert folder.record.notices == []
    recovered([10, "NM"], folder, year=[2023, 2024])
    [notice] = folder.record.notices
    assert notice.message == "recovery: 1 row left out. recovery, row 2: no value (NM)."
