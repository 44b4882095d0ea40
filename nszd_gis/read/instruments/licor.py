"""LI-COR chamber files that hold the concentration curves: LI-8100A and Smart Chamber .81x, Smart Chamber .json."""

import json
import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from nszd_gis.base.errors import InputError
from nszd_gis.read.files import Folder, head, read_text
from nszd_gis.read.schema import Mark, Reason

UNFINISHED, FAILED = Reason.UNFINISHED.mark(), Reason.FAILED.mark()
_START = re.compile(r"LI-8100:")
_GASES = ("co2", "ch4")
# The instrument writes 9999 or -9999 for a value that it lacks. No true value comes near the largest.
_NO_VALUE = 9999
_LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class Curve:
    """One gas in one observation. CO2 is in umol/mol and umol/m2/s; CH4 is in nmol/mol and nmol/m2/s."""

    dry: np.ndarray
    initial: float
    flux: float
    r2: float


@dataclass(frozen=True)
class Observation:
    """One closing of the chamber. ``row`` is its first line in a .81x file, and its number in a .json file.

    Pressure, temperature and water vapour are those at closing. ``problem`` says why it is not to be used.
    ``volume_cm3`` is the total that the instrument's flux rests on. ``equipment_cm3`` is that of the chamber, analyser
    and tubing without the collar, and ``stated_offset_cm`` is the collar's height above the soil as the file has it.
    """

    row: int
    label: str
    date: str = ""
    problem: Mark | None = None
    longitude: float = math.nan
    latitude: float = math.nan
    volume_cm3: float = math.nan
    equipment_cm3: float = math.nan
    stated_offset_cm: float = math.nan
    area_cm2: float = math.nan
    pressure_kpa: float = math.nan
    temperature_c: float = math.nan
    water_mmol_mol: float = math.nan
    dead_band_s: float = 0.0
    seconds: np.ndarray = field(default_factory=lambda: np.empty(0))
    curves: dict[str, Curve] = field(default_factory=dict)


def number(cell: Any) -> float:
    """An instrument's value; NaN where it is missing, unreadable or a placeholder."""
    try:
        value = float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    if abs(value) < _LARGEST_VALUE and abs(value) != _NO_VALUE:
        return value
    return math.nan


def _seconds(text: str) -> float:
    """From minutes:seconds, or from seconds alone."""
    minutes, _, seconds = text.rpartition(":")
    return 60 * number(minutes or 0) + number(seconds)


def _fix(values: np.ndarray) -> float:
    """A receiver with no fix reports 0."""
    values = values[np.isfinite(values) & (values != 0)]
    return float(np.median(values)) if len(values) else math.nan


@dataclass(frozen=True)
class _Block:
    """One observation of a .81x file: its "key: value" lines, and its table of records under ``names``."""

    keys: dict[str, list[str]]
    names: list[str]
    raw: list[dict[str, str]]
    initial: list[dict[str, str]]

    def key(self, name: str, gas: int = 0) -> str:
        """A key's value, or "". The footer's keys have one value for each gas."""
        values = self.keys.get(name, [])
        return values[gas].strip() if gas < len(values) else ""

    def series(self, name: str) -> np.ndarray:
        """A column of the raw records."""
        return np.array([number(record.get(name)) for record in self.raw])

    def at_closing(self, name: str) -> float:
        """A column's initial value."""
        return number(self.initial[0].get(name))

    def degrees(self, name: str) -> float:
        """Longitude or latitude, which stands in the records or in a key, depending on the instrument."""
        return _fix(np.append(self.series(name.upper()), number(self.key(name))))


def _split_block(lines: list[list[str]]) -> _Block:
    keys = {cells[0].removesuffix(":"): cells[1:] for cells in lines if cells[0].endswith(":")}
    names = next((cells for cells in lines if cells[0] == "Type"), [])
    # A record of type 1 is one moment of the curve, and that of type 2 has the initial values.
    raw = [dict(zip(names, cells, strict=False)) for cells in lines if cells[0] == "1"]
    initial = [dict(zip(names, cells, strict=False)) for cells in lines if cells[0] == "2"]
    return _Block(keys, names, raw, initial)


def _block_curves(block: _Block) -> dict[str, Curve]:
    """The curve of each gas that the instrument fitted, with the flux of the fit that it chose."""
    curves = {}
    for position, typed in enumerate(block.keys.get("GasColumnID", ["co2"])):
        gas = typed.strip().lower()
        if gas == "cdry":
            gas = "co2"
        fitted = number(block.key("Crv_#Smp", position)) > 0
        if gas not in _GASES or not fitted:
            continue
        column = "Cdry" if gas == "co2" else next((name for name in block.names if name.lower() == gas), "")
        fit = "Lin" if block.key("CrvFitStatus", position).startswith("Lin") else "Exp"
        flux = number(block.key(f"{fit}_Flux", position))
        r2 = number(block.key(f"{fit}_R2", position))
        curves[gas] = Curve(block.series(column), block.at_closing(column), flux, r2)
    return curves


