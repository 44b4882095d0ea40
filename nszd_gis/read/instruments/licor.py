"""LI-COR chamber files that hold the concentration curves: LI-8100A and Smart Chamber .81x, Smart Chamber .json."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nszd_gis.base.errors import InputError
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.schema import Mark, Reason

UNFINISHED, FAILED = Reason.UNFINISHED.mark(), Reason.FAILED.mark()
_START = re.compile(r"LI-8100:")


@dataclass(frozen=True)
class Curve:
    """One gas in one observation. CO2 is in umol/mol and umol/m2/s; CH4 is in nmol/mol and nmol/m2/s."""

    dry: np.ndarray
    initial: float
    flux: float
    r2: float


@dataclass(frozen=True)
class Observation:
    """``row`` is its first line in a .81x file, and its number in a .json file."""

    row: int
    label: str
    date: str = ""
    problem: Mark | None = None
    longitude: float = math.nan
    latitude: float = math.nan
    volume_cm3: float = math.nan
    area_cm2: float = math.nan
    pressure_kpa: float = math.nan
    temperature_c: float = math.nan
    water_mmol_mol: float = math.nan
    dead_band_s: float = 0.0
    seconds: np.ndarray = field(default_factory=lambda: np.empty(0))
    curves: dict[str, Curve] = field(default_factory=dict)


def number(cell: Any) -> float:
    try:
        value = float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return value if abs(value) < 1e12 and abs(value) != 9999 else math.nan


def _seconds(text: str) -> float:
    minutes, _, seconds = text.rpartition(":")
    return 60 * number(minutes or 0) + number(seconds)


def _fix(values: np.ndarray) -> float:
    """A receiver with no fix reports 0."""
    values = values[np.isfinite(values) & (values != 0)]
    return float(np.median(values)) if len(values) else math.nan


def _block(row: int, lines: list[list[str]]) -> Observation:
    keys = {cells[0][:-1]: cells[1:] for cells in lines if cells[0].endswith(":")}
    names = next((cells for cells in lines if cells[0] == "Type"), [])
    raw, initial = ([dict(zip(names, cells, strict=False)) for cells in lines if cells[0] == kind] for kind in "12")

    def key(name: str, gas: int = 0) -> str:
        return (keys.get(name, [])[gas : gas + 1] or [""])[0].strip()

    def series(name: str) -> np.ndarray:
        return np.array([number(cells.get(name)) for cells in raw])

    label = key("Label") or (key("Port#") if number(key("Port#")) > 0 else key("File Name"))
    date = next((cells.get("Date", "") for cells in initial + raw), "")
    # The dead band closes the numbers of the footer, so a file that is cut short lacks it.
    if "Dead Band" not in keys or not initial:
        return Observation(row, label, problem=UNFINISHED)
    gases = [gas.strip().lower() for gas in keys.get("GasColumnID", ["co2"])]
    curves = {}
    for position, gas in enumerate("co2" if gas == "cdry" else gas for gas in gases):
        fit = "Lin" if key("CrvFitStatus", position).startswith("Lin") else "Exp"
        column = "Cdry" if gas == "co2" else next((name for name in names if name.lower() == gas), "")
        if gas in ("co2", "ch4") and number(key("Crv_#Smp", position)) > 0:
            flux, r2 = (number(key(f"{fit}_{name}", position)) for name in ("Flux", "R2"))
            curves[gas] = Curve(series(column), number(initial[0].get(column)), flux, r2)
    longitude, latitude = (_fix(np.r_[series(name.upper()), number(key(name))]) for name in ("Longitude", "Latitude"))
    return Observation(
        row=row,
        label=label,
        date=date,
        problem=None if "co2" in curves else FAILED,
        longitude=longitude,
        latitude=latitude,
        volume_cm3=number(key("Vtotal")),
        area_cm2=number(key("Area")),
        pressure_kpa=number(initial[0].get("Pressure")),
        temperature_c=number(initial[0].get(key("TSource") or "Tcham")),
        water_mmol_mol=number(initial[0].get("H2O")),
        dead_band_s=_seconds(key("Dead Band")),
        seconds=series("Etime"),
        curves=curves,
    )


def _read_81x(text: str) -> list[Observation]:
    lines = text.split("\n")
    delimiter = max("\t,;", key=text[:5000].count)
    starts = [index for index, line in enumerate(lines) if _START.match(line)]
    return [
        _block(start + 1, [line.split(delimiter) for line in lines[start:end]])
        for start, end in zip(starts, [*starts[1:], len(lines)], strict=False)
    ]


def _repetition(row: int, label: str, rep: dict[str, Any]) -> Observation:
    header, data, footer = (rep.get(name) or {} for name in ("header", "data", "footer"))
    if not footer.get("fluxes"):
        return Observation(row, label, problem=UNFINISHED)

    def series(name: str) -> np.ndarray:
        return np.array([number(value) for value in data.get(name, [])])

    curves = {
        gas: Curve(series(flux["name"]), number(flux.get("C_o")), number(flux.get("F_o")), number(flux.get("r2")))
        for flux in footer["fluxes"]
        if (gas := flux["name"].lower()) in ("co2", "ch4") and number(flux.get("n")) > 0
    }
    return Observation(
        row=row,
        label=label,
        date=str(header.get("Date", "")),
        problem=None if "co2" in curves else FAILED,
        longitude=number(header.get("longitude")) or math.nan,
        latitude=number(header.get("latitude")) or math.nan,
        volume_cm3=number(header.get("TotalVolume")),
        area_cm2=number(header.get("Area")),
        pressure_kpa=number(footer.get("P_o")),
        temperature_c=number(footer.get("T_o")),
        water_mmol_mol=number(footer.get("W_o")),
        # The chamber fits only the seconds after its dead band; its own .81x export states one more.
        dead_band_s=number(header.get("DeadBand")) + 1,
        seconds=series("timestamp"),
        curves=curves,
    )


def _read_json(text: str, name: str) -> list[Observation]:
    try:
        datasets = json.loads(text)["datasets"]
        reps = [(label, rep) for found in datasets for label, one in found.items() for rep in one["reps"].values()]
        return [_repetition(row, label, rep) for row, (label, rep) in enumerate(reps, start=1)]
    except json.JSONDecodeError as error:
        place = f", line {error.lineno}, character {error.colno}"
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        place = ""
    raise InputError(f"{name}{place}: this Smart Chamber file is damaged or cut short. Download it again.")


def read_observations(path: Path, folder: Folder) -> list[Observation] | None:
    """None if the file is of another kind."""
    start = head(path).replace(b"\x00", b"") if path.is_file() else b""
    is_json = re.match(rb"[^{\w]*\{", start) and b'"datasets"' in start
    if not is_json and not re.match(rb"\W*LI-8100:", start) and path.suffix.lower() != ".81x":
        return None
    folder.admit(path)
    text = read_text(path, folder.record)
    observations = _read_json(text, path.name) if is_json else _read_81x(text)
    if not observations:
        raise InputError(f"{path.name}: there is no observation in this file. Download it again.")
    return observations
