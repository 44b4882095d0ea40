"""Marking the rows of a table of readings: their flags, why they are left out, and where they came from."""

from typing import Any

import numpy as np
import pandas as pd


def add_flag(rows: pd.DataFrame, where: Any, flag: Any) -> None:
    """Append a flag (one text, or one for each row) to the rows selected by a mask."""
    if np.any(where):
        texts = np.broadcast_to(np.asarray(flag, dtype=object), len(rows))
        rows["flags"] = [
            f"{old}; {new}" if chosen and old else new if chosen else old
            for old, new, chosen in zip(rows["flags"], texts, np.asarray(where), strict=True)
        ]


def leave_out(rows: pd.DataFrame, where: Any, reason: Any) -> None:
    """Give rows a reason for being left out, unless they already have one."""
    if np.any(where):
        rows["reason"] = np.where(np.asarray(where) & (rows["reason"] == ""), reason, rows["reason"])


def place_of(row: Any) -> str:
    return f"{row['file']}, row {row['row']}"


def flags_in(rows: pd.DataFrame) -> list[str]:
    """Each flag that any of the rows has, once, in order of appearance."""
    return list(dict.fromkeys(flag for text in rows["flags"].unique() for flag in text.split("; ") if flag))


def typed_units(rows: pd.DataFrame) -> list[str]:
    """The distinct units that the readings came in."""
    return [unit for unit in rows["reading_unit"].dropna().unique() if unit] if "reading_unit" in rows else []
