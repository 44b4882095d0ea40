"""Draw the pictures of the three explanations: `python docs/explanation/draw.py`.

The sites are synthetic. Every weight, net rate, total and bound that is drawn comes from `nszd_gis.assess`.
"""

from pathlib import Path
from typing import Any

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import nszd_gis

IMAGES = Path(__file__).parent.parent / "images"
CRS = "EPSG:32614"
EAST_M, NORTH_M = 500_000, 4_000_000
BLUE, ORANGE, GREEN, INK = "#1f6aa5", "#d9730d", "#a9cf94", "#222222"
COVER_COLOURS = {"grass": "#dcedd0", "gravel": "#e6e2da"}
STYLE = {"font.size": 11, "axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left"}

# The site that is worked by hand. Fluxes are in umol/m2/s.
STRIPS = pd.DataFrame(
    {
        "id": ["A", "B", "C", "D"],
        "x": [10, 30, 60, 70],
        "y": 25,
        "cover": ["grass", "grass", "gravel", "gravel"],
        "value": [3.0, 6.0, 3.5, 0.3],
    }
)
STRIPS_BACKGROUND = pd.DataFrame(
    {
        "id": ["G1", "G2", "G3", "V1", "V2", "V3"],
        "x": [-25, 15, 15, 105, 65, 65],
        "y": [25, 75, -25, 25, 75, -25],
        "cover": ["grass"] * 3 + ["gravel"] * 3,
        "value": [1.6, 2.0, 2.4, 0.4, 0.5, 0.6],
    }
)
# The hectare whose true loss is known: its natural respiration in g/m2/d, and a factor for each survey's season.
RESPIRATION_G_M2_D = 2.0
SEASONS = {"2025-01-15": 0.5, "2025-04-15": 1.0, "2025-07-15": 1.5, "2025-10-15": 1.0}


def assess(readings: pd.DataFrame, width_m: float, height_m: float, **keys: Any) -> nszd_gis.Assessment:
    """Assess readings on a rectangular footprint. Their x and y are in metres from its south-west corner."""
    outline = shapely.box(EAST_M, NORTH_M, EAST_M + width_m, NORTH_M + height_m)
    placed = readings.assign(x=readings["x"] + EAST_M, y=readings["y"] + NORTH_M)
    site = nszd_gis.Site(
        crs=CRS,
        lnapl={"hydrocarbon": "decane", "density": "0.82 g/cm3"},
        footprint=gpd.GeoDataFrame(geometry=[outline], crs=CRS),
        data=[{"path": placed, **keys}],
    )
    return nszd_gis.assess(site)


def worked_site() -> pd.DataFrame:
    """The locations of the site that is worked by hand, by id."""
    readings = pd.concat([STRIPS, STRIPS_BACKGROUND], ignore_index=True)
    return assess(readings, 80, 50, method="chamber", unit="umol/m2/s").locations.set_index("id")


def signed(number: float, form: str) -> str:
    """A number with a true minus sign."""
    return format(number, form).replace("-", "−")


def weighted_sum() -> Figure:
    """The worked site from above, and its net rates as bars that are as wide as their Thiessen polygons."""
    collars = worked_site().loc[STRIPS["id"]]
    figure = Figure(figsize=(7.5, 7.2), layout="constrained")
    plan, bars = figure.subplots(2, 1, sharex=True, height_ratios=[1.45, 1])
    for cover, west_m, east_m in [("grass", 0, 45), ("gravel", 45, 80)]:
        plan.axvspan(west_m, east_m, color=COVER_COLOURS[cover])
        plan.text(west_m + 1.5, 46.5, cover, style="italic")

    west_m = 0.0
    for name, collar in collars.iterrows():
        width_m = collar["weight_m2"] / 50
        middle_m = west_m + width_m / 2
        rate = collar["net_g_m2_d"]
        plan.bar(middle_m, 50, width_m, fill=False, edgecolor=INK, clip_on=False)
        plan.plot(collar["x"] - EAST_M, 25, "o", color=INK)
        plan.text(collar["x"] - EAST_M, 27, name, ha="center", weight="bold")
        plan.text(middle_m, 9, f"{collar['weight_m2']:,.0f} m²", ha="center", size=13)
        bars.bar(middle_m, rate, width_m, color=BLUE if rate > 0 else ORANGE, edgecolor="white")
        label = f"{signed(rate, '.2f')} g/m²/d\n{signed(collar['kg_per_yr'], ',.0f')} kg/yr"
        bars.text(middle_m, max(rate, 0) + 0.15, label, ha="center", va="bottom")
        west_m += width_m

    plan.set(xlim=(0, 80), ylim=(0, 50), ylabel="Distance north (m)")
    plan.set_title("Each collar stands for the ground that is nearest to it")
    bars.axhline(0, color=INK, linewidth=0.8)
    bars.set(ylim=(-0.7, 6.5), xlabel="Distance east (m)", ylabel="Net rate (g/m²/d)")
    bars.set_title(f"The bars add up to the total, {collars['kg_per_yr'].sum():,.0f} kg/yr (synthetic site)")
    return figure


