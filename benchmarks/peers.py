"""A kriged surface with its variance on 250,000 cells: ours beside PyKrige, GSTools and R's gstat.

    python -m benchmarks.peers

Each runs in a process of its own on the same synthetic data. Only the kriging is timed, not start-up.
It needs the extra `bench` and Debian's r-cran-gstat. GSTools takes minutes.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import hardware, measure

AXIS = np.arange(500) * 2.0 + 1
RANGE_M, NUGGET = 300.0, 0.2
GSTAT = f"""
suppressMessages({{library(sp); library(gstat)}})
folder <- commandArgs(TRUE)[1]
known <- read.csv(file.path(folder, "known.csv"), header = FALSE, col.names = c("x", "y", "z"))
cells <- expand.grid(x = seq(1, 999, 2), y = seq(1, 999, 2))
model <- vgm({1 - NUGGET}, "Exp", {RANGE_M / 3}, {NUGGET})
cat(system.time(found <- krige(z ~ 1, ~ x + y, known, cells, model, debug.level = 0))[["elapsed"]])
writeBin(c(found$var1.pred, found$var1.var), file.path(folder, "found.bin"))
"""
Kriging = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def ours() -> Kriging:
    from nszd_gis.spatial.kriged import system
    from nszd_gis.spatial.kriging.variogram import Variogram

    def krige(xy: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells = np.stack(np.meshgrid(AXIS, AXIS), axis=-1).reshape(-1, 2)
        rate, error = system(xy, Variogram("exponential", RANGE_M, NUGGET)).predictor(z)(cells)
        return rate, error**2

    return krige


def pykrige(backend: str) -> Kriging:
    from pykrige.ok import OrdinaryKriging

    model = {"psill": 1 - NUGGET, "range": RANGE_M, "nugget": NUGGET}
    return lambda xy, z: OrdinaryKriging(*xy.T, z, "exponential", model).execute("grid", AXIS, AXIS, backend=backend)


def gstools() -> Kriging:
    import gstools as gs

    def krige(xy: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model = gs.Exponential(dim=2, var=1 - NUGGET, len_scale=RANGE_M / 3, nugget=NUGGET)
        rate, variance = gs.krige.Ordinary(model, xy.T, z).structured((AXIS, AXIS), chunk_size=2_000)
        return rate.T, variance.T

    return krige


PEERS: dict[str, Callable[[], Kriging]] = {
    "nszd-gis": ours,
    "PyKrige, C": lambda: pykrige("C"),
    "PyKrige, vectorised": lambda: pykrige("vectorized"),
    "PyKrige, loop": lambda: pykrige("loop"),
    "GSTools": gstools,
}


def one(name: str, folder: str) -> None:
    """Print the best of three times, or the first if it is long."""
    known, krige, times = np.loadtxt(Path(folder, "known.csv"), delimiter=","), PEERS[name](), []
    while len(times) < 3 and sum(times) < 30:
        start = time.perf_counter()
        found = krige(known[:, :2], known[:, 2])
        times.append(time.perf_counter() - start)
    np.array(found).tofile(Path(folder, "found.bin"))
    print(min(times))


def blas_flops() -> float:
    matrix, times = np.ones((3000, 3000)), []
    for _ in range(4):
        start = time.perf_counter()
        matrix @ matrix.copy()
        times.append(time.perf_counter() - start)
    return 2 * 3000**3 / min(times)


def main() -> None:
    flops = blas_flops()
    print(f"{hardware()}; a large matrix product runs at {flops / 1e9:.0f} GFLOP/s.\n")
    print("| Locations | Program | Time | Times ours | Memory | Largest difference |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 500):
            rng = np.random.default_rng(0)
            xy = rng.uniform(0, 1000, (count, 2))
            np.savetxt(
                Path(folder, "known.csv"), np.c_[xy, np.sin(xy[:, 0] / 90) + rng.normal(3, 0.4, count)], delimiter=","
            )
            Path(folder, "gstat.R").write_text(GSTAT)
            lines = {name: [sys.executable, "-m", "benchmarks.peers", name, folder] for name in PEERS}
            for name, line in (lines | {"gstat": ["Rscript", f"{folder}/gstat.R", folder]}).items():
                cost, found = measure(*line), np.fromfile(Path(folder, "found.bin"))
                seconds = float(cost.output.split()[-1])
                if name == "nszd-gis":
                    own, own_seconds = found, seconds
                if not (difference := np.abs(found - own).max()) < 1e-6:
                    raise RuntimeError(f"{name} differs from ours by {difference}")
                figures = f"{seconds:.2f} s | {seconds / own_seconds:.1f} | {cost.megabytes:,.0f} MB | {difference:.0e}"
                print(f"| {count} | {name} | {figures} |", flush=True)
            # The variance needs a triangular product: count^2 operations for each cell.
            least = count**2 * len(AXIS) ** 2 / flops
            print(f"| {count} | The BLAS limit | {least:.2f} s | {least / own_seconds:.2f} | | |")


if __name__ == "__main__":
    one(*sys.argv[1:]) if sys.argv[1:] else main()
