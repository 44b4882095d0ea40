"""Outlines by date."""

from collections.abc import Iterator
from typing import Any

from nszd_gis.results import Results
from nszd_gis.write.blocks import Block


def summary_keys(results: Results) -> dict[str, Any]:
    """The top-level keys that this topic adds to summary.json."""
    return {}


def blocks(results: Results) -> Iterator[Block]:
    """The report's section, which is empty where the site has no data for it."""
    yield from ()
