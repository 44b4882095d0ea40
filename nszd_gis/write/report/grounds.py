"""The warnings that stand beside the answer."""

from nszd_gis.base.record import Notice, merged
from nszd_gis.results import Results

# These say what was done to the data. Every other warning bears on the answer, and stands beside it.
HOUSEKEEPING = {
    "readings-left-out", "duplicates-differ", "repeats-differ", "thermal-gaps", "thermal-spikes", "column-unused",
    "background-unused", "event-empty", "no-basemap", "id-reused", "uncertainty-unused", "trend-short",
}  # fmt: skip


def _bears_on_answer(notice: Notice) -> bool:
    """A warning that puts an amount of the total at stake is never mere housekeeping."""
    return notice.code not in HOUSEKEEPING or bool(notice.kg_per_yr)


def key_warnings(results: Results) -> list[str]:
    """The warnings that bear on the answer."""
    warnings = [notice for notice in results.record.notices if notice.level == "warning"]
    return merged(warning for warning in warnings if _bears_on_answer(warning))
