"""The natural share of a CO2 flux, from its radiocarbon (API 4784, equation 5.3 and section 7.3)."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from nszd_gis.methods.base import Context
from nszd_gis.read.schema import Reason, Role, counts, leave_out
from nszd_gis.read.tables.columns import Column
from nszd_gis.settings.keys import Section

FRACTION_MODERN = Column(
    "fraction_modern", "fm,f14c,modern fraction,fraction modern carbon", unit="fraction", default_unit="fraction",
    between=(0, 1.6),
)  # fmt: skip


class RadiocarbonSettings(Section):
    modern_reference: Annotated[float, Field(ge=0.9, le=1.6)] = 1.05


def modern_share(rows: pd.DataFrame, settings: RadiocarbonSettings, context: Context) -> pd.Series:
    """Fm / reference. A reading with no analysis takes that of its id in the same event, or is left out."""
    fraction = rows["fraction_modern"]
    usable = fraction.where(counts(rows))
    fraction = fraction.fillna(usable.groupby([rows["event"], rows["id"]]).transform("mean"))
    if context.background == "radiocarbon":
        leave_out(rows, fraction.isna() & (rows["role"] != Role.BLANK), Reason.EMPTY.mark(column="fraction_modern"))
    return fraction / settings.modern_reference


def step(settings: RadiocarbonSettings) -> str:
    return (
        f"The fossil share of the CO₂ is 1 − Fm / {settings.modern_reference:g}, where Fm is its fraction of modern "
        "carbon (API 4784, equation 5.3). The rest is the background."
    )
