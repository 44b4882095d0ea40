"""summary.json: every total, unrounded."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nszd_gis.base import units
from nszd_gis.base.version import __version__
from nszd_gis.base.words import file_stem
from nszd_gis.findings.compare import Comparison
from nszd_gis.findings.depletion import Depletion
from nszd_gis.findings.groundwater import Groundwater
from nszd_gis.findings.recovery import Recovery
from nszd_gis.read.files import path_from
from nszd_gis.results import Results
from nszd_gis.spatial import INTERPOLATORS
from nszd_gis.totals.annual import Annual
from nszd_gis.totals.estimate import Estimate
from nszd_gis.totals.event import EventTotal
from nszd_gis.totals.evidence import Evidence
from nszd_gis.totals.history import History
from nszd_gis.write.sentences import interval_leaves_out

FORMAT = 1
Json = dict[str, Any]


def raster_name(results: Results, total: EventTotal) -> str:
    return f"rasters/{results.stem(total)}.tif"


def change_name(results: Results, evidence: Evidence) -> str | None:
    pair = results.change(evidence)
    return pair and f"rasters/change/{results.stem(pair[0])}_to_{file_stem(pair[1].event)}.tif"


def exceedance_name(results: Results, evidence: Evidence) -> str | None:
    stem = results.stem(evidence.annual.totals[-1])
    return f"rasters/exceedance/{stem}.tif" if results.exceedance(evidence) else None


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
            cover: {key: value for key, value in asdict(background).items() if key not in ("cover", "assumed_freedom")}
            for cover, background in total.survey.backgrounds.items()
        },
        "variogram": cross and asdict(total.fit.best),
        "leave_one_out": cross and cross.statistics(),
        "most_influential": _most_influential(results, total),
        "raster": raster_name(results, total),
    }


def _most_influential(results: Results, total: EventTotal) -> list[Json]:
    changes = results.influence(total)
    largest = np.argsort(-np.nan_to_num(np.abs(changes)), kind="stable")[:3]
    return [{"id": total.locations["id"].iloc[i], "change_without_kg_per_yr": changes[i]} for i in largest]


def _three(name: str, values: tuple[float, float, float]) -> Json:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _history(results: Results, history: History) -> Json:
    trend, cumulative = history.trend, history.cumulative
    return {
        "years": [{"year": year, **_annual(results, figure)} for year, figure in history.years.items()],
        "trend": trend
        and {**_three("kg_per_yr_per_yr", (trend.slope, trend.low, trend.high)), "direction": trend.direction},
        "cumulative": {
            "start": str(history.start),
            "end": str(history.end),
            **_three("kg", cumulative.kg),
            **_three("gal", cumulative.gallons(results.lnapl)),
        },
    }


def _source(results: Results, evidence: Evidence) -> Json:
    history = (
        _history(results, evidence.history) if evidence.history else {"years": [], "trend": None, "cumulative": None}
    )
    return {
        **_annual(results, evidence.annual),
        "method": evidence.source.method,
        **history,
        "change_raster": change_name(results, evidence),
        "exceedance_raster": exceedance_name(results, evidence),
    }


def _depletion(depletion: Depletion) -> Json:
    return {
        **_three("in_place_kg", depletion.in_place_kg),
        **_three("zero_order_years", depletion.zero_order_years),
        **_three("first_order_years", depletion.first_order_years),
        "first_order_remaining": depletion.remaining,
    }


def _recovery(recovery: Recovery) -> Json:
    dates = {"fell_below_nszd": recovery.fell_below(), "fell_below_lower_bound": recovery.fell_below(True)}
    periods = [
        {
            "start": str(period.start),
            "days": (period.end - period.start).days,
            "recovered_kg": period.recovered_kg,
            "kg_per_yr": period.kg_per_yr,
            **_three("nszd_kg_per_yr", period.nszd.kg),
        }
        for period in recovery.periods
    ]
    return {**{name: date and str(date) for name, date in dates.items()}, "periods": periods}


def _groundwater(results: Results, found: Groundwater) -> Json:
    def amounts(kg: tuple[float, float, float]) -> Json:
        middle, low, high = map(results.lnapl.gallons, kg)
        return _three("kg_per_yr", kg) | _three("gal_per_yr", (middle, low, high))

    return {
        **amounts(found.kg),
        "terms": {name: {**amounts(kg), "added": name in found.added} for name, kg in found.terms.items()},
        "with_headline": amounts(found.plus(results.headline.estimate.kg)),
    }


def _comparison(comparison: Comparison) -> Json:
    return {
        "source": comparison.first.totals[0].source,
        "other": comparison.other.totals[0].source,
        "ratio": comparison.ratio,
        "intervals_overlap": comparison.intervals_overlap,
        **_three("difference_g_m2_d", comparison.difference_g_m2_d),
        "shared_locations": comparison.pairs.rename(columns={"rate": "g_m2_d", "other_rate": "other_g_m2_d"}).to_dict(
            "records"
        ),
    }


def input_checksums(results: Results) -> dict[str, str]:
    """Each input's SHA-256, by its path from the site file, so that no user's folders show in a report."""
    start = results.site._file.parent if results.site._file else Path()
    return {path_from(path, start): checksum for path, checksum in results.record.checksums.items()}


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
    by_cover = footprint.areas_m2_by("cover")
    content = {
        "format": FORMAT,
        "nszd_gis": __version__,
        "name": results.site.name,
        "crs": results.crs.name,
        "confidence": results.site.confidence,
        "lnapl": asdict(results.lnapl),
        "footprint": {
            "area_m2": footprint.area_m2,
            "delineated": results.site.footprint.delineate,
            "credited_area_m2": footprint.credited_area_m2,
            "zero_area_m2": sum((by_cover.get(name, 0.0) for name in footprint.zero_covers), 0.0),
            "by_body": {name: body.area for name, body in footprint.bodies.items()},
            "by_cover": by_cover,
        },
        "headline": _annual(results, results.headline),
        "sources": [_source(results, evidence) for evidence in results.evidence],
        "results": [_event(results, total) for total in results.totals],
        "depletion": results.depletion and _depletion(results.depletion),
        "recovery": results.recovery and _recovery(results.recovery),
        "groundwater": results.groundwater and _groundwater(results, results.groundwater),
        "comparisons": [_comparison(comparison) for comparison in results.comparisons],
        "interval_leaves_out": interval_leaves_out(results.site),
        "warnings": [
            {"code": notice.code, "message": notice.message, "level": notice.level} for notice in results.record.notices
        ],
        "inputs": input_checksums(results),
    }
    return plain(content)
