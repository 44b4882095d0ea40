"""summary.json: every total, unrounded."""

import os
from dataclasses import asdict
from typing import Any

from nszd_gis import units
from nszd_gis.results import Evidence, Results
from nszd_gis.spatial import INTERPOLATORS
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate
from nszd_gis.totals.event import EventTotal
from nszd_gis.version import __version__

FORMAT = 1
Json = dict[str, Any]


def raster_name(results: Results, total: EventTotal) -> str:
    return f"rasters/{results.stem(total)}.tif"


def bounded(results: Results, estimate: Estimate) -> Json:
    """A total and its bounds, in kg/yr and gal/yr."""
    keys = [f"{unit}_per_yr{side}" for unit in ("kg", "gal") for side in ("", "_low", "_high")]
    return dict(zip(keys, (*estimate.kg, *estimate.gallons(results.lnapl)), strict=True))


def _figure(results: Results, figure: Annual | EventTotal) -> Json:
    estimate, lnapl = figure.estimate, results.lnapl
    mean = results.mean_g_m2_d(estimate.kg_per_yr)
    splits = {"by_interpolator": figure.by_interpolator, "by_body": figure.by_body, "by_cover": figure.by_cover}
    totals: Json = {key: {name: e.kg_per_yr for name, e in split.items()} for key, split in splits.items()}
    totals["by_interpolator"] = dict.fromkeys(INTERPOLATORS) | totals["by_interpolator"]
    return {
        **bounded(results, estimate),
        "kg_per_yr_negatives_zeroed": figure.kg_per_yr_negatives_zeroed,
        "l_per_yr": lnapl.litres(estimate.kg_per_yr),
        "lb_per_d": estimate.kg_per_yr / units.KG_PER_POUND / units.DAYS_PER_YEAR,
        "mean_g_m2_d": mean,
        "mean_gal_ac_yr": mean / lnapl.rate_factor("gal/ac/yr"),
        "mean_l_ha_yr": mean / lnapl.rate_factor("L/ha/yr"),
        **totals,
        "intervals": {key: {name: [e.low, e.high] for name, e in split.items()} for key, split in splits.items()},
        "variance_shares": estimate.shares,
    }


def _annual(results: Results, annual: Annual) -> Json:
    return {
        "source": annual.totals[0].source,
        "basis": annual.basis,
        **_figure(results, annual),
        "event_weights": dict(zip((total.event for total in annual.totals), annual.weights.tolist(), strict=True)),
        "event_range_kg_per_yr": list(annual.event_range),
        "unmeasured_seasons": annual.unmeasured_seasons,
    }


def _event(results: Results, total: EventTotal) -> Json:
    event, cross = total.survey.event, total.leave_one_out
    return {
        "source": total.source,
        "event": total.event,
        "start": event.start and str(event.start),
        "end": event.end and str(event.end),
        "interpolator": total.interpolator,
        "interpolator_reason": total.why,
        "n_locations": len(total.xy),
        **_figure(results, total),
        "kg_per_yr_negatives_kept": total.kg_per_yr_negatives_kept,
        "not_applicable": total.not_applicable,
        "background": {
            cover: {key: value for key, value in asdict(background).items() if key != "cover"}
            for cover, background in total.survey.backgrounds.items()
        },
        "variogram": cross and asdict(total.fit.best),
        "leave_one_out": cross and cross.statistics(),
        "raster": raster_name(results, total),
    }


def _source(results: Results, evidence: Evidence) -> Json:
    return {**_annual(results, evidence.annual), "method": evidence.source.method}


def input_checksums(results: Results) -> dict[str, str]:
    """Each input's SHA-256, by its path from the site file, so that no user's folders show in a report."""
    start = results.site._file.parent if results.site._file else os.getcwd()
    named = {}
    for path, checksum in results.record.checksums.items():
        try:
            named[os.path.relpath(path, start).replace(os.sep, "/")] = checksum
        except ValueError:  # on another Windows drive
            named[path.as_posix()] = checksum
    return named


def plain(value: Any) -> Any:
    """The value with only the types that JSON holds; a number that is not finite becomes None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not abs(value) < float("inf") else value


def summary(results: Results) -> Json:
    footprint = results.footprint
    by_cover: dict[str, float] = {}
    for zone in footprint.all_zones:
        by_cover[zone.cover] = by_cover.get(zone.cover, 0.0) + zone.geometry.area
    content = {
        "format": FORMAT,
        "nszd_gis": __version__,
        "name": results.site.name,
        "crs": results.crs.name,
        "confidence": results.site.confidence,
        "lnapl": asdict(results.lnapl),
        "footprint": {
            "area_m2": footprint.area_m2,
            "credited_area_m2": footprint.credited_area_m2,
            "zero_area_m2": sum((by_cover.get(name, 0.0) for name in footprint.zero_covers), 0.0),
            "by_body": {name: body.area for name, body in footprint.bodies.items()},
            "by_cover": by_cover,
        },
        "headline": _annual(results, results.headline),
        "sources": [_source(results, evidence) for evidence in results.evidence],
        "results": [_event(results, total) for total in results.totals],
        "warnings": [asdict(notice) for notice in results.record.notices],
        "inputs": input_checksums(results),
    }
    return plain(content)
