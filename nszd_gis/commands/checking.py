"""Reading a site to list all its problems, and how each thing was understood. Nothing is written."""

import os
from contextlib import suppress
from dataclasses import dataclass

from nszd_gis import pipeline
from nszd_gis.base.errors import InputError, Problems
from nszd_gis.base.record import Progress, Record
from nszd_gis.read.layers.rasters import is_raster
from nszd_gis.read.sitefile import read_site
from nszd_gis.settings.lnapl import Lnapl
from nszd_gis.settings.site import Site
from nszd_gis.surveys.sources import method_of, read_tables


@dataclass(frozen=True)
class Check:
    """What was understood and noticed, and the ``problems`` that would stop a run."""

    record: Record
    problems: list[str]


def _read_tables_alone(site: Site, record: Record, problems: Problems) -> None:
    """A footprint or a key that stops the run need not hide what is wrong with the tables."""
    folder, lnapl = pipeline.folder_of(site, record), Lnapl(site.lnapl.hydrocarbon, site.lnapl.density)
    for number, entry in enumerate(site.data, start=1):
        with problems.gather():
            place = f"{site.label}: data.{number}"
            # A raster is read over the footprint, so it cannot be checked without one.
            if not (method_of(entry, place)[0].read_raster and is_raster(entry.path[0])):
                read_tables(entry, place, lnapl, folder, None, None)


def check_site(path: str | os.PathLike[str], progress: Progress) -> Check:
    """Read as much as can be read, going on past a wrong key or file so that every problem is listed."""
    record, problems = Record(), Problems()
    with problems.gather():
        read_site(path)
    with suppress(InputError):
        site = read_site(path, skip_wrong_keys=True)
        with problems.gather():
            pipeline.run(site, progress, record)
        if problems.messages:
            _read_tables_alone(site, record, problems)
    return Check(record, list(dict.fromkeys(problems.messages)))
