"""How often the 90% interval holds a known total, against the spreadsheet way; and plans against chance.

    python -m benchmarks.calibration [SITES_PER_FAMILY]

The seeds differ from those that the `auto` rule and the interval were tuned on.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import nszd_gis
from benchmarks.common import GEONET
from benchmarks.simulate import FAMILIES, Family, Trial, drawn, simulated

SEED = 2026
WEAK = "Signal weaker than background"
DENSE = ("Rotokawa", "Tauhara", "RedCrater", "Rotorua")
REAL = {
    f"{name}, 40 {how}": (name, by_area)
    for name in DENSE
    for how, by_area in (("at random", False), ("spread by area", True))
}


def spreadsheet(trial: Trial, rows: pd.DataFrame) -> np.ndarray:
    """Negatives zeroed, mean x area, and a t interval."""
    site, outside = rows[rows["role"] == "site"], rows[rows["role"] == "background"]
    background = site["cover"].map(outside.groupby("cover")["value"].mean()) if len(outside) else 0
    net = (site["value"] - background).clip(lower=0)
    reach = stats.t.ppf(0.95, len(net) - 1) * net.sem()
    return (net.mean() + np.array([0, -reach, reach])) * trial.outline.area * 0.365


def ours(trial: Trial, rows: pd.DataFrame) -> np.ndarray:
    headline = nszd_gis.assess(trial.site(rows)).summary()["headline"]
    return np.array([headline[key] for key in ("kg_per_yr", "kg_per_yr_low", "kg_per_yr_high")])


def one_site(name: str, seed: int) -> np.ndarray:
    """Our total and bounds, and the spreadsheet's, as multiples of the truth."""
    rng = np.random.default_rng([SEED, [*FAMILIES, *REAL].index(name), seed])
    trial, rows = simulated(FAMILIES[name], rng) if name in FAMILIES else drawn(*REAL[name], rng)
    return np.array([ours(trial, rows), spreadsheet(trial, rows)]) / trial.true_kg_per_yr


def scores(ratios: np.ndarray) -> dict[str, float]:
    total, low, high = ratios.T
    below, above = np.mean(low > 1), np.mean(high < 1)
    return {
        "holds": 1 - below - above,
        "below": below,
        "above": above,
        "bias": total.mean() - 1,
        "error": stats.sem(total),
    }


def one_plan(per_class: int, seed: int, add: int = 10) -> np.ndarray:
    """Rows for the first survey, the plan and random additions: the margin below and the error, over the truth."""
    rng = np.random.default_rng([SEED, 100, seed])
    trial, rows = simulated(Family(20, 0.6, design="random", per_class=per_class), rng)
    plan = nszd_gis.plan(trial.site(rows), add=add).summary()
    planned = [
        trial.measure(np.array([[new["x"], new["y"]]]), rng, [new["cover"]] if new["role"] == "background" else None)
        for new in plan["add"]
    ]
    random = [trial.measure(trial.xy[rng.choice(len(trial.xy), add)], rng)]
    totals = np.array([ours(trial, pd.concat([rows, *more])) for more in ([], planned, random)]) / trial.true_kg_per_yr
    expected = [np.nan, plan["expected_narrowing"], np.nan]
    return np.c_[totals[:, 0] - totals[:, 1], totals[:, 0] - 1, expected]


def main(count: int = 400) -> None:
    print("| Family | Sites | Holds | Truth below | Truth above | Bias | Spreadsheet holds | Truth below | Bias |")
    print("|---" * 9 + "|")
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in [*FAMILIES, *(REAL if GEONET.is_dir() else [])]:
            sites = count * 8 if name == WEAK else count
            ratios = np.array(list(pool.map(partial(one_site, name), range(sites), chunksize=10)))
            a, b = scores(ratios[:, 0]), scores(ratios[:, 1])
            print(
                f"| {name} | {sites:,} | {a['holds']:.0%} | {a['below']:.1%} | {a['above']:.1%} | "
                f"{a['bias']:+.1%} ± {a['error']:.1%} | {b['holds']:.0%} | {b['below']:.0%} | {b['bias']:+.0%} |",
                flush=True,
            )
        print(
            "\n| Background locations per class | Added | Narrowing | Expected | RMS error of the total "
            "|\n|---|---|---|---|---|"
        )
        for per_class in (2, 10):
            runs = np.array(list(pool.map(partial(one_plan, per_class), range(count // 2), chunksize=5)))
            for row, label in enumerate(("none", "10 planned", "10 at random")):
                narrowing, expected = 1 - runs[:, row, 0] / runs[:, 0, 0], runs[:, row, 2].mean()
                change = f"{narrowing.mean():.0%} ± {stats.sem(narrowing):.0%}" if row else ""
                rms = np.sqrt(np.mean(runs[:, row, 1] ** 2))
                print(f"| {per_class} | {label} | {change} | {f'{expected:.0%}' if row == 1 else ''} | {rms:.1%} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
