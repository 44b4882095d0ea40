"""The table of dissolved concentrations over time, for the groundwater trend."""

from dataclasses import replace

import pandas as pd

from nszd_gis.read.files import Folder
from nszd_gis.read.inventory import usable
from nszd_gis.read.readings import read_readings
from nszd_gis.read.schema import Reason, leave_out
from nszd_gis.read.tables.columns import DATE, Column
from nszd_gis.settings.site import TableSection

_WHAT = "groundwater.trend"


def read_concentrations(section: TableSection, folder: Folder) -> pd.DataFrame:
    """The usable samples: `id`, `date`, `value` in kg/m3 and above zero, and `constituent` if the table has it."""
    columns = [
        replace(DATE, required=True),
        Column("constituent", "analyte,compound,parameter", "text"),
        Column("value", "concentration,result,tph", unit="kg/m3", required=True, main=True, between=(0, 100)),
    ]
    rows = read_readings(section, None, columns, folder, _WHAT, None, None)
    leave_out(rows, rows["value"] <= 0, Reason.ZERO_CONCENTRATION)
    return usable(rows, _WHAT, folder.record)
