import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from sites import ORIGIN, site, table

from nszd_gis import pipeline
from nszd_gis.spatial.grid import Grid

SEEDS = st.integers(0, 10_000)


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


@pytest.mark.key("mapping.cell_size")
@pytest.mark.parametrize(("size", "cell_m", "cells"), [("20 m", 20, 5), ("400 cm", 4, 25), (None, 0.5, 200)])
def test_the_cell_size_sets_the_rasters_grid(size, cell_m, cells):
    # The hectare is 100 m across. The default is 40,000 cells, of sqrt(10,000 / 40,000) = 0.5 m.
    grid = pipeline.run(site(table([(50, 50)], [2]), mapping={"cell_size": size})).grid
    assert (grid.cell_m, grid.rows, grid.columns) == pytest.approx((cell_m, cells, cells))
