"""Charts of what the totals rest on: backgrounds, the variogram, and soil gas and temperature profiles."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nszd_gis.base.units import DAYS_PER_YEAR
from nszd_gis.read.schema import Role
from nszd_gis.totals.event import EventTotal
from nszd_gis.write.display import Display
from nszd_gis.write.figures.sheet import GREY, THOUSANDS, legend, panels, short
from nszd_gis.write.palette import BACKGROUND_LOCATION, INK, SERIES

MOST_PROFILES = 12
_FAHRENHEIT_PER_CELSIUS = 1.8
_GASES = {"o2": ("O₂", SERIES[0], "o"), "co2": ("CO₂", SERIES[2], "s"), "ch4": ("CH₄", SERIES[1], "^")}


def backgrounds(display: Display, total: EventTotal) -> Figure:
    """For each cover class, the gross rates on site and at background, and the value that is subtracted."""
    means, places = total.survey.backgrounds, total.locations
    figure, [axes] = panels(0.75 + 0.36 * len(means))
    keys: dict[str, Line2D] = {}
    for row, (cover, background) in enumerate(means.items()):
        for role, own, shift, style in (
            (Role.SITE, cover, -0.16, {"marker": "o", "mfc": "none", "mec": SERIES[1]}),
            (Role.BACKGROUND, background.measured_on, 0.16, {"marker": "^", "color": BACKGROUND_LOCATION}),
        ):
            rates = places.loc[(places["role"] == role) & (places["cover"] == own), "gross_g_m2_d"] * display.rate_scale
            if len(rates):
                [keys[role]] = axes.plot(
                    rates, [row + shift] * len(rates), ls="", ms=4, label=f"{role} locations", **style
                )
        mean = [background.mean_g_m2_d * display.rate_scale] * 2
        [keys["mean"]] = axes.plot(mean, [row - 0.35, row + 0.35], color=INK, lw=1.2, label="subtracted")
    axes.set_yticks(range(len(means)), [short(cover) for cover in means])
    axes.set(ylim=(len(means) - 0.5, -0.5), xlabel=f"Gross rate ({display.rate_unit})")
    axes.set_xlim(left=min(0, axes.get_xlim()[0]))
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_formatter(THOUSANDS)
    axes.grid(axis="x")
    legend(figure, list(keys.values()), loc="outside upper right", ncols=3)
    return figure


def variogram(display: Display, total: EventTotal) -> Figure:
    """The variogram against the pairs of locations, and each location's rate as kriged from the others."""
    check = display.results.variogram_check(total)
    scale, unit = display.rate_scale, display.rate_unit
    figure, [left, right] = panels(2.2, 1, 2)
    dot_sizes = 6 + 30 * check.pairs / max(check.pairs, default=1)
    left.scatter(check.distance_m * display.length_scale, check.semivariance * scale**2, dot_sizes, SERIES[0])
    left.plot(check.model_distance_m * display.length_scale, check.model_semivariance * scale**2, color=INK, lw=1)
    left.set(title="Variogram", xlabel=f"Distance ({display.length_unit})", ylabel=f"Semivariance ({unit})²")
    left.set(xlim=(0, None), ylim=(0, None))
    measured = total.rates_g_m2_d * scale
    right.scatter(measured, check.kriged_g_m2_d * scale, 9, SERIES[0], alpha=0.7, lw=0)
    right.plot([measured.min(), measured.max()], [measured.min(), measured.max()], color=GREY, lw=0.7, ls="--")
    right.set(title="Cross-validation", xlabel=f"Measured ({unit})", ylabel=f"Kriged ({unit})")
    for axes in (left, right):
        axes.xaxis.set_major_formatter(THOUSANDS)
        axes.yaxis.set_major_formatter(THOUSANDS)
        axes.locator_params(nbins=5)
    return figure


