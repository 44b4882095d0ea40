"""Logs of gas analysers. They hold concentrations and no fluxes, so they are refused by name."""

import re
from pathlib import Path

from nszd_gis.base.errors import InputError
from nszd_gis.read.instruments.flux_tables import start_of

_SIGNATURES = {
    "Picarro": rb"(?im)^(?!.*flux).*(?:FRAC_DAYS_SINCE_JAN1|EPOCH_TIME.*ALARM_STATUS)",
    "LI-COR": rb"(?s)\AModel:\s+LI-78\d\d.*\nDATAH",
}


def refuse_log(path: Path) -> None:
    """Stop at an analyser's log, whose CO2 column could be mistaken for a flux."""
    start = start_of(path)
    for maker, signature in _SIGNATURES.items():
        if re.search(signature, start):
            raise InputError(
                f"{path.name}: this is a {maker} analyser's log of concentrations, and holds no flux. Work out each "
                "closing's flux in the chamber's software, and name a table of id, date and flux."
            )
