"""What the benchmarks share: timing a process, and site files for the real surveys."""

import json
import os
import platform
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import shapely

ROOT = Path(__file__).parents[1]
GEONET = ROOT.parent / "shared" / "data" / "geonet"
COMMAND = [sys.executable, "-m", "nszd_gis"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s | {self.megabytes:,.0f} MB"


def measure(*command: object, repeats: int = 1, checkout: Path = ROOT) -> Cost:
    """The median wall time of a process, and its peak memory. Needs GNU time.

    It starts in ``checkout``, so that is the copy of the package which Python finds.
    """
    line = ["/usr/bin/time", "-f", "%M", *map(str, command)]
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(line, cwd=checkout, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        costs.append(Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024, done.stdout))
    return sorted(costs, key=lambda cost: cost.seconds)[repeats // 2]


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in info if line.startswith("model name")), platform.machine())
    return f"{model}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}"


def write_site(folder: Path, footprint: shapely.Geometry, crs: str, data: str, name: str = "Synthetic") -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "footprint.geojson").write_text(shapely.to_geojson(footprint))
    lnapl = '[lnapl]\nhydrocarbon = "decane"\ndensity = "0.82 g/cm3"'
    text = f'name = "{name}"\ncrs = "{crs}"\n{lnapl}\n[footprint]\npath = "footprint.geojson"\n[[data]]\n{data}\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def survey_outline(rows: pd.DataFrame) -> shapely.Geometry:
    return shapely.concave_hull(shapely.multipoints(rows[["NZTM-mE", "NZTM-mN"]].to_numpy()), 0.3)


def geonet_site(name: str, folder: Path) -> Path:
    """A survey of volcanic CO2 by GNS Science, on an outline drawn round its points."""
    [path] = GEONET.glob(f"*{name}*.csv")
    data = (
        f'method = "chamber"\npath = {json.dumps(str(path))}\nunit = "g CO2/m2/d"\nbackground = "none"\n'
        'columns = { x = "NZTM-mE", y = "NZTM-mN", value = "CO2" }'
    )
    return write_site(folder, survey_outline(pd.read_csv(path)), "EPSG:2193", data, name)
