"""The JSON that `check` adds to its result line, and that `run` adds to its error line. See docs/protocol.md."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from nszd_gis.base.record import Record
from nszd_gis.commands.checking import Check
from nszd_gis.commands.panel import contents
from nszd_gis.commands.panel.fields import Fields, Json
from nszd_gis.commands.panel.problems import Explainer
from nszd_gis.read.salvage import sound_part
from nszd_gis.read.tables.sheets import cell_text
from nszd_gis.settings.site import Site
from nszd_gis.write.display import Display


def _explainer(path: str, site: Site | None, record: Record) -> Explainer:
    return Explainer(site.label if site else Path(path).name, Fields(site), record)


def _tables(fields: Fields, record: Record) -> list[Json]:
    by_place = {}
    for table in record.tables:
        for key in fields.keys_of(table.section):
            columns = [
                asdict(use) | {"title": fields.column_title(use.used_as, key) if use.used_as else ""}
                for use in table.columns
            ]
            choices = [
                {"name": name, "title": fields.column_title(name, key), "required": required}
                for name, required in table.wanted.items()
            ]
            by_place[key, table.label] = {"key": key, "file": table.label, "columns": columns, "choices": choices}
    return list(by_place.values())


def _names(held: contents.Contents, record: Record) -> Json:
    """A table that a bad cell or a missing unit stops still has its ids."""
    names = held.names()
    if len(held.readings) < len(held.sources):
        typed = [cell_text(cell) for table in record.tables if table.ids is not None for cell in table.ids.unique()]
        names["ids"] = list(dict.fromkeys(filter(None, [*names["ids"], *typed])))
    return names


def check_answer(path: str, found: Check) -> Json:
    """The problems, warnings, tables, locations and names of a site that has been checked."""
    explainer = _explainer(path, found.site, found.record)
    warnings = [notice for notice in found.record.notices if notice.level == "warning"]
    if found.results:
        warnings = list(map(Display(found.results).notice, warnings))
        held = contents.of_results(found.results)
    else:
        held = contents.of_site(found.site) if found.site else contents.Contents()
    return {
        "problems": [explainer.problem(message) for message in found.problems],
        "warnings": [explainer.warning(notice) for notice in warnings],
        "tables": _tables(explainer.fields, found.record),
        "locations": held.locations(),
        "names": _names(held, found.record),
    }


def explained(path: str, record: Record, messages: Sequence[str]) -> list[Json]:
    """The problems that stopped the work on a site. ``record`` holds what had been read by then."""
    explainer = _explainer(path, sound_part(path), record)
    return [explainer.problem(message) for message in messages]
