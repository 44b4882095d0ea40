import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging
from scipy.interpolate import griddata
from sites import HECTARE, ORIGIN, codes, layer, refusal, result, scatter, site, summary, table

from nszd_gis import pipeline
from nszd_gis.spatial import kriged
from nszd_gis.spatial.grid import Grid
from nszd_gis.spatial.kriged import pykrige_predictor
from nszd_gis.spatial.kriging.local import LocalSystem
from nszd_gis.spatial.kriging.solver import System
from nszd_gis.spatial.kriging.variogram import Variogram

SEEDS = st.integers(0, 10_000)
PIERCED = HECTARE.difference(shapely.Point(60, 55).buffer(14)).difference(shapely.box(-1, 80, 30, 101))
KG = 0.365


def event(*args, **keys):
    return pipeline.run(site(*args, **keys)).totals[0]


@given(SEEDS, st.integers(1, 45))
def test_weights_add_up_to_the_area(seed, count):
    bodies = layer([PIERCED, shapely.box(105, 0, 120, 30)], name=["west", "east"])
    total = event(table(*scatter(count, seed)), bodies)
    assert {"thiessen", "mean"} <= set(total.surfaces)
    for surface in total.surfaces.values():
        assert sorted(surface.weights_m2.sum(axis=1)) == pytest.approx([450, PIERCED.area], rel=1e-7)


@given(SEEDS, st.sampled_from([8, 35]), st.sampled_from([("gal/ac/yr", 475.89), ("kg/m2/yr", 0.365), ("mg/m2/d", 1e3)]))
def test_unit_and_row_order_do_not_change_the_total(seed, count, other):
    xy, rates = scatter(count, seed)
    changed = table(xy, rates * other[1]).sample(frac=1, random_state=seed)
    ours, theirs = result(table(xy, rates)), result(changed, data={"unit": other[0]})
    assert theirs["by_interpolator"] == pytest.approx(ours["by_interpolator"], rel=1e-4)
    assert theirs["kg_per_yr_low"] == pytest.approx(ours["kg_per_yr_low"], rel=1e-4)


CRSS = st.sampled_from(["EPSG:4326", "EPSG:3857", "EPSG:3418", "EPSG:5070", "EPSG:26916"])


@given(SEEDS, CRSS, CRSS)
def test_crs_does_not_change_the_total(seed, of_points, of_footprint):
    xy, rates = scatter(32, seed)
    points = layer(shapely.points(xy), value=rates)
    moved = result(points.to_crs(of_points), layer([PIERCED]).to_crs(of_footprint))
    assert moved["by_interpolator"] == pytest.approx(result(points, PIERCED)["by_interpolator"], rel=0.005)


def test_contouring_is_exact_on_a_plane():
    xy = np.r_[[(0, 0), (100, 0), (0, 100), (100, 100)], scatter(9)[0]]
    found = result(table(xy, 1 + 0.02 * xy[:, 0] + 0.04 * xy[:, 1]), mapping={"merge_distance": "0 m"})
    assert found["by_interpolator"]["contour"] == pytest.approx(1e4 * (1 + 1 + 2) * KG)


def test_contouring_and_its_bands_agree_with_scipy():
    xy, rates = scatter(20)
    results = pipeline.run(site(table(xy, rates)))
    grid = tuple(np.meshgrid(*[np.arange(0.1, 100, 0.2)] * 2))
    linear = griddata(xy, rates, grid)
    surface = np.where(np.isnan(linear), griddata(xy, rates, grid, "nearest"), linear)
    total, classes = results.totals[0], np.digitize(surface, results.breaks_g_m2_d)
    assert total.by_interpolator["contour"].kg_per_yr == pytest.approx(surface.mean() * 1e4 * KG, rel=1e-3)
    assert len(results.bands(total)) > 2
    for band in results.bands(total):
        assert band.area_m2 == pytest.approx((classes == band.number).sum() * 0.04, abs=10)
        assert band.geometry.area == pytest.approx(band.area_m2, abs=0.1)
        assert band.mean_g_m2_d == pytest.approx(surface[classes == band.number].mean(), rel=0.01)