def _block_label(block: _Block) -> str:
    if block.key("Label"):
        return block.key("Label")
    if number(block.key("Port#")) > 0:
        return block.key("Port#")
    return block.key("File Name")


def _equipment_cm3(block: _Block) -> float:
    """The chamber and the analyser, with the multiplexer and extension tubes if there are any."""
    always = [number(block.key(name)) for name in ("Vcham", "Virga")]
    optional = [number(block.key(name) or 0) for name in ("Vmux", "Vext")]
    return sum(always + optional)


def _block_observation(row: int, block: _Block) -> Observation:
    label = _block_label(block)
    # The dead band closes the numbers of the footer, so a file that is cut short lacks it.
    if "Dead Band" not in block.keys or not block.initial:
        return Observation(row, label, problem=UNFINISHED)
    curves = _block_curves(block)
    return Observation(
        row=row,
        label=label,
        date=block.initial[0].get("Date", ""),
        problem=None if "co2" in curves else FAILED,
        longitude=block.degrees("Longitude"),
        latitude=block.degrees("Latitude"),
        volume_cm3=number(block.key("Vtotal")),
        equipment_cm3=_equipment_cm3(block),
        stated_offset_cm=number(block.key("Offset")),
        area_cm2=number(block.key("Area")),
        pressure_kpa=block.at_closing("Pressure"),
        temperature_c=block.at_closing(block.key("TSource") or "Tcham"),
        water_mmol_mol=block.at_closing("H2O"),
        dead_band_s=_seconds(block.key("Dead Band")),
        seconds=block.series("Etime"),
        curves=curves,
    )


def _read_81x(text: str) -> list[Observation]:
    lines = text.split("\n")
    delimiter = max("\t,;", key=text[:5000].count)
    starts = [index for index, line in enumerate(lines) if _START.match(line)]
    observations = []
    for start, end in pairwise([*starts, len(lines)]):
        block = _split_block([line.split(delimiter) for line in lines[start:end]])
        observations.append(_block_observation(start + 1, block))
    return observations


def _repetition(row: int, label: str, rep: dict[str, Any]) -> Observation:
    header = rep.get("header") or {}
    data = rep.get("data") or {}
    footer = rep.get("footer") or {}
    if not footer.get("fluxes"):
        return Observation(row, label, problem=UNFINISHED)

    def series(name: str) -> np.ndarray:
        return np.array([number(value) for value in data.get(name, [])])

    curves = {}
    for fit in footer["fluxes"]:
        gas = fit["name"].lower()
        if gas in _GASES and number(fit.get("n")) > 0:
            curves[gas] = Curve(
                dry=series(fit["name"]),
                initial=number(fit.get("C_o")),
                flux=number(fit.get("F_o")),
                r2=number(fit.get("r2")),
            )
    return Observation(
        row=row,
        label=label,
        date=str(header.get("Date", "")),
        problem=None if "co2" in curves else FAILED,
        longitude=number(header.get("longitude")) or math.nan,
        latitude=number(header.get("latitude")) or math.nan,
        volume_cm3=number(header.get("TotalVolume")),
        equipment_cm3=number(header.get("ChamVolume")) + number(header.get("IrgaVolume")),
        stated_offset_cm=number(header.get("Offset")),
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
    observations: list[Observation] = []
    try:
        for dataset in json.loads(text)["datasets"]:
            for label, measurement in dataset.items():
                for rep in measurement["reps"].values():
                    observations.append(_repetition(len(observations) + 1, label, rep))
        return observations
    except json.JSONDecodeError as error:
        place = f", line {error.lineno}, character {error.colno}"
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        place = ""
    raise InputError(f"{name}{place}: this Smart Chamber file is damaged or cut short. Download it again.")


def read_observations(path: Path, folder: Folder) -> list[Observation] | None:
    """Every observation in a .81x or Smart Chamber .json file; None if the file is of another kind."""
    start = head(path).replace(b"\x00", b"") if path.is_file() else b""
    is_json = re.match(rb"[^{\w]*\{", start) and b'"datasets"' in start
    is_81x = re.match(rb"\W*LI-8100:", start) or path.suffix.lower() == ".81x"
    if not is_json and not is_81x:
        return None
    folder.admit(path)
    text = read_text(path, folder.record)
    observations = _read_json(text, path.name) if is_json else _read_81x(text)
    if not observations:
        raise InputError(f"{path.name}: there is no observation in this file. Download it again.")
    return observations
