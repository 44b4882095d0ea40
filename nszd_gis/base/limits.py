"""The largest inputs accepted. Each is far above real use, and keeps a mistake from filling memory."""

from dataclasses import dataclass

from nszd_gis.base.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The ``most`` of ``what`` that is accepted, and the ``remedy`` to offer beyond that."""

    most: int
    what: str
    remedy: str

    def check(self, found: float, place: str) -> None:
        """Raise InputError, naming ``place``, if more than the limit was ``found``."""
        if found > self.most:
            raise InputError(f"{place}: {found:,.0f} {self.what} is over the limit of {self.most:,}. {self.remedy}")


SITE_FILE_BYTES = Limit(1_000_000, "bytes", "Is this really a site file?")
FILE_BYTES = Limit(200_000_000, "bytes", "Keep only this site's data in the file, or split it.")
LARGE_FILE_BYTES = Limit(2_000_000_000, "bytes", "Split a logger file by year, or clip a photograph to the site.")
UNZIPPED_BYTES = Limit(500_000_000, "bytes when unzipped", "Save only the layer or sheet that is needed.")
ROWS = Limit(1_000_000, "rows", "Average the readings by day, or split the table by year.")
CELLS = Limit(25_000_000, "cells", "Delete the rows and columns that are not needed, blank ones too.")
LOCATIONS = Limit(20_000, "locations", "Raise merge_distance in [mapping], or split the site.")
PLANNED_LOCATIONS = Limit(3_000, "locations", "Plan for one part of the site at a time.")
EVENTS = Limit(1_000, "events", 'Set period = "month" in [[data]], or check the event column.')
VERTICES = Limit(1_000_000, "vertices", "Clip the layer to the site, or simplify it.")
RASTER_CELLS = Limit(50_000_000, "raster cells", "Use a larger cell size.")