@pytest.mark.parametrize(
    ("model", "ratio"), list(itertools.product(["spherical", "exponential", "gaussian"], [1, 2.5]))
)
def test_both_solvers_give_one_surface(model, ratio):
    xy, rates = scatter(40)
    variogram = Variogram(model, 50, 0.4, sill=1.7, azimuth=30, ratio=ratio)
    points = np.r_[np.random.default_rng(1).uniform(0, 100, (200, 2)), xy[:3]]
    ours, theirs = System(xy, variogram).predictor(rates)(points), pykrige_predictor(xy, rates, variogram)(points)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)


def test_kriging_weights_give_the_integral_of_pykriges_surface():
    xy, rates = scatter(30)
    axis = np.arange(0.5, 100)
    parameters = {"psill": 0.6, "range": 50, "nugget": 0.4}
    surface = OrdinaryKriging(*xy.T, rates, "spherical", parameters).execute("grid", axis, axis)[0]
    mapping = {"variogram": {"model": "spherical", "range": "50 m", "nugget_fraction": 0.4}}
    assert result(table(xy, rates), mapping=mapping)["by_interpolator"]["kriging"] == pytest.approx(
        surface.sum() * KG, rel=1e-4
    )


def test_azimuth_runs_clockwise_from_north():
    along, across = [[10, 17.320508]], [[17.320508, -10]]
    rho = Variogram("exponential", 60, 0, azimuth=30, ratio=3).between(np.zeros((1, 2)), np.array(along + across))
    np.testing.assert_allclose(rho, np.exp([[-1, -3]]), rtol=1e-6)


def test_no_spike_on_a_location():
    xy, rates = scatter(30)
    predict = System(xy, Variogram("spherical", 50, 0.5)).predictor(rates)
    np.testing.assert_allclose(predict(xy), predict(xy + 1e-4), atol=1e-3)


def test_leave_one_out_equals_kriging_without_the_location():
    xy, rates = scatter(15)
    variogram = Variogram("spherical", 50, 0.3, sill=2)
    cross = System(xy, variogram).leave_one_out(rates)
    rate, error = pykrige_predictor(xy[1:], rates[1:], variogram)(xy[:1])
    assert (cross.error_g_m2_d[0], cross.standard_error_g_m2_d[0]) == pytest.approx((rate[0] - rates[0], error[0]))


def test_the_fit_finds_a_known_variogram():
    fits = []
    for seed in range(7):
        xy = scatter(250, seed)[0]
        distance = np.linalg.norm(xy[:, None] - xy, axis=2)
        covariance = 3 * np.exp(-3 * distance / 40) + np.eye(len(xy))
        rates = 10 + np.linalg.cholesky(covariance) @ np.random.default_rng(seed).standard_normal(len(xy))
        best = event(table(xy, rates)).fit.best
        fits.append((best.range_m, best.nugget_fraction, best.sill))
    assert np.median(fits, axis=0) == pytest.approx([40, 0.25, 4], rel=0.35)


def test_two_readings_at_one_position_are_averaged():
    xy, rates = scatter(20)
    mapping = {"interpolator": "kriging", "merge_distance": "0 m", "variogram": {"range": "40 m", "nugget_fraction": 0}}
    twice = summary(table(np.r_[xy, xy[:1]], np.r_[rates[0] - 1, rates[1:], rates[0] + 1]), mapping=mapping)
    assert twice["headline"]["kg_per_yr"] == pytest.approx(result(table(xy, rates), mapping=mapping)["kg_per_yr"])
    assert "readings-averaged" in codes(twice)


@pytest.mark.parametrize("rate", [0.0, 2.5])
def test_equal_rates(rate):
    found = summary(table(scatter(35)[0], rate))
    assert list(found["headline"]["by_interpolator"].values()) == pytest.approx([rate * 1e4 * KG] * 4)
    assert "no-spatial-structure" in codes(found)


def test_uncorrelated_rates():
    found = summary(table(scatter(40)[0], np.random.default_rng(2).normal(3, 0.5, 40)))
    assert found["headline"]["mean_g_m2_d"] == pytest.approx(3, abs=0.25)
    assert "no-spatial-structure" in codes(found)


@pytest.mark.parametrize(
    ("x", "rates", "mean"), [([30], [2], 2), ([10, 50], [1, 3], 2.4), ([10, 30, 50, 70, 90], [1, 2, 3, 4, 10], 4)]
)
def test_one_point_two_points_and_a_line(x, rates, mean):
    points = table([(value, 50) for value in x], rates)
    found = result(points)
    assert found["mean_g_m2_d"] == pytest.approx(mean)
    assert found["by_interpolator"]["contour"] is found["by_interpolator"]["kriging"] is None
    assert set(found["not_applicable"]) == {"kriging", "contour"}
    assert 'Use "thiessen"' in refusal(points, mapping={"interpolator": "contour"})


