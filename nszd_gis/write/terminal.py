"""The short summary that a run prints. It leads with the answer."""

from collections.abc import Sequence

from nszd_gis.base.record import Record, merged
from nszd_gis.base.words import counted, rounded
from nszd_gis.results import Results
from nszd_gis.write import sentences
from nszd_gis.write.display import INTERPOLATOR_LABELS, PART_LABELS, Display, basis, span

MOST_EVENTS = 12


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Rows as lines of a table whose first ``left`` columns are text and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.ljust if column < left else str.rjust for column in range(len(widths))]
    return [
        "  " + "  ".join(side(c, w) for side, c, w in zip(sides, row, widths, strict=True)).rstrip() for row in rows
    ]


def notice_lines(record: Record, level: str) -> list[str]:
    return [f"  - {message}" for message in merged(notice for notice in record.notices if notice.level == level)]


def record_text(record: Record) -> str:
    """How each input was understood, and what was noticed."""
    parts = {place: [f"  - {line}" for line in lines] for place, lines in record.understood.items()}
    parts |= {"Notes": notice_lines(record, "note"), "Warnings": notice_lines(record, "warning")}
    return "\n\n".join("\n".join([heading, *lines]) for heading, lines in parts.items() if lines)


def _event_table(results: Results) -> list[str]:
    labels = INTERPOLATOR_LABELS
    rows = [["Source, event", "Locations", "kg/yr", f"{Display(results).confidence} interval", *labels.values()]]
    for evidence in results.evidence:
        for total in evidence.totals[-MOST_EVENTS:]:
            others = [
                rounded(total.by_interpolator[name].kg_per_yr if name in total.by_interpolator else None)
                + ("*" if name == total.interpolator else " ")
                for name in labels
            ]
            estimate = total.estimate
            rows.append(
                [
                    f"{total.source}, {total.event}",
                    str(len(total.xy)),
                    rounded(estimate.kg_per_yr),
                    span(estimate.low, estimate.high),
                    *others,
                ]
            )
    earlier = len(results.totals) - len(rows) + 1
    return aligned(rows) + [f"  {counted(earlier, 'earlier event')} in summary.json."] * (earlier > 0)


def summary_text(results: Results) -> str:
    display, headline = Display(results), results.headline
    lines = [
        f"{results.site.name}: {display.total(headline.estimate)}",
        f"  {display.interval(headline.estimate)}",
        f"  This is {basis(headline)}.",
        f"  {display.other_units(headline.estimate.kg_per_yr)} over {display.site_area(results.footprint.area_m2)}.",
        f"  With negative net rates set to zero: {rounded(headline.kg_per_yr_negatives_zeroed)} kg/yr.",
        "",
        *_event_table(results),
    ]
    reasons = merged(notice for notice in results.record.notices if notice.code == "interpolator")
    lines += [f"  * {reason}" for reason in reasons[:4]]
    shares = [
        f"{PART_LABELS[part].lower()} {share:.0%}" for part, share in headline.estimate.shares.items() if share >= 0.005
    ]
    findings = [f"The uncertainty comes from: {'; '.join(shares)}."] * bool(shares) + sentences.findings(results)
    lines += ["", *(f"  {finding}" for finding in findings)]
    if warnings := notice_lines(results.record, "warning"):
        lines += ["", "Warnings", *warnings]
    return "\n".join(lines)