def background() -> Figure:
    """Each collar of the worked site as background plus net flux, beside the background collars of its cover."""
    locations = worked_site()
    g_m2_d_per_flux = locations.loc["A", "gross_g_m2_d"] / STRIPS["value"][0]
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, cover in zip(panels, COVER_COLOURS, strict=True):
        clean = STRIPS_BACKGROUND.loc[STRIPS_BACKGROUND["cover"] == cover, "value"]
        axes.bar([-0.35, 0, 0.35], clean, 0.3, color=GREEN, label="Natural soil respiration")
        names = STRIPS.loc[STRIPS["cover"] == cover, "id"].tolist()
        for place, name in zip([1.3, 2.3], names, strict=True):
            collar = locations.loc[name, ["gross_g_m2_d", "background_g_m2_d", "net_g_m2_d"]]
            gross, natural, net = collar / g_m2_d_per_flux
            axes.bar(place, min(gross, natural), 0.6, color=GREEN)
            colour = BLUE if net > 0 else ORANGE
            axes.bar(place, net, 0.6, bottom=natural, color=colour, label="Net flux" if net > 0 else "Below background")
            working = f"{gross:.1f} − {natural:.1f}\n= {signed(net, '.1f')}"
            axes.text(place, max(gross, natural) + 0.1, working, ha="center", va="bottom")
        axes.axhline(natural, color=INK, linestyle="--", linewidth=1, label="Mean background")
        axes.set_xticks([0, 1.3, 2.3], ["Background\ncollars", *(f"Collar {name}" for name in names)])
        axes.set(ylim=(0, 7), title=f"On {cover}")
    panels[0].set_ylabel("CO₂ efflux (µmol/m²/s)")
    panels[1].legend(frameon=False, loc="upper right")
    figure.suptitle("Each cover class has its own background (synthetic site)")
    return figure


def true_rate_g_m2_d(x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """The hectare's mean loss over the year, which is highest near its middle."""
    return 1.5 + 4 * np.exp(-((x_m - 45) ** 2 + (y_m - 55) ** 2) / 35**2)


def survey(steps_m: np.ndarray, background_collars: int = 8) -> pd.DataFrame:
    """Quarterly gross rates on a square grid of collars on the hectare, and on a ring of collars round it."""
    x_m, y_m = (axis.ravel() for axis in np.meshgrid(steps_m, steps_m))
    angles = np.linspace(0, 2 * np.pi, background_collars, endpoint=False)
    collars = pd.DataFrame({"x": np.r_[x_m, 50 + 100 * np.cos(angles)], "y": np.r_[y_m, 50 + 100 * np.sin(angles)]})
    collars["id"] = [f"C{number}" for number in collars.index]
    loss = np.r_[true_rate_g_m2_d(x_m, y_m), np.zeros(background_collars)]
    respiration = RESPIRATION_G_M2_D * np.random.default_rng(0).normal(1, 0.25, len(collars))
    events = [collars.assign(date=date, value=factor * (loss + respiration)) for date, factor in SEASONS.items()]
    return pd.concat(events, ignore_index=True)


def draw_intervals(axes: Axes, headlines: dict[str, dict[str, Any]], colour: str) -> None:
    """A row for each headline, with a dot at its total and a bar between its bounds."""
    for row, headline in enumerate(headlines.values()):
        bounds = [headline["kg_per_yr_low"], headline["kg_per_yr_high"]]
        axes.plot(bounds, [row, row], color=colour, linewidth=7, alpha=0.45, solid_capstyle="butt")
        axes.plot(headline["kg_per_yr"], row, "o", color=colour, markersize=9)
    axes.set_yticks(range(len(headlines)), headlines)
    axes.set_ylim(len(headlines) - 0.4, -0.9)
    axes.tick_params(axis="y", length=0)


def interval() -> Figure:
    """One hectare's total and interval from several surveys, against its true loss."""

    def headline(readings: pd.DataFrame, background: str = "cover") -> dict[str, Any]:
        return assess(readings, 100, 100, method="rate", unit="g/m2/d", background=background).summary()["headline"]

    grid_m = np.linspace(10, 90, 5)
    sound = survey(grid_m)
    allowed_for = {
        "25 collars, 8 for background,\nread every quarter": headline(sound),
        "Only 4 collars": headline(survey(np.array([25.0, 75]))),
        "Only 2 for background": headline(survey(grid_m, background_collars=2)),
        "Collars only in the core": headline(survey(np.linspace(30, 70, 5))),
    }
    not_allowed_for = {
        "No background subtracted": headline(sound[sound["x"].between(0, 100) & sound["y"].between(0, 100)], "none"),
        "The method catches\nonly half of the gas": headline(sound.assign(value=sound["value"] / 2)),
        "A July snapshot,\nquoted as the year": headline(sound[sound["date"] == "2025-07-15"]),
    }
    metres = np.arange(100) + 0.5
    truth_kg_per_yr = true_rate_g_m2_d(*np.meshgrid(metres, metres)).sum() * 0.365

    figure = Figure(figsize=(8, 5.8), layout="constrained")
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[4.5, 3.5])
    draw_intervals(upper, allowed_for, BLUE)
    draw_intervals(lower, not_allowed_for, ORANGE)
    upper.set_title("The interval allows for these, and holds the truth")
    lower.set_title("It does not allow for these, and misses")
    for axes in (upper, lower):
        axes.axvline(truth_kg_per_yr, color=INK, linestyle="--", linewidth=1)
    upper.annotate("True loss", (truth_kg_per_yr, -0.5), xytext=(5, 0), textcoords="offset points")
    lower.set_xlim(left=0)
    lower.set_xlabel("Total (dot) and 90% interval (bar) in kg/yr, on one synthetic site")
    lower.xaxis.set_major_formatter("{x:,.0f}")
    return figure


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        for name, draw in {"weighted-sum": weighted_sum, "background": background, "interval": interval}.items():
            draw().savefig(IMAGES / f"{name}.png", dpi=110)