def test_three_points_in_the_middle_of_a_large_footprint():
    total = event(table([(510, 500), (490, 500), (500, 500)], [1, 2, 4]), shapely.box(0, 0, 1000, 1000))
    assert total.site["weight_m2"].tolist() == pytest.approx([495_000, 495_000, 10_000])


def test_auto_says_why():
    grid = np.array(list(itertools.product(range(8, 100, 17), repeat=2)), dtype=float)
    crowd = np.array(list(itertools.product(range(28, 41, 4), repeat=2)), dtype=float)

    def chosen(xy):
        found = result(table(xy, 1 + 20 * np.exp(-((xy - 34) ** 2).sum(axis=1) / 200)))
        return found["interpolator"], found["interpolator_reason"]

    assert chosen(grid)[0] == "kriging"
    assert chosen(grid[:20]) == ("thiessen", "fewer than 30 locations are too few to fit a variogram")
    name, why = chosen(np.r_[grid, crowd])
    assert name == "thiessen" and "hot spots" in why


@given(SEEDS)
def test_cell_areas_equal_shapelys(seed):
    rng = np.random.default_rng(seed)
    shape = (
        shapely.multipoints(rng.uniform(0, 30, (6, 2)) + ORIGIN)
        .buffer(6)
        .difference(shapely.Point(ORIGIN + 15).buffer(4))
    )
    grid = Grid.over(shape, 2.3)
    row, column = np.indices((grid.rows, grid.columns))
    west, north = grid.west_m + 2.3 * column, grid.north_m - 2.3 * row
    expected = shapely.area(shapely.intersection(shapely.box(west, north - 2.3, west + 2.3, north), shape))
    np.testing.assert_allclose(grid.cover(shape)[0], expected, atol=1e-5)


@pytest.mark.parametrize(
    "variogram",
    [
        Variogram("exponential", 3, 0.9),
        Variogram("exponential", 40, 0.95),
        Variogram("spherical", 30, 0.1, 2.0, 30, 2),
        Variogram("gaussian", 15, 0.05),
    ],
)
def test_local_neighbourhoods_match_the_exact_system_with_clusters_and_gaps(variogram):
    rng = np.random.default_rng(0)
    xy = np.r_[rng.uniform(0, (60, 100), (600, 2)), rng.normal(30, 4, (300, 2))]
    rates = np.exp(2 * np.exp(-((xy - 30) ** 2).sum(axis=1) / 200) + rng.normal(0, 1, 900))
    points = np.indices((200, 200)).reshape(2, -1).T / 2
    exact, local = System(xy, variogram), LocalSystem(xy, variogram)
    (rate, error), (local_rate, local_error) = (system.predictor(rates)(points) for system in (exact, local))
    assert np.abs(local_rate - rate).max() < 0.01 * rate.mean()
    assert np.median(np.abs(local_error / error - 1)) < 0.02
    ours, theirs = (system.leave_one_out(rates).error_g_m2_d for system in (local, exact))
    assert np.abs(ours - theirs).mean() < 0.02 * np.abs(theirs).mean()


def test_a_large_survey_gives_the_exact_total(monkeypatch):
    points = table(*scatter(300))
    exact = result(points)["by_interpolator"]["kriging"]
    monkeypatch.setattr(kriged, "MOST_EXACT", 100)
    local = result(points)["by_interpolator"]["kriging"]
    assert local == pytest.approx(exact, 1e-4) and local != exact


@pytest.mark.parametrize(("range_m", "nugget", "ratio"), [(60, 0.2, 1), (200, 0.01, 1), (4, 0.0, 1), (40, 0.5, 3)])
def test_the_short_cut_on_a_dense_grid_equals_pykrige(range_m, nugget, ratio):
    xy, rates = scatter(400)
    variogram, points = (
        Variogram("exponential", range_m, nugget, 1.0, 30, ratio),
        np.indices((500, 500)).reshape(2, -1).T / 5,
    )
    rate, error = System(xy, variogram).predictor(rates)(points)
    theirs = pykrige_predictor(xy, rates, variogram)(points[::97])
    np.testing.assert_allclose([rate[::97], error[::97]], theirs, rtol=0, atol=1e-8)
