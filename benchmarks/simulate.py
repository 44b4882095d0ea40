"""Synthetic sites with a known total, and draws from dense real surveys.

The fields are made here by other means than the package's, and mostly not from its variogram model.
"""

from dataclasses import dataclass
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

import nszd_gis
from benchmarks.common import GEONET, survey_outline

SIDE = 128
CELL_M = 1.5
LNAPL = {"hydrocarbon": "decane", "density": "0.82 g/cm3"}
BACKGROUND_G_M2_D = {"grass": 2.0, "gravel": 0.7}


@dataclass(frozen=True)
class Case:
    """A site to assess, and what it truly loses."""

    site: nszd_gis.Site
    true_kg_per_yr: float


@dataclass(frozen=True)
class Family:
    locations: int
    log_sd: float = 0.5
    mean_g_m2_d: float = 3.0
    design: str = "spread"
    per_class: int = 3


FAMILIES = {
    "12 locations, mild skew": Family(12),
    "30 locations, mild skew": Family(30),
    "80 locations, mild skew": Family(80),
    "12 locations, strong skew": Family(12, 1.1),
    "30 locations, strong skew": Family(30, 1.1),
    "80 locations, strong skew": Family(80, 1.1),
    "40 locations at random": Family(40, 0.8, design="random"),
    "Signal weaker than background": Family(30, mean_g_m2_d=0.4),
    "Extra points round the highest readings": Family(45, 0.8, design="follow-up"),
    "Extra points on the true hot spots": Family(45, 0.8, design="hot"),
    "Three transects": Family(30, 0.8, design="transects"),
}


@dataclass(frozen=True)
class Trial:
    """A site's true rates on a fine grid, and the means to measure them."""

    outline: shapely.Polygon
    xy: np.ndarray
    rates_g_m2_d: np.ndarray
    divide_m: float | None = None

    @property
    def true_kg_per_yr(self) -> float:
        return float(self.rates_g_m2_d.mean() * self.outline.area * 0.365)

    def measure(self, xy: np.ndarray, rng: np.random.Generator, covers: list[str] | None = None) -> pd.DataFrame:
        """Readings in the footprint, or with ``covers`` at background locations of those classes."""
        fossil = np.zeros(len(xy)) if covers else self.rates_g_m2_d[KDTree(self.xy).query(xy)[1]]
        rows = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "role": "background" if covers else "site", "value": fossil})
        if self.divide_m is None:
            return rows
        rows["cover"] = covers or np.where(xy[:, 0] < self.divide_m, "grass", "gravel")
        natural = rows["cover"].map(BACKGROUND_G_M2_D) * rng.lognormal(-0.045, 0.3, len(xy))
        return rows.assign(value=(fossil + natural) * rng.normal(1, 0.1, len(xy)))

    def site(self, rows: pd.DataFrame) -> nszd_gis.Site:
        rows = rows.assign(id=[f"P{number}" for number in range(len(rows))])
        data = {"method": "rate", "path": rows, "unit": "g/m2/d"}
        keys = {"crs": "local m", "lnapl": LNAPL, "footprint": gpd.GeoDataFrame(geometry=[self.outline])}
        if self.divide_m is None:
            return nszd_gis.Site(data=[data], **keys)
        halves = [shapely.box(-200, -200, self.divide_m, 400), shapely.box(self.divide_m, -200, 400, 400)]
        cover = gpd.GeoDataFrame({"cover": list(BACKGROUND_G_M2_D)}, geometry=halves)
        return nszd_gis.Site(data=[data | {"background": "cover"}], cover=cover, **keys)


def _gaussian_field(rng: np.random.Generator) -> np.ndarray:
    """Unit variance, with a random range, smoothness and share of point-to-point noise."""
    lag = np.minimum(np.arange(2 * SIDE), np.arange(2 * SIDE, 0, -1)) * CELL_M
    r = np.hypot(lag[:, None], lag) / rng.uniform(25, 100)
    shapes = [np.exp(-3 * r), np.exp(-3 * r**2), np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0)]
    spectrum = np.sqrt(np.maximum(np.fft.rfft2(shapes[rng.integers(3)]).real, 0))
    smooth = np.fft.irfft2(spectrum * np.fft.rfft2(rng.standard_normal(r.shape)))[:SIDE, :SIDE]
    noise = rng.uniform(0.05, 0.35)
    return (np.sqrt(1 - noise) * smooth + np.sqrt(noise) * rng.standard_normal(smooth.shape)).ravel()


