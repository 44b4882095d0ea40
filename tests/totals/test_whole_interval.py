"""The whole interval of synthetic sites, run from their readings."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from sites import codes, layer, message, result, scatter, site, summary, table

from benchmarks import calibration
from nszd_gis import pipeline

KG = 1e4 * 0.365
NUGGET = {"interpolator": "mean", "variogram": {"range": "20 m", "nugget_fraction": 1}}
KNOWN = {"interpolator": "mean", "variogram": {"range": "20 m", "nugget_fraction": 1, "sill": 1e-12}}


def margin(found):
    return found["kg_per_yr"] - found["kg_per_yr_low"]


def even_grid(count):
    """Two rows or eight, which leave no ground unmeasured, so that the other parts can be seen alone."""
    rows = 2 if count < 16 else 8
    columns = count // rows
    return [(100 * (i + 0.5) / columns, 100 * (j + 0.5) / rows) for i in range(columns) for j in range(rows)]


def with_background(count, values):
    outside = table([(-60, 60 * i) for i in range(len(values))], values, role="background")
    return pd.concat([table(even_grid(count), 5.0, role="site"), outside.assign(id="B" + outside["id"])])


def test_uncorrelated_rates_give_students_interval():
    xy, rates = scatter(12)
    assert margin(result(table(xy, rates), mapping=NUGGET)) == pytest.approx(
        stats.t.ppf(0.95, 11) * stats.sem(rates) * KG
    )
    wider = result(table(xy, rates), mapping=NUGGET, confidence=0.99)
    assert margin(wider) == pytest.approx(stats.t.ppf(0.995, 11) * stats.sem(rates) * KG)


@pytest.mark.parametrize("interpolator", ["kriging", "thiessen", "contour", "mean"])
def test_a_known_variogram_gives_the_spread_of_simulated_errors(interpolator):
    xy, rates = scatter(15)
    variogram = {"range": "45 m", "nugget_fraction": 0.2, "sill": 2}
    total = pipeline.run(site(table(xy, rates), mapping={"interpolator": interpolator, "variogram": variogram})).totals[
        0
    ]
    points = np.r_[xy, (np.indices((33, 33)).reshape(2, -1).T + 0.5) * 100 / 33]
    rng = np.random.default_rng(0)
    covariance = 1.6 * np.exp(-3 * np.linalg.norm(points[:, None] - points, axis=2) / 45)
    fields = np.linalg.cholesky(covariance) @ rng.standard_normal((len(points), 6000))
    errors = total.site["weight_m2"].to_numpy() @ (fields[:15] + rng.normal(0, 0.4**0.5, (15, 6000))) - 1e4 * fields[
        15:
    ].mean(axis=0)
    assert total.estimate.kg_per_yr - total.estimate.low == pytest.approx(1.645 * errors.std() * 0.365, rel=0.03)


@pytest.mark.parametrize("count", [8, 80])
def test_more_site_locations_do_not_reduce_the_background_error(count):
    found = result(with_background(count, [1, 2, 3]), data={"background": "cover"}, mapping=KNOWN)
    assert margin(found) == pytest.approx(2.920 * 1 / 3**0.5 * KG, rel=1e-3)
    assert found["variance_shares"]["background"] == pytest.approx(1)


def test_one_background_location_rests_on_a_stated_assumption():
    found = summary(with_background(8, [2]), data={"background": "cover"}, mapping=KNOWN)
    assert margin(found["headline"]) == pytest.approx(2.132 * 0.5 * 2 * KG, rel=1e-3)
    assert "50%" in message(found, "few-background")


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_handful_of_equal_readings_still_gets_a_wide_interval(count):
    found = summary(table(scatter(count)[0], 2.0))
    assert margin(found["headline"]) > 0.4 * 2 * KG and "few-locations" in codes(found)


def test_parameter_errors_add_as_squares_and_density_touches_only_the_volume():
    errors = {"footprint_area": "12%", "density": 0.05, "diffusivity": "50%"}
    found = summary(table(even_grid(8), 2.0), data={"relative_error": "16%"}, mapping=KNOWN, uncertainty=errors)
    headline = found["headline"]
    assert margin(headline) / headline["kg_per_yr"] == pytest.approx(1.6449 * 0.2, rel=1e-3)
    assert 1 - headline["gal_per_yr_low"] / headline["gal_per_yr"] == pytest.approx(1.6449 * 0.20616, rel=1e-3)
    assert "uncertainty-unused" in codes(found) and "own bias" in found["interval_leaves_out"][0]


def test_skew_widens_the_upper_side_and_warns():
    xy = scatter(30)[0]
    found = summary(table(xy, np.r_[60, 25, np.linspace(1, 2, 28)]))
    assert found["headline"]["kg_per_yr_high"] - found["headline"]["kg_per_yr"] > 1.5 * margin(found["headline"])
    assert "skewed" in codes(found)


def test_every_body_and_interpolator_has_an_interval():
    bodies = layer([shapely.box(0, 0, 45, 100), shapely.box(55, 0, 100, 100)], name=["w", "e"])
    found = result(table(*scatter(20)), bodies)
    for split in ("by_body", "by_interpolator"):
        for name, value in found[split].items():
            low, high = found["intervals"][split][name]
            assert 0.5 * value < low < value < high < 1.5 * value


@pytest.mark.parametrize(
    "family",
    ["12 locations, strong skew", "30 locations, mild skew", calibration.WEAK, "Extra points on the true hot spots"],
)
def test_calibration(family):
    """The targets (85% held, 10% below, 8% bias), less two standard errors of 60 sites."""
    found = calibration.scores(np.array([calibration.one_site(family, seed)[0] for seed in range(60)]))
    assert 0.76 <= found["holds"] < 1 and found["below"] <= 0.17
    assert abs(found["bias"]) <= 0.08 + 2 * found["error"]
