"""200 synthetic sites of 20 to 60 locations, in one portfolio.

python -m benchmarks.portfolio
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks.common import COMMAND, hardware, measure, write_site


def write_sites(folder: Path, count: int = 200) -> list[Path]:
    rng, sites = np.random.default_rng(0), []
    for number in range(count):
        origin, side = rng.uniform((300_000, 3_400_000), (700_000, 5_000_000)), rng.uniform(60, 300)
        xy = origin + rng.uniform(0, side, (rng.integers(20, 61), 2))
        data = 'method = "rate"\npath = "rates.csv"\nunit = "g/m2/d"'
        outline = shapely.multipoints(xy).convex_hull.buffer(5)
        sites.append(write_site(folder / f"s{number}", outline, "EPSG:26915", data, f"Synthetic {number}"))
        rates = np.exp(np.sin(xy[:, 0] / 30) + rng.normal(0, 0.4, len(xy)))
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "value": rates}).to_csv(sites[-1].with_name("rates.csv"))
    return sites


def main() -> None:
    print(f"{hardware()}\n\n| Run | Time | Largest process | Outcome |\n|---|---|---|---|")
    runs = {
        "Totals only, one process": ["--outputs", "summary", "--jobs", "1"],
        "Totals only": ["--outputs", "summary", "--force"],
        "All outputs": [],
        "Again, with nothing changed": [],
    }
    with tempfile.TemporaryDirectory() as name:
        sites = write_sites(Path(name))
        for label, options in runs.items():
            cost = measure(*COMMAND, "portfolio", *sites, "--out", Path(name, "out"), *options)
            print(f"| {label} | {cost} | {cost.output.splitlines()[0]} |", flush=True)


if __name__ == "__main__":
    main()