def spread(xy: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """One random point in each of ``count`` compact parts of about equal area."""
    some = xy[rng.choice(len(xy), 1500)]
    centres = xy[rng.choice(len(xy), count, replace=False)]
    for _ in range(6):
        part = KDTree(centres).query(some)[1]
        sizes = np.bincount(part, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(part, axis, count) for axis in some.T])
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    return np.array([some[rng.choice(np.flatnonzero(part == number))] for number in np.unique(part)])


def _survey(trial: Trial, family: Family, rng: np.random.Generator) -> pd.DataFrame:
    xy, count = trial.xy, family.locations
    if family.design == "random":
        return trial.measure(xy[rng.choice(len(xy), count, replace=False)], rng)
    if family.design == "transects":
        angle = rng.uniform(0, np.pi)
        along, across = (xy @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).T
        levels = np.quantile(across, (np.arange(3) + rng.uniform(0.2, 0.8)) / 3)
        lines = [np.flatnonzero(abs(across - level) < CELL_M) for level in levels]
        path = np.concatenate([line[np.argsort(along[line])] for line in lines])
        return trial.measure(xy[path[((np.arange(count) + 0.5) * len(path) / count).astype(int)]], rng)
    if family.design == "spread":
        return trial.measure(spread(xy, count, rng), rng)
    first = trial.measure(spread(xy, 2 * count // 3, rng), rng)
    if family.design == "follow-up":
        peaks = first.nlargest(3, "value")[["x", "y"]].to_numpy()
    else:
        # Stains and well logs show where the hot ground is, though not its very hottest square metre.
        local = np.array([trial.rates_g_m2_d[near].mean() for near in KDTree(xy).query_ball_point(xy[::7], 8)])
        peaks = xy[::7][rng.choice(np.flatnonzero(local > np.quantile(local, 0.9)), 3)]
    near = np.flatnonzero(KDTree(peaks).query(xy)[0] < 10)
    return pd.concat([first, trial.measure(xy[rng.choice(near, count // 3, replace=False)], rng)])


def simulated(family: Family, rng: np.random.Generator) -> tuple[Trial, pd.DataFrame]:
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    radius = 1 + sum(0.2 / k * np.sin(k * angle + rng.uniform(0, 7)) for k in (2, 3, 5))
    middle = SIDE * CELL_M / 2
    outline = shapely.Polygon(
        middle + radius[:, None] * np.c_[np.cos(angle), np.sin(angle)] * (78, rng.uniform(40, 78))
    )
    xy = (np.indices((SIDE, SIDE)).reshape(2, -1).T + 0.5) * CELL_M
    inside = shapely.contains_xy(outline, xy)
    rates = family.mean_g_m2_d * np.exp(family.log_sd * _gaussian_field(rng)[inside] - family.log_sd**2 / 2)
    trial = Trial(outline, xy[inside], rates, middle + rng.uniform(-30, 30))
    covers = [name for name in BACKGROUND_G_M2_D for _ in range(family.per_class)]
    outside = np.array([(-20 if name == "grass" else 220, 20 * number) for number, name in enumerate(covers)], float)
    return trial, pd.concat([_survey(trial, family, rng), trial.measure(outside, rng, covers)], ignore_index=True)


@cache
def _real(name: str) -> tuple[Trial, np.ndarray]:
    """A real survey as the truth: every spot has the rate of the nearest of all its readings."""
    [path] = GEONET.glob(f"*{name}*.csv")
    rows = pd.read_csv(path).groupby(["NZTM-mE", "NZTM-mN"], as_index=False)["CO2"].mean()
    rows[["NZTM-mE", "NZTM-mN"]] -= rows[["NZTM-mE", "NZTM-mN"]].min()
    outline, measured = survey_outline(rows), rows[["NZTM-mE", "NZTM-mN"]].to_numpy(dtype=float)
    west, south, east, north = outline.bounds
    xy = np.stack(np.meshgrid(np.linspace(west, east, 500), np.linspace(south, north, 500)), -1).reshape(-1, 2)
    xy = xy[shapely.contains_xy(outline, xy)]
    rows = rows.set_axis(["x", "y", "value"], axis=1).assign(role="site")
    return Trial(outline, xy, rows["value"].to_numpy()[KDTree(measured).query(xy)[1]]), rows


def drawn(name: str, by_area: bool, rng: np.random.Generator) -> tuple[Trial, pd.DataFrame]:
    """40 of a survey's readings: at random, so crowding on hot spots as the survey does, or spread by area."""
    trial, rows = _real(name)
    if by_area:
        return trial, rows.iloc[np.unique(KDTree(rows[["x", "y"]]).query(spread(trial.xy, 40, rng))[1])]
    return trial, rows.iloc[rng.choice(len(rows), 40, replace=False)]
