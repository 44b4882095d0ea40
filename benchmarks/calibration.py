"""How often the 90% interval holds a known total, against the spreadsheet way; and plans against chance.

    python -m benchmarks.calibration [--sites N] [--only WORD...]

The seeds differ from those that the `auto` rule and the interval were tuned on.
"""

import argparse
import importlib
import pkgutil
import zlib
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import nszd_gis
from benchmarks import families
from benchmarks.common import GEONET
from benchmarks.simulate import FAMILIES, Case, Family, Trial, drawn, simulated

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


@cache
def field_families() -> dict[str, Callable[[np.random.Generator], Case]]:
    """The families of benchmarks/families: surveys as they are really laid out, timed and measured."""
    found = {}
    for module in pkgutil.iter_modules(families.__path__):
        found |= importlib.import_module(f"{families.__name__}.{module.name}").FAMILIES
    return found


def one_case(name: str, seed: int) -> np.ndarray:
    """The total, its bounds and the truth, in kg/yr."""
    case = field_families()[name](np.random.default_rng([SEED, zlib.crc32(name.encode()), seed]))
    headline = nszd_gis.assess(case.site).summary()["headline"]
    return np.array([headline["kg_per_yr"], headline["kg_per_yr_low"], headline["kg_per_yr_high"], case.true_kg_per_yr])


def even_table(pool: Executor, names: list[str], count: int) -> None:
    """Ours beside the spreadsheet's, on surveys that cover their footprint."""
    print(
        "| Family | Sites | Holds | Truth below | Truth above | Lower bound | Bias | Spreadsheet holds | Truth below |"
    )
    print("|---" * 9 + "|")
    for name in names:
        # This family lies close to its target, so it needs more sites to tell which side it is on.
        sites = count * 3 if name == WEAK else count
        ratios = np.array(list(pool.map(partial(one_site, name), range(sites), chunksize=10)))
        a, b = scores(ratios[:, 0]), scores(ratios[:, 1])
        print(
            f"| {name} | {sites:,} | {a['holds']:.0%} | {a['below']:.1%} | {a['above']:.1%} | "
            f"{np.median(ratios[:, 0, 1]):.0%} | {a['bias']:+.1%} ± {a['error']:.1%} | {b['holds']:.0%} | "
            f"{b['below']:.0%} |",
            flush=True,
        )


def field_table(pool: Executor, names: list[str], count: int) -> None:
    """The median total and lower bound are shares of the truth, so clean ground has neither."""
    print("\n| Family | Sites | Holds | Truth below | Truth above | Lower bound | Total |")
    print("|---" * 7 + "|")
    for name in names:
        total, low, high, truth = np.array(list(pool.map(partial(one_case, name), range(count), chunksize=10))).T
        below, above = np.mean(truth < low), np.mean(truth > high)
        shares = f"{np.median(low / truth):.0%} | {np.median(total / truth):.0%}" if truth.all() else " | "
        print(f"| {name} | {count:,} | {1 - below - above:.0%} | {below:.1%} | {above:.1%} | {shares} |", flush=True)


def plan_table(pool: Executor, count: int) -> None:
    """How far ten planned locations, and ten at random, bring the lower bound towards the total."""
    print("\n| Background locations per class | Added | Narrowing | Expected | RMS error of the total |")
    print("|---" * 5 + "|")
    for per_class in (2, 10):
        runs = np.array(list(pool.map(partial(one_plan, per_class), range(count), chunksize=5)))
        for row, label in enumerate(("none", "10 planned", "10 at random")):
            narrowing, expected = 1 - runs[:, row, 0] / runs[:, 0, 0], runs[:, row, 2].mean()
            change = f"{narrowing.mean():.0%} ± {stats.sem(narrowing):.0%}" if row else ""
            rms = np.sqrt(np.mean(runs[:, row, 1] ** 2))
            print(f"| {per_class} | {label} | {change} | {f'{expected:.0%}' if row == 1 else ''} | {rms:.1%} |")


def main() -> None:
    """Print the tables of docs/uncertainty.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=300, help="How many sites each family has")
    parser.add_argument("--only", nargs="+", default=[""], help='Words in the titles to run; "Plans" for the plans')
    given = parser.parse_args()

    def wanted(*names: str) -> list[str]:
        return [name for name in names if any(word in name for word in given.only)]

    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        even_table(pool, wanted(*FAMILIES, *(REAL if GEONET.is_dir() else [])), given.sites)
        field_table(pool, wanted(*field_families()), given.sites)
        if wanted("Plans"):
            plan_table(pool, given.sites // 5)


if __name__ == "__main__":
    main()
