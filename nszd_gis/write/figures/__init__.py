"""The figures that a site's data allow, as files for Word and as pictures for the report."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from nszd_gis.results import Results
from nszd_gis.totals.evidence import Evidence
from nszd_gis.write.display import Display
from nszd_gis.write.figures import readings, sitemap, totals
from nszd_gis.write.figures.sheet import Plate

MOST_EVENT_MAPS = 12


def _of_source(results: Results, evidence: Evidence, suffix: str) -> Iterator[Plate]:
    display, total, rates = Display(results), evidence.annual.totals[-1], evidence.source.rates
    where = f"{total.source}, {total.event}"
    contoured = " The colours are what is totalled; the contours are linear between the locations." * (
        total.interpolator in ("thiessen", "mean") and "contour" in total.surfaces
    )
    topic = "other maps" if suffix else "map"
    yield Plate(
        topic, f"site_map{suffix}", f"Net rate by {where}.{contoured}", partial(sitemap.site_map, results, total)
    )
    if not suffix and len(events := evidence.annual.totals[-MOST_EVENT_MAPS:]) > 1:
        caption = f"The events of {evidence.name}, on one colour scale."
        yield Plate("time", "event_maps", caption, partial(sitemap.event_maps, results, events))
    if evidence.source.rule.kind == "cover":
        caption = f"Gross rates against background: {where}."
        yield Plate("background", f"background{suffix}", caption, partial(readings.backgrounds, display, total))
    if total.leave_one_out and (not suffix or total.interpolator == "kriging"):
        caption = f"{where}. Pairs of locations against the model, and each location kriged from the others."
        yield Plate("variogram", f"variogram{suffix}", caption, partial(readings.variogram, display, total))
    if (probes := rates.details.get("gas_profiles")) is not None and (latest := probes["event"] == total.event).any():
        count = probes.loc[latest, "id"].nunique()
        some = f" The first {readings.MOST_PROFILES} of {count} are shown." * (count > readings.MOST_PROFILES)
        draw = partial(readings.gas_profiles, display, probes[latest], rates.rows[rates.rows["event"] == total.event])
        yield Plate("profiles", f"soil_gas{suffix}", f"Soil gas profiles: {where}.{some}", draw)
    if (profiles := rates.details.get("temperature_profiles")) is not None:
        draw = partial(readings.temperatures, display, profiles, rates.rows)
        yield Plate("profiles", f"temperatures{suffix}", f"Background-corrected temperatures: {evidence.name}.", draw)


def plates(results: Results) -> list[Plate]:
    suffixes = ["", *(f"_{stem}" for stem in results.source_stems[1:])]
    found = [
        plate for e, suffix in zip(results.evidence, suffixes, strict=True) for plate in _of_source(results, e, suffix)
    ]
    charts = {
        "interpolators": ("The headline total by each interpolator.", totals.interpolators),
        "uncertainty": ("What the lower bound's distance from the total is made of.", totals.uncertainty),
        "published": ("The site's mean rate against the range of published site averages.", totals.published),
    }
    if any(evidence.history for evidence in results.evidence):
        charts["time"] = ("Each event's total, expressed per year.", totals.through_time)
    found = [Plate(name, name, caption, partial(draw, results)) for name, (caption, draw) in charts.items()] + found
    if results.recovery:
        caption = "Active recovery against NSZD. Years with no annual rate of their own take the headline."
        found.append(Plate("recovery", "recovery", caption, partial(totals.recovery, results.recovery)))
    return found


def png(results: Results, plate: Plate) -> bytes:
    return results.once(("figure", plate.name), lambda: plate.saved("png"))


def write_figures(results: Results, folder: Path) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    for plate in plates(results):
        (folder / "figures" / f"{plate.name}.png").write_bytes(png(results, plate))


def write_svg(results: Results, folder: Path) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    for plate in plates(results):
        (folder / "figures" / f"{plate.name}.svg").write_bytes(plate.saved("svg"))
