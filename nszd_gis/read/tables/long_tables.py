"""Laboratory tables that have one row for each analyte."""

from collections.abc import Sequence

from nszd_gis.base.record import Record
from nszd_gis.read.tables.columns import Column
from nszd_gis.read.tables.sheets import Sheet
from nszd_gis.settings.site import TableSection


def one_row_per_sample(sheet: Sheet, section: TableSection, columns: Sequence[Column], record: Record) -> Sheet:
    """The sheet in the layout that the table reader expects."""
    return sheet