def gas_profiles(display: Display, probes: pd.DataFrame, rates: pd.DataFrame) -> Figure:
    """A panel of gases against depth for each profile. ``probes`` and ``rates`` are those of one event."""
    profiles = list(probes.groupby("id", sort=False))[:MOST_PROFILES]
    columns = min(len(profiles), 6)
    rows = math.ceil(len(profiles) / columns)
    figure, each = panels(0.9 + 1.05 * rows, rows, columns, sharex=True, sharey=True)
    keys = {}
    for axes, (name, own) in zip(each, profiles, strict=False):
        for gas, (label, colour, marker) in _GASES.items():
            means = display.results.mean_by_depth(own, gas)
            if len(means):
                style = {"color": colour, "marker": marker, "ms": 3, "lw": 0.9, "clip_on": False}
                [keys[gas]] = axes.plot(means, means.index * display.length_scale, label=label, **style)
        if "lower_m" in rates:
            for depth_m in rates.loc[rates["id"] == name, "lower_m"].dropna():
                keys["z"] = axes.axhline(
                    depth_m * display.length_scale, color=GREY, lw=0.6, ls="--", label="lower control point"
                )
        title = short(name, 12)
        if own["role"].iloc[0] == Role.BACKGROUND:
            title += "\n(background)"
        axes.set_title(title, size=7)
        axes.tick_params(labelbottom=True)
    for axes in each[len(profiles) :]:
        axes.set_axis_off()
    bottom = 1.08 * probes["depth_m"].max() * display.length_scale
    each[0].set(xlim=(0, None), ylim=(bottom or 1, 0))
    figure.supxlabel("Gas (% by volume)", size=8)
    figure.supylabel(f"Depth ({display.length_unit})", size=8)
    legend(figure, [keys[key] for key in (*_GASES, "z") if key in keys], loc="outside upper right", ncols=4)
    return figure


def _cumulative_unit(display: Display) -> tuple[str, float]:
    """The unit of a loss per area, and what g/m2 is multiplied by to be in it."""
    if not display.us:
        return "g/m²", 1.0
    unit = "gal/ac" if display.results.rate_unit == "gal/ac/yr" else "lb/ac"
    return unit, 1 / (DAYS_PER_YEAR * display.results.lnapl.rate_factor(f"{unit}/yr"))


def temperatures(display: Display, profiles: pd.DataFrame, days: pd.DataFrame) -> Figure:
    """Each stick's warming against depth, and beside it the loss so far if there are daily rates."""
    daily = "cumulative_g_m2" in days
    widths = [1, 1.7] if daily else [1]
    figure, each = panels(2.4, 1, len(widths), width_ratios=widths)
    degrees = _FAHRENHEIT_PER_CELSIUS if display.us else 1.0
    loss_unit, loss_scale = _cumulative_unit(display)
    sticks = list(profiles.groupby("id", sort=False))[:MOST_PROFILES]
    keys = []
    for number, (name, own) in enumerate(sticks):
        style = {"color": SERIES[number % len(SERIES)], "ls": "-" if number < len(SERIES) else "--", "lw": 1}
        depths = own["depth_m"] * display.length_scale
        keys += each[0].plot(own["excess_c"] * degrees, depths, marker="o", ms=2.5, label=short(name, 14), **style)
        if daily:
            stick = days[days["id"] == name].dropna(subset="cumulative_g_m2")
            each[1].plot(stick["date"], stick["cumulative_g_m2"] * loss_scale, **style)
    each[0].axvline(0, color=GREY, lw=0.6)
    each[0].set(title="Mean warming", xlabel=f"Above background (°{'F' if display.us else 'C'})")
    each[0].set(ylabel=f"Depth ({display.length_unit})", ylim=(each[0].get_ylim()[1], 0))
    if daily:
        each[1].set(title="Cumulative loss", ylabel=loss_unit)
        each[1].yaxis.set_major_formatter(THOUSANDS)
        each[1].grid(axis="y")
    legend(figure, keys, loc="outside right upper")
    return figure
