"""A year of synthetic one-minute temperatures from 5 sticks of 8 sensors, in three layouts.

python -m benchmarks.loggers
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks.common import COMMAND, hardware, measure, write_site

DEPTHS = np.array([0.5, 1, 2, 3, 4, 5, 6.5, 8])
STICKS = {"S1": (20, 20), "S2": (80, 30), "S3": (30, 80), "S4": (70, 70), "BG": (200, 50)}
KEYS = 'method = "thermal"\nlocations = "sticks.csv"\nconductivity = "1 W/m/K"\nheat_capacity = "2 MJ/m3/K"\n'


def write_files(folder: Path) -> None:
    times = pd.date_range("2025-01-01", periods=525_600, freq="min").astype(str)
    wave = np.arange(len(times))[:, None] / len(times) * 2 * np.pi - DEPTHS / 2.2
    rng, wide = np.random.default_rng(0), []
    with (folder / "long.csv").open("w") as long:
        long.write("id,date,depth (m),temperature (C)\n")
        for name in STICKS:
            excess = (name != "BG") * np.interp(DEPTHS, [0, 3, 15], [0, 2.4, 0])
            values = (11 - 12 * np.exp(-DEPTHS / 2.2) * np.cos(wave) + excess + rng.normal(0, 0.02, wave.shape)).round(
                2
            )
            table = pd.DataFrame(values, index=times, columns=[f"T_{depth}m" for depth in DEPTHS])
            header = f'"TOA5","{name}"\nTIMESTAMP,{",".join(table.columns)}\nTS{",Deg C" * 8}\n{",Avg" * 8}\n'
            (folder / f"{name}.dat").write_text(header + table.to_csv(header=False))
            wide.append(table.rename(columns=lambda column, name=name: f"{name}_{column} (C)"))
            for depth, series in zip(DEPTHS, values.T, strict=True):
                pd.DataFrame({"a": name, "b": times, "c": depth, "d": series}).to_csv(long, header=False, index=False)
    pd.concat(wide, axis=1).to_csv(folder / "wide.csv", index_label="date")
    (folder / "sticks.csv").write_text("id,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in STICKS.items()))


def main() -> None:
    print(f"{hardware()}\n\n| Layout | Size | Time | Memory | Result |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name))
        for label, pattern in {"Five TOA5 files": "*.dat", "One wide table": "wide.csv", "Long": "long.csv"}.items():
            site = write_site(folder, shapely.box(0, 0, 100, 100), "local m", f'{KEYS}path = "{pattern}"')
            cost = measure(*COMMAND, "run", site)
            size = sum(path.stat().st_size for path in folder.glob(pattern)) / 1e6
            print(f"| {label} | {size:.0f} MB | {cost} | {cost.output.splitlines()[0]} |", flush=True)


if __name__ == "__main__":
    main()
